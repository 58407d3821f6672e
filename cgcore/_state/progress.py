"""What a solve has learnt so far: its best solution, its best bound, and the stability centre."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cgcore._state import bounds
from cgcore._state.bounds import Bound, Evaluation
from cgcore._state.oracle import Oracle
from cgcore._state.point import MasterPoint
from cgcore._state.restricted import RestrictedMaster
from cgcore._support.arrays import Floats, Ints
from cgcore._support.tolerances import DEFAULT_GAP, ROUNDING, SMALLEST_GAP

# Rounding errors in the bound excuse a relative gap of no more than this.
_LARGEST_ROUNDING_GAP = 1e-7


class Incumbent(NamedTuple):
    value: float
    numbers: Ints
    values: Floats


class Progress:
    """The loop changes it, and hooks get a `View`. Everything is in minimisation form, without the offset."""

    def __init__(self, restricted: RestrictedMaster, oracle: Oracle, seed: int) -> None:
        self.restricted = restricted
        self.oracle = oracle
        self.seed = seed
        self.gap = DEFAULT_GAP
        self.block_counts: Floats = np.zeros(restricted.block_count)
        self._usage_is_known = False
        self.reach: float | None = None  # how far a good centre's duals are from an optimum, if anyone knows
        self.variable_sizes = np.zeros(len(restricted.variables))
        self.forget()

    def forget(self) -> None:
        """Drop what a change of the problem makes false."""
        self.incumbent: Incumbent | None = None
        self.bound: Bound | None = None
        self.centre: Evaluation | None = None
        self.point: MasterPoint | None = None
        self.latest: Evaluation | None = None
        self.improvements = 0  # of the centre
        self._size_near_zero: float | None = None

    @property
    def deadline(self) -> float:
        return self.oracle.deadline

    @property
    def upper(self) -> float:
        return math.inf if self.incumbent is None else self.incumbent.value

    @property
    def lower(self) -> float:
        return -math.inf if self.bound is None else self.bound.value

    def allowed_gap(self, value: float, gap: float | None = None) -> float:
        """Relative to the objective; near zero, to the solution's own costs; and never below the bound's rounding."""
        restricted = self.restricted
        near_zero = self._size_near_zero or min(1.0, restricted.scale)
        size = max(abs(value + restricted.sign * restricted.model.offset), near_zero)
        rounding = 0.0 if self.bound is None else min(4 * ROUNDING * self.bound.size, _LARGEST_ROUNDING_GAP * size)
        return max((self.gap if gap is None else gap) * size, SMALLEST_GAP * (size + abs(value)) + rounding)

    def reaches_bound(self, value: float, gap: float | None = None) -> bool:
        return math.isfinite(value) and value - self.lower <= self.allowed_gap(value, gap)

    def offer_solution(self, numbers: Ints, values: Floats, *, even_if_worse: bool = False) -> None:
        """Keep a solution, which the caller has checked, if it is the best."""
        costs = self.restricted.pool.costs
        value = float(costs[numbers] @ values)
        if even_if_worse or value <= self.upper + 10 * SMALLEST_GAP * abs(value):
            self.incumbent = Incumbent(value, numbers, values)
            size = abs(value) if abs(value) >= 1 else float(np.abs(costs[numbers]) @ np.abs(values))
            self._size_near_zero = min(
                1.0, size if size >= 1 else max(size, np.abs(costs).min(initial=1, where=costs != 0))
            )
            self._hold_bound_against_solution()

    def _hold_bound_against_solution(self) -> None:
        if self.bound is not None and self.incumbent is not None and self.bound.value > self.incumbent.value:
            self.bound = bounds.reconciled(self.restricted, self.bound, self.incumbent.numbers)
            if self.bound.value == -math.inf:
                self.bound = None

    def move_centre(self, evaluation: Evaluation) -> None:
        self.centre = evaluation

    def note_point(self, point: MasterPoint, *, complete: bool) -> None:
        """Remember the point, and its use of each block and variable; artificial columns make that an underestimate."""
        self.point = point
        counts = self.restricted.counts(point.numbers, point.values)
        sizes = np.zeros(len(self.restricted.variables))
        variables = point.numbers < len(sizes)  # they are the pool's first columns
        sizes[point.numbers[variables]] = np.abs(point.values[variables])
        if not complete:
            counts, sizes = np.maximum(counts, self.block_counts), np.maximum(sizes, self.variable_sizes)
        self.block_counts, self.variable_sizes, self._usage_is_known = counts, sizes, True
        self.expect_usage()

    def expect_usage(self) -> None:
        """Tell the Lagrangian a little more than each of its terms is likely to be used."""
        restricted = self.restricted
        restricted.lagrangian.expect(
            1
            + np.concatenate(
                (self.block_counts, self.variable_sizes, restricted.single_lower[len(restricted.variables) :])
            )
        )

    def guess_counts(self, evaluation: Evaluation) -> None:
        """Before any master solution: a block's limit, or else as many best columns as would pay for the rows."""
        restricted = self.restricted
        if self._usage_is_known:
            return
        counts = restricted.count_upper
        if (unlimited := np.isinf(counts)).any():
            blocks = np.flatnonzero((evaluation.best >= 0) & np.isfinite(evaluation.values[: restricted.block_count]))
            worth = restricted.pool.costs[evaluation.best[blocks]] - evaluation.values[blocks]
            ratio = evaluation.row_part / worth.mean() if len(blocks) and worth.mean() else 0.0
            counts = np.where(unlimited, np.maximum(self.block_counts, ratio), counts)
        self.block_counts, self._usage_is_known = counts, not unlimited.any()
        self.expect_usage()

    def merit(self, evaluation: Evaluation) -> float:
        """The Lagrangian as the known columns and likely counts estimate it. It steers; it is never a bound."""
        return evaluation.row_part + self.restricted.lagrangian.likely_part(evaluation.values)

    def best_activity(self, evaluation: Evaluation) -> Floats:
        """The row totals of the columns that attain `merit`."""
        return self.restricted.activity(*self.restricted.lagrangian.likely_columns(evaluation.values, evaluation.best))

    def subgradient(self, evaluation: Evaluation) -> Floats:
        return self.restricted.lagrangian.shortfall(evaluation.duals, self.best_activity(evaluation))

    def project(self, duals: Floats) -> Floats:
        return np.minimum(np.maximum(duals, self.restricted.dual_lower), self.restricted.dual_upper)

    def prove(self, evaluation: Evaluation) -> None:
        """Keep the valid bound that an evaluation gives, if it is the best."""
        if evaluation.exact and (bound := bounds.best_bound(self.restricted, evaluation, self.lower)) is not None:
            if bound.value > self.lower:
                self.bound = bound
            self._hold_bound_against_solution()

    def learn(self, evaluation: Evaluation) -> bool:
        """Take the bound from a priced point, and move the centre there if it is better. True if it moved."""
        self.latest = evaluation
        self.prove(evaluation)
        if self.centre is not None and not self.centre.exact:
            self.oracle.include(self.centre, evaluation.found)
        if self.centre is None or self.merit(evaluation) > self.merit(self.centre):
            self.centre = evaluation
            self.improvements += 1
            return True
        return False

    def known_columns(self) -> Ints:
        """The columns that count in every evaluation."""
        pool = self.restricted.pool
        return np.flatnonzero((pool.active | pool.given) & pool.allowed)
