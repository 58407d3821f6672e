"""Solutions that are drawn as lines of boxes: cutting plans, loads, machine schedules and rosters."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cgcore.plot._canvas import GREY, LITERAL, legend, shortened, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from cgcore.problems._cutting_plan import CuttingPlan
    from cgcore.problems.facility_location import FacilityLocation, Locations
    from cgcore.problems.gap import Assignment, Gap
    from cgcore.problems.shift_scheduling import Roster, ShiftScheduling
    from cgcore.problems.tardiness import Schedule, Tardiness

MAX_LINES = 40
# More equal pieces than this are drawn as one box.
_MAX_REPEATS = 50
_FONT_POINTS = 8
_BLUE, _ORANGE = "#9ecae1", "#fc9272"


class Box(NamedTuple):
    """The first of `labels` that fits is written in it."""

    start: float
    length: float
    color: Any
    labels: tuple[str, ...] = ()


def _pale(position: int) -> Any:
    from matplotlib import colormaps

    colors = [color for color in (*colormaps["Set3"].colors, *colormaps["tab20"].colors[1::2]) if np.ptp(color) > 0]
    return colors[position % len(colors)]


def _most_used(lines: Sequence[Any], amounts: Sequence[float], kind: str) -> tuple[list[Any], str]:
    """The lines that fit in a picture, in their own order, and what the title should say about the rest."""
    kept = np.sort(np.argsort(-np.array(amounts), kind="stable")[:MAX_LINES])
    remark = f" (the {MAX_LINES} most used of {len(lines)} {kind})" if len(lines) > MAX_LINES else ""
    return [lines[at] for at in kept], remark


def _times(amount: float) -> str:
    return f"{amount:.{10 if amount == round(amount) else 4}g} \N{MULTIPLICATION SIGN}"


def _draw(ax: Axes, names: list[str], lines: list[list[Box]], end: float, key: dict[str, Any]) -> None:
    from matplotlib.patches import Patch

    ax.set(xlim=(0, end), ylim=(max(len(lines), 1) - 0.4, -0.6))
    ax.set_yticks(range(len(names)), names, fontsize="small")
    ax.tick_params(axis="y", length=0)
    # A character is about 0.6 of the font size wide, and a point is 1/72 inch.
    characters = ax.bbox.width / ax.figure.dpi * 72 / (0.6 * _FONT_POINTS) / end
    for y, boxes in enumerate(lines):
        spans, colors = [(box.start, box.length) for box in boxes], [box.color for box in boxes]
        ax.broken_barh(spans, (y - 0.4, 0.8), facecolors=colors, edgecolor="0.3", linewidth=0.4)
        for box in boxes:
            if label := next((label for label in box.labels if len(label) <= characters * box.length), None):
                place = box.start + box.length / 2, y
                ax.text(*place, label, ha="center", va="center_baseline", size=_FONT_POINTS, in_layout=False, **LITERAL)
    if key:
        legend(ax, [Patch(facecolor=c, edgecolor="0.3", linewidth=0.4) for c in key.values()], list(key), beside=True)


def cutting_plan(ax: Axes, instance: Any, plan: CuttingPlan) -> None:
    patterns, remark = _most_used(plan.patterns, [pattern.count for pattern in plan.patterns], "patterns")
    sizes = sorted({cut.size for pattern in patterns for cut in pattern.cuts})
    colors = {size: _pale(position) for position, size in enumerate(sizes)}
    lines = []
    for pattern in patterns:
        boxes, start = [Box(0, pattern.length, GREY)], 0.0
        for cut in pattern.cuts:
            pitch, size = cut.size + instance.kerf, f"{cut.size:.10g}"
            for count in [1] * cut.quantity if cut.quantity <= _MAX_REPEATS else [cut.quantity]:
                short = size if count == 1 else f"{_times(count)} {size}"
                labels = [f"{short} {shortened(cut.label, length)}" for length in (40, 20, 14, 9) if cut.label]
                boxes.append(Box(start, count * pitch - instance.kerf, colors[cut.size], (*labels, short)))
                start += count * pitch
        lines.append(boxes)
    names = [_times(pattern.count) for pattern in patterns]
    _draw(ax, names, lines, max(pattern.length for pattern in patterns), {"waste": GREY})
    share = plan.waste / sum(pattern.count * pattern.length for pattern in plan.patterns)
    ax.set(title=f"{plan.used:.8g} used, {share:.2%} waste{remark}", xlabel="length")


def _loads(ax: Axes, loads: list[Any], weights: Any, kinds: tuple[str, str, str], title: str) -> None:
    """`kinds` names an owner, several of them, and what they take. Owners that take nothing are left out."""
    busy = [(owner, load) for owner, load in enumerate(loads) if load.items]
    shown, remark = _most_used(busy, [load.load for _, load in busy], kinds[1])
    lines = []
    for owner, load in shown:
        boxes, start = [Box(0, load.capacity, GREY)], 0.0
        for item, share in sorted(zip(load.items, load.shares, strict=True), key=lambda pair: -pair[1]):
            boxes.append(Box(start, share * weights[owner, item - 1], _BLUE if share == 1 else _ORANGE, (str(item),)))
            start += boxes[-1].length
        lines.append(boxes)
    key = {kinds[2]: _BLUE, "a share of one": _ORANGE, "room left": GREY}
    used = {box.color for boxes in lines for box in boxes}
    end = max((load.capacity for _, load in shown), default=0) or 1
    _draw(
        ax, [f"{kinds[0]} {owner + 1}" for owner, _ in shown], lines, end, {k: c for k, c in key.items() if c in used}
    )
    ax.set(title=title + remark, xlabel="load")


def assignment(ax: Axes, instance: Gap, solution: Assignment) -> None:
    title = f"Assignment of value {solution.cost:.8g}"
    _loads(ax, solution.agents, instance.weights, ("agent", "agents", "job"), title)


def locations(ax: Axes, instance: FacilityLocation, solution: Locations) -> None:
    title = f"{sum(solution.open):.6g} of {len(solution.open)} facilities open, at cost {solution.cost:.8g}"
    weights = np.broadcast_to(instance.demands, instance.costs.shape)
    _loads(ax, solution.facilities, weights, ("facility", "facilities", "customer"), title)


def schedule(ax: Axes, instance: Tardiness, solution: Schedule) -> None:
    runs, remark = _most_used(solution.sequences, [run.amount for run in solution.sequences], "sequences")
    times, due = instance.processing_times, instance.due_dates
    lines = [
        [
            Box(start, times[job - 1], _ORANGE if start + times[job - 1] > due[job - 1] else _BLUE, (str(job),))
            for job, start in zip(run.jobs, run.starts, strict=True)
        ]
        for run in runs
    ]
    whole = all(run.amount == 1 for run in runs)
    names = [f"machine {number}" if whole else _times(run.amount) for number, run in enumerate(runs, 1)]
    end = max((box.start + box.length for boxes in lines for box in boxes), default=1)
    _draw(ax, names, lines, end, {"on time": _BLUE, "late": _ORANGE})
    ax.set(title=f"Weighted tardiness {solution.cost:.8g}{remark}", xlabel="time")


def roster(ax: Axes, instance: ShiftScheduling, solution: Roster) -> None:
    shifts, remark = _most_used(solution.shifts, [shift.amount for shift in solution.shifts], "shifts")
    shifts.sort(key=lambda shift: [not activity for activity in shift.activities])
    lines = []
    for shift in shifts:
        boxes, start = [], 0
        for activity, run in itertools.groupby(shift.activities):
            length = len(list(run))
            if activity:
                boxes.append(Box(start, length, _pale(activity - 1), (f"activity {activity}", str(activity))))
            start += length
        lines.append(boxes)
    _draw(ax, [_times(shift.amount) for shift in shifts], lines, len(instance.demand), {})
    whole_ticks(ax.xaxis)
    ax.set(title=f"Shifts of cost {solution.cost:.8g}{remark}", xlabel="period")
