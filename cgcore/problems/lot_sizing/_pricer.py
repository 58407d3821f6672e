"""The pricer of capacitated lot sizing, and its search for whole plans."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cgcore.columns import Columns
from cgcore.hints import Hints
from cgcore.integer import Node
from cgcore.kernels._lot_sizing import SetupSearch
from cgcore.kernels.lot_sizing import plan_lots
from cgcore.methods import CleanUp, Method
from cgcore.pricing import Priced, Request
from cgcore.problems._production.setups import decisions, plan_columns
from cgcore.stabilization import TrustRegion, Volume
from cgcore.toolkit import Flags, Floats, Indices

_WORK_A_SETUP, _MAX_WORK = 100_000, 200_000_000
# Long plans differ in many places, so a round can use more of them than `auto` would ask for.
_LONG_HORIZON, _PLANS_A_PERIOD = 40, 3


@dataclass(frozen=True, eq=False)
class LotTables:
    """An instance after any replication: a capacity for each period, and all else items x periods."""

    demands: Floats
    capacities: Floats
    unit_times: Floats
    setup_times: Floats
    holding_costs: Floats
    setup_costs: Floats
    unit_costs: Floats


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
        columns = self._columns(items[plans.items].astype(np.int32), plans.setups, plans.quantities)
        return Priced(columns, plans.bounds + decided.constants)

    def hints(self) -> Hints:
        """Making each demand in its own period fits the capacity unless setups or peaks are large."""
        demands = self.tables.demands
        columns = self._columns(np.arange(len(demands), dtype=np.int32), demands > 0, demands.copy())
        items, periods = demands.shape
        if periods < _LONG_HORIZON:
            return Hints(columns=columns)
        plans = max(1, min(20, _PLANS_A_PERIOD * periods // items))
        method = Method(warm_start=Volume(), stabilizers=[TrustRegion()], columns=plans, clean_up=CleanUp())
        return Hints(columns=columns, method=method)

    def whole_plan(self, node: Node | None, seconds: float) -> tuple[Columns, Floats] | None:
        """Anneals the setups, from those that the node's solution mostly takes."""
        if node is None:
            return None
        tables, items = self.tables, np.arange(len(self.tables.demands), dtype=np.int32)
        setups = node.originals[: tables.demands.size].reshape(tables.demands.shape) > 0.5
        setups[items, (tables.demands > 0).argmax(axis=1)] = True
        search = SetupSearch(**{name: np.ascontiguousarray(table) for name, table in vars(tables).items()})
        work = min(_WORK_A_SETUP * setups.size, _MAX_WORK)
        quantities = search.run(setups.view(np.uint8), work, seconds / 2, node.result.generated)
        if quantities is None:
            return None
        return self._columns(items, quantities > 0, quantities), np.ones(len(items))

    def _columns(self, items: Indices, setups: Flags, quantities: Floats) -> Columns:
        tables = self.tables
        stocks = np.maximum(np.cumsum(quantities - tables.demands[items], axis=1), 0)
        costs = tables.setup_costs[items] * setups + tables.unit_costs[items] * quantities
        costs += tables.holding_costs[items] * stocks
        usage = tables.setup_times[items] + tables.unit_times[items] * quantities
        return plan_columns(costs.sum(axis=1), items, setups, len(tables.demands), usage, quantities)
