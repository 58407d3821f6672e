"""The activities of each shift."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

from cgcore.problems.shift_scheduling._instance import Roster, ShiftScheduling
from cgcore.toolkit.drawing import (
    Box,
    Picture,
    draw_boxes,
    inches_for,
    integer_ticks,
    most_used,
    pale,
    times_label,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def roster(ax: Axes, instance: ShiftScheduling, solution: Roster) -> None:
    shifts, remark = most_used(solution.shifts, [shift.amount for shift in solution.shifts], "shifts")
    shifts.sort(key=lambda shift: [not activity for activity in shift.activities])
    lines = []
    for shift in shifts:
        boxes, start = [], 0
        for activity, run in itertools.groupby(shift.activities):
            length = len(list(run))
            if activity:
                boxes.append(Box(start, length, pale(activity - 1), (f"activity {activity}", str(activity))))
            start += length
        lines.append(boxes)
    draw_boxes(ax, [times_label(shift.amount) for shift in shifts], lines, len(instance.demand), {})
    integer_ticks(ax.xaxis)
    ax.set(title=f"Shifts of cost {solution.cost:.8g}{remark}", xlabel="period")


PICTURE = Picture(roster, lambda solution: inches_for(len(solution.shifts)))
