"""Better assignments from the exact tree on a part of the best one. Costs are signed so that less is better."""

from __future__ import annotations

import time

import numpy as np

from cgcore.kernels.assignment import AssignmentTables, AssignmentTree
from cgcore.toolkit import Flags, Floats, Ints, sums_by, tolerances

WORK = 10_000_000  # for one neighbourhood
# The items that a neighbourhood frees at first, and the factor by which that adapts to what the tree can finish.
_FIRST_SIZE, _ADAPTATION = 30.0, 1.1


class Neighbourhoods:
    def __init__(self, tables: AssignmentTables, duals: Floats, regrets: Floats, step: float | None) -> None:
        """`regrets` tells what each pair of a bin and an item adds to the root's bound."""
        self._tables, self._duals, self._regrets, self._step = tables, duals, np.maximum(regrets, 0), step
        self._sizes, self._count = [_FIRST_SIZE, _FIRST_SIZE], 0
        self._random = np.random.default_rng(0)

    def _related_bins(self, holders: Ints, size: float) -> tuple[Flags, Flags]:
        """All items of some bins; each bin after the first is a good alternative for an item that is free already."""
        bins = np.zeros(len(self._regrets), np.bool_)
        bins[self._random.choice(holders)] = True
        while (free := bins[holders]).sum() < min(size, len(holders)) or bins.sum() < min(2, len(bins)):
            others = np.flatnonzero(~bins)
            bins[others[self._regrets[others, self._random.choice(np.flatnonzero(free))].argmin()]] = True
        return bins, free

    def _doubtful_items(self, holders: Ints, size: float) -> tuple[Flags, Flags]:
        """All bins, and the items that lose least, or gain most, by going to another one."""
        regrets, items = self._regrets.copy(), np.arange(len(holders))
        own = np.minimum(regrets[holders, items], np.finfo(float).max)
        regrets[holders, items] = np.inf
        ranks = np.argsort(np.argsort(regrets.min(axis=0) - own, kind="stable"), kind="stable")
        free = np.zeros(len(holders), np.bool_)
        free[np.argsort((ranks + size / 4) * self._random.random(len(ranks)))[: int(size)]] = True
        return np.ones(len(regrets), np.bool_), free

    def improve(self, holders: Ints, deadline: float) -> Ints | None:
        """A cheaper assignment from the next neighbourhood of this one, or None."""
        kind, self._count = self._count % 2, self._count + 1
        bins, free = (self._related_bins, self._doubtful_items)[kind](holders, self._sizes[kind])
        part, places = self._part(holders, bins, free), np.flatnonzero(bins)
        best, tree = None, AssignmentTree(part, self._duals[free])
        cost = part.cost_of(np.searchsorted(places, holders[free]))
        tree.start(self._below(cost))
        while not tree.finished and tree.work < WORK and (left := deadline - time.monotonic()) > 0:
            found = tree.run(self._below(cost), work=WORK - tree.work, time_limit=left)
            if found is not None and part.cost_of(found) < cost:
                best, cost = holders.copy(), part.cost_of(found)
                best[free] = places[found]
        size = self._sizes[kind] * (_ADAPTATION if tree.finished else 1 / _ADAPTATION)
        self._sizes[kind] = float(np.clip(size, 2, max(2, len(holders))))
        return best

    def _below(self, cost: float) -> float:
        if self._step is None:
            return cost - tolerances.DEFAULT_GAP * abs(cost)
        return tolerances.least_bound_for(cost, self._step)

    def _part(self, holders: Ints, bins: Flags, free: Flags) -> AssignmentTables:
        """The free items in these bins, with the room that the other items leave."""
        tables, kept = self._tables, np.flatnonzero(~free)
        loads = sums_by(holders[kept], tables.weights[holders[kept], kept].astype(np.float64), len(bins))
        opening = tables.opening
        if opening is not None:
            opening = np.where(np.bincount(holders[kept], minlength=len(bins)), 0, opening)[bins]
        pairs = np.ix_(bins, free)
        return AssignmentTables(
            tables.costs[pairs], tables.weights[pairs], (tables.capacities - loads.astype(np.int64))[bins], opening
        )
