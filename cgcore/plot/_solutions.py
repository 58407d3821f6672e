"""Which picture shows the solution of which problem."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from cgcore._support.canvas import axes
from cgcore.errors import InputError, UnsupportedError
from cgcore.problems._catalog import PROBLEMS
from cgcore.problems.base import Instance, Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDTH = 11.0


def height(instance: Instance[Any], solution: Solution) -> float:
    """The inches that the solution's picture wants."""
    if not isinstance(instance, Instance):
        raise InputError(f"an instance of a built-in problem is needed, not {type(instance).__name__}")
    if instance.names[0] not in PROBLEMS:
        raise UnsupportedError(f"there is no picture for solutions of {instance.names[0]}")
    if not isinstance(solution, instance.solution_type()):
        raise InputError(f"solution must be what instance.solution(result) gives, not {type(solution).__name__}")
    return PROBLEMS[instance.names[0]].picture().inches(solution)


def solution(instance: Instance[Any], solution: Solution, ax: Axes | None = None) -> Axes:
    """A built-in problem's solution, whole or fractional: a cutting plan, routes, a Gantt chart and so on."""
    ax = axes(ax, (WIDTH, height(instance, solution)))
    PROBLEMS[instance.names[0]].picture().draw(ax, instance, solution)
    return ax
