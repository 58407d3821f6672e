"""Dynamic row aggregation: Elhallaoui, Villeneuve, Soumis and Desaulniers, as Lübbecke and Desrosiers 4.2.2 tell it."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cgcore._support import checks
from cgcore.masters.base import Failure, Master, MasterPoint, Piece, View
from cgcore.masters.simplex import Simplex

if TYPE_CHECKING:
    from cgcore.masters._clusters import ClusteredLp

# A round that gains less than this share of the last gain has used up what the clusters allow.
_SLOW = 0.1


@dataclass(kw_only=True)
class Aggregated(Master):
    """Partitioning rows that the solution's columns cover together form a cluster, which is one row of the master.

    Only columns that treat the rows of each cluster alike take part. A cluster's dual is split among its rows so that
    few other columns improve. When the objective stalls, the best of those break up clusters, a share `growth` of them
    at a time. Penalty terms need every row, so with those it is the plain simplex.
    """

    name = "aggregated"
    needs_centre = True

    growth: float = 0.1

    def __post_init__(self) -> None:
        checks.positive(self.growth, "growth")
        self._simplex = Simplex()

    def start(self, search: View) -> None:
        self._lp: ClusteredLp | None = None
        self._clustered_at, self._gain = math.inf, 0.0

    def solve(self, search: View, pieces: list[Piece]) -> MasterPoint | Failure:
        started = time.perf_counter()
        try:
            return self._simplex.solve(search, pieces) if pieces else self._solve(search)
        finally:
            self.seconds += time.perf_counter() - started

    def _solve(self, search: View) -> MasterPoint | Failure:
        from cgcore.masters._clusters import ClusteredLp  # it needs SciPy, which takes long to import

        assert search.centre is not None
        before, lp = self._lp, ClusteredLp(search.master, self._lp)
        self._lp, last = lp, math.inf if before is None else before.value
        point = lp.solve(search.centre.duals, search.deadline)
        if point is Failure.INFEASIBLE and lp.dissolve():
            point = lp.solve(search.centre.duals, search.deadline)
        if isinstance(point, Failure):
            return point
        if last - point.value <= _SLOW * self._gain and lp.split(self.growth):
            point = lp.solve(search.centre.duals, search.deadline)
        if isinstance(point, Failure):
            return point
        self._gain = last - point.value if math.isfinite(last) else 0.0
        # Merging only after a gain keeps it from undoing the same splits for ever.
        if point.value < self._clustered_at - search.allowed_gap(point.value) and lp.merge():
            self._clustered_at = point.value
        return point

    def refine(self, search: View) -> bool:
        if self._lp is None:
            return False
        self._clustered_at = min(self._clustered_at, self._lp.value)
        return self._lp.split(self.growth)
