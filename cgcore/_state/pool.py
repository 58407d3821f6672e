"""Every column that a solver knows, whether or not it is in the master."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from cgcore._support.arrays import Flags, Floats, Indices, Ints
from cgcore.columns import Column, Columns
from cgcore.errors import InputError
from cgcore.kernels._store import ColumnStore

VARIABLE = -1  # the block of a fixed variable
INEQUALITY = -2  # and of a dual inequality

# A serial ends in its column's number. The arrays of a pool with more columns would take over 30 GB.
_NUMBER_BITS = 28

_FIELDS = {
    "costs": np.float64,
    "blocks": np.int32,
    "rays": np.bool_,
    "serials": np.int64,
    "live": np.bool_,
    "allowed": np.bool_,
    "active": np.bool_,
    "given": np.bool_,
    "pinned": np.bool_,
    "lower": np.float64,
    "upper": np.float64,
    "last_used": np.int64,
    "removals": np.int32,
}


class Pool:
    """Columns by number, with costs signed so that the problem is a minimisation.

    A number passes to another column after `discard`; a serial never does. Only this class writes to its arrays.
    """

    costs: Floats
    blocks: Indices
    rays: Flags
    serials: Ints
    live: Flags
    allowed: Flags  # live, and no decision in force excludes it
    active: Flags  # in the master
    given: Flags  # from the user, so a pricer's bound need not cover it
    pinned: Flags  # a snapshot refers to it
    lower: Floats
    upper: Floats
    last_used: Ints
    removals: Indices

    def __init__(self, row_count: int, original_count: int, sign: float) -> None:
        self.store = ColumnStore(row_count, original_count)
        self.sign = sign
        self.clock = 0  # master rounds so far
        self.entries_kept = 0  # by the last shrinking
        self.payloads: dict[int, Any] = {}
        for name, kind in _FIELDS.items():
            setattr(self, name, np.zeros(256, kind))

    def add(self, batch: Columns, blocks: Indices, legal: range, *, merge: bool | Flags = True) -> tuple[Ints, Ints]:
        """The numbers of the batch's columns, whose `blocks` must be `legal`, and of the new ones among them.

        With `merge`, a column that equals an allowed one is that one. A switched-off twin does not count, since a
        rule may tell the two apart by their payloads. A mask in place of True names the columns that may match.
        """
        costs = batch.costs if self.sign > 0 else -batch.costs
        entries = (batch.starts, batch.rows, batch.values)
        originals = (batch.original_starts, batch.originals, batch.original_values)
        may_match = merge if isinstance(merge, np.ndarray) else self.allowed if merge else None
        try:
            numbers, positions = self.store.add(
                costs, *entries, blocks, legal.start, legal.stop, batch.rays, *originals, may_match
            )
        except ValueError as error:
            raise InputError(str(error)) from None
        new = numbers[positions]
        if len(new):
            self._make_room(self.store.slots)
            self.store.copy_out(new, self.costs, self.blocks, self.rays, self.serials)
            self.serials[new] = self.serials[new] << _NUMBER_BITS | new
            self.live[new] = self.allowed[new] = True
            self.upper[new], self.last_used[new] = np.inf, self.clock
            if batch.payloads is not None:
                self.payloads.update(
                    zip(new.tolist(), map(batch.payloads.__getitem__, positions.tolist()), strict=True)
                )
        return numbers, new

    @property
    def added(self) -> int:
        return self.store.added

    def numbers_of(self, serials: Ints) -> Ints:
        """The numbers of those of these columns that are still in the pool. Negative serials are ignored."""
        serials = serials[serials > 0]
        numbers = serials & (1 << _NUMBER_BITS) - 1
        return numbers[self.serials[numbers] == serials]

    def active_with(self, serials: Ints) -> Flags:
        """Marks the master's columns, and the generated ones among these."""
        marked, numbers = self.active.copy(), self.numbers_of(serials)
        marked[numbers[self.blocks[numbers] >= 0]] = True
        return marked

    def _make_room(self, slots: int) -> None:
        if slots > len(self.costs):
            for name in _FIELDS:
                old = getattr(self, name)
                setattr(self, name, np.concatenate((old, np.zeros(2 * slots - len(old), old.dtype))))

    def activate(self, numbers: Ints) -> None:
        """Put columns into the master."""
        self.active[numbers] = True

    def reactivate(self, numbers: Indices) -> None:
        """The master gets these generated columns in place of its own; it keeps those that the user gave."""
        self.active &= self.given | (self.blocks < 0)
        self.active[numbers[self.blocks[numbers] >= 0]] = True

    def deactivate(self, numbers: Ints) -> None:
        self.active[numbers] = False

    def retire(self, numbers: Ints) -> None:
        """Take columns out of the master as idle, and count that against them."""
        self.active[numbers] = False
        self.removals[numbers] += 1
        self.last_used[numbers] = self.clock

    @contextmanager
    def only_active(self, numbers: Ints) -> Iterator[None]:
        """For a while, the master holds just these columns."""
        were_active = np.flatnonzero(self.active)
        self.active[:] = False
        self.active[numbers] = True
        try:
            yield
        finally:
            self.active[:] = False
            self.active[were_active] = True

    def allow(self, numbers: Ints, allowed: Flags) -> None:
        """Record which of these columns the decisions in force allow; the others leave the master."""
        self.allowed[numbers] = allowed
        self.active &= self.allowed

    def mark_given(self, numbers: Ints) -> None:
        self.given[numbers] = True

    def pin(self, numbers: Ints) -> None:
        self.pinned[numbers] = True

    def set_bounds(self, numbers: Ints | int, lower: Floats | float, upper: Floats | float = np.inf) -> None:
        self.lower[numbers], self.upper[numbers] = lower, upper

    def fixed(self) -> Ints:
        """The generated columns that have a lower bound."""
        numbers = (self.lower > 0).nonzero()[0]
        return numbers[self.blocks[numbers] >= 0]

    def release_all(self) -> None:
        self.lower[self.fixed()] = 0

    def next_round(self) -> None:
        self.clock += 1

    def forget_removals(self) -> None:
        self.removals[:] = 0

    def discard(self, numbers: Ints) -> None:
        self.store.discard(numbers)
        for name in _FIELDS:
            getattr(self, name)[numbers] = 0
        if self.payloads:
            for number in numbers.tolist():
                self.payloads.pop(number, None)
        self.entries_kept = self.store.entries

    def columns(self, numbers: Ints) -> Columns:
        """These columns as the user knows them."""
        original_starts, originals, original_values = self.store.gather(numbers, True)
        return Columns(
            self.sign * self.costs[numbers],
            *self.store.gather(numbers, False),
            list(map(self.payloads.get, numbers.tolist())) if self.payloads else None,
            blocks=np.maximum(self.blocks[numbers], VARIABLE),
            original_starts=original_starts,
            originals=originals,
            original_values=original_values,
            rays=self.rays[numbers],
        )


class ColumnFunction:
    """A user's function of a column, called once for each column of the pool."""

    def __init__(self, function: Callable[[Column], Any]) -> None:
        self.function = function
        self._values = np.zeros(0)
        self._serials = np.zeros(0, np.int64)

    def __call__(self, pool: Pool, numbers: Ints) -> Floats:
        if (missing := len(pool.serials) - len(self._serials)) > 0:
            self._values = np.concatenate((self._values, np.zeros(missing)))
            self._serials = np.concatenate((self._serials, np.zeros(missing, np.int64)))
        unknown = numbers[self._serials[numbers] != pool.serials[numbers]]
        if len(unknown):
            batch, on_batch = pool.columns(unknown), getattr(self.function, "on_batch", None)
            answers = [self.function(column) for column in batch] if on_batch is None else on_batch(batch)
            try:
                values = np.array(answers, np.float64).reshape(len(unknown))
            except (TypeError, ValueError):
                values = np.array([np.nan])
            if not np.isfinite(values).all():
                raise InputError("a function of a column must return a finite number, or true or false")
            self._values[unknown], self._serials[unknown] = values, pool.serials[unknown]
        return self._values[numbers]
