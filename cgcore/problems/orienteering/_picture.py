"""Routes on a map, with a disc for each prize."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cgcore.problems._routing.maps import draw_route, finish_map, points_of
from cgcore.problems.orienteering._instance import Orienteering, Tours
from cgcore.toolkit.drawing import GREY, Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def routes(ax: Axes, instance: Orienteering, solution: Tours) -> None:
    points, last = points_of(instance.coordinates, instance.costs), len(instance.prizes) - 1
    key = {"prize": ax.scatter(*points.T, s=200 * instance.prizes / (instance.prizes.max() or 1), color=GREY)}
    for position, tour in enumerate(solution.routes):
        draw_route(ax, position, tour.amount, points[[0, *tour.stops, last]])
    amounts, value = [tour.amount for tour in solution.routes], f"prize {solution.prize:.8g}"
    finish_map(ax, points, range(last + 1), [0, last], amounts, value, placed=instance.coordinates is None, key=key)


PICTURE = Picture(routes, lambda _: 7.5)
