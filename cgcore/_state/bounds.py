"""Valid bounds from one pricing pass, at any dual point."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cgcore._state.restricted import RestrictedMaster
from cgcore._support.arrays import Floats, Ints


@dataclass(eq=False, slots=True)
class Evaluation:
    """What pricing found at one dual point, in minimisation form.

    duals:   the point, over all rows.
    values:  the best known value of each term: the blocks, then the columns with bounds of their own.
    limits:  what no column of the term can beat; -inf where that is not known.
    best:    for each block, the number of the column behind `values`, or -1.
    found:   the numbers of the columns that the pricers returned.
    exact:   whether every block's pricer gave a bound.
    """

    duals: Floats
    cost_weight: float
    row_part: float
    values: Floats
    limits: Floats
    best: Ints
    found: Ints
    exact: bool


class Bound(NamedTuple):
    """A bound, with the dual-feasible point that proves it."""

    value: float
    duals: Floats
    limits: Floats
    size: float  # of the numbers that were added up

    def block_duals(self, master: RestrictedMaster) -> Floats:
        limits = self.limits[: master.block_count]
        return np.where(master.term_lower[: master.block_count] > 0, limits, np.minimum(limits, 0))


def lagrangian(master: RestrictedMaster, duals: Floats, limits: Floats, noise: float) -> Bound:
    """The Lagrangian bound; `noise` is how far below zero rounding may put a value."""
    rows, size = master.lagrangian.row_part(duals)
    value = rows + master.lagrangian.proved_part(limits, noise)
    # Huge duals cancel each other, and then the sum's rounding error could carry the bound past the optimum.
    error = 1e-14 * size
    return Bound(value - error if error > 1e-11 * (abs(value) + master.scale) else value, duals, limits, size)


def farley(master: RestrictedMaster, evaluation: Evaluation, noise: float) -> Bound | None:
    """The Lagrangian at `t * duals`, for the t nearest to 1 at which no block with a least cost has a negative value.

    At `t * duals` a column's value is `(1 - t) * cost + t * value`, which the least cost bounds: t is below 1 in a
    minimisation, and above 1 in a maximisation, whose costs were negated.
    """
    limits = evaluation.limits
    costs = np.concatenate((master.min_cost, master.pool.costs[master.singles]))
    if np.isnan(costs).any() or (limits == -math.inf).any():
        return None
    negative = (limits < 0) & (master.sign * costs > 0)
    negative[master.block_count :] &= np.isinf(master.single_upper)
    room = costs[negative] - limits[negative]
    if not len(room) or (master.sign * room <= 0).any():
        return None
    steps = costs[negative] / room
    step = float(steps.min() if master.sign > 0 else steps.max())
    return lagrangian(master, step * evaluation.duals, (1 - step) * costs + step * limits, noise)


def best_bound(master: RestrictedMaster, evaluation: Evaluation, noise: float) -> Bound:
    bound = lagrangian(master, evaluation.duals, evaluation.limits, noise)
    scaled = farley(master, evaluation, noise) if master.has_min_cost else None
    return scaled if scaled is not None and scaled.value > bound.value else bound


def round_up(value: float, step: float | None) -> float:
    """The least multiple of `step` that a bound allows, with room for its rounding errors."""
    if step is None or not math.isfinite(value):
        return value
    multiples = value / step
    return max(value, step * math.ceil(multiples - 1e-6 - 1e-9 * abs(multiples)))
