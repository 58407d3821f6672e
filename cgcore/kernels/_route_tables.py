"""The tables that the relaxation of routes is set up from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cgcore._support.arrays import Flags, Floats, Indices, Ints
from cgcore.kernels._route_bound import GROUP_SIZE

_TIME_UNITS = 2**28  # sums of two times stay within an int32
ROWS_AT_ONCE = 32  # of a table, so that the work stays in the cache
_WAITING_WEIGHT = 0.2  # of a wait that cannot be avoided, in ranking arcs
FLOOR_GUARD = 1e-6  # a product that should be an integer is not rounded down past it


class Steps(NamedTuple):
    """The arguments of a `Sweep`: row j has the steps into j. Backwards, those are the arcs out of it."""

    costs: Floats
    legs: Indices | None
    opens: Indices
    closes: Indices

    def ranks(self, nodes: Ints, cost_of_time: float) -> Floats:
        """How little the steps from other customers into these nodes promise; inf where they are impossible."""
        ranks = self.costs[nodes]
        if self.legs is not None:
            legs = self.legs[nodes]
            ranks += _WAITING_WEIGHT * cost_of_time * np.maximum(self.opens[nodes, None] - self.closes - legs, 0)
            ranks[self.opens + legs > self.closes[nodes, None]] = np.inf
        ranks[:, 0] = ranks[np.arange(len(nodes)), nodes] = np.inf
        return ranks


def in_parts(count: int, first: int = 0) -> list[slice]:
    return [slice(start, start + ROWS_AT_ONCE) for start in range(first, count, ROWS_AT_ONCE)]


def smallest(table: Floats, count: int) -> tuple[Ints, Flags]:
    """The places of each row's smallest entries, in rising order, and whether they are finite."""
    count, rows = min(count, table.shape[1]), np.arange(len(table))[:, None]
    places = np.argpartition(table, count - 1, axis=1)[:, :count]
    places = places[rows, table[rows, places].argsort(axis=1, kind="stable")]
    return places, np.isfinite(table[rows, places])


def _two_least(table: Floats | Indices, never: float) -> tuple[Ints, Floats, Floats]:
    """For each row, off the diagonal: the place of its least entry, that entry, and the next."""
    places, (first, second) = np.empty(len(table), np.int64), np.empty((2, len(table)))
    for rows in in_parts(len(table)):
        part = table[rows].copy()
        own = np.arange(len(part))
        part[own, own + rows.start] = never
        places[rows] = best = part.argmin(axis=1)
        first[rows], part[own, best] = part[own, best], never
        second[rows] = part.min(axis=1)
    return places, first, second


def least_passages(leaving: Floats | Indices, entering: Floats | Indices, never: float) -> Floats:
    """For each customer, the least sum of a step in and a step out, which are not from and to the same customer."""
    (after, out, other_out), (before, into, other_into) = _two_least(leaving, never), _two_least(entering, never)
    return np.where((after == before) & (after > 0), np.minimum(into + other_out, other_into + out), into + out)[1:]


def distances_from_depot(costs: Floats) -> Floats:
    """Dijkstra's algorithm, as costs need not keep the triangle inequality."""
    distances, barred = np.full(len(costs), np.inf), np.zeros(len(costs))
    distances[0] = 0
    for _ in range(len(costs)):
        node = (distances + barred).argmin()
        barred[node] = np.inf
        np.minimum(distances, distances[node] + costs[node], out=distances)
    return distances


def in_groups(costs: Floats) -> Indices:
    """The customers, in runs that lie close together: the farthest one that is left, and those nearest to it."""
    left, groups = 1 + np.argsort(-costs[0, 1:], kind="stable"), []
    while len(left):
        order = np.argsort(np.append(-1, costs[left[0], left[1:]]), kind="stable")
        groups.append(left[order[:GROUP_SIZE]])
        left = np.delete(left, order[:GROUP_SIZE])
    return np.concatenate(groups).astype(np.int32)


def small_times(legs: Ints, windows: Ints) -> tuple[Indices, Indices, Indices]:
    """Legs and windows from the depot's opening on. Rounding all of them down keeps each feasible route feasible."""
    day = int(windows[0, 1] - windows[0, 0])
    unit = day // _TIME_UNITS + 1
    opens, closes = (windows - windows[0, 0]).T
    steps = np.empty(legs.shape, np.int32)
    for rows in in_parts(len(legs)):
        steps[rows] = np.minimum(legs[rows], day + 1) // unit
    return steps, (opens.clip(0, day + 1) // unit).astype(np.int32), (closes.clip(-1, day) // unit).astype(np.int32)


def coarse_loads(demands: Ints, capacities: Ints, units: int) -> tuple[Ints, Ints]:
    """Weights of at least 1, and for each capacity a weight that no set of customers within it exceeds."""
    largest = max(1, min(int(capacities.max()), int(demands.sum())))
    if largest <= units:  # finer units make customers without demand weigh little
        units = largest if demands.all() else units // largest * largest
    weights = np.maximum(1, np.minimum(demands, largest + 1) * units // largest)
    # The fractional knapsack, in which a share of the first customer that does not fit counts too.
    order = np.argsort(demands / weights, kind="stable")
    loads, totals = (np.append(0, np.cumsum(amounts[order])) for amounts in (demands, weights))
    fitting = np.searchsorted(loads, capacities, side="right") - 1
    following = order[np.minimum(fitting, len(order) - 1)]
    share = (capacities - loads[fitting]) / np.maximum(demands[following], 1) * (fitting < len(order))
    return weights, totals[fitting] + np.floor(share * weights[following] + FLOOR_GUARD).astype(np.int64)
