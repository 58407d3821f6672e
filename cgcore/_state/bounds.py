"""Valid bounds from one pricing pass, at any dual point."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cgcore._state.restricted import RestrictedMaster
from cgcore._support.arrays import Flags, Floats, Ints
from cgcore._support.tolerances import PRICER_SLACK, ROUNDING
from cgcore.errors import PricerError

# A sum whose terms are this many times its size has lost digits that count.
_CANCELLATION = 8
# A point is moved by no more than this share to make up for errors, which keeps the loss inside the default gap.
_LARGEST_SHRINKING = 1e-7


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

    def block_duals(self, restricted: RestrictedMaster) -> Floats:
        limits = self.limits[: restricted.block_count]
        return np.where(restricted.term_lower[: restricted.block_count] > 0, limits, np.minimum(limits, 0))


def _term_sizes(restricted: RestrictedMaster, evaluation: Evaluation) -> Floats:
    numbers = np.concatenate((evaluation.best, restricted.singles)) if len(restricted.singles) else evaluation.best
    # Added rows are left out: their entries are expensive, and their duals count in the rows' share.
    return restricted.pool.store.sizes(numbers, evaluation.cost_weight, evaluation.duals, None)


def lagrangian(restricted: RestrictedMaster, duals: Floats, limits: Floats, sizes: Floats | None) -> Bound:
    """The Lagrangian bound. `sizes` has the size of the terms behind each limit."""
    rows, row_size = restricted.lagrangian.row_part(duals)
    terms, term_size = restricted.lagrangian.proved_part(limits, sizes)
    value, size = rows + terms, row_size + term_size
    # Without cancellation, the sum's error is a rounding of the value itself.
    return Bound(value - ROUNDING * size if size > _CANCELLATION * abs(value) else value, duals, limits, size)


def farley(restricted: RestrictedMaster, evaluation: Evaluation, blocks_to_clear: Flags | bool) -> Bound | None:
    """The Lagrangian at `t * duals`, for the t nearest to 1 at which none of these blocks has a negative value.

    At `t * duals` a column's value is `(1 - t) * cost + t * value`, which the least cost bounds: t is below 1 in a
    minimisation, and above 1 in a maximisation, whose costs were negated.
    """
    limits, blocks = evaluation.limits, restricted.block_count
    costs = np.concatenate((restricted.min_cost, restricted.pool.costs[restricted.singles]))
    if np.isnan(costs).any() or (limits == -math.inf).any():
        return None
    negative = (limits < 0) & (restricted.sign * costs > 0)
    negative[:blocks] &= blocks_to_clear
    negative[blocks:] &= np.isinf(restricted.single_upper)
    room = costs[negative] - limits[negative]
    if not len(room) or (restricted.sign * room <= 0).any():
        return None
    steps = costs[negative] / room
    step = float(steps.min() if restricted.sign > 0 else steps.max())
    scaled = (1 - step) * costs + step * limits
    scaled[negative] = np.maximum(scaled[negative], 0)  # as the step was chosen
    scaled[blocks:][np.abs(scaled[blocks:]) <= ROUNDING * np.abs(costs[blocks:])] = 0
    return lagrangian(restricted, step * evaluation.duals, scaled, None)


def best_bound(restricted: RestrictedMaster, evaluation: Evaluation, to_beat: float = -math.inf) -> Bound | None:
    """The best of these bounds, if it beats `to_beat`."""
    best = lagrangian(restricted, evaluation.duals, evaluation.limits, None)
    if restricted.has_min_cost and evaluation.cost_weight:
        unlimited = np.isinf(restricted.count_upper)
        for blocks in (True, unlimited) if unlimited.any() and not unlimited.all() else (True,):
            if (scaled := farley(restricted, evaluation, blocks)) is not None and scaled.value > best.value:
                best = scaled
    if best.value <= to_beat:
        return None
    return lagrangian(restricted, best.duals, best.limits, _term_sizes(restricted, evaluation))


def shrunk_point(restricted: RestrictedMaster, evaluation: Evaluation) -> Floats | None:
    """A multiple of a point that may give a bound, if only small errors of the duals keep the point from giving one.

    It has to be priced again: a column with small terms can hide behind the error of one with large terms.
    """
    limits, blocks = evaluation.limits, restricted.block_count
    blocking = np.flatnonzero(
        np.isinf(np.where(limits < 0, restricted.term_upper, restricted.term_lower)) & (limits != 0)
    )
    if not len(blocking) or np.isinf(limits[blocking]).any():
        return None
    numbers = np.concatenate((evaluation.best, restricted.singles))[blocking]
    costs = restricted.pool.costs[numbers] * (numbers >= 0)
    if not costs.all():
        return None
    margins = np.abs(limits[blocking]) + ROUNDING * _term_sizes(restricted, evaluation)[blocking]
    changes = -2 * margins * np.sign(limits[blocking]) / costs
    change = float(changes[np.abs(changes).argmax()])
    if abs(change) > _LARGEST_SHRINKING or (changes * change < 0).any() or np.isinf(limits[:blocks].min(initial=0)):
        return None
    return (1 - change) * evaluation.duals


def reconciled(restricted: RestrictedMaster, bound: Bound, numbers: Ints) -> Bound:
    """A bound that passes a solution, held against that solution's columns.

    If none of them beats its block's limit, the solution owes its lead to the tolerance of its rows.
    """
    pool, duals, limits = restricted.pool, bound.duals, bound.limits.copy()
    numbers = numbers[(pool.blocks[numbers] >= 0) & pool.allowed[numbers]]
    values = restricted.values_at(numbers, duals, 1.0, restricted.original_costs(duals))
    sizes, blocks = restricted.sizes_at(numbers, duals, 1.0), pool.blocks[numbers]
    leads = np.where(pool.rays[numbers], 0, limits[blocks]) - values
    for at in np.flatnonzero(leads > PRICER_SLACK * np.maximum(sizes, restricted.scale)).tolist():
        raise PricerError(
            f"the bound {restricted.sign * bound.value + restricted.model.offset:.10g} passes a true solution: the "
            f"pricer of block {blocks[at]} ruled out the value {restricted.sign * values[at]:.10g}, which its column "
            f"{pool.columns(numbers[[at]])[0]!r} has"
        )
    if not (beating := leads > ROUNDING * sizes).any():
        return bound
    np.minimum.at(limits, blocks[beating], np.where(pool.rays[numbers], -np.inf, values)[beating])
    return lagrangian(restricted, duals, limits, None)
