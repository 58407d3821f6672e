"""The master over a given set of columns, solved by HiGHS as a MIP."""

from __future__ import annotations

import math
import time

import highspy
import numpy as np

from cgcore._support import highs as _highs
from cgcore._support.arrays import Floats, middle, segment_sums
from cgcore.columns import Columns
from cgcore.integer._progress import Effort
from cgcore.result import Result


def reduced_costs(effort: Effort, columns: Columns, result: Result) -> Floats:
    """Under the model's own rows; good enough to rank columns."""
    assert result.duals is not None and result.block_duals is not None
    worth = segment_sums(columns.values * result.duals[columns.rows], columns.starts)
    return effort.sign * (columns.costs - worth - result.block_duals[columns.blocks] * ~columns.rays)


def solve_mip(
    effort: Effort, generated: Columns, seconds: float, *, nodes: int | None = None, any_solution: bool = False
) -> float:
    """Offer the best solution over these columns, and return a bound on all of them that are of interest."""
    from scipy import sparse

    effort.check_limits()
    model, columns = effort.model, Columns.join((effort.model.variables, generated))
    count, fixed = len(columns), model.variable_count
    if not count:
        return effort.sign * model.offset if effort.offer(columns, np.empty(0)) else math.inf
    counted = np.flatnonzero((columns.blocks >= 0) & ~columns.rays)
    entries = sparse.csc_array((columns.values, columns.rows, columns.starts), (model.row_count, count))
    counts = sparse.csc_array((np.ones(len(counted)), (columns.blocks[counted], counted)), (model.block_count, count))
    matrix = sparse.vstack((entries, counts))
    row_bounds = np.hstack(((model.row_lower, model.row_upper), effort.count_bounds))
    bounds = np.hstack((effort.variable_bounds, np.tile([[0], [np.inf]], len(generated))))
    whole = np.concatenate((model.integer_variables, np.full(len(generated), effort.whole_originals is None)))
    if effort.whole_originals is not None:
        # Each original that must be whole becomes an integer variable, tied to the columns by a row.
        links = sparse.csc_array(
            (columns.original_values, columns.originals, columns.original_starts), (model.originals, count)
        )
        links = links.tocsr()[np.intersect1d(np.flatnonzero(effort.whole_originals), columns.originals)]
        extra = links.shape[0]
        matrix = sparse.block_array([[matrix, None], [links, -sparse.eye_array(extra)]])
        row_bounds = np.hstack((row_bounds, np.zeros((2, extra))))
        bounds = np.hstack((bounds, np.tile([[-np.inf], [np.inf]], extra)))
        whole = np.concatenate((whole, np.ones(extra, np.bool_)))
    matrix = sparse.csc_array(matrix)
    matrix.sum_duplicates()

    sizes = np.abs(columns.costs[columns.costs != 0])
    typical = middle(sizes) if len(sizes) else 1.0
    factor = 1.0 if 1 <= typical <= 1e6 else 2.0 ** -round(math.log2(typical / 64))
    costs = np.zeros(len(whole))
    costs[:count] = 0 if any_solution else effort.sign * factor * columns.costs
    offset, threshold = effort.sign * model.offset, effort.threshold
    highs = _highs.new_highs(
        mip_rel_gap=0.0, mip_abs_gap=1e-9, mip_feasibility_tolerance=1e-7, mip_max_nodes=nodes or 2**31 - 1
    )
    if math.isfinite(threshold) and not any_solution:
        highs.setOptionValue("objective_bound", factor * (threshold - offset))
    _highs.succeed(
        highs.passModel(
            *(len(whole), matrix.shape[0], matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0),
            *(costs, *bounds, *row_bounds, matrix.indptr, matrix.indices, matrix.data, whole.astype(np.int32)),
        ),
        "the restricted MIP",
    )
    started = time.perf_counter()
    try:
        status = _highs.run(highs, time.monotonic() + min(seconds, effort.seconds_left))
    finally:
        effort.master_seconds += time.perf_counter() - started
    info = highs.getInfo()
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        values = np.array(highs.getSolution().col_value)[:count]
        effort.offer(columns, np.where(np.abs(values) > 1e-9, values, 0), values[:fixed])
    if status == _highs.Status.kInfeasible:
        return threshold
    if status == _highs.Status.kOptimal and not any_solution:
        # With a cutoff, HiGHS may call a solution beyond it optimal, having skipped better ones beyond it too.
        return min(threshold, info.objective_function_value / factor + offset)
    return -math.inf
