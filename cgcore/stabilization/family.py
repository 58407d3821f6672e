"""Family column generation: every known column stands for all its cheap relatives.

Haghani, Yarkony and Regan, "Family column generation: a principled stabilized column generation approach",
Algorithms 2-4.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from cgcore._state.bounds import Evaluation
from cgcore._state.restricted import RestrictedMaster
from cgcore._state.selection import MAX_REMOVALS
from cgcore._support import checks
from cgcore._support.arrays import Floats, Ints, among, segment_sums
from cgcore.columns import Columns
from cgcore.errors import PricerError, UnsupportedError
from cgcore.masters.base import Piece, View
from cgcore.pricing import HasFamilies
from cgcore.stabilization.base import Stabilizer
from cgcore.stabilization.boxes import typical_dual

_LONGEST_STEP, _STEP_TOLERANCE = 100.0, 0.1
_WIDTH = 0.01  # of a typical dual


def best_step(height: Callable[[float], float], longest: float) -> float:
    """The maximiser of a concave function from 1 on, by halving the interval around the best of three inner points."""
    height = cache(height)
    low = best = 1.0
    # The best step is seldom long, and every height costs a pass over the families.
    while (high := min(2 * best, longest)) > best and height(high) > height(best):
        low, best = best, high
    while high - low > _STEP_TOLERANCE * high:
        middle = (low + high) / 2
        left, right = (low + middle) / 2, (middle + high) / 2
        if height(left) > height(middle):
            high = middle
        elif height(right) > height(middle):
            low = middle
        else:
            low, high = left, right
    return max(low, best, high, key=height)


@dataclass
class Family(Stabilizer):
    """Before each pricing call, climbs the Lagrangian that the known columns' families give.

    Each of up to `inner_solves` steps replaces every column by its best relative, solves the master in a box of
    half-width `width`, and searches along the way to its duals. None for `width` follows the size of the duals.
    Pricers need the ability `best_in_family`.
    """

    width: float | None = None
    inner_solves: int = 5

    def __post_init__(self) -> None:
        if self.width is not None:
            checks.positive(self.width, "width")
        checks.integer(self.inner_solves, "inner_solves", low=1)

    def require(self, master: RestrictedMaster) -> None:
        for group in master.groups:
            if not isinstance(group.pricer, HasFamilies):
                raise UnsupportedError(
                    f"the method family needs the pricer ability best_in_family, which block {group.first} lacks"
                )

    def start(self, search: View) -> None:
        self._serials = self._stand_ins = np.empty(0, np.int64)
        self._widening, self._solves = 1.0, 0
        self._origin: Floats | None = None

    def _collect_founders(self, search: View) -> None:
        """The columns that pricing gave, as each pricer numbers its blocks."""
        master, pool = search.master, search.master.pool
        entered = np.flatnonzero(pool.active & (pool.blocks >= 0) & ~pool.rays & ~pool.given)
        self._serials = np.union1d(self._serials, np.setdiff1d(pool.serials[entered], self._stand_ins))
        self._numbers = np.flatnonzero(among(pool.serials, self._serials) & pool.allowed)
        self._founders = []
        for group in master.groups:
            own = pool.blocks[self._numbers] - group.first
            founders = pool.columns(self._numbers[(own >= 0) & (own < len(group.min_count))])
            founders.blocks -= group.first
            self._founders.append(founders)

    def _relatives(self, search: View, inside: Floats, outside: Floats) -> Columns:
        master = search.master
        batches: list[Columns] = []
        shown = (master.sign * inside[: master.model_rows], master.sign * outside[: master.model_rows])
        for group, founders in zip(master.groups, self._founders, strict=True):
            if len(founders) and isinstance(group.pricer, HasFamilies):
                batch = Columns.of(search.oracle.timed(group.pricer.best_in_family, founders, *shown, counted=False))
                if len(batch) != len(founders):
                    raise PricerError(f"best_in_family of block {group.first} must return one column for each")
                batch.blocks = founders.blocks + np.int32(group.first)
                batches.append(batch)
        return Columns.join(batches)

    def _height(self, search: View, duals: Floats) -> float:
        """The Lagrangian as if the families held every column."""
        master = search.master
        evaluation = search.oracle.known(duals, 1.0, np.flatnonzero(master.pool.given & master.pool.allowed))
        batch = self._relatives(search, duals, duals)
        worth = segment_sums(batch.values * duals[batch.rows], batch.starts)
        np.minimum.at(evaluation.values, batch.blocks, master.sign * batch.costs - worth)
        return search.merit(evaluation)

    def _exchange(self, search: View) -> tuple[Ints, Columns]:
        assert search.centre is not None
        master, pool = search.master, search.master.pool
        if self._origin is None:
            self._origin, self._solves = search.centre.duals, 0
            self._collect_founders(search)
        width = self._widening * (self.width or _WIDTH * typical_dual(search, self._origin))
        self._box = Piece(self._origin - width, self._origin + width, np.full(len(self._origin), math.inf))
        # Inside the box, a column's best relative at the corner that favours it is at least as good as the column.
        replaced = among(pool.serials, self._stand_ins)
        replaced[self._numbers] = True
        if search.point is not None:
            replaced[search.point.basic] = False
        replaced[master.singles] = False
        replaced &= pool.active & (pool.removals < MAX_REMOVALS)
        return np.flatnonzero(replaced), self._relatives(search, self._box.upper, self._box.lower)

    def _exchanged(self, search: View, numbers: Ints) -> None:
        pool = search.master.pool
        staying = self._stand_ins[among(self._stand_ins, pool.serials[pool.active])]
        self._stand_ins = np.union1d(staying, pool.serials[numbers])

    def pieces(self, search: View) -> list[Piece]:
        return [self._box]

    def solved(self, search: View) -> bool:
        assert search.point is not None and self._origin is not None
        origin, duals, master = self._origin, search.point.duals, search.master
        self._solves += 1
        if (
            self._solves >= self.inner_solves
            or not self._height(search, duals) > self._height(search, origin) + master.tolerance
        ):
            return False
        way = duals - origin
        room = np.where(way > 0, master.dual_upper - origin, origin - master.dual_lower)[way != 0] / np.abs(
            way[way != 0]
        )
        longest = max(1.0, float(room.min(initial=_LONGEST_STEP)))
        step = best_step(lambda t: self._height(search, search.project(origin + t * way)), longest)
        self._origin = search.project(origin + step * way)
        return True

    def priced(self, search: View, evaluation: Evaluation, previous_centre: Evaluation, misprices: int) -> None:
        self._origin = None

    def relax(self, search: View) -> None:
        self._widening *= 2
        self._origin = None
