"""A packing instance as the master sees it: one row for each size, in whole units."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from cgcore.columns import Columns
from cgcore.errors import InputError
from cgcore.problems.packing._notation import as_fraction
from cgcore.toolkit import MAX_PLACES, Floats, Ints, checks, decimal_places, to_integers

# Up to here, a float times the scale rounds to the right integer even if it has only 15 digits.
MAX_SCALED = 2**45


def _in_whole_units(*arrays: Floats) -> tuple[int, list[Ints]]:
    """As `to_integers`, but for thirds and millimetres in inches too."""
    name = "the sizes, stock lengths and kerf"
    if decimal_places(*arrays) is not None:
        return to_integers(name, *arrays)
    scale, longest = 1, max(array.max() for array in arrays)
    for value in np.unique(np.concatenate(arrays)).tolist():
        fraction = Fraction(repr(value)) if round(value, MAX_PLACES) == value else as_fraction(value)
        if fraction is None or (scale := math.lcm(scale, fraction.denominator)) * longest > MAX_SCALED:
            raise InputError(f"{name} need more than {MAX_PLACES} decimal places; round them")
    return scale, [np.rint(array * scale).astype(np.int64) for array in arrays]


class Rows:
    """Rows run from the largest size down. Lengths are in units of `1 / scale`.

    `weights` and `capacities` each include one kerf, and the trim is taken off, so a pattern fits when its weights do.
    `limits[stock, row]` is how often a pattern may hold a size. A row's size counts as `pieces[row]` towards
    `max_pieces`; that is 1 unless branching has glued it together.
    """

    def __init__(
        self,
        sizes: Floats,
        demands: Ints,
        capacity: float | Floats,
        costs: Floats | None,
        supplies: Sequence[int | None] | None,
        kerf: float,
        unbounded: bool,
        max_pieces: int | None = None,
        trim: float = 0.0,
    ) -> None:
        self.stocks: Floats = np.atleast_1d(capacity)
        self.scale, (units, rooms, gaps) = _in_whole_units(sizes, self.stocks, np.array([kerf, trim]))
        self.kerf, self.trim, self.unbounded = int(gaps[0]), int(gaps[1]), unbounded
        if rooms.min() <= 2 * self.trim:
            raise InputError(f"a trim of {trim:.15g} at each end leaves nothing of the stock {self.stocks.min():.15g}")
        if max(units.max(), rooms.max()) + self.kerf > checks.MAX_INTEGER:
            raise InputError("the sizes, stock lengths and kerf are too large for exact arithmetic")
        if not units.all():
            raise InputError(f"sizes[{units.argmin()}] is too small for exact arithmetic")
        self._wanted = np.flatnonzero(demands)
        distinct, self._row_of = np.unique(-units[self._wanted], return_inverse=True)
        self.weights: Ints = self.kerf - distinct
        self.pieces: Ints = np.ones(len(distinct), np.int64)
        self.max_pieces = max_pieces
        self.capacities: Ints = rooms + self.kerf - 2 * self.trim
        self.demands: Ints = np.bincount(self._row_of, demands[self._wanted]).astype(np.int64)
        self.costs: Floats = costs if costs is not None else self.stocks if len(rooms) > 1 else np.ones(1)
        self.supplies: Floats = np.array(
            [np.inf if supply is None else supply for supply in supplies or [None] * len(rooms)], np.float64
        )

    @cached_property
    def limits(self) -> Ints:
        fitting = self.capacities[:, None] // self.weights
        if self.max_pieces is not None:
            fitting = np.minimum(fitting, self.max_pieces // self.pieces)
        return fitting if self.unbounded else np.minimum(fitting, self.demands)

    @cached_property
    def piece_limit(self) -> int | None:
        """`max_pieces`, unless no pattern has room for more pieces anyway."""
        if self.max_pieces is None:
            return None
        room, held = int(self.capacities.max()), 0
        for row in np.argsort(self.weights / self.pieces, kind="stable").tolist():
            weight, pieces = int(self.weights[row]), int(self.pieces[row])
            length = room if self.unbounded else min(room, weight * int(self.demands[row]))
            room, held = room - length, held + length * pieces // weight
            if not room or held > self.max_pieces:
                break
        # The greedy count is exact only for single pieces.
        return self.max_pieces if held > self.max_pieces or self.pieces.max(initial=1) > 1 else None

    def cost_of(self, columns: Columns, times: Floats) -> float:
        """Infinite for a plan that falls short."""
        complete = (columns.row_totals(times, len(self.demands)) >= self.demands).all()
        return float(columns.costs @ times) if complete else np.inf

    def of_kinds(self, weights: Ints, demands: Ints, pieces: Ints) -> Rows:
        """The same stock, for other rows."""
        rows = copy.copy(self)
        for cached in ("limits", "piece_limit", "orders"):
            vars(rows).pop(cached, None)
        rows.weights, rows.demands, rows.pieces = weights, demands, pieces
        rows.unbounded, rows.max_pieces = False, self.piece_limit
        return rows

    @cached_property
    def orders(self) -> list[list[int]]:
        """The orders, from 0, that each row stands for."""
        listed: list[list[int]] = [[] for _ in self.weights]
        for order, row in zip(self._wanted.tolist(), self._row_of.tolist(), strict=True):
            listed[row].append(order)
        return listed
