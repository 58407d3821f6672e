"""HiGHS on the model as written, beside the tree: as a second solver, and to round a node's solution."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from cgcore.toolkit import Floats, tolerances
from cgcore.toolkit.linear import LinearModel, MipInTurns, MipSolver

# HiGHS starts with a turn in which it ends most easy models, and then gets this much for each unit that the tree
# spends. Under a time limit the unit is a second; without one it is a simplex pivot, which keeps a solve repeatable.
_FIRST_SECONDS, _FIRST_WORK, _SHARE = 0.2, 2000, 1.0
_SHORTEST_SECONDS, _LEAST_WORK = 0.05, 500
_WORK_OF_A_ROUND = 100
_ROUNDING_NODES, _ROUNDING_TIME_SHARE = 30, 0.05


class CompactSearch:
    """`model` is a minimisation. `pricing_work` gives the pivots that the tree's MIP blocks have cost so far."""

    def __init__(self, model: LinearModel, resolution: float, pricing_work: Callable[[], float]) -> None:
        self._model, self._resolution, self._pricing_work = model, resolution, pricing_work
        self._start()

    def _start(self) -> None:
        self._mip = MipInTurns(self._model, resolution=self._resolution)
        self._calls, self._own_seconds, self._deadline = 0, 0.0, math.inf
        self._started, self._work_before = time.monotonic(), self._pricing_work()

    def offer(self, point: Floats) -> None:
        self._mip.offer(point)

    def turn(self, cutoff: float, seconds: float) -> tuple[float, Floats | None]:
        """Let HiGHS catch up with the tree. Returns its bound, and its solution if that beats the cutoff."""
        if time.monotonic() + seconds > self._deadline + 1:  # the same rules serve another solve
            self._start()
        mip, now = self._mip, time.monotonic()
        if not self._calls:
            self._started, self._deadline = now, now + seconds
        self._calls += 1
        if math.isfinite(seconds):
            due = _FIRST_SECONDS + _SHARE * (now - self._started - self._own_seconds) - self._own_seconds
            if due >= _SHORTEST_SECONDS:
                mip.turn(seconds=due, deadline=self._deadline)
                self._own_seconds += time.monotonic() - now
        else:
            tree_work = self._pricing_work() - self._work_before + _WORK_OF_A_ROUND * self._calls
            if (due := _FIRST_WORK + _SHARE * tree_work - mip.work) >= _LEAST_WORK:
                mip.turn(work=due)
        better = mip.best is not None and self._model.costs @ mip.best < cutoff
        return mip.bound, mip.best if better else None

    def rounded(self, point: Floats, seconds: float) -> Floats | None:
        """The best way that a short search finds to round each integer variable of a point down or up."""
        model, slack = self._model, tolerances.INTEGRALITY
        lower = np.where(model.integer, np.maximum(model.lower, np.floor(point + slack)), model.lower)
        upper = np.where(model.integer, np.minimum(model.upper, np.ceil(point - slack)), model.upper)
        found = MipSolver(model).minimize(
            *(model.costs, lower, upper),
            deadline=time.monotonic() + _ROUNDING_TIME_SHARE * seconds,
            cutoff=math.inf if self._mip.best is None else float(model.costs @ self._mip.best),
            nodes=_ROUNDING_NODES,
        )
        return found.points[0] if len(found.points) else None
