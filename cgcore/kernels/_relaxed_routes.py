"""A relaxation of the routes of a fleet, and the Lagrangian bound that it gives at one dual point."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cgcore._support.arrays import Floats, Indices, Ints
from cgcore.kernels._route_bound import GROUP_SIZE, RelaxedRoutes, Sweep

MAX_REMEMBERED = 7  # a label's memory is one byte, with a bit for its own node
_TIME_UNITS = 2**28  # sums of two times stay within an int32
_MAX_LABELS = 6_000_000  # in one direction, which is 150 MB
_MAX_STATES = 8_000_000  # pairs of a load and a node
_FIRST_ARCS = 10  # into and out of each customer
_WAITING_WEIGHT = 0.2  # of a wait that cannot be avoided, in ranking arcs
# A negative reduced cost is spread over the least load of its class, so classes are narrow where most routes are.
_CLASS_SHARES = (1 / 64, 1 / 16, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 5 / 8, 3 / 4, 7 / 8, 15 / 16)
_MAX_CAPACITY_CLASSES = 12
# Routes that repeat customers may weigh more. They are covered if that adds no more than this to a capacity.
_ROOM_FOR_REPEATS = 1.02
_FLOOR_GUARD = 1e-6  # a product that should be an integer is not rounded down past it
_BISECTIONS = 20
_WORK_A_CUSTOMER = 300  # of what an evaluation does besides labeling
_EPSILON = float(np.finfo(np.float64).eps)


class Fleet(NamedTuple):
    """By vehicle type, and the limits on all routes."""

    capacities: Ints
    fixed_costs: Floats
    counts: Ints
    fewest: int
    most: int


class Detail(NamedTuple):
    """How closely routes are modelled: the units of a full load, the neighbours remembered, and buckets a window."""

    units: int
    remembered: int
    buckets: int


class Evaluation(NamedTuple):
    """`value` is a bound if all arcs took part. `slopes` has what each row lacks, in the order of the duals.

    With `shares` added to the customers' duals, no route has a negative reduced cost.
    """

    value: float
    slopes: Floats
    shares: Floats
    fleet_dual: float


class Relaxation:
    """Duals belong to the customers, and then to each type's count (at most 0). `prizes` leaves out the depot."""

    def __init__(
        self,
        costs: Floats,
        demands: Ints,
        prizes: Floats,
        fleet: Fleet,
        legs: Ints | None,
        windows: Ints | None,
        ng_sets: Ints | None,
    ) -> None:
        self.costs, self.demands, self.fleet, self.customers = costs, demands, fleet, len(costs) - 1
        self.prizes, self._ng_sets, self.work = prizes, ng_sets, 0
        grouped, opens = _grouped(costs), np.zeros(len(costs), np.int32)
        steps, closes = None, opens
        if legs is not None and windows is not None:
            steps, opens, closes = _small_times(legs, windows)
            self._load_with_time(steps, int(closes[0]))
        if steps is None and np.array_equal(costs, costs.T):
            self._routes = RelaxedRoutes(Sweep(costs, None, opens, closes, grouped), None)
        else:
            forward = Sweep(costs.T.copy(), None if steps is None else steps.T.copy(), opens, closes, grouped)
            self._routes = RelaxedRoutes(forward, Sweep(costs, steps, -closes, -opens, grouped))
        self._choose_neighbours(steps, opens, closes)

    def _load_with_time(self, legs: Indices, day: int) -> None:
        """Where the length of the day limits routes more than their load does, the quickest passage serves as load."""
        passages = np.append(0, _least_passages(legs, day + 1).astype(np.int64))
        if int(passages.sum()) * max(1, int(self.fleet.capacities.max())) > int(self.demands.sum()) * max(1, 2 * day):
            self.demands, self._ng_sets = passages, None  # a route with repeats may pass quicker
            self.fleet = self.fleet._replace(capacities=np.full(len(self.fleet.counts), 2 * day))

    def passage_bound(self) -> float:
        """Each customer is left out, or bears half of its cheapest way in and out, as far as the fleet has room."""
        halves = _least_passages(self.costs, np.inf) / 2
        required, loads = np.isinf(self.prizes), self.demands[1:].astype(np.float64)
        room = self.fleet.most * float(self.fleet.capacities.max()) - loads[required].sum()
        # The fractional knapsack's dual: the gain for a unit of load at the first customer that finds no room.
        gains = np.maximum(np.where(required, 0, self.prizes) - halves, 0)
        rates = np.divide(gains, loads, out=np.zeros(len(loads)), where=loads > 0)
        order = np.argsort(-rates, kind="stable")
        beyond = order[np.cumsum((loads * ~required)[order]) > room]
        rate = float(rates[beyond[0]]) if len(beyond) else 0.0
        terms = np.minimum(halves + rate * loads, self.prizes)
        terms = np.append(terms[np.isfinite(terms)], -rate * self.fleet.most * float(self.fleet.capacities.max()))
        return max(0.0, float(terms.sum() - 4 * len(terms) * _EPSILON * np.abs(terms).sum()))

    def _choose_neighbours(self, legs: Indices | None, opens: Indices, closes: Indices) -> None:
        """The first arcs, and for each customer the nearest ones that a route could return to by way of it."""
        gaps = self.costs[1:, 1:].copy()
        np.fill_diagonal(gaps, np.inf)
        if legs is None:
            ranks = gaps
        else:
            legs, opens, closes = legs[1:, 1:], opens[1:], closes[1:]
            gaps[opens[:, None] + legs > closes] = np.inf
            rate = gaps.sum(where=np.isfinite(gaps)) / max(1, legs.sum(where=np.isfinite(gaps), dtype=np.int64))
            ranks = gaps + _WAITING_WEIGHT * rate * np.maximum(opens - closes[:, None] - legs, 0)
        own = np.arange(self.customers)[:, None]
        for table, direction in ((ranks, 1), (ranks.T, -1)):
            near = _smallest(table, _FIRST_ARCS)
            starts, places = np.nonzero(np.isfinite(table[own, near]))
            self._routes.add_arcs(*(starts + 1, near[starts, places] + 1)[::direction])
        nearest = np.take_along_axis(gaps, _smallest(gaps, 3), axis=1)
        self.spacing: Floats = np.where(np.isfinite(nearest), nearest, 0).mean(axis=1)
        candidates = self._ng_sets if self._ng_sets is not None else own.T
        round_trips = ranks[own, candidates] + ranks[candidates, own]
        places = _smallest(round_trips, MAX_REMEMBERED)
        near = np.take_along_axis(candidates, places, axis=1)
        self._neighbours = np.tile(np.arange(self.customers + 1, dtype=np.int32)[:, None], MAX_REMEMBERED)
        self._neighbours[1:, : near.shape[1]] = 1 + np.where(np.isfinite(round_trips[own, places]), near, own)

    def set_detail(self, detail: Detail) -> bool:
        """False if the tables would be too large."""
        weights, capacities = _coarse_loads(self.demands[1:], self.fleet.capacities, detail.units)
        self.covers_ng_routes = False
        if self._ng_sets is not None and self.demands[1:].all():
            with_repeats = np.floor(self.fleet.capacities * (weights / self.demands[1:]).max() + _FLOOR_GUARD)
            if (with_repeats <= _ROOM_FOR_REPEATS * capacities).all():
                capacities, self.covers_ng_routes = np.maximum(capacities, with_repeats.astype(np.int64)), True
        largest = max(1, int(capacities.max()))
        if largest * self.customers > _MAX_STATES:
            return False
        own = np.unique(capacities)[::-1]
        shares = (largest * np.array(_CLASS_SHARES)).astype(np.int64)
        limits = np.unique(np.concatenate((shares, own[:: -(-len(own) // _MAX_CAPACITY_CLASSES)])).clip(1))
        self._weights, self._limits, self._least = np.append(0, weights), limits, np.append(0, limits[:-1]) + 1
        self.load_shares: Floats = weights / weights.sum()
        self._fits = (capacities[:, None] >= self._least) & (self.fleet.counts > 0)[:, None]
        loads = self._weights.astype(np.int32), limits.astype(np.int32)
        self._routes.relax(*loads, self._neighbours, detail.remembered, detail.buckets)
        return True

    def evaluate(self, duals: Floats, all_arcs: bool, seconds: float) -> Evaluation | None:
        """Each customer bears a share, by its load, of the reduced cost of the route that is best for it.

        A solution's reduced cost is the sum of its customers' shares in their own routes, so it cannot be less.
        """
        customers, fleet, weights = self.customers, self.fleet, self._weights[1:]
        prices, type_duals = duals[:customers], duals[customers:]
        through = self._routes.price(np.append(0.0, prices), all_arcs, _MAX_LABELS, seconds)
        self.work += self._routes.work + _WORK_A_CUSTOMER * customers
        if through is None:
            return None
        charges = np.where(self._fits, (fleet.fixed_costs - type_duals)[:, None], np.inf)
        reduced, left_out = through[1:] + charges.min(axis=0), self.prizes - prices
        fleet_dual = self._best_fleet_dual(reduced, left_out)
        shares, classes, parts = self._shares(reduced - fleet_dual, left_out)
        if np.isinf(shares).any() and all_arcs:
            return None
        routes = fleet.fewest if fleet_dual > 0 else fleet.most
        terms = np.concatenate((prices, shares, type_duals * fleet.counts, [fleet_dual * routes]))
        # The sums along a solution's routes have at most this many terms, and no arc's cost is negative.
        size = np.abs(terms).sum() + customers * (np.abs(type_duals).max() + abs(fleet_dual))
        error = 8 * (len(terms) + 4) * _EPSILON * size

        stops, lengths = self._routes.routes(classes)
        owners = np.repeat(np.arange(customers), lengths)
        if all_arcs:
            inner = owners[1:] == owners[:-1]
            self._routes.add_arcs(stops[:-1][inner], stops[1:][inner])
        loads = np.bincount(owners, self._weights[stops], customers)
        amounts = np.divide(weights, loads, out=np.zeros(customers), where=parts > 0)
        visits = np.bincount(stops, amounts[owners], customers + 1)[1:] + (np.isfinite(shares) & (parts == 0))
        used = np.bincount(charges.argmin(axis=0)[classes], amounts, len(fleet.counts))
        # The limit on all routes has a dual of its own, so it must not drive those of the types.
        spare = np.where(fleet.counts < fleet.most, fleet.counts - used, 0)
        value = float(terms.sum() - error) if math.isfinite(error) else -math.inf
        return Evaluation(value, np.append(1 - visits, spare), shares, fleet_dual)

    def _shares(self, reduced: Floats, left_out: Floats) -> tuple[Floats, Ints, Floats]:
        """For each customer: its least share, the class of loads behind it, and what part of a route it stands for."""
        weights, customers = self._weights[1:, None], np.arange(self.customers)
        parts = weights / np.where(reduced < 0, np.maximum(self._least, weights), self._limits)
        shares = parts * reduced
        classes = shares.argmin(axis=1)
        least = shares[customers, classes]
        return np.minimum(least, left_out), classes, np.where(least < left_out, parts[customers, classes], 0)

    def _best_fleet_dual(self, reduced: Floats, left_out: Floats) -> float:
        """The bound is concave in this price of a route, and needs no labeling for another, so bisection finds it."""

        def routes_at(dual: float) -> float:
            return float(self._shares(reduced - dual, left_out)[2].sum())

        fleet, used = self.fleet, routes_at(0.0)
        if fleet.fewest <= used <= fleet.most:
            return 0.0
        sign, wanted = (1, fleet.fewest) if used < fleet.fewest else (-1, fleet.most)
        near, far = 0.0, sign * 2 * float(np.abs(reduced).max(where=np.isfinite(reduced), initial=0))
        for _ in range(_BISECTIONS):
            middle = (near + far) / 2
            near, far = (middle, far) if sign * routes_at(middle) < sign * wanted else (near, middle)
        return near


def _smallest(table: Floats, count: int) -> Ints:
    """The places of each row's smallest entries, in rising order."""
    count = min(count, table.shape[1])
    places = np.argpartition(table, count - 1, axis=1)[:, :count]
    return np.take_along_axis(places, np.take_along_axis(table, places, axis=1).argsort(axis=1, kind="stable"), axis=1)


def _least_passages(table: Floats | Indices, never: float) -> Floats:
    """For each customer, the least sum of a step in and a step out, which are not from and to the same customer."""
    steps, own = table.copy(), np.arange(len(table))
    np.fill_diagonal(steps, never)
    sides = []
    for rows in (steps, steps.T):
        best = rows.argmin(axis=1)
        first = rows[own, best]
        rows[own, best] = never
        sides.append((best, first.astype(np.float64), rows.min(axis=1)))
        rows[own, best] = first
    (after, out, other_out), (before, into, other_into) = sides
    return np.where((after == before) & (after > 0), np.minimum(into + other_out, other_into + out), into + out)[1:]


def _grouped(costs: Floats) -> Indices:
    """The customers, in runs that lie close together: the farthest one that is left, and those nearest to it."""
    left, groups = 1 + np.argsort(-costs[0, 1:], kind="stable"), []
    while len(left):
        order = np.argsort(np.append(-1, costs[left[0], left[1:]]), kind="stable")
        groups.append(left[order[:GROUP_SIZE]])
        left = np.delete(left, order[:GROUP_SIZE])
    return np.concatenate(groups).astype(np.int32)


def _small_times(legs: Ints, windows: Ints) -> tuple[Indices, Indices, Indices]:
    """Legs and windows from the depot's opening on. Rounding all of them down keeps each feasible route feasible."""
    day = int(windows[0, 1] - windows[0, 0])
    unit = day // _TIME_UNITS + 1
    opens, closes = (windows - windows[0, 0]).T
    times = np.minimum(legs, day + 1), opens.clip(0, day + 1), closes.clip(-1, day)
    steps, starts, ends = ((part // unit).astype(np.int32) for part in times)
    return steps, starts, ends


def _coarse_loads(demands: Ints, capacities: Ints, units: int) -> tuple[Ints, Ints]:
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
    return weights, totals[fitting] + np.floor(share * weights[following] + _FLOOR_GUARD).astype(np.int64)
