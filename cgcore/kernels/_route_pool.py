"""Routes that a search has met, and the best solution among them, by set partitioning."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np

from cgcore._support import highs as _highs
from cgcore._support.arrays import Floats, Ints, gather_segments
from cgcore.kernels._route_search import cheapest_cover
from cgcore.kernels._route_setup import RouteData

RESOLUTION = 1e-5  # of values, and of costs in typical arcs; the LP cannot tell less from nothing

RESOLUTION = 1e-5  # in typical arcs; HiGHS cannot tell less from nothing


class RouteTable(NamedTuple):
    """Route k has the stops `stops[starts[k]:starts[k + 1]]`. Routes with one key serve the same customers with the
    same type of vehicle. A plan cost is that of the best plan that had the route.
    """

    kinds: Ints
    starts: Ints
    stops: Ints
    costs: Floats
    keys: Ints
    plan_costs: Floats

    def take(self, picked: Ints) -> RouteTable:
        starts, positions = gather_segments(self.starts, picked)
        return RouteTable(
            self.kinds[picked],
            starts,
            self.stops[positions],
            self.costs[picked],
            self.keys[picked],
            self.plan_costs[picked],
        )

    def routes(self) -> list[tuple[int, list[int]]]:
        starts, stops = self.starts.tolist(), self.stops.tolist()
        return [(kind, stops[starts[k] : starts[k + 1]]) for k, kind in enumerate(self.kinds.tolist())]


def joined(tables: Sequence[RouteTable]) -> RouteTable:
    kinds, _, *rest = (np.concatenate(parts) for parts in zip(*tables, strict=True))
    sizes = np.concatenate([np.diff(table.starts) for table in tables])
    return RouteTable(kinds, np.append(0, np.cumsum(sizes)), *rest)


def most_promising(tables: Sequence[RouteTable], max_stops: int) -> RouteTable:
    """The cheapest route of each key, from the best plans on, for as long as their stops are within `max_stops`."""
    table = joined(tables)
    if not len(table.keys):
        return table
    order = np.lexsort((table.costs, table.keys))
    keys = table.keys[order]
    firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    cheapest = order[firsts]
    table.plan_costs[cheapest] = np.minimum.reduceat(table.plan_costs[order], firsts)
    ranked = cheapest[np.argsort(table.plan_costs[cheapest], kind="stable")]
    return table.take(ranked[np.cumsum(np.diff(table.starts)[ranked]) <= max_stops])


class Partitioning:
    """The LP over a table of routes, and a column for each optional customer that leaves it out.

    It has a row for each customer, one for each type of vehicle, and one for the fleet. Costs are in typical arcs.
    """

    def __init__(self, data: RouteData, table: RouteTable, deadline: float) -> None:
        self._data, self._table, self._deadline = data, table, deadline
        optional = np.flatnonzero(np.isfinite(data.prizes[1:]))
        self._kinds = np.append(table.kinds, np.full(len(optional), -1))
        self._starts = np.append(table.starts, table.starts[-1] + 1 + np.arange(len(optional)))
        self._rows = np.append(data.customers_of(table.stops) - 1, optional)
        self._costs = np.append(table.costs, data.prizes[1 + optional]) / data.unit
        self._highs = _highs.new_highs(presolve="off")
        self._pass_model()
        self.is_solved = _highs.run(self._highs, deadline) == _highs.Status.kOptimal

    def _pass_model(self) -> None:
        data, table, count = self._data, self._table, len(self._costs)
        fleet_rows = data.customers + np.column_stack((table.kinds, np.full_like(table.kinds, len(data.kinds))))
        rows = np.insert(self._rows, np.repeat(table.starts[1:], 2), fleet_rows.ravel())
        starts = self._starts + 2 * np.minimum(np.arange(count + 1), len(table.kinds))
        lower = np.concatenate((np.ones(data.customers), np.zeros(len(data.kinds)), [data.fewest_by_load]))
        upper = np.concatenate((np.ones(data.customers), [kind.count for kind in data.kinds], [data.most]))
        status = self._highs.passModel(
            *(count, len(lower), len(rows), highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0),
            *(self._costs, np.zeros(count), np.full(count, np.inf), lower, upper),
            *(starts.astype(np.int32), rows.astype(np.int32), np.ones(len(rows)), np.zeros(count, np.int32)),
        )
        _highs.succeed(status, "the partitioning of routes")

    def most_used(self) -> RouteTable:
        """The routes of the LP's solution, by falling value."""
        values = np.array(self._highs.getSolution().col_value)[: len(self._table.kinds)]
        return self._table.take(np.argsort(-values, kind="stable")[: np.count_nonzero(values > RESOLUTION)])

    def better_than(self, cutoff: float, work: int) -> RouteTable | None:
        value, cutoff = self._highs.getInfo().objective_function_value, cutoff / self._data.unit - RESOLUTION
        reduced_costs = np.maximum(self._highs.getSolution().col_dual, 0)
        ranked = np.argsort(reduced_costs, kind="stable")[: np.count_nonzero(reduced_costs < cutoff - value)]
        starts, positions = gather_segments(self._starts, ranked)
        columns = starts, self._rows[positions], self._kinds[ranked], self._costs[ranked], reduced_costs[ranked]
        chosen = ranked[cheapest_cover(self._data, *columns, value, cutoff, work, self._deadline - time.monotonic())]
        return self._table.take(chosen[self._kinds[chosen] >= 0]) if len(chosen) else None
