"""What the loop asks of a master, and what it gets back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from cgcore._support.arrays import Floats, Ints

if TYPE_CHECKING:
    from cgcore._state.progress import Search


class Piece(NamedTuple):
    """A penalty of `slope` for each unit by which a row's dual leaves `[lower, upper]`; an infinite slope is a box.

    In the primal, it is a pair of artificial columns for each row, with costs `upper` and `-lower` and limit `slope`.
    """

    lower: Floats
    upper: Floats
    slope: Floats


@dataclass(eq=False)
class MasterPoint:
    """A primal-dual point of the restricted master, in minimisation form.

    numbers, values: the columns with a value other than zero.
    value:      the objective, with the artificial columns' share.
    artificial: for each row, the amount that artificial columns supply.
    basic:      the columns that clean-up must spare.
    """

    duals: Floats
    block_duals: Floats
    numbers: Ints
    values: Floats
    value: float
    artificial: Floats
    basic: Ints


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

    def start(self, search: Search) -> None:  # noqa: B027
        """The problem has changed; what was learnt about the gap no longer holds."""

    @abstractmethod
    def solve(self, search: Search, pieces: list[Piece]) -> MasterPoint | Failure: ...

    def refine(self, search: Search) -> bool:
        """Pricing found nothing at the last point. True if another solve would give a better one."""
        return False
