"""Multi-echelon lot sizing: items pass machines in series, and a machine makes one item in a period."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from cgcore.columns import Columns
from cgcore.kernels.multi_echelon import MAX_PERIODS, MAX_SETUPS
from cgcore.model import Model
from cgcore.problems._production.setups import (
    amounts,
    check_production,
    listed_lots,
    plan_columns,
    setup_shares,
    spread,
    stocks_of,
)
from cgcore.problems.base import TOLERANCE, Flag, Instance, Solution, require, table
from cgcore.problems.multi_echelon._pricer import EchelonPricer
from cgcore.toolkit import Floats, checks, objective_step

_ITEMS_IN_DEMAND = 3


@dataclass(frozen=True, eq=False)
class EchelonPlan(Solution):
    """Tables of items x echelons x periods. Stocks are those after an echelon, at a period's end."""

    cost: float
    setups: Floats
    quantities: Floats
    stocks: Floats

    def __str__(self) -> str:
        rows = [
            (item + 1, echelon + 1, listed_lots(self.setups[item, echelon], self.quantities[item, echelon]))
            for item, echelon in np.ndindex(self.setups.shape[:2])
        ]
        return table(("item", "echelon", "period:quantity(share of a setup)"), rows)


@dataclass(frozen=True, eq=False)
class MultiEchelon(Instance[EchelonPlan]):
    """`demands` is items x periods. Each cost is items x echelons, or items x echelons x periods."""

    names = ("multi-echelon",)

    demands: Floats
    setup_costs: Floats
    holding_costs: Floats
    unit_costs: Floats | None = None

    def __post_init__(self) -> None:
        demands = amounts(self.demands, "demands", (None, None))
        items, periods = demands.shape
        setup_costs = amounts(self.setup_costs, "setup_costs", (items, None), (items, None, periods))
        shapes = setup_costs.shape[:2], (*setup_costs.shape[:2], periods)
        checks.integer(demands.size * setup_costs.shape[1], "items x echelons x periods", low=1, high=MAX_SETUPS)
        self._set(
            demands=demands,
            setup_costs=setup_costs,
            holding_costs=amounts(self.holding_costs, "holding_costs", *shapes),
            unit_costs=None if self.unit_costs is None else amounts(self.unit_costs, "unit_costs", *shapes),
        )
        self._pricer()  # the kernel checks its limits

    @property
    def _shape(self) -> tuple[int, ...]:
        return *self.setup_costs.shape[:2], self.demands.shape[1]

    def _costs(self) -> list[Floats]:
        return [spread(costs, self._shape) for costs in (self.setup_costs, self.unit_costs, self.holding_costs)]

    def _pricer(self) -> EchelonPricer:
        return EchelonPricer(self.demands, *self._costs())

    def _withdrawals(self, quantities: Floats) -> Floats:
        return np.concatenate((quantities[:, 1:], self.demands[:, None]), axis=1)

    def model(self) -> Model:
        (items, echelons, periods), pricer = self._shape, self._pricer()
        amount, rate = objective_step(self.demands), objective_step(*self._costs()[1:])
        model = Model(
            row_upper=np.ones(echelons * periods),
            objective_step=objective_step(self.setup_costs, [amount * rate]) if amount and rate else None,
            originals=2 * items * echelons * periods,
            row_names=lambda row: f"machine {row // periods + 1} in period {row % periods + 1}",
            block_names=lambda item: f"item {item + 1}",
            hints=pricer.hints,
            integer_rules=lambda: self._verified(pricer.rules()),
        )
        model.add_blocks(pricer, items, min_count=1, max_count=1, feasibility_pricing=True)
        return model

    def _solution(self, columns: Columns, values: Floats) -> EchelonPlan:
        echelons, quantities = self._pricer().echelons, np.zeros(self._shape)
        for column, item, value in zip(columns, columns.blocks, values, strict=True):
            setups = column.to_dense(quantities[item].size).reshape(self._shape[1:])
            quantities[item] += value * echelons.quantities(item, setups)
        shares = setup_shares(columns, values, self._shape)
        quantities[shares == 0] = 0
        stocks = stocks_of(quantities, self._withdrawals(quantities))
        return EchelonPlan(float(columns.costs @ values), shares, quantities, stocks)

    def _columns(self, solution: EchelonPlan) -> Columns:
        setups, echelons = np.asarray(solution.setups) > 0.5, self._pricer().echelons
        quantities = np.array([echelons.quantities(item, own) for item, own in enumerate(setups)])
        stocks, (setup_costs, unit_costs, holding_costs) = (
            stocks_of(quantities, self._withdrawals(quantities)),
            self._costs(),
        )
        costs = (setup_costs * setups + unit_costs * quantities + holding_costs * stocks).sum(axis=(1, 2))
        return plan_columns(costs, np.arange(len(setups), dtype=np.int32), setups.reshape(len(setups), -1), len(setups))

    def check(self, solution: EchelonPlan, *, integer: bool = False) -> float:
        setups, quantities = np.asarray(solution.setups), np.asarray(solution.quantities)
        require(setups.shape == quantities.shape == self._shape, "the plan has other items, echelons or periods")
        withdrawals, stocks = self._withdrawals(quantities), np.zeros(self._shape)
        for at in range(self._shape[1]):
            stocks[:, at] = check_production(
                setups[:, at], quantities[:, at], withdrawals[:, at], self.demands, integer
            )
            over = setups[:, at].sum(axis=0) > 1 + TOLERANCE
            require(not over.any(), f"machine {at + 1} makes more than one item in period {over.argmax() + 1}")
        return float(np.vdot(self._costs(), [setups, quantities, stocks]))

    @classmethod
    def generate(
        cls,
        *,
        echelons: Annotated[int, Flag("how many machines in series")] = 2,
        items: Annotated[int, Flag("how many items")] = 10,
        periods: Annotated[int, Flag("how many periods")] = 50,
        seed: Annotated[int, Flag("the same seed gives the same instance")] = 0,
    ) -> Self:
        """The instances of Pessoa et al., made feasible: item k has no demand before period k."""
        periods = checks.integer(periods, "periods", low=1, high=MAX_PERIODS)
        items = checks.integer(items, "items", low=1, high=MAX_SETUPS // periods)
        echelons = checks.integer(echelons, "echelons", low=1, high=MAX_SETUPS // (items * periods))
        random = np.random.default_rng(checks.integer(seed, "seed", low=0))
        wanted = random.random((items, periods)) < _ITEMS_IN_DEMAND / items
        demands = np.triu(random.integers(10, 21, (items, periods)) * wanted)
        setup_costs = random.integers(20, 101, (items, echelons))
        holding_costs = np.cumsum(random.integers(1, 6, (items, echelons)), axis=1)
        return cls(demands.astype(np.float64), setup_costs.astype(np.float64), holding_costs.astype(np.float64))
