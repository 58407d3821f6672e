"""Placing and drawing the nodes of a map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cgcore.toolkit import Floats, Ints
from cgcore.toolkit.drawing import legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PIVOTS = 100
_MOST_NUMBERED = 160
_COLORS = 19
_MOST_RELAXED, _RELAXATIONS = 400, 150


def pivots(count: int) -> Ints:
    return np.linspace(0, count - 1, count if count <= _MOST_RELAXED else _PIVOTS).astype(np.int64)


def place_nodes(distances: Floats) -> Floats:
    """Points in the plane that roughly keep these distances of every node to some of them (pivot scaling)."""
    reachable = np.isfinite(distances)
    distances = np.where(reachable, distances, 1.5 * distances[reachable].max())
    squares = distances**2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    vectors, sizes, _ = np.linalg.svd(squares, full_matrices=False)
    points = np.zeros((len(distances), 2))
    points[:, : len(sizes)] = vectors[:, :2] * np.sqrt(sizes[:2])
    return _relaxed(points, distances) if len(points) <= _MOST_RELAXED and distances.any() else points


def _relaxed(points: Floats, distances: Floats) -> Floats:
    """Stress majorization, which pulls apart the neighbours that scaling puts on one line."""
    wanted = np.maximum(distances / distances.max(), 0.02)
    weights = wanted**-2 * (1 - np.eye(len(points)))
    places = points @ (1, 1j) / np.abs(points).max() + 0.01 * np.exp(1j * np.arange(len(points)))
    for _ in range(_RELAXATIONS):
        apart = places[:, None] - places
        asked = places + wanted * apart / np.maximum(np.abs(apart), 1e-9)
        places = (places + (weights * asked).sum(axis=1) / weights.sum(axis=1)) / 2
    return np.column_stack((places.real, places.imag))


def route_color(route: int) -> Any:
    from matplotlib import colormaps

    colors = [color for color in (*colormaps["tab10"].colors, *colormaps["tab20b"].colors[::2]) if np.ptp(color) > 0]
    return colors[route % _COLORS]


def points_of(coordinates: Floats | None, costs: Floats) -> Floats:
    return place_nodes((costs + costs.T)[:, pivots(len(costs))]) if coordinates is None else coordinates


def draw_route(ax: Axes, position: int, amount: float, points: Floats, *, returns: bool = True) -> None:
    """Through these points; the legs at depots are drawn lightly, since many of them meet there."""
    width, color = 0.3 + 1.7 * min(amount, 1), route_color(position)
    ax.plot(*points[1 : len(points) - returns].T, color=color, linewidth=width)
    for leg in (points[:2], points[-2:])[: 1 + returns]:
        ax.plot(*leg.T, color=color, linewidth=width / 2, linestyle="--")


def finish_map(
    ax: Axes,
    points: Floats,
    numbers: Sequence[int],
    depots: Sequence[int],
    amounts: Sequence[float],
    value: str,
    *,
    placed: bool,
    key: dict[str, Any] | None = None,
) -> None:
    """Draws the nodes, the title and the key. `amounts` has each route's, and `value` says what they are worth."""
    from matplotlib.lines import Line2D

    ax.scatter(*points.T, s=12 if len(points) < 300 else 3, color="0.2", zorder=3)
    if len(points) <= _MOST_NUMBERED:
        for number, point in zip(numbers, points, strict=True):
            ax.annotate(str(number), point, (4, 4), textcoords="offset points", size=7)
    ax.set_aspect("equal", adjustable="datalim")
    if all(amount == round(amount) for amount in amounts):
        ax.set_title(f"{sum(amounts):g} route{'s' * (sum(amounts) != 1)} of {value}")
    else:
        ax.set_title(f"{len(amounts)} fractional routes of {value}; a thicker one is used more")
    if placed:
        ax.spines[:].set_visible(False)
        ax.set(xticks=[], yticks=[], xlabel="the instance has no coordinates, so positions follow its distances")
    entries = {"depot": ax.scatter(*points[list(depots)].T, s=70, marker="s", color="black", zorder=4), **(key or {})}
    for position in range(min(len(amounts), _COLORS)):
        entries[f"route {position + 1}" + f", {position + 1 + _COLORS}, ..." * (position + _COLORS < len(amounts))] = (
            Line2D([], [], color=route_color(position), linewidth=2.5)
        )
    legend(ax, list(entries.values()), list(entries), beside=True)
