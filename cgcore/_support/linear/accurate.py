"""LP solutions that are right to the rounding of each row's and each column's own terms."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from cgcore._support import highs as _highs
from cgcore._support.arrays import Floats
from cgcore._support.linear.model import LinearModel
from cgcore._support.linear.rational import Outcome, RationalSimplex, floats_of, limits_of
from cgcore._support.tolerances import ROUNDING

# Rows times columns: up to the first, exact arithmetic is as quick as HiGHS; up to the second, it is a last resort.
_EXACT_AT_ONCE, _EXACT_AT_LAST = 600, 12_000
# Each gains about nine digits on the largest error, and a model may have errors at many scales.
_REFINEMENTS = 12
# A magnified cost or bound is cut off here, since HiGHS loses the small ones beside larger ones.
_LARGEST_COST, _LARGEST_BOUND = 2.0**20, 2.0**50
_BASIS = highspy.HighsBasisStatus


class LpSolution(NamedTuple):
    outcome: Outcome
    values: Floats
    duals: Floats


def solve_lp(model: LinearModel, deadline: float, noise: Floats | None = None) -> LpSolution:
    """Solve a model without its integrality. `noise` is how far each cost may be off through its own rounding."""
    size = math.prod(model.matrix.shape)
    if size > _EXACT_AT_ONCE:
        solution = _refined(dataclasses.replace(model, integer=np.zeros_like(model.integer)), deadline)
        if solution.outcome is Outcome.OPTIMAL or size > _EXACT_AT_LAST:
            return solution
    return _exact(model, deadline, noise)


def repaired(model: LinearModel, values: Floats, deadline: float) -> Floats | None:
    """Round the integers, solve the continuous part again if a row is missed, and recompute; None if that fails."""
    values = np.where(model.integer, np.rint(values), np.clip(values, model.lower, model.upper)) + 0.0
    if model.missed_bounds(values).any():
        return None
    if not model.missed_rows(values).any():
        return values
    if model.integer.all():
        return None
    outcome, values, _ = solve_lp(model._with_integers_at(values), deadline)
    return values if outcome is Outcome.OPTIMAL and not model.missed_rows(values).any() else None


def _exact(model: LinearModel, deadline: float, noise: Floats | None) -> LpSolution:
    count = len(model.costs)
    simplex = RationalSimplex(model, ROUNDING * np.abs(model.costs) if noise is None else noise)
    lower, upper = limits_of(model.lower, model.row_lower), limits_of(model.upper, model.row_upper)
    outcome, values, duals = simplex.solve(lower, upper, deadline)
    if outcome is Outcome.INFEASIBLE and (model.lower <= model.upper).all():
        # Entries that were computed can make a model infeasible by their rounding alone.
        point = np.clip(floats_of(values[:count]), model.lower, model.upper)
        sizes = abs(model.matrix) @ np.abs(point)
        activity = model.matrix @ point
        if (np.maximum(model.row_lower - activity, activity - model.row_upper) <= ROUNDING * sizes).all():
            lower = limits_of(model.lower, model.row_lower - 2 * ROUNDING * sizes)
            upper = limits_of(model.upper, model.row_upper + 2 * ROUNDING * sizes)
            outcome, values, duals = simplex.solve(lower, upper, deadline)
    return LpSolution(outcome, floats_of(values[:count]), floats_of(duals))


def _magnification(errors: Floats) -> float:
    worst = float(errors.max(initial=0))
    return 2.0 ** min(200, -math.frexp(worst)[1]) if worst else 1.0


def _refined(original: LinearModel, deadline: float) -> LpSolution:
    """Iterative refinement, after Gleixner, Steffy and Wolter: HiGHS solves for the magnified errors of its answer."""
    model, by_row, by_column = original._scaled()
    rows, count = model.matrix.shape
    # With the activities as variables, a row's dual is a reduced cost like any other.
    matrix = sparse.hstack((model.matrix, -sparse.eye_array(rows)), "csr")
    sizes, wide = abs(matrix), matrix.astype(np.longdouble)
    costs, zeros = np.append(model.costs, np.zeros(rows)), np.zeros(rows)
    lower, upper = np.append(model.lower, model.row_lower), np.append(model.upper, model.row_upper)
    values, duals, outcome = np.clip(0, lower, upper), np.zeros(rows), Outcome.UNSETTLED
    if (lower > upper).any() or sizes.data.max(initial=0) >= _highs.LARGEST_ENTRY:
        return LpSolution(Outcome.INFEASIBLE if (lower > upper).any() else outcome, values[:count], duals)
    free = np.full(len(costs), np.inf)
    highs = LinearModel(0 * costs, matrix, zeros, zeros, -free, free, np.zeros(len(costs), np.bool_)).to_highs(
        presolve="off", solver="simplex", primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9
    )
    all_columns, all_rows = np.arange(len(costs), dtype=np.int32), np.arange(rows, dtype=np.int32)
    dual = _magnification(np.abs(costs))
    for attempt in range(_REFINEMENTS):
        missing, reduced = -(wide @ values).astype(np.float64), (costs - wide.T @ duals).astype(np.float64)
        missing[np.abs(missing) <= ROUNDING / 4 * (sizes @ np.abs(values))] = 0
        reduced[np.abs(reduced) <= ROUNDING / 4 * (np.abs(costs) + sizes.T @ np.abs(duals))] = 0
        wrong = np.abs(reduced) * np.where(reduced > 0, values > lower, values < upper)
        if not missing.any() and not wrong.any():
            outcome = Outcome.OPTIMAL
            break
        primal, dual = _magnification(np.abs(missing)), _magnification(wrong) if wrong.any() and attempt else dual
        low, high = primal * (lower - values), primal * (upper - values)
        low[np.isfinite(low) & (low < -_LARGEST_BOUND)] = -_LARGEST_BOUND
        high[np.isfinite(high) & (high > _LARGEST_BOUND)] = _LARGEST_BOUND
        highs.changeColsBounds(len(costs), all_columns, low, high)
        highs.changeRowsBounds(rows, all_rows, primal * missing, primal * missing)
        highs.changeColsCost(len(costs), all_columns, np.clip(dual * reduced, -_LARGEST_COST, _LARGEST_COST))
        if (status := _highs.run(highs, deadline)) != _highs.Status.kOptimal:
            highs.clearSolver()
            status = _highs.run(highs, deadline)
        if status != _highs.Status.kOptimal:
            if status == _highs.Status.kUnbounded:
                ray = np.array(highs.getPrimalRay()[2])  # it may owe its slope to a cost that was cut off
                if len(ray) == len(costs) and costs @ ray < -ROUNDING * (np.abs(costs) @ np.abs(ray)):
                    outcome = Outcome.UNBOUNDED
            elif status == _highs.Status.kInfeasible and not attempt:
                outcome = Outcome.INFEASIBLE
            elif attempt and not original.missed_rows(values[:count] * by_column).any():
                outcome = Outcome.OPTIMAL if status == _highs.Status.kInfeasible and not wrong.any() else outcome
            break
        step, places = highs.getSolution(), np.array([place.value for place in highs.getBasis().col_status])
        values = _sum_without_debris(values, np.array(step.col_value) / primal).clip(lower, upper)
        for place, side, reach in ((_BASIS.kLower, lower, low), (_BASIS.kUpper, upper, high)):
            values = np.where((places == place.value) & (np.abs(reach) < _LARGEST_BOUND), side, values)
        duals = _sum_without_debris(duals, np.array(step.row_dual) / dual) * (places[count:] != _BASIS.kBasic.value)
    return LpSolution(outcome, values[:count] * by_column, duals * by_row)


def _sum_without_debris(old: Floats, change: Floats) -> Floats:
    """What a correction leaves of a value that should be zero is zero."""
    total = old + change
    return total * (np.abs(total) > 1e-7 * np.abs(old))
