"""The master problem: rows, blocks with their pricers, and fixed variables."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Flags, Floats
from cgcore.columns import Column, Columns
from cgcore.errors import InputError
from cgcore.hints import Hints
from cgcore.pricing import Pricer

MAX_BLOCKS = 10_000_000
MAX_ORIGINALS = 2**31 - 1
MAX_MAGNITUDE = checks.MAX_MAGNITUDE
interval = checks.interval


class _Rules(Protocol):
    """A `cgcore.integer.Rules`, which belongs to a higher layer."""

    @property
    def max_listed(self) -> int: ...


@dataclass(frozen=True)
class _Group:
    """The blocks that one pricer serves. `min_cost` is NaN where it is not known."""

    pricer: Pricer
    first: int
    min_count: Floats
    max_count: Floats
    min_cost: Floats
    feasibility_pricing: bool
    # In a model with ready-made blocks: picks the decisions that concern this pricer.
    concerns: Callable[[dict[str, Any]], dict[str, Any]] | None = None


class _ReadyMade(Protocol):
    """A block of `cgcore.blocks`, which belongs to a higher layer."""

    def _place(self, model: Model) -> tuple[int, int]:
        """Take the model's next originals; returns how many, and the number of blocks."""

    def _assemble(self, model: Model) -> Model:
        """The model with all its ready-made blocks turned into pricers and rules."""


class _Placed(NamedTuple):
    block: _ReadyMade
    min_count: Floats
    max_count: Floats


@dataclass(frozen=True)
class _Variables:
    columns: Columns
    lower: Floats
    upper: Floats
    integer: Flags


def _row_count(*limits: Any) -> int:
    for limit in limits:
        if isinstance(limit, list | tuple | range) or getattr(limit, "ndim", 0) > 0:
            return len(limit)
    raise InputError("row_lower or row_upper must be a sequence with one entry a row")


def _name(names: Sequence[str] | Callable[[int], str] | None, position: int) -> str:
    if callable(names):
        return str(names(position))
    return "" if names is None or position >= len(names) else str(names[position])


