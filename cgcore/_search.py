"""What a solve has learnt so far: its best solution, its best bound, and the stability centre."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cgcore import _bounds as bounds
from cgcore._bounds import Bound, Evaluation
from cgcore._checks import Floats, Ints
from cgcore._oracle import Oracle
from cgcore._restricted import RestrictedMaster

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
        self.block_counts: Floats | None = None
        self.variable_sizes = np.zeros(len(master.variables))
        self.forget()

    def forget(self) -> None:
        """Drop what a change of the problem makes false."""
        self.incumbent: Incumbent | None = None
        self.bound: Bound | None = None
        self.centre: Evaluation | None = None
        self.point: MasterPoint | None = None
        self.improvements = 0  # of the centre
        self._usual: Floats | None = None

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
        terms = 0.0 if self.bound is None else float(np.abs(self.bound.duals) @ master.row_sizes)
        return max(self.gap * size, 1e-11 * (size + abs(value)) + 1e-14 * terms)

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
        if not complete and self.block_counts is not None:
            counts, sizes = np.maximum(counts, self.block_counts), np.maximum(sizes, self.variable_sizes)
        self.block_counts, self.variable_sizes, self._usual = counts, sizes, None

    def usual_counts(self) -> Floats:
        """A little more than each term of the Lagrangian is likely to be used."""
        if self._usual is None:
            master = self.master
            blocks = np.zeros(master.block_count) if self.block_counts is None else self.block_counts
            fixed = master.single_lower[len(master.variables) :]
            self._usual = 1 + np.concatenate((blocks, self.variable_sizes, fixed))
            self._likely_upper = np.maximum(np.minimum(master.term_upper, self._usual), master.term_lower)
            self._likely_lower = np.minimum(np.maximum(master.term_lower, -self._usual), master.term_upper)
        return self._usual

    def guess_counts(self, evaluation: Evaluation) -> None:
        """Before any master solution: as many of the best columns as would pay for all the rows."""
        master = self.master
        blocks = np.flatnonzero((evaluation.best >= 0) & np.isfinite(evaluation.values[: master.block_count]))
        worth = master.pool.costs[evaluation.best[blocks]] - evaluation.values[blocks]
        if (
            self.block_counts is None
            and len(blocks)
            and (ratio := evaluation.row_part / (worth.mean() or math.inf)) > 0
        ):
            self.block_counts, self._usual = np.minimum(ratio, master.count_upper), None

    def _likely_counts(self, evaluation: Evaluation) -> Floats:
        self.usual_counts()
        return bounds.multiplicities(evaluation.values, self._likely_lower, self._likely_upper)

    def merit(self, evaluation: Evaluation) -> float:
        """The Lagrangian as the known columns and likely counts estimate it. It steers; it is never a bound."""
        counts, values = self._likely_counts(evaluation), evaluation.values
        if np.isfinite(values).all():
            return evaluation.row_part + float(values @ counts)
        merit = evaluation.row_part + bounds.term_sum(values, counts)
        return merit if merit < math.inf else -math.inf

    def best_columns(self, evaluation: Evaluation) -> tuple[Ints, Floats]:
        """The columns and values that attain `merit`."""
        numbers, counts = evaluation.best, self._likely_counts(evaluation)
        if len(self.master.singles):
            numbers = np.concatenate((numbers, self.master.singles))
        used = (numbers >= 0) & (counts != 0)
        return numbers[used], counts[used]

    def shortfall(self, duals: Floats, activity: Floats) -> Floats:
        """By how much each row misses the side that its dual prices."""
        master = self.master
        nearest = np.minimum(np.maximum(activity, master.row_lower), master.row_upper)
        return np.where(duals > 0, master.finite_lower, np.where(duals < 0, master.finite_upper, nearest)) - activity

    def subgradient(self, evaluation: Evaluation) -> Floats:
        return self.shortfall(evaluation.duals, self.master.activity(*self.best_columns(evaluation)))

    def project(self, duals: Floats) -> Floats:
        return np.minimum(np.maximum(duals, self.master.dual_lower), self.master.dual_upper)

    def prove(self, evaluation: Evaluation) -> Bound | None:
        """The valid bound that an evaluation gives, if any."""
        if not evaluation.exact:
            return None
        if evaluation.cost_weight == 0:
            return bounds.lagrangian(self.master, evaluation.duals, evaluation.limits, self.usual_counts(), 1e-9)
        return bounds.best_bound(self.master, evaluation, self.usual_counts(), 4 * self.master.tolerance)

    def offer_bound(self, bound: Bound | None) -> None:
        if bound is not None and bound.value > self.lower:
            self.bound = bound

    def learn(self, evaluation: Evaluation) -> bool:
        """Take the bound from a priced point, and move the centre there if it is better. True if it moved."""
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
        return np.flatnonzero(pool.active | (pool.given & pool.allowed))
