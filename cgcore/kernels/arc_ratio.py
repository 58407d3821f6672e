"""The intersection sub-problem of capacitated arc routing: the route with the least ratio of cost to profit."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats, Ints
from cgcore.errors import InputError
from cgcore.kernels._arc_ratio import RatioSearch

__all__ = ["MAX_EDGES", "MAX_LABELS", "MAX_VERTICES", "ArcRatios", "Projection", "Ratio"]

MAX_EDGES = 2000
MAX_VERTICES = 2 * MAX_EDGES + 1
# With at most 2**36 a service, the profit of a route of this many labels fits an int64.
MAX_LABELS = 2**26
_MAX_BITS = 36
_MAX_MAGNITUDE = 1e100
_DEFAULT_LABELS = 2_000_000
# The completion bounds use this many loads, or up to the second number if that spares them the lightest edge.
_LOADS, _MOST_LOADS = 512, 2048
# Covers the rounding of sums of costs, and of the division.
_SAFETY = 1 - 1e-13


class Ratio(NamedTuple):
    """No route costs less than `step` times its profit.

    exact: the search finished, so `arcs` has the least ratio under the rounded profits.
    arcs:  the best route found, empty if no route has a positive profit. Arc 2e serves edge e from its first end to
           its second, and arc 2e + 1 the other way.
    """

    step: float
    exact: bool
    arcs: Ints


class Projection(NamedTuple):
    """`duals` is not negative, and no route costs less than its edges' `duals` add up to.

    It lies `step` of the way to the rounded target. `arcs` is the route that is hit, as in `Ratio`; it is empty if
    a dual reached zero first.
    """

    duals: Floats
    step: float
    exact: bool
    arcs: Ints


class ArcRatios:
    """Routes that leave the depot, serve edges in either direction within a capacity, and return.

    distances:  the cost of deadheading between each two vertices: symmetric, and 0 on the diagonal.
    ends:       the two vertices of each required edge.
    lengths:    the cost of serving each edge.
    demands:    whole numbers, like `capacity`.
    memory:     `memory[e, f]` says that a route which remembers edge f still does after serving edge e. A route
                remembers the edge that it served last, and any edge without demand, and serves none that it
                remembers. None is no more memory than that.
    elementary: no edge is served twice, whatever `memory` says.

    The object is never changed, so threads may share it.
    """

    def __init__(
        self,
        distances: ArrayLike,
        ends: ArrayLike,
        lengths: ArrayLike,
        demands: ArrayLike,
        capacity: int,
        *,
        depot: int = 0,
        memory: ArrayLike | None = None,
        elementary: bool = False,
    ) -> None:
        matrix = checks.floats(distances, "distances", (None, None), low=0, high=_MAX_MAGNITUDE)
        vertices = checks.integer(len(matrix), "the number of vertices", low=1, high=MAX_VERTICES)
        self._distances = checks.floats(matrix, "distances", (vertices, vertices)).copy()
        if matrix.diagonal().any() or (matrix != matrix.T).any():
            raise InputError("distances must be symmetric, and 0 on the diagonal")
        self._tails = checks.integers(ends, "ends", (None, 2), low=0, high=vertices - 1).astype(np.int32).ravel()
        edges = checks.integer(len(self._tails) // 2, "the number of edges", low=1, high=MAX_EDGES)
        self._lengths = checks.floats(lengths, "lengths", (edges,), low=0, high=_MAX_MAGNITUDE).copy()
        self._demands = checks.integers(demands, "demands", (edges,), low=0).copy()
        self._capacity = checks.integer(capacity, "capacity", low=0)
        self._depot = checks.integer(depot, "depot", low=0, high=vertices - 1)

        kept = np.zeros((edges, -(-edges // 64) * 64), np.bool_)
        kept[:, :edges] = (self._demands == 0) | checks.flag(elementary, "elementary")
        if memory is not None:
            kept[:, :edges] |= checks.flags(memory, "memory", (edges, edges))
        self._sets = np.packbits(kept, axis=1, bitorder="little").view("<u8").astype(np.uint64)

        lightest = int(self._demands[self._demands > 0].min(initial=self._capacity + 1))
        self._unit = max(
            int(np.gcd.reduce(self._demands)),
            min(lightest, self._capacity // _LOADS + 1),
            self._capacity // _MOST_LOADS + 1,
        )
        self._relaxed = _shortest(self._distances) if (self._demands < self._unit).any() else self._distances

    def least_ratio(
        self,
        profits: ArrayLike,
        *,
        deadheading: bool = False,
        bits: int = _MAX_BITS,
        time_limit: float | None = None,
        max_labels: int = _DEFAULT_LABELS,
    ) -> Ratio:
        """The least `cost / profit` over the routes with a positive profit.

        deadheading: a route's cost is only what it travels without serving.
        bits:        profits are scaled by a power of two to whole numbers below `2**bits`, and rounded *up*, so that
                     the step holds for the profits as given.
        """
        given = self._checked(profits, "profits")
        shift = _shift(given, bits)
        whole = np.ceil(np.ldexp(given, shift))
        whole[(whole == 0) & (given > 0)] = 1  # scaling underflowed
        return self._search(whole, shift, checks.flag(deadheading, "deadheading"), time_limit, max_labels)

    def project(
        self,
        duals: ArrayLike,
        *,
        deadheading: bool = True,
        bits: int = 32,
        time_limit: float | None = None,
        max_labels: int = _DEFAULT_LABELS,
    ) -> Projection:
        """The point of the ray towards `duals` with the largest sum that is feasible in the dual of the covering LP.

        deadheading: the ray starts where each dual is its edge's length, and not at zero.
        bits:        the direction is rounded to whole numbers below `2**bits`. The point lies on the rounded ray, so
                     rounding can cost strength, but not validity.
        """
        deadheading = checks.flag(deadheading, "deadheading")
        origin = self._lengths if deadheading else np.zeros(len(self._lengths))
        direction = np.maximum(self._checked(duals, "duals"), 0) - origin
        shift = _shift(direction, bits)
        # Rounding up could give a profit to a route without deadheading, which would stop the ray at its start.
        with np.errstate(over="ignore"):
            whole = np.maximum(np.floor(np.ldexp(direction, shift)), np.ceil(np.ldexp(-origin, shift)))
        direction = np.ldexp(whole, -shift)
        step, exact, arcs = self._search(whole, shift, deadheading, time_limit, max_labels)
        falling = direction < 0
        with np.errstate(over="ignore"):
            to_zero = float((origin[falling] / -direction[falling]).min(initial=math.inf))
        if to_zero < step:
            step, arcs = to_zero, arcs[:0]
        if direction.sum() <= 0 or step == math.inf:
            step, arcs = 0.0, arcs[:0]
        return Projection(np.maximum(origin + step * direction, 0), step, exact, arcs)

    def _checked(self, values: ArrayLike, name: str) -> Floats:
        return checks.floats(values, name, (len(self._lengths),), low=-_MAX_MAGNITUDE, high=_MAX_MAGNITUDE)

    def _search(self, whole: Floats, shift: int, deadheading: bool, time_limit: float | None, max_labels: int) -> Ratio:
        seconds = checks.seconds(time_limit)
        step, exact, arcs = RatioSearch(
            self._distances,
            self._tails,
            self._demands,
            self._capacity,
            self._depot,
            self._sets,
            self._relaxed,
            self._unit,
            np.zeros(len(whole)) if deadheading else self._lengths,
            whole.astype(np.int64),
            checks.integer(max_labels, "max_labels", low=1, high=MAX_LABELS),
        ).run(seconds)
        return Ratio(math.ldexp(_SAFETY * step, shift), exact, arcs)


def _shift(values: Floats, bits: int) -> int:
    """The power of two, which scales without any rounding, that brings the largest value just below `2**bits`."""
    largest = max(float(np.abs(values).max()), 1 / _MAX_MAGNITUDE)
    return checks.integer(bits, "bits", low=1, high=_MAX_BITS) - math.frexp(largest)[1]


def _shortest(distances: Floats) -> Floats:
    closed = distances.copy()
    for via in range(len(closed)):
        np.minimum(closed, closed[:, via, None] + closed[via], out=closed)
    return closed
