"""Dual inequalities: columns that speed the master up, and must be gone from its final solution."""

from __future__ import annotations

import numpy as np

from cgcore._state.pool import INEQUALITY
from cgcore._state.progress import Search
from cgcore._support import checks, interrupts
from cgcore._support.arrays import among, sums_by
from cgcore.columns import Columns
from cgcore.hints import Hints
from cgcore.masters.base import MasterPoint


class DualInequalities:
    def __init__(self, search: Search, hints: Hints) -> None:
        self.search = search
        self._recover = hints.recover
        batch = Columns.of(hints.dual_inequalities or ())
        pool = search.master.pool
        self.numbers, _ = pool.add(batch, np.full(len(batch), INEQUALITY, np.int32), range(INEQUALITY, 0), merge=False)
        pool.active[self.numbers] = True
        self.count = len(batch)

    @property
    def in_force(self) -> bool:
        return len(self.numbers) > 0

    def used_by(self, point: MasterPoint) -> bool:
        return self.in_force and bool((self.search.master.pool.blocks[point.numbers] == INEQUALITY).any())

    def recover(self, point: MasterPoint) -> None:
        """Let the model's own function trade the inequalities in this solution for true columns."""
        if self._recover is None:
            return
        master = self.search.master
        real = master.pool.blocks[point.numbers] != INEQUALITY
        amounts = np.bincount(point.numbers, point.values, len(master.pool.costs))[self.numbers]
        shown = master.pool.columns(point.numbers[real])
        columns, values = interrupts.allowing(self._recover, shown, point.values[real], amounts)
        columns = Columns.of(columns)
        values = checks.floats(values, "the recovered values", (len(columns),))
        generated = np.flatnonzero(columns.blocks >= 0)
        variables = among(point.numbers, master.variables)
        numbers = master.add_given(columns.take(generated), from_user=False)
        totals = sums_by(
            np.concatenate((numbers, point.numbers[variables])),
            np.concatenate((values[generated], point.values[variables])),
        )
        numbers = np.flatnonzero(np.abs(totals) > 1e-11)
        if master.is_solution(numbers, totals[numbers]):
            self.search.offer_solution(numbers, totals[numbers])

    def drop(self) -> None:
        self.search.master.pool.active[self.numbers] = False
        self.numbers = self.numbers[:0]
