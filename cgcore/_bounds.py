"""Valid bounds from one pricing pass, at any dual point.

The Lagrangian has a term for each block and for each column with bounds of its own. With `v` the least value
`cost - duals @ column` in a term and `[lower, upper]` its count bounds, the term adds
`v * (upper if v < 0 else lower)`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cgcore._checks import Floats, Ints
from cgcore._restricted import RestrictedMaster


@dataclass(eq=False)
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


@dataclass(frozen=True, eq=False)
class Bound:
    """A bound, with the dual-feasible point that proves it."""

    value: float
    duals: Floats
    block_duals: Floats


def row_part(master: RestrictedMaster, duals: Floats) -> float:
    """The rows' share of the Lagrangian; the duals must have the signs that their rows allow."""
    return float(duals @ np.where(duals > 0, master.finite_lower, master.finite_upper))


def multiplicities(values: Floats, lower: Floats, upper: Floats) -> Floats:
    """The count of each term that minimises the Lagrangian."""
    return np.where(values < 0, upper, lower)


def term_sum(values: Floats, counts: Floats) -> float:
    """The terms' share of the Lagrangian, where zero times infinity is zero."""
    used = (counts != 0) & (values != 0)
    products = values[used] * counts[used]
    return -math.inf if (products == -math.inf).any() else float(products.sum())


def lagrangian(master: RestrictedMaster, duals: Floats, limits: Floats, usual_counts: Floats, noise: float) -> Bound:
    """The Lagrangian bound.

    A term without a count limit makes it infinite as soon as its value is negative. Rounding alone does that at
    convergence, so a value within `noise` of zero is charged at the term's usual count.
    """
    counts = multiplicities(limits, master.term_lower, master.term_upper)
    if (unlimited := np.isinf(counts)).any():
        counts = np.where(unlimited & (np.abs(limits) <= noise), np.copysign(usual_counts, counts), counts)
    blocks = limits[: master.block_count]
    if (blocks == -math.inf).any():  # a ray, or a block that was not priced exactly
        return Bound(-math.inf, duals, blocks)
    block_duals = np.where(counts[: master.block_count] == 0, np.minimum(blocks, 0), blocks)
    return Bound(row_part(master, duals) + term_sum(limits, counts), duals, block_duals)


def farley(master: RestrictedMaster, evaluation: Evaluation, usual_counts: Floats, noise: float) -> Bound | None:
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
    return lagrangian(master, step * evaluation.duals, (1 - step) * costs + step * limits, usual_counts, noise)


def best_bound(master: RestrictedMaster, evaluation: Evaluation, usual_counts: Floats, noise: float) -> Bound:
    bound = lagrangian(master, evaluation.duals, evaluation.limits, usual_counts, noise)
    scaled = farley(master, evaluation, usual_counts, noise) if master.has_min_cost else None
    return scaled if scaled is not None and scaled.value > bound.value else bound


def round_up(value: float, step: float | None) -> float:
    """The least multiple of `step` that a bound allows, with room for its rounding errors."""
    if step is None or not math.isfinite(value):
        return value
    multiples = value / step
    return max(value, step * math.ceil(multiples - 1e-6 - 1e-9 * abs(multiples)))
