"""Cutting stock and bin packing: the cheapest stock from which all the pieces can be cut."""

from cgcore.problems.packing._instance import (
    MAX_DEMAND,
    MAX_ORDERS,
    MAX_PAIRS,
    MAX_STOCKS,
    BinPacking,
    CuttingStock,
)
from cgcore.problems.packing._plan import Cut, CuttingPlan, Pattern

__all__ = [
    "MAX_DEMAND",
    "MAX_ORDERS",
    "MAX_PAIRS",
    "MAX_STOCKS",
    "BinPacking",
    "Cut",
    "CuttingPlan",
    "CuttingStock",
    "Pattern",
]
