"""Argument checks that the dynamic programs share."""

import math
from typing import Any

import numpy as np

from cgcore._support import checks
from cgcore._support.arrays import Flags, Floats

# A price times two quantities, summed over any instance that fits in memory, stays finite.
MAX_PRICE = 1e200
MAX_QUANTITY = 1e15


def prices(values: Any, name: str, shape: checks.Shape, low: float = -MAX_PRICE) -> Floats:
    return checks.floats(values, name, shape, low=low, high=MAX_PRICE)


def quantities(values: Any, name: str, shape: checks.Shape) -> Floats:
    return checks.floats(values, name, shape, low=0, high=MAX_QUANTITY)


def weight(value: Any) -> float:
    return checks.number(value, "cost_weight", low=0, high=MAX_QUANTITY)


def count(value: Any) -> int:
    return checks.integer(value, "count", low=1)


def threshold(value: Any) -> float:
    return checks.number(value, "threshold", infinite=True)


def thresholds(values: Any, size: int) -> Floats:
    return np.full(size, math.inf) if values is None else checks.floats(values, "thresholds", (size,), infinite=True)


def setups(setup_costs: Any, forced_on: Any, forced_off: Any, shape: tuple[int, ...]) -> tuple[Floats, Flags]:
    """The costs, infinite where a setup is forbidden, and the setups that are taken whether they produce or not.

    A setup that is forced both ways is taken at an infinite cost, so that its item has no plan.
    """
    costs = prices(setup_costs, "setup_costs", shape)
    if forced_off is not None:
        costs = np.where(checks.flags(forced_off, "forced_off", shape), math.inf, costs)
    taken = costs < 0
    if forced_on is not None:
        taken |= checks.flags(forced_on, "forced_on", shape)
    return costs, taken
