"""The rows and restrictions that a caller adds to a live solver. They never change, so snapshots can share them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cgcore._state.pool import ColumnFunction, Pool
from cgcore._support.arrays import Flags, Floats, Indices, Ints, sums_by


@dataclass(frozen=True, eq=False)
class AddedRow:
    """A row on original variables, or one whose entries a function of the column gives."""

    key: int
    originals: Ints
    coefficients: Floats
    function: ColumnFunction | None = None


@dataclass(frozen=True, eq=False)
class AddedRows:
    rows: tuple[AddedRow, ...]
    original_count: int

    @cached_property
    def by_function(self) -> list[tuple[int, ColumnFunction]]:
        return [(position, row.function) for position, row in enumerate(self.rows) if row.function is not None]

    @cached_property
    def _terms(self) -> tuple[Ints, Indices, Floats]:
        """The original, the row and the coefficient of every term."""
        owners = np.repeat(np.arange(len(self.rows), dtype=np.int32), [len(row.originals) for row in self.rows])
        originals = np.concatenate([row.originals for row in self.rows])
        return originals, owners, np.concatenate([row.coefficients for row in self.rows])

    @cached_property
    def _by_original(self) -> tuple[Ints, Indices, Floats]:
        originals, owners, coefficients = self._terms
        order = np.argsort(originals, kind="stable")
        starts = np.zeros(self.original_count + 1, np.int64)
        np.cumsum(np.bincount(originals, minlength=self.original_count), out=starts[1:])
        return starts, owners[order], coefficients[order]

    def entries(self, pool: Pool, numbers: Ints) -> Floats:
        """A line for each column with its entries in these rows."""
        if not self.rows:
            return np.empty((len(numbers), 0))
        entries = pool.store.original_products(numbers, *self._by_original, len(self.rows))
        for position, function in self.by_function:
            entries[:, position] = function(pool, numbers)
        return entries

    def original_costs(self, duals: Floats) -> Floats | None:
        """What these rows' duals add to the cost of each original variable."""
        if len(self.rows) == len(self.by_function) or not duals.any():
            return None
        originals, owners, coefficients = self._terms
        return sums_by(originals, -duals[owners] * coefficients, self.original_count)


@dataclass(frozen=True, eq=False)
class Restriction:
    """A handle on a decision that switches columns off. `Solver.lift` takes it back."""

    _forbidden: Ints | None = None
    _together: tuple[int, int] | None = None
    _apart: tuple[int, int] | None = None
    _rule: ColumnFunction | None = None

    @property
    def rule(self) -> object:
        """The rule that was given to `Solver.switch_off`; None for other restrictions."""
        return None if self._rule is None else self._rule.function


@dataclass(frozen=True, eq=False)
class Restrictions:
    items: tuple[Restriction, ...]
    original_count: int

    @cached_property
    def forbidden(self) -> Flags | None:
        lists = [item._forbidden for item in self.items if item._forbidden is not None]
        if not lists:
            return None
        mask = np.zeros(self.original_count, np.bool_)
        mask[np.concatenate(lists)] = True
        return mask

    @cached_property
    def together(self) -> tuple[tuple[int, int], ...]:
        return tuple(item._together for item in self.items if item._together)

    @cached_property
    def apart(self) -> tuple[tuple[int, int], ...]:
        return tuple(item._apart for item in self.items if item._apart)

    @cached_property
    def rules(self) -> tuple[object, ...]:
        return tuple(item.rule for item in self.items if item._rule is not None)

    @cached_property
    def _pair_arrays(self) -> tuple[Ints, Ints]:
        return np.array(self.together, np.int64).reshape(-1, 2), np.array(self.apart, np.int64).reshape(-1, 2)

    def exclude(self, pool: Pool, numbers: Ints) -> Flags:
        """Whether each column breaks a restriction. Rules see only generated columns that nothing else excludes."""
        excluded = pool.store.break_decisions(numbers, self.forbidden, *self._pair_arrays)
        for item in self.items:
            if item._rule is not None:
                open_cases = np.flatnonzero(~excluded & (pool.blocks[numbers] >= 0))
                excluded[open_cases] = item._rule(pool, numbers[open_cases]) != 0
        return excluded
