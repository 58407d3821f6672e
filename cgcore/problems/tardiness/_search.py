"""The exact search that takes turns with the tree."""

import math
from collections.abc import Callable

import numpy as np

from cgcore.columns import Columns
from cgcore.kernels.arc_time import MAX_COST, ScheduleSearch
from cgcore.kernels.tardiness import sufficient_horizon
from cgcore.toolkit import Floats, Ints, objective_step

Solution = tuple[Columns, Floats]
Answer = tuple[float | None, Solution | None]

# About a second. The tree's bound is the weaker one, so its nodes get the smaller share.
_TURN_WORK = 10**9
# Costs that were rounded down are counted anew, in a finer unit, once the cutoff has fewer units than this.
_MIN_UNITS = 2**32
_TINY = float(np.finfo(float).tiny)


class ArcTimeSearch:
    """Counts costs in integer units for the kernel: in objective steps if it can, and else rounded down."""

    def __init__(
        self,
        times: Ints,
        weights: Floats,
        due_dates: Floats,
        machines: int,
        duals: Floats,
        as_solution: Callable[[Ints, Ints], Solution],
    ) -> None:
        self._times, self._weights, self._due_dates = times, weights, due_dates
        self._machines, self._as_solution = min(machines, len(times)), as_solution
        self._duals = duals
        self._search: ScheduleSearch | None = None
        self._step, self._unit = objective_step(weights, weights * due_dates), 1.0

    def __call__(self, cutoff: float, seconds: float, work: int = _TURN_WORK) -> Answer:
        if cutoff <= 0:
            return 0.0, None
        if self._search is None or (self._unit != self._step and _TINY < cutoff / _MIN_UNITS < self._unit):
            self._search = self._new_search(cutoff)
        starts = self._search.run(math.ceil(min(cutoff / self._unit, MAX_COST)), min(work, _TURN_WORK), seconds)
        solution = None if starts is None else self._as_solution(np.arange(len(starts)), starts)
        return self._search.bound * self._unit, solution

    def _new_search(self, cutoff: float) -> ScheduleSearch:
        ends = np.arange(sufficient_horizon(self._times, self._machines) + 1)
        costs = self._weights[:, None] * np.maximum(ends - self._due_dates[:, None], 0)
        # Half the range leaves room above the costliest schedule of interest.
        finest = max(min(cutoff, costs[:, -1].sum()) / (MAX_COST // 2), _TINY)
        self._unit = max(self._step or 0.0, finest)
        units = np.minimum(costs, MAX_COST * self._unit) / self._unit
        table = np.minimum(np.rint(units) if self._unit == self._step else np.floor(units), MAX_COST).astype(np.int64)
        prizes = np.clip(self._duals, -(MAX_COST**2) * self._unit, MAX_COST**2 * self._unit) / self._unit
        # Jobs that are on time in any order go by due date, which is the order that most often keeps them so.
        ranks = np.argsort(np.lexsort((-self._weights / self._times, self._due_dates)))
        return ScheduleSearch(self._times, table, self._machines, prizes, ranks)
