"""Uncapacitated lot sizing over echelons in series, by Zangwill's dynamic program."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Flags, Floats, Indices
from cgcore.errors import InputError
from cgcore.kernels import _dp_arguments as arguments
from cgcore.kernels._multi_echelon import EchelonPlanner

__all__ = ["EchelonPlans", "Echelons"]

MAX_PERIODS = 100_000
MAX_SETUPS = 50_000_000
MAX_STATES = 100_000_000


class EchelonPlans(NamedTuple):
    """Plan k is for `items[k]`, and has the echelons x periods table `setups[k]`. An item's first plan is its best.

    `flow_costs` are the unit and holding costs of the cheapest flow under each plan's setups, unweighted. `bounds` has
    the least value of each item that was asked for: `inf` if it has no plan, `-inf` if time ran out.
    """

    items: Indices
    values: Floats
    flow_costs: Floats
    setups: Flags
    bounds: Floats


class Echelons:
    """Items that pass echelon 0, 1, ... in turn, possibly within one period; the last echelon meets the demands.

    `demands` has the shape items x periods, and the costs items x echelons x periods. What an echelon has made, and
    has not passed on by the end of a period, pays that echelon's holding cost. Threads may share the object.
    """

    def __init__(self, demands: ArrayLike, unit_costs: ArrayLike, holding_costs: ArrayLike) -> None:
        self._demands = arguments.quantities(demands, "demands", (None, None)).copy()
        items, periods = self._demands.shape
        checks.integer(periods, "the number of periods", low=1, high=MAX_PERIODS)
        self._unit_costs = arguments.prices(unit_costs, "unit_costs", (items, None, periods)).copy()
        checks.integer(self._unit_costs.size, "items x echelons x periods", low=1, high=MAX_SETUPS)
        self._holding_costs = arguments.prices(holding_costs, "holding_costs", self._unit_costs.shape).copy()
        ahead = np.cumsum(self._demands[:, ::-1] > 0, axis=1).astype(np.float64)
        stocks = (self._unit_costs.shape[1] - 1) * (ahead * (ahead + 1) / 2).sum(axis=1)
        states = stocks + 4 * periods * (ahead[:, -1] + 1)
        if states.max() > MAX_STATES:
            raise InputError(f"an item needs {states.max():.3g} states, over the limit of {MAX_STATES}")

    def plan(
        self,
        setup_costs: ArrayLike,
        items: ArrayLike | None = None,
        *,
        cost_weight: float = 1.0,
        forced_on: ArrayLike | None = None,
        forced_off: ArrayLike | None = None,
        count: int = 1,
        thresholds: ArrayLike | None = None,
        time_limit: float | None = None,
    ) -> EchelonPlans:
        """For these items, or all, the best plan and up to `count - 1` other good ones that beat the item's threshold.

        A plan's value is its setup costs plus `cost_weight` times its flow cost. `setup_costs`, `forced_on` and
        `forced_off` have an echelons x periods table for each of `items`. A setup that is forced on, or whose cost is
        negative, is taken even if it produces nothing.
        """
        known = len(self._demands)
        asked = np.arange(known) if items is None else checks.integers(items, "items", low=0, high=known - 1).copy()
        fees, paid = arguments.setups(setup_costs, forced_on, forced_off, (len(asked), *self._unit_costs.shape[1:]))
        limits = arguments.count(count), arguments.thresholds(thresholds, len(asked)), checks.seconds(time_limit)
        return EchelonPlans(*self._planner().solve(asked, fees, paid, arguments.weight(cost_weight), *limits))

    def quantities(self, item: int, setups: ArrayLike) -> Floats:
        """What each echelon makes in each period, in the item's cheapest flow under these setups."""
        item = checks.integer(item, "item", low=0, high=len(self._demands) - 1)
        made = self._planner().quantities(item, checks.flags(setups, "setups", self._unit_costs.shape[1:]))
        if made is None:
            raise InputError("these setups cannot meet the item's demands")
        return made

    def _planner(self) -> EchelonPlanner:
        return EchelonPlanner(self._demands, self._unit_costs, self._holding_costs)
