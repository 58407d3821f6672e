"""What a solve has learnt so far: its best solution, its best bound, and the stability centre."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cgcore._state import bounds
from cgcore._state.bounds import Bound, Evaluation
from cgcore._state.oracle import Oracle
from cgcore._state.restricted import RestrictedMaster
from cgcore._support.arrays import Floats, Ints

if TYPE_CHECKING:
    from cgcore.masters.base import MasterPoint


class Incumbent(NamedTuple):
    value: float
    numbers: Ints
    values: Floats


class Search:
    """Shared by the loop, the master and the stabilizers. Everything is in minimisation form, without the offset."""

    def __init__(self, master: RestrictedMaster, oracle: Oracle, seed: int) -> None:
        self.master = master
        self.oracle = oracle
        self.seed = seed
        self.deadline = math.inf
        self.gap = 1e-6
        self.master_seconds = 0.0
        self.block_counts: Floats = np.zeros(master.block_count)
        self._usage_is_known = False
        self.reach: float | None = None  # how far a good centre's duals are from an optimum, if anyone knows
        self.variable_sizes = np.zeros(len(master.variables))
        self.forget()

    def forget(self) -> None:
        """Drop what a change of the problem makes false."""
        self.incumbent: Incumbent | None = None
        self.bound: Bound | None = None
        self.centre: Evaluation | None = None
        self.point: MasterPoint | None = None
        self.latest: Evaluation | None = None
        self.improvements = 0  # of the centre

    @property
    def upper(self) -> float:
        return math.inf if self.incumbent is None else self.incumbent.value

    @property
    def lower(self) -> float:
        return -math.inf if self.bound is None else self.bound.value

    def allowed_gap(self, value: float) -> float:
        """Relative to the objective; near zero, to a typical cost; and never below rounding errors."""
        master = self.master
        size = max(abs(value + master.sign * master.model.offset), min(1.0, master.scale))
        terms = 0.0 if self.bound is None else self.bound.size
        return max(self.gap * size, 1e-11 * (size + abs(value)) + 1e-14 * min(2 * terms, 1e7 * size))

    def reaches_bound(self, value: float) -> bool:
        return math.isfinite(value) and value - self.lower <= self.allowed_gap(value)

    def offer_solution(self, numbers: Ints, values: Floats) -> None:
        """Keep a solution, which the caller has checked, if it is the best."""
        value = float(self.master.pool.costs[numbers] @ values)
        if value <= self.upper + 1e-12 * abs(value):
            self.incumbent = Incumbent(value, numbers, values)

    def note_usage(self, point: MasterPoint, *, complete: bool) -> None:
        """Remember how much of each block and variable is in use; artificial columns make it an underestimate."""
        counts = self.master.counts(point.numbers, point.values)
        sizes = np.zeros(len(self.master.variables))
        variables = point.numbers < len(sizes)  # they are the pool's first columns
        sizes[point.numbers[variables]] = np.abs(point.values[variables])
        if not complete:
            counts, sizes = np.maximum(counts, self.block_counts), np.maximum(sizes, self.variable_sizes)
        self.block_counts, self.variable_sizes, self._usage_is_known = counts, sizes, True
        self.expect_usage()

    def expect_usage(self) -> None:
        """Tell the Lagrangian a little more than each of its terms is likely to be used."""
        master = self.master
        master.lagrangian.expect(
            1 + np.concatenate((self.block_counts, self.variable_sizes, master.single_lower[len(master.variables) :]))
        )

    def guess_counts(self, evaluation: Evaluation) -> None:
        """Before any master solution: a block's limit, or else as many best columns as would pay for the rows."""
        master = self.master
        if self._usage_is_known:
            return
        counts = master.count_upper
        if (unlimited := np.isinf(counts)).any():
            blocks = np.flatnonzero((evaluation.best >= 0) & np.isfinite(evaluation.values[: master.block_count]))
            worth = master.pool.costs[evaluation.best[blocks]] - evaluation.values[blocks]
            ratio = evaluation.row_part / worth.mean() if len(blocks) and worth.mean() else 0.0
            counts = np.where(unlimited, np.maximum(self.block_counts, ratio), counts)
        self.block_counts, self._usage_is_known = counts, not unlimited.any()
        self.expect_usage()

    def merit(self, evaluation: Evaluation) -> float:
        """The Lagrangian as the known columns and likely counts estimate it. It steers; it is never a bound."""
        return evaluation.row_part + self.master.lagrangian.likely_part(evaluation.values)

    def best_activity(self, evaluation: Evaluation) -> Floats:
        """The row totals of the columns that attain `merit`."""
        return self.master.activity(*self.master.lagrangian.likely_columns(evaluation.values, evaluation.best))

    def subgradient(self, evaluation: Evaluation) -> Floats:
        return self.master.lagrangian.shortfall(evaluation.duals, self.best_activity(evaluation))

    def project(self, duals: Floats) -> Floats:
        return np.minimum(np.maximum(duals, self.master.dual_lower), self.master.dual_upper)

    def prove(self, evaluation: Evaluation) -> Bound | None:
        """The valid bound that an evaluation gives, if any."""
        if not evaluation.exact:
            return None
        if evaluation.cost_weight == 0:
            return bounds.lagrangian(self.master, evaluation.duals, evaluation.limits, 1e-9)
        return bounds.best_bound(self.master, evaluation, 4 * self.master.tolerance)

    def offer_bound(self, bound: Bound | None) -> None:
        if bound is not None and bound.value > self.lower:
            self.bound = bound

    def learn(self, evaluation: Evaluation) -> bool:
        """Take the bound from a priced point, and move the centre there if it is better. True if it moved."""
        self.latest = evaluation
        self.offer_bound(self.prove(evaluation))
        if self.centre is not None and not self.centre.exact:
            self.oracle.include(self.centre, evaluation.found)
        if self.centre is None or self.merit(evaluation) > self.merit(self.centre):
            self.centre = evaluation
            self.improvements += 1
            return True
        return False

    def known_columns(self) -> Ints:
        """The columns that count in every evaluation."""
        pool = self.master.pool
        return np.flatnonzero((pool.active | pool.given) & pool.allowed)
