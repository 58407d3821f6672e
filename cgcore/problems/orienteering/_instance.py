"""Team orienteering: a few routes of limited length collect the most prizes."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np

from cgcore.columns import Column, Columns
from cgcore.errors import InputError
from cgcore.kernels.route_search import Vehicle
from cgcore.model import Model
from cgcore.problems._routing.fleet import Fleet, Units
from cgcore.problems._routing.generator import Customers, Seed
from cgcore.problems._routing.instance import MAX_NODES, MAX_NUMBER, distance_table, is_within
from cgcore.problems.base import TOLERANCE, Flag, Instance, Solution, require, table
from cgcore.toolkit import Floats, checks, tolerances


@dataclass(frozen=True)
class Tour:
    """From the first node through `stops` to the last, driven `amount` times. Nodes count from 0."""

    stops: list[int]
    amount: float = 1.0
    prize: float = 0.0
    length: float = 0.0


@dataclass(frozen=True)
class Tours(Solution):
    """`prize` is what all tours collect."""

    prize: float
    routes: list[Tour]

    def __str__(self) -> str:
        rows = [
            (n, t.amount, t.prize, round(t.length, 3), " ".join(map(str, t.stops)))
            for n, t in enumerate(self.routes, 1)
        ]
        return table(("route", "amount", "prize", "length", "stops"), rows)


@dataclass(frozen=True, eq=False)
class Orienteering(Instance[Tours]):
    """At most `vehicles` routes lead from the first node to the last, each no longer than `max_length`. They visit each
    other node at most once, and collect its prize. Give `coordinates` or `distances`; nothing is rounded."""

    names = ("orienteering",)

    prizes: Floats
    max_length: Annotated[float, Flag("the limit on each route's length")]
    vehicles: Annotated[int, Flag("the most routes; by default what the file says")] = 1
    _: KW_ONLY
    coordinates: Floats | None = None
    distances: Floats | None = None
    ng: Annotated[int, Flag("the size of each customer's ng-set, itself included")] = 8
    elementary: Annotated[bool, Flag("no route of the LP visits a customer twice")] = False

    def __post_init__(self) -> None:
        prizes = checks.floats(self.prizes, "prizes", low=0, high=MAX_NUMBER)
        nodes = checks.integer(len(prizes), "the number of nodes, start and end included,", low=3, high=MAX_NODES)
        if prizes[0] or prizes[-1]:
            raise InputError("the first node is the start and the last is the end; their prizes must be 0")
        if self.coordinates is None and self.distances is None:
            raise InputError("give coordinates or distances")
        self._set(
            prizes=prizes,
            max_length=checks.number(self.max_length, "max_length", low=0, high=MAX_NUMBER),
            vehicles=checks.integer(self.vehicles, "vehicles", low=0, high=10**9),
            ng=checks.integer(self.ng, "ng", low=1),
            elementary=checks.flag(self.elementary, "elementary"),
        )
        if self.coordinates is not None:
            self._set(
                coordinates=checks.floats(self.coordinates, "coordinates", (nodes, 2), low=-MAX_NUMBER, high=MAX_NUMBER)
            )
        if self.distances is not None:
            self._set(distances=checks.floats(self.distances, "distances", (nodes, nodes), low=0, high=MAX_NUMBER))

    @cached_property
    def costs(self) -> Floats:
        """The distance from each node to each other."""
        return distance_table(self.coordinates, self.distances, "none")

    @cached_property
    def _fleet(self) -> Fleet:
        last, units = len(self.prizes) - 1, Units(self.costs, [self.max_length])
        vehicle = Vehicle(count=self.vehicles, end=last, cost_factor=0, max_distance=units.limit(self.max_length))
        return Fleet(
            *(self.costs, np.zeros((last, 1), np.int64), [vehicle], units.down(self.costs)),
            prizes=self.prizes[:last],
            ng=self.ng,
            elementary=self.elementary,
            maximize=True,
        )

    def model(self) -> Model:
        """A row for each customer, and one block."""
        return self._fleet.model(self._verified, list(range(len(self.prizes))))

    def _tour(self, stops: list[int], amount: float) -> Tour:
        length = float(self.costs[[0, *stops], [*stops, len(self.prizes) - 1]].sum())
        return Tour(stops, amount, float(self.prizes[stops].sum()), length)

    def _solution(self, columns: Columns, values: Floats) -> Tours:
        amounts = tolerances.snapped(values).tolist()
        tours = [
            self._tour(self._fleet.stops(column), amount)
            for column, amount in zip(columns, amounts, strict=True)
            if amount
        ]
        tours.sort(key=lambda tour: (-tour.amount, tour.stops))
        return Tours(sum(tour.amount * tour.prize for tour in tours), tours)

    def _columns(self, solution: Tours) -> list[Column]:
        return self._fleet.columns([(0, tour.stops) for tour in solution.routes if tour.amount])

    def check(self, solution: Tours, *, integer: bool = False) -> float:
        visits = np.zeros(len(self.prizes))
        for number, tour in enumerate(solution.routes, 1):
            name = f"route {number}"
            require(
                tour.stops and all(stop in range(1, len(visits) - 1) for stop in tour.stops),
                f"{name} must visit customers only",
            )
            require(tour.amount >= 0, f"{name} has a negative amount")
            require(not integer or tour.amount in (0, 1), f"{name} is driven in part")
            require(
                is_within(self._tour(tour.stops, 1).length, self.max_length, len(tour.stops)), f"{name} is too long"
            )
            np.add.at(visits, tour.stops, tour.amount)
        require(visits.max() <= 1 + TOLERANCE, f"customer {visits.argmax()} is visited more than once")
        require(sum(tour.amount for tour in solution.routes) <= self.vehicles + TOLERANCE, "there are too many routes")
        return float(self.prizes @ visits)

    @classmethod
    def generate(
        cls,
        *,
        customers: Customers = 40,
        vehicles: Annotated[int, Flag("the most routes")] = 3,
        max_length: Annotated[float, Flag("the limit on each route's length")] = 150,
        seed: Seed = 0,
    ) -> Self:
        """Customers in a square of side 100, with prizes from 1 to 30, between a start and an end 60 apart."""
        random = np.random.default_rng(checks.integer(seed, "seed", low=0))
        count = checks.integer(customers, "customers", low=1, high=MAX_NODES - 2)
        points = np.vstack(([20, 50], random.integers(0, 101, (count, 2)), [80, 50])).astype(np.float64)
        return cls(
            np.pad(random.integers(1, 31, count), 1).astype(np.float64), max_length, vehicles, coordinates=points
        )
