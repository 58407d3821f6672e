"""The arc-time search, from the root's duals to a proof, on generated instances."""

from typing import Any

import pytest

import cgcore
from cgcore.integer import Node
from cgcore.problems.tardiness import Tardiness


@pytest.mark.parametrize(("jobs", "machines"), [(40, 1), (40, 2), (40, 4)])
def test_proof(benchmark: Any, jobs: int, machines: int) -> None:
    model = Tardiness.generate(jobs=jobs, machines=machines).model()
    rules = model.integer_rules() if callable(model.integer_rules) else model.integer_rules
    best = cgcore.solve_integer(model).objective
    with cgcore.Solver(model) as solver:
        result = solver.solve()
        assert rules and rules.search and best and result.columns is not None and result.values is not None
        search, root = rules.search, Node(solver, result, result.columns, result.values)

        def prove() -> None:
            turn = search(root)
            assert turn is not None
            assert turn(best, float("inf")) == (best, None)

        benchmark.pedantic(prove, rounds=5)
