"""The sequencing kernel on duals from solves of generated instances."""

from typing import Any

import pytest

from bench._requests import replay
from cgcore.problems.tardiness import Tardiness


@pytest.mark.parametrize("columns", [1, 20])
@pytest.mark.parametrize(("jobs", "machines"), [(50, 2), (100, 4), (200, 4)])
def test_pricing(benchmark: Any, jobs: int, machines: int, columns: int) -> None:
    replay(benchmark, Tardiness.generate(jobs=jobs, machines=machines), columns)
