"""Production by item, echelon and period."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from cgcore.problems._production.picture import draw_lots
from cgcore.problems.multi_echelon._instance import EchelonPlan
from cgcore.toolkit.drawing import (
    MAX_LINES,
    Picture,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def echelons(ax: Axes, _: Any, plan: EchelonPlan) -> None:
    items, stages, periods = plan.quantities.shape
    draw_lots(ax, plan.quantities.reshape(-1, periods), items, plan.cost)
    if stages > 1:
        if items * stages <= MAX_LINES:
            between = [0.5 + line / stages for line in range(items * stages) if line % stages]
            ax.hlines(between, 0.5, periods + 0.5, color="white", linewidth=1)
        ax.set_ylabel(f"item, with a line for each of {stages} echelons")


PICTURE = Picture(echelons)
