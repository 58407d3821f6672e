"""The volume algorithm of Barahona and Anbil: cheap ascent on the Lagrangian, with no master at all."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cgcore import _checks as checks
from cgcore._bounds import Evaluation
from cgcore._checks import Floats, Ints
from cgcore.kernels._lagrangian import blend
from cgcore.stabilization.boxes import typical_dual

if TYPE_CHECKING:
    from cgcore._search import Search


@dataclass(frozen=True)
class Volume:
    """Steps from the best point along a running mean of subgradients, each step costing one pricing call.

    The first moves each dual by about `first_step` times a typical one. It ends once that has shrunk to `tolerance`,
    after `steps` steps, or after 20 for each row. The columns of the
    last `keep` steps start the master, which finishes the solve from the best point.
    """

    steps: int = 1000
    first_step: float = 0.02
    tolerance: float = 1e-3
    keep: int = 50

    def __post_init__(self) -> None:
        checks.integer(self.steps, "steps", low=1)
        checks.positive(self.first_step, "first_step")
        checks.positive(self.tolerance, "tolerance")
        checks.integer(self.keep, "keep", low=0)

    def ascend(self, search: Search, price: Callable[[Floats], Evaluation], stop: Callable[[], bool]) -> None:
        """Move `search.centre` uphill; `search.reach` becomes the size of the last steps, row by row."""
        assert search.centre is not None
        master, root = search.master, math.sqrt(max(1, search.master.row_count))
        mean, direction = search.best_activity(search.centre), np.empty(master.row_count)
        size = root * typical_dual(search, search.centre.duals)
        length = self.first_step * size
        recent: deque[Ints] = deque(maxlen=int(self.keep))
        for _ in range(min(int(self.steps), 20 * master.row_count)):
            duals = master.lagrangian.step_uphill(search.centre.duals, mean, length, direction)
            if duals is None or stop():
                break
            evaluation = price(duals)
            search.guess_counts(evaluation)
            improved = search.learn(evaluation)
            recent.append(evaluation.found)
            onward = blend(mean, search.best_activity(evaluation), direction, AMIN, AMAX)
            length *= (GREEN if onward else YELLOW) if improved else RED
            if length < self.tolerance * size:
                size = root * typical_dual(search, search.centre.duals)
                if length < self.tolerance * size:
                    break
        for found in recent:
            master.pool.active[found] = True
        search.reach = length / root


import os

YELLOW, AMAX, AMIN, GREEN, RED = (
    float(os.environ.get(k, v)) for k, v in dict(YELLOW=1, AMAX=0.2, AMIN=0.02, GREEN=1.3, RED=0.95).items()
)
