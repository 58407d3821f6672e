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
from cgcore._state.bounds import Bound
from cgcore._state.decisions import AddedRow, Restriction
from cgcore._state.pool import ColumnFunction
from cgcore._support import checks
from cgcore._support.arrays import Floats, Indices, Ints, among
from cgcore.columns import Column, ColumnRow, Columns
from cgcore.errors import InputError
from cgcore.masters.simplex import Basis
from cgcore.model import MAX_MAGNITUDE, interval


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A solver's rows, bounds, restrictions, master, basis and centre. The pool is shared, not copied."""

    _owner: object
    _shared: dict[str, Any]
    _singles: Ints
    _bounds: tuple[Floats, Floats]
    _guess: Floats
    _basis: Basis | None
    _active: Indices | None = None
    _bound: Bound | None = None
    _given_count: int = 0


def _as_list(values: Any) -> Any:
    """A single number stands for a list of one."""
    return values if isinstance(values, list | tuple) else np.atleast_1d(values)


def _same_payload(one: Any, other: Any) -> bool:
    try:
        return one is other or bool(np.all(one == other))
    except ValueError:  # arrays of different shapes
        return False


class Editable:
    """Model rows keep their numbers; added rows get further ones, which are never reused."""

    def __init__(self, loop: Loop) -> None:
        self._loop, self._restricted = loop, loop.restricted
        self._next_row = self._restricted.model_rows
        self._stale = self._edited = False
        self._restored_bound: Bound | None = None

    def _prepare(self) -> None:
        if self._stale or self._edited:
            self._loop.restart()
        if self._edited:
            self._restricted.refresh()
        self._stale = self._edited = False

    def _prepare_master(self) -> None:
        """As much of `_prepare` as a master solve without pricing needs."""
        if self._edited:
            self._restricted.refresh(master_only=True)
        else:
            self._prepare()

    def _centre(self) -> Floats:
        progress = self._loop.progress
        source = progress.point if progress.centre is None else progress.centre
        return self._loop.guess if source is None else source.duals

    def _bound(self) -> Bound | None:
        """The bound of the problem as it stands: the last solve's, or the one that came back with a snapshot."""
        if self._restored_bound is not None and self._edited:
            self._prepare()
        return self._loop.progress.bound or self._restored_bound

    def _edit(self) -> None:
        self._restored_bound = None
        if not self._edited:
            self._loop.restart()
            self._loop.simplex.note_edit()
            self._loop.inequalities.drop()  # they were claimed for the model as it was
        self._edited = True

    def _row_position(self, row: int) -> int:
        keys = self._restricted.row_keys
        position = int(np.searchsorted(keys, checks.integer(row, "row")))
        if position == len(keys) or keys[position] != row:
            raise InputError(f"there is no row {row}")
        return position

    def _originals(self, originals: ArrayLike) -> Ints:
        if not self._restricted.model.originals:
            raise InputError("the model declares no original variables")
        listed = sorted(originals) if isinstance(originals, set | frozenset) else _as_list(originals)
        return checks.integers(listed, "originals", low=0, high=self._restricted.model.originals - 1).copy()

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
        In place of `originals`, a function or a `ColumnRow` may give each column's entry; the pricers must then
        charge for it themselves, by `request.row_duals`.
        """
        return self.add_rows([(originals, coefficients, lower, upper)])[0]

    def add_rows(self, rows: Iterable[tuple[Any, ArrayLike | None, float | None, float | None]]) -> list[int]:
        """Add many rows, each a `Cut` or else `(originals, coefficients, lower, upper)`, and return their numbers."""
        listed = list(rows) if isinstance(rows, Iterable) else [()]
        if not all(isinstance(row, tuple) and len(row) == 4 for row in listed):
            raise InputError("rows must be a list of (originals, coefficients, lower, upper)")
        lows, highs = listed[0][2:] if len(listed) == 1 else ([row[side] for row in listed] for side in (2, 3))
        lower, upper = interval(lows, highs, len(listed), "lower", "upper")
        added = [self._checked_row(self._next_row + at, *row[:2]) for at, row in enumerate(listed)]
        self._edit()
        self._next_row += len(added)
        self._restricted.add_rows(added, lower, upper)
        self._loop.restart(np.append(self._loop.guess, np.zeros(len(added))))
        return [row.key for row in added]

    def _checked_row(self, key: int, originals: Any, coefficients: ArrayLike | None) -> AddedRow:
        if callable(originals):
            if coefficients is not None:
                raise InputError("a row that is given by a function takes no coefficients")
            function = originals if isinstance(originals, ColumnRow) else ColumnFunction(originals)
            return AddedRow(key, np.empty(0, np.int64), np.empty(0), function)
        listed = self._originals(originals)
        given = np.ones(len(listed)) if coefficients is None else _as_list(coefficients)
        most = 0.99 * MAX_MAGNITUDE  # HiGHS refuses the limit itself
        return AddedRow(key, listed, checks.floats(given, "coefficients", listed.shape, low=-most, high=most).copy())

    def remove_row(self, row: int) -> None:
        """Remove a row that `add_row` added. To be rid of a model row, free its bounds."""
        self.remove_rows([checks.integer(row, "row")])

    def remove_rows(self, rows: ArrayLike) -> None:
        """Remove many added rows, by their numbers."""
        restricted, rows = self._restricted, checks.integers(rows, "rows")
        for row in rows[~among(rows, restricted.row_keys)].tolist():
            raise InputError(f"there is no row {row}")
        for row in rows[rows < restricted.model_rows].tolist():
            raise InputError(f"row {row} belongs to the model; set_row_bounds({row}, None, None) frees it")
        self._edit()
        kept = ~among(restricted.row_keys, rows)
        restricted.keep_rows(kept)
        self._loop.restart(self._loop.guess[kept])

    def row_bounds(self, row: int) -> tuple[float, float]:
        """A row's lower and upper bound as they stand."""
        position = self._row_position(row)
        return float(self._restricted.row_lower[position]), float(self._restricted.row_upper[position])

    def set_row_bounds(self, row: int, lower: float | None, upper: float | None) -> None:
        """Give a row new bounds; None is no limit."""
        position, ((low,), (high,)) = self._row_position(row), interval(lower, upper, 1, "lower", "upper")
        if high >= 2 and position in self._restricted.model._single_rows:
            raise InputError(
                f"the paths were built to cover row {row} at most once; state the model with its new limit"
            )
        self._edit()
        self._restricted.set_row_bounds(position, low, high)

    def count_bounds(self, block: int) -> tuple[float, float]:
        """A block's count bounds as they stand."""
        block = checks.integer(block, "block", low=0, high=self._restricted.block_count - 1)
        return float(self._restricted.count_lower[block]), float(self._restricted.count_upper[block])

    def set_count_bounds(self, block: int, min_count: float, max_count: float | None) -> None:
        """Give a block new count bounds."""
        block = checks.integer(block, "block", low=0, high=self._restricted.block_count - 1)
        checks.number(min_count, "min_count", low=0)
        (low,), (high,) = interval(min_count, max_count, 1, "min_count", "max_count")
        self._edit()
        self._restricted.set_count_bounds(block, low, high)

    def variable_bounds(self, variable: int) -> tuple[float, float]:
        """A fixed variable's bounds as they stand."""
        variable = checks.integer(variable, "variable", low=0, high=len(self._restricted.variables) - 1)
        return float(self._restricted.pool.lower[variable]), float(self._restricted.pool.upper[variable])

    def set_variable_bounds(self, variable: int, lower: float | None, upper: float | None) -> None:
        """Give a fixed variable new bounds; None is no limit."""
        variable = checks.integer(variable, "variable", low=0, high=len(self._restricted.variables) - 1)
        (low,), (high,) = interval(lower, upper, 1, "lower", "upper")
        self._edit()
        self._restricted.pool.set_bounds(variable, low, high)

    def add_columns(self, columns: Iterable[Column]) -> None:
        """Add columns, each to the block that it names. Those that a restriction excludes wait in the pool."""
        batch = Columns.of(columns)
        self._edit()
        self._restricted.add_given(batch)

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
        restricted, pool = self._restricted, self._restricted.pool
        # An earlier fixing of this column must be found, even if it has been switched off since.
        number = int(restricted.add_given(batch, twins=(pool.lower > 0) | pool.allowed)[0])
        copies = pool.store.twins(number)
        if value and restricted.added.by_function:  # a function may tell equal columns apart by their payloads
            copies = [copy for copy in copies if _same_payload(pool.payloads.get(copy), column.payload)]
            if not copies:
                copies = restricted.add_given(batch, twins=np.zeros_like(pool.live)).tolist()
        number = next((copy for copy in copies if pool.lower[copy]), number if number in copies else copies[0])
        pool.set_bounds(np.array(copies), 0.0)
        pool.set_bounds(number, value)

    def _restrict(self, restriction: Restriction) -> Restriction:
        self._edit()
        self._restricted.restrict(restriction)
        return restriction

    def forbid(self, originals: ArrayLike) -> Restriction:
        """Switch off the columns that use any of these original variables. Pricers see `request.forbidden`."""
        return self._restrict(Restriction(_forbidden=self._originals(originals)))

    def _pair(self, first: int, second: int) -> tuple[int, int]:
        low, high = sorted(
            checks.integer(row, "row", low=0, high=self._restricted.model_rows - 1) for row in (first, second)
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
        return self._restricted.restrictions.items

    def lift(self, restriction: Restriction) -> None:
        """Take a restriction back."""
        restricted = self._restricted
        if restriction not in restricted.restrictions.items:
            raise InputError("this restriction is not in force")
        self._edit()
        restricted.set_restrictions(item for item in restricted.restrictions.items if item is not restriction)

    def snapshot(self) -> Snapshot:
        """The state of a node, for `restore`. Its size grows with the master, not with the pool."""
        restricted, pool = self._restricted, self._restricted.pool
        singles = np.concatenate((restricted.variables, pool.fixed()))
        pool.pin(singles)
        bounds = pool.lower[singles], pool.upper[singles]
        proof = self._loop.progress.bound or self._restored_bound, restricted.given_count
        basis = self._loop.simplex.basis()
        active = pool.active if basis is None else pool.active_with(basis.serials)
        start = self._centre(), basis, active.nonzero()[0].astype(np.int32)
        return Snapshot(self, restricted.decisions(), singles, bounds, *start, *proof)

    def restore(self, snapshot: Snapshot) -> None:
        """Go back, or across, to a snapshot of this solver. Columns found since then stay in the pool.

        Its bound comes back too, for `useless_originals` and `columns_within`.
        """
        if not isinstance(snapshot, Snapshot) or snapshot._owner is not self:
            raise InputError("restore needs a snapshot of this solver")
        self._edit()
        restricted, pool = self._restricted, self._restricted.pool
        restricted.restore(snapshot._shared)
        pool.release_all()
        pool.set_bounds(snapshot._singles, *snapshot._bounds)
        if snapshot._active is not None:
            pool.reactivate(snapshot._active)
        self._loop.restart(snapshot._guess)
        self._loop.simplex.start_from(snapshot._basis)
        # A column that the user has given since may beat the bound.
        self._restored_bound = snapshot._bound if snapshot._given_count == restricted.given_count else None

    def save(self, path: str | os.PathLike[str], *, payloads: bool = True) -> None:
        """Write every generated column and the stability centre to a file. Payloads go as JSON."""
        restricted, pool = self._restricted, self._restricted.pool
        columns = pool.columns(np.flatnonzero(pool.live & (pool.blocks >= 0) & ~pool.given))
        pool_file.save(
            path, restricted.model, columns, restricted.sign * self._centre()[: restricted.model_rows], payloads
        )

    def load(self, path: str | os.PathLike[str], *, revise: Callable[[Column], Column | None] | None = None) -> None:
        """Start from a saved pool and centre, of a model with as many rows, blocks and originals.

        The columns are believed, costs included. If the model's data has changed, `revise` must return each
        column as it is now, or None if it is no longer valid.
        """
        restricted = self._restricted
        columns, duals = pool_file.load(path, restricted.model)
        if revise is not None:
            columns = Columns.of([column for column in map(revise, columns) if column is not None])
        self._edit()
        restricted.measure_scale(restricted.add_given(columns, from_user=False))
        self._loop.restart(np.concatenate((restricted.sign * duals, np.zeros(len(restricted.added.rows)))))
        self._loop.skip_warm_start()

    @property
    def pool(self) -> Columns:
        """The generated columns that the restrictions in force allow."""
        if self._edited:
            self._restricted.refresh()
        return self._restricted.pool.columns(
            np.flatnonzero(self._restricted.pool.allowed & (self._restricted.pool.blocks >= 0))
        )
