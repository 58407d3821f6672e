"""Prices cutting patterns: one knapsack for each stock length."""

from __future__ import annotations

import math

import numpy as np

from cgcore.columns import Columns
from cgcore.kernels._patterns import varied_patterns
from cgcore.kernels.knapsack import Knapsacks
from cgcore.pricing import Priced, Request
from cgcore.problems.packing._rows import Rows
from cgcore.toolkit import Floats, Indices, Ints

# Profits this close count as equal. A master's duals are less exact, and telling such ties apart is subset sum.
_TOLERANCE = 1e-10
# Up to this many sizes times units of stock, the true order of the best patterns is cheap to get.
_RANKED_AREA = 2**23
_SPREAD = 0.4
# A bound says that nothing much better is to be had, so some pattern must come this share of the way up to it.
_CLOSE = 0.1
_ROUNDING = 1e-13


class PatternPricer:
    """Gives the best patterns when asked for a few, and a good one through each size when asked for many."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        weights = np.broadcast_to(rows.weights, rows.limits.shape)
        self._knapsacks = Knapsacks(weights, rows.capacities, rows.limits, tolerance=_TOLERANCE)

    def __call__(self, request: Request) -> Priced:
        costs = request.cost_weight * self.rows.costs[request.blocks]
        duals = np.ascontiguousarray(request.duals)
        if request.max_columns == 1 or (request.exact and 2 * request.max_columns < len(duals)):
            ranked = len(duals) * int(self.rows.capacities.max()) <= _RANKED_AREA
            found = self._knapsacks.solve(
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
        bound, highest, coarse, batch = self.varied(stock, duals, floor, seconds=request.seconds_left)
        batches.append(batch)
        widen = coarse and needed >= cost and 4 * len(batch) < len(duals)
        close = highest - floor >= _CLOSE * (bound - floor)
        if bound <= needed * (1 + _TOLERANCE) or (close and not widen and not request.exact):
            return bound * (1 + _ROUNDING)
        found = self._knapsacks.solve(
            duals[None],
            [stock],
            count=len(duals) if widen else 1,
            exact_ranking=False,
            floors=[floor] if widen else None,
            breadth=float(widen),
            time_limit=request.seconds_left,
        )
        batches.append(self.columns(found.knapsacks, found.starts, found.items, found.counts))
        return float(found.upper_bounds[0])

    def varied(
        self,
        stock: int,
        profits: Floats,
        floor: float,
        *,
        sweeps: int = 1,
        spread: float = _SPREAD,
        work: float = math.inf,
        seconds: float = math.inf,
        resolution: float = 0,
    ) -> tuple[float, float, bool, Columns]:
        """See `varied_patterns`."""
        rows = self.rows
        knapsack = rows.weights, rows.limits[stock], rows.demands, int(rows.capacities[stock]), profits
        bound, highest, coarse, starts, sizes, counts = varied_patterns(
            *knapsack, floor, sweeps, spread, work, seconds, resolution
        )
        return bound, highest, coarse, self.columns(np.full(len(starts) - 1, stock, np.int32), starts, sizes, counts)

    def columns(self, stocks: Indices, starts: Ints, rows: Indices, counts: Floats) -> Columns:
        return Columns(self.rows.costs[stocks], starts, rows, counts, blocks=stocks)
