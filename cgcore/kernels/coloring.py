"""Vertex coloring: a heuristic, exact searches that can pause, and a lower bound. Vertices and colors count from 0."""

import math
import threading
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Indices, Ints
from cgcore.errors import InputError
from cgcore.kernels import _coloring
from cgcore.kernels.stable_set import MAX_VERTICES

__all__ = ["ColoringSearch", "mycielski_bound", "tabu_search"]

Outcome = Literal["open", "found", "refuted", "abandoned"]
_OUTCOMES: tuple[Outcome, ...] = ("open", "found", "refuted", "abandoned")
# Weights become integers up to this, so that the search is exact; colors x vertices x weight still fits 64 bits.
_WEIGHT_SCALE = 2**30


def _graph(vertex_count: int, edges: ArrayLike) -> tuple[int, Indices]:
    size = checks.integer(vertex_count, "vertex_count", low=1, high=MAX_VERTICES)
    pairs = checks.integers(edges, "edges", (None, 2), low=0, high=size - 1)
    if (loops := pairs[:, 0] == pairs[:, 1]).any():
        raise InputError(f"edges[{loops.argmax()}] names the same vertex twice")
    return size, pairs.astype(np.int32)


def _seconds(time_limit: float) -> float:
    return checks.number(time_limit, "time_limit", low=0, infinite=True)


def tabu_search(
    vertex_count: int, edges: ArrayLike, *, work: int, enough: int = 0, time_limit: float = math.inf, seed: int = 0
) -> Ints:
    """A color for each vertex, in classes of like size. Stops at `enough` colors, or after about `work` steps."""
    size, pairs = _graph(vertex_count, edges)
    enough, work = min(checks.integer(enough, "enough", low=0), size), checks.integer(work, "work", low=0)
    return _coloring.color(size, pairs, enough, work, _seconds(time_limit), checks.integer(seed, "seed", low=0))


def mycielski_bound(vertex_count: int, edges: ArrayLike, *, time_limit: float = math.inf) -> int:
    """A lower bound on the number of colors: a clique, plus one for each step of Mycielski's construction around it."""
    return _coloring.mycielski_bound(*_graph(vertex_count, edges), _seconds(time_limit))


class ColoringSearch:
    """An exact search for a coloring with at most `color_count` colors.

    Without `weights` it is DSATUR. With them, it enumerates the stable sets that are heavy enough to be a color, and
    searches those for a cover. Any weights give the right answer; the duals of the covering LP give it soonest.
    """

    def __init__(self, vertex_count: int, edges: ArrayLike, color_count: int, weights: ArrayLike | None = None) -> None:
        size, pairs = _graph(vertex_count, edges)
        count = min(checks.integer(color_count, "color_count", low=1), size)
        self._lock = threading.Lock()
        self._search: _coloring.Dsatur | _coloring.Cover
        if weights is None:
            self._search = _coloring.Dsatur(size, pairs, count)
            return
        values = checks.floats(weights, "weights", (size,), low=0)
        if not values.any():
            raise InputError("some weight must be positive")
        scaled = np.rint(values / values.max() * _WEIGHT_SCALE).astype(np.int64)
        self._search = _coloring.Cover(size, pairs, count, scaled)

    def run(self, work: int, time_limit: float = math.inf) -> Outcome:
        """Go on for about `work` steps. `abandoned` means that the stable sets are too many to keep."""
        with self._lock:
            return _OUTCOMES[self._search.run(checks.integer(work, "work", low=0), _seconds(time_limit))]

    @property
    def colors(self) -> Ints | None:
        """A color for each vertex, once a coloring is found."""
        with self._lock:
            return self._search.coloring()
