"""Generalized assignment: each job goes to exactly one agent, within the agents' capacities."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Self

import numpy as np

from cgcore.columns import Columns
from cgcore.model import Model
from cgcore.problems._assignment import pricer as assignment
from cgcore.problems._assignment.model import assignment_model
from cgcore.problems.base import Flag, Instance, Solution, table
from cgcore.toolkit import Floats, checks

_KINDS = ("c", "d", "e")


@dataclass(frozen=True)
class Assignment(Solution):
    """For each agent, the jobs that it takes a share of. Agents and jobs count from 1."""

    cost: float
    agents: list[assignment.Load]

    def __str__(self) -> str:
        rows = [
            (number, load.cost, load.load, load.capacity, load.listed()) for number, load in enumerate(self.agents, 1)
        ]
        return table(("agent", "cost", "load", "capacity", "jobs"), rows)


@dataclass(frozen=True, eq=False)
class Gap(Instance[Assignment]):
    """`costs` and `weights` have a line for each agent and an entry for each job."""

    names = ("gap",)

    costs: Floats
    weights: Floats
    capacities: Floats
    maximize: Annotated[bool, Flag("read the costs as profits")] = False
    family: assignment.FamilyKind = "subsets"

    def __post_init__(self) -> None:
        costs = assignment.checked_costs(self.costs)
        self._set(
            costs=costs,
            weights=checks.floats(self.weights, "weights", costs.shape, low=0),
            capacities=checks.floats(self.capacities, "capacities", costs.shape[:1], low=0),
            maximize=checks.flag(self.maximize, "maximize"),
            family=checks.choice(self.family, "family", assignment.FAMILIES),
        )

    def model(self) -> Model:
        pricer = assignment.AssignmentPricer(
            self.costs, self.weights, self.capacities, None, self.maximize, self.family
        )
        why_infeasible = partial(assignment.why_infeasible, self.weights, self.capacities, "job", "agent")
        return assignment_model(pricer, "job", why_infeasible, self._verified)

    def _solution(self, columns: Columns, values: Floats) -> Assignment:
        loads = assignment.loads(columns, values, self.costs, self.weights, self.capacities)
        return Assignment(sum(load.cost for load in loads), loads)

    def _columns(self, solution: Assignment) -> tuple[Columns, Floats]:
        pricer = assignment.AssignmentPricer(self.costs, self.weights, self.capacities, None, self.maximize)
        return assignment.columns_of(pricer, solution.agents)

    def check(self, solution: Assignment, *, integer: bool = False) -> float:
        shares = assignment.share_matrix(solution.agents, self.costs.shape)
        assignment.check_shares(shares, self.weights, self.capacities, integer, "job", "agent")
        return float((shares * self.costs).sum())

    @classmethod
    def generate(
        cls,
        *,
        agents: Annotated[int, Flag("how many agents")] = 10,
        jobs: Annotated[int, Flag("how many jobs")] = 100,
        kind: Annotated[str, Flag("c: independent costs; d, e: costs fall as weights rise", _KINDS)] = "d",
        seed: Annotated[int, Flag("the same seed gives the same instance")] = 0,
    ) -> Self:
        """The classes C, D and E of Chu and Beasley and of Yagiura, Ibaraki and Glover."""
        agents = checks.integer(agents, "agents", low=1, high=assignment.MAX_PAIRS)
        shape = agents, checks.integer(jobs, "jobs", low=1, high=assignment.MAX_PAIRS // agents)
        random = np.random.default_rng(checks.integer(seed, "seed", low=0))
        if checks.choice(kind, "kind", _KINDS) == "c":
            weights, costs = random.integers(5, 26, shape), random.integers(10, 51, shape)
        elif kind == "d":
            weights = random.integers(1, 101, shape)
            costs = 111 - weights + random.integers(-10, 11, shape)
        else:
            weights = (1 - 10 * np.log(1 - random.random(shape))).astype(np.int64)
            costs = np.maximum(1, 1000 / weights - 10 * random.random(shape)).astype(np.int64)
        capacities = np.floor(0.8 * weights.sum(axis=1) / agents)
        if kind == "e":
            capacities = np.maximum(capacities, weights.max(axis=1))
        return cls(costs.astype(np.float64), weights.astype(np.float64), capacities)
