"""The model of a general fleet: depots, open routes, several limits, costs by vehicle and optional customers."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from cgcore.blocks.paths import Arcs, Network, RoutePricer, path_rules, start_routes
from cgcore.columns import Column, Columns
from cgcore.errors import InputError
from cgcore.hints import Hints
from cgcore.integer import Rules
from cgcore.kernels.labeling import PathGraph
from cgcore.kernels.route_bound import RouteBound
from cgcore.kernels.route_search import RoutingProblem, Vehicle
from cgcore.methods import CleanUp, Method
from cgcore.model import Model
from cgcore.problems._routing.early_bound import EarlyBound
from cgcore.problems._routing.graphs import Timing, nearest, outlasts
from cgcore.stabilization import TrustRegion
from cgcore.toolkit import MAX_PLACES, Flags, Floats, Ints, decimal_places, objective_step, sums_by

# Twice a sum of three such amounts still fits the labeling kernel.
_MAX_UNITS = 2**46
_START_ROUNDS_A_CUSTOMER = 30
_COLUMNS, _COLUMNS_A_TYPE = 60, 10


class Units:
    """Decimals as integers, exactly. Where digits are too many, rounding favours the route, so bounds stay valid."""

    def __init__(self, *amounts: Any) -> None:
        finite = [np.asarray(part, np.float64)[np.isfinite(part)] for part in amounts]
        finest = min(
            MAX_PLACES, int(math.log10(_MAX_UNITS / max(1, *(np.abs(part).max(initial=0) for part in finite))))
        )
        places = decimal_places(*finite)
        self._scale = 10.0 ** (finest if places is None else min(places, finest))

    def down(self, amounts: Any) -> Ints:
        scaled = np.asarray(amounts) * self._scale
        return np.floor(scaled + 4 * np.spacing(np.abs(scaled))).astype(np.int64)

    def up(self, amounts: Any) -> Ints:
        return -self.down(-np.asarray(amounts))

    def limit(self, amount: float | None) -> int | None:
        return None if amount is None else int(self.up(amount))


class _Resource(NamedTuple):
    """Between a type's stops: `use[0]` leaves its start, and `use[:, 0]` enters its end."""

    use: Ints
    lower: Ints
    upper: Ints

    @property
    def timing(self) -> Timing:
        """With the start and the end as one depot."""
        return Timing(self.use, self.lower[:-1], np.append(self.upper[-1], self.upper[1:-1]))


