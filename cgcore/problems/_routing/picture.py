"""Routes on a map."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cgcore.problems._routing.instance import Routing
from cgcore.problems._routing.maps import finish_map, pivots, place_nodes, route_color
from cgcore.problems._routing.solution import Routes
from cgcore.toolkit.drawing import (
    Picture,
    legend,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def routes(ax: Axes, instance: Routing, solution: Routes) -> None:
    points = instance.coordinates
    if points is None:
        points = place_nodes((instance.costs + instance.costs.T)[:, pivots(len(instance.costs))])
    place_of = {number: place for place, number in enumerate(solution.node_numbers)}
    for position, route in enumerate(solution.routes):
        tour = points[[0, *(place_of[stop] for stop in route.stops), 0]]
        width = 0.3 + 1.7 * min(route.amount, 1)
        ax.plot(*tour[1:-1].T, color=route_color(position), linewidth=width)
        for leg in (tour[:2], tour[-2:]):  # drawn lightly, since all of these meet at the depot
            ax.plot(*leg.T, color=route_color(position), linewidth=width / 2, linestyle="--")
    depot = finish_map(ax, points, solution.node_numbers, 0, solution, instance.coordinates is None)
    legend(ax, [depot], ["depot"], beside=True)


PICTURE = Picture(routes, lambda _: 7.5)
