"""The restricted master as data, always a minimisation. Masters read it; the loop and the Solver change it."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from cgcore._state.decisions import AddedRows, Restrictions
from cgcore._state.pool import VARIABLE, Pool
from cgcore._support.arrays import Flags, Floats, Indices, Ints, sums_by
from cgcore.columns import Column, Columns
from cgcore.kernels._lagrangian import Lagrangian
from cgcore.model import Model

# How far a solution may miss a row, relative to the row's limit or to 1.
FEASIBILITY = 2e-7
# A reduced cost counts as negative below this fraction of a typical cost.
ENTERING = 1e-9


def _joined(arrays: Iterable[Floats]) -> Floats:
    return np.concatenate([np.empty(0), *arrays])


class RestrictedMaster:
    """Rows are the model's, then the added ones. Arrays of bounds are replaced, never written to."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.sign = -1.0 if model.maximize else 1.0
        self.model_rows = model.row_count
        self.pool = Pool(model.row_count, model.originals, self.sign)
        self.row_lower, self.row_upper = model.row_lower, model.row_upper
        self.row_keys: Ints = np.arange(model.row_count)
        self.in_master: Flags = ~model.lazy_rows
        self.added = AddedRows((), model.originals)
        self.restrictions = Restrictions((), model.originals)

        self.groups = tuple(model._groups)
        self.block_count = model.block_count
        self.count_lower = _joined(group.min_count for group in self.groups)
        self.count_upper = _joined(group.max_count for group in self.groups)
        self.min_cost = self.sign * _joined(group.min_cost for group in self.groups)
        self.has_min_cost = not np.isnan(self.min_cost).all()

        variables = model._all_variables()
        self.variables, _ = self.pool.add(variables.columns, variables.columns.blocks, range(VARIABLE, 0), merge=False)
        self.pool.lower[self.variables] = variables.lower
        self.pool.upper[self.variables] = variables.upper
        self.pool.active[self.variables] = True
        self.scale = 1.0
        self.add_given(Columns.join(model._start_columns))
        self.measure_scale(np.flatnonzero(self.pool.live))
        self.refresh()

    @property
    def row_count(self) -> int:
        return len(self.row_keys)

    @property
    def tolerance(self) -> float:
        return ENTERING * self.scale

    def add_given(self, columns: Iterable[Column], *, from_user: bool = True, twins: Flags | None = None) -> Ints:
        """Put columns that no pricer returned into the master, as far as the decisions in force allow."""
        batch = Columns.of(columns)
        numbers, new = self.pool.add(
            batch, batch.blocks, range(self.block_count), merge=True if twins is None else twins
        )
        self.pool.given[new] = from_user
        self.pool.allowed[new] = ~self.restrictions.exclude(self.pool, new)
        self.pool.active[numbers] |= self.pool.allowed[numbers]
        if from_user:
            # A column that the pricer does not know may be cheaper than the block's promise.
            promised = self.sign * self.min_cost
            known = ~np.isnan(promised[batch.blocks])
            np.minimum.at(promised, batch.blocks[known], batch.costs[known])
            self.min_cost = self.sign * promised
        return numbers

    def measure_scale(self, numbers: Ints, values: Floats | None = None) -> None:
        """Take the size of a typical cost from these columns; tolerances are relative to it."""
        sizes = np.abs(self.pool.costs[numbers])
        weights = (sizes > 0) * (1.0 if values is None else np.abs(values))
        if (total := weights.sum()) > 1e-9:
            self.scale = max(float(sizes @ weights / total), 1e-300)  # its inverse must be finite

    def refresh(self) -> None:
        """Work out what follows from the bounds and restrictions, after any of them changed."""
        pool = self.pool
        live = np.flatnonzero(pool.live)
        pool.allowed[live] = ~self.restrictions.exclude(pool, live)
        pool.active &= pool.allowed
        fixed = np.flatnonzero((pool.lower > 0) & (pool.blocks >= 0))
        # Singles are the columns with bounds of their own; the Lagrangian has a term for each.
        self.singles: Ints = np.concatenate((self.variables, fixed))
        pool.active[self.singles] = True
        self.single_lower, self.single_upper = self.bounds(self.singles)
        self.single_upper[len(self.variables) :] = self.single_lower[len(self.variables) :]
        taken = np.bincount(pool.blocks[fixed], pool.lower[fixed] * ~pool.rays[fixed], self.block_count)
        self.term_lower = np.concatenate((np.maximum(self.count_lower - taken, 0), self.single_lower))
        self.term_upper = np.concatenate((np.maximum(self.count_upper - taken, 0), self.single_upper))
        self.contradicts_itself = bool(
            (taken > self.count_upper + FEASIBILITY).any() or (self.single_lower > self.single_upper).any()
        )
        sides = np.abs((self.row_lower, self.row_upper))
        self.row_sides: Floats = np.where(np.isinf(sides), 0, sides).max(axis=0)
        self.row_sizes = np.maximum(1, self.row_sides)
        self.sign_lower = np.where(np.isinf(self.row_upper), 0, -np.inf)
        self.sign_upper = np.where(np.isinf(self.row_lower), 0, np.inf)
        self.dual_lower, self.dual_upper = self._dual_limits()
        limits = (self.row_lower, self.row_upper, self.dual_lower, self.dual_upper, self.term_lower, self.term_upper)
        self.lagrangian = Lagrangian(*limits, self.singles)

    def _dual_limits(self) -> tuple[Floats, Floats]:
        """The rows' signs, tightened by unlimited variables that have one entry."""
        lower, upper = self.sign_lower.copy(), self.sign_upper.copy()
        if len(self.variables):
            everywhere = np.arange(self.row_count, dtype=np.int32)
            starts, rows, values = self.matrix(self.variables, everywhere, np.empty(0, np.int32))
            alone = np.flatnonzero(np.diff(starts) == 1)
            rows, values = rows[starts[alone]], values[starts[alone]]
            limits = self.pool.costs[self.variables[alone]] / values
            may_rise, may_fall = np.isinf(self.single_upper[alone]), np.isinf(self.single_lower[alone])
            caps, floors = np.where(values > 0, may_rise, may_fall), np.where(values > 0, may_fall, may_rise)
            np.minimum.at(upper, rows[caps], limits[caps])
            np.maximum.at(lower, rows[floors], limits[floors])
        return np.minimum(lower, self.sign_upper), np.maximum(upper, self.sign_lower)

    def bounds(self, numbers: Ints) -> tuple[Floats, Floats]:
        pool = self.pool
        lower, upper = pool.lower[numbers], pool.upper[numbers]
        if not (allowed := pool.allowed[numbers]).all():
            lower[~allowed] = np.maximum(lower[~allowed], 0)
            upper[~allowed] = np.where(pool.blocks[numbers] < 0, np.minimum(upper, 0), lower)[~allowed]
        return lower, upper

    def matrix(self, numbers: Ints, row_places: Indices, block_places: Indices) -> tuple[Indices, Indices, Floats]:
        return self.pool.store.matrix(numbers, row_places, self.added.entries(self.pool, numbers), block_places)

    def original_costs(self, duals: Floats) -> Floats | None:
        return self.added.original_costs(duals[self.model_rows :]) if self.added.rows else None

    def values_at(self, numbers: Ints, duals: Floats, cost_weight: float, original_costs: Floats | None) -> Floats:
        """`cost_weight * cost - duals @ column` over all rows, for each column."""
        values = self.pool.store.price(numbers, cost_weight, duals, original_costs)
        for position, function in self.added.by_function:
            values -= duals[self.model_rows + position] * function(self.pool, numbers)
        return values

    def reduced_costs(self, numbers: Ints, duals: Floats, block_duals: Floats, cost_weight: float) -> Floats:
        values = self.values_at(numbers, duals, cost_weight, self.original_costs(duals))
        if self.block_count:
            blocks = self.pool.blocks[numbers]
            values -= np.where((blocks <= VARIABLE) | self.pool.rays[numbers], 0, block_duals[np.maximum(blocks, 0)])
        return values

    def activity(self, numbers: Ints, values: Floats) -> Floats:
        totals = self.pool.store.activity(numbers, values)
        if self.added.rows:
            return np.concatenate((totals, values @ self.added.entries(self.pool, numbers)))
        return totals

    def counts(self, numbers: Ints, values: Floats) -> Floats:
        blocks = self.pool.blocks[numbers]
        counted = (blocks >= 0) & ~self.pool.rays[numbers]
        return sums_by(blocks[counted], values[counted], self.block_count)

    def violated_rows(self, numbers: Ints, values: Floats) -> Flags:
        activity = self.activity(numbers, values)
        return np.maximum(self.row_lower - activity, activity - self.row_upper) > FEASIBILITY * self.row_sizes

    def violated_counts(self, counts: Floats) -> Flags:
        return np.maximum(self.count_lower - counts, counts - self.count_upper) > FEASIBILITY * np.maximum(1, counts)

    def is_solution(self, numbers: Ints, values: Floats) -> bool:
        """Whether these values meet every row and bound; columns that are left out are at zero."""
        everything = np.bincount(numbers, values, len(self.pool.costs))
        checked = np.concatenate((numbers, self.singles))
        lower, upper = self.bounds(checked)
        slack = FEASIBILITY * np.maximum(1, np.abs(everything[checked]))
        return not (
            (np.maximum(lower - everything[checked], everything[checked] - upper) > slack).any()
            or self.violated_rows(numbers, values).any()
            or self.violated_counts(self.counts(numbers, values)).any()
        )

    def row_name(self, position: int) -> str:
        if position < self.model_rows:
            return self.model.row_name(position)
        return f"added row {self.row_keys[position]}"
