"""The knapsack kernel on duals from all stages of a solve."""

import functools
from typing import Any

import numpy as np
import pytest

from bench.knapsack import record
from cgcore.kernels.knapsack import Knapsacks
from cgcore.problems.gap import Gap
from cgcore.problems.packing import CuttingStock


@functools.cache
def recorded(problem: str, items: int) -> tuple[Knapsacks, Any]:
    instance = (
        Gap.generate(agents=10, jobs=items) if problem == "gap" else CuttingStock.generate(items=items, kind="a3")
    )
    profits, weights, copies, capacities = zip(*record(instance, 10), strict=True)
    return Knapsacks(weights, capacities, copies), np.array(profits)


@pytest.mark.parametrize(("count", "exact_ranking"), [(1, True), (10, False), (10, True)])
@pytest.mark.parametrize("items", [100, 200, 400])
@pytest.mark.parametrize("problem", ["gap", "cutting-stock"])
def test_solve(benchmark: Any, problem: str, items: int, count: int, exact_ranking: bool) -> None:
    knapsacks, profits = recorded(problem, items)
    assert benchmark(knapsacks.solve, profits, count=count, exact_ranking=exact_ranking).complete
