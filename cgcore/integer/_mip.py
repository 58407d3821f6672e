"""The master over a given set of columns, solved as a MIP."""

from __future__ import annotations

import math
import time

import numpy as np

from cgcore._support.arrays import Floats, segment_sums
from cgcore.columns import Columns
from cgcore.integer._progress import IntegerProgress
from cgcore.result import Result

# The share of an objective step that a MIP's bound may lose to HiGHS's tolerances.
_RESOLUTION = 1e-2


def reduced_costs(progress: IntegerProgress, columns: Columns, result: Result) -> Floats:
    """Under the model's own rows; good enough to rank columns."""
    assert result.duals is not None and result.block_duals is not None
    worth = segment_sums(columns.values * result.duals[columns.rows], columns.starts)
    return progress.sign * (columns.costs - worth - result.block_duals[columns.blocks] * ~columns.rays)


def solve_mip(
    progress: IntegerProgress,
    generated: Columns,
    seconds: float,
    *,
    nodes: int | None = None,
    any_solution: bool = False,
) -> float:
    """Offer the best solution over these columns, and return a bound on all of them that are of interest."""
    from cgcore._support.linear.mip import MipSolver

    progress.check_limits()
    model, verifier, threshold = progress.model, progress.verifier, progress.threshold
    offset = progress.sign * model.offset
    if not len(generated) + model.variable_count:
        progress.offer(generated, np.empty(0))
        is_feasible = (verifier.row_bounds[0] <= 0).all() and (verifier.row_bounds[1] >= 0).all()
        return offset if is_feasible else math.inf
    master, started = verifier.master_over(generated), time.perf_counter()
    solver = MipSolver(master, resolution=_RESOLUTION * (model.objective_step or math.inf))
    try:
        found = solver.minimize(
            master.costs * (not any_solution),
            deadline=time.monotonic() + min(seconds, progress.seconds_left),
            cutoff=math.inf if any_solution else threshold - offset,
            nodes=nodes,
        )
    finally:
        progress.master_seconds += time.perf_counter() - started
    for point in found.points:
        progress.offer(*verifier.split(generated, point))
    if any_solution:
        return threshold if found.bound == math.inf else -math.inf
    return threshold if found.bound >= threshold - offset else found.bound + offset
