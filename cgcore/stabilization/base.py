"""The events that a stabilizer hears. Stabilizers compose: each sees the point that the one before proposed."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cgcore._state.bounds import Evaluation
from cgcore._state.restricted import RestrictedMaster
from cgcore._support.arrays import Floats
from cgcore.masters.base import Piece

if TYPE_CHECKING:
    from cgcore._state.progress import Search


class Stabilizer:
    """Moves the dual point. Its fields are its parameters; a solver keeps its state in a copy of its own."""

    def require(self, master: RestrictedMaster) -> None:
        """Raise UnsupportedError if the model lacks an ability that this stabilizer needs."""

    def start(self, search: Search) -> None:
        """A solve begins on a new or changed problem; `search.centre` is set."""

    def pieces(self, search: Search) -> list[Piece]:
        """The penalty terms for the next master solve."""
        return []

    def solved(self, search: Search) -> bool:
        """The master has a new `search.point`. True asks for another master solve before any pricing."""
        return False

    def propose(self, search: Search, duals: Floats, misprices: int) -> Floats:
        """The point to price. After enough misprices it must be `duals` itself."""
        return duals

    def priced(self, search: Search, evaluation: Evaluation, previous_centre: Evaluation, misprices: int) -> None:
        """The proposed point was priced, and the centre has moved there if it was better."""

    def relax(self, search: Search) -> None:
        """The master's own point gave no column, yet the penalty terms hide the true optimum: weaken them."""

    @property
    def smoothing(self) -> float | None:
        """The weight of the centre in the last proposal, for the log."""
        return None
