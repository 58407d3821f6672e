"""A long list in a few hundred groups of similar sizes, whose LP is quickly solved.

With sizes rounded up, its patterns make a plan for the true list. Rounded down, its duals suit the true list.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from cgcore.columns import Columns
from cgcore.problems.packing._plan import allotted
from cgcore.problems.packing._rows import Rows
from cgcore.toolkit import Floats, Ints, sums_by

# Rounding then costs about a quarter of a percent of the stock.
_GROUPS = 300


class Groups:
    """Sizes that round to nothing, or beyond all stock, belong to no group."""

    def __init__(self, rows: Rows, *, round_up: bool) -> None:
        self._true = rows
        unit = max(1, int(rows.weights[0] - rows.weights[-1]) // _GROUPS)
        weights = -(-rows.weights // unit) if round_up else rows.weights // unit
        capacities = rows.capacities // unit
        self._members = np.flatnonzero((weights > 0) & (weights <= capacities.max()))
        distinct, self._group_of = np.unique(-weights[self._members], return_inverse=True)
        demands = sums_by(self._group_of, rows.demands[self._members].astype(np.float64), len(distinct))
        self.rows = rows.of_kinds(-distinct, demands.astype(np.int64), np.ones(len(distinct), np.int64))
        self.rows.unbounded, self.rows.max_pieces = rows.unbounded, rows.max_pieces
        # A stock shorter than the unit is of no use, and a length of 0 would have no price.
        self.rows.capacities, self.rows.supplies = np.maximum(capacities, 1), np.where(capacities, rows.supplies, 0)

    def true_duals(self, duals: Floats) -> Floats:
        spread = np.zeros(len(self._true.weights))
        spread[self._members] = duals[self._group_of]
        return spread

    def true_plan(self, columns: Columns, times: Ints) -> tuple[Columns, Floats]:
        """Each place in these patterns goes to a piece of its group, as long as there is one."""
        waiting: list[deque[int]] = [deque() for _ in self.rows.weights]
        for row, group in zip(self._members.tolist(), self._group_of.tolist(), strict=True):
            waiting[group].append(row)
        left = self._true.demands.tolist()
        stocks, repeats, starts, rows, counts = [], [], [0], [], []
        for column, count in zip(columns, times.tolist(), strict=True):
            entries = list(zip(column.rows.tolist(), map(round, column.values), strict=True))
            for repeat, layout in allotted(entries, count, waiting, left):
                if layout:
                    rows += [row for _, _, row in layout]
                    counts += [copies for _, copies, _ in layout]
                    starts.append(len(rows))
                    stocks.append(column.block)
                    repeats.append(repeat)
        blocks = np.array(stocks, np.int32)
        return Columns(self._true.costs[blocks], starts, rows, counts, blocks=blocks), np.array(repeats, np.float64)