class Model:
    """A master LP whose rows are `row_lower <= activity <= row_upper`; None or an infinity is no limit.

    offset:         a constant added to the objective.
    objective_step: every integer solution's objective, less the offset, is a multiple of this (1 for whole costs).
    originals:      how many original variables the columns may carry.
    lazy_rows:      True for each row that should join the master only once a solution violates it.
    row_names:      a sequence of names, or a function from row number to name, for messages.
    block_names:    the same for blocks.
    hints:          `Hints` for the method `auto`, or a function that makes them when they are wanted. If that has a
                    parameter `time_limit`, it is given the seconds that it may take when the solve has a limit.
    integer_rules:  `cgcore.integer.Rules` for `solve_integer`, or a function that makes them.
    why_infeasible: a function that names the plain cause once the model is proved infeasible, or returns None.
    """

    def __init__(
        self,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        maximize: bool = False,
        *,
        offset: float = 0.0,
        objective_step: float | None = None,
        originals: int = 0,
        lazy_rows: ArrayLike | None = None,
        row_names: Sequence[str] | Callable[[int], str] | None = None,
        block_names: Sequence[str] | Callable[[int], str] | None = None,
        hints: Hints | Callable[..., Hints] | None = None,
        integer_rules: _Rules | Callable[[], _Rules] | None = None,
        why_infeasible: Callable[[], str | None] | None = None,
    ) -> None:
        row_lower, row_upper = (
            np.asarray(limit) if hasattr(limit, "__array__") else limit for limit in (row_lower, row_upper)
        )
        self.row_count = _row_count(row_lower, row_upper)
        self.row_lower, self.row_upper = interval(row_lower, row_upper, self.row_count, "row_lower", "row_upper")
        self.row_lower.flags.writeable = self.row_upper.flags.writeable = False
        self.maximize = checks.flag(maximize, "maximize")
        self.offset = checks.number(offset, "offset")
        self.objective_step = None if objective_step is None else checks.positive(objective_step, "objective_step")
        self.originals = checks.integer(originals, "originals", low=0, high=MAX_ORIGINALS)
        self.lazy_rows = (
            np.zeros(self.row_count, np.bool_)
            if lazy_rows is None
            else checks.flags(lazy_rows, "lazy_rows", (self.row_count,)).copy()
        )
        if not (row_names is None or callable(row_names) or np.asarray(row_names, object).shape == (self.row_count,)):
            raise InputError(f"row_names must be a function or hold {self.row_count} names")
        if not (block_names is None or callable(block_names) or np.asarray(block_names, object).ndim == 1):
            raise InputError("block_names must be a function or a sequence of names")
        self._row_names, self._block_names = row_names, block_names
        self.hints = hints
        self.integer_rules = integer_rules
        self.why_infeasible = checks.function(why_infeasible, "why_infeasible")
        self.block_count = 0
        self._groups: list[_Group] = []
        self._ready_made: list[_Placed] = []
        self._own_originals = self.originals
        # Ready-made blocks set these: a check of a solution's columns, and the rows that they cover at most once.
        self._check_columns: Callable[[Columns], None] | None = None
        self._single_rows: frozenset[int] = frozenset()
        self._start_columns: list[Columns] = []
        self._variables: list[_Variables] = []
        self._variable_count = 0

    def add(self, block: _ReadyMade, min_count: ArrayLike = 0, max_count: ArrayLike | None = None) -> None:
        """Add a block of `cgcore.blocks`, of which a solution uses between `min_count` and `max_count` columns.

        It brings its own original variables, after those that the model has so far. A solver numbers these blocks
        after all blocks with a pricer of your own.
        """
        if not hasattr(block, "_assemble"):
            raise InputError("add takes a Paths, Knapsack or Mip of cgcore.blocks; a pricer goes to add_block")
        if any(placed.block is block for placed in self._ready_made):
            raise InputError("this block is in the model already; max_count allows several columns of it")
        originals, count = block._place(self)
        lower, upper = interval(min_count, max_count, count, "min_count", "max_count")
        checks.floats(lower, "min_count", low=0)
        self.originals = checks.integer(self.originals + originals, "the number of originals", high=MAX_ORIGINALS)
        self._ready_made.append(_Placed(block, lower, upper))

    def _assembled(self) -> Model:
        """What a solver works on."""
        return self._ready_made[0].block._assemble(self) if self._ready_made else self

    def add_block(
        self,
        pricer: Pricer,
        min_count: float = 0,
        max_count: float | None = None,
        min_cost: float | None = None,
        feasibility_pricing: bool = False,
    ) -> int:
        """Add a block, whose columns' values sum to between `min_count` and `max_count`, and return its number.

        Identical blocks are one block with a larger count. `min_cost` promises that no column is cheaper.
        `feasibility_pricing` promises that the pricer honours `request.cost_weight`.
        """
        return self.add_blocks(pricer, 1, min_count, max_count, min_cost, feasibility_pricing)[0]

    def add_blocks(
        self,
        pricer: Pricer,
        count: int,
        min_count: ArrayLike = 0,
        max_count: ArrayLike | None = None,
        min_cost: ArrayLike | None = None,
        feasibility_pricing: bool = False,
    ) -> range:
        """Add `count` distinct blocks that one pricer serves in a single call, and return their numbers.

        Each limit is one number for all, or one a block. With `threads`, the pricer is called from several threads
        at once, each time for other blocks.
        """
        if not callable(pricer):
            raise InputError("a pricer must be a function of the request")
        count = checks.integer(count, "count", low=1, high=MAX_BLOCKS - self.block_count)
        lower, upper = interval(min_count, max_count, count, "min_count", "max_count")
        checks.floats(lower, "min_count", low=0)
        cheapest = checks.limits(min_cost, "min_cost", count, -math.inf)
        checks.floats(cheapest, "min_cost", high=MAX_MAGNITUDE, infinite=True)
        cheapest[np.isinf(cheapest)] = math.nan
        phase_one = checks.flag(feasibility_pricing, "feasibility_pricing")
        self._groups.append(_Group(pricer, self.block_count, lower, upper, cheapest, phase_one))
        self.block_count += count
        return range(self.block_count - count, self.block_count)

    def add_column(self, column: Column, block: int = 0) -> None:
        """Give a block a start column. None is needed."""
        batch = self._checked([column])
        batch.blocks[:] = checks.integer(block, "block", low=0, high=MAX_BLOCKS)
        self._start_columns.append(batch)

    def add_columns(self, columns: Iterable[Column]) -> None:
        """Give start columns, each to the block that it names."""
        batch = self._checked(columns)
        checks.integers(batch.blocks, "blocks", low=0)
        self._start_columns.append(batch)

    def add_variable(
        self, column: Column, lower: float | None = 0, upper: float | None = None, *, integer: bool = False
    ) -> int:
        """Add a fixed master variable outside all blocks, and return its number; None is no limit.

        `integer` matters to `solve_integer` only.
        """
        return self.add_variables([column], lower, upper, integer=checks.flag(integer, "integer"))[0]

    def add_variables(
        self,
        columns: Iterable[Column],
        lower: ArrayLike | None = 0,
        upper: ArrayLike | None = None,
        *,
        integer: ArrayLike = False,
    ) -> range:
        """Add many fixed master variables, and return their numbers."""
        batch = self._checked(columns)
        batch.blocks[:] = -1
        count = len(batch)
        whole = checks.flags(np.full(count, integer) if np.isscalar(integer) else integer, "integer", (count,)).copy()
        self._variables.append(_Variables(batch, *interval(lower, upper, count, "lower", "upper"), whole))
        self._variable_count += count
        return range(self._variable_count - count, self._variable_count)

    @property
    def variable_count(self) -> int:
        """The number of fixed master variables."""
        return self._variable_count

    @property
    def start_column_count(self) -> int:
        """How many columns `add_column` and `add_columns` were given."""
        return sum(map(len, self._start_columns))

    @property
    def variables(self) -> Columns:
        """The columns of the fixed master variables, in order."""
        return self._all_variables().columns

    @property
    def integer_variables(self) -> Flags:
        """Which fixed master variables `solve_integer` makes whole."""
        return self._all_variables().integer

    def _all_variables(self) -> _Variables:
        parts = self._variables
        if len(parts) != 1:
            lower, upper, integer = (
                np.concatenate([[], *(getattr(p, name) for p in parts)]) for name in ("lower", "upper", "integer")
            )
            self._variables = [
                _Variables(Columns.join(part.columns for part in parts), lower, upper, integer.astype(np.bool_))
            ]
        return self._variables[0]

    def row_name(self, row: int) -> str:
        """The name by which messages call a row."""
        return _name(self._row_names, row) or f"row {row}"

    def block_name(self, block: int) -> str:
        """The name by which messages call a block."""
        return _name(self._block_names, block) or f"block {block}"

    def _checked(self, columns: Iterable[Column]) -> Columns:
        """A private copy of columns that fit this model."""
        batch = Columns.of(columns)
        checks.integers(batch.rows, "rows", low=0, high=self.row_count - 1)
        checks.integers(batch.originals, "originals", low=0, high=self.originals - 1)
        for starts in (batch.starts, batch.original_starts):
            checks.integers(np.diff(starts), "column lengths", low=0)
        return batch.take(np.arange(len(batch)))

    def __repr__(self) -> str:
        sense = "maximise" if self.maximize else "minimise"
        return f"<Model to {sense}: {self.row_count} rows, {self.block_count} blocks>"
