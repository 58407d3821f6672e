"""Quick colorings and cliques, and the hints made of them."""

import math

import numpy as np

from cgcore._checks import Floats, Indices, Ints
from cgcore.columns import Columns
from cgcore.hints import Hints
from cgcore.kernels import _coloring
from cgcore.kernels.stable_set import StableSetSolver
from cgcore.methods import CleanUp, Method
from cgcore.stabilization import TrustRegion

_MAX_TABU_WORK = 10**8


def large_clique(size: int, edges: Indices) -> Indices:
    return StableSetSolver(size, edges, complement=True).solve(np.ones(size), count=min(size, 100), exact=False)[0]


def tabu_coloring(size: int, edges: Indices, enough: int, effort: float, seconds: float = math.inf) -> Ints:
    """A color from 0 for each vertex. The work grows with the graph as that of the master LP does, up to a limit."""
    return _coloring.color(size, edges, enough, int(effort * min(8 * size**3, _MAX_TABU_WORK)), seconds, 0)


def dual_estimate(solver: StableSetSolver, size: int, clique: Indices, color_count: int) -> Floats:
    """The better of two points that are feasible, or nearly: a clique, and the same weight for all vertices."""
    if len(clique) < color_count:
        largest = solver.solve(np.ones(size), count=min(size, 20), exact=False).weights[0]
        if size >= len(clique) * largest:
            return np.full(size, 1 / largest)
    return np.bincount(clique, minlength=size).astype(np.float64)


def hints(solver: StableSetSolver, size: int, edges: Indices, effort: float) -> Hints:
    clique = large_clique(size, edges)
    colors = tabu_coloring(size, edges, len(clique), effort)
    sizes = np.bincount(colors)
    columns = Columns(np.ones(len(sizes)), np.concatenate(([0], np.cumsum(sizes))), np.argsort(colors, kind="stable"))
    # Smoothed duals are dearer to price, and with many columns a round they save fewer rounds than a box does.
    per_round = min(200, 5 + 2 * size // 3)
    method = Method(stabilizers=[TrustRegion()], columns=per_round, heuristic_pricing=True, clean_up=CleanUp())
    return Hints(duals=dual_estimate(solver, size, clique, len(sizes)), columns=columns, method=method)
