"""The vertices of each color."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from cgcore.problems.coloring._instance import ColorClasses
from cgcore.toolkit.drawing import (
    Picture,
    integer_ticks,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def color_classes(ax: Axes, _: Any, solution: ColorClasses) -> None:
    """A line of dots for each color."""
    vertices = [vertex for one in solution.classes for vertex in one.vertices]
    lines = np.repeat(np.arange(len(solution.classes)), [len(one.vertices) for one in solution.classes])
    title = f"{solution.color_count:.8g} color{'s' * (solution.color_count != 1)}"
    if solution.colors is None:
        amounts = np.array([one.amount for one in solution.classes])
        ax.scatter(vertices, lines + 1, s=2 + 25 * amounts[lines] / amounts.max(), color="C0", linewidths=0)
        title += f" over {len(amounts)} stable sets; larger dots are used more"
    else:
        ax.scatter(vertices, lines + 1, s=22, marker="s", color=[f"C{line % 10}" for line in lines], linewidths=0)
    ax.set(title=title, xlabel="vertex", ylabel="color" if solution.colors else "stable set")
    ax.invert_yaxis()
    ax.grid(axis="y", color="0.92")
    integer_ticks(ax.xaxis)
    integer_ticks(ax.yaxis)


PICTURE = Picture(color_classes)
