"""The Wagner-Whitin kernel on duals from solves of generated instances."""

from typing import Any

import pytest

from bench._requests import replay
from cgcore.problems.lot_sizing import LotSizing


@pytest.mark.parametrize("columns", [1, 10])
@pytest.mark.parametrize(("items", "periods"), [(6, 15), (24, 30), (24, 150)])
def test_pricing(benchmark: Any, items: int, periods: int, columns: int) -> None:
    replay(benchmark, LotSizing.generate(items=items, periods=periods), columns)