@dataclass(frozen=True, eq=False)
class Fleet:
    """The arguments of a `RoutingProblem`: node 0 is a depot, the customers follow, and then any further depots.

    A stop is a customer's node, or 0 for a route's own depots. Original `(type * stops + tail) * stops + head` is an
    arc. With `maximize`, the objective is the prizes collected less the costs; otherwise left-out prizes are costs.
    `closeness` says which customers remember each other, if the costs do not.
    """

    costs: Floats
    demands: Ints
    vehicles: list[Vehicle]
    distances: Ints | None = None
    times: Ints | None = None
    service: Ints | None = None
    windows: Ints | None = None
    prizes: Floats | None = None
    fewest: int = 0
    most: int | None = None
    ng: int = 8
    elementary: bool = False
    maximize: bool = False
    closeness: Floats | None = None

    @property
    def customers(self) -> int:
        return len(self.demands) - 1

    @cached_property
    def _optional(self) -> Flags:
        optional = np.zeros(self.customers + 1, np.bool_) if self.prizes is None else np.isfinite(self.prizes)
        optional[0] = False
        return optional

    @cached_property
    def _prizes(self) -> Floats:
        return np.zeros(self.customers + 1) if self.prizes is None else np.where(self._optional, self.prizes, 0)

    @cached_property
    def _problem(self) -> RoutingProblem:
        timing = {"times": self.times, "windows": self.windows, "service": self.service}
        limits = {"distances": self.distances, "prizes": self.prizes, "fewest": self.fewest, "most": self.most}
        return RoutingProblem(self.costs, self.demands, self.vehicles, **timing, **limits)  # type: ignore[arg-type]

    def _between_stops(self, matrix: np.ndarray, vehicle: Vehicle) -> np.ndarray:
        stops = self.customers + 1
        own = matrix[:stops, :stops].copy()
        own[0], own[:, 0] = matrix[vehicle.start, :stops], 0 if vehicle.end is None else matrix[:stops, vehicle.end]
        return own

    def _travel_costs(self, vehicle: Vehicle) -> Floats:
        travel = self._between_stops(self.costs, vehicle)
        return np.multiply(travel, vehicle.cost_factor, out=travel, where=np.isfinite(travel))

    def _arc_costs(self, vehicle: Vehicle) -> Floats:
        """Half of a fixed cost or a prize lies on the way in and half on the way out, so a reversed route is alike."""
        at_stops = -self._prizes
        at_stops[0] = vehicle.fixed_cost
        costs = self._travel_costs(vehicle) + (at_stops[:, None] + at_stops) / 2
        np.fill_diagonal(costs, np.inf)
        return costs

    def _resources(self, vehicle: Vehicle) -> list[_Resource]:
        """The one that limits a route most comes first."""
        found = []
        capacities = [] if vehicle.capacity is None else np.atleast_1d(vehicle.capacity).tolist()
        for loads, capacity in zip(self.demands.T, capacities, strict=False):
            if loads.sum() > capacity:
                found.append(_total(loads[:, None] + loads, 2 * capacity))
        found = sorted([*found, *self._totals_of_travel(vehicle)], key=_stops_allowed)
        if (clock := self._clock(vehicle)) is not None:
            is_second = found and self.customers > 1 and outlasts(clock.timing, _stops_allowed(found[0]))
            found.insert(1 if is_second else 0, clock)
        if not found or not (found[0].use[1:, 1:] + np.eye(self.customers, dtype=np.int64)).any(axis=1).all():
            visits = np.append(0, np.ones(self.customers, np.int64))
            found.append(_total(visits[:, None] + visits, 2 * self.customers))
        return found

    def _service_at_stops(self, vehicle: Vehicle) -> Ints:
        service = np.zeros(len(self.costs), np.int64) if self.service is None else self.service
        return np.append(service[vehicle.start], service[1 : self.customers + 1])

    def _totals_of_travel(self, vehicle: Vehicle) -> list[_Resource]:
        found = []
        if self.distances is not None and vehicle.max_distance is not None:
            found.append(_total(self._between_stops(self.distances, vehicle), vehicle.max_distance))
        if self.times is not None and self.windows is None and vehicle.max_duration is not None:
            travel, at_stops = self._between_stops(self.times, vehicle), self._service_at_stops(vehicle)
            found.append(_total(2 * travel + at_stops[:, None] + at_stops, 2 * vehicle.max_duration))
        return found

    def _clock(self, vehicle: Vehicle) -> _Resource | None:
        if self.times is None or self.windows is None:
            return None
        legs = self._service_at_stops(vehicle)[:, None] + self._between_stops(self.times, vehicle)
        opens, closes = self.windows[[vehicle.start, *range(1, self.customers + 1), vehicle.start]].T
        closes[-1] = closes.max() + legs.max() if vehicle.end is None else self.windows[vehicle.end, 1]
        if vehicle.max_duration is not None:
            closes[-1] = min(closes[-1], opens[0] + vehicle.max_duration)
        return _Resource(legs, opens, closes)

    def _route_bound(self) -> RouteBound:
        """Of a relaxed fleet: each arc is as cheap and quick as for any type, and one load and one clock are left."""
        costs = reduce(np.minimum, map(self._travel_costs, self.vehicles))
        totals = self.demands.sum(axis=0)
        room = np.array([totals if v.capacity is None else np.minimum(totals, v.capacity) for v in self.vehicles])
        loads, capacities = np.zeros(self.customers + 1, np.int64), np.zeros(len(room), np.int64)
        if len(totals):
            tightest = int(np.argmax(totals / np.maximum(room.max(axis=0), 1)))
            loads, capacities = self.demands[:, tightest], room[:, tightest]
        clocks = (
            self._clock(v) or min(self._totals_of_travel(v), key=_stops_allowed, default=None) for v in self.vehicles
        )
        legs = windows = None
        if (clock := reduce(_looser, clocks)) is not None:
            legs, opens, closes = clock.timing
            windows = np.column_stack((opens, np.maximum(opens, closes)))
        counts, most, _ = self._counts
        return RouteBound(
            costs,
            loads,
            capacities,
            fixed_costs=[vehicle.fixed_cost for vehicle in self.vehicles],
            counts=counts,
            legs=legs,
            windows=windows,
            prizes=self.prizes,
            fewest=self.fewest,
            most=most,
        )

    def _network(self, kind: int, neighbours: Ints) -> tuple[Network, bool]:
        """A vehicle type's graph, and whether each of its routes may be reversed."""
        vehicle, stops = self.vehicles[kind], self.customers + 1
        costs, resources = self._arc_costs(vehicle), self._resources(vehicle)
        tables = costs, *(resource.use for resource in resources)
        reversible = self.windows is None and all((table == table.T).all() for table in tables)
        possible, limits = np.isfinite(costs), []
        for use, lower, upper in resources:
            earliest, latest = _reach(use, lower, upper, possible)
            possible &= (earliest <= latest)[:-1, None] & (earliest[:-1, None] + use <= np.roll(latest[1:], 1))
            possible &= np.roll((earliest <= latest)[1:], 1)
            limits.append((lower, np.maximum(lower, upper if reversible else latest)))
        tails, heads = np.nonzero(possible)
        graph = PathGraph(
            tails,
            np.where(heads == 0, stops, heads),
            np.column_stack([resource.use[tails, heads] for resource in resources]),
            *(np.column_stack(side) for side in zip(*limits, strict=True)),
            neighbours=neighbours,
            elementary=self.elementary,
            mirror=_mirror(stops) if reversible else None,
        )
        originals = ((kind * stops + tails) * stops + heads).astype(np.int32)
        return Network(graph, (-1 if self.maximize else 1) * costs[tails, heads], originals), reversible

    @cached_property
    def _counts(self) -> tuple[list[int], int, bool]:
        """The most routes of each type and in all, and whether the fleet needs a row of its own."""
        most = self.customers if self.most is None else self.most
        counts = [most if vehicle.count is None else min(vehicle.count, most) for vehicle in self.vehicles]
        shared = len(counts) > 1 and (self.fewest > 0 or most < min(sum(counts), self.customers))
        return counts, most, shared or sum(counts) < self.fewest

    def model(self, verified: Callable[[Rules], Rules], names: list[int], **options: Any) -> Model:
        """A row for each customer and a block for each vehicle type. `names` has the number of each stop."""
        customers, (counts, most, fleet_row) = self.customers, self._counts
        if len(self.vehicles) * (customers + 1) ** 2 >= 2**31:
            raise InputError("vehicle types times nodes squared pass the limit of 2**31")
        closeness = (self.costs if self.closeness is None else self.closeness)[: customers + 1, : customers + 1]
        neighbours = nearest(closeness, self.ng)
        networks, reversible = zip(*(self._network(kind, neighbours) for kind in range(len(counts))), strict=True)
        pricer = RoutePricer(
            networks, len(counts) * (customers + 1) ** 2, customers if fleet_row else None, maximize=self.maximize
        )
        travel = self.costs[np.isfinite(self.costs)]
        priced = [travel * factor for factor in {vehicle.cost_factor for vehicle in self.vehicles}]
        early = EarlyBound(self._route_bound, self._prizes[1:], self.maximize)
        model = Model(
            [*(1 - self._optional[1:]), *[self.fewest] * fleet_row],
            [1] * customers + [most] * fleet_row,
            self.maximize,
            offset=0.0 if self.maximize else float(self._prizes.sum()),
            objective_step=objective_step(*priced, self._prizes, [vehicle.fixed_cost for vehicle in self.vehicles]),
            originals=pricer.original_count,
            row_names=lambda row: f"customer {names[row + 1]}" if row < customers else "the number of vehicles",
            hints=lambda time_limit=math.inf: early.hints(partial(self._hints, pricer, closeness), pricer, time_limit),
            integer_rules=lambda: verified(early.rules(self._rules(pricer, all(reversible)))),
            **options,
        )
        model.add_blocks(pricer, len(counts), 0 if fleet_row else self.fewest, counts, feasibility_pricing=True)
        return model

    def _rules(self, pricer: RoutePricer, reversible: bool) -> Rules:
        arcs = Arcs(pricer, _mirror(self.customers + 1) if reversible else None, partition=not self._optional.any())
        loads = None
        if self.demands.shape[1] and all(vehicle.capacity is not None for vehicle in self.vehicles):
            largest = np.max([np.atleast_1d(vehicle.capacity) for vehicle in self.vehicles], axis=0)  # type: ignore[arg-type]
            tightest = int(np.argmax(self.demands.sum(axis=0) / np.maximum(largest, 1)))
            loads = (np.ascontiguousarray(self.demands[:, tightest]), int(largest[tightest]))
        return path_rules(arcs, loads=loads, routing=self._problem)

    def _hints(self, pricer: RoutePricer, closeness: Floats, time_limit: float) -> Hints:
        # A box keeps the duals where labels are few.
        columns = max(_COLUMNS_A_TYPE, _COLUMNS // len(self.vehicles))
        method = Method(stabilizers=[TrustRegion()], columns=columns, heuristic_pricing=True, clean_up=CleanUp())
        kinds, starts, stops, in_best, _ = start_routes(
            self._problem, _START_ROUNDS_A_CUSTOMER * self.customers, time_limit / 2
        )
        if not in_best:
            return Hints(method=method)
        first = max(0, len(kinds) - in_best - self.customers)
        routes = pricer.through(kinds[first:], starts[first:] - starts[first], stops[starts[first] :])
        duals = (-1 if self.maximize else 1) * self._dual_estimate(routes, closeness)
        return Hints(duals=duals if pricer.fleet_row is None else np.append(duals, 0), columns=routes, method=method)

    def _dual_estimate(self, routes: Columns, closeness: Floats) -> Floats:
        """Each customer's share of the cost of the routes that visit it, by its distance from its neighbours and,
        where vehicles fill up, by its load; less its prize."""
        gaps = np.where(np.eye(len(closeness), dtype=np.bool_) | np.isinf(closeness), np.nan, closeness)
        remoteness = np.nan_to_num(np.sort(gaps, axis=1)[1:, :3]).mean(axis=1)
        loads = self.demands[1:].sum(axis=1) * np.nan_to_num(gaps[0, 1:])
        weights = remoteness / (remoteness.mean() or 1) + loads / (loads.mean() or 1) + 0.1
        owners, visits = np.repeat(np.arange(len(routes)), np.diff(routes.starts)), routes.rows < self.customers
        owners, rows, prizes = owners[visits], routes.rows[visits], self._prizes[1:]
        # Where a limit and not a cost keeps customers out, the prizes collected stand in for what the limit is worth.
        collected = sums_by(owners, prizes[rows], len(routes))
        spent = np.maximum((-1 if self.maximize else 1) * routes.costs + collected, collected / 2)
        rates = spent / sums_by(owners, weights[rows], len(routes))
        seen = np.bincount(rows, minlength=self.customers)
        shares = weights * np.where(seen, sums_by(rows, rates[owners], self.customers) / seen.clip(1), rates.mean())
        return np.where(self._optional[1:], np.minimum(shares - prizes, 0), shares)

    def stops(self, column: Column) -> list[int]:
        return (column.originals[:-1] % (self.customers + 1)).tolist()

    def columns(self, routes: list[tuple[int, list[int]]]) -> list[Column]:
        """A column for each route, given by its vehicle type and its stops."""
        stops, tables, columns = self.customers + 1, {}, []
        for kind, route in routes:
            if kind not in tables:
                tables[kind] = self._arc_costs(self.vehicles[kind])
            tails, heads = np.array([0, *route]), np.array([*route, 0])
            cost, rows = tables[kind][tails, heads].sum(), [*(heads[:-1] - 1), *[self.customers] * self._counts[2]]
            originals = (kind * stops + tails) * stops + heads
            columns.append(Column(-cost if self.maximize else cost, rows, originals=originals, block=kind))
        return columns

    def why_infeasible(self, names: list[int]) -> str | None:
        """A customer that no vehicle can serve in time or within its range."""
        unserved = ~self._optional
        unserved[0] = False
        for vehicle in self.vehicles:
            possible, served = np.isfinite(self._arc_costs(vehicle)), np.full(len(unserved), vehicle.count != 0)
            for use, lower, upper in self._resources(vehicle):
                earliest, latest = _reach(use, lower, upper, possible)
                served &= (earliest <= latest)[:-1]
            unserved &= ~served
        for stop in np.flatnonzero(unserved).tolist():
            limits = "its time window and the vehicles' limits" if self.windows is not None else "the vehicles' limits"
            return f"no vehicle can reach customer {names[stop]} and end its route within {limits}"
        return None


def _mirror(stops: int) -> Ints:
    return np.array([stops, *range(1, stops), 0])


def _total(use: Ints, limit: int) -> _Resource:
    return _Resource(use, np.zeros(len(use) + 1, np.int64), np.full(len(use) + 1, limit))


def _looser(one: _Resource | None, other: _Resource | None) -> _Resource | None:
    """A resource that every route keeps which keeps either of these; None is no limit."""
    if one is None or other is None:
        return None
    lower, upper = np.minimum(one.lower, other.lower), np.maximum(one.upper, other.upper)
    return _Resource(np.minimum(one.use, other.use), lower, upper)


def _stops_allowed(resource: _Resource) -> float:
    """About how many stops a route makes before it has used the resource up."""
    use, _, upper = resource
    legs = np.sort(use[1:, 1:] + np.diag(np.full(len(use) - 1, upper[-1])), axis=1)[:, : min(4, len(use) // 2)]
    return float((upper[-1] - use[0, 1:].mean()) / (legs.mean() or 1 / _MAX_UNITS))


def _reach(use: Ints, lower: Ints, upper: Ints, possible: Flags) -> tuple[Ints, Ints]:
    """For the start, each stop and the end: the least that a route has there, and the most that lets it end."""
    never = 4 * _MAX_UNITS
    steps = np.where(possible, use, 2 * never)
    earliest, latest = np.full(len(lower), never), np.full(len(lower), -never)
    earliest[0], latest[-1] = lower[0], upper[-1]
    while True:
        sooner = np.maximum(lower[1:], np.roll((earliest[:-1, None] + steps).min(axis=0), -1))
        later = np.minimum(upper[:-1], (np.roll(latest[1:], 1) - steps).max(axis=1))
        if (sooner >= earliest[1:]).all() and (later <= latest[:-1]).all():
            return earliest, latest
        earliest[1:], latest[:-1] = np.minimum(earliest[1:], sooner), np.maximum(latest[:-1], later)
