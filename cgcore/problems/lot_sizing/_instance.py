"""Capacitated lot sizing with setup times: items share one machine, and every demand is met on time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from cgcore.columns import Columns
from cgcore.kernels.capacitated_lots import LotTables
from cgcore.kernels.lot_sizing import MAX_ITEM_PERIODS, MAX_PERIODS
from cgcore.model import Model
from cgcore.problems._production.setups import (
    amounts,
    check_production,
    listed_lots,
    setup_shares,
    spread,
    stocks_of,
)
from cgcore.problems.base import TOLERANCE, Flag, Instance, Solution, require, table
from cgcore.problems.lot_sizing._pricer import LotPricer
from cgcore.problems.lot_sizing._search import overloaded, rules
from cgcore.toolkit import Floats, checks

_ITEM_FIELDS = ("unit_times", "setup_times", "holding_costs", "setup_costs", "unit_costs")
_REPLICATED_CAPACITY = 1.1


@dataclass(frozen=True, eq=False)
class ProductionPlan(Solution):
    """Tables of items x periods, and the machine time used in each period. Stocks are those at a period's end."""

    cost: float
    setups: Floats
    quantities: Floats
    stocks: Floats
    loads: Floats

    def __str__(self) -> str:
        lines = enumerate(zip(self.setups, self.quantities, strict=True), 1)
        rows = [(item, float(setups.sum()), listed_lots(setups, made)) for item, (setups, made) in lines]
        return table(("item", "setups", "period:quantity(share of a setup)"), rows)


@dataclass(frozen=True, eq=False)
class LotSizing(Instance[ProductionPlan]):
    """`demands` is items x periods, and `capacities` one number or one a period.

    Each time and cost is given for each item, or for each item and period.
    """

    names = ("lot-sizing",)

    demands: Floats
    capacities: Floats
    unit_times: Floats
    setup_times: Floats
    holding_costs: Floats
    setup_costs: Floats
    unit_costs: Floats | None = None
    replicate: Annotated[int, Flag("repeat the horizon this often, as Gondzio et al. enlarge their instances")] = 1

    def __post_init__(self) -> None:
        demands = amounts(self.demands, "demands", (None, None))
        items, periods = demands.shape
        replicate = checks.integer(self.replicate, "replicate", low=1, high=MAX_PERIODS)
        checks.integer(periods * replicate, "the number of periods", low=1, high=MAX_PERIODS)
        checks.integer(demands.size * replicate, "items x periods", low=1, high=MAX_ITEM_PERIODS)
        given = _ITEM_FIELDS if self.unit_costs is not None else _ITEM_FIELDS[:-1]
        self._set(
            demands=demands,
            capacities=amounts(self.capacities, "capacities", (), (periods,)),
            replicate=replicate,
            **{name: amounts(getattr(self, name), name, (items,), demands.shape) for name in given},
        )

    def _tables(self) -> LotTables:
        copies, shape = self.replicate, self.demands.shape
        capacities = spread(self.capacities, shape[1:]) * (_REPLICATED_CAPACITY / copies if copies > 1 else 1)
        return LotTables(
            np.tile(self.demands, copies),
            np.tile(capacities, copies),
            **{name: np.tile(spread(getattr(self, name), shape) / copies, copies) for name in _ITEM_FIELDS},
        )

    def model(self) -> Model:
        tables = self._tables()
        pricer = LotPricer(tables)
        model = Model(
            row_upper=tables.capacities,
            originals=2 * tables.demands.size,
            row_names=lambda row: f"the capacity of period {row + 1}",
            block_names=lambda item: f"item {item + 1}",
            hints=pricer.hints,
            why_infeasible=self._why_infeasible,
            integer_rules=lambda: self._verified(rules(pricer)),
        )
        model.add_blocks(pricer, len(tables.demands), min_count=1, max_count=1, feasibility_pricing=True)
        return model

    def _solution(self, columns: Columns, values: Floats) -> ProductionPlan:
        tables = self._tables()
        setups, quantities = setup_shares(columns, values, tables.demands.shape), np.zeros(tables.demands.shape)
        np.add.at(quantities, columns.blocks, values[:, None] * np.array(columns.payloads))
        quantities[setups == 0] = 0
        loads = columns.row_totals(values, len(tables.capacities))
        stocks = stocks_of(quantities, tables.demands)
        return ProductionPlan(float(columns.costs @ values), setups, quantities, stocks, loads)

    def _columns(self, solution: ProductionPlan) -> Columns:
        items = np.arange(len(solution.setups), dtype=np.int32)
        return LotPricer(self._tables()).columns(
            items, np.asarray(solution.setups) > 0.5, np.asarray(solution.quantities)
        )

    def _why_infeasible(self) -> str | None:
        tables = self._tables()
        due, rates = np.cumsum(tables.demands, axis=1), np.minimum.accumulate(tables.unit_times, axis=1)
        needed = (due * rates + (due > 0) * np.minimum.accumulate(tables.setup_times, axis=1)).sum(axis=0)
        for period in np.flatnonzero(needed > (room := np.cumsum(tables.capacities))).tolist():
            shortage = f"at least {needed[period]:.12g} of a capacity of {room[period]:.12g}"
            return f"the demand up to period {period + 1} takes {shortage}"
        return None

    def check(self, solution: ProductionPlan, *, integer: bool = False) -> float:
        tables, setups, quantities = self._tables(), np.asarray(solution.setups), np.asarray(solution.quantities)
        require(setups.shape == quantities.shape == tables.demands.shape, "the plan has other items or periods")
        stocks = check_production(setups, quantities, tables.demands, tables.demands, integer)
        if integer:
            over = overloaded(tables, setups, quantities)
        else:
            loads = (tables.setup_times * setups + tables.unit_times * quantities).sum(axis=0)
            over = loads > tables.capacities + TOLERANCE * np.maximum(tables.capacities, 1)
        require(not over.any(), f"period {over.argmax() + 1} is over its capacity")
        costs = tables.setup_costs * setups + tables.unit_costs * quantities + tables.holding_costs * stocks
        return float(costs.sum())

    @classmethod
    def generate(
        cls,
        *,
        items: Annotated[int, Flag("how many items")] = 12,
        periods: Annotated[int, Flag("how many periods")] = 15,
        utilization: Annotated[float, Flag("the mean load of making each demand on its own, over the capacity")] = 1.0,
        seed: Annotated[int, Flag("the same seed gives the same instance")] = 0,
    ) -> Self:
        """Data in the ranges of the instances of Trigeiro, Thomas and McClain."""
        periods = checks.integer(periods, "periods", low=1, high=MAX_PERIODS)
        items = checks.integer(items, "items", low=1, high=MAX_ITEM_PERIODS // periods)
        utilization = checks.number(utilization, "utilization", low=0.01, high=100)
        random = np.random.default_rng(checks.integer(seed, "seed", low=0))
        demands = random.integers(75, 126, (items, periods)).astype(np.float64)
        demands[:, :4] *= random.random(demands[:, :4].shape) >= 0.25
        setup_times, holding_costs, setup_costs = random.integers(1, 6, (3, items)) * np.array([[10.0], [1], [200]])
        loads = (demands + setup_times[:, None] * (demands > 0)).sum(axis=0)
        # With the greatest running mean as capacity, early periods can make up for a later peak.
        capacity = np.ceil((np.cumsum(loads) / np.arange(1, periods + 1)).max() / utilization)
        return cls(demands, capacity, np.ones(items), setup_times, holding_costs, setup_costs)
