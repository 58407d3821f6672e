"""Shortest paths under resource windows, elementary or with ng-memory: the pricing problem of routes and pairings."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Flags, Floats, Indices
from cgcore.errors import InputError
from cgcore.kernels import _path_setup as setup
from cgcore.kernels._label_search import (
    ANY_LABELS,
    DIRECTIONS,
    LabelSearch,
    Layout,
    Paths,
    Preference,
    Prices,
    Room,
)

__all__ = ["PathGraph", "Paths"]

_MAX_NODES = 10_000_000
_MAX_ARCS = 2**31 - 1
_MAX_RESOURCES = 1000
_MAX_NODES_TIMES_ROWS = 2**31
# Sums of three amounts stay exact in a double, and no path's value overflows.
_MAX_AMOUNT = 2**50
_MAX_COST = 1e100


def _frozen(array: Any, dtype: type) -> Any:
    copy: Any = np.array(array, dtype, order="C")
    copy.flags.writeable = False
    return copy


def _amounts(values: Any, name: str, count: int | None, resources: int | None, low: int) -> Floats:
    """Whole numbers, a line for each arc or node; a flat list is one resource."""
    try:
        flat = np.ndim(values) == 1
    except ValueError:
        flat = False
    amounts = checks.integers(values, name, (count,) if flat else (count, resources), low=low, high=_MAX_AMOUNT)
    if flat and resources not in (None, 1):
        raise InputError(f"{name} must have an entry for each of the {resources} resources")
    return (amounts[:, None] if flat else amounts).astype(np.float64)


class PathGraph:
    """A directed graph to be searched again and again under changing costs.

    tails, heads: the arcs. None enters the source or leaves the sink; parallel arcs are allowed.
    use:          what each arc uses of each resource, as whole numbers that are not negative. Put the resource that
                  limits paths most first.
    lower, upper: each node's window for each resource. A path starts at the source's `lower`; an amount below a
                  node's `lower` is raised to it, and none may pass `upper`.
    at_least:     for each resource, the least that a path's arcs must use of it in all; waiting does not count.
    source, sink: by default the first node and the last.
    rows:         the row that a visit to each node covers, or -1. Nodes may share a row. By default, the nodes other
                  than source and sink have the rows 0, 1, 2, ...
    neighbours:   for each row, the rows that a path still remembers after visiting it. A path may not visit a row
                  that it remembers. None remembers everything, so paths are elementary.
    elementary:   no row is visited twice, whatever `neighbours` says; they are then only the memory that the search
                  starts from, which saves much time where paths are long.
    mirror:       for each node, the node that stands for it when a path is reversed. Where the graph and a call's
                  costs are symmetric under it, half the search is saved; elsewhere it is ignored.

    Calls from several threads take turns.
    """

    def __init__(
        self,
        tails: ArrayLike,
        heads: ArrayLike,
        use: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        at_least: ArrayLike | None = None,
        source: int = 0,
        sink: int | None = None,
        rows: ArrayLike | None = None,
        row_count: int | None = None,
        neighbours: Any = None,
        elementary: bool = False,
        mirror: ArrayLike | None = None,
    ) -> None:
        lower = _amounts(lower, "lower", None, None, -_MAX_AMOUNT)
        nodes = checks.integer(len(lower), "the number of nodes", low=2, high=_MAX_NODES)
        resources = checks.integer(lower.shape[1], "the number of resources", low=1, high=_MAX_RESOURCES)
        upper = _amounts(upper, "upper", nodes, resources, -_MAX_AMOUNT)
        if len(empty := np.flatnonzero((lower > upper).any(axis=1))):
            raise InputError(f"a window of node {empty[0]} is empty: lower is above upper")
        self.tails: Indices = _frozen(checks.integers(tails, "tails", low=0, high=nodes - 1), np.int32)
        arcs = checks.integer(len(self.tails), "the number of arcs", high=_MAX_ARCS)
        self.heads: Indices = _frozen(checks.integers(heads, "heads", (arcs,), low=0, high=nodes - 1), np.int32)
        use = _amounts(use, "use", arcs, resources, 0)
        self.source = checks.integer(source, "source", low=0, high=nodes - 1)
        self.sink = nodes - 1 if sink is None else checks.integer(sink, "sink", low=0, high=nodes - 1)
        if self.source == self.sink or (self.heads == self.source).any() or (self.tails == self.sink).any():
            raise InputError("source and sink must be two nodes, with no arc into the source or out of the sink")
        self._set_rows(rows, row_count, nodes)
        if mirror is not None:
            mirror = checks.integers(mirror, "mirror", (nodes,), low=0, high=nodes - 1).astype(np.int32)
            if (mirror[mirror] != np.arange(nodes)).any() or mirror[self.source] != self.sink:
                raise InputError("mirror must swap nodes in pairs, the source with the sink")
        wanted = None if neighbours is None else setup.neighbour_memory(neighbours, self.rows, self.row_count)
        elementary = checks.flag(elementary, "elementary") or neighbours is None
        least = np.zeros(resources)
        if at_least is not None:
            least[:] = checks.integers(at_least, "at_least", (resources,), low=0, high=_MAX_AMOUNT)
        start = lower[self.source]
        self._search = LabelSearch(
            Layout(
                *(self.tails, self.heads, use, lower - start, upper - start, least, self.source, self.sink),
                *(self.rows, self.row_count, wanted, elementary, mirror),
            )
        )

    def _set_rows(self, rows: Any, row_count: int | None, nodes: int) -> None:
        if rows is None:
            rows = np.full(nodes, -1)
            rows[np.delete(np.arange(nodes), [self.source, self.sink])] = np.arange(nodes - 2)
        self.rows: Indices = _frozen(checks.integers(rows, "rows", (nodes,), low=-1, high=_MAX_ARCS - 1), np.int32)
        if self.rows[self.source] >= 0 or self.rows[self.sink] >= 0:
            raise InputError("the source and the sink must have the row -1")
        used = int(self.rows.max()) + 1
        self.row_count = used if row_count is None else checks.integer(row_count, "row_count", low=used)
        if max(nodes, self.row_count) * self.row_count > _MAX_NODES_TIMES_ROWS:
            raise InputError(f"{nodes} nodes and {self.row_count} rows pass the limit of 2**31 for their product")

    def _prices(self, costs: ArrayLike, duals: ArrayLike | None) -> Prices:
        costs = checks.floats(costs, "costs", self.tails.shape, low=-_MAX_COST, infinite=True)
        if costs.max(initial=0) > _MAX_COST:
            checks.floats(np.where(costs == math.inf, 0, costs), "costs", high=_MAX_COST)
        if duals is None:
            return Prices(costs, np.zeros(self.row_count))
        return Prices(costs, checks.floats(duals, "duals", (self.row_count,), low=-_MAX_COST, high=_MAX_COST))

    def _limits(self, time_limit: float | None, max_labels: int | None) -> tuple[float, int]:
        seconds = checks.seconds(time_limit)
        labels = ANY_LABELS if max_labels is None else checks.integer(max_labels, "max_labels", low=1, high=ANY_LABELS)
        return seconds, labels

    def search(
        self,
        costs: ArrayLike,
        duals: ArrayLike | None = None,
        *,
        below: float = math.inf,
        count: int = 1,
        exact: bool = True,
        direction: str = "both",
        time_limit: float | None = None,
        max_labels: int | None = None,
    ) -> Paths:
        """Up to `count` varied paths whose value is less than `below`, best first.

        A path's value is the sum of its arcs' `costs`, less the dual of each row visit. An infinite cost forbids an
        arc. With `exact=False`, heuristic stages run until one finds a path. `max_labels` counts for each
        direction; a search that reaches it, or the time limit, returns what it has and is not exact.
        """
        below = checks.number(below, "below", infinite=True)
        count = checks.integer(count, "count", low=1, high=10_000_000)
        direction = checks.choice(direction, "direction", DIRECTIONS)
        run = self._search.exactly if checks.flag(exact, "exact") else self._search.heuristically
        return run(self._prices(costs, duals), below, count, *self._limits(time_limit, max_labels), direction)

    def useless_arcs(
        self,
        costs: ArrayLike,
        duals: ArrayLike | None = None,
        *,
        below: float,
        time_limit: float | None = None,
        max_labels: int | None = None,
    ) -> Flags:
        """True for arcs that lie on no path of a value less than `below`: reduced-cost fixing.

        All such arcs are marked, unless paths are elementary or a limit is reached; then some may be missed.
        """
        below = checks.number(below, "below", infinite=True)
        return self._search.useless_arcs(self._prices(costs, duals), below, *self._limits(time_limit, max_labels))

    def paths_below(
        self,
        costs: ArrayLike,
        duals: ArrayLike | None = None,
        *,
        below: float,
        limit: int,
        ranks: ArrayLike | None = None,
        time_limit: float | None = None,
        max_labels: int | None = None,
    ) -> Paths | None:
        """Route enumeration: a path for each set of rows that an elementary path of a value less than `below` visits.

        Among such paths over one set, it has the least sum of `ranks`, which are by default the costs. None if there
        are more than `limit` sets, or time or labels run out.
        """
        below = checks.number(below, "below", infinite=True)
        limit = checks.integer(limit, "limit", low=1, high=10_000_000)
        prices = self._prices(costs, duals)
        if ranks is not None:
            ranks = checks.floats(ranks, "ranks", prices.costs.shape, low=-_MAX_COST, high=_MAX_COST)
        preference = Preference(prices.costs if ranks is None else ranks, np.zeros(len(self.tails), np.uint64))
        seconds, labels = self._limits(time_limit, max_labels)
        # Far more partial paths than the limit are a sure sign of too many whole ones.
        room = Room(limit, 10_000 + 100 * limit if max_labels is None else labels)
        _, found = self._search.paths_below(prices, preference, below, room, seconds, labels)
        if found is None:
            return None
        order = np.argsort(found.values, kind="stable")
        return Paths(found.values[order], *setup.take_paths(found.starts, found.arcs, order))

    def best_subpaths(self, costs: ArrayLike, duals: ArrayLike | None, starts: ArrayLike, arcs: ArrayLike) -> Paths:
        """For each feasible path `arcs[starts[k]:starts[k + 1]]`, the best one that visits some of its nodes in order.

        The path itself is a candidate. At most 1000 labels are kept at a node; beyond that the best may be missed.
        """
        prices = self._prices(costs, duals)
        arcs = checks.integers(arcs, "arcs", low=0, high=len(self.tails) - 1).astype(np.int32)
        starts = checks.integers(starts, "starts", low=0, high=len(arcs))
        if not len(starts) or starts[0] != 0 or starts[-1] != len(arcs) or (np.diff(starts) <= 0).any():
            raise InputError(f"starts must rise from 0 to {len(arcs)}, the number of arcs")
        before = np.roll(self.heads[arcs], 1)
        ends, before[starts[:-1]] = before[starts[:-1]], self.source
        if (before != self.tails[arcs]).any() or (ends != self.sink).any():
            raise InputError("each path must lead from the source to the sink")
        starts, arcs = self._search.best_subpaths(prices, starts, arcs)
        values = prices.costs[arcs] - np.append(prices.duals, 0)[self.rows[self.heads[arcs]]]
        return Paths(np.add.reduceat(values, starts[:-1]), starts, arcs)

    def __repr__(self) -> str:
        return f"<PathGraph: {len(self.rows)} nodes, {len(self.tails)} arcs, {self.row_count} rows>"
