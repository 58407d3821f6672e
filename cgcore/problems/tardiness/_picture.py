"""A Gantt chart."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cgcore.problems.tardiness._instance import Schedule, Tardiness
from cgcore.toolkit.drawing import (
    BLUE,
    ORANGE,
    Box,
    Picture,
    draw_boxes,
    inches_for,
    most_used,
    times_label,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def schedule(ax: Axes, instance: Tardiness, solution: Schedule) -> None:
    runs, remark = most_used(solution.sequences, [run.amount for run in solution.sequences], "sequences")
    times, due = instance.processing_times, instance.due_dates
    lines = [
        [
            Box(start, times[job - 1], ORANGE if start + times[job - 1] > due[job - 1] else BLUE, (str(job),))
            for job, start in zip(run.jobs, run.starts, strict=True)
        ]
        for run in runs
    ]
    whole = all(run.amount == 1 for run in runs)
    names = [f"machine {number}" if whole else times_label(run.amount) for number, run in enumerate(runs, 1)]
    end = max((box.start + box.length for boxes in lines for box in boxes), default=1)
    draw_boxes(ax, names, lines, end, {"on time": BLUE, "late": ORANGE})
    ax.set(title=f"Weighted tardiness {solution.cost:.8g}{remark}", xlabel="time")


PICTURE = Picture(schedule, lambda solution: inches_for(len(solution.sequences)))
