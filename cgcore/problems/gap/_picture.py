"""The jobs of each agent."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cgcore.problems._assignment.picture import draw_loads
from cgcore.problems.gap._instance import Assignment, Gap
from cgcore.toolkit.drawing import (
    Picture,
    inches_for,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def assignment(ax: Axes, instance: Gap, solution: Assignment) -> None:
    title = f"Assignment of value {solution.cost:.8g}"
    draw_loads(ax, solution.agents, instance.weights, ("agent", "agents", "job"), title)


PICTURE = Picture(assignment, lambda solution: inches_for(len(solution.agents)))
