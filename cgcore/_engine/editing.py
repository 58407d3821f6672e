"""The changes that a tree search makes to a live solver between solves."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cgcore._engine import pool_file
from cgcore._engine.loop import Loop
from cgcore._state.decisions import AddedRow, AddedRows, Restriction, Restrictions
from cgcore._state.pool import ColumnFunction
from cgcore._support import checks
from cgcore._support.arrays import Flags, Floats, Ints, among
from cgcore.columns import Column, Columns
from cgcore.errors import InputError
from cgcore.masters.simplex import Basis
from cgcore.model import MAX_MAGNITUDE, interval

# What a snapshot shares with the restricted master, which replaces these and never writes to them.
_SHARED = ("row_lower", "row_upper", "row_keys", "count_lower", "count_upper", "added", "restrictions")


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A solver's rows, bounds, restrictions, basis and stability centre. The pool is shared, not copied."""

    _owner: object
    _shared: dict[str, Any]
    _singles: Ints
    _bounds: tuple[Floats, Floats]
    _guess: Floats
    _basis: Basis | None


def _as_list(values: Any) -> Any:
    """A single number stands for a list of one."""
    return values if isinstance(values, list | tuple) else np.atleast_1d(values)


class Editable:
    """Model rows keep their numbers; added rows get further ones, which are never reused."""

    def __init__(self, loop: Loop) -> None:
        self._loop, self._master = loop, loop.master
        self._next_row = self._master.model_rows
        self._stale = self._edited = False

    def _prepare(self) -> None:
        if self._stale or self._edited:
            self._conclude()
        if self._edited:
            self._master.refresh()
        self._stale = self._edited = False

    def _centre(self) -> Floats:
        search = self._loop.search
        source = search.point if search.centre is None else search.centre
        return self._loop.guess if source is None else source.duals

    def _conclude(self) -> None:
        self._loop.guess = self._centre()
        self._loop.restart()

    def _edit(self) -> None:
        if not self._edited:
            self._conclude()
            self._loop.inequalities.drop()  # they were claimed for the model as it was
        self._edited = True

    def _row_position(self, row: int) -> int:
        keys = self._master.row_keys
        position = int(np.searchsorted(keys, checks.integer(row, "row")))
        if position == len(keys) or keys[position] != row:
            raise InputError(f"there is no row {row}")
        return position

    def _originals(self, originals: ArrayLike) -> Ints:
        if not self._master.model.originals:
            raise InputError("the model declares no original variables")
        listed = sorted(originals) if isinstance(originals, set | frozenset) else _as_list(originals)
        return checks.integers(listed, "originals", low=0, high=self._master.model.originals - 1).copy()

    def add_row(
        self,
        originals: ArrayLike | Callable[[Column], float],
        coefficients: ArrayLike | None = None,
        *,
        lower: float | None = None,
        upper: float | None = None,
    ) -> int:
        """Add the row `lower <= coefficients @ originals <= upper`, a branch or a cut, and return its number.

        Coefficients default to ones. The row's dual reaches the pricers in `request.original_costs`.
        In place of `originals`, a function may give each column's entry; the pricers must then charge
        for it themselves, by `request.row_duals`.
        """
        master, (low, high) = self._master, interval(lower, upper, 1, "lower", "upper")
        if callable(originals):
            if coefficients is not None:
                raise InputError("a row that is given by a function takes no coefficients")
            row = AddedRow(self._next_row, np.empty(0, np.int64), np.empty(0), ColumnFunction(originals))
        else:
            listed = self._originals(originals)
            given = np.ones(len(listed)) if coefficients is None else _as_list(coefficients)
            most = 0.99 * MAX_MAGNITUDE  # HiGHS refuses the limit itself
            weights = checks.floats(given, "coefficients", listed.shape, low=-most, high=most)
            row = AddedRow(self._next_row, listed, weights.copy())
        self._edit()
        self._next_row += 1
        master.added = AddedRows((*master.added.rows, row), master.model.originals)
        master.row_keys = np.append(master.row_keys, row.key)
        master.row_lower, master.row_upper = np.append(master.row_lower, low), np.append(master.row_upper, high)
        master.in_master = np.append(master.in_master, True)
        self._loop.guess = np.append(self._loop.guess, 0.0)
        return row.key

    def remove_row(self, row: int) -> None:
        """Remove a row that `add_row` added. To be rid of a model row, free its bounds."""
        master, position = self._master, self._row_position(row)
        if position < master.model_rows:
            raise InputError(f"row {row} belongs to the model; set_row_bounds({row}, None, None) frees it")
        self._edit()
        master.added = AddedRows(tuple(r for r in master.added.rows if r.key != row), master.model.originals)
        for name in ("row_keys", "row_lower", "row_upper", "in_master"):
            setattr(master, name, np.delete(getattr(master, name), position))
        self._loop.guess = np.delete(self._loop.guess, position)

    def row_bounds(self, row: int) -> tuple[float, float]:
        """A row's lower and upper bound as they stand."""
        position = self._row_position(row)
        return float(self._master.row_lower[position]), float(self._master.row_upper[position])

    def set_row_bounds(self, row: int, lower: float | None, upper: float | None) -> None:
        """Give a row new bounds; None is no limit."""
        self._set_bounds("row", self._row_position(row), *interval(lower, upper, 1, "lower", "upper"))

    def count_bounds(self, block: int) -> tuple[float, float]:
        """A block's count bounds as they stand."""
        block = checks.integer(block, "block", low=0, high=self._master.block_count - 1)
        return float(self._master.count_lower[block]), float(self._master.count_upper[block])

    def set_count_bounds(self, block: int, min_count: float, max_count: float | None) -> None:
        """Give a block new count bounds."""
        block = checks.integer(block, "block", low=0, high=self._master.block_count - 1)
        checks.number(min_count, "min_count", low=0)
        self._set_bounds("count", block, *interval(min_count, max_count, 1, "min_count", "max_count"))

    def _set_bounds(self, kind: str, position: int, lower: Floats, upper: Floats) -> None:
        self._edit()
        for name, (value,) in ((f"{kind}_lower", lower), (f"{kind}_upper", upper)):
            changed = getattr(self._master, name).copy()
            changed[position] = value
            setattr(self._master, name, changed)

    def variable_bounds(self, variable: int) -> tuple[float, float]:
        """A fixed variable's bounds as they stand."""
        variable = checks.integer(variable, "variable", low=0, high=len(self._master.variables) - 1)
        return float(self._master.pool.lower[variable]), float(self._master.pool.upper[variable])

    def set_variable_bounds(self, variable: int, lower: float | None, upper: float | None) -> None:
        """Give a fixed variable new bounds; None is no limit."""
        variable = checks.integer(variable, "variable", low=0, high=len(self._master.variables) - 1)
        (low,), (high,) = interval(lower, upper, 1, "lower", "upper")
        self._edit()
        self._master.pool.lower[variable], self._master.pool.upper[variable] = low, high

    def add_columns(self, columns: Iterable[Column]) -> None:
        """Add columns, each to the block that it names. Those that a restriction excludes wait in the pool."""
        batch = Columns.of(columns)
        self._edit()
        self._master.add_given(batch)

    def fix_column(self, column: Column, value: float = 1.0) -> None:
        """Make solutions use a column of a result at least `value` times; 0 releases it.

        There is no upper limit, since a pricer could return the column again: use `switch_off` or a row for that.
        A restriction that excludes a fixed column leaves it at exactly this value, as a dive needs.
        """
        value = checks.number(value, "value", low=0, high=MAX_MAGNITUDE)
        batch = Columns.of([column])
        if column.block is None:
            raise InputError("this column is a fixed variable; use set_variable_bounds")
        self._edit()
        pool = self._master.pool
        # An earlier fixing of this column must be found, even if it has been switched off since.
        numbers = self._master.add_given(batch, twins=(pool.lower > 0) | pool.allowed)
        pool.lower[numbers] = value  # read only now, since a pool that grows replaces its arrays

    def _restrict(self, restriction: Restriction) -> Restriction:
        self._edit()
        master = self._master
        master.restrictions = Restrictions((*master.restrictions.items, restriction), master.model.originals)
        return restriction

    def forbid(self, originals: ArrayLike) -> Restriction:
        """Switch off the columns that use any of these original variables. Pricers see `request.forbidden`."""
        return self._restrict(Restriction(_forbidden=self._originals(originals)))

    def _pair(self, first: int, second: int) -> tuple[int, int]:
        low, high = sorted(
            checks.integer(row, "row", low=0, high=self._master.model_rows - 1) for row in (first, second)
        )
        if low == high:
            raise InputError("a pair needs two different rows")
        return low, high

    def keep_together(self, first: int, second: int) -> Restriction:
        """Switch off the columns that cover just one of two rows. Pricers see `request.together`."""
        return self._restrict(Restriction(_together=self._pair(first, second)))

    def keep_apart(self, first: int, second: int) -> Restriction:
        """Switch off the columns that cover both of two rows. Pricers see `request.apart`."""
        return self._restrict(Restriction(_apart=self._pair(first, second)))

    def switch_off(self, rule: Callable[[Column], bool]) -> Restriction:
        """Switch off every generated column, now and later, for which `rule` is true.

        Pricers find the rule in `request.rules`; one that returns such a column raises PricerError. If the rule has a
        method `on_batch(columns)`, that is asked about many columns at once.
        """
        if not callable(rule):
            raise InputError("a rule must be a function of a column")
        return self._restrict(Restriction(_rule=ColumnFunction(rule)))

    @property
    def restrictions(self) -> tuple[Restriction, ...]:
        """The restrictions in force, oldest first."""
        return self._master.restrictions.items

    def lift(self, restriction: Restriction) -> None:
        """Take a restriction back."""
        master = self._master
        if restriction not in master.restrictions.items:
            raise InputError("this restriction is not in force")
        self._edit()
        remaining = tuple(item for item in master.restrictions.items if item is not restriction)
        master.restrictions = Restrictions(remaining, master.model.originals)

    def snapshot(self) -> Snapshot:
        """The state of a node, for `restore`. Its size grows with the rows, not with the pool."""
        master, pool = self._master, self._master.pool
        singles = np.concatenate((master.variables, np.flatnonzero((pool.lower > 0) & (pool.blocks >= 0))))
        pool.pinned[singles] = True
        shared = {name: getattr(master, name) for name in _SHARED}
        bounds = pool.lower[singles], pool.upper[singles]
        return Snapshot(self, shared, singles, bounds, self._centre(), self._loop.simplex.basis())

    def restore(self, snapshot: Snapshot) -> None:
        """Go back, or across, to a snapshot of this solver. Columns found since then stay in the pool."""
        if not isinstance(snapshot, Snapshot) or snapshot._owner is not self:
            raise InputError("restore needs a snapshot of this solver")
        self._edit()
        master, pool = self._master, self._master.pool
        if master.row_keys is not snapshot._shared["row_keys"]:
            added: Flags = np.ones(len(snapshot._shared["added"].rows), np.bool_)
            master.in_master = np.concatenate((master.in_master[: master.model_rows], added))
        for name, value in snapshot._shared.items():
            setattr(master, name, value)
        pool.lower[:] = 0
        pool.lower[snapshot._singles], pool.upper[snapshot._singles] = snapshot._bounds
        if snapshot._basis is not None:
            pool.active |= among(pool.serials, snapshot._basis.serials) & (pool.blocks >= 0)
        self._loop.guess = snapshot._guess
        self._loop.simplex.start_from(snapshot._basis)

    def save(self, path: str | os.PathLike[str], *, payloads: bool = True) -> None:
        """Write every generated column and the stability centre to a file. Payloads go as JSON."""
        master, pool = self._master, self._master.pool
        columns = pool.columns(np.flatnonzero(pool.live & (pool.blocks >= 0) & ~pool.given))
        pool_file.save(path, master.model, columns, master.sign * self._centre()[: master.model_rows], payloads)

    def load(self, path: str | os.PathLike[str], *, revise: Callable[[Column], Column | None] | None = None) -> None:
        """Start from a saved pool and centre, of a model with as many rows, blocks and originals.

        The columns are believed, costs included. If the model's data has changed, `revise` must return each
        column as it is now, or None if it is no longer valid.
        """
        master = self._master
        columns, duals = pool_file.load(path, master.model)
        if revise is not None:
            columns = Columns.of([column for column in map(revise, columns) if column is not None])
        self._edit()
        master.measure_scale(master.add_given(columns, from_user=False))
        self._loop.guess = np.concatenate((master.sign * duals, np.zeros(len(master.added.rows))))
        self._loop.warm_start = None

    @property
    def pool(self) -> Columns:
        """The generated columns that the restrictions in force allow."""
        if self._edited:
            self._master.refresh()
        return self._master.pool.columns(np.flatnonzero(self._master.pool.allowed & (self._master.pool.blocks >= 0)))
