"""Solutions that are drawn as maps: routes over nodes and over edges."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cgcore._checks import Floats, Ints
from cgcore.plot._canvas import GREY, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from cgcore.problems._routes import Routes
    from cgcore.problems._routing import Routing
    from cgcore.problems.carp import ArcRoutes, Carp

_PIVOTS = 100
_MOST_NUMBERED = 60
_MOST_RELAXED, _RELAXATIONS = 400, 150


def _pivots(count: int) -> Ints:
    return np.linspace(0, count - 1, count if count <= _MOST_RELAXED else _PIVOTS).astype(np.int64)


def _placed(distances: Floats) -> Floats:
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


def _color(route: int) -> Any:
    from matplotlib import colormaps

    colors = [color for color in (*colormaps["tab10"].colors, *colormaps["tab20b"].colors[::2]) if np.ptp(color) > 0]
    return colors[route % len(colors)]


def _finish(ax: Axes, points: Floats, numbers: Sequence[int], depot: int, solution: Any, placed: bool) -> Any:
    """Draws the nodes and the title, and returns the depot's marker."""
    ax.scatter(*points.T, s=12 if len(points) < 300 else 3, color="0.2", zorder=3)
    if len(points) <= _MOST_NUMBERED:
        for number, point in zip(numbers, points, strict=True):
            ax.annotate(str(number), point, (4, 4), textcoords="offset points", size=7)
    ax.set_aspect("equal", adjustable="datalim")
    amounts = [route.amount for route in solution.routes]
    if all(amount == round(amount) for amount in amounts):
        ax.set_title(f"{sum(amounts):g} route{'s' * (sum(amounts) != 1)} of cost {solution.cost:.8g}")
    else:
        ax.set_title(f"{len(amounts)} fractional routes of cost {solution.cost:.8g}; a thicker one is used more")
    if placed:
        ax.spines[:].set_visible(False)
        ax.set(xticks=[], yticks=[], xlabel="the instance has no coordinates, so positions follow its distances")
    return ax.scatter(*points[depot], s=70, marker="s", color="black", zorder=4)


def routes(ax: Axes, instance: Routing, solution: Routes) -> None:
    points = instance.coordinates
    if points is None:
        points = _placed((instance.costs + instance.costs.T)[:, _pivots(len(instance.costs))])
    place_of = {number: place for place, number in enumerate(solution.node_numbers)}
    for position, route in enumerate(solution.routes):
        tour = points[[0, *(place_of[stop] for stop in route.stops), 0]]
        width = 0.3 + 1.7 * min(route.amount, 1)
        ax.plot(*tour[1:-1].T, color=_color(position), linewidth=width)
        for leg in (tour[:2], tour[-2:]):  # drawn lightly, since all of these meet at the depot
            ax.plot(*leg.T, color=_color(position), linewidth=width / 2, linestyle="--")
    depot = _finish(ax, points, solution.node_numbers, 0, solution, instance.coordinates is None)
    legend(ax, [depot], ["depot"], beside=True)


def arc_routes(ax: Axes, instance: Carp, solution: ArcRoutes) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    numbers = np.unique(np.append(instance.edges, instance.depot))
    ends = np.searchsorted(numbers, instance.edges)
    # Lengths nearer to each other than the costs keep the ends of cheap edges apart.
    roads = coo_array((instance.costs + (instance.costs.mean() or 1), tuple(ends.T)), (len(numbers),) * 2)
    points = _placed(dijkstra(roads, directed=False, indices=_pivots(len(numbers))).T)
    ax.add_collection(LineCollection(points[ends], colors=GREY, linewidths=1))
    for position, route in enumerate(solution.routes):
        walk = points[np.searchsorted(numbers, route.walk)]
        steps, serves = np.stack((walk[:-1], walk[1:]), axis=1), np.array([s is not None for s in route.services])
        width = 0.5 + 2.5 * min(route.amount, 1)
        ax.add_collection(LineCollection(steps[serves], colors=_color(position), linewidths=width, zorder=2.2))
        ax.add_collection(LineCollection(steps[~serves], colors="0.3", linewidths=0.8, linestyles=":", zorder=2.4))
    depot = _finish(ax, points, numbers.tolist(), int(np.searchsorted(numbers, instance.depot)), solution, True)
    samples = [Line2D([], [], color=_color(0), linewidth=3), Line2D([], [], color="0.3", linewidth=0.8, linestyle=":")]
    legend(ax, [depot, *samples], ["depot", "served, by route", "deadheaded"], beside=True)
