"""The exact search for one stock length: do the pieces fit as few bins as the bound allows, or one more, or ...?

Large demands would make that tree very deep. So it first keeps the integer part of the LP's solution and packs only
the rest, then frees more and more. Only the search in which nothing is kept can raise the bound.
"""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator

import numpy as np

from cgcore.columns import Columns
from cgcore.integer import Node
from cgcore.kernels.patterns import BinSearch, Plan
from cgcore.problems.packing._pricer import PatternPricer
from cgcore.toolkit import Floats, round_up, segment_sums, tolerances

# The LP has a dense inverse, each round fills a table of sizes times units of stock, and each piece is a tree level.
_MAX_SIZES, _MAX_AREA, _MAX_PIECES = 1000, 2**24, 3000
# In steps of about a nanosecond. The first turn is short, since a dive comes next and often succeeds. Later ones are
# long, since a node of this search costs far less than one of the tree.
_FIRST_TURN, _LONGEST_TURN, _TURN_GROWTH = 1e9, 8e9, 4
_DIVE_WORK = 50  # times the cube of the sizes: a turn is never much shorter than a dive
_SLICE = 1e8
_SLICES_ON_A_REST = 3
_START_COLUMNS = 3  # for each size

_Solution = tuple[Columns, Floats]


class Search:
    """A `turn` for `Rules.search`."""

    def __init__(self, pricer: PatternPricer, root: Node) -> None:
        self._pricer, self._rows, self._root = pricer, pricer.rows, root
        self._cost = float(self._rows.costs[0])
        assert root.result.bound is not None and root.result.duals is not None
        self._bins = int(round_up(root.result.bound / self._cost, 1))
        self._duals = np.clip(root.result.duals / self._cost, 0, 1)
        self._start = self._start_patterns()
        self._bound: float | None = None
        self._work = min(max(_FIRST_TURN, _DIVE_WORK * len(self._duals) ** 3), _LONGEST_TURN)
        self._deadline = math.inf
        self._slices = self._run()

    @classmethod
    def at_root(cls, pricer: PatternPricer, root: Node) -> Search | None:
        rows = pricer.rows
        if not rows.costs[0] or rows.piece_limit is not None:
            return None
        sizes, units = len(rows.weights), int(rows.capacities[0] // np.gcd.reduce(rows.weights))
        if sizes > _MAX_SIZES or sizes * units > _MAX_AREA or root.result.bound is None or root.result.duals is None:
            return None
        return cls(pricer, root)

    def __call__(self, cutoff: float, seconds: float) -> tuple[float | None, _Solution | None]:
        self._deadline = time.monotonic() + seconds
        slices, self._work = int(self._work / _SLICE), min(_TURN_GROWTH * self._work, _LONGEST_TURN)
        for _ in range(slices):
            if self._bins * self._cost >= cutoff or time.monotonic() >= self._deadline:
                break
            if (solution := next(self._slices, None)) is not None:
                return self._bound, solution
        return self._bound, None

    def _start_patterns(self) -> Plan:
        """The LP's solution, and the known patterns that are closest to entering it."""
        root, pool = self._root, self._root.solver.pool
        pool = pool.take(np.flatnonzero(pool.blocks >= 0))
        worth = segment_sums(pool.values * self._duals[pool.rows], pool.starts)
        near = pool.take(np.argsort(-worth, kind="stable")[: _START_COLUMNS * len(self._duals)])
        columns = Columns.join((root.columns, near))
        times = np.concatenate((root.values, np.zeros(len(near))))
        return Plan(times, np.zeros(len(columns), np.int32), columns.starts, columns.rows, columns.values)

    def _run(self) -> Iterator[_Solution | None]:
        """Yields after each slice of work."""
        rows, root = self._rows, self._root
        integer_parts, freed = np.floor(root.values + tolerances.INTEGRALITY), 0
        while self._bins <= rows.supplies[0]:
            kept = np.maximum(integer_parts - freed, 0)
            if 2 * kept.sum() < self._bins and rows.demands.sum() <= _MAX_PIECES:
                kept[:] = 0
            missing = np.maximum(rows.demands - np.rint(root.columns.row_totals(kept, len(rows.demands))), 0)
            if missing.sum() > _MAX_PIECES:
                return
            start = self._start._replace(
                times=self._start.times - np.pad(kept, (0, len(self._start.times) - len(kept)))
            )
            bins = max(0, self._bins - int(kept.sum()))
            search = BinSearch(rows.weights, missing, int(rows.capacities[0]), bins, start=start, duals=self._duals)
            for _ in range(_SLICES_ON_A_REST) if kept.any() else itertools.count():
                if search.run(_SLICE, time_limit=max(0.0, self._deadline - time.monotonic())):
                    break
                yield None
            if (plan := search.plan) is not None:
                yield Columns.join((root.columns, self._pricer.columns(*plan[1:]))), np.concatenate((kept, plan.times))
                return
            if kept.any():
                freed = max(1, 2 * freed)
            else:
                self._bins, freed = self._bins + 1, 0
                self._bound = self._bins * self._cost
            yield None
        self._bound = math.inf  # the root's bound or a refutation asks for more than the supply
