"""The stable-set kernel on the last duals of a solve, where its search is hardest."""

import functools
from typing import Any

import pytest

import cgcore
from cgcore._support.arrays import Floats
from cgcore.kernels.stable_set import StableSetSolver
from cgcore.problems.coloring import Coloring


@functools.cache
def recorded(vertices: int, density: float) -> tuple[StableSetSolver, Floats]:
    graph = Coloring.generate(vertices=vertices, density=density)
    return StableSetSolver(vertices, graph.edges - 1), cgcore.solve(graph.model()).duals


@pytest.mark.parametrize("density", [0.2, 0.5, 0.9])
@pytest.mark.parametrize("vertices", [60, 100, 150])
def test_exact(benchmark: Any, vertices: int, density: float) -> None:
    solver, duals = recorded(vertices, density)
    assert benchmark(solver.solve, duals).exact


@pytest.mark.parametrize("vertices", [60, 100, 150])
def test_many_sets(benchmark: Any, vertices: int) -> None:
    solver, duals = recorded(vertices, 0.5)
    assert len(benchmark(solver.solve, duals, count=50, above=0.9, exact=False)) > 1
