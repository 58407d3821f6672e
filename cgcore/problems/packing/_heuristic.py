"""Integer plans without a search: the integer part of an LP's solution, and first fit decreasing for the rest."""

from __future__ import annotations

import numpy as np

from cgcore.columns import Columns
from cgcore.integer import Node
from cgcore.problems.packing._groups import Groups
from cgcore.problems.packing._hints import dual_estimate, needs_groups, solve_groups
from cgcore.problems.packing._pricer import PatternPricer
from cgcore.toolkit import Floats, tolerances

_Plan = tuple[Columns, Floats]


def rounded_plan(pricer: PatternPricer, node: Node | None, seconds: float) -> _Plan:
    """Before the root, a long list takes the LP of its groups. A plan may fall short where supplies are limited."""
    if node is not None:
        return _completed(pricer, node.columns, _integer_parts(node.values))
    rows = pricer.rows
    plans = [pricer.first_fit(rows.demands, rows.supplies)]
    if needs_groups(rows, plans[0], dual_estimate(rows)):
        groups = Groups(rows, round_up=True)
        result = solve_groups(groups, seconds / 2)
        if result is not None and result.columns is not None and result.values is not None:
            times = _integer_parts(result.values).astype(np.int64)
            plans.append(_completed(pricer, *groups.true_plan(result.columns, times)))
    return min(plans, key=lambda plan: rows.cost_of(*plan))


def _integer_parts(values: Floats) -> Floats:
    return np.floor(values + tolerances.INTEGRALITY)


def _completed(pricer: PatternPricer, start: Columns, times: Floats) -> _Plan:
    rows = pricer.rows
    missing = np.maximum(np.rint(rows.demands - start.row_totals(times, len(rows.demands))), 0)
    supplies = rows.supplies - np.bincount(start.blocks, times, len(rows.supplies))
    rest, repeats = pricer.first_fit(missing.astype(np.int64), np.maximum(supplies, 0))
    return Columns.join((start, rest)), np.concatenate((times, repeats))
