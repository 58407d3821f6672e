"""The master of last resort, for numbers that defeat the simplex's tolerances. Every solve starts afresh."""

from __future__ import annotations

import dataclasses
import time

import numpy as np
from scipy import sparse

from cgcore._state.restricted import RestrictedMaster
from cgcore._support.arrays import Floats, Ints, sums_by
from cgcore._support.linear.accurate import solve_lp
from cgcore._support.linear.model import LinearModel
from cgcore._support.linear.rational import Outcome
from cgcore._support.tolerances import ROUNDING
from cgcore.masters._active_lp import ActiveLp
from cgcore.masters.base import Failure, Master, MasterPoint, Piece, View

# A column that may be used without limit is kept this share of its terms above zero, clear of all rounding.
_MARGIN = 8 * ROUNDING
_MARGIN_SOLVES = 3
_FAILURES = {Outcome.INFEASIBLE: Failure.INFEASIBLE, Outcome.UNBOUNDED: Failure.UNBOUNDED}


class Accurate(Master):
    name = "accurate"

    def solve(self, search: View, pieces: list[Piece], *, phase_one: bool = False) -> MasterPoint | Failure:
        started = time.perf_counter()
        try:
            return _solve(search.master, search.deadline, phase_one)
        finally:
            self.seconds += time.perf_counter() - started


def _solve(restricted: RestrictedMaster, deadline: float, phase_one: bool) -> MasterPoint | Failure:
    pool, split = restricted.pool, restricted.row_count
    lp = ActiveLp(restricted)
    numbers, rows = lp.numbers, lp.rows
    model, artificial_rows = _model(lp, split, phase_one)
    outcome, values, duals = solve_lp(model, deadline)
    if outcome is not Outcome.OPTIMAL:
        return Failure.OUT_OF_TIME if time.monotonic() >= deadline else _FAILURES.get(outcome, Failure.NUMERICAL)
    blocks, rays = pool.blocks[numbers], pool.rays[numbers]
    unlimited = np.flatnonzero((blocks >= 0) & ~rays & np.isinf(np.append(restricted.count_upper, 0)[blocks.clip(-1)]))
    all_duals = np.zeros(split + restricted.block_count)
    all_duals[rows] = _clear_of_zero(model, duals, unlimited, deadline)
    used = np.flatnonzero(values[: len(numbers)])
    return MasterPoint(
        duals=np.clip(all_duals[:split], restricted.sign_lower, restricted.sign_upper),
        block_duals=all_duals[split:],
        numbers=numbers[used],
        values=values[used],
        value=float(model.costs @ values),
        artificial=sums_by(rows[artificial_rows], values[len(numbers) :], len(all_duals))[:split],
        basic=numbers,
    )


def _model(lp: ActiveLp, row_count: int, phase_one: bool) -> tuple[LinearModel, Ints]:
    """With artificial columns in phase 1, which come last; and the row of each."""
    raising = np.flatnonzero(np.isfinite(lp.row_lower) & phase_one)
    lowering = np.flatnonzero(np.isfinite(lp.row_upper) & (lp.rows < row_count) & phase_one)
    rows, extra = np.concatenate((raising, lowering)), len(raising) + len(lowering)
    signs = np.append(np.ones(len(raising)), -np.ones(len(lowering)))
    artificial = sparse.csc_array((signs, rows, np.arange(extra + 1)), (len(lp.rows), extra))
    matrix = sparse.hstack((lp.matrix, artificial), format="csc").tocsr()
    costs, (lower, upper) = np.append(lp.costs * (not phase_one), np.ones(extra)), lp.bounds
    bounds = np.append(lower, np.zeros(extra)), np.append(upper, np.full(extra, np.inf))
    return LinearModel(costs, matrix, lp.row_lower, lp.row_upper, *bounds, np.zeros(len(costs), np.bool_)), rows


def _clear_of_zero(model: LinearModel, duals: Floats, unlimited: Ints, deadline: float) -> Floats:
    """Nearly the same duals, at which no rounding can give these columns a negative value; as given if none exist."""
    by_column, margins, moved = model.matrix.T, np.zeros(len(model.costs)), duals
    for _ in range(_MARGIN_SOLVES):
        wanted = _MARGIN * (np.abs(model.costs) + abs(by_column) @ np.abs(moved))
        if ((model.costs - by_column @ moved)[unlimited] >= wanted[unlimited] / 2).all():
            break
        margins[unlimited] = np.maximum(margins, wanted)[unlimited]
        outcome, _, moved = solve_lp(dataclasses.replace(model, costs=model.costs - margins), deadline)
        if outcome is not Outcome.OPTIMAL:
            return duals
    return moved
