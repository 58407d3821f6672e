"""The ratio kernel on duals from the middle and the end of a solve."""

import functools
from typing import Any

import pytest

import cgcore
from cgcore.problems import Carp
from cgcore.problems.carp._pricer import CarpPricer


@functools.cache
def recorded(vertices: int) -> tuple[CarpPricer, dict[str, Any]]:
    instance = Carp.generate(vertices=vertices, seed=vertices)
    final = cgcore.solve(instance.model())
    middle = cgcore.solve(instance.model(), max_iterations=final.iterations // 2)
    return CarpPricer(instance._tasks), {"middle": middle.duals, "end": final.duals}


@pytest.mark.parametrize("stage", ["middle", "end"])
@pytest.mark.parametrize("vertices", [20, 50, 100])
def test_project(benchmark: Any, vertices: int, stage: str) -> None:
    pricer, duals = recorded(vertices)
    assert benchmark(pricer.ratios.project, duals[stage]).exact
