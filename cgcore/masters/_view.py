"""What masters and stabilizers see of a solve."""

from __future__ import annotations

from cgcore._state.bounds import Evaluation
from cgcore._state.oracle import Oracle
from cgcore._state.point import MasterPoint
from cgcore._state.progress import Incumbent, Progress
from cgcore._state.restricted import RestrictedMaster
from cgcore._support.arrays import Floats


class View:
    """A solve as it stands, read-only. Everything is in minimisation form, without the offset.

    A hook says what it wants through its return value. No bound depends on anything that it can reach from here.
    """

    __slots__ = ("_progress",)

    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    @property
    def centre(self) -> Evaluation | None:
        """The stability centre: the best point priced so far."""
        return self._progress.centre

    @property
    def latest(self) -> Evaluation | None:
        """The point that was priced last."""
        return self._progress.latest

    @property
    def point(self) -> MasterPoint | None:
        """The master's last solution."""
        return self._progress.point

    @property
    def incumbent(self) -> Incumbent | None:
        """The best solution that meets every row."""
        return self._progress.incumbent

    @property
    def upper(self) -> float:
        """The incumbent's value, or inf."""
        return self._progress.upper

    @property
    def lower(self) -> float:
        """The best bound, or -inf."""
        return self._progress.lower

    @property
    def improvements(self) -> int:
        """How often the centre has moved."""
        return self._progress.improvements

    @property
    def reach(self) -> float | None:
        """How far a warm start believes the centre's duals to be from an optimum."""
        return self._progress.reach

    @property
    def deadline(self) -> float:
        """The `time.monotonic()` reading at which to stop."""
        return self._progress.deadline

    @property
    def seed(self) -> int:
        """For tie-breaking."""
        return self._progress.seed

    @property
    def master(self) -> RestrictedMaster:
        """The rows and columns: `row_count`, `row_lower`, `row_upper`, and `scale`, the size of a typical cost."""
        return self._progress.restricted

    @property
    def oracle(self) -> Oracle:
        """Evaluates a point over known columns; for the built-in methods."""
        return self._progress.oracle

    def merit(self, evaluation: Evaluation) -> float:
        """The Lagrangian at a priced point, as far as it is known; never a bound."""
        return self._progress.merit(evaluation)

    def subgradient(self, evaluation: Evaluation) -> Floats:
        """Of the Lagrangian at a priced point."""
        return self._progress.subgradient(evaluation)

    def project(self, duals: Floats) -> Floats:
        """The nearest point whose duals have the signs that their rows allow."""
        return self._progress.project(duals)

    def allowed_gap(self, value: float) -> float:
        """The absolute gap at which a solution of this value would be called optimal."""
        return self._progress.allowed_gap(value)
