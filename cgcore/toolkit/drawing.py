"""The parts of which pictures of solutions are made. Importing this needs no matplotlib."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cgcore._support.canvas import GREY, LITERAL, RED, integer_ticks, legend, note, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "BLUE",
    "GREY",
    "LITERAL",
    "MAX_LINES",
    "ORANGE",
    "RED",
    "Box",
    "Picture",
    "draw_bars",
    "draw_boxes",
    "inches_for",
    "integer_ticks",
    "legend",
    "most_used",
    "note",
    "pale",
    "shortened",
    "times_label",
]

_MOST_BARS = 200
MAX_LINES = 40
_FONT_POINTS = 8
BLUE, ORANGE = "#9ecae1", "#fc9272"


class Picture(NamedTuple):
    """`draw(ax, instance, solution)` draws a solution, on axes that are `inches(solution)` high."""

    draw: Callable[[Axes, Any, Any], None]
    inches: Callable[[Any], float] = lambda _: 4.0


def inches_for(lines: int) -> float:
    """The height of a picture of so many lines of boxes."""
    return 1.2 + 0.22 * min(max(lines, 4), MAX_LINES)


class Box(NamedTuple):
    """The first of `labels` that fits is written in it."""

    start: float
    length: float
    color: Any
    labels: tuple[str, ...] = ()


def pale(position: int) -> Any:
    from matplotlib import colormaps

    colors = [color for color in (*colormaps["Set3"].colors, *colormaps["tab20"].colors[1::2]) if np.ptp(color) > 0]
    return colors[position % len(colors)]


def most_used(lines: Sequence[Any], amounts: Sequence[float], kind: str) -> tuple[list[Any], str]:
    """The lines that fit in a picture, in their own order, and what the title should say about the rest."""
    kept = np.sort(np.argsort(-np.array(amounts), kind="stable")[:MAX_LINES])
    remark = f" (the {MAX_LINES} most used of {len(lines)} {kind})" if len(lines) > MAX_LINES else ""
    return [lines[at] for at in kept], remark


def times_label(amount: float) -> str:
    return f"{amount:.{10 if amount == round(amount) else 4}g} \N{MULTIPLICATION SIGN}"


def draw_boxes(ax: Axes, names: list[str], lines: list[list[Box]], end: float, key: dict[str, Any]) -> None:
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


def draw_bars(ax: Axes, heights: Any, color: Any) -> Any:
    """Bars numbered from 1; many of them become one outline, which is far quicker to draw."""
    integer_ticks(ax.xaxis)
    ax.set_xlim(0.4, len(heights) + 0.6)
    if len(heights) > _MOST_BARS:
        return ax.stairs(heights, np.arange(len(heights) + 1) + 0.5, fill=True, color=color)
    return ax.bar(np.arange(1, len(heights) + 1), heights, color=color)
