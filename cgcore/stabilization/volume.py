"""The volume algorithm of Barahona and Anbil: cheap ascent on the Lagrangian, with no master at all."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cgcore._state.bounds import Evaluation
from cgcore._support import checks
from cgcore._support.arrays import Floats, Ints
from cgcore.kernels._lagrangian import blend
from cgcore.masters.base import View
from cgcore.stabilization.boxes import typical_dual

_TOO_FAR = 1e3
_NEW_SUBGRADIENT_WEIGHTS = 0.02, 0.1  # least and most
_GROWTH = 1.7


class _Ascent(NamedTuple):
    columns: Ints  # that should start the master
    reach: float  # the last steps' size for one row


def _activity(search: View, evaluation: Evaluation) -> Floats:
    return search.master.activity(*search.master.lagrangian.likely_columns(evaluation.values, evaluation.best))


@dataclass(frozen=True)
class Volume:
    """Steps from the best point along a running mean of subgradients, each step costing one pricing call.

    The first moves each dual by about `first_step` times a typical one. It ends once that has shrunk to `tolerance`,
    after `steps` steps, or after 20 for each row. The columns of the last `keep` steps start the master, which
    finishes the solve from the best point. None for `tolerance` and `keep` chooses them from the number of rows.
    It needs bounds, so it gives way at once to a pricer that answers heuristically.
    """

    steps: int = 2000
    first_step: float = 0.02
    tolerance: float | None = None
    keep: int | None = None

    def __post_init__(self) -> None:
        checks.integer(self.steps, "steps", low=1)
        checks.positive(self.first_step, "first_step")
        if self.tolerance is not None:
            checks.positive(self.tolerance, "tolerance")
        if self.keep is not None:
            checks.integer(self.keep, "keep", low=0)

    def ascend(self, search: View, price: Callable[[Floats], Evaluation], stop: Callable[[], bool]) -> _Ascent | None:
        """Go uphill by `price`, which moves the centre to each better point. None asks to undo those moves."""
        assert search.centre is not None
        master, root = search.master, math.sqrt(max(1, search.master.row_count))
        mean, direction = _activity(search, search.centre), np.empty(master.row_count)
        size = root * typical_dual(search, search.centre.duals)
        length = self.first_step * size
        far = _TOO_FAR * (size + root * master.scale)
        # A master's cost grows much faster with the rows than a pricing call's, so larger ones earn more patience.
        shrink = 1 - min(0.2, 1.25 / root)
        tolerance = self.tolerance or min(3e-3, 3 / root**3)
        recent: deque[Ints] = deque(
            maxlen=min(200, max(25, master.row_count // 8)) if self.keep is None else int(self.keep)
        )
        for _ in range(min(int(self.steps), 20 * master.row_count)):
            duals = master.lagrangian.step_uphill(search.centre.duals, mean, length, direction)
            if duals is None or stop():
                break
            evaluation = price(duals)
            improved = search.centre is evaluation
            recent.append(evaluation.found)
            onward = blend(mean, _activity(search, evaluation), direction, *_NEW_SUBGRADIENT_WEIGHTS)
            length *= (_GROWTH if onward else 1.0) if improved else shrink
            if length > far or not (evaluation.exact or master.pool.rays[evaluation.found].any()):
                # The model may be infeasible, or a heuristic overrates the point: that is for the master to find out.
                return None
            if length < tolerance * size:
                size = root * typical_dual(search, search.centre.duals)
                if length < tolerance * size:
                    break
        return _Ascent(np.concatenate([np.empty(0, np.int64), *recent]), length / root)
