"""Items in bins: each item goes to one bin, within the bins' capacities, at least cost."""

from __future__ import annotations

import contextlib
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats, Indices, Ints
from cgcore.errors import InputError
from cgcore.kernels import _assignment, _assignment_tree, _partition_tree
from cgcore.kernels import _dp_arguments as arguments

__all__ = ["AssignmentTables", "AssignmentTree"]

_MAX_COST, _MAX_DUAL = 1e100, 1e150  # so that sums and subgradient steps stay finite
_MAX_WORK = 2**62
# The knapsack tables of one step, and about the bytes of the waiting nodes if fixing removed nothing.
_MAX_CELLS, _MAX_BYTES = 50_000_000, 200_000_000
_MAX_FILLINGS = 1_000_000  # so that enumeration, which does not look at the clock, stays short
_MAX_PARTITION_ROWS = 256  # a filling's rows are four words of bits


class AssignmentTables:
    """`costs` and the integer `weights` are bins x items. A bin that holds an item costs its `opening` too.

    Sets of items travel as `bins, starts, items`: set k lies in `bins[k]`, and is `items[starts[k]:starts[k + 1]]`.
    """

    def __init__(
        self, costs: ArrayLike, weights: ArrayLike, capacities: ArrayLike, opening: ArrayLike | None = None
    ) -> None:
        self.costs = checks.floats(costs, "costs", (None, None), low=-_MAX_COST, high=_MAX_COST)
        checks.integer(self.costs.size, "bins x items", low=1, high=2**30)
        shape = self.costs.shape
        self.weights = checks.integers(weights, "weights", shape, low=0)
        given = checks.integers(capacities, "capacities", shape[:1], low=0)
        totals = self.weights.sum(axis=1, dtype=np.float64)  # exact while it is small enough to matter
        self.capacities = np.minimum(given, np.where(totals < 2**52, totals.clip(max=2**52).astype(np.int64), given))
        self.opening = None if opening is None else checks.floats(opening, "opening", shape[:1], low=0, high=_MAX_COST)

    @property
    def _fees(self) -> Floats:
        return np.zeros(len(self.costs)) if self.opening is None else self.opening

    def _sets(self, bins: Any, starts: Any, items: Any) -> tuple[Indices, Ints, Indices]:
        # Every pricing call comes through here, with arrays that the compiled check can take as they are.
        with contextlib.suppress(TypeError, ValueError):
            if type(bins) is type(starts) is type(items) is np.ndarray and _assignment.are_sets(
                bins, starts, items, *self.costs.shape
            ):
                return bins, starts, items
        holders = checks.integers(bins, "bins", low=0, high=len(self.costs) - 1)
        members = checks.integers(items, "items", low=0, high=self.costs.shape[1] - 1)
        return holders.astype(np.int32), _starts(starts, len(holders), len(members), 0), members.astype(np.int32)

    def cost_of(self, holders: ArrayLike) -> float:
        """Of the assignment that puts each item into its holder."""
        chosen = checks.integers(holders, "holders", self.costs.shape[1:], low=0, high=len(self.costs) - 1)
        return math.fsum([*self.costs[chosen, np.arange(len(chosen))], *self._fees[np.unique(chosen)]])

    def describe(self, bins: ArrayLike, starts: ArrayLike, items: ArrayLike) -> tuple[Floats, Ints, Indices]:
        """Each set's cost, and its originals with their starts: `bin * items + item`, and `bins * items + bin` if
        there are opening costs."""
        return _assignment.describe_assignments(self.costs, self.opening, *self._sets(bins, starts, items))

    def best_subsets(
        self, values: ArrayLike, bins: ArrayLike, starts: ArrayLike, items: ArrayLike
    ) -> tuple[Ints, Indices]:
        """Each set without its items of positive value, as `starts, items`."""
        table = arguments.prices(values, "values", self.costs.shape)
        return _assignment.best_subsets(table, *self._sets(bins, starts, items))

    def best_exchanges(
        self, inside: ArrayLike, outside: ArrayLike, bins: ArrayLike, starts: ArrayLike, items: ArrayLike
    ) -> tuple[Ints, Indices]:
        """For each set, the one of least value that has a lighter or equal item, or none, in the place of each of its
        own. An item has the value `inside` if it is in the set, and `outside` if not."""
        own = arguments.prices(inside, "inside", self.costs.shape)
        other = arguments.prices(outside, "outside", self.costs.shape)
        return _assignment.best_exchanges(own, other, np.argsort(other), self.weights, *self._sets(bins, starts, items))

    def best_with_each(self, holder: int, profits: ArrayLike) -> Floats:
        """For each item, the greatest profit of a knapsack in this bin that holds it; -inf if none does."""
        holder = checks.integer(holder, "holder", low=0, high=len(self.costs) - 1)
        gains, capacity = arguments.prices(profits, "profits", self.costs.shape[1:]), int(self.capacities[holder])
        checks.integer(capacity * len(gains), "items x capacity", high=_MAX_CELLS)
        return _assignment.best_with_each(gains, self.weights[holder], capacity)

    def tabu_search(
        self,
        starts: ArrayLike,
        bins: ArrayLike,
        *,
        steps: int,
        work: int,
        seed: int = 0,
        time_limit: float | None = None,
    ) -> Ints | None:
        """Each item's bin in the best assignment found, or None. Item j may go to `bins[starts[j]:starts[j + 1]]`, and
        starts in the first of them."""
        holders = checks.integers(bins, "bins", low=0, high=len(self.costs) - 1)
        options = _starts(starts, self.costs.shape[1], len(holders), 1), holders
        seed = checks.integer(seed, "seed", low=0, high=2**63 - 1)
        search = _assignment.AssignmentSearch(self.costs, self.weights, self.capacities, self._fees, *options, seed)
        return search.run(_amount(steps, "steps"), _amount(work, "work"), checks.seconds(time_limit))


