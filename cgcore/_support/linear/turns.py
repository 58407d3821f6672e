"""A MIP solve that works in turns. HiGHS cannot be resumed, so it waits in a thread of its own between them.

Only one of the two threads works at a time, so this takes one core and is repeatable.
"""

from __future__ import annotations

import math
import threading
import time
import weakref
from typing import Any

import numpy as np

from cgcore._support import interrupts
from cgcore._support.arrays import Floats
from cgcore._support.linear.accurate import repaired
from cgcore._support.linear.mip import MipSolver, Sighting
from cgcore._support.linear.model import LinearModel

_POLL_SECONDS = 0.05


class _Run:
    """What the two threads share. It does not refer to its owner, whose end must end the run."""

    def __init__(self, solver: MipSolver, deadline: float) -> None:
        self.solver, self.deadline = solver, deadline
        self.bound, self.work, self.finished = -math.inf, 0.0, False
        self.points: list[Floats] = []
        self.offered: Floats | None = None
        self.error: BaseException | None = None
        self.until_work, self.until_time = 0.0, 0.0
        self.may_work, self.rests, self.abandoned = threading.Event(), threading.Event(), threading.Event()
        self.thread = threading.Thread(target=self._main, name="cgcore-mip", daemon=True)

    def _main(self) -> None:
        try:
            found = interrupts.until(self.abandoned, self._solve)
            self.points += list(found.points[::-1])
            self.bound = max(self.bound, found.bound)
        except BaseException as error:
            self.error = error
        finally:
            self.finished = True
            self.rests.set()

    def _solve(self) -> Any:
        return self.solver.minimize(self.solver.model.costs, deadline=self.deadline, watch=self._watch)

    def _watch(self, sighting: Sighting) -> Floats | None:
        self.bound, self.work = max(self.bound, sighting.bound), sighting.work
        if sighting.point is not None:
            self.points.append(sighting.point)
        if (self.work >= self.until_work or time.monotonic() >= self.until_time) and not self.abandoned.is_set():
            self.may_work.clear()
            self.rests.set()
            while not self.may_work.wait(1) and not self.abandoned.is_set():
                pass
        if not sighting.takes_point:
            return None
        offered, self.offered = self.offered, None
        return offered

    def close(self) -> None:
        self.abandoned.set()
        self.may_work.set()
        if self.thread.is_alive() and self.thread is not threading.current_thread():
            self.thread.join()


class MipInTurns:
    """Solves a model a little at a time; `resolution` is that of `MipSolver`.

    `bound` and `best` are what it knows so far, and `work` counts its simplex pivots and nodes.
    """

    def __init__(self, model: LinearModel, *, resolution: float = math.inf) -> None:
        self._solver = MipSolver(model, resolution=resolution)
        self._run: _Run | None = None
        self.best: Floats | None = None
        self.bound, self.work = -math.inf, 0.0

    @property
    def finished(self) -> bool:
        """Whether more turns would change nothing."""
        return self._run is not None and self._run.finished

    def offer(self, point: Floats) -> None:
        """Share a solution that was found elsewhere."""
        if self._keep(point) and self._run is not None:
            self._run.offered = point

    def _keep(self, point: Floats) -> bool:
        costs = self._solver.model.costs
        if better := bool(self.best is None or costs @ point < costs @ self.best):
            self.best = point
        return better

    def turn(self, *, work: float = math.inf, seconds: float = math.inf, deadline: float = math.inf) -> None:
        """Go on for about this much work or time. The first turn's `deadline` ends the whole solve."""
        if (run := self._run) is None:
            run = self._run = _Run(self._solver, deadline)
            run.offered = self.best
            weakref.finalize(self, run.close)
        if run.finished:
            return
        run.until_work, run.until_time = run.work + work, time.monotonic() + seconds
        run.rests.clear()
        run.may_work.set()
        if run.thread.ident is None:
            run.thread.start()
        try:
            while not run.rests.wait(_POLL_SECONDS) and not run.finished:
                interrupts.check()
        except BaseException:
            run.close()
            raise
        if run.error is not None:
            raise run.error
        self.bound, self.work, points, run.points = run.bound, run.work, run.points, []
        model = self._solver.model
        for point in sorted(points, key=lambda values: float(np.dot(model.costs, values))):
            if (solution := repaired(model, point, deadline)) is not None:
                self._keep(solution)
                break
