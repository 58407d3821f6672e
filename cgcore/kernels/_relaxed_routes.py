"""A relaxation of the routes of a fleet, and the Lagrangian bound that it gives at one dual point."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cgcore._support.arrays import Floats, Indices, Ints
from cgcore.kernels._route_bound import RelaxedRoutes, Sweep
from cgcore.kernels._route_tables import (
    FLOOR_GUARD,
    ROWS_AT_ONCE,
    Steps,
    coarse_loads,
    distances_from_depot,
    in_groups,
    in_parts,
    least_passages,
    small_times,
    smallest,
)

MAX_REMEMBERED = 7  # a label's memory is one byte, with a bit for its own node
_MAX_LABELS = 6_000_000  # in one direction, which is 150 MB
_MAX_STATES = 8_000_000  # pairs of a load and a node
_MAX_CELLS = 4_000_000  # triples of a node, a memory and a time bucket, at 16 bytes each
_FIRST_ARCS = 10  # into and out of each customer
_SPACING_ARCS = 3  # whose mean cost says how remote a customer is
# A negative reduced cost is spread over the least load of its class, so classes are narrow where most routes are.
_CLASS_SHARES = (1 / 64, 1 / 16, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 5 / 8, 3 / 4, 7 / 8, 15 / 16)
_MAX_CAPACITY_CLASSES = 12
# Routes that repeat customers may weigh more. They are covered if that adds no more than this to a capacity.
_ROOM_FOR_REPEATS = 1.02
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
        self.prizes, self.ng_sets, self.work = prizes, ng_sets, 0
        grouped, opens = in_groups(costs), np.zeros(len(costs), np.int32)
        steps, closes = None, opens
        if legs is not None and windows is not None:
            steps, opens, closes = small_times(legs, windows)
        leaving = entering = Steps(costs, steps, -closes, -opens)
        if steps is None and all(np.array_equal(costs[rows], costs[:, rows].T) for rows in in_parts(len(costs))):
            self._routes = RelaxedRoutes(Sweep(*entering, grouped), None)
        else:
            entering = Steps(costs.T.copy(), None if steps is None else steps.T.copy(), opens, closes)
            self._routes = RelaxedRoutes(Sweep(*entering, grouped), Sweep(*leaving, grouped))
        self._leaving, self._entering = leaving, entering
        self.arcs: list[tuple[Ints, Ints]] = []
        if entering.legs is not None and steps is not None:
            self._load_with_time(steps, entering.legs, int(closes[0]))
        self._choose_neighbours()

    def _add_arcs(self, tails: Ints, heads: Ints) -> None:
        self._routes.add_arcs(tails, heads)
        self.arcs.append((tails, heads))

    def _load_with_time(self, leaving: Indices, entering: Indices, day: int) -> None:
        """Where the length of the day limits routes more than their load does, the quickest passage serves as load."""
        passages = np.append(0, least_passages(leaving, entering, day + 1).astype(np.int64))
        if int(passages.sum()) * max(1, int(self.fleet.capacities.max())) > int(self.demands.sum()) * max(1, 2 * day):
            self.demands, self.ng_sets = passages, None  # a route with repeats may pass quicker
            self.fleet = self.fleet._replace(capacities=np.full(len(self.fleet.counts), 2 * day))

    def passage_bound(self) -> float:
        """Each customer is left out, or bears half of its cheapest way in and out, as far as the fleet has room."""
        halves = least_passages(self.costs, self._entering.costs, np.inf) / 2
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

    def radial_shares(self) -> Floats:
        """A route costs at least the cheapest round trip to each of its customers, who share that by their loads."""
        outward = distances_from_depot(self.costs)
        trips = outward + (outward if self._entering is self._leaving else distances_from_depot(self._entering.costs))
        trips, loads, shares = np.nan_to_num(trips[1:], posinf=0), self.demands[1:], self.prizes
        for capacity, fixed_cost in zip(self.fleet.capacities.tolist(), self.fleet.fixed_costs.tolist(), strict=True):
            shares = np.minimum(shares, (trips + fixed_cost) * loads / max(1, capacity))
        return shares * (1 - 8 * len(self.costs) * _EPSILON)

    def _choose_neighbours(self) -> None:
        """The first arcs, and for each customer the nearest ones that a route could return to by way of it."""
        nodes, leaving = self.customers + 1, self._leaving
        self._neighbours = np.tile(np.arange(nodes, dtype=np.int32)[:, None], MAX_REMEMBERED)
        self.spacing: Floats = np.zeros(self.customers)
        rate = 0.0
        if leaving.legs is not None:
            sample = np.s_[:: nodes // ROWS_AT_ONCE + 1]
            allowed = np.isfinite(leaving.costs[sample])
            rate = leaving.costs[sample][allowed].sum() / max(1, leaving.legs[sample][allowed].sum(dtype=np.int64))
        for rows in in_parts(nodes, first=1):
            own = np.arange(nodes)[rows]
            onward = leaving.ranks(own, rate)
            back = onward if self._entering is leaving else self._entering.ranks(own, rate)
            near, usable = smallest(back, _FIRST_ARCS)
            self._add_arcs(near[usable], own[np.nonzero(usable)[0]])
            if back is not onward:
                near, usable = smallest(onward, _FIRST_ARCS)
                self._add_arcs(own[np.nonzero(usable)[0]], near[usable])
            gaps = np.where(usable, leaving.costs[own[:, None], near], 0)
            self.spacing[own - 1] = gaps[:, :_SPACING_ARCS].mean(axis=1)
            if self.ng_sets is None:
                near, usable = smallest(onward + back, MAX_REMEMBERED)
            else:
                allowed = 1 + self.ng_sets[own - 1]
                round_trips = np.take_along_axis(onward, allowed, 1) + np.take_along_axis(back, allowed, 1)
                places, usable = smallest(round_trips, MAX_REMEMBERED)
                near = np.take_along_axis(allowed, places, 1)
            self._neighbours[rows, : near.shape[1]] = np.where(usable, near, own[:, None])

    def coarse_capacity(self, units: int) -> int:
        return int(coarse_loads(self.demands[1:], self.fleet.capacities, units)[1].max())

    def set_detail(self, detail: Detail) -> bool:
        """False if the tables would be too large."""
        weights, capacities = coarse_loads(self.demands[1:], self.fleet.capacities, detail.units)
        self.covers_ng_routes = False
        self._under_way: tuple[bytes, bool] | None = None  # a search that its time limit has cut short
        if self.ng_sets is not None and self.demands[1:].all():
            with_repeats = np.floor(self.fleet.capacities * (weights / self.demands[1:]).max() + FLOOR_GUARD)
            if (with_repeats <= _ROOM_FOR_REPEATS * capacities).all():
                capacities, self.covers_ng_routes = np.maximum(capacities, with_repeats.astype(np.int64)), True
        largest = max(1, int(capacities.max()))
        if largest * self.customers > _MAX_STATES:
            self.covers_ng_routes = False
            return False
        own = np.unique(capacities)[::-1]
        shares = (largest * np.array(_CLASS_SHARES)).astype(np.int64)
        limits = np.unique(np.concatenate((shares, own[:: -(-len(own) // _MAX_CAPACITY_CLASSES)])).clip(1))
        self._weights, self._limits, self._least = np.append(0, weights), limits, np.append(0, limits[:-1]) + 1
        self.load_shares: Floats = weights / weights.sum()
        self._fits = (capacities[:, None] >= self._least) & (self.fleet.counts > 0)[:, None]
        loads = self._weights.astype(np.int32), limits.astype(np.int32)
        buckets = max(1, min(detail.buckets, (_MAX_CELLS >> detail.remembered) // self.customers))
        self._routes.relax(*loads, self._neighbours, detail.remembered, buckets)
        return True

    def evaluate(self, duals: Floats, all_arcs: bool, seconds: float) -> Evaluation | None:
        """Each customer bears a share, by its load, of the reduced cost of the route that is best for it.

        A solution's reduced cost is the sum of its customers' shares in their own routes, so it cannot be less.
        """
        customers, fleet, weights = self.customers, self.fleet, self._weights[1:]
        prices, type_duals = duals[:customers], duals[customers:]
        if self._under_way != (question := (prices.tobytes(), all_arcs)):
            self._routes.begin(np.append(0.0, prices), all_arcs)
            self._under_way = question
        if (through := self._routes.price(_MAX_LABELS, seconds)) is None:
            return None
        self._under_way = None
        self.work += self._routes.work + _WORK_A_CUSTOMER * customers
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

        stops, owners = self._best_routes(classes, keep_arcs=all_arcs)
        loads = np.bincount(owners, self._weights[stops], customers)
        amounts = np.divide(weights, loads, out=np.zeros(customers), where=parts > 0)
        visits = np.bincount(stops, amounts[owners], customers + 1)[1:] + (np.isfinite(shares) & (parts == 0))
        used = np.bincount(charges.argmin(axis=0)[classes], amounts, len(fleet.counts))
        # The limit on all routes has a dual of its own, so it must not drive those of the types.
        spare = np.where(fleet.counts < fleet.most, fleet.counts - used, 0)
        value = float(terms.sum() - error) if math.isfinite(error) else -math.inf
        return Evaluation(value, np.append(1 - visits, spare), shares, fleet_dual)

    def least_values(self, duals: Floats, seconds: float) -> Floats | None:
        """For each vehicle type, what no relaxed route's cost less its duals is below; None if cut short."""
        self._under_way = None
        self._routes.begin(np.append(0.0, duals), True)
        if (through := self._routes.price(_MAX_LABELS, seconds)) is None:
            return None
        self._best_routes(through[1:].argmin(axis=1), keep_arcs=True)
        least = self.fleet.fixed_costs + np.where(self._fits, through[1:].min(axis=0), np.inf).min(axis=1)
        # No cost is negative, so a route's costs sum to at most its value and its duals.
        stops = int(self._limits[-1]) // int(self._weights[1:].min()) + 2
        size = 2 * stops * np.abs(duals).max() + np.nan_to_num(np.abs(least), posinf=0)
        return np.where(self._fits.any(axis=1), least - 4 * stops * _EPSILON * size, -np.inf)

    def _best_routes(self, classes: Ints, *, keep_arcs: bool) -> tuple[Ints, Ints]:
        """The stops of each customer's route in its class of loads, and whose route each stop is on."""
        stops, lengths = self._routes.routes(classes)
        owners = np.repeat(np.arange(self.customers), lengths)
        if keep_arcs:
            inner = owners[1:] == owners[:-1]
            self._add_arcs(stops[:-1][inner], stops[1:][inner])
        return stops, owners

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
