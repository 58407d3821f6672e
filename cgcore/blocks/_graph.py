"""`Paths`: a block that the user states as a graph."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cgcore.blocks._assembly import Block, Brought, Member
from cgcore.blocks._graph_networks import Digraph, Resource, join_paths
from cgcore.errors import InputError, SolutionError
from cgcore.model import MAX_MAGNITUDE, Model
from cgcore.result import Result
from cgcore.toolkit import MAX_PLACES, Flags, Floats, Ints, checks

_MAX_NODES = 10_000_000
# Beyond this, doubles no longer hold every integer of a sum along a path.
_MAX_USE = 1e14
_ROUNDED_SHARE = 1e-12


class Path(NamedTuple):
    """A path of a result: its nodes and its arcs in order, its cost, and how often the result uses it."""

    nodes: list[int]
    arcs: list[int]
    cost: float
    value: float


class Paths(Block):
    """The paths from a source to a sink. Each is a column, with the sum of its arcs' costs.

    tails, heads: arc k leads from node `tails[k]` to node `heads[k]`. Nodes count from 0; arcs may be parallel.
    costs:        of each arc, or one number for all; profits in a maximisation.
    covers:       for each node, the model's row in which a visit counts 1, or -1. Nodes may share a row.
    arc_covers:   the same for each arc.
    source, sink: by default node 0 and the last node. They may be one node, such as a depot; a path does not pass
                  through either.

    No path of an integer solution covers a row twice if its upper limit is 1. Such rows get rank-1 cuts and
    enumeration, so state a row as an equation where you can. On a graph with cycles, each cycle must cover such a row
    or use up a limited resource. Original variable `originals[k]` is the flow on arc k.
    """

    _rank = 0

    def __init__(
        self,
        tails: ArrayLike,
        heads: ArrayLike,
        costs: ArrayLike = 0.0,
        *,
        covers: ArrayLike | None = None,
        arc_covers: ArrayLike | None = None,
        source: int = 0,
        sink: int | None = None,
    ) -> None:
        tails = checks.integers(tails, "tails", low=0, high=_MAX_NODES).copy()
        if not len(tails):
            raise InputError("a graph needs at least one arc")
        heads = checks.integers(heads, "heads", tails.shape, low=0, high=_MAX_NODES).copy()
        nodes = int(max(tails.max(), heads.max())) + 1
        rows = np.full(nodes, -1) if covers is None else checks.integers(covers, "covers", low=-1).copy()
        if len(rows) < nodes:
            raise InputError(f"covers must have an entry for each of the {nodes} nodes, not {len(rows)}")
        arc_rows = np.full(len(tails), -1) if arc_covers is None else arc_covers
        self._graph = Digraph(
            tails,
            heads,
            _for_each(costs, "costs", len(tails), -MAX_MAGNITUDE, MAX_MAGNITUDE),
            rows,
            checks.integers(arc_rows, "arc_covers", tails.shape, low=-1).copy(),
            checks.integer(source, "source", low=0, high=len(rows) - 1),
            len(rows) - 1 if sink is None else checks.integer(sink, "sink", low=0, high=len(rows) - 1),
            [],
        )

    def add_resource(
        self,
        use: ArrayLike,
        *,
        at_most: float | None = None,
        at_least: float | None = None,
        windows: ArrayLike | None = None,
    ) -> None:
        """Limit something that adds up along a path, such as time or load. Decimals are exact.

        use:      what each arc uses, or one number for all; not negative.
        at_most:  the most that a path may have on reaching the sink, less what it starts with.
        at_least: the least that its arcs must use in all. Waiting does not count.
        windows:  for each node, `(earliest, latest)`; `latest` may be infinite. A path starts at the source's
                  earliest, waits where it is early, and may not be late.
        """
        graph = self._graph
        amounts = _for_each(use, "use", len(graph.tails), 0, _MAX_USE)
        if at_most is None and at_least is None and windows is None:
            raise InputError("a resource needs at_most, at_least or windows")
        most = np.inf if at_most is None else checks.number(at_most, "at_most", low=0, infinite=True)
        least = 0.0 if at_least is None else checks.number(at_least, "at_least", low=0, high=min(most, _MAX_USE))
        limits = np.tile([0, np.inf], (len(graph.rows), 1))
        if windows is not None:
            limits = checks.floats(windows, "windows", limits.shape, infinite=True).copy()
            checks.floats(limits[:, 0], "the earliest ends of windows", low=-_MAX_USE, high=_MAX_USE)
            for node in np.flatnonzero(limits[:, 0] > limits[:, 1]).tolist():
                raise InputError(f"the window of node {node} closes before it opens")
        # So large a number is somebody's way to write "no limit".
        limits[limits[:, 1] > MAX_MAGNITUDE, 1], most = np.inf, np.inf if most > MAX_MAGNITUDE else most
        graph.resources.append(Resource(amounts, limits[:, 0], limits[:, 1], least, most))

    def paths(self, result: Result) -> list[Path]:
        """This block's paths in a result; none if it has no solution."""
        graph, found = self._graph, []
        for column, value in zip(*self._own(result), strict=True):
            arcs = column.originals[column.originals < len(graph.tails)]
            found.append(Path([graph.source, *graph.heads[arcs].tolist()], arcs.tolist(), column.cost, float(value)))
        return sorted(found)

    def _size(self) -> tuple[int, int]:
        # An arc that covers a row may get a node in its middle, and so a second half.
        return len(self._graph.tails) + int(np.count_nonzero(self._graph.arc_rows >= 0)), 1

    def _rows(self) -> Ints:
        return np.concatenate((self._graph.rows, self._graph.arc_rows))

    def _costs(self) -> Floats:
        return self._graph.costs

    def _stated(self, block: int, originals: Ints, values: Floats) -> tuple[Floats, Ints, Floats]:
        graph = self._graph
        arcs = originals[originals < len(graph.tails)]
        nodes = np.append(graph.source, graph.heads[arcs])
        is_joined = len(arcs) and nodes[-1] == graph.sink and (graph.tails[arcs] == nodes[:-1]).all()
        if not is_joined or (values != 1).any() or np.isin(nodes[1:-1], (graph.source, graph.sink)).any():
            raise SolutionError("a column's originals are no path from the source to the sink")
        if not all(_keeps(resource, nodes, arcs) for resource in graph.resources):
            raise SolutionError("a path breaks the limits of a resource")
        rows = np.append(graph.rows[nodes[int(graph.source == graph.sink) :]], graph.arc_rows[arcs])
        return graph.costs[arcs], rows, np.ones(len(rows))

    @classmethod
    def _join(cls, model: Model, members: list[Member], at_most_once: Flags, *, alone: bool) -> Brought:
        return join_paths(model, members, [member.block._graph for member in members], at_most_once, alone)


def _for_each(values: ArrayLike, name: str, count: int, low: float, high: float) -> Floats:
    if np.isscalar(values):
        return np.full(count, checks.number(values, name, low=low, high=high))
    return checks.floats(values, name, (count,), low=low, high=high).copy()


def _keeps(resource: Resource, nodes: Ints, arcs: Ints) -> bool:
    start, used = resource.earliest[nodes[0]], np.cumsum(resource.use[arcs])
    amounts = used + np.maximum.accumulate(np.maximum(resource.earliest[nodes[1:]] - used, start))
    # Numbers with more places than the kernel can hold were rounded in the path's favour.
    slack = (len(arcs) + 1) * (10.0**-MAX_PLACES + _ROUNDED_SHARE * np.abs(amounts).max())
    is_in_time = (amounts <= resource.latest[nodes[1:]] + slack).all() and amounts[-1] - start <= resource.most + slack
    return bool(is_in_time and used[-1] >= resource.least - slack * len(resource.earliest))
