"""What the loop asks of a master, and what it gets back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import ClassVar, NamedTuple

from cgcore._state.bounds import Evaluation
from cgcore._state.point import MasterPoint
from cgcore._support.arrays import Floats
from cgcore.masters._view import View

__all__ = ["Evaluation", "Failure", "Master", "MasterPoint", "Piece", "View"]


class Piece(NamedTuple):
    """A penalty of `slope` for each unit by which a row's dual leaves `[lower, upper]`; an infinite slope is a box.

    In the primal, it is a pair of artificial columns for each row, with costs `upper` and `-lower` and limit `slope`.
    """

    lower: Floats
    upper: Floats
    slope: Floats


class Failure(Enum):
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    OUT_OF_TIME = auto()
    NUMERICAL = auto()


class Master(ABC):
    """Turns the columns in the master into a dual point. A solver works on its own copy."""

    name: ClassVar[str]
    # Whether it needs a stability centre before its first solve.
    needs_centre: ClassVar[bool] = False
    # Whether the simplex should turn its last solution into a vertex.
    crossover = False
    # The time that it has spent in its solver, which results report as `seconds.master`.
    seconds = 0.0

    def start(self, search: View) -> None:  # noqa: B027
        """The problem has changed; what was learnt about the gap no longer holds."""

    @abstractmethod
    def solve(self, search: View, pieces: list[Piece]) -> MasterPoint | Failure:
        """The next point to price, under the stabilizers' penalty terms, or why there is none."""

    def refine(self, search: View) -> bool:
        """Pricing found nothing at the last point. True if another solve would give a better one."""
        return False
