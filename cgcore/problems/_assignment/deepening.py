"""Exact passes under a rising limit on the cost.

A limit just above the bound lets reduced costs rule out most pairs, with no good solution needed first. A pass that
ends raises the bound to its limit. Costs are signed so that less is better.
"""

from __future__ import annotations

import math

import numpy as np

from cgcore.kernels.assignment import AssignmentTables, AssignmentTree
from cgcore.toolkit import Floats, Ints, round_up, tolerances

# Enumeration pays where a bin holds few items, and until pricing all fillings in each pivot costs too much.
_MAX_ITEMS_A_BIN, _MAX_FILLINGS = 7, 400_000
# The first rise of the limit, as a share of the bound and of a typical cost.
_RISE_OF_BOUND, _RISE_OF_COST = 1e-5, 1e-7
# Subgradient steps at the root, the table cells that they may take together, and their target without a solution.
_MIN_STEPS, _MAX_STEPS, _STEP_CELLS, _TARGET_GAP = 50, 500, 5_000_000_000, 0.05


class Deepening:
    def __init__(self, tables: AssignmentTables, duals: Floats, bound: float, step: float | None) -> None:
        self._tables, self._duals, self._step, self.bound = tables, duals, step, bound
        self.tree = AssignmentTree(tables, duals)
        highest = tables.costs.max(axis=0)
        fees = 0.0 if tables.opening is None else float(tables.opening.sum())
        self._ceiling = float(highest.sum() + np.abs(highest).sum()) + 2 * fees + 1  # no assignment costs as much
        typical = float(np.median(np.abs(tables.costs)))
        self._rise = max(step or 0.0, _RISE_OF_BOUND * abs(bound), _RISE_OF_COST * typical) or _RISE_OF_COST
        self._limit, self._best, self._pass_start, self._last_work = -math.inf, math.inf, 0, 0
        bins, items = tables.costs.shape
        # With opening costs the knapsack tree has the stronger bound.
        self._max_fillings = _MAX_FILLINGS if tables.opening is None and items <= _MAX_ITEMS_A_BIN * bins else 0

    def tighten(self, cutoff: float, seconds: float) -> None:
        """The tree knows that open bins need room for all items. That beats the master's bound, but at other duals:
        the master's prices include the opening costs, while the best ones lie nearer to the items' own costs."""
        costs = self._tables.costs
        target = min(cutoff, self.bound + _TARGET_GAP * abs(self.bound))
        steps = int(
            np.clip(_STEP_CELLS // (costs.shape[1] * (self._tables.capacities.sum() + 1)), _MIN_STEPS, _MAX_STEPS)
        )
        for duals in (self._duals, np.sort(costs, axis=0)[min(2, len(costs) - 1)]):
            self.bound = max(self.bound, self.tree.tighten(duals, target, steps=steps, time_limit=seconds / 2))
            target = max(target, min(cutoff, self.bound + _TARGET_GAP * abs(self.bound)))

    def _start_pass(self, cutoff: float) -> None:
        reached = round_up(self.bound, self._step)
        limit = tolerances.least_bound_for(reached + self._rise, self._step)
        self._limit, self._pass_start = min(max(limit, self.bound), cutoff, self._ceiling), self.tree.work
        if not self.tree.start(self._limit, max_fillings=self._max_fillings):
            self._max_fillings = 0

    def run(self, cutoff: float, work: int, seconds: float) -> Ints | None:
        """Go on with the pass, or start the next. Returns each item's bin in a better assignment."""
        if self.tree.finished:
            self._start_pass(cutoff)
        self._limit = min(self._limit, cutoff)
        holders = self.tree.run(self._limit, work=work, time_limit=seconds)
        if holders is not None:
            self._best = min(self._best, self._tables.cost_of(holders))
        if self.tree.finished:
            self.bound = max(self.bound, min(self._limit if self._limit < self._ceiling else math.inf, self._best))
            # Passes repeat each other, which costs little only if each is much longer than the last.
            spent = self.tree.work - self._pass_start
            self._rise *= 2 if spent < 2 * self._last_work else 1
            self._last_work = spent
        return holders

    def is_done(self, cutoff: float) -> bool:
        return self.bound >= min(cutoff, self._best)
