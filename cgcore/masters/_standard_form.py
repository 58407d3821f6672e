"""The restricted master as  min c x,  A x = b,  0 <= x <= u,  the form that the interior point kernel takes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cgcore._state.restricted import RestrictedMaster
from cgcore._support.arrays import Floats, Indices, Ints
from cgcore.masters.base import MasterPoint, Piece

# A column's key tells it from the others across solves: its kind, then its serial, row or block.
_KIND = 2**40
_FORWARD, _BACKWARD, _ROW_SLACK, _BLOCK_SLACK, _ARTIFICIAL = range(5)


class _Part(NamedTuple):
    keys: Ints
    costs: Floats
    upper: Floats
    groups: Indices
    lengths: Ints
    rows: Indices
    values: Floats


def _singletons(kind: int, keys: Ints, rows: Ints, values: Floats, costs: Floats, upper: Floats) -> _Part:
    count = len(rows)
    return _Part(
        kind * _KIND + keys,
        costs,
        upper,
        np.full(count, -1, np.int32),
        np.ones(count, np.int64),
        rows.astype(np.int32),
        values,
    )


def _slack_terms(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The right-hand side of `lower <= activity <= upper` as an equation, and the sign of its slack."""
    from_above = np.isfinite(upper)
    return np.where(from_above, upper, lower), np.where(from_above, 1.0, -1.0)


