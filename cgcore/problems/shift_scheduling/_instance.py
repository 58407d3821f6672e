"""Multi-activity shift scheduling: identical employees work shifts that a grammar allows, to meet a demand."""

from __future__ import annotations

import copy
import itertools
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import numpy as np

from cgcore.columns import Column, Columns
from cgcore.errors import InputError
from cgcore.kernels.grammar import MAX_LENGTH
from cgcore.model import MAX_MAGNITUDE, Model
from cgcore.problems.base import TOLERANCE, Flag, Instance, Solution, require, table
from cgcore.problems.shift_scheduling._grammar import DEFAULT_RULES, ShiftRules
from cgcore.problems.shift_scheduling._pricer import Coverage, ShiftPricer
from cgcore.toolkit import Floats, checks, objective_step

MAX_ACTIVITIES = 1_000
MAX_EMPLOYEES = 1_000_000
_PERIODS = 96


@dataclass(frozen=True)
class Shift:
    """`amount` employees do, in each period, this activity, counted from 1; 0 is a period off."""

    amount: float
    activities: list[int]

    def listed(self) -> str:
        runs = [(activity, len(list(run))) for activity, run in itertools.groupby(self.activities)]
        ends = itertools.accumulate(length for _, length in runs)
        pairs = zip(runs, ends, strict=True)
        return " ".join(f"{end - length + 1}-{end}:{activity}" for (activity, length), end in pairs if activity)


@dataclass(frozen=True, eq=False)
class Roster(Solution):
    """The shifts, and by how much they fall `under` and go `over` the demand, as periods x activities."""

    cost: float
    shifts: list[Shift]
    under: Floats
    over: Floats

    def __str__(self) -> str:
        listed = table(("employees", "periods:activity"), [(shift.amount, shift.listed()) for shift in self.shifts])
        return f"{listed}\n\nemployee-periods under the demand: {self.under.sum():.6g}, over it: {self.over.sum():.6g}"


