"""Checks a routing problem, and puts it in the form that the route search reads."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cgcore._support import checks
from cgcore._support.arrays import Floats, Ints, middle
from cgcore.errors import InputError
from cgcore.kernels._route_search import nearest_customers

Route = tuple[int, Sequence[int]]

_MAX_COST = 1e100
_MAX_TOTAL = 2**62  # sums of loads and of distances stay within an int64
_NEVER = 2**60  # later than any window, and safe to add times to
_NEAR = 80  # enough to reach several routes from each customer
_CLOSE = 8  # the arcs to so many neighbours are typical of good routes
_GUIDE = 0.2  # where travel is free, a typical arc steers the search as this share of a typical prize
_FIRST_PRICE = 4.0  # in typical arcs, of exceeding a limit by what a typical customer adds


@dataclass(frozen=True)
class Vehicle:
    """A type of vehicle. None is no limit; for `end`, it is no return. A route costs `fixed_cost` and `cost_factor`
    times its arcs' costs. Its duration runs from the opening of `start` to the arrival at `end`.
    """

    capacity: int | Sequence[int] | None = None
    count: int | None = None
    start: int = 0
    end: int | None = 0
    fixed_cost: float = 0.0
    cost_factor: float = 1.0
    max_distance: int | None = None
    max_duration: int | None = None


class Kind(NamedTuple):
    """The kernel's struct of the same name."""

    start: int
    end: int
    count: int  # type: ignore[assignment]
    fixed_cost: float
    factor: float
    guide: float
    capacity: int
    max_distance: int
    deadline: int


