"""Piecewise linear penalties on the distance from the stability centre.

Pessoa, Sadykov, Uchoa and Vanderbeck, "Automation and combination of linear-programming based stabilization
techniques in column generation", section 6.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cgcore._state.bounds import Evaluation
from cgcore._support import checks
from cgcore.errors import InputError
from cgcore.masters.base import Piece, View
from cgcore.stabilization.base import Stabilizer
from cgcore.stabilization.boxes import around_centre, room_factor, typical_dual

_FIRST_KAPPA, _FIRST_CURVATURE_KAPPA = 20.0, 10.0
# In typical duals. Below it the steps shrink faster than the predictions improve, and the centre crawls.
_LEAST_CURVATURE = 0.2


@dataclass
class _Penalty(Stabilizer):
    segments: int = 3
    kappa: float | None = None

    def __post_init__(self) -> None:
        if checks.integer(self.segments, "segments") not in (3, 5):
            raise InputError(f"segments must be 3 or 5, not {self.segments!r}")
        if self.kappa is not None:
            checks.positive(self.kappa, "kappa")

    def start(self, search: View) -> None:
        self._sides = np.where(search.master.row_sides > 0, search.master.row_sides, 1)
        self._first_distance: float | None = None

    def _measure_first(self, search: View) -> float:
        """The mean size of the first duals, which the master finds without any penalty."""
        assert search.point is not None
        duals = search.point.duals
        self._first_distance = float(np.abs(duals).mean()) if duals.any() else typical_dual(search, duals)
        return self._first_distance

    def _retuning(self, search: View, evaluation: Evaluation, previous_centre: Evaluation, misprices: int) -> float:
        """Without a given kappa: the factor by which the duals should get more room."""
        return 1.0 if self.kappa is not None or misprices else room_factor(search, evaluation, previous_centre)


@dataclass
class Penalty(_Penalty):
    """The explicit penalty, with 3 or 5 `segments`: free within a width of the centre, and with `slope` beyond it.

    The width starts at the first duals' mean size over `kappa`, and halves whenever no dual feels the penalty.
    With `kappa` None, it also follows how well the master predicts the Lagrangian.
    """

    slope: float = 0.9

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive(self.slope, "slope")

    def start(self, search: View) -> None:
        super().start(search)
        self._slope = self.slope

    def pieces(self, search: View) -> list[Piece]:
        if self._first_distance is None:
            return []
        if self.segments == 3:
            return [around_centre(search, self._width, self._slope * self._sides)]
        inner = self._slope / 9 * self._sides
        return [around_centre(search, self._inner_width, inner), around_centre(search, self._width, 8 * inner)]

    def solved(self, search: View) -> bool:
        assert search.point is not None
        if self._first_distance is None:
            self._width = self._measure_first(search) / (self.kappa or _FIRST_KAPPA)
            self._inner_width = self._width / 10
            return True
        if not search.point.artificial.any():
            self._inner_width /= 2
            self._width /= 2 if self.segments == 3 else 1
        return False

    def priced(self, search: View, evaluation: Evaluation, previous_centre: Evaluation, misprices: int) -> None:
        factor = self._retuning(search, evaluation, previous_centre, misprices)
        self._width *= factor
        self._inner_width *= factor

    def relax(self, search: View) -> None:
        if self._first_distance is not None:
            self._slope /= 10


@dataclass
class Curvature(_Penalty):
    """A penalty, with 3 or 5 `segments`, tangent to `|right-hand side| * distance^2 / c` where the duals last were.

    The curvature c starts at the first duals' mean size over `kappa`. With `kappa` None, it also follows how well
    the master predicts the Lagrangian.
    """

    def pieces(self, search: View) -> list[Piece]:
        if self._first_distance is None:
            return []
        near, far = sorted(self._distances) if self.segments == 5 else [self._distances[1]] * 2
        pieces = [around_centre(search, near / 2, near / self._curvature * self._sides)]
        if self.segments == 5:
            pieces.append(around_centre(search, (near + far) / 2, (far - near) / self._curvature * self._sides))
        return pieces

    def solved(self, search: View) -> bool:
        assert search.point is not None and search.centre is not None
        if self._first_distance is None:
            first = self._measure_first(search)
            self._curvature, self._distances = first / (self.kappa or _FIRST_CURVATURE_KAPPA), (first, first)
            return True
        distance = float(np.abs(search.point.duals - search.centre.duals).sum()) / max(1, len(self._sides))
        self._distances = self._distances[1], max(distance, 1e-6 * self._first_distance)
        return False

    def priced(self, search: View, evaluation: Evaluation, previous_centre: Evaluation, misprices: int) -> None:
        assert search.centre is not None
        self._curvature *= self._retuning(search, evaluation, previous_centre, misprices)
        if self.kappa is None:
            self._curvature = max(self._curvature, _LEAST_CURVATURE * typical_dual(search, search.centre.duals))

    def relax(self, search: View) -> None:
        if self._first_distance is not None:
            self._curvature *= 10
