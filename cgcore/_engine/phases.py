"""The phases of a solve, and the one function that leads from one to the next."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple


class Stage(Enum):
    """Which master is solved. A solve only moves down this list, each time that the stage before has failed it."""

    NOT_STARTED = auto()
    METHOD = auto()  # the method's own master, with its stabilizers
    PLAIN = auto()  # the simplex, with no stabilizer
    ACCURATE = auto()  # a master that is right to rounding, for numbers that defeat the simplex's tolerances


class Feasibility(Enum):
    UNKNOWN = auto()
    SOUGHT = auto()  # phase 1: the artificial columns are the objective
    REACHED = auto()  # phase 1 has ended, so an infeasible master can only be a numerical failure


class Event(Enum):
    STARTED = auto()
    FEASIBILITY_DOUBTED = auto()
    ROWS_MET = auto()
    ROWS_TIGHTENED = auto()  # lazy rows came in, or the dual inequalities left
    METHOD_FAILED = auto()
    SIMPLEX_FAILED = auto()


class Phase(NamedTuple):
    stage: Stage = Stage.NOT_STARTED
    feasibility: Feasibility = Feasibility.UNKNOWN

    @property
    def seeks_feasibility(self) -> bool:
        return self.feasibility is Feasibility.SOUGHT

    @property
    def is_accurate(self) -> bool:
        return self.stage is Stage.ACCURATE


def next_phase(phase: Phase, event: Event) -> Phase:
    stage, feasibility = phase
    unsettled = Feasibility.UNKNOWN if feasibility is Feasibility.REACHED else feasibility
    match event:
        case Event.STARTED:
            return Phase(Stage.METHOD)
        case Event.FEASIBILITY_DOUBTED:
            return Phase(stage, Feasibility.SOUGHT if feasibility is Feasibility.UNKNOWN else feasibility)
        case Event.ROWS_MET:
            return Phase(stage, Feasibility.REACHED)
        case Event.ROWS_TIGHTENED:
            return Phase(stage, unsettled)
        case Event.METHOD_FAILED:
            return Phase(Stage.PLAIN, feasibility)
        case Event.SIMPLEX_FAILED:
            return Phase(Stage.ACCURATE, unsettled)
