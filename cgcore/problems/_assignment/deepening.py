"""Whole assignments by compiled searches under a rising limit on the cost.

A limit just above the bound lets reduced costs rule out most pairs, with no good solution needed first. A pass that
ends raises the bound to its limit.
"""

from __future__ import annotations

import math
import time

import numpy as np

from cgcore.integer import Node
from cgcore.integer.rules import Solution
from cgcore.kernels._assignment import AssignmentTree
from cgcore.problems._assignment.pricer import AssignmentPricer
from cgcore.toolkit import Floats, Ints

# In table cells. A turn takes about as long as three nodes of the general tree.
_WORK_AN_ITEM, _FIRST_TURNS, _MAX_WORK = 3_000_000, 5, 4_000_000_000
# The knapsack tables of one step, and the bytes of the waiting nodes.
_MAX_CELLS, _MAX_BYTES = 50_000_000, 200_000_000


class Deepening:
    """Costs are signed so that less is better."""

    def __init__(
        self, pricer: AssignmentPricer, capacities: Ints, duals: Floats, bound: float, step: float | None
    ) -> None:
        self._pricer, self._step, self._bound = pricer, step, bound
        self._costs = np.ascontiguousarray(pricer.sign * pricer.costs)
        self._arguments = self._costs, pricer.weights, capacities, np.ascontiguousarray(pricer.fixed), duals
        self._dearest = self._costs.max(axis=0).sum() + pricer.fixed.sum()
        self._rise = max(step or 0.0, 1e-5 * abs(bound), 1e-7 * np.abs(self._costs).mean(), 1e-9)
        self._best, self._last_work = math.inf, 0
        turn = _WORK_AN_ITEM * self._costs.shape[1]
        self._budget = min(_FIRST_TURNS * turn, _MAX_WORK)
        # The general tree also branches on the number of open bins, which often moves the bound most.
        self._turn = turn if pricer.opening is None else turn // 4
        self._start_pass()

    @classmethod
    def from_root(cls, pricer: AssignmentPricer, root: Node) -> Deepening | None:
        """None for tables that are too large, and for a model with more in it than the instance."""
        model, result, (bins, items) = root.solver.model, root.result, pricer.costs.shape
        capacities = np.minimum(pricer.capacities, pricer.weights.sum(axis=1))
        too_large = (
            max(bins, 10) * items * (int(capacities.max()) + 1) > _MAX_CELLS
            or (bins + items) * items * (bins + 12) > _MAX_BYTES
        )
        extended = model.variable_count or model.block_count != bins or model.offset or model._start_columns
        if too_large or extended or result.bound is None or result.duals is None:
            return None
        return cls(pricer, capacities, pricer.sign * result.duals, pricer.sign * result.bound, model.objective_step)

    def _start_pass(self) -> None:
        self._tree, self._limit = AssignmentTree(*self._arguments), self._bound + self._rise
        if self._step is not None:  # just above a multiple, so that the bound rounds up to the next
            multiple = math.ceil(self._limit / self._step - 1e-6 - 1e-9 * abs(self._limit / self._step)) - 1
            self._limit = max(self._step * (multiple + 3e-6 + 3e-9 * abs(multiple)), self._bound)

    def __call__(self, cutoff: float, seconds: float) -> tuple[float, Solution | None]:
        sign, deadline = self._pricer.sign, time.monotonic() + seconds
        while self._bound < min(sign * cutoff, self._best):
            tree, spent = self._tree, self._tree.work
            self._limit = min(self._limit, sign * cutoff)
            holders = tree.run(self._limit, spent + self._budget, deadline - time.monotonic())
            self._budget -= tree.work - spent
            if holders is not None:
                columns, values = self._pricer.whole(holders)
                self._best = min(self._best, sign * float(columns.costs.sum()))
                return sign * self._bound, (columns, values)
            if not tree.finished:
                self._budget = min(self._turn, _MAX_WORK)
                break
            beyond_all = self._limit > self._dearest + 1e-9 * abs(self._dearest)
            self._bound = max(self._bound, min(math.inf if beyond_all else self._limit, self._best))
            # Passes repeat each other, which costs little only if each is much longer than the last.
            self._rise *= 2 if tree.work < 2 * self._last_work else 1
            self._last_work = tree.work
            if math.isfinite(self._bound):
                self._start_pass()
        return sign * self._bound, None
