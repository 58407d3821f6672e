"""Prices stable sets for vertex coloring."""

import zlib

import numpy as np

from cgcore.columns import Columns
from cgcore.kernels.stable_set import StableSetSolver
from cgcore.pricing import Priced, Request

# A column that gains this share of its cost is sure to enter the master.
_CLEAR_GAIN = 1e-3


class StableSetPricer:
    def __init__(self, solver: StableSetSolver) -> None:
        self._solver = solver

    def __call__(self, request: Request) -> Priced:
        cost = request.cost_weight
        above = cost - float(request.thresholds[0])
        found = self._solver.solve(
            request.duals,
            count=request.max_columns,
            above=above,
            exact=request.exact,
            together=request.together,
            apart=request.apart,
            time_limit=request.seconds_left,
            # A new walk at each point, and still the same answer to the same question.
            seed=zlib.crc32(request.duals.tobytes()) + request.exact,
        )
        columns = Columns(np.ones(len(found)), found.starts, found.vertices)
        heaviest = float(found.weights.max(initial=above))
        if found.exact:
            return Priced(columns, cost - heaviest)
        # A loose bound without a useful column would be taken to mean that an exact search has none to give.
        if request.exact or (len(found) and heaviest > cost * (1 + _CLEAR_GAIN)):
            return Priced(columns, cost - found.bound)
        return Priced(columns)
