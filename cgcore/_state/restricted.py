"""The restricted master as data, always a minimisation. Masters read it; its own methods change it."""

from __future__ import annotations

import operator
from collections.abc import Iterable
from typing import Any

import numpy as np

from cgcore._state.decisions import AddedRow, AddedRows, Restriction, Restrictions
from cgcore._state.pool import VARIABLE, Pool
from cgcore._support.arrays import Flags, Floats, Indices, Ints, sums_by
from cgcore._support.tolerances import ENTERING, ROUNDING, lp_feasibility
from cgcore.columns import Column, Columns
from cgcore.kernels._lagrangian import Lagrangian
from cgcore.model import Model

# What a snapshot shares with the restricted master.
_DECISIONS = ("row_lower", "row_upper", "row_keys", "count_lower", "count_upper", "added", "restrictions")
# A master's solver is set for costs within this factor of the typical one.
_SCALE_RANGE = 32
# A value this far below the feasibility tolerance is the debris of a factorization.
_NEGLIGIBLE = 5e-5


def _joined(arrays: Iterable[Floats]) -> Floats:
    return np.concatenate([np.empty(0), *arrays])


def _with(values: Floats, position: int, value: float) -> Floats:
    changed = values.copy()
    changed[position] = value
    return changed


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
        self.pool.set_bounds(self.variables, variables.lower, variables.upper)
        self.given_count = 0  # of columns that no pricer's bound covers
        self.scale = 1.0
        self._screened: Restrictions | None = self.restrictions  # those that `pool.allowed` reflects
        self._refreshed_for: tuple[Any, ...] = ()
        self.add_given(Columns.join(model._start_columns))
        self.measure_scale(np.flatnonzero(self.pool.live))
        self.refresh()

    @property
    def row_count(self) -> int:
        return len(self.row_keys)

    @property
    def tolerance(self) -> float:
        """Below minus this, a reduced cost is worth a master round."""
        return ENTERING * self.scale

    @property
    def spread(self) -> float:
        """The ratio of the largest to the smallest size among the entries and the sides."""
        store = self.pool.store
        return max(store.largest_entry, self._largest_side) / min(store.smallest_entry, self._smallest_side)

    @property
    def negligible(self) -> float:
        """A master may report a value up to this as zero."""
        return _NEGLIGIBLE * lp_feasibility(self.spread)

    def add_given(self, columns: Iterable[Column], *, from_user: bool = True, twins: Flags | None = None) -> Ints:
        """Put columns that no pricer returned into the master, as far as the decisions in force allow."""
        batch = Columns.of(columns)
        numbers, new = self.pool.add(
            batch, batch.blocks, range(self.block_count), merge=True if twins is None else twins
        )
        self._screened = self._screened if self._screened is self.restrictions else None
        self.pool.allow(new, ~self.restrictions.exclude(self.pool, new))
        self.pool.activate(numbers[self.pool.allowed[numbers]])
        if from_user:
            self.pool.mark_given(new)
            self.given_count += len(new)
            # A column that the pricer does not know may be cheaper than the block's promise.
            promised = self.sign * self.min_cost
            known = ~np.isnan(promised[batch.blocks])
            np.minimum.at(promised, batch.blocks[known], batch.costs[known])
            self.min_cost = self.sign * promised
        return numbers

    def exchange(self, leaving: Ints, entering: Columns) -> Ints:
        """Replace columns of the master by others, and return their numbers."""
        self.pool.deactivate(leaving)
        numbers = self.add_given(entering, from_user=False)
        self.pool.retire(leaving[~self.pool.active[leaving]])
        return numbers

    def measure_scale(self, numbers: Ints, values: Floats | None = None) -> bool:
        """Take the size of a typical cost from these columns. True if it is far from the one before."""
        sizes, before = np.abs(self.pool.costs[numbers]), self.scale
        weights = (sizes > 0) * (1.0 if values is None else np.abs(values))
        if (total := weights.sum()) > ENTERING:
            self.scale = max(float(sizes @ weights / total), 1e-300)  # its inverse must be finite
        return not before / _SCALE_RANGE <= self.scale <= before * _SCALE_RANGE

    def load_rows(self, rows: Flags) -> None:
        """Bring lazy rows into the master."""
        self.in_master = self.in_master | rows

    def add_rows(self, rows: list[AddedRow], lower: Floats, upper: Floats) -> None:
        self.added = AddedRows((*self.added.rows, *rows), self.model.originals)
        self.row_keys = np.concatenate((self.row_keys, np.array([row.key for row in rows], np.int64)))
        self.row_lower, self.row_upper = np.append(self.row_lower, lower), np.append(self.row_upper, upper)
        self.in_master = np.append(self.in_master, np.ones(len(rows), np.bool_))

    def keep_rows(self, kept: Flags) -> None:
        """Remove the added rows that are not marked."""
        rows = zip(self.added.rows, kept[self.model_rows :].tolist(), strict=True)
        self.added = AddedRows(tuple(row for row, stays in rows if stays), self.model.originals)
        self.row_keys, self.in_master = self.row_keys[kept], self.in_master[kept]
        self.row_lower, self.row_upper = self.row_lower[kept], self.row_upper[kept]

    def set_row_bounds(self, position: int, lower: float, upper: float) -> None:
        self.row_lower, self.row_upper = _with(self.row_lower, position, lower), _with(self.row_upper, position, upper)

    def set_count_bounds(self, block: int, lower: float, upper: float) -> None:
        self.count_lower, self.count_upper = (
            _with(self.count_lower, block, lower),
            _with(self.count_upper, block, upper),
        )

    def set_restrictions(self, items: Iterable[Restriction]) -> None:
        self.restrictions = Restrictions(tuple(items), self.model.originals)

    def restrict(self, item: Restriction) -> None:
        self.restrictions = self.restrictions.plus(item)

    def decisions(self) -> dict[str, Any]:
        """The rows, bounds and restrictions in force, for `restore`; nothing is copied."""
        return {name: getattr(self, name) for name in _DECISIONS}

    def restore(self, decisions: dict[str, Any]) -> None:
        if self.row_keys is not decisions["row_keys"]:
            added = np.ones(len(decisions["added"].rows), np.bool_)
            self.in_master = np.concatenate((self.in_master[: self.model_rows], added))
        self.__dict__.update(decisions)

    def refresh(self, *, master_only: bool = False) -> None:
        """Work out what follows from the bounds and restrictions, after any of them changed.

        `master_only` leaves the rest of the pool for a later call.
        """
        pool = self.pool
        fixed = pool.fixed()
        # Singles are the columns with bounds of their own; the Lagrangian has a term for each.
        self.singles: Ints = np.concatenate((self.variables, fixed))
        pool.activate(self.singles)
        screened = fixed[:0]
        if self.restrictions is not self._screened:
            screened, self._screened = (pool.live & pool.active if master_only else pool.live).nonzero()[0], None
        pool.allow(screened, ~self.restrictions.exclude(pool, screened))
        self._screened = self._screened if master_only else self.restrictions
        pool.activate(self.singles)
        sources = (self.row_lower, self.row_upper, self.count_lower, self.count_upper)
        if not len(self.singles) and self._refreshed_for and all(map(operator.is_, sources, self._refreshed_for)):
            return
        self._refreshed_for = () if len(self.singles) else sources
        self.single_lower, self.single_upper = self.bounds(self.singles)
        self.single_upper[len(self.variables) :] = self.single_lower[len(self.variables) :]
        taken = np.bincount(pool.blocks[fixed], pool.lower[fixed] * ~pool.rays[fixed], self.block_count)
        self.term_lower = np.concatenate((np.maximum(self.count_lower - taken, 0), self.single_lower))
        self.term_upper = np.concatenate((np.maximum(self.count_upper - taken, 0), self.single_upper))
        sides = np.abs((self.row_lower, self.row_upper))
        self.row_sides: Floats = np.where(np.isinf(sides), 0, sides).max(axis=0)
        self.row_sizes = np.maximum(1, self.row_sides)
        self._largest_side = float(self.row_sizes.max(initial=1))
        self._smallest_side = float(self.row_sides.min(initial=1, where=self.row_sides > 0))
        overdrawn = taken * (1 - lp_feasibility(self.spread)) > self.count_upper
        self.contradicts_itself = bool(overdrawn.any() or (self.single_lower > self.single_upper).any())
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
        if np.count_nonzero(allowed := pool.allowed[numbers]) < len(numbers):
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
        if self.added.rows and len(self.added.functions[0]):
            values -= self.added.charges(self.pool, numbers, duals[self.model_rows :])
        return values

    def sizes_at(self, numbers: Ints, duals: Floats, cost_weight: float) -> Floats:
        """The total size of the terms that `values_at` adds up, for each column; 0 where the number is -1."""
        sizes = self.pool.store.sizes(numbers, cost_weight, duals, None)
        if self.added.rows and (known := numbers >= 0).any():
            sizes[known] += np.abs(self.added.entries(self.pool, numbers[known])) @ np.abs(duals[self.model_rows :])
        return sizes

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

    def violated_rows(self, numbers: Ints, values: Floats, *, strict: bool = False) -> Flags:
        """Each row is judged by its own side and terms; `strict` allows for nothing but their rounding."""
        activity = self.activity(numbers, values)
        missed = np.maximum(self.row_lower - activity, activity - self.row_upper)
        tolerance = 8 * ROUNDING if strict else lp_feasibility(self.spread)
        sizes = np.maximum(self.row_sides, 0 if strict else min(self.pool.store.smallest_entry, self._smallest_side))
        if (violated := missed > tolerance * sizes).any():
            terms = self.pool.store.activity(numbers, values, True)
            if violated[self.model_rows :].any():
                terms = np.append(terms, np.abs(values) @ np.abs(self.added.entries(self.pool, numbers)))
            violated[: len(terms)] &= missed[: len(terms)] > tolerance * terms
        return violated

    def violated_counts(self, counts: Floats, *, strict: bool = False) -> Flags:
        tolerance = 8 * ROUNDING if strict else lp_feasibility(self.spread)
        return np.maximum(self.count_lower - counts, counts - self.count_upper) > tolerance * np.maximum(1, counts)

    def is_solution(self, numbers: Ints, values: Floats) -> bool:
        """Whether these values meet every row and bound; columns that are left out are at zero."""
        everything = np.bincount(numbers, values, len(self.pool.costs))
        checked = np.concatenate((numbers, self.singles))
        lower, upper = self.bounds(checked)
        slack = lp_feasibility(self.spread) * np.maximum(1, np.abs(everything[checked]))
        return not (
            (np.maximum(lower - everything[checked], everything[checked] - upper) > slack).any()
            or self.violated_rows(numbers, values).any()
            or self.violated_counts(self.counts(numbers, values)).any()
        )

    def row_name(self, position: int) -> str:
        if position < self.model_rows:
            return self.model.row_name(position)
        return f"added row {self.row_keys[position]}"
