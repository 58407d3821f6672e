"""Which picture shows the solution of which problem."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from cgcore.errors import InputError, UnsupportedError
from cgcore.plot import _bars, _charts, _maps
from cgcore.plot._canvas import axes
from cgcore.problems.base import Instance, Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDTH = 11.0


class _Picture(NamedTuple):
    draw: Callable[[Axes, Any, Any], None]
    inches: Callable[[Any], float] = lambda _: 4.0


def _for_lines(count: int) -> float:
    return 1.2 + 0.22 * min(max(count, 4), _bars.MAX_LINES)


_PICTURES = {
    "cutting-stock": _Picture(_bars.cutting_plan, lambda plan: _for_lines(len(plan.patterns))),
    "bin-packing": _Picture(_bars.cutting_plan, lambda plan: _for_lines(len(plan.patterns))),
    "gap": _Picture(_bars.assignment, lambda assignment: _for_lines(len(assignment.agents))),
    "facility-location": _Picture(_bars.locations, lambda locations: _for_lines(sum(map(bool, locations.open)))),
    "cvrp": _Picture(_maps.routes, lambda _: 7.5),
    "vrptw": _Picture(_maps.routes, lambda _: 7.5),
    "carp": _Picture(_maps.arc_routes, lambda _: 7.5),
    "coloring": _Picture(_charts.color_classes),
    "tardiness": _Picture(_bars.schedule, lambda schedule: _for_lines(len(schedule.sequences))),
    "lot-sizing": _Picture(_charts.production),
    "multi-echelon": _Picture(_charts.echelons),
    "shift-scheduling": _Picture(_bars.roster, lambda roster: _for_lines(len(roster.shifts))),
    "mcf": _Picture(_charts.flow),
    "decomposition": _Picture(_charts.variables, lambda s: _for_lines(sum(map(bool, s.variables.values())))),
}


def height(instance: Instance[Any], solution: Solution) -> float:
    """The inches that the solution's picture wants."""
    if not isinstance(instance, Instance):
        raise InputError(f"an instance of a built-in problem is needed, not {type(instance).__name__}")
    if instance.names[0] not in _PICTURES:
        raise UnsupportedError(f"there is no picture for solutions of {instance.names[0]}")
    if not isinstance(solution, instance.solution_type()):
        raise InputError(f"solution must be what instance.solution(result) gives, not {type(solution).__name__}")
    return _PICTURES[instance.names[0]].inches(solution)


def solution(instance: Instance[Any], solution: Solution, ax: Axes | None = None) -> Axes:
    """A built-in problem's solution, whole or fractional: a cutting plan, routes, a Gantt chart and so on."""
    ax = axes(ax, (WIDTH, height(instance, solution)))
    _PICTURES[instance.names[0]].draw(ax, instance, solution)
    return ax
