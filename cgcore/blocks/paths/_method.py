"""How the masters of a tree over paths are solved."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cgcore._state.bounds import Evaluation
from cgcore._support.tolerances import INTEGRALITY
from cgcore.blocks.paths._spaces import scope_among
from cgcore.masters import DenseSimplex
from cgcore.masters.base import Piece, View
from cgcore.methods import CleanUp, Method
from cgcore.stabilization import TrustRegion
from cgcore.stabilization.boxes import around_centre, typical_dual

# The first box of every solve after the first, as a share of a typical dual.
_LATER_WIDTH = 0.015
# A solution with this many columns for each of the model's rows leaves the duals little freedom.
_HOLDING_SHARE = 1.3
# A wide box, in typical duals, only keeps the master feasible. It narrows if a solve takes more rounds than this.
_WIDE, _WIDE_ROUNDS = 2.0, 15
_COLUMNS_A_ROUND, _FEWEST_A_BLOCK = 60, 10


@dataclass
class _TreeTrustRegion(TrustRegion):
    """A cut or a branch moves the duals little, and duals that stray cost both rounds and labels.

    But a narrow box costs pivots. It is wide where scans price, or enough columns are in use to hold the duals.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self._columns_in_use: int | None = None
        self._wide_rounds = 0

    def start(self, search: View) -> None:
        super().start(search)
        if self._columns_in_use is not None:
            assert search.centre is not None
            scope = scope_among(search.master.restrictions.rules)
            scans = scope is not None and scope.listed is not None
            is_held = self._columns_in_use >= _HOLDING_SHARE * search.master.model_rows
            self._wide_rounds = _WIDE_ROUNDS * (scans or is_held)
            self._width = _LATER_WIDTH * typical_dual(search, search.centre.duals)

    def pieces(self, search: View) -> list[Piece]:
        assert search.centre is not None
        if self._wide_rounds:
            return [around_centre(search, max(self._width, _WIDE * typical_dual(search, search.centre.duals)))]
        return super().pieces(search)

    def priced(self, search: View, evaluation: Evaluation, previous_centre: Evaluation, misprices: int) -> None:
        if self._wide_rounds:
            self._wide_rounds -= 1
        else:
            super().priced(search, evaluation, previous_centre, misprices)

    def solved(self, search: View) -> bool:
        assert search.point is not None
        self._columns_in_use = int(np.count_nonzero(search.point.values > INTEGRALITY))
        return False


def tree_method(blocks: int) -> Method:
    return Method(
        master=DenseSimplex(),
        stabilizers=[_TreeTrustRegion()],
        columns=max(_FEWEST_A_BLOCK, _COLUMNS_A_ROUND // blocks),
        heuristic_pricing=True,
        clean_up=CleanUp(),
    )
