"""The customers of each open facility."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cgcore.problems._assignment.picture import draw_loads
from cgcore.problems.facility_location._instance import FacilityLocation, Locations
from cgcore.toolkit.drawing import (
    Picture,
    inches_for,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def locations(ax: Axes, instance: FacilityLocation, solution: Locations) -> None:
    title = f"{sum(solution.open):.6g} of {len(solution.open)} facilities open, at cost {solution.cost:.8g}"
    weights = np.broadcast_to(instance.demands, instance.costs.shape)
    draw_loads(ax, solution.facilities, weights, ("facility", "facilities", "customer"), title)


PICTURE = Picture(locations, lambda solution: inches_for(sum(map(bool, solution.open))))
