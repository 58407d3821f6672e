"""General vehicle routing: depots, open routes, limits, costs by vehicle, optional customers and forbidden arcs."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np

from cgcore.columns import Column, Columns
from cgcore.errors import InputError
from cgcore.kernels.route_search import Vehicle
from cgcore.model import Model
from cgcore.problems._routing import messages
from cgcore.problems._routing.fleet import Fleet, Units
from cgcore.problems._routing.generator import Customers, RouteLength, Seed
from cgcore.problems._routing.instance import MAX_NODES, MAX_NUMBER, ROUNDINGS, distance_table, is_within
from cgcore.problems._routing.solution import read_routes
from cgcore.problems.base import TOLERANCE, Flag, Instance, require
from cgcore.problems.vrp._solution import FleetPlan, FleetRoute
from cgcore.problems.vrp._vehicles import checked_types
from cgcore.toolkit import Floats, Ints, Source, checks, to_integers, tolerances


@dataclass(frozen=True, eq=False)
class Vrp(Instance[FleetPlan]):
    """Arrays have an entry for each node: first the `depots`, then the customers. Give `coordinates` or `distances`.

    demands:       one number for each node, or an array row with one for each of several capacities.
    vehicle_types: each a dict with any of `capacity`, `count`, `start` and `end` (depots from 0; an `end` of None is
                   no return), `fixed_cost`, `distance_cost`, `max_distance` and `max_duration`.
    travel_times:  by default the distances. A route's duration is its travel, service and waiting, from the opening
                   of its start depot.
    windows:       `(ready, due)` for each node; service starts inside it, and a route ends before its end depot's due.
    prizes:        for each node, what leaving it out costs; None if it must be served.
    forbidden:     arcs `(from, to)` that no route may use, by position from 0.
    max_length:    VRPLIB's limit on a route's distance plus its service times.
    """

    names = ("vrp",)

    demands: Floats
    vehicle_types: list[dict[str, Any]]
    _: KW_ONLY
    depots: int = 1
    coordinates: Floats | None = None
    distances: Floats | None = None
    travel_times: Floats | None = None
    windows: Floats | None = None
    service_times: Floats | None = None
    prizes: Any = None
    forbidden: Ints | None = None
    node_numbers: Ints | None = None
    max_length: float | None = None
    open_routes: Annotated[bool, Flag("no vehicle returns to a depot")] = False
    ng: Annotated[int, Flag("the size of each customer's ng-set, itself included")] = 8
    elementary: Annotated[bool, Flag("no route of the LP visits a customer twice")] = False
    rounding: Annotated[str | None, Flag("of distances (default: none); truncate keeps one decimal", ROUNDINGS)] = None

    def __post_init__(self) -> None:
        first = self.demands[0] if isinstance(self.demands, list | tuple | np.ndarray) and len(self.demands) else 0
        demands = checks.floats(
            self.demands, "demands", (None,) * (1 if np.isscalar(first) else 2), low=0, high=MAX_NUMBER
        )
        nodes = checks.integer(len(demands), "the number of nodes, depots included,", low=2, high=MAX_NODES)
        depots = checks.integer(self.depots, "depots", low=1, high=nodes - 1)
        if demands[:depots].any() or not demands.size:
            raise InputError("the depots come first, and their demands must be 0")
        if self.coordinates is None and self.distances is None:
            raise InputError("give coordinates or distances")
        self._set(
            demands=demands,
            depots=depots,
            vehicle_types=checked_types(self.vehicle_types, depots, demands.size // nodes),
            open_routes=checks.flag(self.open_routes, "open_routes"),
            ng=checks.integer(self.ng, "ng", low=1),
            elementary=checks.flag(self.elementary, "elementary"),
        )
        shapes = {"coordinates": (nodes, 2), "windows": (nodes, 2), "service_times": (nodes,)}
        for name, shape in (shapes | dict.fromkeys(("distances", "travel_times"), (nodes, nodes))).items():
            if (values := getattr(self, name)) is not None:
                low = -MAX_NUMBER if name in ("coordinates", "windows") else 0
                self._set(**{name: checks.floats(values, name, shape, low=low, high=MAX_NUMBER)})
        if self.prizes is not None:
            prizes = checks.limits(self.prizes, "prizes", nodes, math.inf)
            self._set(prizes=checks.floats(prizes, "prizes", low=0, infinite=True))
        if self.forbidden is not None:
            self._set(forbidden=checks.integers(self.forbidden, "forbidden", (None, 2), low=0, high=nodes - 1))
        if self.node_numbers is not None:
            self._set(node_numbers=checks.integers(self.node_numbers, "node_numbers", (nodes,)))
        if self.rounding is not None:
            checks.choice(self.rounding, "rounding", ROUNDINGS)
        self._check_consistency()

    def _check_consistency(self) -> None:
        if len(set(self._numbers)) < len(self.demands):
            raise InputError("node_numbers holds a number twice")
        for place in () if self.windows is None else np.flatnonzero(self.windows[:, 0] > self.windows[:, 1]):
            raise InputError(f"the time window of node {self._numbers[place]} closes before it opens")
        if self.max_length is not None:
            self._set(max_length=checks.number(self.max_length, "max_length", low=0, high=MAX_NUMBER))
            if any(kind["max_distance"] is not None for kind in self.vehicle_types):
                raise InputError("give max_length or a max_distance for vehicles, not both")
        if len(self.vehicle_types) * len(self.demands) ** 2 > MAX_NODES**2:
            raise InputError(f"vehicle types times nodes squared pass the limit of {MAX_NODES**2}")

    @property
    def _numbers(self) -> list[int]:
        return list(range(len(self.demands))) if self.node_numbers is None else self.node_numbers.tolist()

    @cached_property
    def costs(self) -> Floats:
        """The distance from each node to each other, after rounding."""
        return distance_table(self.coordinates, self.distances, self.rounding or "none")

    @property
    def _loads(self) -> Floats:
        return self.demands.reshape(len(self.demands), -1)

    @property
    def _service(self) -> Floats:
        return np.zeros(len(self.demands)) if self.service_times is None else self.service_times

    @property
    def _travel(self) -> Floats:
        return self.costs if self.travel_times is None else self.travel_times

    @property
    def _prizes(self) -> Floats:
        return np.full(len(self.demands), math.inf) if self.prizes is None else self.prizes

    def _end(self, kind: dict[str, Any]) -> int | None:
        return None if self.open_routes else kind["end"]

    def notes(self) -> list[str]:
        return [messages.rounding_note(self.rounding or "none")]

    def _cautions(self) -> list[str]:
        return messages.rounding_cautions(self.coordinates, self.distances, self.costs, self.rounding or "none")

    @cached_property
    def _order(self) -> Ints:
        """The nodes as a `Fleet` has them: a depot, the customers, the other depots."""
        return np.concatenate(([0], np.arange(self.depots, len(self.demands)), np.arange(1, self.depots)))

    @cached_property
    def _fleet(self) -> Fleet:
        kinds, order, stops = self.vehicle_types, self._order, len(self.demands) - self.depots + 1
        pairs, place_of = np.ix_(order, order), np.argsort(order).tolist()

        def stated(name: str) -> list[float]:
            return [kind[name] for kind in kinds if kind[name] is not None]

        _, (loads, *capacities) = to_integers(
            "the demands and capacities", self._loads[order[:stops]], *stated("capacity")
        )
        service, windows = self._service[order], None if self.windows is None else self.windows[order]
        lengths = times = None
        length_units = Units(self.costs, service, stated("max_distance"), [self.max_length or 0])
        if self.max_length is not None or stated("max_distance"):
            at_stops = length_units.down(service) * (order >= self.depots) * (self.max_length is not None)
            # Halves make a route and its reverse alike, but an open route has no arc out of its last stop.
            is_open = any(self._end(kind) is None for kind in kinds)
            lengths = 2 * length_units.down(self.costs[pairs]) + at_stops + (at_stops if is_open else at_stops[:, None])
        time_units = Units(self._travel, service, stated("max_duration"), [] if windows is None else windows)
        if windows is not None or stated("max_duration"):
            times = time_units.down(self._travel[pairs])
        vehicles = []
        for kind in kinds:
            end, length = (
                self._end(kind),
                length_units.limit(kind["max_distance"] if self.max_length is None else self.max_length),
            )
            vehicle = Vehicle(
                capacity=None if kind["capacity"] is None else np.atleast_1d(capacities.pop(0)).tolist(),
                count=kind["count"],
                start=place_of[kind["start"]],
                end=None if end is None else place_of[end],
                fixed_cost=kind["fixed_cost"],
                cost_factor=kind["distance_cost"],
                max_distance=None if length is None else 2 * length,
                max_duration=time_units.limit(kind["max_duration"]),
            )
            vehicles.append(vehicle)
        costs = self.costs.copy()
        costs[tuple(np.reshape([] if self.forbidden is None else self.forbidden, (-1, 2)).astype(np.int64).T)] = (
            math.inf
        )
        return Fleet(
            *(costs[pairs], loads, vehicles, lengths, times, None if times is None else time_units.down(service)),
            windows=None
            if windows is None
            else np.column_stack((time_units.down(windows[:, 0]), time_units.up(windows[:, 1]))),
            prizes=None if self.prizes is None else self.prizes[order[:stops]],
            ng=self.ng,
            elementary=self.elementary,
        )

    def model(self) -> Model:
        """A row for each customer and a block for each vehicle type."""
        names = [self._numbers[node] for node in self._order]
        return self._fleet.model(self._verified, names, why_infeasible=lambda: self._why_infeasible(names))

    def _why_infeasible(self, names: list[int]) -> str | None:
        needed = self.depots + np.flatnonzero(np.isinf(self._prizes[self.depots :]))
        for at, loads in enumerate(self._loads.T):
            fleet = [
                (
                    math.inf if kind["capacity"] is None else np.atleast_1d(kind["capacity"])[at],
                    len(needed) if kind["count"] is None else kind["count"],
                )
                for kind in self.vehicle_types
            ]
            if cause := messages.too_much_demand(
                loads[needed], [self._numbers[node] for node in needed], fleet, len(needed)
            ):
                return cause
        return self._fleet.why_infeasible(names)

    def _route(self, vehicle_type: int, places: list[int], amount: float) -> FleetRoute:
        kind, numbers = self.vehicle_types[vehicle_type - 1], self._numbers
        end = self._end(kind)
        walk = [kind["start"], *places, *([] if end is None else [end])]
        legs = (self._service[walk[:-1]] + self._travel[walk[:-1], walk[1:]]).tolist()
        opens = (
            [0.0] * len(walk) if self.windows is None else self.windows[[*walk[: len(places) + 1], walk[0]], 0].tolist()
        )
        times = opens[:1]
        for leg, ready in zip(legs, opens[1:], strict=False):
            times.append(max(times[-1] + leg, ready))
        times += [times[-1] + float(self._service[walk[-1]])] * (end is None)
        distance, loads = float(self.costs[walk[:-1], walk[1:]].sum()), self._loads[places].sum(axis=0).tolist()
        return FleetRoute(
            stops=[numbers[place] for place in places],
            amount=amount,
            vehicle_type=vehicle_type,
            cost=kind["fixed_cost"] + kind["distance_cost"] * distance,
            load=loads[0],
            times=None if self.windows is None else times[1:],
            start=numbers[kind["start"]],
            end=None if end is None else numbers[end],
            loads=loads,
            distance=distance,
            duration=distance
            if self.travel_times is self.service_times is self.windows is None
            else times[-1] - times[0],
        )

    def _plan(self, listed: list[tuple[int, list[int], float]]) -> FleetPlan:
        routes, visits = [self._route(*route) for route in listed], np.zeros(len(self.demands))
        for _, places, amount in listed:
            np.add.at(visits, places, amount)
        visits[: self.depots] = 1
        missing = np.flatnonzero(np.isfinite(self._prizes) & (visits < 1 - TOLERANCE))
        cost = sum(route.amount * route.cost for route in routes) + float(self._prizes[missing] @ (1 - visits[missing]))
        routes.sort(key=lambda route: (route.vehicle_type, -route.amount, route.stops))
        return FleetPlan(cost, routes, self._numbers, [self._numbers[place] for place in missing])

    def _solution(self, columns: Columns, values: Floats) -> FleetPlan:
        amounts = tolerances.snapped(values).tolist()
        used = [(column, amount) for column, amount in zip(columns, amounts, strict=True) if amount]
        return self._plan(
            [((c.block or 0) + 1, self._order[self._fleet.stops(c)].tolist(), amount) for c, amount in used]
        )

    def _places(self, route: FleetRoute, name: str) -> list[int]:
        place_of = {number: place for place, number in enumerate(self._numbers) if place >= self.depots}
        require(route.stops and all(stop in place_of for stop in route.stops), f"{name} must visit customers only")
        require(1 <= route.vehicle_type <= len(self.vehicle_types), f"{name} has an unknown vehicle type")
        return [place_of[stop] for stop in route.stops]

    def _columns(self, solution: FleetPlan) -> list[Column]:
        routes = [(r.vehicle_type - 1, self._places(r, "a route")) for r in solution.routes if r.amount]
        return self._fleet.columns([(kind, [place - self.depots + 1 for place in places]) for kind, places in routes])

    def _read_solution(self, source: Source) -> FleetPlan:
        listed = read_routes(source, [kind["count"] for kind in self.vehicle_types], len(self.demands))
        routes = [
            FleetRoute([self._numbers[place] for place in places], amount, kind) for kind, places, amount in listed
        ]
        return FleetPlan(math.nan, routes, self._numbers)

    def check(self, solution: FleetPlan, *, integer: bool = False) -> float:
        listed, visits, used = [], np.zeros(len(self.demands)), np.zeros(len(self.vehicle_types))
        for number, route in enumerate(solution.routes, 1):
            places = self._places(route, name := f"route {number}")
            require(route.amount >= 0, f"{name} has a negative amount")
            require(not integer or route.amount in (0, 1), f"{name} is driven in part")
            self._check_limits(self._route(route.vehicle_type, places, route.amount), places, name)
            listed.append((route.vehicle_type, places, route.amount))
            np.add.at(visits, places, route.amount)
            used[route.vehicle_type - 1] += route.amount
        for place in range(self.depots, len(visits)):
            require(visits[place] <= 1 + TOLERANCE, f"customer {self._numbers[place]} is visited more than once")
            require(
                visits[place] >= 1 - TOLERANCE or self._prizes[place] < math.inf,
                f"customer {self._numbers[place]} is left out",
            )
        for number, (kind, count) in enumerate(zip(self.vehicle_types, used, strict=True), 1):
            require(kind["count"] is None or count <= kind["count"] + TOLERANCE, f"too many vehicles of type {number}")
        return self._plan(listed).cost

    def _check_limits(self, route: FleetRoute, places: list[int], name: str) -> None:
        kind, stops = self.vehicle_types[route.vehicle_type - 1], len(places)
        walk = [kind["start"], *places, *([] if self._end(kind) is None else [kind["end"]])]
        if self.forbidden is not None:
            arcs = self.forbidden @ (len(self.demands), 1)
            require(
                not np.isin(np.array(walk[:-1]) * len(self.demands) + walk[1:], arcs).any(),
                f"{name} uses a forbidden arc",
            )
        if kind["capacity"] is not None:
            require(
                (route.loads <= np.array(kind["capacity"]) * (1 + tolerances.ROUNDING)).all(),
                f"{name} is over its capacity",
            )
        require(is_within(route.distance, kind["max_distance"], stops), f"{name} is too long")
        require(is_within(route.distance + self._service[places].sum(), self.max_length, stops), f"{name} is too long")
        require(is_within(route.duration, kind["max_duration"], stops), f"{name} takes too long")
        if self.windows is not None and route.times is not None:
            for place, time in zip(walk[1:], route.times, strict=False):
                require(
                    is_within(time, self.windows[place, 1], stops), f"{name} is late at node {self._numbers[place]}"
                )

    @classmethod
    def generate(
        cls,
        *,
        customers: Customers = 40,
        depots: Annotated[int, Flag("how many depots")] = 2,
        route_length: RouteLength = 8,
        optional: Annotated[float, Flag("the share of the customers that may be left out")] = 0.2,
        seed: Seed = 0,
    ) -> Self:
        """Nodes in a square of side 100, demands from 1 to 30, and at each depot vans with a limit on duration."""
        random = np.random.default_rng(checks.integer(seed, "seed", low=0))
        depots = checks.integer(depots, "depots", low=1, high=100)
        nodes = depots + checks.integer(customers, "customers", low=1, high=MAX_NODES - depots)
        stops = checks.number(route_length, "route_length", low=1, high=MAX_NODES)
        is_customer = np.arange(nodes) >= depots
        prizes = np.where(random.random(nodes) < checks.number(optional, "optional", low=0, high=1), 25, math.inf)
        van = {"capacity": max(30, round(16 * stops)), "fixed_cost": 20, "max_duration": round(260 + 5 * stops)}
        return cls(
            (random.integers(1, 31, nodes) * is_customer).astype(np.float64),
            [van | {"start": depot} for depot in range(depots)],
            depots=depots,
            coordinates=np.where(
                is_customer[:, None], random.integers(0, 101, (nodes, 2)), random.integers(20, 81, (nodes, 2))
            ),
            service_times=np.where(is_customer, 10.0, 0.0),
            prizes=prizes,
            rounding="nearest",
        )