class RouteData:
    """The arguments of `RoutingProblem`, checked, and what the search derives from them.

    Routes that do not return end at an added last node, which is reached for free.
    """

    def __init__(
        self,
        costs: ArrayLike,
        demands: ArrayLike,
        vehicles: Sequence[Vehicle],
        distances: ArrayLike | None,
        legs: ArrayLike | None,
        windows: ArrayLike | None,
        service: ArrayLike | None,
        prizes: ArrayLike | None,
        two_way: bool,
        fewest: int,
        most: int | None,
    ) -> None:
        if not isinstance(vehicles, Sequence) or not vehicles or not all(isinstance(v, Vehicle) for v in vehicles):
            raise InputError("vehicles must be a list of one or more Vehicle")
        self.two_way = checks.flag(two_way, "two_way")
        self._read_loads(demands, vehicles)
        self.customers = len(self.demands) - 1
        self.last_stop = self.customers * (1 + self.two_way)
        self.fewest = checks.integer(fewest, "fewest", low=0, high=2**30)
        self.most = self.customers if most is None else min(checks.integer(most, "most", low=0), self.customers)
        self.prizes = np.full(self.customers + 1, np.inf)
        if prizes is not None:
            self.prizes = checks.floats(prizes, "prizes", self.prizes.shape, low=0, infinite=True)
            if self.prizes.max(where=self.prizes < np.inf, initial=0) > _MAX_COST:
                raise InputError("prizes must be at most 1e100, or infinite for a customer that must be served")
        self._open = any(vehicle.end is None for vehicle in vehicles)
        self._read_arcs(costs, distances)
        self._read_times(legs, windows, service)
        self.kinds = [self._kind(number, vehicle) for number, vehicle in enumerate(vehicles)]
        self._find_neighbours()
        self._choose_scales()

    def _read_loads(self, demands: Any, vehicles: Sequence[Vehicle]) -> None:
        several = isinstance(demands, Sequence | np.ndarray) and np.ndim(np.asarray(demands, object)) == 2
        loads = checks.integers(demands, "demands", (None, None) if several else (None,), low=0)
        if len(loads) < 2 or not loads.size:
            raise InputError("demands must have an entry for the depot 0 and for each of one or more customers")
        self.demands = loads.reshape(len(loads), -1)
        if self.demands[0].any():
            raise InputError("the depot 0 must have no demand")
        if self.demands.sum(axis=0, dtype=float).max() > _MAX_TOTAL:
            raise InputError("the demands must sum to at most 2**62")
        self.capacities = np.full((len(vehicles), self.demands.shape[1]), _MAX_TOTAL)
        for number, vehicle in enumerate(vehicles):
            if (given := vehicle.capacity) is not None:
                listed = given if isinstance(given, Sequence | np.ndarray) else [given]
                self.capacities[number] = checks.integers(listed, "capacity", self.demands.shape[1:], low=0)

    def _padded(self, matrix: NDArray[Any]) -> NDArray[Any]:
        return np.pad(matrix, (0, 1)) if self._open else matrix

    def _read_arcs(self, costs: ArrayLike, distances: ArrayLike | None) -> None:
        costs = checks.floats(costs, "costs", (None, None), low=-_MAX_COST, infinite=True)
        self.nodes = len(costs)
        if costs.shape[1] != self.nodes or self.nodes <= self.last_stop:
            raise InputError(f"costs must be square, with {self.last_stop + 1} rows or more")
        self.distances: Ints | None = None
        if distances is not None:
            longest = _MAX_TOTAL // (self.customers + 3)
            self.distances = self._padded(checks.integers(distances, "distances", costs.shape, low=0, high=longest))
        self.costs: Floats = self._padded(costs)

    def _read_times(self, legs: ArrayLike | None, windows: ArrayLike | None, service: ArrayLike | None) -> None:
        self.legs: Ints | None = None
        self.ready, self.due = np.zeros(len(self.costs), np.int64), np.full(len(self.costs), _NEVER)
        if legs is None:
            if windows is not None or service is not None:
                raise InputError("windows and service need times")
            return
        self.legs = self._padded(checks.integers(legs, "times", (self.nodes, self.nodes), low=0))
        if service is not None:
            stays = np.zeros((len(self.costs), 1), np.int64)
            stays[: self.nodes, 0] = checks.integers(service, "service", (self.nodes,), low=0)
            self.legs = self.legs + stays
        if windows is not None:
            self.ready[: self.nodes], self.due[: self.nodes] = checks.integers(windows, "windows", (self.nodes, 2)).T
            if (empty := self.ready > self.due).any():
                raise InputError(f"the window of node {empty.argmax()} ends before it starts")

    def _depot(self, node: int, name: str) -> int:
        node = checks.integer(node, name, low=0, high=self.nodes - 1)
        if 0 < node <= self.last_stop:
            raise InputError(f"a vehicle's {name} is {node}, which is a customer; depots are 0 and the last nodes")
        return node

    def _kind(self, number: int, vehicle: Vehicle) -> Kind:
        start = self._depot(vehicle.start, "start")
        end = self.nodes if vehicle.end is None else self._depot(vehicle.end, "end")
        count = self.most if vehicle.count is None else min(self.most, checks.integer(vehicle.count, "count", low=0))
        max_distance, deadline = _MAX_TOTAL, int(self.due[end])
        if vehicle.max_distance is not None:
            if self.distances is None:
                raise InputError("max_distance needs distances")
            max_distance = checks.integer(vehicle.max_distance, "max_distance", low=0)
        if vehicle.max_duration is not None:
            if self.legs is None:
                raise InputError("max_duration needs times")
            duration = checks.integer(vehicle.max_duration, "max_duration", low=0)
            deadline = min(deadline, int(self.ready[start]) + duration)
        fixed_cost = checks.number(vehicle.fixed_cost, "fixed_cost")
        factor = checks.number(vehicle.cost_factor, "cost_factor", low=0)
        return Kind(
            start, end, count, fixed_cost, factor, factor, int(self.capacities[number, 0]), max_distance, deadline
        )

    def _find_neighbours(self) -> None:
        allowed = self.costs < np.inf
        if self.distances is not None and not self.costs.any(where=allowed):
            # Without costs, only the distances tell near from far.
            self.costs = np.where(allowed, self.distances, np.inf)
            self.kinds = [kind._replace(factor=0.0) for kind in self.kinds]
        self._longest = float(max(self.costs.max(where=allowed, initial=0), -self.costs.min()))
        if self._longest > _MAX_COST:
            raise InputError("costs must be at most 1e100, or infinite to forbid an arc")
        self._forbids = not allowed.all()
        symmetric = bool((self.costs == self.costs.T).all())
        self.costs_into = self.costs if symmetric else np.ascontiguousarray(self.costs.T)
        stops = np.s_[1 : self.last_stop + 1]
        if self.two_way:
            turned = (np.arange(self.last_stop) ^ 1) + 1
            symmetric = np.array_equal(self.costs[stops, stops], self.costs_into[np.ix_(turned, turned)])
        elif not symmetric:
            symmetric = np.array_equal(self.costs[stops, stops], self.costs_into[stops, stops])
        self.reversible = symmetric and not np.ptp(self.ready[stops]) and not np.ptp(self.due[stops])
        count = min(_NEAR, self.customers)
        self.near, self._gaps = nearest_customers(self.costs, self.costs_into, self.customers, 1 + self.two_way, count)

    def _typical(self, matrix: NDArray[Any] | None) -> float:
        """The mean entry between close customers."""
        if matrix is None:
            return 1.0
        ways = 1 + self.two_way
        entries = matrix[ways * np.arange(1, self.customers + 1)[:, None], ways * self.near[1:, 1 : _CLOSE + 1]]
        return max(1.0, float(entries.mean())) if entries.size else 1.0

    def _choose_scales(self) -> None:
        """`unit`, the measure of temperatures, is what a typical step of the search gains or loses."""
        gaps = np.abs(self._gaps[1:, 1 : _CLOSE + 1])
        gaps = gaps[(gaps > 0) & (gaps < np.inf)]
        # A few huge costs that stand for forbidden arcs must not set the scale.
        arc = float(np.minimum(gaps, 10 * middle(gaps)).mean()) if len(gaps) else self._longest or 1.0
        prizes = self.prizes[1:][self.prizes[1:] < np.inf]
        prize = float(prizes.mean()) if len(prizes) else 0.0
        fixed_cost = max(abs(kind.fixed_cost) for kind in self.kinds)
        factors = [kind.factor for kind in self.kinds if kind.factor]
        self.unit = arc * sum(factors) / len(factors) if factors else prize or fixed_cost / self.customers or 1.0
        self.toll = prize / arc
        self.kinds = [kind._replace(guide=kind.factor or _GUIDE * self.unit / arc) for kind in self.kinds]
        guides = [kind.guide for kind in self.kinds]
        # More than any one change of a plan can save.
        self.penalty = 10 * (max(guides) * self._longest + fixed_cost + float(prizes.sum()) + self.unit)
        self.forbidden_cost = self.penalty / min(guides) if self._forbids else math.inf
        if self._forbids:
            same = self.costs_into is self.costs
            self.costs = np.minimum(self.costs, self.forbidden_cost)
            self.costs_into = self.costs if same else np.minimum(self.costs_into, self.forbidden_cost)
        sizes = np.maximum(self.demands[1:].mean(axis=0), 1)
        self.load_weights = sizes[0] / sizes
        amounts = float(sizes[0]), self._typical(self.distances), self._typical(self.legs)
        self.first_prices = [_FIRST_PRICE * self.unit / amount for amount in amounts]

    def customers_of(self, stops: Ints) -> Ints:
        return (stops + self.two_way) >> self.two_way

    @property
    def fewest_by_load(self) -> int:
        needed = self.demands[np.isinf(self.prizes)].sum(axis=0)
        return max(self.fewest, int((-(-needed // np.maximum(self.capacities.max(axis=0), 1))).max()))

    def disjoint(self, routes: Iterable[Route]) -> list[tuple[int, list[int]]]:
        """Each route in turn that serves no customer of an earlier one, while vehicles are left."""
        served, free, kept = set[int](), [kind.count for kind in self.kinds], list[tuple[int, list[int]]]()
        for kind, stops in routes:
            own = {(stop + self.two_way) >> self.two_way for stop in stops}
            if free[kind] and len(kept) < self.most and served.isdisjoint(own):
                served |= own
                free[kind] -= 1
                kept.append((kind, list(stops)))
        return kept

    def checked_routes(self, routes: Sequence[Route], name: str) -> list[Route]:
        """Of a route's visits to one customer, the first is kept."""
        checked: list[Route] = []
        try:
            pairs = [(kind, stops) for kind, stops in routes]
        except (TypeError, ValueError):
            raise InputError(f"{name} must hold pairs of a vehicle type and a list of stops") from None
        for kind, given in pairs:
            firsts: dict[int, int] = {}
            for stop in checks.integers(given, f"a route of {name}", low=1, high=self.last_stop).tolist():
                firsts.setdefault((stop + self.two_way) >> self.two_way, stop)
            if not firsts:
                raise InputError(f"a route of {name} is empty")
            number = checks.integer(kind, f"a vehicle type of {name}", low=0, high=len(self.kinds) - 1)
            checked.append((number, list(firsts.values())))
        return checked
