"""Cutting patterns: many good ones at once, first fit decreasing, exchanges of pieces, and exact bin packing.

Sizes come in falling order, and a size's position is its row.
"""

from __future__ import annotations

import math
from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats, Indices, Ints
from cgcore._support.tolerances import ROUNDING
from cgcore.errors import InputError
from cgcore.kernels import _patterns

__all__ = ["BinSearch", "Exchanges", "FoundPatterns", "Patterns", "Plan", "first_fit_decreasing"]

_NO_LIMIT = 2**62
_MAX_PROFIT = 1e100
# `BinSearch` keeps a dense inverse over the sizes, a bit for each unit of capacity, and a number for each piece.
_MAX_SEARCH_SIZES, _MAX_SEARCH_CAPACITY, _MAX_SEARCH_PIECES = 4000, 2**28, 20_000
# Each halves the range of the toll on a piece; any toll gives a valid bound.
_TOLL_STEPS = 30
# Up to this many sizes times units of stock the table is exact, and costs little more than the fractional bound.
_CHEAP_AREA = 2**19


class FoundPatterns(NamedTuple):
    """Pattern p holds `counts[e]` pieces of `rows[e]` for each e in `starts[p]:starts[p + 1]`.

    No pattern at all earns more than `bound`, and the best of these earns `highest`. `coarse` says that lengths were
    rounded in the search's table, which may hide many good patterns.
    """

    bound: float
    highest: float
    coarse: bool
    starts: Ints
    rows: Indices
    counts: Floats


_NOTHING = FoundPatterns(math.inf, -math.inf, False, np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0))


class Plan(NamedTuple):
    """Pattern p, laid out as in `FoundPatterns`, is cut `times[p]` times from stock `stocks[p]`."""

    times: Floats
    stocks: Indices
    starts: Ints
    rows: Indices
    counts: Floats


_EMPTY_PLAN = Plan(np.empty(0), np.empty(0, np.int32), *_NOTHING[3:])


