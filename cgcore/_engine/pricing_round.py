"""The pricing of one master round: the pool first, then the pricers, at points ever nearer to the master's own."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from cgcore._engine.intersection_bound import intersect
from cgcore._state.bounds import Evaluation, shrunk_point
from cgcore._state.progress import Progress
from cgcore._state.selection import entering, waiting_columns
from cgcore._support.arrays import Floats, Ints
from cgcore.masters.base import MasterPoint, View
from cgcore.methods import Method
from cgcore.stabilization import Stabilizer

# A count of misprices at which every stabilizer proposes the master's own duals.
_GO_TO_MASTER_DUALS = 10**6
# While only heuristics answer, the centre is priced exactly whenever this share of the time that was left has passed,
# for at most the same share of the rest. A solve that its limit stops then has a bound.
_EXACT_SHARE = 0.4


class PricingRound:
    def __init__(self, progress: Progress, method: Method, is_decided: Callable[[], bool]) -> None:
        self._progress, self._view, self._method, self._is_decided = progress, View(progress), method, is_decided
        self._next_block = 0
        self.last_priced: Floats | None = None
        self._last_exact = time.monotonic()

    def start_clock(self) -> None:
        self._last_exact = time.monotonic()

    def price(self, duals: Floats, *, exact: bool, blocks: Ints | None = None) -> Evaluation:
        progress, wanted = self._progress, max(self._method.columns, self._method.candidates or 0)
        return progress.oracle.price(
            duals, 1.0, progress.known_columns(), exact=exact, max_columns=wanted, blocks=blocks
        )

    def cheap_steps(self) -> Callable[[Floats], Evaluation]:
        """What a warm start prices with: one column a block, and no look at the master's columns."""
        progress, pool, exact = self._progress, self._progress.restricted.pool, not self._method.heuristic_pricing
        given = np.flatnonzero(pool.given & pool.allowed)

        def step(duals: Floats) -> Evaluation:
            evaluation = progress.oracle.price(duals, 1.0, given, exact=exact, max_columns=1)
            progress.guess_counts(evaluation)
            progress.learn(evaluation)
            return evaluation

        return step

    def find_columns(
        self, point: MasterPoint, stabilizers: Sequence[Stabilizer], *, strict: bool
    ) -> tuple[Ints, Evaluation]:
        """Scan the pool, then price until a column improves the master or its own point is priced exactly."""
        progress, method, restricted = self._progress, self._method, self._progress.restricted

        def best_of(numbers: Ints) -> Ints:
            return entering(restricted, point, 1.0, numbers, method.columns, method.selection, strict=strict)

        from_pool = best_of(waiting_columns(restricted, point))
        windows = self._windows()
        exact, misprices = not method.heuristic_pricing and not windows, 0
        while True:
            duals = point.duals
            for stabilizer in stabilizers:
                duals = stabilizer.propose(self._view, duals, misprices)
            blocks = windows.pop() if windows else None
            evaluation = self.price(duals, exact=exact or not method.heuristic_pricing, blocks=blocks)
            previous_centre = progress.centre
            progress.learn(evaluation)
            if method.intersection and evaluation.exact:
                intersect(progress, evaluation)
            for stabilizer in stabilizers:
                assert previous_centre is not None
                stabilizer.priced(self._view, evaluation, previous_centre, misprices)
            self.last_priced = duals

            if len(chosen := best_of(evaluation.found)) or self._is_decided():
                break
            if evaluation.exact and (len(chosen := best_of(self._repair(evaluation))) or self._is_decided()):
                break
            at_master = duals is point.duals
            if len(from_pool) or (at_master and blocks is None and (exact or evaluation.exact)):
                break
            if not windows:
                # Heuristic failures say little about the centre, so they skip the steps in between.
                exact = exact or not method.heuristic_pricing or (at_master and blocks is None)
                misprices = misprices + 1 if evaluation.exact else _GO_TO_MASTER_DUALS
        if evaluation.exact:
            self.start_clock()
        elif len(chosen):
            chosen = np.concatenate((chosen, best_of(self._bound_in_time())))
        return np.concatenate((chosen, from_pool)), evaluation

    def _bound_in_time(self) -> Ints:
        """Price the centre exactly if that is due; returns the columns found."""
        progress, oracle, now = self._progress, self._progress.oracle, time.monotonic()
        deadline = oracle.deadline
        if progress.centre is None or not _EXACT_SHARE * (deadline - self._last_exact) < now - self._last_exact:
            return np.empty(0, np.int64)
        try:
            oracle.deadline = now + _EXACT_SHARE * (deadline - now)
            evaluation = self.price(progress.centre.duals, exact=True)
        finally:
            oracle.deadline = deadline
            self.start_clock()
        progress.prove(evaluation)
        return evaluation.found

    def _repair(self, evaluation: Evaluation) -> Ints:
        """Get a bound from a point that is dual-feasible but for small errors; returns the columns found on the way."""
        progress = self._progress
        if progress.reaches_bound(progress.merit(evaluation)):
            return evaluation.found[:0]
        if (duals := shrunk_point(progress.restricted, evaluation)) is None:
            return evaluation.found[:0]
        repaired = self.price(progress.project(duals), exact=True)
        progress.prove(repaired)
        return repaired.found

    def _windows(self) -> list[Ints]:
        """The sets of blocks that partial pricing tries before it prices all, last first."""
        count = self._progress.restricted.block_count
        size = math.ceil(self._method.partial_pricing * count)
        if size >= count:
            return []
        order = np.roll(np.arange(count), -self._next_block)
        self._next_block = (self._next_block + size) % count
        return [np.sort(order[first : first + size]) for first in range(0, count - size, size)][::-1]
