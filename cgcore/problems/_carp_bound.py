"""Porumbel's quick bound for arc routing: a limited run of column generation, then the intersection sub-problem."""

from __future__ import annotations

import math
import time

import numpy as np

from cgcore._checks import Floats
from cgcore.model import Model
from cgcore.pricing import Priced, Request
from cgcore.problems._carp_hints import hints
from cgcore.problems._carp_pricer import CarpPricer
from cgcore.problems.certificate import Certificate
from cgcore.result import Result, Status
from cgcore.solver import solve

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
    tasks, rationed, start = pricer.tasks, _Rationed(pricer, pricing_calls), hints(pricer)
    least_cost = float(tasks.round_trips.min())
    # The rows cover, as in the paper: duals that are not negative bound the partitioning model as well.
    model = Model(np.ones(len(tasks)), originals=pricer.original_count, hints=start)
    model.add_block(rationed, min_cost=least_cost, feasibility_pricing=True)
    result = solve(
        model,
        columns=columns,
        time_limit=_GENERATION_SHARE * seconds,
        callback=lambda _: rationed.calls == pricing_calls,
    )
    if result.status == Status.INTERRUPTED and rationed.calls < pricing_calls:
        raise KeyboardInterrupt

    targets = [duals for duals in (result.duals, rationed.duals, start.duals) if duals is not None]
    enough = math.inf if result.objective is None else (1 - _CLOSE) * result.objective
    best, intersections = tasks.lengths, 0
    for target, deadheading in ((target, deadheading) for target in targets for deadheading in (True, False)):
        if best.sum() >= enough or (left := deadline - time.monotonic()) <= 0:
            break
        projection = pricer.ratios.project(target, deadheading=deadheading, time_limit=left)
        intersections += 1
        best = max(best, projection.duals, key=np.sum)
        if not projection.exact:
            break
    best = max(best, _farley_point(result, least_cost), key=np.sum) if best.sum() < enough else best
    details = {"intersections": intersections, "ng": None if tasks.elementary else tasks.ng}
    return Certificate(float(best.sum()), best.copy(), rationed.calls, details)


def _farley_point(result: Result, least_cost: float) -> Floats:
    """What pricing itself has proved, which counts where the ratio search was cut short."""
    if result.bound is None or result.duals is None or result.block_duals is None or least_cost == 0:
        return np.zeros(0)
    return np.maximum(result.duals, 0) * least_cost / (least_cost - min(result.block_duals[0], 0))
