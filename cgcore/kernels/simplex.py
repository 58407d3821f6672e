"""A small LP that is solved again and again, each time over some of the rows and columns of one matrix."""

from __future__ import annotations

import math
import threading
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats, Ints, middle
from cgcore.errors import InputError
from cgcore.kernels._simplex import SavedBasis, WarmLP

__all__ = ["LinearProgram", "Outcome", "Solution"]

# The table of the inverse takes eight bytes for each pair of rows.
_MAX_ROWS = 5000
_MAX_NUMBER = 1e15
# A solve that needs more pivots than this for each row and column is cycling.
_PIVOTS_PER_VARIABLE = 100


class Outcome(IntEnum):
    """How a solve ended. `FAILED` means that the numbers were too hard for an answer that passes the checks."""

    OPTIMAL = 0
    INFEASIBLE = 1
    UNBOUNDED = 2
    CUTOFF = 3
    PIVOT_LIMIT = 4
    TIME_LIMIT = 5
    FAILED = 6


class Solution(NamedTuple):
    """`objective` is the value where the solve stopped; `values` and `duals` are None unless it is optimal."""

    outcome: Outcome
    objective: float
    values: Floats | None
    duals: Floats | None
    pivots: int


class LinearProgram:
    """Minimises `costs @ x` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    Each solve starts from the last one's basis. Rows and columns that are free, or fixed at zero, cost no time.
    """

    def __init__(self, matrix: ArrayLike, *, seed: int = 0) -> None:
        self._matrix = checks.floats(matrix, "matrix", (None, None), low=-_MAX_NUMBER, high=_MAX_NUMBER).copy()
        self._lp = WarmLP(checks.integer(seed, "seed", low=0))
        self._lock = threading.Lock()  # a solve releases the GIL

    def solve(
        self,
        costs: ArrayLike,
        row_bounds: tuple[ArrayLike, ArrayLike],
        bounds: tuple[ArrayLike, ArrayLike] = (0, math.inf),
        *,
        start: SavedBasis | None = None,
        max_pivots: int | None = None,
        cutoff: float | None = None,
        time_limit: float | None = None,
    ) -> Solution:
        """Bounds are pairs of a lower and an upper one, each a number or an array. `start` comes from `basis`."""
        lp, (row_count, column_count) = self._lp, self._matrix.shape
        costs = checks.floats(costs, "costs", (column_count,), low=-_MAX_NUMBER, high=_MAX_NUMBER)
        row_lower, row_upper = _checked_bounds(row_bounds, row_count, "row_bounds")
        lower, upper = _checked_bounds(bounds, column_count, "bounds")
        patience = _PIVOTS_PER_VARIABLE * (row_count + column_count + 1)
        limit = patience if max_pivots is None else checks.integer(max_pivots, "max_pivots", low=0)
        cutoff = math.inf if cutoff is None else checks.number(cutoff, "cutoff", infinite=True)
        seconds = checks.seconds(time_limit)
        if not isinstance(start, SavedBasis | None):
            raise InputError("start must come from basis()")
        rows = np.flatnonzero(np.isfinite(row_lower) | np.isfinite(row_upper))
        columns = np.flatnonzero((lower != 0) | (upper != 0))
        checks.integer(len(rows), "the number of rows with a bound", high=_MAX_ROWS)

        with self._lock:
            self._fill(rows, lp.set_rows(rows, row_lower[rows], row_upper[rows]), lp.column_keys())
            new = lp.set_columns(columns, costs[columns], lower[columns], upper[columns])
            self._fill(rows, np.arange(len(rows)), columns[new])
            if start is not None:
                lp.load(start, False)
            sizes, before = np.abs(costs[costs != 0]), lp.pivots
            outcome = Outcome(lp.solve(middle(sizes) if len(sizes) else 1.0, limit, limit, cutoff, seconds))
            if outcome is Outcome.PIVOT_LIMIT and max_pivots is None:
                outcome = Outcome.FAILED
            if outcome is not Outcome.OPTIMAL:
                return Solution(outcome, lp.objective, None, None, lp.pivots - before)
            values, duals = np.zeros(column_count), np.zeros(row_count)
            used, used_values, _, duals[rows], _ = lp.solution()
            values[columns[used]] = used_values
            return Solution(outcome, lp.objective, values, duals, lp.pivots - before)

    def basis(self) -> SavedBasis:
        """The last basis with its inverse, to `start` later solves from."""
        with self._lock:
            return self._lp.save()

    def _fill(self, rows: Ints, positions: Ints, columns: Ints) -> None:
        block = self._matrix[np.ix_(rows[positions], columns)].T
        owners, places = np.nonzero(block)
        starts = np.searchsorted(owners, np.arange(len(columns) + 1)).astype(np.int32)
        self._lp.add_entries(columns, starts, positions[places].astype(np.int32), block[owners, places])


def _checked_bounds(bounds: tuple[ArrayLike, ArrayLike], count: int, name: str) -> tuple[Floats, Floats]:
    try:
        lower, upper = (np.broadcast_to(np.asarray(side, np.float64), count) for side in bounds)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a lower and an upper bound, each a number or {count} numbers") from None
    if not ((lower < _MAX_NUMBER) & (upper > -_MAX_NUMBER)).all():
        raise InputError(f"{name} must be numbers, the lower ones below 1e15 and the upper ones above -1e15")
    return lower, upper
