"""Dual inequalities: columns that speed the master up, and must be gone from its final solution."""

from __future__ import annotations

import numpy as np

from cgcore._state.pool import INEQUALITY
from cgcore._state.progress import Progress
from cgcore._support import checks, interrupts
from cgcore._support.arrays import among, sums_by
from cgcore.columns import Columns
from cgcore.hints import Hints
from cgcore.masters.base import MasterPoint


class DualInequalities:
    def __init__(self, progress: Progress, hints: Hints) -> None:
        self.progress = progress
        self._recover = hints.recover
        batch = Columns.of(hints.dual_inequalities or ())
        pool = progress.restricted.pool
        self.numbers, _ = pool.add(batch, np.full(len(batch), INEQUALITY, np.int32), range(INEQUALITY, 0), merge=False)
        pool.activate(self.numbers)
        self.count = len(batch)

    @property
    def in_force(self) -> bool:
        return len(self.numbers) > 0

    def used_by(self, point: MasterPoint) -> bool:
        return self.in_force and bool((self.progress.restricted.pool.blocks[point.numbers] == INEQUALITY).any())

    def recover(self, point: MasterPoint) -> None:
        """Let the model's own function trade the inequalities in this solution for true columns."""
        if self._recover is None:
            return
        restricted = self.progress.restricted
        real = restricted.pool.blocks[point.numbers] != INEQUALITY
        amounts = np.bincount(point.numbers, point.values, len(restricted.pool.costs))[self.numbers]
        shown = restricted.pool.columns(point.numbers[real])
        columns, values = interrupts.allowing(self._recover, shown, point.values[real], amounts)
        columns = Columns.of(columns)
        values = checks.floats(values, "the recovered values", (len(columns),))
        generated = np.flatnonzero(columns.blocks >= 0)
        variables = among(point.numbers, restricted.variables)
        numbers = restricted.add_given(columns.take(generated), from_user=False)
        totals = sums_by(
            np.concatenate((numbers, point.numbers[variables])),
            np.concatenate((values[generated], point.values[variables])),
        )
        numbers = np.flatnonzero(np.abs(totals) > restricted.negligible)
        if restricted.is_solution(numbers, totals[numbers]):
            self.progress.offer_solution(numbers, totals[numbers])

    def drop(self) -> None:
        self.progress.restricted.pool.deactivate(self.numbers)
        self.numbers = self.numbers[:0]
