"""A cutting plan, with a line of pieces for each pattern."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from cgcore.problems.packing._notation import show
from cgcore.problems.packing._plan import CuttingPlan
from cgcore.toolkit.drawing import (
    GREY,
    Box,
    Picture,
    draw_boxes,
    inches_for,
    most_used,
    pale,
    shortened,
    times_label,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More equal pieces than this are drawn as one box.
_MAX_REPEATS = 50


def cutting_plan(ax: Axes, instance: Any, plan: CuttingPlan) -> None:
    patterns, remark = most_used(plan.patterns, [pattern.count for pattern in plan.patterns], "patterns")
    sizes = sorted({cut.size for pattern in patterns for cut in pattern.cuts})
    colors = {size: pale(position) for position, size in enumerate(sizes)}
    lines = []
    for pattern in patterns:
        boxes, start = [Box(0, pattern.length, GREY)], instance.trim
        for cut in pattern.cuts:
            pitch, size = cut.size + instance.kerf, show(cut.size, plan.unit, plan.notation)
            for count in [1] * cut.quantity if cut.quantity <= _MAX_REPEATS else [cut.quantity]:
                short = size if count == 1 else f"{times_label(count)} {size}"
                labels = [f"{short} {shortened(cut.label, length)}" for length in (40, 20, 14, 9) if cut.label]
                boxes.append(Box(start, count * pitch - instance.kerf, colors[cut.size], (*labels, short)))
                start += count * pitch
        lines.append(boxes)
    names = [f"{shortened(pattern.material, 16)} {times_label(pattern.count)}".strip() for pattern in patterns]
    draw_boxes(ax, names, lines, max(pattern.length for pattern in patterns), {"waste": GREY})
    share = plan.waste / sum(pattern.count * pattern.length for pattern in plan.patterns)
    ax.set(
        title=f"{plan.used:.8g} used, {share:.2%} waste{remark}",
        xlabel=f"length ({plan.unit})" if plan.unit else "length",
    )


PICTURE = Picture(cutting_plan, lambda plan: inches_for(len(plan.patterns)))
