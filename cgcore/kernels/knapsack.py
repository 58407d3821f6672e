"""Knapsacks with float profits and integer weights: 0-1, bounded or unbounded, with or without conflicts."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats, Indices, Ints
from cgcore.errors import InputError
from cgcore.kernels._knapsack import MAX_PROFIT, Batch

__all__ = ["KnapsackSolutions", "Knapsacks", "solve_knapsack"]

_MAX_ITEMS = 10_000_000
_MAX_COUNT = 2**31 - 1
# Less would be lost in the rounding errors of the sums.
_MIN_TOLERANCE = 1e-13


class KnapsackSolutions(NamedTuple):
    """Solutions, best first within each knapsack.

    Solution s is for knapsack `knapsacks[s]`, earns `profits[s]`, and holds `counts[e]` copies of `items[e]` for each
    e in `starts[s]:starts[s + 1]`. `upper_bounds` has one entry for each knapsack that was asked, and is always
    valid. `complete` is False if a search was cut short, or if an enumeration left solutions out.
    """

    upper_bounds: Floats
    knapsacks: Indices
    profits: Floats
    starts: Ints
    items: Indices
    counts: Floats
    complete: bool


class Knapsacks:
    """Knapsacks that are solved again and again with new profits. Picklable, and safe to share between threads.

    weights:    whole numbers, knapsacks x items.
    capacities: one for each knapsack.
    copies:     how often an item may be packed: a number, an array like `weights`, or None for no limit.
    conflicts:  pairs of items that no solution may hold together; an item paired with itself is packed at most once.
    tolerance:  solutions whose profits differ by less than this share of the LP bound count as equally good.
    """

    def __init__(
        self,
        weights: ArrayLike,
        capacities: ArrayLike,
        copies: ArrayLike | None = 1,
        *,
        conflicts: ArrayLike = (),
        tolerance: float = 1e-12,
    ) -> None:
        sizes = checks.integers(weights, "weights", (None, None), low=0)
        self._shape = count, items = sizes.shape
        checks.integer(items, "the number of items", high=_MAX_ITEMS)
        rooms = checks.integers(capacities, "capacities", (count,), low=0)
        self._tolerance = checks.number(tolerance, "tolerance", low=_MIN_TOLERANCE, high=1)
        limits = _copies_that_fit(sizes, rooms, copies)
        pairs = checks.integers(conflicts, "conflicts", (None, 2), low=0, high=items - 1)
        alone = pairs[:, 0] == pairs[:, 1]
        limits[:, pairs[alone, 0]] = np.minimum(limits[:, pairs[alone, 0]], 1)
        # A common divisor would keep the bounds from ever meeting a solution.
        divisors = np.maximum(np.gcd.reduce(np.where(limits > 0, sizes, 0), axis=1), 1)
        self._arrays = sizes // divisors[:, None], rooms // divisors, limits, *_neighbours(pairs[~alone], items)
        self._batch = Batch(*self._arrays)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_batch"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._batch = Batch(*self._arrays)

    def solve(
        self,
        profits: ArrayLike,
        which: ArrayLike | None = None,
        *,
        count: int = 1,
        exact_ranking: bool = True,
        floors: ArrayLike | None = None,
        breadth: float = 0.0,
        time_limit: float = math.inf,
    ) -> KnapsackSolutions:
        """The `count` best solutions of each knapsack in `which` (all by default); the empty solution is one.

        profits:       one row for each knapsack that is asked; any sign.
        exact_ranking: if False, the first solution is optimal, and up to `count - 1` others are just good ones.
        floors:        solutions at or below a knapsack's floor are skipped; its upper bound may then be the floor.
        breadth:       from 0 to 1; with `floors`, buys more and better inexact solutions. The search then keeps all
                       that can come within this share of the way from the optimum down to the floor.
        """
        if type(count) is not int or not 0 < count <= _MAX_COUNT:
            count = checks.integer(count, "count", low=1, high=_MAX_COUNT)
        if type(time_limit) is not float or not time_limit >= 0:
            time_limit = checks.number(time_limit, "time_limit", low=0, infinite=True)
        if type(breadth) is not float or not 0 <= breadth <= 1:
            breadth = checks.number(breadth, "breadth", low=0, high=1)
        options = count, checks.flag(exact_ranking, "exact_ranking"), breadth, self._tolerance, time_limit
        found = None
        # The kernel checks arrays of its own types much faster than NumPy can.
        if _is_native(profits, np.float64, 2) and _is_native(which, np.int64, 1) and _is_native(floors, np.float64, 1):
            found = self._batch.solve(profits, which, floors, *options)  # type: ignore[arg-type]
        if found is None:
            profits, which, floors = self._checked(profits, which, floors)
            found = self._batch.solve(profits, which, floors, *options)
            assert found is not None
        return KnapsackSolutions(*found)

    def enumerate(
        self,
        profits: ArrayLike,
        floors: ArrayLike,
        which: ArrayLike | None = None,
        *,
        limit: int,
        time_limit: float = math.inf,
    ) -> KnapsackSolutions:
        """Every solution whose profit is at least its knapsack's floor, give or take rounding in favour of more.

        A knapsack with more than `limit` of them gives its best `limit`, and `complete` is then False.
        """
        limit = checks.integer(limit, "limit", low=1, high=_MAX_COUNT - 1)
        gains, asked, lowest = self._checked(profits, which, floors)
        if lowest is None:
            raise InputError("floors must hold one number for each knapsack that is asked")
        below = np.nextafter(lowest * np.where(lowest > 0, 1 - _MIN_TOLERANCE, 1 + _MIN_TOLERANCE), -math.inf)
        if asked is not None and len(np.unique(asked)) < len(asked):
            raise InputError("which must not name a knapsack twice")
        found = self.solve(gains, asked, count=limit + 1, floors=below, time_limit=time_limit)
        kept = np.ones(len(found.profits), np.bool_)
        kept[limit:] = found.knapsacks[limit:] != found.knapsacks[:-limit]
        if kept.all():
            return found
        lengths = np.diff(found.starts)
        entries = np.repeat(kept, lengths)
        starts = np.concatenate(([0], np.cumsum(lengths[kept])))
        solutions = found.knapsacks[kept], found.profits[kept], starts, found.items[entries], found.counts[entries]
        return KnapsackSolutions(found.upper_bounds, *solutions, False)

    def _checked(self, profits: Any, which: Any, floors: Any) -> tuple[Floats, Ints | None, Floats | None]:
        count, items = self._shape
        if which is not None:
            which = checks.integers(which, "which", low=0, high=count - 1)
            count = len(which)
        if floors is not None:
            floors = checks.floats(floors, "floors", (count,), infinite=True)
        return checks.floats(profits, "profits", (count, items), low=-MAX_PROFIT, high=MAX_PROFIT), which, floors


def solve_knapsack(
    profits: ArrayLike, weights: ArrayLike, capacity: int, copies: ArrayLike | None = 1, *, conflicts: ArrayLike = ()
) -> tuple[float, Ints]:
    """The best profit of one knapsack, and how often that solution packs each item. See `Knapsacks`."""
    sizes = checks.integers(weights, "weights", low=0)
    gains = checks.floats(profits, "profits", sizes.shape)
    if copies is not None and not np.isscalar(copies):
        copies = checks.integers(copies, "copies", sizes.shape, low=0)[None]
    room = checks.integer(capacity, "capacity", low=0)
    found = Knapsacks(sizes[None], [room], copies, conflicts=conflicts).solve(gains[None])
    if not found.complete:
        raise MemoryError("this knapsack needs more than the 1 GB that a search may use")
    counts = np.zeros(len(sizes), np.int64)
    counts[found.items] = found.counts
    return float(gains @ counts), counts


def _is_native(array: Any, dtype: type, dimensions: int) -> bool:
    return array is None or (
        type(array) is np.ndarray and array.dtype == dtype and array.ndim == dimensions and array.flags.c_contiguous
    )


def _copies_that_fit(weights: Ints, capacities: Ints, copies: Any) -> Ints:
    fitting = np.where(weights > 0, capacities[:, None] // np.maximum(weights, 1), checks.MAX_INTEGER)
    if copies is None:
        if not weights.all():
            raise InputError("an item of weight 0 needs a limit on its copies")
        return fitting
    if np.isscalar(copies):
        return np.minimum(fitting, checks.integer(copies, "copies", low=0))
    return np.minimum(fitting, checks.integers(copies, "copies", weights.shape, low=0))


def _neighbours(pairs: Ints, items: int) -> tuple[Ints, Indices]:
    """The items that each item excludes, in compressed rows."""
    both = np.concatenate((pairs, pairs[:, ::-1]))
    both = both[np.argsort(both[:, 0], kind="stable")]
    return np.searchsorted(both[:, 0], np.arange(items + 1)).astype(np.int64), both[:, 1].astype(np.int32)
