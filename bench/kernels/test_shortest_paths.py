"""The shortest path kernel on duals from solves of generated instances."""

from typing import Any

import pytest

from bench._requests import replay
from cgcore.problems.mcf import Mcf


@pytest.mark.parametrize(("side", "commodities"), [(5, 50), (10, 200), (20, 400)])
def test_pricing(benchmark: Any, side: int, commodities: int) -> None:
    replay(benchmark, Mcf.generate(side=side, commodities=commodities), columns=1)
