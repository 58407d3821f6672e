"""The pricer of capacitated lot sizing."""

from __future__ import annotations

import numpy as np

from cgcore.columns import Columns
from cgcore.hints import Hints
from cgcore.kernels.capacitated_lots import LotTables
from cgcore.kernels.lot_sizing import plan_lots
from cgcore.methods import CleanUp, Method
from cgcore.pricing import Priced, Request
from cgcore.problems._production.setups import decisions, plan_columns, stocks_of
from cgcore.stabilization import TrustRegion, Volume
from cgcore.toolkit import Flags, Floats, Indices

# Long plans differ in many places, so a round can use more of them than `auto` would ask for.
_LONG_HORIZON, _PLANS_A_PERIOD = 40, 3


class LotPricer:
    """Prices all items in one kernel call. A column's payload is the quantity that it makes in each period."""

    def __init__(self, tables: LotTables) -> None:
        self.tables = tables

    def __call__(self, request: Request) -> Priced:
        tables, items, weight = self.tables, request.blocks, request.cost_weight
        decided = decisions(request, tables.demands.shape)
        plans = plan_lots(
            tables.demands[items],
            weight * tables.setup_costs[items] - request.duals * tables.setup_times[items] + decided.setup_costs,
            weight * tables.unit_costs[items] - request.duals * tables.unit_times[items],
            weight * tables.holding_costs[items],
            forced_on=decided.forced_on,
            forced_off=decided.forced_off,
            count=request.max_columns,
            thresholds=request.thresholds - decided.constants,
            time_limit=request.seconds_left,
        )
        columns = self.columns(items[plans.items].astype(np.int32), plans.setups, plans.quantities)
        return Priced(columns, plans.bounds + decided.constants)

    def hints(self) -> Hints:
        """Making each demand in its own period fits the capacity unless setups or peaks are large."""
        demands = self.tables.demands
        columns = self.columns(np.arange(len(demands), dtype=np.int32), demands > 0, demands.copy())
        items, periods = demands.shape
        if periods < _LONG_HORIZON:
            return Hints(columns=columns)
        plans = max(1, min(20, _PLANS_A_PERIOD * periods // items))
        method = Method(warm_start=Volume(), stabilizers=[TrustRegion()], columns=plans, clean_up=CleanUp())
        return Hints(columns=columns, method=method)

    def columns(self, items: Indices, setups: Flags, quantities: Floats) -> Columns:
        tables = self.tables
        stocks = np.maximum(stocks_of(quantities, tables.demands[items]), 0)
        costs = tables.setup_costs[items] * setups + tables.unit_costs[items] * quantities
        costs += tables.holding_costs[items] * stocks
        usage = tables.setup_times[items] + tables.unit_times[items] * quantities
        return plan_columns(costs.sum(axis=1), items, setups, len(tables.demands), usage, quantities)