class AssignmentTree:
    """Exact passes over the assignments that cost less than a limit. An object serves one thread.

    Any `duals`, one for each item, give right answers; those of the master LP give them soonest.
    """

    def __init__(self, tables: AssignmentTables, duals: ArrayLike) -> None:
        if not isinstance(tables, AssignmentTables):
            raise InputError(f"tables must be AssignmentTables, not {type(tables).__name__}")
        if not self.fits(tables):
            raise InputError("these bins, items and capacities are too many for an AssignmentTree")
        self._items = tables.costs.shape[1]
        weights = np.minimum(tables.weights, tables.capacities[:, None] + 1)
        self._arguments = tables.costs, weights, tables.capacities, tables._fees, self._duals(duals).copy()
        self._knapsacks = _assignment_tree.AssignmentTree(*self._arguments)
        self._partitions: _partition_tree.PartitionTree | None = None
        self._current: _assignment_tree.AssignmentTree | _partition_tree.PartitionTree = self._knapsacks
        self._limit = -math.inf

    @staticmethod
    def fits(tables: AssignmentTables) -> bool:
        """Whether these tables are within the limits."""
        bins, items = tables.costs.shape
        cells = max(bins, 10) * items * (int(tables.capacities.max()) + 1)
        return cells <= _MAX_CELLS and (bins + items) * items * (bins + 12) <= _MAX_BYTES

    def _duals(self, duals: ArrayLike) -> Floats:
        return checks.floats(duals, "duals", (self._items,), low=-_MAX_DUAL, high=_MAX_DUAL)

    @property
    def finished(self) -> bool:
        """Whether the pass has ended: nothing costs less than both its last limit and its best assignment."""
        return self._current.finished

    @property
    def work(self) -> int:
        """The work of all passes so far, in arithmetic steps."""
        return self._knapsacks.work + (0 if self._partitions is None else self._partitions.work)

    def tighten(self, duals: ArrayLike, target: float, *, steps: int, time_limit: float | None = None) -> float:
        """A bound on all assignments, by subgradient steps from these duals towards a cost above the optimum.

        Later passes start from the best duals so far.
        """
        steps = checks.integer(steps, "steps", low=1, high=2**31 - 1)
        return self._knapsacks.tighten(self._duals(duals), _limit(target), steps, checks.seconds(time_limit))

    def start(self, limit: float, *, max_fillings: int = 0) -> bool:
        """Begin a pass. If at most `max_fillings` sets of items can be in an assignment below the limit, the pass
        enumerates them and is bounded by their LP; returns whether it does."""
        self._limit, most = _limit(limit), checks.integer(max_fillings, "max_fillings", low=0, high=_MAX_FILLINGS)
        if most and sum(self._arguments[0].shape) <= _MAX_PARTITION_ROWS:
            self._partitions = self._partitions or _partition_tree.PartitionTree(*self._arguments)
            if self._partitions.start(self._limit, most):
                self._current = self._partitions
                return True
        self._current = self._knapsacks
        self._knapsacks.start()
        return False

    def run(self, limit: float = math.inf, *, work: int = _MAX_WORK, time_limit: float | None = None) -> Ints | None:
        """Each item's bin in the pass's next better assignment; None at its end, or after `work` more.

        `limit` lowers the pass's limit for good.
        """
        self._limit = max(min(self._limit, checks.number(limit, "limit", infinite=True)), -_MAX_DUAL)
        until = min(self._current.work + _amount(work, "work"), _MAX_WORK)
        return self._current.run(self._limit, until, checks.seconds(time_limit))


def _limit(value: float) -> float:
    return checks.number(value, "limit", low=-_MAX_DUAL, high=_MAX_DUAL)


def _amount(value: int, name: str) -> int:
    return checks.integer(value, name, low=0, high=_MAX_WORK)


def _starts(starts: ArrayLike, count: int, total: int, least: int) -> Ints:
    offsets = checks.integers(starts, "starts", (count + 1,))
    if offsets[0] != 0 or offsets[-1] != total or (offsets[1:] - offsets[:-1] < least).any():
        raise InputError(f"starts must rise from 0 to {total}, by at least {least} at a time")
    return offsets
