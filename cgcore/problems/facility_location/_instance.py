"""Single-source capacitated facility location: each customer is served by exactly one open facility."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Self

import numpy as np

from cgcore.columns import Columns
from cgcore.model import MAX_MAGNITUDE, Model
from cgcore.problems._assignment import pricer as assignment
from cgcore.problems._assignment.model import assignment_model
from cgcore.problems.base import TOLERANCE, Flag, Instance, Solution, require, table
from cgcore.toolkit import Floats, checks, sums_by, tolerances


@dataclass(frozen=True)
class Locations(Solution):
    """For each facility, how far it is open and the customers that it serves a share of, counted from 1."""

    cost: float
    open: list[float]
    facilities: list[assignment.Load]

    def __str__(self) -> str:
        rows = [
            (number, opened, load.cost, load.load, load.capacity, load.listed())
            for number, (opened, load) in enumerate(zip(self.open, self.facilities, strict=True), 1)
            if opened
        ]
        return table(("facility", "open", "service cost", "load", "capacity", "customers"), rows)


@dataclass(frozen=True, eq=False)
class FacilityLocation(Instance[Locations]):
    """`costs` has a line for each facility, with the cost of serving each customer's whole demand."""

    names = ("facility-location",)

    costs: Floats
    demands: Floats
    capacities: Floats
    opening_costs: Floats
    family: assignment.FamilyKind = "subsets"

    def __post_init__(self) -> None:
        costs = assignment.checked_costs(self.costs)
        self._set(
            costs=costs,
            demands=checks.floats(self.demands, "demands", costs.shape[1:], low=0),
            capacities=checks.floats(self.capacities, "capacities", costs.shape[:1], low=0),
            opening_costs=checks.floats(
                self.opening_costs, "opening_costs", costs.shape[:1], low=0, high=MAX_MAGNITUDE
            ),
            family=checks.choice(self.family, "family", assignment.FAMILIES),
        )

    @property
    def _weights(self) -> Floats:
        return np.broadcast_to(self.demands, self.costs.shape)

    def model(self) -> Model:
        pricer = assignment.AssignmentPricer(
            self.costs, self._weights, self.capacities, self.opening_costs, family=self.family
        )
        why_infeasible = partial(assignment.why_infeasible, self._weights, self.capacities, "customer", "facility")
        return assignment_model(pricer, "customer", why_infeasible, self._verified)

    def _solution(self, columns: Columns, values: Floats) -> Locations:
        loads = assignment.loads(columns, values, self.costs, self._weights, self.capacities)
        opened = tolerances.snapped(sums_by(columns.blocks, values, len(self.costs)))
        return Locations(float(opened @ self.opening_costs) + sum(load.cost for load in loads), opened.tolist(), loads)

    def _columns(self, solution: Locations) -> tuple[Columns, Floats]:
        pricer = assignment.AssignmentPricer(self.costs, self._weights, self.capacities, self.opening_costs)
        return assignment.columns_of(pricer, solution.facilities)

    def check(self, solution: Locations, *, integer: bool = False) -> float:
        shares, opened = assignment.share_matrix(solution.facilities, self.costs.shape), np.array(solution.open)
        require(opened.shape == self.capacities.shape, "the solution has another number of facilities")
        require(
            np.isin(opened, (0, 1)).all() if integer else opened.max() <= 1 + TOLERANCE, "a facility's opening is off"
        )
        require((shares <= opened[:, None] + TOLERANCE).all(), "a closed facility serves a customer")
        assignment.check_shares(shares, self._weights, opened * self.capacities, integer, "customer", "facility")
        return float((shares * self.costs).sum() + opened @ self.opening_costs)

    @classmethod
    def generate(
        cls,
        *,
        facilities: Annotated[int, Flag("how many facilities")] = 50,
        customers: Annotated[int, Flag("how many customers")] = 250,
        capacity: Annotated[float, Flag("each facility's capacity")] = 150,
        opening_cost: Annotated[float, Flag("each facility's opening cost")] = 5,
        seed: Annotated[int, Flag("the same seed gives the same instance")] = 0,
    ) -> Self:
        """Haghani, Yarkony and Regan's instances: points in the unit square, distances as costs, demands of 1 to 5."""
        facilities = checks.integer(facilities, "facilities", low=1, high=assignment.MAX_PAIRS)
        customers = checks.integer(customers, "customers", low=1, high=assignment.MAX_PAIRS // facilities)
        random = np.random.default_rng(checks.integer(seed, "seed", low=0))
        sites, homes = random.random((2, facilities, 1)), random.random((2, 1, customers))
        return cls(
            np.hypot(*(sites - homes)),
            random.integers(1, 6, customers).astype(np.float64),
            np.full(facilities, checks.number(capacity, "capacity", low=0)),
            np.full(facilities, checks.number(opening_cost, "opening_cost", low=0)),
        )
