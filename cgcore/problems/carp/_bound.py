"""Porumbel's quick bound for arc routing: a limited run of column generation, then the intersection sub-problem."""

from __future__ import annotations

import itertools
import math
import time

import numpy as np

from cgcore.model import Model
from cgcore.pricing import Priced, Request
from cgcore.problems.carp._hints import dual_estimate, hints
from cgcore.problems.carp._pricer import CarpPricer, Tasks
from cgcore.problems.certificate import Certificate
from cgcore.result import Result, Status
from cgcore.solver import solve
from cgcore.toolkit import Floats

# Of a time limit, column generation gets this share.
_GENERATION_SHARE = 0.7
# No further ray is tried once the bound is this near the master's value.
_CLOSE = 1e-7


class _Rationed:
    """A pricer that answers so many calls and no more, and keeps the last duals that it priced."""

    def __init__(self, pricer: CarpPricer, limit: int) -> None:
        self.pricer, self.limit = pricer, limit
        self.calls = 0
        self.duals: Floats | None = None

    def __call__(self, request: Request) -> Priced:
        if self.calls == self.limit:
            return Priced([])
        self.calls += 1
        self.duals = request.duals.copy()
        return self.pricer(request)


def quick_bound(pricer: CarpPricer, pricing_calls: int, columns: int | None, seconds: float) -> Certificate:
    deadline = time.monotonic() + seconds
    tasks, rationed = pricer.tasks, _Rationed(pricer, pricing_calls)
    least_cost = float(tasks.round_trips.min())
    # The rows cover, as in the paper: duals that are not negative bound the partitioning model as well.
    model = Model(np.ones(len(tasks)), originals=pricer.original_count, hints=hints(pricer))
    model.add_block(rationed, min_cost=least_cost, feasibility_pricing=True)
    result = solve(
        model,
        columns=columns,
        time_limit=_GENERATION_SHARE * seconds,
        callback=lambda _: rationed.calls == pricing_calls,
    )
    if result.status == Status.INTERRUPTED and rationed.calls < pricing_calls:
        raise KeyboardInterrupt

    targets = [dual_estimate(tasks) if rationed.duals is None else rationed.duals]
    if result.bound is not None and result.duals is not None and not np.array_equal(result.duals, targets[0]):
        targets.insert(0, result.duals)
    enough = math.inf if result.objective is None else (1 - _CLOSE) * result.objective
    best, intersections = _evident_point(tasks), 0
    for target, deadheading in itertools.product(targets, (True, False)):
        if (left := deadline - time.monotonic()) <= 0:
            break
        # One route without deadheading can stop the paper's ray at its start, so time is kept for the ray from zero.
        projection = pricer.ratios.project(target, deadheading=deadheading, time_limit=left / (1 + deadheading))
        intersections += 1
        best = max(best, projection.duals, key=np.sum)
        if best.sum() >= enough or not (projection.exact or deadheading):
            break
    if best.sum() < enough:
        best = max(best, _farley_point(result, least_cost), key=np.sum)
    details = {"intersections": intersections, "ng": None if tasks.elementary else tasks.ng}
    return Certificate(float(best.sum()), best.copy(), rationed.calls, details)


def _evident_point(tasks: Tasks) -> Floats:
    """A route costs at least the lengths of the edges that it serves, and at least the round trip to each."""
    return max(tasks.lengths, tasks.round_trips * tasks.demands / max(tasks.capacity, 1), key=np.sum)


def _farley_point(result: Result, least_cost: float) -> Floats:
    """What pricing itself has proved, which counts where the ratio search was cut short."""
    if result.bound is None or result.duals is None or result.block_duals is None or least_cost == 0:
        return np.zeros(0)
    return np.maximum(result.duals, 0) * least_cost / (least_cost - min(result.block_duals[0], 0))
