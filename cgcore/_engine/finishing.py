"""What follows the last round: a vertex for an interior solution, or a solution for a solve that a limit stopped."""

from __future__ import annotations

import time

import numpy as np

from cgcore._engine.loop import Loop
from cgcore._state.pool import INEQUALITY
from cgcore._support.arrays import Ints, among
from cgcore.masters import Simplex
from cgcore.masters.base import Failure, MasterPoint

# An interior solution's smaller values are most likely zero at a vertex, so the first attempt leaves them out.
_LIKELY_ZERO = 1e-5
# A vertex may be worse than the interior solution by this share of the allowed gap.
_VERTEX_LOSS = 0.1


def _solve_over(loop: Loop, numbers: Ints, simplex: Simplex) -> MasterPoint | Failure:
    """The best true solution over these columns."""
    restricted = loop.restricted
    with restricted.pool.only_active(np.concatenate((numbers, restricted.singles))):
        point = simplex.solve(loop.view, [])
    is_solution = not isinstance(point, MasterPoint) or restricted.is_solution(point.numbers, point.values)
    return point if is_solution else Failure.NUMERICAL


def wants_crossover(loop: Loop) -> bool:
    return loop.master.crossover and loop.master_name == loop.master.name and loop.progress.incumbent is not None


def cross_over(loop: Loop) -> None:
    """Replace an interior solution by a vertex of the same face, or a better one."""
    progress = loop.progress
    assert progress.incumbent is not None
    loop.inequalities.drop()
    _, numbers, values = progress.incumbent
    for threshold in (_LIKELY_ZERO, 0.0):
        if isinstance(point := _solve_over(loop, numbers[np.abs(values) > threshold], loop.simplex), MasterPoint):
            keeps_proof = progress.reaches_bound(point.value) or not progress.reaches_bound(progress.upper)
            if keeps_proof and point.value <= progress.upper + _VERTEX_LOSS * progress.allowed_gap(point.value):
                progress.offer_solution(point.numbers, point.values, even_if_worse=True)
                return


def salvage(loop: Loop, grace: float) -> None:
    """A limit stops the solve. Stabilization may have hidden a true solution, which `grace` seconds can find."""
    progress, pool, point = loop.progress, loop.restricted.pool, loop.progress.point
    if loop.phase.seeks_feasibility:
        return
    if point is not None and loop.inequalities.used_by(point) and loop.meets_rows(point):
        loop.inequalities.recover(point)
    if progress.incumbent is not None or grace <= 0:
        return
    hinted = among(pool.serials, loop.hinted_serials) & pool.allowed
    for chosen, simplex in ((pool.active & (pool.blocks > INEQUALITY) | hinted, loop.simplex), (hinted, Simplex())):
        loop.oracle.deadline = time.monotonic() + grace / 2
        if isinstance(found := _solve_over(loop, np.flatnonzero(chosen), simplex), MasterPoint):
            progress.offer_solution(found.numbers, found.values)
        if found is not Failure.OUT_OF_TIME or not hinted.any():
            break
