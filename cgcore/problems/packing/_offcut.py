"""Gathers a whole plan's waste into one long offcut, at the same cost."""

from __future__ import annotations

from collections import Counter, deque
from dataclasses import dataclass

import numpy as np

from cgcore.columns import Columns
from cgcore.kernels.knapsack import Knapsacks
from cgcore.problems.packing._plan import allotted
from cgcore.problems.packing._rows import Rows
from cgcore.toolkit import Floats

# Each exchange makes one more pattern to set up, and each try is a subset sum.
_MAX_EXCHANGES, _MAX_TRIES, _MAX_SIZES = 20, 300, 16
_SECONDS_A_TRY = 0.01


@dataclass
class _Bars:
    count: int
    stock: int
    pieces: Counter[int]


def gathered(rows: Rows, columns: Columns, values: Floats) -> tuple[Columns, Floats]:
    """The emptiest bar trades pieces with the others, so that they get fuller."""
    waiting, left = [deque([row]) for row in range(len(rows.demands))], rows.demands.tolist()
    plan = [
        _Bars(count, column.block or 0, Counter({row: quantity for row, quantity, _ in layout}))
        for column, value in zip(columns, np.rint(values).astype(np.int64).tolist(), strict=True)
        for count, layout in allotted(_entries(column.rows, column.values), value, waiting, left)
    ]

    def spare(bars: _Bars) -> int:
        return int(rows.capacities[bars.stock]) - sum(int(rows.weights[row]) * n for row, n in bars.pieces.items())

    *donors, emptiest = sorted(plan, key=spare)[-_MAX_TRIES:]
    emptiest.count -= 1
    target, exchanges = _Bars(1, emptiest.stock, emptiest.pieces), 0
    for bars in (emptiest, *donors[::-1]):
        while bars.count and exchanges < _MAX_EXCHANGES and spare(bars):
            together = bars.pieces + target.pieces
            filled = _Bars(1, bars.stock, _fullest(rows, bars.stock, together))
            rest = together - filled.pieces
            most = max(rest.total(), filled.pieces.total())
            if not rest or not 0 <= spare(filled) < spare(bars) or most > (rows.max_pieces or most):
                break
            plan.append(filled)
            target.pieces, bars.count, exchanges = rest, bars.count - 1, exchanges + 1
    if not exchanges:
        return columns, values
    plan = [bars for bars in (*plan, target) if bars.count]
    stocks, starts = np.array([bars.stock for bars in plan]), np.cumsum([0, *(len(bars.pieces) for bars in plan)])
    held = np.array([entry for bars in plan for entry in sorted(bars.pieces.items())]).reshape(-1, 2)
    patterns = Columns(rows.costs[stocks], starts, held[:, 0], held[:, 1], blocks=stocks)
    return patterns, np.array([bars.count for bars in plan], np.float64)


def _entries(rows: np.ndarray, quantities: Floats) -> list[tuple[int, int]]:
    return list(zip(rows.tolist(), map(round, quantities.tolist()), strict=True))


def _fullest(rows: Rows, stock: int, pieces: Counter[int]) -> Counter[int]:
    if len(pieces) > _MAX_SIZES:
        return Counter()
    kinds = list(pieces)
    weights = rows.weights[kinds][None]
    knapsack = Knapsacks(weights, rows.capacities[[stock]], np.array([list(pieces.values())]))
    found = knapsack.solve(weights.astype(np.float64), time_limit=_SECONDS_A_TRY)
    return Counter({kinds[item]: count for item, count in _entries(found.items, found.counts)})
