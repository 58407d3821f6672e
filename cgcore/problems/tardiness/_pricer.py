"""The pricer of weighted tardiness, and its hints."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cgcore.columns import Columns
from cgcore.errors import InputError
from cgcore.hints import Hints
from cgcore.integer import Node, OnChoices, Rules
from cgcore.kernels.arc_time import fits
from cgcore.kernels.tardiness import MAX_ANNEALED_JOBS, MAX_ANNEALED_STARTS, MAX_STARTS, Sequencer, sufficient_horizon
from cgcore.methods import CleanUp, Method
from cgcore.pricing import Priced, Request
from cgcore.problems.base import TOLERANCE
from cgcore.problems.tardiness._search import Answer, ArcTimeSearch
from cgcore.solver import Solver
from cgcore.stabilization import TrustRegion
from cgcore.toolkit import Flags, Floats, Indices, Ints, checks

# As shares of a typical dual, and of a job's mean cost.
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.02, 3e-6
# The local search is short at the root, where the exact search follows and finds better schedules sooner.
_ROOT_EFFORT, _TREE_EFFORT = 10, 100
# Enough random sequences for the first master to be nearly optimal.
_SAMPLES_PER_JOB = 8
# For each start of a job, about what the shortest annealing takes.
_ANNEALING_SECONDS = 1e-6
_BOX = 50  # in temperatures
# A root that is solved in this many rounds is left alone.
_QUICK_ROOT = 40
# Times the cube of the jobs: a few times the work of a round of the dense master.
_WORK_FOR_ROUND = 30


class SequencePricer:
    """One block of identical machines. Original `job * horizon + start` starts a job at a time."""

    def __init__(self, times: Ints, weights: Floats, due_dates: Floats, machines: int, forbid_repeats: bool) -> None:
        self.times, self.weights, self.due_dates, self.machines = times, weights, due_dates, machines
        self.forbid_repeats = forbid_repeats
        self.horizon = sufficient_horizon(times, machines)
        self.original_count = len(times) * self.horizon
        self._sequencer = Sequencer(times, weights, due_dates, self.horizon, immediate_repeats=not forbid_repeats)
        self._annealed_duals: Floats | None = None

    def _terms(self, request: Request) -> dict[str, Any]:
        extra, forbidden = request.original_costs, request.forbidden
        return {
            "cost_weight": request.cost_weight,
            "start_costs": None if extra is None else extra.reshape(-1, self.horizon),
            "forbidden": None if forbidden is None else forbidden.reshape(-1, self.horizon),
            "time_limit": request.seconds_left,
        }

    def __call__(self, request: Request) -> Priced:
        found = self._sequencer.best(
            request.duals, count=request.max_columns, threshold=request.thresholds[0], **self._terms(request)
        )
        return Priced(self._columns(found.offsets, found.jobs), found.bound)

    def useless_originals(self, request: Request) -> Flags:
        """True for each start that no sequence with a value below the request's threshold has."""
        return self._sequencer.best_through(request.duals, **self._terms(request)).ravel() >= request.thresholds[0]

    def recombine(self, originals: ArrayLike) -> tuple[Columns, Floats]:
        """Machine sequences that add up to these integer values of the originals."""
        values = checks.floats(originals, "originals", (self.original_count,), low=-TOLERANCE)
        counts = np.rint(values)
        if (np.abs(values - counts) > TOLERANCE).any() or counts.max() > self.machines:
            raise InputError("originals must be whole numbers, none above the number of machines")
        used = np.flatnonzero(counts)
        return self._starting_at(*np.divmod(np.repeat(used, counts[used].astype(np.int64)), self.horizon))

    def _starting_at(self, jobs: Ints, starts: Ints) -> tuple[Columns, Floats]:
        sequences: list[list[int]] = [[] for _ in range(np.count_nonzero(starts == 0))]
        free_at = {0: list(sequences)}
        for start, job in sorted(zip(starts.tolist(), jobs.tolist(), strict=True)):
            if not free_at.get(start):
                raise InputError(f"job {job + 1} starts at {start}, when no machine becomes free")
            sequence = free_at[start].pop()
            sequence.append(job)
            free_at.setdefault(start + int(self.times[job]), []).append(sequence)
        return self._as_columns([np.array(sequence, np.int32) for sequence in sequences]), np.ones(len(sequences))

    def rules(self) -> Rules:
        starts = np.arange(self.original_count).reshape(-1, self.horizon)
        efforts = itertools.chain([_ROOT_EFFORT], itertools.repeat(_TREE_EFFORT))
        rounds: Iterator[int] = itertools.count()  # of the root
        search: ArcTimeSearch | None = None

        def recombine(node: Node) -> tuple[Columns, Floats] | None:
            is_integer = np.abs(node.originals - np.rint(node.originals)).max() <= TOLERANCE
            return self.recombine(node.originals) if is_integer else None

        def local_search(ranks: Floats | None, effort: int, seed: int, seconds: float) -> tuple[Columns, Floats]:
            sequences = self._sequencer.schedule(self.machines, ranks, effort=effort, seed=seed, time_limit=seconds)
            return self._as_columns(sequences), np.ones(len(sequences))

        def heuristic(node: Node | None, seconds: float) -> tuple[Columns, Floats]:
            if node is None:
                return local_search(None, 1, 0, seconds / 2)
            mean_starts = node.originals.reshape(starts.shape) @ np.arange(self.horizon)
            return local_search(mean_starts, next(efforts), node.result.generated, seconds / 4)

        def narrow(solver: Solver, fixed: Columns, _: Floats) -> None:
            solver.forbid(starts[fixed.rows].ravel())

        def search_from(duals: Floats | None) -> ArcTimeSearch | None:
            """The same one, once it is made."""
            nonlocal search
            if search is None and duals is not None and fits(self.times, self.machines):
                data = self.times, self.weights, self.due_dates, self.machines
                search = ArcTimeSearch(*data, duals[: len(self.times)], self._starting_at)
            return search

        def after_root(root: Node) -> ArcTimeSearch | None:
            nonlocal rounds
            rounds = itertools.repeat(0)
            return search_from(root.result.duals)

        def during_root(cutoff: float, seconds: float) -> Answer:
            """The annealed duals are nearly the root's, so the search need not wait for a slow master."""
            if (count := next(rounds)) < _QUICK_ROOT or (turn := search_from(self._annealed_duals)) is None:
                return None, None
            if count == _QUICK_ROOT:
                return None, local_search(None, _TREE_EFFORT, 0, seconds / 4)
            return turn(cutoff, seconds / 2, _WORK_FOR_ROUND * len(self.times) ** 3)

        return Rules(
            branching=[OnChoices(starts, ordered=True)],
            recombine=recombine,
            heuristic=heuristic,
            search=after_root,
            second_solver=during_root,
            narrow=narrow,
        )

    def hints(self, time_limit: float | None = None) -> Hints:
        """The columns start with a complete schedule."""
        schedule, jobs = self._as_columns(self._sequencer.schedule(self.machines)), len(self.times)
        duals, typical = self._insertion_costs(schedule), schedule.costs.sum() / jobs
        is_hurried = time_limit is not None and time_limit < _ANNEALING_SECONDS * self.original_count
        if is_hurried or typical < 1e-50 or jobs > MAX_ANNEALED_JOBS or self.original_count > MAX_ANNEALED_STARTS:
            return Hints(columns=schedule, duals=duals)
        first = _FIRST_TEMPERATURE * max(duals.mean(), typical)
        last = max(_LAST_TEMPERATURE * typical, 1e-9 * first)
        samples = min(_SAMPLES_PER_JOB * jobs, MAX_STARTS // self.horizon)
        annealed = self._sequencer.anneal(duals, self.machines, first, last, samples=samples, time_limit=time_limit)
        self._annealed_duals = annealed.prizes
        if self.forbid_repeats:
            return Hints(columns=schedule, duals=annealed.prizes)
        sampled = self._columns(annealed.offsets, annealed.jobs)
        method = Method(stabilizers=[TrustRegion(_BOX * annealed.temperature)], columns=20, clean_up=CleanUp(12, 8))
        return Hints(columns=Columns.join([schedule, sampled]), duals=annealed.prizes, method=method)

    def _insertion_costs(self, schedule: Columns) -> Floats:
        """What each job costs at its best time, if it delays the schedule's late jobs on all machines evenly."""
        jobs, starts = np.divmod(schedule.originals, self.horizon)
        ends = starts + self.times[jobs]
        late = np.bincount(ends - 1, self.weights[jobs] * (ends > self.due_dates[jobs]), self.horizon)
        delay = np.concatenate(([0], np.cumsum(np.cumsum(late[::-1])[::-1]))) / self.machines
        moments = np.arange(self.horizon + 1)
        return np.array(
            [
                (weight * np.maximum(moments[time:] - due, 0) + delay[time:] - delay[:-time]).min()
                for time, weight, due in zip(self.times, self.weights, self.due_dates, strict=True)
            ]
        )

    def _as_columns(self, sequences: list[Indices]) -> Columns:
        offsets = np.cumsum([0, *map(len, sequences)], dtype=np.int64)
        return self._columns(offsets, np.concatenate([np.empty(0, np.int32), *sequences]))

    def _columns(self, offsets: Ints, jobs: Indices) -> Columns:
        elapsed = np.cumsum(self.times[jobs]) - self.times[jobs]
        starts = (elapsed - np.repeat(elapsed[offsets[:-1]], np.diff(offsets))).astype(np.int32)
        penalties = self.weights[jobs] * np.maximum(starts + self.times[jobs] - self.due_dates[jobs], 0)
        costs = np.add.reduceat(penalties, offsets[:-1])
        return Columns(costs, offsets, jobs, original_starts=offsets, originals=jobs * np.int32(self.horizon) + starts)
