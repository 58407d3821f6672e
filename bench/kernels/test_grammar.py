"""The grammar kernel on duals from solves of generated instances."""

from typing import Any

import pytest

from bench._requests import replay
from cgcore.problems.shift_scheduling import ShiftScheduling


@pytest.mark.parametrize("columns", [1, 20])
@pytest.mark.parametrize(("activities", "employees"), [(2, 20), (5, 20), (10, 20)])
def test_pricing(benchmark: Any, activities: int, employees: int, columns: int) -> None:
    replay(benchmark, ShiftScheduling.generate(activities=activities, employees=employees), columns)
