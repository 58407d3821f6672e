"""The restricted master as one sparse matrix, for the masters that state it afresh in each round."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from cgcore._state.restricted import RestrictedMaster


class ActiveLp:
    """`numbers` has the active columns, and `rows` the rows in force, with the blocks' convexity rows last."""

    def __init__(self, restricted: RestrictedMaster) -> None:
        counted = (restricted.count_lower > 0) | np.isfinite(restricted.count_upper)
        self.numbers = numbers = np.flatnonzero(restricted.pool.active)
        self.rows = rows = np.flatnonzero(np.concatenate((restricted.in_master, counted)))
        places = np.full(restricted.row_count + restricted.block_count, -1, np.int32)
        places[rows] = np.arange(len(rows))
        starts, indices, entries = restricted.matrix(numbers, *np.split(places, [restricted.row_count]))
        self.matrix = sparse.csc_array((entries, indices, starts), (len(rows), len(numbers)))
        self.costs, self.bounds = restricted.pool.costs[numbers], restricted.bounds(numbers)
        count_lower = np.where(restricted.count_lower > 0, restricted.count_lower, -np.inf)
        self.row_lower = np.concatenate((restricted.row_lower, count_lower))[rows]
        self.row_upper = np.concatenate((restricted.row_upper, restricted.count_upper))[rows]
