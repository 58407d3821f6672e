"""The searches that take turns with the root's rounds, and then with the tree."""

import math
from collections.abc import Callable

import numpy as np

from cgcore.columns import Columns
from cgcore.integer import Node
from cgcore.kernels.coloring import ColoringSearch, mycielski_bound
from cgcore.kernels.stable_set import StableSetSolver
from cgcore.problems.coloring._heuristics import Colorings, as_solution, equal_weights
from cgcore.toolkit import Floats, Indices, round_up, tolerances

Answer = tuple[float | None, tuple[Columns, Floats] | None]

# For each pair of vertices: a turn takes about as long as a node of the tree, or as a good part of a master round.
_WORK_FOR_NODE, _WORK_FOR_ROUND = 3000, 100
# A few tenths of a second.
_MAX_TURN_WORK = 2 * 10**8
# A root that is solved in this many rounds is left alone.
_QUICK_ROOT = 25
# A slow root gets a long tabu search at this round, and again each time that its rounds have grown by the factor.
_FIRST_TABU_ROUND, _TABU_SPACING = 100, 4


class Searches:
    """DSATUR works down from the best coloring, and a cover by enumerated stable sets works up from the bound."""

    def __init__(self, solver: StableSetSolver, size: int, edges: Indices, colorings: Colorings) -> None:
        self._solver, self._size, self._edges, self._colorings = solver, size, edges, colorings
        self._bound, self._rounds, self._tabu_round = 0, 0, _FIRST_TABU_ROUND
        self._has_mycielski_bound = False
        self._weights: Floats | None = None
        self._searches: dict[bool, tuple[int, ColoringSearch]] = {}

    def during_root(self, cutoff: float, seconds: float) -> Answer:
        """The LP of a large sparse graph is slow, and DSATUR may need none."""
        self._rounds += 1
        if self._weights is not None or self._rounds <= _QUICK_ROOT:
            return None, None
        if self._rounds == self._tabu_round:
            self._tabu_round *= _TABU_SPACING
            return None, self._colorings.long_search(self._bound, seconds, seed=self._rounds)
        return self._turn(cutoff, seconds, _WORK_FOR_ROUND)

    def after_root(self, root: Node) -> Callable[[float, float], Answer]:
        self._bound = max(self._bound, int(round_up(root.result.bound or 0.0, 1)))
        # Equal weights rule out more sets than a vertex of the dual LP does, if they prove as much.
        equal, duals = equal_weights(self._solver, self._size), root.result.duals
        if duals is None or equal.sum() >= duals.sum() * (1 - tolerances.DEFAULT_GAP):
            self._weights = equal
        else:
            self._weights = np.maximum(duals, 0)
        return lambda cutoff, seconds: self._turn(cutoff, seconds, _WORK_FOR_NODE)

    def _turn(self, cutoff: float, seconds: float, work_per_pair: int) -> Answer:
        if not self._has_mycielski_bound:
            self._has_mycielski_bound = True
            self._bound = max(self._bound, mycielski_bound(self._size, self._edges, time_limit=seconds / 4))
        most = math.ceil(min(max(cutoff, 0), self._size + 1)) - 1
        for by_cover in (False, True):
            if self._bound > most or (by_cover and self._weights is None):
                break
            count = self._bound if by_cover else most
            search = self._search(by_cover, count)
            if search.run(min(work_per_pair * self._size**2, _MAX_TURN_WORK), seconds / 2) == "refuted":
                self._bound = count + 1
            elif (colors := search.colors) is not None:
                return self._bound, as_solution(colors)
        return self._bound, None

    def _search(self, by_cover: bool, count: int) -> ColoringSearch:
        """The one under way, if it asks for this many colors."""
        if by_cover not in self._searches or self._searches[by_cover][0] != count:
            weights = self._weights if by_cover else None
            self._searches[by_cover] = count, ColoringSearch(self._size, self._edges, count, weights)
        return self._searches[by_cover][1]
