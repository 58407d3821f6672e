"""Routes on a map, with the customers that are left out."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cgcore.problems._routing.maps import draw_route, finish_map, points_of
from cgcore.problems.vrp._instance import Vrp
from cgcore.problems.vrp._solution import FleetPlan
from cgcore.toolkit.drawing import RED, Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def routes(ax: Axes, instance: Vrp, plan: FleetPlan) -> None:
    points, key = points_of(instance.coordinates, instance.costs), {}
    place_of = {number: place for place, number in enumerate(plan.node_numbers)}
    for position, route in enumerate(plan.routes):
        walk = [place_of[stop] for stop in (route.start, *route.stops, route.end) if stop is not None]
        draw_route(ax, position, route.amount, points[walk], returns=route.end is not None)
    if plan.left_out:
        key["left out"] = ax.scatter(*points[[place_of[stop] for stop in plan.left_out]].T, s=50, marker="x", color=RED)
    amounts, depots = [route.amount for route in plan.routes], range(instance.depots)
    finish_map(
        ax,
        points,
        plan.node_numbers,
        depots,
        amounts,
        f"cost {plan.cost:.8g}",
        placed=instance.coordinates is None,
        key=key,
    )


PICTURE = Picture(routes, lambda _: 7.5)
