"""Arc routing as paths through the required edges, each of which is a node for either direction of service."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cgcore.blocks.paths import Network, RoutePricer
from cgcore.columns import Columns
from cgcore.intersection import dinkelbach
from cgcore.kernels.arc_ratio import ArcRatios
from cgcore.kernels.labeling import PathGraph
from cgcore.pricing import Intersection, Request
from cgcore.toolkit import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Tasks:
    """The required edges. Service 2e runs along edge e from `ends[e, 0]` to `ends[e, 1]`, and 2e + 1 the other way.

    `distances` holds shortest walks between the ends and the depot. Demands are scaled to whole numbers. An edge
    that cannot be reached is given more demand than fits, so that all distances can be finite.
    """

    distances: Floats
    depot: int
    ends: Ints
    lengths: Floats
    demands: Ints
    capacity: int
    ng: int
    elementary: bool

    def __len__(self) -> int:
        return len(self.ends)

    @property
    def fits(self) -> Flags:
        return self.demands <= self.capacity

    @property
    def round_trips(self) -> Floats:
        """The cost of serving each edge on a route of its own."""
        return self.distances[self.depot, self.ends].sum(axis=1) + self.lengths

    @cached_property
    def memory(self) -> Flags:
        """`memory[e, f]`: edge f is in the ng-set of edge e."""
        to_edges = self.distances[:, self.ends].min(axis=2)
        gaps = to_edges[self.ends].min(axis=1)
        np.fill_diagonal(gaps, -1)
        memory = np.tile(self.demands == 0, (len(self), 1))
        np.put_along_axis(memory, np.argsort(gaps, axis=1, kind="stable")[:, : self.ng], True, axis=1)
        return memory


class CarpPricer(RoutePricer):
    """Node 0 is the start, node 1 + s is service s, and the last node is the return; `a * nodes + b` is arc (a, b)."""

    def __init__(self, tasks: Tasks) -> None:
        self.tasks = tasks
        self.nodes = nodes = 2 * len(tasks) + 2

        def by_node(values: np.ndarray, at_depot: int) -> np.ndarray:
            return np.concatenate(
                ([at_depot], np.repeat(values, 2) if values.ndim == 1 else values.ravel(), [at_depot])
            )

        rows, demands = by_node(np.arange(len(tasks)), -1), by_node(tasks.demands, 0)
        usable = (rows[:, None] != rows) & (demands[:, None] + demands <= tasks.capacity)
        usable[:, 0] = usable[-1] = False
        tails, heads = np.nonzero(usable)
        # Half of a service's cost and demand lies on the arc in and half on the arc out, so a reversed route is alike.
        entries, halves = by_node(tasks.ends, tasks.depot), by_node(tasks.lengths / 2, 0)
        self.mirror = mirror = np.concatenate(([nodes - 1], 1 + (np.arange(nodes - 2) ^ 1), [0]))
        costs = tasks.distances[entries[mirror[tails]], entries[heads]] + (halves[tails] + halves[heads])
        graph = PathGraph(
            tails,
            heads,
            demands[tails] + demands[heads],
            np.zeros(nodes),
            np.full(nodes, 2 * tasks.capacity),
            rows=rows,
            neighbours=None if tasks.elementary else [np.flatnonzero(kept) for kept in tasks.memory],
            mirror=mirror,
        )
        super().__init__([Network(graph, costs, (tails * nodes + heads).astype(np.int32))], nodes * nodes)

    @cached_property
    def ratios(self) -> ArcRatios:
        tasks = self.tasks
        return ArcRatios(
            tasks.distances,
            tasks.ends,
            tasks.lengths,
            tasks.demands,
            tasks.capacity,
            depot=tasks.depot,
            memory=tasks.memory,
            elementary=tasks.elementary,
        )

    def intersect(self, request: Request) -> Intersection:
        """By the ratio kernel, or by Dinkelbach's iteration under decisions, since the kernel knows no originals."""
        if request.original_costs is not None or request.forbidden is not None:
            return dinkelbach(self, request, min_cost=self.tasks.round_trips.min())
        step, _, services = self.ratios.least_ratio(request.duals[: len(self.tasks)], time_limit=request.seconds_left)
        return Intersection(step, self.routes([services.tolist()] if len(services) else []))

    def routes(self, routes: Sequence[Sequence[int]]) -> Columns:
        """A column for each feasible list of services."""
        if not routes:
            return Columns.of([])
        stops = np.array([service + 1 for route in routes for service in (*route, -1)])
        starts = np.cumsum([0, *(len(route) + 1 for route in routes)])
        return self.through(np.zeros(len(routes), np.int64), starts, stops)


def services_of(originals: np.ndarray, edge_count: int) -> Ints:
    """A route's services, in order, from its column's originals."""
    return originals[:-1].astype(np.int64) % (2 * edge_count + 2) - 1
