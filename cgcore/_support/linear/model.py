"""An LP or MIP as arrays."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import highspy
import numpy as np

from cgcore._support import highs as _highs
from cgcore._support.arrays import Flags, Floats, Ints, sums_by
from cgcore._support.tolerances import CONTINUOUS_FEASIBILITY, missed_rows

# Both settle, or nearly, within a few passes.
_SCALING_PASSES, _PROPAGATION_PASSES = 4, 3
# On fewer columns, presolve takes longer than it saves.
_COLUMNS_FOR_PRESOLVE = 20_000


def _extremes(groups: Ints, values: Floats, count: int) -> Floats:
    """The mean of each group's least and greatest value; 0 for an empty group."""
    least, greatest = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(least, groups, values)
    np.maximum.at(greatest, groups, values)
    empty = np.isinf(least)
    least[empty] = greatest[empty] = 0
    return (least + greatest) / 2


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Minimise `costs @ x` with `row_lower <= matrix @ x <= row_upper`, `lower <= x <= upper`, and `integer` ones so.

    `matrix` is a SciPy array in compressed sparse row form, with sorted indices and no zeros.
    """

    costs: Floats
    matrix: Any
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags

    @cached_property
    def _entry_rows(self) -> Ints:
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.matrix.indptr))

    def to_highs(self, **options: Any) -> Any:
        """A silent `highspy.Highs` that holds the model. It ignores entries below 1e-12."""
        highs, matrix = _highs.new_highs(**options), self.matrix
        shape = matrix.shape[1], matrix.shape[0], matrix.nnz
        status = highs.passModel(
            *(*shape, highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize, 0.0),
            *(self.costs, self.lower, self.upper, self.row_lower, self.row_upper),
            *(matrix.indptr, matrix.indices, matrix.data, self.integer.astype(np.int32)),
        )
        _highs.succeed(status, "a model")
        return highs

    def rough_duals(self, deadline: float) -> Floats | None:
        """The relaxation's duals as HiGHS gives them, unchecked; None if it finds no optimum by the deadline."""
        relaxation = dataclasses.replace(self, integer=np.zeros_like(self.integer))
        highs = relaxation.to_highs(presolve="off" if len(self.costs) < _COLUMNS_FOR_PRESOLVE else "on")
        return np.array(highs.getSolution().row_dual) if _highs.run(highs, deadline) == _highs.Status.kOptimal else None

    def missed_rows(self, values: Floats) -> Flags:
        """The rows that these values miss by more than the rounding of each row's own terms."""
        terms = self.matrix.data * values[self.matrix.indices]
        return missed_rows(self._entry_rows, terms, self.row_lower, self.row_upper)

    def missed_bounds(self, values: Floats) -> Flags:
        """The variables that pass a bound by more than their own rounding."""
        slack = CONTINUOUS_FEASIBILITY * np.abs(values) * (values != np.rint(values))
        return (values < self.lower - slack) | (values > self.upper + slack)

    def _with_integers_at(self, values: Floats) -> LinearModel:
        lower, upper = np.where(self.integer, values, self.lower), np.where(self.integer, values, self.upper)
        return dataclasses.replace(self, lower=lower, upper=upper, integer=np.zeros_like(self.integer))

    @cached_property
    def _spread(self) -> float:
        """The ratio of the largest to the smallest size among 1, the entries, the sides and the bounds."""
        sizes = np.abs(np.concatenate(([1], self.matrix.data, self.row_lower, self.row_upper, self.lower, self.upper)))
        sizes = sizes[(sizes > 0) & (sizes < np.inf)]
        return float(sizes.max() / sizes.min())

    def _scaled(self) -> tuple[LinearModel, Floats, Floats]:
        """The model with entries near 1, and the powers of two by which rows and continuous columns were multiplied."""
        rows, columns, sizes = self._entry_rows, self.matrix.indices, np.log2(np.abs(self.matrix.data))
        row_count, count = self.matrix.shape
        # A side counts as an entry of a column that cannot be scaled, so that the values stay near 1 too.
        sides = np.abs((self.row_lower, self.row_upper))
        sided = np.flatnonzero(sides := np.where(np.isinf(sides), 0, sides).max(axis=0, initial=0))
        all_rows, side_sizes = np.concatenate((rows, sided)), np.log2(sides[sided])
        by_row, by_column = np.zeros(row_count), np.zeros(count)
        for _ in range(_SCALING_PASSES):
            by_row = -np.rint(_extremes(all_rows, np.append(sizes + by_column[columns], side_sizes), row_count))
            by_column = -np.rint(_extremes(columns, sizes + by_row[rows], count)) * ~self.integer
        by_row, by_column, matrix = 2.0**by_row, 2.0**by_column, self.matrix.copy()
        matrix.data = matrix.data * by_row[rows] * by_column[columns]
        limits = self.row_lower * by_row, self.row_upper * by_row, self.lower / by_column, self.upper / by_column
        return LinearModel(self.costs * by_column, matrix, *limits, self.integer), by_row, by_column

    @cached_property
    def _implied_bounds(self) -> tuple[Floats, Floats]:
        """Bounds that the rows imply, widened by their rounding errors."""
        rows, columns, entries = self._entry_rows, self.matrix.indices, self.matrix.data
        lower, upper, count = self.lower.copy(), self.upper.copy(), len(self.row_lower)
        for _ in range(_PROPAGATION_PASSES):
            for signed, side in ((entries, self.row_upper), (-entries, -self.row_lower)):
                least = signed * np.where(signed > 0, lower[columns], upper[columns])
                unlimited = np.isinf(least)
                least[unlimited] = 0
                room = (side - sums_by(rows, least, count))[rows] + least
                room += CONTINUOUS_FEASIBILITY * (np.abs(side) + sums_by(rows, np.abs(least), count))[rows]
                room[np.bincount(rows[unlimited], minlength=count)[rows] > unlimited] = np.inf
                np.minimum.at(upper, columns[signed > 0], (room / signed)[signed > 0])
                np.maximum.at(lower, columns[signed < 0], (room / signed)[signed < 0])
        return lower, upper
