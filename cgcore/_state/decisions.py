"""The rows and restrictions that a caller adds to a live solver. They never change, so snapshots can share them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from cgcore._state.pool import ColumnFunction, Pool
from cgcore._support import checks
from cgcore._support.arrays import Flags, Floats, Indices, Ints
from cgcore.columns import Column, ColumnRow
from cgcore.kernels import _store


@dataclass(frozen=True, eq=False)
class AddedRow:
    """A row on original variables, or one whose entries a function of the column gives."""

    key: int
    originals: Ints
    coefficients: Floats
    function: ColumnFunction | ColumnRow | None = None


@dataclass(frozen=True, eq=False)
class AddedRows:
    rows: tuple[AddedRow, ...]
    original_count: int

    @cached_property
    def by_function(self) -> list[tuple[int, ColumnFunction]]:
        """The rows whose entries a plain function gives, each with its position."""
        return [(at, row.function) for at, row in enumerate(self.rows) if isinstance(row.function, ColumnFunction)]

    @cached_property
    def by_class(self) -> list[tuple[type[ColumnRow], Ints, tuple[ColumnRow, ...]]]:
        """The `ColumnRow`s of each class, with their positions."""
        classes: dict[type[ColumnRow], dict[int, ColumnRow]] = {}
        for at, row in enumerate(self.rows):
            if isinstance(row.function, ColumnRow):
                classes.setdefault(type(row.function), {})[at] = row.function
        return [(kind, np.array(list(rows)), tuple(rows.values())) for kind, rows in classes.items()]

    @cached_property
    def functions(self) -> tuple[Ints, list[Callable[[Column], float]]]:
        """The positions of the rows that are not on originals, and what the user gave for each."""
        given = {at: row.function for at, row in enumerate(self.rows) if row.function is not None}
        shown = [one.function if isinstance(one, ColumnFunction) else one for one in given.values()]
        return np.array(list(given), np.int64), shown

    @cached_property
    def _terms(self) -> tuple[Ints, Ints, Floats]:
        """The starts, originals and coefficients of the rows."""
        starts = np.array([0, *accumulate(len(row.originals) for row in self.rows)], np.int64)
        originals = np.concatenate([row.originals for row in self.rows])
        return starts, originals, np.concatenate([row.coefficients for row in self.rows])

    @cached_property
    def _by_original(self) -> tuple[Ints, Indices, Floats]:
        return _store.by_original(*self._terms, self.original_count)

    def entries(self, pool: Pool, numbers: Ints) -> Floats:
        """An array row for each column with its entries in these rows."""
        if not self.rows:
            return np.empty((len(numbers), 0))
        if len(self._terms[1]):
            entries = pool.store.original_products(numbers, *self._by_original, len(self.rows))
        else:
            entries = np.zeros((len(numbers), len(self.rows)))
        for position, function in self.by_function:
            entries[:, position] = function(pool, numbers)
        columns = pool.columns(numbers) if self.by_class and len(numbers) else None
        for kind, positions, rows in self.by_class if columns is not None else ():
            given = kind.entries(rows, columns)  # type: ignore[arg-type]
            entries[:, positions] = checks.floats(given, f"{kind.__name__}.entries", (len(numbers), len(rows)))
        return entries

    def charges(self, pool: Pool, numbers: Ints, duals: Floats) -> Floats:
        """`duals @ column` over the rows that are not on originals, for each column."""
        charges = np.zeros(len(numbers))
        for position, function in self.by_function:
            charges += duals[position] * function(pool, numbers)
        if len(numbers) and (priced := [entry for entry in self.by_class if duals[entry[1]].any()]):
            columns = pool.columns(numbers)
            for kind, positions, rows in priced:
                given = kind.charges(rows, duals[positions], columns)
                charges += checks.floats(given, f"{kind.__name__}.charges", charges.shape)
        return charges

    def original_costs(self, duals: Floats) -> Floats | None:
        """What these rows' duals add to the cost of each original variable."""
        if len(self.rows) == len(self.functions[0]) or not duals.any():
            return None
        return _store.original_costs(*self._terms, np.ascontiguousarray(duals), self.original_count)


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

    def plus(self, item: Restriction) -> Restrictions:
        """With one more. Its mask starts from this one, since reduced-cost fixing leaves long lists."""
        extended, mask = Restrictions((*self.items, item), self.original_count), self.forbidden
        if item._forbidden is not None:
            mask = np.zeros(self.original_count, np.bool_) if mask is None else mask.copy()
            mask[item._forbidden] = True
        extended.__dict__["forbidden"] = mask
        return extended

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
        if not self.items:
            return np.zeros(len(numbers), np.bool_)
        excluded = pool.store.break_decisions(numbers, self.forbidden, *self._pair_arrays)
        for item in self.items:
            if item._rule is not None:
                open_cases = np.flatnonzero(~excluded & (pool.blocks[numbers] >= 0))
                excluded[open_cases] = item._rule(pool, numbers[open_cases]) != 0
        return excluded
