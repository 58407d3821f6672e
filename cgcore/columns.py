"""One column, and the sparse batch in which columns travel."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cgcore._support import checks
from cgcore._support.arrays import Flags, Floats, Indices, Ints, gather_segments
from cgcore.errors import InputError

_MAX_INDEX = 2**31 - 1
_INT32, _PLAIN_VALUES = np.dtype(np.int32), (type(None), list, tuple)
_PLAIN_NUMBERS = frozenset((float, int, np.float64, np.int64))


def _indices(values: Any, name: str, size: int | None = None, low: int = 0) -> Indices:
    if isinstance(values, set | frozenset):
        values = sorted(values)
    return checks.integers(values, name, (size,), low=low, high=_MAX_INDEX).astype(np.int32)


# Most columns are short, and most have no originals. Copying from these is quicker than NumPy's constructors.
_ONES = np.ones(4096)
_NO_INDICES, _NO_VALUES = np.empty(0, np.int32), np.empty(0)


def _plain_entries(indices: Any, values: Any) -> tuple[Indices, Floats] | None:
    """Entries that are plainly valid, at a tenth of the cost of the full checks; None leaves it to those."""
    if type(indices) is np.ndarray and indices.ndim == 1 and len(indices) <= len(_ONES):
        indices = indices.tolist()
    if type(values) is np.ndarray and values.ndim == 1:
        values = values.tolist()
    if type(indices) not in (list, tuple, range) or len(indices) > len(_ONES) or type(values) not in _PLAIN_VALUES:
        return None
    if not indices:
        return None if values else (_NO_INDICES, _NO_VALUES)
    try:
        rows = np.frombuffer(array("i", indices), _INT32)
        if min(indices) < 0:
            return None
        if values is None:
            return rows, _ONES[: len(rows)].copy()
        amounts = array("d", values)
    except (TypeError, OverflowError):
        return None
    return (rows, np.frombuffer(amounts)) if len(amounts) == len(rows) and math.isfinite(sum(amounts)) else None


def _trusted(values: Any, dtype: type, size: int | None) -> bool:
    """Whether a kernel's array can be taken as it is; the pool checks its entries when it stores them."""
    return (
        type(values) is np.ndarray
        and values.dtype == dtype
        and values.ndim == 1
        and values.flags.c_contiguous
        and size in (None, len(values))
    )


def _sparse(starts: Any, indices: Any, values: Any, count: int, name: str) -> tuple[Ints, Indices, Floats]:
    if not _trusted(starts, np.int64, count + 1):
        starts = checks.integers(starts, f"the starts of {name}", (count + 1,), low=0)
    if not _trusted(indices, np.int32, None):
        indices = _indices(indices, name)
    if starts[0] != 0 or starts[-1] != len(indices):
        raise InputError(f"the starts of {name} must run from 0 to {len(indices)}, the number of entries")
    if values is None:
        values = np.ones(len(indices))
    elif not _trusted(values, np.float64, len(indices)):
        values = checks.floats(values, f"the values of {name}", (len(indices),))
    return starts, indices, values


def _take_sparse(starts: Ints, indices: Indices, values: Floats, picked: Ints) -> tuple[Ints, Indices, Floats]:
    new_starts, entries = gather_segments(starts, picked)
    return new_starts, indices[entries], values[entries]


def _starts_of(parts: Sequence[NDArray[Any]]) -> Ints:
    return np.fromiter(accumulate(map(len, parts), initial=0), np.int64, len(parts) + 1)