@dataclass(frozen=True, eq=False)
class ShiftScheduling(Instance[Roster]):
    """`demand` and the two costs are periods x activities. `rules` is a grammar whose rule `day` derives the shifts."""

    names = ("shift-scheduling",)

    demand: Floats
    under_costs: Floats
    over_costs: Floats
    employees: Annotated[int, Flag("the most shifts that may be worked")] = 20
    work_cost: Annotated[float, Flag("the cost of a worked period")] = 1.0
    rules: dict[str, Any] = field(default_factory=lambda: DEFAULT_RULES)

    def __post_init__(self) -> None:
        demand = checks.floats(self.demand, "demand", (None, None), low=0, high=MAX_MAGNITUDE)
        checks.integer(len(demand), "the number of periods", low=1, high=MAX_LENGTH)
        checks.integer(demand.shape[1], "the number of activities", low=1, high=MAX_ACTIVITIES)
        self._set(
            demand=demand,
            under_costs=checks.floats(self.under_costs, "under_costs", demand.shape, low=0, high=MAX_MAGNITUDE),
            over_costs=checks.floats(self.over_costs, "over_costs", demand.shape, low=0, high=MAX_MAGNITUDE),
            employees=checks.integer(self.employees, "employees", low=0, high=MAX_EMPLOYEES),
            work_cost=checks.number(self.work_cost, "work_cost", low=0, high=MAX_MAGNITUDE),
        )
        if not self._rules().grammar(len(demand)).arc_count:
            raise InputError(f"the rules allow no shift of {len(demand)} periods")
        self._set(rules=copy.deepcopy(dict(self.rules)))

    def _rules(self) -> ShiftRules:
        return ShiftRules(self.rules, self.demand.shape[1])

    def model(self) -> Model:
        periods, activities = self.demand.shape
        coverage = Coverage(self.demand.ravel(), self.under_costs.ravel(), self.over_costs.ravel())
        pricer = ShiftPricer(self._rules().grammar(periods), activities, coverage, self.work_cost, self.employees)
        cells, costs = pricer.row_cells, np.array([self.under_costs, self.over_costs])
        model = Model(
            coverage.demand[cells],
            coverage.demand[cells],
            objective_step=objective_step([self.work_cost], costs, costs * self.demand),
            originals=self.demand.size,
            row_names=lambda row: f"activity {cells[row] % activities + 1} in period {cells[row] // activities + 1}",
            hints=pricer.hints,
            integer_rules=lambda: self._verified(pricer.rules()),
        )
        model.add_block(pricer, max_count=self.employees, feasibility_pricing=True)
        rows = np.arange(len(cells))
        for unit_costs, entry in ((coverage.under_costs, 1.0), (coverage.over_costs, -1.0)):
            model.add_variables(Columns(unit_costs[cells], np.arange(len(rows) + 1), rows, np.full(len(rows), entry)))
        return model

    def _solution(self, columns: Columns, values: Floats) -> Roster:
        shifts = []
        for position in np.flatnonzero(columns.blocks >= 0).tolist():
            periods, activities = np.divmod(columns[position].originals, self.demand.shape[1])
            word = np.zeros(len(self.demand), np.int64)
            word[periods] = activities + 1
            shifts.append(Shift(float(values[position]), word.tolist()))
        shifts.sort(key=lambda shift: [activity == 0 for activity in shift.activities])
        excess = columns.original_totals(values, self.demand.size).reshape(self.demand.shape) - self.demand
        excess[np.abs(excess) < 1e-9] = 0
        return Roster(float(columns.costs @ values), shifts, np.maximum(-excess, 0) + 0.0, np.maximum(excess, 0))

    def _columns(self, solution: Roster) -> tuple[list[Column], list[float]]:
        needed, over_costs = self.demand.ravel() > 0, self.over_costs.ravel()
        rows, columns = np.cumsum(needed) - 1, []
        for word in (np.array(shift.activities) for shift in solution.shifts):
            cells = np.flatnonzero(word) * self.demand.shape[1] + word[word > 0] - 1
            cost = self.work_cost * len(cells) + over_costs[cells[~needed[cells]]].sum()
            columns.append(Column(cost, rows[cells[needed[cells]]], originals=cells))
        return columns, [shift.amount for shift in solution.shifts]

    def check(self, solution: Roster, *, integer: bool = False) -> float:
        (periods, activities), rules = self.demand.shape, self._rules()
        cover = np.zeros((periods, activities + 1))
        for shift in solution.shifts:
            require(shift.amount >= -TOLERANCE, "an amount is negative")
            require(not integer or abs(shift.amount - round(shift.amount)) <= TOLERANCE, "a shift is worked in part")
            require(len(shift.activities) == periods, "a shift has another number of periods")
            require(all(0 <= letter <= activities for letter in shift.activities), "a shift has an unknown activity")
            require(rules.allow(shift.activities), f"the rules do not allow the shift {shift.listed()}")
            cover[np.arange(periods), shift.activities] += shift.amount
        require(cover[0].sum() <= self.employees * (1 + TOLERANCE), "the roster needs too many employees")
        excess = cover[:, 1:] - self.demand
        # A high penalty must not magnify a rounding error.
        excess[np.abs(excess) < 1e-9] = 0
        penalties = np.where(excess > 0, self.over_costs, -self.under_costs) * excess
        return float(self.work_cost * cover[:, 1:].sum() + penalties.sum())

    @classmethod
    def generate(
        cls,
        *,
        activities: Annotated[int, Flag("how many activities")] = 2,
        employees: Annotated[int, Flag("the most shifts that may be worked")] = 20,
        seed: Annotated[int, Flag("the same seed gives the same instance")] = 0,
    ) -> Self:
        """A shop's day in quarter hours, with demands and costs that change every hour."""
        activities = checks.integer(activities, "activities", low=1, high=MAX_ACTIVITIES)
        employees = checks.integer(employees, "employees", low=1, high=MAX_EMPLOYEES)
        random = np.random.default_rng(checks.integer(seed, "seed", low=0))
        hours = np.arange(_PERIODS // 4)[:, None]
        is_open = (hours >= random.integers(7, 11, activities)) & (hours < random.integers(17, 22, activities))
        demand = np.where(is_open, random.poisson(0.4 * employees / activities, is_open.shape), 0.0)
        under_costs = random.uniform(2, 10, demand.shape).round(2)
        over_costs = random.uniform(0.5, 3, demand.shape).round(2)
        return cls(demand.repeat(4, axis=0), under_costs.repeat(4, axis=0), over_costs.repeat(4, axis=0), employees)
