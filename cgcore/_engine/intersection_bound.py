"""The bound of the intersection sub-problem: follow the ray through a priced point as far as it is dual-feasible."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from cgcore._state.bounds import Evaluation, lagrangian
from cgcore._state.progress import Progress
from cgcore._state.restricted import RestrictedMaster
from cgcore._support.tolerances import SMALLEST_GAP
from cgcore.errors import PricerError, UnsupportedError
from cgcore.intersection import dinkelbach
from cgcore.pricing import Intersects


def require_support(restricted: RestrictedMaster) -> None:
    if restricted.sign < 0 or (restricted.min_cost < 0).any():
        raise UnsupportedError("the intersection bound needs a minimisation whose column costs are not negative")


def intersect(progress: Progress, evaluation: Evaluation) -> None:
    """Offer the point where the ray leaves the feasible region as a bound and a centre, and the column that is hit."""
    restricted, oracle, duals = progress.restricted, progress.oracle, evaluation.duals
    limits = evaluation.limits[: restricted.block_count]
    if restricted.added.rows or not (limits < -restricted.tolerance).any():
        return
    known = progress.known_columns()
    known = known[restricted.pool.blocks[known] >= 0]
    step, hit = 1.0, []
    for number, group in enumerate(restricted.groups):
        blocks = np.arange(len(group.min_count))
        request = oracle.request(duals, blocks, np.zeros(len(blocks)))
        if isinstance(group.pricer, Intersects):
            found = oracle.timed(group.pricer.intersect, request)
        else:
            cheapest = None if np.isnan(group.min_cost).any() else float(group.min_cost.min())
            found = oracle.timed(partial(dinkelbach, min_cost=cheapest, max_step=1.0), group.pricer, request)
        if request._unread and isinstance(group.pricer, Intersects):
            return
        if not found.step >= 0:
            raise PricerError(f"the pricer of block {group.first} gave the step {found.step}")
        step = min(step, found.step)
        hit.append(oracle.store(found.columns, number))
    evaluation.found = np.concatenate((evaluation.found, *hit))

    # Just short of the column that is hit, so that rounding leaves no known column negative.
    inner = oracle.known(step * (1 - SMALLEST_GAP) * duals, 1.0, np.concatenate((known, evaluation.found)))
    inner.limits[: restricted.block_count] = np.minimum(0, inner.values[: restricted.block_count])
    inner.exact = True
    bound = lagrangian(restricted, inner.duals, inner.limits, None)
    if math.isfinite(bound.value):
        progress.learn(inner)