class Column:
    """A master column: its cost and its entries in the model's rows.

    `values` default to ones, and the entries of a repeated row add up. `payload` is any object, and comes back in
    the result. `originals` and `original_values` give the original variables that the column stands for. A `ray`
    is a direction in which its block is unbounded: it does not count against the block's count bounds.
    `block` is set on the columns of a result, and is None there for a fixed variable. A pricer that serves
    several blocks sets it to say which of its own blocks, from 0, the column is for.
    """

    __slots__ = ("block", "cost", "original_values", "originals", "payload", "ray", "rows", "values")

    def __init__(
        self,
        cost: float,
        rows: ArrayLike,
        values: ArrayLike | None = None,
        payload: Any = None,
        *,
        originals: ArrayLike = (),
        original_values: ArrayLike | None = None,
        ray: bool = False,
        block: int | None = 0,
    ) -> None:
        is_plain = type(cost) in _PLAIN_NUMBERS and -checks.MAX_SCALAR <= cost <= checks.MAX_SCALAR
        self.cost = float(cost) if is_plain else checks.number(cost, "a column's cost")
        self.rows, self.values = _plain_entries(rows, values) or self._entries(rows, values, "rows", "values")
        if type(originals) is tuple and not originals and original_values is None:
            self.originals, self.original_values = _NO_INDICES, _NO_VALUES
        else:
            self.originals, self.original_values = _plain_entries(originals, original_values) or self._entries(
                originals, original_values, "originals", "original_values"
            )
        self.payload = payload
        self.ray = ray if ray is False else checks.flag(ray, "ray")
        is_plain = block is None or (type(block) is int and 0 <= block <= _MAX_INDEX)
        self.block = block if is_plain else checks.integer(block, "block", low=0, high=_MAX_INDEX)

    @staticmethod
    def _entries(indices: Any, values: Any, index_name: str, value_name: str) -> tuple[Indices, Floats]:
        indices = _indices(indices, index_name)
        if values is None:
            return indices, np.ones(len(indices))
        return indices, checks.floats(values, value_name, (len(indices),)).copy()

    @classmethod
    def from_dense(cls, cost: float, values: ArrayLike, payload: Any = None, **more: Any) -> Column:
        """A column from one value for each row; `more` takes the keyword arguments of `Column`."""
        dense = checks.floats(values, "values")
        rows = np.flatnonzero(dense)
        return cls(cost, rows, dense[rows], payload, **more)

    def to_dense(self, row_count: int) -> Floats:
        """One value for each of the model's rows."""
        row_count = checks.integer(row_count, "row_count", low=int(self.rows.max(initial=-1)) + 1, high=_MAX_INDEX)
        return np.bincount(self.rows, self.values, row_count).astype(np.float64)

    def __repr__(self) -> str:
        payload = "" if self.payload is None else f", payload={self.payload!r}"
        return f"Column({self.cost:g}, {self.rows.tolist()}, {self.values.tolist()}{payload})"


