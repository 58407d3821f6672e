"""The exact searches that take turns with the tree."""

import math

import numpy as np

from cgcore.columns import Columns
from cgcore.integer import Node
from cgcore.kernels.coloring import ColoringSearch, mycielski_bound
from cgcore.kernels.stable_set import StableSetSolver
from cgcore.problems.coloring._heuristics import as_columns, equal_weights
from cgcore.toolkit import Floats, Indices, round_up, tolerances

# A turn takes about as long as a node of the tree, whose LP has a row for each vertex.
_WORK_PER_PAIR = 3000
# A few tenths of a second.
_MAX_TURN_WORK = 2 * 10**8


class ExactSearches:
    """DSATUR works down from the best coloring, and a cover by enumerated stable sets works up from the bound."""

    def __init__(self, solver: StableSetSolver, size: int, edges: Indices, root: Node) -> None:
        self._graph = size, edges
        self._work = min(_WORK_PER_PAIR * size**2, _MAX_TURN_WORK)
        self._bound = max(1, int(round_up(root.result.bound or 0.0, 1)))
        self._has_started = False
        self._weights = _tightest_weights(solver, size, root)
        self._dsatur: tuple[int, ColoringSearch] | None = None
        self._cover: tuple[int, ColoringSearch] | None = None

    def __call__(self, cutoff: float, seconds: float) -> tuple[float, tuple[Columns, Floats] | None]:
        if not self._has_started:
            self._has_started = True
            self._bound = max(self._bound, mycielski_bound(*self._graph, time_limit=seconds))
        most = math.ceil(min(cutoff, self._graph[0] + 1)) - 1
        if self._bound > most:
            return self._bound, None
        self._dsatur = self._resumed(self._dsatur, most, None)
        self._cover = self._resumed(self._cover, self._bound, self._weights)
        for count, search in (self._dsatur, self._cover):
            if search.run(self._work, seconds / 2) == "refuted":
                self._bound = count + 1
                break
            if (colors := search.colors) is not None:
                columns = as_columns(colors)
                return self._bound, (columns, np.ones(len(columns)))
        return self._bound, None

    def _resumed(
        self, current: tuple[int, ColoringSearch] | None, count: int, weights: Floats | None
    ) -> tuple[int, ColoringSearch]:
        if current is not None and current[0] == count:
            return current
        return count, ColoringSearch(*self._graph, count, weights)


def _tightest_weights(solver: StableSetSolver, size: int, root: Node) -> Floats:
    """The root's duals, unless equal weights prove as much: they rule out more sets than a vertex of the dual does."""
    equal, duals = equal_weights(solver, size), root.result.duals
    if duals is None or equal.sum() >= duals.sum() * (1 - tolerances.DEFAULT_GAP):
        return equal
    return np.maximum(duals, 0)
