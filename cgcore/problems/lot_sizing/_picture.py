"""Production by item and period."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from cgcore.problems._production.picture import draw_lots
from cgcore.problems.lot_sizing._instance import ProductionPlan
from cgcore.toolkit.drawing import (
    Picture,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def production(ax: Axes, _: Any, plan: ProductionPlan) -> None:
    draw_lots(ax, plan.quantities, len(plan.quantities), plan.cost)


PICTURE = Picture(production)
