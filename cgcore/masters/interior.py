"""The masters that our own interior point method solves. They share its linear algebra and its warm start."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cgcore._support import checks
from cgcore._support.arrays import Floats
from cgcore.masters._path import Path, Target
from cgcore.masters.base import Failure, Master, MasterPoint, Piece, View

_MAX_WIDENINGS = 3
# Shares of the bundle master's predicted gain.
_BAD, _SERIOUS, _GOOD = -1.0, 0.1, 0.5


@dataclass(kw_only=True)
class _Interior(Master):
    needs_centre = True

    crossover: bool = False

    def __post_init__(self) -> None:
        checks.flag(self.crossover, "crossover")

    def start(self, search: View) -> None:
        assert search.centre is not None
        self._path = Path()
        self._tightest = math.inf
        self._reach = 10 * max(search.master.scale, float(np.abs(search.centre.duals).max(initial=0)))
        self._widenings = 0
        self._gap = math.inf
        self._boxed = self._refined = False

    def _follow(self, search: View, pieces: list[Piece], centre: Floats, target: Target) -> MasterPoint | Failure:
        before = self._path.seconds
        try:
            return self._path.solve(search, pieces, centre, target)
        finally:
            self.seconds += self._path.seconds - before

    def _estimated_gap(self, search: View) -> float:
        """Between the last master's value and the centre's."""
        assert search.centre is not None
        lower = max(search.lower, search.merit(search.centre))
        if search.point is None or not math.isfinite(lower):
            return search.master.scale * (1 + math.sqrt(search.master.row_count))
        return max(0.0, min(search.upper, search.point.value) - lower)

    def _tolerance(self, search: View, wanted: float) -> float:
        """The gap to solve to: as wanted, but not needlessly below the one that ends the solve."""
        value = 0.0 if search.point is None else search.point.value
        self._finest = max(1e-3 * search.allowed_gap(value), 1e-11 * (abs(value) + search.master.scale))
        self._tightest *= 1 if self._refined else 4  # so a forced step does not hold back all later rounds
        self._refined = False
        self._gap = max(min(max(wanted, 0.2 * search.allowed_gap(value)), self._tightest), self._finest)
        return self._gap

    def _with_outer_box(self, search: View, pieces: list[Piece]) -> list[Piece]:
        """Artificial columns of high cost keep the master feasible, as a start without columns needs."""
        self._boxed = not any(np.isinf(piece.slope).all() for piece in pieces)
        if not self._boxed:
            return pieces
        reach = np.full(search.master.row_count, self._reach)
        return [*pieces, Piece(-reach, reach, np.full(len(reach), np.inf))]

    def refine(self, search: View) -> bool:
        assert search.point is not None
        # An interior point leaves a trace in every artificial column; far more than that shows a binding one.
        on_edge = np.abs(search.point.duals).max(initial=0) > 0.99 * self._reach
        if self._boxed and on_edge:
            self._reach *= 10
            self._widenings += 1
            return self._widenings <= 15 and (self._widenings <= _MAX_WIDENINGS or search.incumbent is not None)
        self._tightest, self._refined = min(self._tightest, self._gap) / 4, True
        return 4 * self._tightest > 1.01 * self._finest


@dataclass(kw_only=True)
class InteriorPoint(_Interior):
    """The primal-dual column generation method of Gondzio, González-Brevis and Munari.

    Each master is solved only to the relative gap `min(max_tolerance, gap / degree)`, where `gap` is that of the
    whole solve, at a point whose complementarity products lie within a factor `centrality` of their mean.
    With `crossover`, the simplex turns the final solution into a vertex.
    """

    name = "interior-point"

    degree: float = 1.7
    max_tolerance: float = 0.5
    centrality: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number(self.degree, "degree", low=1.01)
        checks.positive(self.max_tolerance, "max_tolerance")
        checks.number(self.centrality, "centrality", low=1e-4, high=0.4)

    def solve(self, search: View, pieces: list[Piece]) -> MasterPoint | Failure:
        assert search.centre is not None
        wanted = self._estimated_gap(search) / self.degree
        if search.point is not None:
            wanted = min(wanted, self.max_tolerance * (search.master.scale + abs(search.point.value)))
        target = Target(self._tolerance(search, wanted), self.centrality)
        return self._follow(search, self._with_outer_box(search, pieces), search.centre.duals, target)


@dataclass(kw_only=True)
class AnalyticCentre(_Interior):
    """ACCPM: the analytic centre of the dual points that the known columns allow and that beat the best bound.

    That last cut counts `weight` times as much as all the others together.
    """

    name = "analytic-centre"

    weight: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive(self.weight, "weight")

    def solve(self, search: View, pieces: list[Piece]) -> MasterPoint | Failure:
        assert search.centre is not None
        level = max(search.lower, search.merit(search.centre))
        if not math.isfinite(level):
            target = Target(self._tolerance(search, self._estimated_gap(search)), 0.3)
        else:
            cuts = np.count_nonzero(search.master.pool.active) + 2 * np.count_nonzero(search.master.in_master)
            if search.point is not None and self._tightest < math.inf:
                level = max(level, search.point.value - 8 * self._tightest)
            target = Target(self._tolerance(search, 0.0), 0.3, 0.0, level, self.weight * max(1, int(cuts)))
            self._gap = max(self._gap, self._estimated_gap(search) / 2)
        return self._follow(search, self._with_outer_box(search, pieces), search.centre.duals, target)


@dataclass(kw_only=True)
class Bundle(_Interior):
    """A proximal bundle method: the next point maximises the master's dual objective less `|y - centre|^2 / (2 t)`.

    The centre moves when a point gains a tenth of what the master predicted. `t` starts at `step`, or from the first
    subgradient, grows after good predictions and shrinks after repeated bad ones. Each master is solved to a share
    `accuracy` of the predicted gain.
    """

    name = "bundle"

    step: float | None = None
    accuracy: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.step is not None:
            checks.positive(self.step, "step")
        checks.number(self.accuracy, "accuracy", low=1e-9, high=1)
        self._first_step: float | None = None

    def start(self, search: View) -> None:
        super().start(search)
        assert search.centre is not None
        self._centre = self._judged = search.centre
        slope = float(np.linalg.norm(search.subgradient(self._centre))) or 1.0
        size = float(np.linalg.norm(self._centre.duals))
        self._step = self.step or (0.01 * size if size else search.master.scale) / slope
        self._first_step = self._step
        self._first_tolerance = 20 * search.allowed_gap(self._centre.row_part)
        self._streak = 0  # serious steps in a row, or minus the null steps

    def _judge(self, search: View) -> None:
        """The descent test, and the new step, from the last priced point."""
        latest, point = search.latest, search.point
        if latest is None or point is None or latest is self._judged:
            return
        self._judged = latest
        if not self._centre.exact:
            search.oracle.include(self._centre, latest.found)
        before = search.merit(self._centre)
        predicted = point.value + np.sum((point.duals - self._centre.duals) ** 2) / (2 * self._step) - before
        gained = search.merit(latest) - before
        ratio = gained / predicted if math.isfinite(before) and predicted > 0 else 1.0
        if ratio >= _SERIOUS:
            self._centre, self._streak = latest, max(self._streak, 0) + 1
            self._step *= 2.0 if ratio >= _GOOD or self._streak > 2 else 1.0
        else:
            self._streak = min(self._streak, 0) - 1
            self._step *= 0.7 if ratio < _BAD else 1.0

    def solve(self, search: View, pieces: list[Piece]) -> MasterPoint | Failure:
        self._judge(search)
        target = Target(self._tolerance(search, self.accuracy * self._estimated_gap(search)), 0.03, 1 / self._step)
        return self._follow(search, pieces, self._centre.duals, target)

    def estimate(self, search: View, centre: Floats) -> float | None:
        """The master's value around a point that has not been priced; None before the first solve, or on failure."""
        if self._first_step is None:
            return None
        target = Target(self._first_tolerance, 0.03, 1 / self._first_step)
        point = Path().solve(search, [], centre, target)
        return point.value if isinstance(point, MasterPoint) else None

    def refine(self, search: View) -> bool:
        """The master's prediction was exact, so the point is the new centre and the next step may be longer."""
        assert search.latest is not None and search.point is not None
        self._centre = self._judged = search.latest
        self._step *= 10
        self._widenings += 1
        tighter = super().refine(search)
        return tighter or (bool(search.point.artificial.any()) and self._widenings <= 12)
