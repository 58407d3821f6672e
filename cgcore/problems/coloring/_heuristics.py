"""Quick colorings and cliques, and the hints made of them."""

import math
from functools import cached_property

import numpy as np

from cgcore.columns import Columns
from cgcore.hints import Hints
from cgcore.integer import Node
from cgcore.kernels.coloring import tabu_search
from cgcore.kernels.stable_set import StableSetSolver
from cgcore.methods import CleanUp, Method
from cgcore.stabilization import TrustRegion
from cgcore.toolkit import Floats, Indices, Ints, round_up

# In table look-ups: a few tenths of a second.
_MAX_TABU_WORK = 10**8
# A coloring that meets the bound ends an integer solve, which is worth a longer search.
_TREE_EFFORT = 10


def large_clique(size: int, edges: Indices) -> Indices:
    return StableSetSolver(size, edges, complement=True).solve(np.ones(size), count=min(size, 100), exact=False)[0]


def tabu_coloring(size: int, edges: Indices, enough: int, effort: float, seconds: float, seed: int = 0) -> Ints:
    """A color from 0 for each vertex. The work grows with the graph as that of the master LP does, up to a limit."""
    work = int(effort * min(8 * size**3, _MAX_TABU_WORK))
    return tabu_search(size, edges, work=work, enough=enough, time_limit=seconds, seed=seed)


def equal_weights(solver: StableSetSolver, size: int) -> Floats:
    """The same weight for all vertices, such that the largest stable set that a short search finds weighs 1."""
    return np.full(size, 1 / solver.solve(np.ones(size), count=min(size, 20), exact=False).weights[0])


def dual_estimate(solver: StableSetSolver, size: int, clique: Indices, color_count: int) -> Floats:
    """The better of two points that are feasible, or nearly: a clique, and the same weight for all vertices."""
    if len(clique) < color_count and (equal := equal_weights(solver, size))[0] >= len(clique) / size:
        return equal
    return np.bincount(clique, minlength=size).astype(np.float64)


def _as_columns(colors: Ints) -> Columns:
    sizes = np.bincount(colors)
    return Columns(np.ones(len(sizes)), np.concatenate(([0], np.cumsum(sizes))), np.argsort(colors, kind="stable"))


def as_solution(colors: Ints) -> tuple[Columns, Floats]:
    columns = _as_columns(colors)
    return columns, np.ones(len(columns))


class Colorings:
    """One first coloring serves both the hints and an integer solve, which later asks for longer searches."""

    def __init__(self, solver: StableSetSolver, size: int, edges: Indices, effort: float) -> None:
        self._solver, self._size, self._edges, self._effort = solver, size, edges, effort
        self._first: Columns | None = None

    @cached_property
    def _clique(self) -> Indices:
        return large_clique(self._size, self._edges)

    def _first_coloring(self, seconds: float) -> Columns:
        if self._first is None:
            self._first = _as_columns(tabu_coloring(self._size, self._edges, len(self._clique), self._effort, seconds))
        return self._first

    def hints(self, time_limit: float = math.inf) -> Hints:
        columns = self._first_coloring(time_limit)
        # Smoothed duals take longer to price, and with many columns a round they save fewer rounds than a box does.
        per_round = min(200, 5 + 2 * self._size // 3)
        method = Method(stabilizers=[TrustRegion()], columns=per_round, heuristic_pricing=True, clean_up=CleanUp())
        duals = dual_estimate(self._solver, self._size, self._clique, len(columns))
        return Hints(duals=duals, columns=columns, method=method)

    def __call__(self, node: Node | None, seconds: float) -> tuple[Columns, Floats]:
        if node is None or node.result.bound is None:
            columns = self._first_coloring(seconds / 2)
            return columns, np.ones(len(columns))
        return self.long_search(int(round_up(node.result.bound, 1)), seconds, node.result.generated)

    def long_search(self, bound: int, seconds: float, seed: int) -> tuple[Columns, Floats]:
        enough, effort = max(bound, len(self._clique)), _TREE_EFFORT * self._effort
        return as_solution(tabu_coloring(self._size, self._edges, enough, effort, seconds / 4, seed))
