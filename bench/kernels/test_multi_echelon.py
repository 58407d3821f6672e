"""Zangwill's kernel on duals from solves of generated instances."""

from typing import Any

import pytest

from bench._requests import replay
from cgcore.problems.multi_echelon import MultiEchelon


@pytest.mark.parametrize("columns", [1, 10])
@pytest.mark.parametrize(("echelons", "items", "periods"), [(2, 10, 50), (1, 40, 400), (5, 20, 100)])
def test_pricing(benchmark: Any, echelons: int, items: int, periods: int, columns: int) -> None:
    replay(benchmark, MultiEchelon.generate(echelons=echelons, items=items, periods=periods), columns)