class Columns(Sequence[Column]):
    """Columns in compressed sparse column form: column j has the entries `starts[j]:starts[j + 1]`.

    The arguments are those of `Column`, one entry a column; -1 in `blocks` marks a fixed variable. Arrays are
    taken without a copy when they are contiguous and already float64 (costs, values), int64 (starts) and int32
    (rows, originals, blocks). Indexing and iterating make `Column` objects.
    """

    __slots__ = (
        "blocks",
        "costs",
        "original_starts",
        "original_values",
        "originals",
        "payloads",
        "rays",
        "rows",
        "starts",
        "values",
    )

    def __init__(
        self,
        costs: ArrayLike,
        starts: ArrayLike,
        rows: ArrayLike,
        values: ArrayLike | None = None,
        payloads: Sequence[Any] | None = None,
        *,
        blocks: ArrayLike | None = None,
        original_starts: ArrayLike | None = None,
        originals: ArrayLike | None = None,
        original_values: ArrayLike | None = None,
        rays: ArrayLike | None = None,
    ) -> None:
        self.costs: Floats = np.asarray(costs) if _trusted(costs, np.float64, None) else checks.floats(costs, "costs")
        count = len(self.costs)
        self.starts, self.rows, self.values = _sparse(starts, rows, values, count, "rows")
        if (originals is None) != (original_starts is None):
            raise InputError("originals and original_starts must be given together")
        if originals is None:
            original_starts, originals = np.zeros(count + 1, np.int64), np.empty(0, np.int32)
        self.original_starts, self.originals, self.original_values = _sparse(
            original_starts, originals, original_values, count, "originals"
        )
        if blocks is None:
            blocks = np.zeros(count, np.int32)
        self.blocks: Indices = (
            np.asarray(blocks) if _trusted(blocks, np.int32, count) else _indices(blocks, "blocks", count, low=-1)
        )
        self.rays: Flags = np.zeros(count, np.bool_) if rays is None else checks.flags(rays, "rays", (count,))
        if payloads is not None and (not hasattr(payloads, "__getitem__") or len(payloads) != count):
            raise InputError(f"payloads must be a sequence with one entry for each of the {count} columns")
        self.payloads = payloads

    @classmethod
    def of(cls, columns: Iterable[Column]) -> Columns:
        """A batch of the given columns; a batch is returned as it is."""
        if isinstance(columns, Columns):
            return columns
        listed = list(columns) if isinstance(columns, Iterable) else [None]
        if not all(isinstance(column, Column) for column in listed):
            raise InputError("columns must be a list of Column objects or a Columns batch")
        if not listed:
            return cls(np.empty(0), np.zeros(1, np.int64), np.empty(0, np.int32))
        payloads, carried = [column.payload for column in listed], [c for c in listed if len(c.originals)] or listed[:1]
        return cls(
            np.array([column.cost for column in listed]),
            _starts_of([column.rows for column in listed]),
            np.concatenate([column.rows for column in listed]),
            np.concatenate([column.values for column in listed]),
            payloads if any(payload is not None for payload in payloads) else None,
            blocks=np.array([-1 if column.block is None else column.block for column in listed], np.int32),
            original_starts=_starts_of([column.originals for column in listed]),
            originals=np.concatenate([column.originals for column in carried]),
            original_values=np.concatenate([column.original_values for column in carried]),
            rays=np.array([column.ray for column in listed]),
        )

    @classmethod
    def join(cls, batches: Iterable[Columns]) -> Columns:
        """One batch with the columns of several, in order."""
        if not isinstance(batches, Iterable):
            raise InputError("batches must be a list of Columns")
        parts = [cls.of(batch) for batch in batches]
        if len(parts) <= 1:
            return parts[0] if parts else cls.of([])

        def joined(field: str) -> NDArray[Any]:
            return np.concatenate([getattr(part, field) for part in parts])

        def joined_starts(field: str) -> Ints:
            return np.cumsum(np.concatenate([[0], *(np.diff(getattr(part, field)) for part in parts)]))

        payloads = None
        if any(part.payloads is not None for part in parts):
            payloads = [p for part in parts for p in ([None] * len(part) if part.payloads is None else part.payloads)]
        return cls(
            joined("costs"),
            joined_starts("starts"),
            joined("rows"),
            joined("values"),
            payloads,
            blocks=joined("blocks"),
            original_starts=joined_starts("original_starts"),
            originals=joined("originals"),
            original_values=joined("original_values"),
            rays=joined("rays"),
        )

    def take(self, positions: ArrayLike) -> Columns:
        """The columns at these positions, as a new batch."""
        picked = checks.integers(positions, "positions", low=0, high=len(self) - 1)
        starts, originals, values = _take_sparse(self.original_starts, self.originals, self.original_values, picked)
        return Columns(
            self.costs[picked],
            *_take_sparse(self.starts, self.rows, self.values, picked),
            None if self.payloads is None else [self.payloads[position] for position in picked.tolist()],
            blocks=self.blocks[picked],
            original_starts=starts,
            originals=originals,
            original_values=values,
            rays=self.rays[picked],
        )

    def row_totals(self, weights: ArrayLike, row_count: int) -> Floats:
        """The activity of each row when the columns take these values."""
        return self._totals(self.starts, self.rows, self.values, weights, row_count)

    def original_totals(self, weights: ArrayLike, original_count: int) -> Floats:
        """The value of each original variable when the columns take these values."""
        return self._totals(self.original_starts, self.originals, self.original_values, weights, original_count)

    def _totals(self, starts: Ints, indices: Indices, values: Floats, weights: ArrayLike, size: int) -> Floats:
        size = checks.integer(size, "the count", low=0, high=_MAX_INDEX)
        spread = np.repeat(checks.floats(weights, "weights", (len(self),)), np.diff(starts))
        return np.bincount(indices, values * spread, size).astype(np.float64, copy=False)

    def __len__(self) -> int:
        return len(self.costs)

    @overload
    def __getitem__(self, position: int) -> Column: ...
    @overload
    def __getitem__(self, position: slice) -> Columns: ...
    def __getitem__(self, position: int | slice) -> Column | Columns:
        if isinstance(position, slice):
            return self.take(np.arange(len(self))[position])
        position = range(len(self))[position]
        entries = slice(self.starts[position], self.starts[position + 1])
        originals = slice(self.original_starts[position], self.original_starts[position + 1])
        column = object.__new__(Column)
        column.cost = float(self.costs[position])
        column.rows, column.values = self.rows[entries], self.values[entries]
        column.originals, column.original_values = self.originals[originals], self.original_values[originals]
        column.payload = None if self.payloads is None else self.payloads[position]
        column.ray = bool(self.rays[position])
        column.block = int(self.blocks[position]) if self.blocks[position] >= 0 else None
        return column

    def __iter__(self) -> Iterator[Column]:
        return (self[position] for position in range(len(self)))

    def __repr__(self) -> str:
        return f"<{len(self)} columns with {len(self.rows)} entries>"


class ColumnRow(ABC):
    """A row whose entry follows from the column itself, such as a rank-1 cut.

    An instance stands wherever a function of a column does: in `Solver.add_row`, in a `Cut`, and in
    `request.row_duals`. The library asks about all rows of one class and many columns in a single call, and keeps no
    entries, so `entries` should be a kernel or an array operation. It must not depend on payloads.
    """

    @classmethod
    @abstractmethod
    def entries(cls, rows: tuple[Self, ...], columns: Columns) -> ArrayLike:
        """An array of shape (columns, rows). `rows` is the same object until the rows change; a column whose
        `blocks` entry is -1 is a fixed variable."""

    @classmethod
    def charges(cls, rows: tuple[Self, ...], duals: Floats, columns: Columns) -> ArrayLike:
        """`entries(rows, columns) @ duals`; override it where skipping the rows with a dual of zero pays."""
        return np.asarray(cls.entries(rows, columns)) @ duals

    def __call__(self, column: Column) -> float:
        """This row's entry for one column."""
        return float(np.asarray(self.entries((self,), Columns.of([column])))[0, 0])
