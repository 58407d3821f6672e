"""What vehicle routing with and without time windows share: the data, the model and the solution's check."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np

from cgcore.blocks.paths import Arcs, RoutePricer, RouteSearch, path_rules
from cgcore.columns import Column, Columns
from cgcore.errors import InputError
from cgcore.integer import Rules
from cgcore.kernels.route_search import Vehicle
from cgcore.model import Model
from cgcore.problems._routing import messages
from cgcore.problems._routing.early_bound import EarlyBound, route_bound
from cgcore.problems._routing.fleet import Fleet, Units
from cgcore.problems._routing.graphs import Timing, in_parts, nearest, route_pricer, whole_loads
from cgcore.problems._routing.hints import hints
from cgcore.problems._routing.large_pricer import LargePricer
from cgcore.problems._routing.solution import Route, Routes, read_routes
from cgcore.problems.base import TOLERANCE, Flag, Instance, require
from cgcore.toolkit import MAX_PLACES, Floats, Ints, Source, checks, objective_step, tolerances

MAX_NODES = 4000
MAX_TYPES = 1000
MAX_NUMBER = 1e12
ROUNDINGS = ("nearest", "truncate", "up", "down", "none")
# Keeps a distance such as 0.3, computed as 0.29999999999999993, from being truncated to 0.2.
_GUARD = 1e-9
# The finest unit of very large limits, as a share of them.
_FINEST_SHARE = 2e-13
_ENOUGH_NG = 8  # as many as the early bound can remember


class VehicleType(NamedTuple):
    capacity: float
    fixed_cost: float = 0.0
    limit: int | None = None


def rounded(distances: Floats, rounding: str) -> Floats:
    if rounding == "truncate":
        return np.floor(10 * distances + _GUARD) / 10
    if rounding == "up":
        return np.ceil(distances - _GUARD) + 0.0
    return distances if rounding == "none" else np.floor(distances + _GUARD + (0.5 if rounding == "nearest" else 0))


def distance_table(coordinates: Floats | None, distances: Floats | None, rounding: str) -> Floats:
    """The distances if given, or else those between the coordinates, rounded; read-only."""
    if distances is None:
        x, y = np.array(np.transpose(coordinates))  # type: ignore[arg-type]
        table = np.empty((len(x), len(x)))
        for rows, xs, ys in zip(*map(in_parts, (table, x, y)), strict=True):
            rows[:] = rounded(np.sqrt((xs[:, None] - x) ** 2 + (ys[:, None] - y) ** 2), rounding)
    else:
        table = rounded(distances, rounding).copy()
    np.fill_diagonal(table, 0)
    table.flags.writeable = False
    return table


def _cost_step(costs: Floats, fixed_costs: Floats) -> float | None:
    """A few rows mostly settle it, and for the rest it is enough to see that they are multiples."""
    first, *rest = in_parts(costs)
    if (step := objective_step(first, fixed_costs)) is None:
        return None
    if step in (1, 0.1) and all((np.rint(rows / step) / (1 / step) == rows).all() for rows in rest):
        return step
    return objective_step(costs, fixed_costs)


def is_within(total: float, limit: float | None, stops: int) -> bool:
    """Whether a route's total keeps a limit. Each leg may have been rounded to the model's finest unit."""
    return limit is None or total <= limit + 2 * (stops + 2) * max(10.0**-MAX_PLACES, _FINEST_SHARE * abs(limit))


def _optional_count(value: Any, name: str) -> int | None:
    return None if value is None else checks.integer(value, name, low=0, high=10**9)


def _checked_types(types: Any) -> list[dict[str, Any]]:
    if not isinstance(types, list | tuple) or not 0 < len(types) <= MAX_TYPES:
        raise InputError(f"vehicle_types must be a list of 1 to {MAX_TYPES} types")
    for kind in types:
        if not isinstance(kind, dict) or not {"capacity"} <= kind.keys() <= {"capacity", "fixed_cost", "count"}:
            raise InputError("a vehicle type is an object with the key capacity, and perhaps fixed_cost and count")
    return [
        {
            "capacity": checks.number(kind["capacity"], "a vehicle type's capacity", low=0, high=MAX_NUMBER),
            "fixed_cost": checks.number(kind.get("fixed_cost", 0), "fixed_cost", low=0, high=MAX_NUMBER),
            "count": _optional_count(kind.get("count"), "a vehicle type's count"),
        }
        for kind in types
    ]


@dataclass(frozen=True, eq=False)
class Routing(Instance[Routes]):
    """Every array has an entry for the depot, which comes first, and then one for each customer."""

    # How distances between coordinates are rounded unless `rounding` says otherwise.
    _custom: ClassVar[str]
    _per_node: ClassVar[tuple[str, ...]] = ("demands", "coordinates", "node_numbers", "service_times")
    _per_pair: ClassVar[tuple[str, ...]] = ("distances",)

    demands: Floats
    capacity: float | None = None
    _: KW_ONLY
    coordinates: Floats | None = None
    distances: Floats | None = None
    node_numbers: Ints | None = None
    vehicle_types: list[dict[str, Any]] | None = None
    max_vehicles: int | None = None
    vehicles: Annotated[int | None, Flag("use exactly this many routes")] = None
    ng: Annotated[int, Flag("the size of each customer's ng-set, itself included")] = 8
    elementary: Annotated[bool, Flag("no route visits a customer twice")] = False
    rounding: Annotated[str | None, Flag("of distances; truncate keeps one decimal", ROUNDINGS)] = None
    service_times: Floats | None = None
    max_length: Annotated[float | None, Flag("the limit on a route's length plus its service times")] = None

    def __post_init__(self) -> None:
        demands = checks.floats(self.demands, "demands", low=0, high=MAX_NUMBER)
        nodes = checks.integer(len(demands), "the number of nodes, depot included,", low=2, high=MAX_NODES)
        if demands[0]:
            raise InputError("the depot comes first, and its demand must be 0")
        if (self.capacity is None) == (self.vehicle_types is None):
            raise InputError("give either capacity or vehicle_types")
        if self.coordinates is None and self.distances is None:
            raise InputError("give coordinates or distances")
        self._set(
            demands=demands,
            max_vehicles=_optional_count(self.max_vehicles, "max_vehicles"),
            vehicles=_optional_count(self.vehicles, "vehicles"),
            ng=checks.integer(self.ng, "ng", low=1),
            elementary=checks.flag(self.elementary, "elementary"),
        )
        self._check_optional("coordinates", (nodes, 2), -MAX_NUMBER)
        self._check_optional("distances", (nodes, nodes))
        self._check_optional("service_times", (nodes,))
        if self.max_length is not None:
            self._set(max_length=checks.number(self.max_length, "max_length", low=0, high=MAX_NUMBER))
        if self.rounding is not None:
            checks.choice(self.rounding, "rounding", ROUNDINGS)
        if self.node_numbers is not None:
            self._set(node_numbers=checks.integers(self.node_numbers, "node_numbers", (nodes,)))
            if len(np.unique(self.node_numbers)) < nodes:
                raise InputError("node_numbers holds a number twice")
        if self.capacity is not None:
            self._set(capacity=checks.number(self.capacity, "capacity", low=0, high=MAX_NUMBER))
        else:
            self._set(vehicle_types=_checked_types(self.vehicle_types))
        if len(self._fleet) * nodes**2 > MAX_NODES**2:
            raise InputError(f"vehicle types times nodes squared pass the limit of {MAX_NODES**2}")
        whole_loads(demands, [kind.capacity for kind in self._fleet])

    def _check_optional(self, name: str, shape: tuple[int, ...], low: float = 0) -> None:
        if (values := getattr(self, name)) is not None:
            self._set(**{name: checks.floats(values, name, shape, low=low, high=MAX_NUMBER)})

    @property
    def _fleet(self) -> list[VehicleType]:
        if self.capacity is not None:
            return [VehicleType(self.capacity)]
        return [VehicleType(kind["capacity"], kind["fixed_cost"], kind["count"]) for kind in self.vehicle_types or ()]

    @property
    def _route_limits(self) -> tuple[int, int]:
        """The fewest and the most routes; each visits a customer, so there are never more than customers."""
        if self.vehicles is not None:
            return self.vehicles, self.vehicles
        customers = len(self.demands) - 1
        return 0, customers if self.max_vehicles is None else min(self.max_vehicles, customers)

    @property
    def _numbers(self) -> list[int]:
        return list(range(len(self.demands))) if self.node_numbers is None else self.node_numbers.tolist()

    @cached_property
    def costs(self) -> Floats:
        """The distance from each node to each other, after rounding."""
        return distance_table(self.coordinates, self.distances, self._rounding)

    @cached_property
    def _ng_sets(self) -> Ints:
        return nearest(self.costs, self.ng)

    @property
    def _rounding(self) -> str:
        return self.rounding or (self._custom if self.distances is None else "none")

    @property
    def _service(self) -> Floats:
        return np.zeros(len(self.demands)) if self.service_times is None else self.service_times

    def notes(self) -> list[str]:
        return [messages.rounding_note(self._rounding)]

    def _cautions(self) -> list[str]:
        return messages.rounding_cautions(self.coordinates, self.distances, self.costs, self._rounding)

    def first_customers(self, customers: int) -> Self:
        """The instance with only its first so many customers."""
        end = 1 + checks.integer(customers, "customers", low=1, high=len(self.demands) - 1)
        cuts = dict.fromkeys(self._per_node, np.s_[:end]) | dict.fromkeys(self._per_pair, np.s_[:end, :end])
        kept = {name: getattr(self, name)[cut] for name, cut in cuts.items() if getattr(self, name) is not None}
        return dataclasses.replace(self, **kept)

    def _timing(self) -> Timing | None:
        return None

    def _schedule(self, places: list[int]) -> list[float] | None:
        """When service starts at each of these stops, and when the vehicle is back."""
        return None

    def _check_schedule(self, places: list[int], name: str) -> None:
        pass

    def _as_fleet(self) -> Fleet:
        """In the general form, which has a limit on length."""
        fleet, timing, (fewest, most) = self._fleet, self._timing(), self._route_limits
        loads, capacities = whole_loads(self.demands, [kind.capacity for kind in fleet])
        lengths = limit = None
        if self.max_length is not None:
            units = Units(self.costs, self._service, [self.max_length])
            service = np.append(0, units.down(self._service[1:]))
            lengths, limit = 2 * units.down(self.costs) + service[:, None] + service, 2 * int(units.up(self.max_length))
        vehicles = [
            Vehicle(capacity, kind.limit, fixed_cost=kind.fixed_cost, max_distance=limit)
            for kind, capacity in zip(fleet, capacities.tolist(), strict=True)
        ]
        times, windows = (None, None) if timing is None else (timing.legs, np.column_stack(timing[1:]))
        memory: dict[str, Any] = {"ng": self.ng, "elementary": self.elementary}
        return Fleet(self.costs, loads[:, None], vehicles, lengths, times, None, windows, None, fewest, most, **memory)

    def _why_infeasible(self) -> str | None:
        numbers, (fewest, most) = self._numbers, self._route_limits
        if fewest >= len(numbers):
            return f"{fewest} routes need as many customers, and there are {len(numbers) - 1}"
        fleet = [(kind.capacity, most if kind.limit is None else kind.limit) for kind in self._fleet]
        if fewest > (vehicles := sum(count for _, count in fleet)):
            return f"{fewest} routes are asked for, but the fleet has {vehicles} vehicles"
        return messages.too_much_demand(self.demands[1:], numbers[1:], fleet, most) or self._as_fleet().why_infeasible(
            numbers
        )

    def model(self) -> Model:
        """A row a customer and a block a vehicle type. Original `(type * nodes + tail) * nodes + head` is an arc."""
        if self.max_length is not None:
            return self._as_fleet().model(self._verified, self._numbers, why_infeasible=self._why_infeasible)
        fleet, numbers, customers, timing = self._fleet, self._numbers, len(self.demands) - 1, self._timing()
        fewest, most = self._route_limits
        limits = [most if kind.limit is None else min(kind.limit, most) for kind in fleet]
        # The count bounds of blocks cannot say that several types share a limit, or that a limit is too low.
        fleet_row = sum(limits) < fewest or (len(fleet) > 1 and (fewest > 0 or most < min(sum(limits), customers)))
        fixed_costs = np.array([kind.fixed_cost for kind in fleet])
        loads, capacities = whole_loads(self.demands, [kind.capacity for kind in fleet])
        search = RouteSearch(self.costs, loads, capacities, fixed_costs, np.array(limits), fewest, most, timing)
        # Smaller ng-sets would weaken the bound of integer solves.
        ng_sets = self._ng_sets if self.ng >= _ENOUGH_NG else None
        early = EarlyBound(partial(route_bound, search, ng_sets), np.zeros(customers))
        build = partial(
            route_pricer, self.costs, loads, capacities, fixed_costs, timing, self._ng_sets, self.elementary, fleet_row
        )
        pricer = LargePricer(build, search, fleet_row) if early.is_large else build()
        model = Model(
            [1] * customers + [fewest] * fleet_row,
            [1] * customers + [most] * fleet_row,
            objective_step=_cost_step(self.costs, fixed_costs),
            originals=pricer.original_count,
            row_names=lambda row: f"customer {numbers[row + 1]}" if row < customers else "the number of vehicles",
            why_infeasible=self._why_infeasible,
            hints=lambda time_limit=math.inf: early.hints(partial(hints, pricer, search), pricer, time_limit),
            integer_rules=lambda: early.rules(self._integer_rules(pricer, search)),
        )
        cheapest = fixed_costs + self.costs[0, 1:].min() + self.costs[1:, 0].min()
        model.add_blocks(pricer, len(fleet), 0 if fleet_row else fewest, limits, cheapest, feasibility_pricing=True)
        return model

    def _integer_rules(self, pricer: RoutePricer, search: RouteSearch) -> Rules:
        nodes = len(self.demands)
        reversible = search.timing is None and (self.costs == self.costs.T).all()
        arcs = Arcs(pricer, np.array([nodes, *range(1, nodes), 0]) if reversible else None, partition=True)
        return self._verified(path_rules(arcs, routing=search))

    def _route_cost(self, places: list[int], kind: VehicleType) -> float:
        return kind.fixed_cost + float(self.costs[[0, *places], [*places, 0]].sum())

    def _solution(self, columns: Columns, values: Floats) -> Routes:
        fleet, numbers, routes = self._fleet, self._numbers, []
        for column, value in zip(columns, tolerances.snapped(values).tolist(), strict=True):
            if column.block is not None and value > 1e-9:
                places = (column.originals[:-1] % len(numbers)).tolist()
                route = Route(
                    stops=[numbers[place] for place in places],
                    amount=value,
                    vehicle_type=column.block + 1,
                    cost=self._route_cost(places, fleet[column.block]),
                    load=float(self.demands[places].sum()),
                    times=self._schedule(places),
                )
                routes.append(route)
        routes.sort(key=lambda route: (route.vehicle_type, -route.amount, route.stops))
        return Routes(sum(route.amount * route.cost for route in routes), routes, numbers)

    def _columns(self, solution: Routes) -> list[Column]:
        place_of = {number: place for place, number in enumerate(self._numbers)}
        routes = [(r.vehicle_type - 1, [place_of[stop] for stop in r.stops]) for r in solution.routes if r.amount]
        return self._as_fleet().columns(routes)

    def _read_solution(self, source: Source) -> Routes:
        numbers, listed = self._numbers, read_routes(source, [kind.limit for kind in self._fleet], len(self.demands))
        routes = [Route([numbers[place] for place in places], amount, kind) for kind, places, amount in listed]
        return Routes(math.nan, routes, numbers)

    def check(self, solution: Routes, *, integer: bool = False) -> float:
        fleet, numbers = self._fleet, self._numbers
        place_of = {number: place for place, number in enumerate(numbers) if place}
        near = None if self.elementary else [set(line) for line in (self._ng_sets + 1).tolist()]
        visits, used, total = np.zeros(len(numbers)), np.zeros(len(fleet)), 0.0
        for number, route in enumerate(solution.routes, 1):
            name = f"route {number}"
            require(route.stops and all(stop in place_of for stop in route.stops), f"{name} must visit customers only")
            require(1 <= route.vehicle_type <= len(fleet), f"{name} has an unknown vehicle type")
            require(route.amount >= 0, f"{name} has a negative amount")
            require(not integer or route.amount in (0, 1), f"{name} is driven in part")
            places, kind = [place_of[stop] for stop in route.stops], fleet[route.vehicle_type - 1]
            memory: set[int] = set()
            for place in places:
                require(place not in memory, f"{name} returns to customer {numbers[place]}")
                memory = (memory if near is None else memory & near[place - 1]) | {place}
            require(self.demands[places].sum() <= kind.capacity * (1 + 1e-14), f"{name} is over its capacity")
            length = self.costs[[0, *places], [*places, 0]].sum() + self._service[places].sum()
            require(is_within(length, self.max_length, len(places)), f"{name} is too long")
            self._check_schedule(places, name)
            np.add.at(visits, places, route.amount)
            used[route.vehicle_type - 1] += route.amount
            total += route.amount * self._route_cost(places, kind)
        for place in np.flatnonzero(np.abs(visits[1:] - 1) > TOLERANCE).tolist():
            require(False, f"customer {numbers[place + 1]} is not visited exactly once")
        for number, (kind, count) in enumerate(zip(fleet, used, strict=True), 1):
            require(kind.limit is None or count <= kind.limit + TOLERANCE, f"too many vehicles of type {number}")
        fewest, most = self._route_limits
        slack = TOLERANCE * max(most, 1)
        require(fewest - slack <= used.sum() <= most + slack, f"the number of routes, {used.sum():g}, is not allowed")
        return total
