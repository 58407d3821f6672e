"""Loading matplotlib, drawing a user's text as it is, and writing files."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cgcore._support.files import write_atomically
from cgcore._support.text import printable
from cgcore.errors import InputError, InputWarning

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")
# Text that is drawn with these is neither mathtext nor TeX, so a label may hold $, \ and _.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
GREY, RED = "0.85", "tab:red"
_DOTS_AN_INCH = 120
_LINE_STYLES = ("-", "--", ":", "-.")
_MISSING_GLYPH = "missing from"


def require_matplotlib() -> None:
    try:
        import matplotlib.figure  # noqa: F401
    except ImportError:
        raise InputError("plots need matplotlib: install the extra cgcore[plot]") from None


def new_figure(width: float, height: float) -> Figure:
    """A figure that pyplot does not know, so it needs no display and is freed like any object."""
    require_matplotlib()
    from matplotlib.figure import Figure

    return Figure((width, height), layout="constrained")


def axes(ax: Axes | None, size: tuple[float, float] | None = None) -> Axes:
    require_matplotlib()
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be a matplotlib Axes, not {type(ax).__name__}")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def shortened(label: object, length: int = 40) -> str:
    text = printable(str(label))
    return text if len(text) <= length else text[: length - 1] + "…"


def note(ax: Axes, text: str) -> Axes:
    """Says why a plot is empty."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color="0.4")
    ax.set(xticks=[], yticks=[])
    return ax


def line_style(position: int) -> dict[str, Any]:
    """Tells forty lines apart."""
    return {"color": f"C{position % 10}", "linestyle": _LINE_STYLES[position // 10 % len(_LINE_STYLES)]}


def legend(ax: Axes, handles: Sequence[Any], labels: Sequence[object], *, beside: bool = False) -> None:
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {"loc": "best"}
    # The labels go in afterwards, since matplotlib would hide those that start with an underscore.
    box = ax.legend(handles, ["label"] * len(handles), fontsize="small", edgecolor="none", framealpha=0.6, **place)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=shortened(label), **LITERAL)


def integer_ticks(axis: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def save(picture: Figure | Axes, path: str | os.PathLike[str]) -> None:
    """Write a figure, or the figure of some axes, as PNG, SVG or PDF. A failure leaves an older file as it was."""
    require_matplotlib()
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    if not isinstance(picture, Figure | Axes):
        raise InputError(f"a matplotlib Figure or Axes is needed, not {type(picture).__name__}")
    if not isinstance(path, str | os.PathLike) or (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise InputError(f"cannot write {path}: the suffix must be one of {', '.join(SUFFIXES)}")
    # The figure of axes may be a subfigure, whose own figure is the whole one.
    figure = picture if isinstance(picture, Figure) else picture.figure.figure
    content = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(content, format=suffix[1:], dpi=_DOTS_AN_INCH)
    write_atomically(path, content.getvalue())
    for message, category in dict.fromkeys(map(_condensed, caught)):
        warnings.warn(message, category, stacklevel=2)


def _condensed(warning: warnings.WarningMessage) -> tuple[str, type[Warning]]:
    """Matplotlib warns about each character by itself."""
    if _MISSING_GLYPH in str(warning.message):
        return "the font lacks some characters of the labels; set matplotlib's font.family", InputWarning
    return str(warning.message), warning.category