class Patterns:
    """The patterns of one stock length. Picklable, and safe to share between threads.

    limits:     how often a pattern may hold each size.
    demands:    how many pieces of each size are wanted, which only steers the search; by default `limits`.
    max_pieces: the most pieces in a pattern, where one of a size counts as `pieces` of them (by default 1).
    conflicts:  pairs of rows that no pattern may hold together; a row paired with itself is held at most once.
    """

    def __init__(
        self,
        weights: ArrayLike,
        capacity: int,
        limits: ArrayLike,
        *,
        demands: ArrayLike | None = None,
        max_pieces: int | None = None,
        pieces: ArrayLike | None = None,
        conflicts: ArrayLike = (),
    ) -> None:
        self._weights = _falling(weights)
        shape = self._weights.shape
        self._capacity = checks.integer(capacity, "capacity", low=0)
        self._max_pieces = _piece_limit(max_pieces)
        self._pieces = checks.integers(np.ones(shape) if pieces is None else pieces, "pieces", shape, low=1)
        if (self._pieces > self._weights).any():
            raise InputError("a size cannot count as more pieces than its weight")
        fitting = np.minimum(self._capacity // self._weights, self._max_pieces // self._pieces)
        self._limits = np.minimum(checks.integers(limits, "limits", shape, low=0), fitting)
        wanted = np.maximum(checks.integers(limits if demands is None else demands, "demands", shape, low=0), 1)
        pairs = checks.integers(conflicts, "conflicts", (None, 2), low=0, high=shape[0] - 1)
        alone = pairs[:, 0] == pairs[:, 1]
        self._limits[pairs[alone, 0]] = np.minimum(self._limits[pairs[alone, 0]], 1)
        sizes = self._weights, self._limits, self._pieces, wanted, pairs[~alone].astype(np.int32)
        self._search = partial(_patterns.varied_patterns, *sizes, self._capacity, self._max_pieces)

    def find(
        self,
        profits: ArrayLike,
        floor: float,
        *,
        tolerance: float | None = None,
        sweeps: int = 1,
        spread: float = 0.4,
        work: float = math.inf,
        resolution: float = 0,
        time_limit: float = math.inf,
    ) -> FoundPatterns:
        """Patterns that earn more than `floor`: each of the `sweeps` looks for one more through every size.

        tolerance:  if given, an exact search follows, and `bound` ends within this share of `highest`, or at the floor.
        spread:     once the patterns hold a size's demand, it loses this share of the way from the floor to the bound.
        work:       the search ends early after about this many steps.
        resolution: the table is refined until it serves, from at least this many cells.
        """
        gains = checks.floats(profits, "profits", self._weights.shape, low=-_MAX_PROFIT, high=_MAX_PROFIT)
        floor = checks.number(floor, "floor", infinite=True)
        sweeps = checks.integer(sweeps, "sweeps", low=0, high=2**31 - 1)
        options = (
            checks.number(spread, "spread", low=0),
            checks.number(work, "work", low=0, infinite=True),
            checks.number(time_limit, "time_limit", low=0, infinite=True),
            checks.number(resolution, "resolution", low=0),
            -1.0 if tolerance is None else checks.number(tolerance, "tolerance", low=0, high=1),
        )
        toll, floor = self._toll(gains), max(floor, 0.0)
        relaxed = self._relaxed(gains, toll)[0] if len(gains) * self._capacity > _CHEAP_AREA else math.inf
        found = _NOTHING
        if relaxed > floor:
            found = FoundPatterns(*self._search(gains, toll, floor, sweeps, *options))
        return found._replace(bound=min(found.bound, relaxed) * (1 + ROUNDING))

    def _relaxed(self, profits: Floats, toll: float) -> tuple[float, float]:
        """The bound when pieces may be split and pay a toll in place of their limit, and how many are then taken."""
        gains = profits - toll * self._pieces
        order = np.flatnonzero(gains > 0)
        order = order[np.argsort(-gains[order] / self._weights[order], kind="stable")]
        lengths = (self._weights * self._limits)[order].astype(np.float64)
        before = np.concatenate(([0], np.cumsum(lengths)))[:-1]
        copies = np.clip(self._capacity - before, 0, lengths) / self._weights[order]
        return float(copies @ gains[order]) + toll * self._max_pieces, float(copies @ self._pieces[order])

    def _toll(self, profits: Floats) -> float:
        if self._max_pieces == _NO_LIMIT or self._relaxed(profits, 0.0)[1] <= self._max_pieces:
            return 0.0
        low, high = 0.0, float((profits / self._pieces).max())
        for _ in range(_TOLL_STEPS):
            toll = (low + high) / 2
            low, high = (toll, high) if self._relaxed(profits, toll)[1] > self._max_pieces else (low, toll)
        return high


def first_fit_decreasing(
    weights: ArrayLike,
    demands: ArrayLike,
    capacities: ArrayLike,
    costs: ArrayLike,
    supplies: ArrayLike,
    max_pieces: int | None = None,
) -> Plan:
    """An integer plan, which leaves pieces out if no stock is left for them. A supply may be infinite."""
    sizes, rooms = _falling(weights), checks.integers(capacities, "capacities", low=0)
    wanted = checks.integers(demands, "demands", sizes.shape, low=0)
    prices = checks.floats(costs, "costs", rooms.shape, low=0)
    stock = np.floor(checks.floats(supplies, "supplies", rooms.shape, low=0, infinite=True))
    plans = [
        Plan(
            *_patterns.first_fit_decreasing(sizes, wanted, rooms, prices, stock, _piece_limit(max_pieces), keep_places)
        )
        for keep_places in ((False,) if max_pieces is None else (False, True))
    ]

    def rank(plan: Plan) -> tuple[float, float]:
        pieces = np.repeat(plan.times, np.diff(plan.starts)) @ plan.counts
        return -float(pieces), float(plan.times @ prices[plan.stocks])

    return min(plans, key=rank)


class Exchanges:
    """Ways to cut a piece down: to the next smaller size, and with `splits` to the two that come closest to it.

    `limits[stock, row]` is how often a pattern may hold a size. Exchange e turns a piece of `rows[e, 0]` into one of
    `rows[e, 1]` and, unless it is -1, one of `rows[e, 2]`.
    """

    def __init__(self, weights: ArrayLike, limits: ArrayLike, *, splits: bool = True) -> None:
        sizes = _falling(weights)
        self._limits = checks.integers(limits, "limits", (None, len(sizes)), low=0)
        rows = _patterns.list_exchanges(sizes, self._limits.max(axis=0, initial=0))
        self.rows: Indices = rows if checks.flag(splits, "splits") else rows[rows[:, 2] < 0]

    def apply(self, plan: Plan, amounts: ArrayLike) -> Plan:
        """Make each exchange `amounts[e]` times. A piece that would exceed a limit is left out of the plan."""
        plan = _checked_plan(plan, *self._limits.shape)
        moved = checks.floats(amounts, "amounts", (len(self.rows),))
        return Plan(*_patterns.exchange_pieces(*plan[1:], plan.times, self._limits, self.rows, moved))


class BinSearch:
    """An exact search for a plan that cuts `demands` from at most `bins` pieces of stock. The weights are distinct.

    start: patterns for the first LP, whose basis is made of those with positive `times`.
    duals: for each size, a guess at the share of a bin that a piece is worth.
    """

    def __init__(
        self,
        weights: ArrayLike,
        demands: ArrayLike,
        capacity: int,
        bins: int,
        *,
        start: Plan | None = None,
        duals: ArrayLike | None = None,
        seed: int = 0,
    ) -> None:
        sizes = _falling(weights)
        checks.integer(len(sizes), "the number of sizes", low=1, high=_MAX_SEARCH_SIZES)
        if not np.diff(sizes).all():
            raise InputError("weights must be distinct")
        wanted = checks.integers(demands, "demands", sizes.shape, low=0, high=_MAX_SEARCH_PIECES)
        pieces = checks.integer(int(wanted.sum()), "the number of pieces", high=_MAX_SEARCH_PIECES)
        unit = int(np.gcd.reduce(sizes))
        room = checks.integer(capacity, "capacity", low=0) // unit
        checks.integer(room, "capacity over the weights' common divisor", high=_MAX_SEARCH_CAPACITY)
        self._sizes = sizes // unit
        bins = min(checks.integer(bins, "bins", low=0), pieces)
        guess = (
            self._sizes / max(room, 1) if duals is None else checks.floats(duals, "duals", sizes.shape, low=0, high=1)
        )
        start = _checked_plan(_EMPTY_PLAN if start is None else start, 1, len(sizes))
        copies = np.minimum(start.counts, wanted[start.rows]).astype(np.int64)
        starts, rows = np.concatenate(([0], np.cumsum(copies)))[start.starts], np.repeat(start.rows, copies)
        columns = starts, rows.astype(np.int64), (start.times > 0).astype(np.uint8)
        # A piece that is too long stays so, and its weight cannot overflow a sum.
        capped = np.minimum(self._sizes, room + np.arange(len(sizes), 0, -1))
        self._search = _patterns.BinSearch(
            capped, wanted, room, bins, *columns, guess, checks.integer(seed, "seed", low=0)
        )
        self.plan: Plan | None = None

    def run(self, work: float = math.inf, *, time_limit: float = math.inf) -> bool:
        """Go on for about `work` steps. True once the search has ended; if `plan` is then None, there is none."""
        ended, packing = self._search.run(
            checks.number(work, "work", low=0, infinite=True),
            checks.number(time_limit, "time_limit", low=0, infinite=True),
        )
        if packing is not None:
            self.plan = self._as_plan(packing)
        return ended

    def _as_plan(self, packing: Ints) -> Plan:
        """The kernel lists the weights in each bin, then a 0."""
        rows = np.searchsorted(-self._sizes, -packing)
        bins = np.split(rows, np.flatnonzero(packing == 0) + 1)[:-1]
        times = Counter(tuple(sorted(Counter(held[:-1].tolist()).items())) for held in bins)
        entries = np.array([entry for pattern in times for entry in pattern], np.int64).reshape(-1, 2)
        return Plan(
            np.array(list(times.values()), np.float64),
            np.zeros(len(times), np.int32),
            np.cumsum([0, *map(len, times)]),
            entries[:, 0].astype(np.int32),
            entries[:, 1].astype(np.float64),
        )


def _checked_plan(plan: Plan, stocks: int, sizes: int) -> Plan:
    times = checks.floats(plan.times, "a plan's times")
    rows = checks.integers(plan.rows, "a plan's rows", low=0, high=sizes - 1)
    starts = checks.integers(plan.starts, "a plan's starts", (len(times) + 1,), low=0, high=len(rows))
    if (np.diff(starts) < 0).any():
        raise InputError("a plan's starts must not fall")
    sources = checks.integers(plan.stocks, "a plan's stocks", times.shape, low=0, high=stocks - 1)
    counts = checks.integers(plan.counts, "a plan's counts", rows.shape, low=0)
    return Plan(times, sources.astype(np.int32), starts, rows.astype(np.int32), counts.astype(np.float64))


def _falling(weights: ArrayLike) -> Ints:
    sizes = checks.integers(weights, "weights", low=1)
    if (np.diff(sizes) > 0).any():
        raise InputError("weights must be in falling order")
    return sizes


def _piece_limit(max_pieces: int | None) -> int:
    return _NO_LIMIT if max_pieces is None else checks.integer(max_pieces, "max_pieces", low=1)
