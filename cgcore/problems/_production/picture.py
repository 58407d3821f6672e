"""A table of colour for what is made when."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cgcore.toolkit import Floats
from cgcore.toolkit.drawing import (
    GREY,
    MAX_LINES,
    integer_ticks,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_lots(ax: Axes, quantities: Floats, items: int, cost: float) -> None:
    """The lines of `quantities` belong to the items in equal parts."""
    extent = 0.5, quantities.shape[1] + 0.5, items + 0.5, 0.5
    made = np.where(quantities > 1e-9, quantities, np.nan)
    image = ax.imshow(
        made, "viridis_r", aspect="auto", extent=extent, interpolation="nearest", vmin=0, vmax=quantities.max() or 1
    )
    if items <= MAX_LINES:
        ax.hlines(np.arange(1, items) + 0.5, *extent[:2], color=GREY, linewidth=0.6)
    ax.figure.colorbar(image, ax=ax, label="quantity made", pad=0.01, fraction=0.04)
    ax.set(title=f"Production of cost {cost:.8g}", xlabel="period", ylabel="item")
    integer_ticks(ax.xaxis)
    integer_ticks(ax.yaxis)
