"""The pricer of multi-echelon lot sizing, and its hints."""

from __future__ import annotations

import dataclasses

import numpy as np

from cgcore.columns import Columns
from cgcore.hints import Hints
from cgcore.integer import Node, Rules
from cgcore.kernels.multi_echelon import Echelons
from cgcore.pricing import Priced, Request
from cgcore.problems._production.setups import decisions, plan_columns, setup_rules
from cgcore.toolkit import Flags, Floats, Indices

_HEURISTIC_PASSES = 2


class EchelonPricer:
    """Prices all items in one kernel call. Costs are items x echelons x periods."""

    def __init__(self, demands: Floats, setup_costs: Floats, unit_costs: Floats, holding_costs: Floats) -> None:
        self.demands, self.setup_costs = demands, setup_costs
        self.echelons = Echelons(demands, unit_costs, holding_costs)

    def __call__(self, request: Request) -> Priced:
        shape = self.setup_costs.shape
        decided = decisions(request, shape)
        fees = request.cost_weight * self.setup_costs[request.blocks] - request.duals.reshape(shape[1:])
        plans = self.echelons.plan(
            fees + decided.setup_costs,
            request.blocks,
            cost_weight=request.cost_weight,
            forced_on=decided.forced_on,
            forced_off=decided.forced_off,
            count=request.max_columns,
            thresholds=request.thresholds - decided.constants,
            time_limit=request.seconds_left,
        )
        return Priced(self._columns(plans.items, plans.setups, plans.flow_costs), plans.bounds + decided.constants)

    def hints(self) -> Hints:
        return Hints(columns=self._integer_plans())

    def rules(self) -> Rules:
        def heuristic(node: Node | None, _: float) -> tuple[Columns, Floats] | None:
            plans = self._integer_plans() if node is None else None
            return None if plans is None else (plans, np.ones(len(plans)))

        return dataclasses.replace(setup_rules(self.setup_costs.size), heuristic=heuristic)

    def _integer_plans(self) -> Columns | None:
        """An integer solution if there is any: one lot for each item, then each item's best plan around the others."""
        count, _, periods = self.setup_costs.shape
        due = np.where(self.demands.any(axis=1), (self.demands > 0).argmax(axis=1), count + periods)
        setups, flow_costs, slot = np.zeros(self.setup_costs.shape, np.bool_), np.zeros(count), periods
        order = np.argsort(due, kind="stable")
        for item in order[due[order] < periods][::-1]:
            slot = min(slot - 1, due[item])
            if slot < 0:
                return None
            setups[item, :, slot] = True
        busy = setups.any(axis=0)
        for item in np.tile(order, _HEURISTIC_PASSES):
            busy &= ~setups[item]
            plans = self.echelons.plan(self.setup_costs[[item]], [item], forced_off=busy[None])
            setups[item], flow_costs[item] = plans.setups[0], plans.flow_costs[0]
            busy |= setups[item]
        return self._columns(np.arange(count, dtype=np.int32), setups, flow_costs)

    def _columns(self, items: Indices, setups: Flags, flow_costs: Floats) -> Columns:
        costs = flow_costs + np.einsum("ket,ket->k", self.setup_costs[items], setups)
        return plan_columns(costs, items, setups.reshape(-1, self.setup_costs[0].size), len(self.demands))
