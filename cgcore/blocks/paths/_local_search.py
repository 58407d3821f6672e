"""The ruin-and-recreate search for routes, and its use as the heuristic of an integer solve."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cgcore._support.arrays import Floats, Ints
from cgcore.blocks.paths._pricer import RoutePricer
from cgcore.columns import Columns
from cgcore.integer import Node
from cgcore.kernels._route_search import search_routes
from cgcore.problems._routing.graphs import Timing, nearest

Start = Sequence[tuple[int, Sequence[int]]]
_LAST_HEAT = 0.03


class Found(NamedTuple):
    """Route k has the vehicle type `kinds[k]` and `stops[starts[k]:starts[k + 1]]`, of which the last is the depot.

    The last `in_best` routes are disjoint, and a solution if `complete`.
    """

    kinds: Ints
    starts: Ints
    stops: Ints
    in_best: int
    complete: bool


@dataclass(frozen=True, eq=False)
class RouteSearch:
    """`costs` is between stops, which are the nodes of the pricer's graphs but for the sink; the depot is stop 0.

    `loads` has the depot and then the customers. A customer is one stop, or two if it has two directions.
    """

    costs: Floats
    loads: Ints
    capacities: Ints
    fixed_costs: Floats
    limits: Ints
    fewest: int
    most: int
    timing: Timing | None = None

    @property
    def customers(self) -> int:
        return len(self.loads) - 1

    @cached_property
    def costs_into(self) -> Floats:
        return self.costs if (self.costs == self.costs.T).all() else np.ascontiguousarray(self.costs.T)

    @cached_property
    def _gaps(self) -> Floats:
        """Between customers, each in its best direction."""
        count, ways = self.customers, (len(self.costs) - 1) // self.customers
        if ways == 1:
            return self.costs
        return np.pad(self.costs[1:, 1:].reshape(count, ways, count, ways).min(axis=(1, 3)), (1, 0))

    @cached_property
    def near(self) -> Ints:
        return np.ascontiguousarray(nearest(self._gaps, 50))

    @cached_property
    def _short_leg(self) -> float:
        return float(np.take_along_axis(self._gaps[1:, 1:], self.near[:, :8], axis=1).mean()) or 1e-9

    def run(
        self,
        rounds: int,
        seconds: float = math.inf,
        *,
        start: Start = (),
        heat: float = 1.0,
        seed: int = 0,
        collect: bool = False,
    ) -> Found:
        """`heat` is the first temperature, in short legs; `collect` also returns the routes of the later rounds."""
        hot, cold = heat * self._short_leg, _LAST_HEAT * self._short_leg
        return Found(*search_routes(self, start, rounds, hot, cold, seconds, seed, collect))


class RouteHeuristic:
    """Searches before the root, and then from the routes of nodes, the longer the more work the tree has cost.

    Work is counted, not timed, so a solve is repeatable unless its time limit cuts a search short.
    """

    def __init__(self, search: RouteSearch, pricer: RoutePricer) -> None:
        self._search, self._pricer = search, pricer
        self._calls = 0
        self._generated = 0

    def __call__(self, node: Node | None, seconds: float) -> tuple[Columns, Floats] | None:
        self._calls += 1
        customers = self._search.customers
        if node is None:
            # On large instances the root may never end, and this solution is then the answer.
            found = self._search.run(max(50, min(customers, 1000)) * customers, seconds / 4)
        else:
            found = self._search.run(
                self._rounds(node), seconds / 4, start=self._routes_of(node), heat=0.3, seed=self._calls
            )
        if not found.complete:
            return None
        columns = self._pricer.through(found.kinds, found.starts, found.stops)
        return columns, np.ones(len(columns))

    def _rounds(self, node: Node) -> int:
        new_columns, self._generated = node.result.generated - self._generated, node.result.generated
        return 20 * self._search.customers + 10 * new_columns

    def _routes_of(self, node: Node) -> Start:
        """Disjoint routes of the node's solution, the most used first."""
        search, routes = self._search, list[tuple[int, Sequence[int]]]()
        served, left = np.zeros(search.customers, np.bool_), search.limits.copy()
        for position in np.argsort(-node.values, kind="stable").tolist():
            column = node.columns[position]
            assert column.block is not None
            stops = self._pricer.stops(column)
            rows = self._pricer.networks[column.block].graph.rows[stops]
            fits = left[column.block] and len(routes) < search.most
            if fits and not served[rows].any() and len(set(rows.tolist())) == len(rows):
                served[rows] = True
                left[column.block] -= 1
                routes.append((column.block, stops.tolist()))
        return routes
