"""Total weighted tardiness on identical parallel machines."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from cgcore.columns import Column, Columns
from cgcore.kernels.tardiness import MAX_HORIZON, MAX_JOBS, sufficient_horizon
from cgcore.model import Model
from cgcore.problems.base import TOLERANCE, Flag, Instance, Solution, require, table
from cgcore.problems.tardiness._pricer import SequencePricer
from cgcore.toolkit import Floats, Ints, checks, objective_step


@dataclass(frozen=True)
class MachineSequence:
    """`amount` machines run these jobs, counted from 1, back to back from time 0, at `cost` each."""

    amount: float
    cost: float
    jobs: list[int]
    starts: list[int]


@dataclass(frozen=True)
class Schedule(Solution):
    cost: float
    sequences: list[MachineSequence]

    def __str__(self) -> str:
        rows = [(run.amount, run.cost, " ".join(map(str, run.jobs))) for run in self.sequences]
        return table(("machines", "cost", "jobs in order"), rows)


@dataclass(frozen=True, eq=False)
class Tardiness(Instance[Schedule]):
    """Processing times are whole and positive."""

    names = ("tardiness",)

    processing_times: Ints
    weights: Floats
    due_dates: Floats
    machines: Annotated[int, Flag("how many identical machines")] = 1
    forbid_repeats: Annotated[bool, Flag("no sequence runs a job twice in a row, for a stronger bound")] = False

    def __post_init__(self) -> None:
        times = checks.integers(self.processing_times, "processing_times", low=1, high=MAX_HORIZON)
        self._set(
            processing_times=times,
            weights=checks.floats(self.weights, "weights", times.shape),
            due_dates=checks.floats(self.due_dates, "due_dates", times.shape),
            machines=checks.integer(self.machines, "machines", low=1, high=MAX_JOBS),
            forbid_repeats=checks.flag(self.forbid_repeats, "forbid_repeats"),
        )
        checks.integer(len(times), "the number of jobs", low=1, high=MAX_JOBS)
        self._pricer()  # the kernel checks the rest, and its limits

    @property
    def horizon(self) -> int:
        """The time by which every sequence ends."""
        return sufficient_horizon(self.processing_times, self.machines)

    def _pricer(self) -> SequencePricer:
        return SequencePricer(self.processing_times, self.weights, self.due_dates, self.machines, self.forbid_repeats)

    def model(self) -> Model:
        pricer, once = self._pricer(), np.ones(len(self.weights))
        model = Model(
            once,
            once,
            objective_step=objective_step(self.weights, self.weights * self.due_dates),
            originals=pricer.original_count,
            row_names=lambda row: f"job {row + 1}",
            hints=pricer.hints,
            integer_rules=lambda: self._verified(pricer.rules()),
        )
        model.add_block(pricer, max_count=self.machines, feasibility_pricing=True)
        return model

    def _solution(self, columns: Columns, values: Floats) -> Schedule:
        jobs, starts = np.divmod(columns.originals, self.horizon)
        parts = itertools.starmap(slice, itertools.pairwise(columns.original_starts.tolist()))
        sequences = [
            MachineSequence(amount, cost, (jobs[part] + 1).tolist(), starts[part].tolist())
            for amount, cost, part in zip(values.tolist(), columns.costs.tolist(), parts, strict=True)
        ]
        return Schedule(float(columns.costs @ values), sorted(sequences, key=lambda run: (-run.amount, run.jobs)))

    def _columns(self, solution: Schedule) -> list[Column]:
        columns = []
        for jobs in (np.array(run.jobs) - 1 for run in solution.sequences if run.amount and run.jobs):
            ends = np.cumsum(self.processing_times[jobs])
            cost = self.weights[jobs] @ np.maximum(ends - self.due_dates[jobs], 0)
            require(ends[-1] <= self.horizon, f"a machine works beyond time {self.horizon}, which no optimum needs")
            columns.append(Column(cost, jobs, originals=jobs * self.horizon + ends - self.processing_times[jobs]))
        return columns

    def check(self, solution: Schedule, *, integer: bool = False) -> float:
        done, cost = np.zeros(len(self.weights)), 0.0
        for run in solution.sequences:
            require(run.amount >= -TOLERANCE, "an amount is negative")
            require(not integer or abs(run.amount - round(run.amount)) <= TOLERANCE, "a sequence is used in part")
            require(all(1 <= job <= len(done) for job in run.jobs), "the solution names an unknown job")
            jobs = np.array(run.jobs, np.int64) - 1
            ends = np.cumsum(self.processing_times[jobs])
            require((ends - self.processing_times[jobs]).tolist() == run.starts, "a start time is wrong")
            require(ends.max(initial=0) <= self.horizon, "a sequence ends after the horizon")
            require(not self.forbid_repeats or np.diff(jobs).all(), "a job runs twice in a row")
            np.add.at(done, jobs, run.amount)
            cost += run.amount * float(self.weights[jobs] @ np.maximum(ends - self.due_dates[jobs], 0))
        used = sum(run.amount for run in solution.sequences)
        require(used <= self.machines * (1 + TOLERANCE), "the solution uses too many machines")
        wrong = np.abs(done - 1) > TOLERANCE
        require(not wrong.any(), f"job {wrong.argmax() + 1} does not run exactly once")
        return cost

    @classmethod
    def generate(
        cls,
        *,
        jobs: Annotated[int, Flag("how many jobs")] = 50,
        machines: Annotated[int, Flag("how many machines")] = 2,
        max_time: Annotated[int, Flag("the longest processing time")] = 100,
        tardiness_factor: Annotated[float, Flag("from 0 to 1: how early the due dates lie")] = 0.6,
        due_date_range: Annotated[float, Flag("from 0 to 1: how far the due dates spread")] = 0.6,
        seed: Annotated[int, Flag("the same seed gives the same instance")] = 0,
    ) -> Self:
        """The procedure of Potts and Van Wassenhove, with due dates divided by the number of machines."""
        jobs = checks.integer(jobs, "jobs", low=1, high=MAX_JOBS)
        machines = checks.integer(machines, "machines", low=1, high=MAX_JOBS)
        centre = 1 - checks.number(tardiness_factor, "tardiness_factor", low=0, high=1)
        reach = checks.number(due_date_range, "due_date_range", low=0, high=1) / 2
        random = np.random.default_rng(checks.integer(seed, "seed", low=0))
        times = random.integers(1, checks.integer(max_time, "max_time", low=1, high=MAX_HORIZON) + 1, jobs)
        earliest, latest = (round(times.sum() * share / machines) for share in (centre - reach, centre + reach))
        weights, due_dates = random.integers(1, 11, jobs), random.integers(earliest, latest + 1, jobs)
        return cls(times, weights.astype(np.float64), due_dates.astype(np.float64), machines)
