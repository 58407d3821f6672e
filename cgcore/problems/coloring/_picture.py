"""A small graph in its colors, or else the vertices of each color."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from cgcore.problems.coloring._instance import ColorClasses
from cgcore.toolkit.drawing import (
    Picture,
    integer_ticks,
    pale,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MAX_DRAWN = 60


def coloring(ax: Axes, instance: Any, solution: ColorClasses) -> None:
    is_small = solution.colors is not None and instance.vertex_count <= _MAX_DRAWN
    (colored_graph if is_small else color_classes)(ax, instance, solution)


def colored_graph(ax: Axes, instance: Any, solution: ColorClasses) -> None:
    """On a circle, with each color's vertices side by side: no edge then joins two neighbours of one color."""
    from matplotlib.collections import LineCollection

    colors = np.array(solution.colors)
    angles = 2 * np.pi * np.argsort(np.argsort(colors, kind="stable")) / len(colors)
    points = np.column_stack((np.sin(angles), np.cos(angles)))
    ax.add_collection(LineCollection(list(points[instance.edges - 1]), colors="0.65", linewidths=0.5, zorder=1))
    faces, size = [pale(color - 1) for color in colors], min(17, 720 / len(colors))
    ax.scatter(points[:, 0], points[:, 1], s=size**2, color=faces, edgecolors="0.3", linewidths=0.5, zorder=2)
    for vertex, (x, y) in enumerate(points.tolist(), 1):
        ax.text(x, y, str(vertex), ha="center", va="center_baseline", size=size / 2)
    ax.set(title=_title(solution), aspect="equal", xlim=(-1.1, 1.1), ylim=(-1.1, 1.1))
    ax.set_axis_off()


def _title(solution: ColorClasses) -> str:
    return f"{solution.color_count:.8g} color{'s' * (solution.color_count != 1)}"


def color_classes(ax: Axes, _: Any, solution: ColorClasses) -> None:
    """A line of dots for each color."""
    vertices = [vertex for one in solution.classes for vertex in one.vertices]
    lines = np.repeat(np.arange(len(solution.classes)), [len(one.vertices) for one in solution.classes])
    title = _title(solution)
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


PICTURE = Picture(coloring)
