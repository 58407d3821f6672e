"""The events that a stabilizer hears. Stabilizers compose: each sees the point that the one before proposed."""

from __future__ import annotations

from cgcore._state.bounds import Evaluation
from cgcore._state.restricted import RestrictedMaster
from cgcore._support.arrays import Floats, Ints
from cgcore.columns import Columns
from cgcore.masters.base import Piece, View


class Stabilizer:
    """Moves the dual point. Its fields are its parameters; a solver keeps its state in a copy of its own."""

    def require(self, master: RestrictedMaster) -> None:
        """Raise UnsupportedError if the model lacks an ability that this stabilizer needs."""

    def start(self, search: View) -> None:
        """A solve begins on a new or changed problem; `search.centre` is set."""

    def _exchange(self, search: View) -> tuple[Ints, Columns] | None:
        """The columns that should leave the master before its next solve, and those that should enter."""
        return None

    def _exchanged(self, search: View, numbers: Ints) -> None:
        """The entering columns got these numbers."""

    def pieces(self, search: View) -> list[Piece]:
        """The penalty terms for the next master solve."""
        return []

    def solved(self, search: View) -> bool:
        """The master has a new `search.point`. True asks for another master solve before any pricing."""
        return False

    def propose(self, search: View, duals: Floats, misprices: int) -> Floats:
        """The point to price. After enough misprices it must be `duals` itself."""
        return duals

    def priced(self, search: View, evaluation: Evaluation, previous_centre: Evaluation, misprices: int) -> None:
        """The proposed point was priced, and the centre has moved there if it was better."""

    def relax(self, search: View) -> None:
        """The master's own point gave no column, yet the penalty terms hide the true optimum: weaken them."""

    @property
    def smoothing(self) -> float | None:
        """The weight of the centre in the last proposal, for the log."""
        return None
