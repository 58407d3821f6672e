"""Routes on the road network."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cgcore.problems._routing.maps import finish_map, pivots, place_nodes, route_color
from cgcore.problems.carp._instance import ArcRoutes, Carp
from cgcore.toolkit.drawing import (
    GREY,
    Picture,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def arc_routes(ax: Axes, instance: Carp, solution: ArcRoutes) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    numbers = np.unique(np.append(instance.edges, instance.depot))
    ends = np.searchsorted(numbers, instance.edges)
    # Lengths nearer to each other than the costs keep the ends of cheap edges apart.
    roads = coo_array((instance.costs + (instance.costs.mean() or 1), tuple(ends.T)), (len(numbers),) * 2)
    points = place_nodes(dijkstra(roads, directed=False, indices=pivots(len(numbers))).T)
    ax.add_collection(LineCollection(points[ends], colors=GREY, linewidths=1))
    for position, route in enumerate(solution.routes):
        walk = points[np.searchsorted(numbers, route.walk)]
        steps, serves = np.stack((walk[:-1], walk[1:]), axis=1), np.array([s is not None for s in route.services])
        width = 0.5 + 2.5 * min(route.amount, 1)
        ax.add_collection(LineCollection(steps[serves], colors=route_color(position), linewidths=width, zorder=2.2))
        ax.add_collection(LineCollection(steps[~serves], colors="0.3", linewidths=0.8, linestyles=":", zorder=2.4))
    depot, amounts = int(np.searchsorted(numbers, instance.depot)), [route.amount for route in solution.routes]
    key = {"deadheaded": Line2D([], [], color="0.3", linewidth=0.8, linestyle=":")}
    finish_map(ax, points, numbers.tolist(), [depot], amounts, f"cost {solution.cost:.8g}", placed=True, key=key)


PICTURE = Picture(arc_routes, lambda _: 7.5)
