"""Hard boxes around the stability centre, and du Merle's soft one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cgcore._state.bounds import Evaluation
from cgcore._support import checks
from cgcore._support.arrays import Floats
from cgcore.masters.base import Piece, View
from cgcore.stabilization.base import Stabilizer

# A first box, in units of the warm start's last steps or else of a typical dual.
REACH_TO_WIDTH, _FIRST_WIDTH = 10.0, 0.1


def around_centre(search: View, width: float, slope: float | Floats = math.inf) -> Piece:
    assert search.centre is not None
    centre = search.centre.duals
    return Piece(centre - width, centre + width, slope + np.zeros(len(centre)))


def typical_dual(search: View, duals: Floats) -> float:
    """The mean size of the duals that are not zero; without any, a cost shared among a column's rows."""
    if duals.any():
        return float(np.abs(duals[duals != 0]).mean())
    pool = search.master.pool
    sample = np.flatnonzero(pool.active)[:200]
    return search.master.scale / max(1.0, len(pool.store.gather(sample, False)[1]) / max(1, len(sample)))


def _gain_ratio(search: View, evaluation: Evaluation, previous_centre: Evaluation) -> float:
    """How much of the gain that the master promised for its own point came true at the priced one."""
    assert search.point is not None
    before = search.merit(previous_centre)
    promised = search.point.value - before
    if not math.isfinite(before) or promised <= 0:
        return 1.0
    way, gone = search.point.duals - previous_centre.duals, evaluation.duals - previous_centre.duals
    share = math.sqrt(gone @ gone / (way @ way)) if way @ way > 0 and gone @ gone > 0 else 1.0
    return (search.merit(evaluation) - before) / (share * promised)


def room_factor(search: View, evaluation: Evaluation, previous_centre: Evaluation) -> float:
    """More room for duals that were held back from a gain that came true; less after a clear loss."""
    assert search.point is not None
    ratio = _gain_ratio(search, evaluation, previous_centre)
    return 2.0 if ratio > 0.5 and search.point.artificial.any() else 0.8 if ratio < -1 else 1.0


@dataclass
class _Box(Stabilizer):
    width: float | None = None

    def __post_init__(self) -> None:
        if self.width is not None:
            checks.positive(self.width, "width")

    def start(self, search: View) -> None:
        assert search.centre is not None
        reached = REACH_TO_WIDTH * (search.reach or 0.0)
        self._width = self.width or reached or _FIRST_WIDTH * typical_dual(search, search.centre.duals)

    def pieces(self, search: View) -> list[Piece]:
        return [around_centre(search, self._width)]

    def relax(self, search: View) -> None:
        self._width *= 4


@dataclass
class Boxstep(_Box):
    """Marsten's Boxstep: the duals stay within `width` of the best point so far, and the box moves with that point.

    A given width is kept until the box alone blocks the way. None starts from the costs, and follows 3% of the
    centre's mean size as that grows.
    """

    def pieces(self, search: View) -> list[Piece]:
        assert search.centre is not None
        if self.width is None:
            self._width = max(self._width, 0.03 * typical_dual(search, search.centre.duals))
        return super().pieces(search)


@dataclass
class TrustRegion(_Box):
    """A box that finds its own width, by Marquardt's rule as Kallehauge, Larsen and Madsen use it.

    It widens when most of the gain that the master promised comes true, and narrows when the Lagrangian falls.
    `width` is only the first width.
    """

    def priced(self, search: View, evaluation: Evaluation, previous_centre: Evaluation, misprices: int) -> None:
        if not misprices:
            factor = room_factor(search, evaluation, previous_centre)
            self._width = max(self._width * factor, min(self._width, 1e3 * search.master.tolerance))


@dataclass
class DuMerle(_Box):
    """The method of du Merle, Villeneuve, Desrosiers and Hansen: a box that the duals may leave at a price.

    Whenever the bound improves, the box moves there. If the duals were inside, it narrows and the penalty grows;
    if not, it widens and the penalty falls. `penalty` is the first one, as a share of each row's right-hand side.
    """

    penalty: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive(self.penalty, "penalty")

    def start(self, search: View) -> None:
        super().start(search)
        self._penalty = self.penalty

    def pieces(self, search: View) -> list[Piece]:
        return [around_centre(search, self._width, self._penalty * search.master.row_sizes)]

    def priced(self, search: View, evaluation: Evaluation, previous_centre: Evaluation, misprices: int) -> None:
        assert search.point is not None
        if search.centre is evaluation:
            if np.abs(search.point.duals - previous_centre.duals).max(initial=0) <= self._width * (1 + 1e-9):
                self._width, self._penalty = self._width * 0.8, min(self._penalty * 1.2, max(1.0, self.penalty))
            else:
                self._width, self._penalty = self._width * 1.5, self._penalty * 0.9

    def relax(self, search: View) -> None:
        self._width *= 2
        self._penalty /= 4