class StandardForm:
    """Costs are in units of `unit`. Free rows, and blocks without count bounds, have no equation."""

    def __init__(self, master: RestrictedMaster, pieces: list[Piece], unit: float) -> None:
        self.master, self.unit = master, unit
        self.rows = np.flatnonzero(master.in_master & (np.isfinite(master.row_lower) | np.isfinite(master.row_upper)))
        self._places = np.full(master.row_count, -1, np.int32)
        self._places[self.rows] = np.arange(len(self.rows))
        self._read_columns()
        self.b, row_slacks = self._row_equations()
        block_slacks = self._block_equations()
        parts = [*self._column_parts(), row_slacks, block_slacks]
        self._first_artificial = sum(len(part.keys) for part in parts)
        parts += self._artificial_parts(pieces)
        self.keys, self.c, upper, self.groups, lengths, self.entry_rows, self.entry_values = map(
            np.concatenate, zip(*parts, strict=True)
        )
        self.starts = np.concatenate(([0], np.cumsum(lengths)))
        self.bounded = np.flatnonzero(np.isfinite(upper))
        self.u = upper[self.bounded]

    def _read_columns(self) -> None:
        """A column is its base value, plus a forward part, less a backward part if it has no lower bound."""
        master = self.master
        self.numbers = np.flatnonzero(master.pool.active)
        lower, upper = master.bounds(self.numbers)
        self.base = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0))
        self._room = upper - self.base
        blocks = master.pool.blocks[self.numbers]
        self._column_blocks = np.where(master.pool.rays[self.numbers] | (blocks < 0), master.block_count, blocks)
        taken = master.counts(self.numbers, self.base)
        self._count_lower, self._count_upper = master.count_lower - taken, master.count_upper - taken
        full = np.append(self._count_upper <= 1e-12, False)
        self._forward = np.flatnonzero((self._room > 0) & ~full[self._column_blocks])
        self._backward = np.flatnonzero(np.isinf(lower))
        self.constant = float(master.pool.costs[self.numbers] @ self.base)

    def _row_equations(self) -> tuple[Floats, _Part]:
        master = self.master
        lower, upper = master.row_lower[self.rows], master.row_upper[self.rows]
        sides, signs = _slack_terms(lower, upper)
        if self.base.any():
            sides = sides - master.activity(self.numbers, self.base)[self.rows]
        loose = np.flatnonzero(lower < upper)
        keys = master.row_keys[self.rows[loose]]
        return sides, _singletons(_ROW_SLACK, keys, loose, signs[loose], np.zeros(len(loose)), (upper - lower)[loose])

    def _block_equations(self) -> _Part:
        """The kernel's groups have entries of +1 only, so a block with just a lower count gets a far upper one."""
        lower, upper = np.maximum(self._count_lower, 0), self._count_upper
        served = np.bincount(self._column_blocks[self._forward], minlength=len(lower) + 1)[:-1] > 0
        self.lacks_columns = bool((~served & (lower > 1e-9)).any())
        self.blocks = np.flatnonzero(served & ((lower > 0) | np.isfinite(upper)))
        self._group_of = np.full(len(lower) + 1, -1, np.int32)
        self._group_of[self.blocks] = np.arange(len(self.blocks))
        lower, upper = lower[self.blocks], upper[self.blocks]
        upper = np.where(np.isinf(upper), 10 * (lower + np.abs(self.b).sum()) + 100, upper)
        self.b = np.concatenate((self.b, upper))
        loose = np.flatnonzero(lower < upper)
        count, room = len(loose), np.where(lower > 0, upper - lower, np.inf)[loose]
        keys = _BLOCK_SLACK * _KIND + self.blocks[loose]
        return _Part(
            keys,
            np.zeros(count),
            room,
            loose.astype(np.int32),
            np.zeros(count, np.int64),
            np.empty(0, np.int32),
            np.empty(0),
        )

    def _column_parts(self) -> list[_Part]:
        master, parts = self.master, []
        nowhere = np.full(master.block_count, -1, np.int32)
        for kind, sign, chosen in ((_FORWARD, 1.0, self._forward), (_BACKWARD, -1.0, self._backward)):
            numbers = self.numbers[chosen]
            starts, rows, values = master.matrix(numbers, self._places, nowhere)
            upper = self._room[chosen] if sign > 0 else np.full(len(chosen), np.inf)
            keys, costs = kind * _KIND + master.pool.serials[numbers], sign / self.unit * master.pool.costs[numbers]
            groups = self._group_of[self._column_blocks[chosen]]
            parts.append(_Part(keys, costs, upper, groups, np.diff(starts), rows, values if sign > 0 else -values))
        return parts

    def _artificial_parts(self, pieces: list[Piece]) -> list[_Part]:
        master, parts = self.master, []
        for number, (lower, upper, slope) in enumerate(pieces):
            for side, edge, binding in ((0, upper, upper < master.sign_upper), (1, -lower, lower > master.sign_lower)):
                places = np.flatnonzero((binding & (slope > 0))[self.rows])
                rows, entries = self.rows[places], np.full(len(places), 1.0 - 2 * side)
                kind = _ARTIFICIAL + 2 * number + side
                parts.append(
                    _singletons(kind, master.row_keys[rows], places, entries, edge[rows] / self.unit, slope[rows])
                )
        return parts

    def point(self, x: Floats, y: Floats, objective: float, pull: Floats | float) -> MasterPoint:
        """`pull` is what the proximity term supplies to each equation."""
        master, split = self.master, len(self._forward)
        values = self.base.copy()
        values[self._forward] += np.minimum(x[:split], self._room[self._forward])
        values[self._backward] -= x[split : split + len(self._backward)]
        duals, artificial, block_duals = (
            np.zeros(master.row_count),
            np.zeros(master.row_count),
            np.zeros(master.block_count),
        )
        duals[self.rows], block_duals[self.blocks] = np.split(self.unit * y, [len(self.rows)])
        # A block that cannot take more of anything has no use for new columns.
        block_duals[self._count_upper <= 1e-12] = -np.inf
        rows = self.entry_rows[self.starts[self._first_artificial] :]
        artificial[self.rows] = np.abs(pull) + np.bincount(
            rows, x[self._first_artificial : len(self.c)], len(self.rows)
        )
        artificial[artificial < 1e-8 * master.row_sizes] = 0
        used = np.abs(values) > 1e-12
        return MasterPoint(
            duals=np.clip(duals, master.sign_lower, master.sign_upper),
            block_duals=block_duals,
            numbers=self.numbers[used],
            values=values[used],
            value=self.unit * objective + self.constant,
            artificial=artificial,
            basic=self.numbers[np.abs(values) > 1e-2],
        )
