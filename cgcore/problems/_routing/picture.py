"""Routes on a map."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cgcore.problems._routing.instance import Routing
from cgcore.problems._routing.maps import draw_route, finish_map, points_of
from cgcore.problems._routing.solution import Routes
from cgcore.toolkit.drawing import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def routes(ax: Axes, instance: Routing, solution: Routes) -> None:
    points, numbers = points_of(instance.coordinates, instance.costs), solution.node_numbers
    place_of = {number: place for place, number in enumerate(numbers)}
    for position, route in enumerate(solution.routes):
        draw_route(ax, position, route.amount, points[[0, *(place_of[stop] for stop in route.stops), 0]])
    amounts = [route.amount for route in solution.routes]
    finish_map(ax, points, numbers, [0], amounts, f"cost {solution.cost:.8g}", placed=instance.coordinates is None)


PICTURE = Picture(routes, lambda _: 7.5)
