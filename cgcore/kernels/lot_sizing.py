"""Uncapacitated lot sizing, by the dynamic program of Wagner and Whitin."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Flags, Floats, Indices
from cgcore.kernels import _dp_arguments as arguments
from cgcore.kernels._lot_sizing import LotPlanner

__all__ = ["LotPlans", "plan_lots"]

MAX_PERIODS = 100_000
MAX_ITEM_PERIODS = 50_000_000


class LotPlans(NamedTuple):
    """Plan k is for `items[k]`, and has a line of `setups` and `quantities`. An item's first plan is its best.

    `bounds` has each item's least value: `inf` if it has no plan, `-inf` if time ran out.
    """

    items: Indices
    values: Floats
    setups: Flags
    quantities: Floats
    bounds: Floats


def plan_lots(
    demands: ArrayLike,
    setup_costs: ArrayLike,
    unit_costs: ArrayLike,
    holding_costs: ArrayLike,
    *,
    forced_on: ArrayLike | None = None,
    forced_off: ArrayLike | None = None,
    count: int = 1,
    thresholds: ArrayLike | None = None,
    time_limit: float | None = None,
) -> LotPlans:
    """For each item, the cheapest plan and up to `count - 1` other good ones, as far as they beat its threshold.

    All arrays but `thresholds` have the shape items x periods. A plan meets each demand on time, from no stock and to
    no stock, and pays for holding what is left at the end of a period. Costs may have any sign. A setup that is forced
    on, or whose cost is negative, is taken even if it produces nothing.
    """
    needed = arguments.quantities(demands, "demands", (None, None))
    checks.integer(needed.shape[1], "the number of periods", low=1, high=MAX_PERIODS)
    checks.integer(needed.size, "items x periods", high=MAX_ITEM_PERIODS)
    fees, paid = arguments.setups(setup_costs, forced_on, forced_off, needed.shape)
    unit = arguments.prices(unit_costs, "unit_costs", needed.shape)
    holding = arguments.prices(holding_costs, "holding_costs", needed.shape)
    items, values, quantities, bounds = LotPlanner(needed, fees, unit, holding, paid).solve(
        arguments.count(count), arguments.thresholds(thresholds, len(needed)), checks.seconds(time_limit)
    )
    return LotPlans(items, values, paid[items] | (quantities > 0), quantities, bounds)
