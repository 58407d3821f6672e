"""What each agent or facility carries, against its capacity."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from cgcore.toolkit.drawing import (
    BLUE,
    GREY,
    ORANGE,
    Box,
    draw_boxes,
    most_used,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_loads(ax: Axes, loads: list[Any], weights: Any, kinds: tuple[str, str, str], title: str) -> None:
    """`kinds` names an owner, several of them, and what they take. Owners that take nothing are left out."""
    busy = [(owner, load) for owner, load in enumerate(loads) if load.items]
    shown, remark = most_used(busy, [load.load for _, load in busy], kinds[1])
    lines = []
    for owner, load in shown:
        boxes, start = [Box(0, load.capacity, GREY)], 0.0
        for item, share in sorted(zip(load.items, load.shares, strict=True), key=lambda pair: -pair[1]):
            boxes.append(Box(start, share * weights[owner, item - 1], BLUE if share == 1 else ORANGE, (str(item),)))
            start += boxes[-1].length
        lines.append(boxes)
    key = {kinds[2]: BLUE, "a share of one": ORANGE, "room left": GREY}
    used = {box.color for boxes in lines for box in boxes}
    end = max((load.capacity for _, load in shown), default=0) or 1
    draw_boxes(
        ax, [f"{kinds[0]} {owner + 1}" for owner, _ in shown], lines, end, {k: c for k, c in key.items() if c in used}
    )
    ax.set(title=title + remark, xlabel="load")
