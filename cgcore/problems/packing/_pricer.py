"""Prices cutting patterns: one knapsack for each stock length."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from cgcore.columns import Columns
from cgcore.kernels.knapsack import Knapsacks
from cgcore.kernels.patterns import FoundPatterns, Patterns, first_fit_decreasing
from cgcore.pricing import Priced, Request
from cgcore.problems.packing._rows import Rows
from cgcore.toolkit import Floats, Indices, Ints

# Profits this close count as equal. A master's duals are less exact, and telling such ties apart is subset sum.
_TOLERANCE = 1e-10
# Up to this many sizes times units of stock, the true order of the best patterns is cheap to get.
_RANKED_AREA = 2**23
# A bound says that nothing much better is to be had, so some pattern must come this share of the way up to it.
_CLOSE = 0.1
# Steps of one search for varied patterns: a few tenths of a second, which only thousands of sizes reach.
_SWEEP_WORK = 5e7
_ROUNDING = 1e-13


class PatternPricer:
    """Gives the best patterns when asked for a few, and a good one through each size when asked for many."""

    def __init__(self, rows: Rows, conflicts: Ints | None = None) -> None:
        self.rows = rows
        self._conflicts = np.empty((0, 2), np.int64) if conflicts is None else conflicts
        self._patterns: dict[int, Patterns] = {}

    @cached_property
    def knapsacks(self) -> Knapsacks:
        """They know of no limit on the pieces."""
        rows = self.rows
        weights = np.broadcast_to(rows.weights, rows.limits.shape)
        return Knapsacks(weights, rows.capacities, rows.limits, conflicts=self._conflicts, tolerance=_TOLERANCE)

    def patterns(self, stock: int) -> Patterns:
        if stock not in self._patterns:
            rows = self.rows
            self._patterns[stock] = Patterns(
                rows.weights,
                int(rows.capacities[stock]),
                rows.limits[stock],
                demands=rows.demands,
                max_pieces=rows.piece_limit,
                pieces=rows.pieces,
                conflicts=self._conflicts,
            )
        return self._patterns[stock]

    def __call__(self, request: Request) -> Priced:
        costs = request.cost_weight * self.rows.costs[request.blocks]
        duals = np.ascontiguousarray(request.duals)
        few = request.max_columns == 1 or (request.exact and 2 * request.max_columns < len(duals))
        if few and self.rows.piece_limit is None:
            ranked = len(duals) * int(self.rows.capacities.max()) <= _RANKED_AREA
            found = self.knapsacks.solve(
                np.tile(duals, (len(costs), 1)),
                request.blocks,
                count=request.max_columns,
                exact_ranking=ranked,
                time_limit=request.seconds_left,
            )
            columns = self.columns(found.knapsacks, found.starts, found.items, found.counts)
            return Priced(columns, costs - found.upper_bounds)
        batches: list[Columns] = []
        asked = zip(request.blocks.tolist(), (costs - request.thresholds).tolist(), costs.tolist(), strict=True)
        best = [self._price_widely(request, stock, duals, needed, cost, batches) for stock, needed, cost in asked]
        return Priced(Columns.join(batches), costs - best)

    def _price_widely(
        self, request: Request, stock: int, duals: Floats, needed: float, cost: float, batches: list[Columns]
    ) -> float:
        """Adds patterns that earn more than `needed` to `batches`, and returns a bound on what any earns."""
        if not request.seconds_left:
            return math.inf
        floor = max(cost, needed) * (1 + _TOLERANCE)
        varied = self.patterns(stock).find(duals, floor, work=_SWEEP_WORK, time_limit=request.seconds_left)
        batch, bound = self.columns_of(stock, varied), varied.bound
        batches.append(batch)
        widen = varied.coarse and needed >= cost and 4 * len(batch) < len(duals)
        close = varied.highest - floor >= _CLOSE * (bound - floor)
        if bound <= needed * (1 + _TOLERANCE) or (close and not widen and not request.exact):
            return bound * (1 + _ROUNDING)
        if self.rows.piece_limit is not None:
            if bound <= varied.highest * (1 + _TOLERANCE):
                return bound * (1 + _ROUNDING)
            best = self.patterns(stock).find(
                duals, max(needed, varied.highest), tolerance=_TOLERANCE, sweeps=0, time_limit=request.seconds_left
            )
            batches.append(self.columns_of(stock, best))
            if needed < 0 and not len(batch) and not len(batches[-1]):  # no piece earns anything
                batches.append(self.columns(np.array([stock], np.int32), np.zeros(2, np.int64), best.rows, best.counts))
            return min(bound, best.bound) * (1 + _ROUNDING)
        found = self.knapsacks.solve(
            duals[None],
            [stock],
            count=len(duals) if widen and not len(self._conflicts) else 1,
            exact_ranking=False,
            floors=[floor] if widen else None,
            breadth=float(widen),
            time_limit=request.seconds_left,
        )
        batches.append(self.columns(found.knapsacks, found.starts, found.items, found.counts))
        return float(found.upper_bounds[0])

    def first_fit(self, demands: Ints, supplies: Floats) -> tuple[Columns, Floats]:
        rows = self.rows
        plan = first_fit_decreasing(rows.weights, demands, rows.capacities, rows.costs, supplies, rows.piece_limit)
        return self.columns(*plan[1:]), plan.times

    def columns_of(self, stock: int, found: FoundPatterns) -> Columns:
        return self.columns(np.full(len(found.starts) - 1, stock, np.int32), found.starts, found.rows, found.counts)

    def columns(self, stocks: Indices, starts: Ints, rows: Indices, counts: Floats) -> Columns:
        return Columns(self.rows.costs[stocks], starts, rows, counts, blocks=stocks)
