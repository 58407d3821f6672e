from collections.abc import Sequence
from typing import Any

from cgcore._support.arrays import Ints

def search_routes(
    problem: Any,
    start: Sequence[tuple[int, Sequence[int]]],
    rounds: int,
    hot: float,
    cold: float,
    seconds: float,
    seed: int,
    collect: bool,
) -> tuple[Ints, Ints, Ints, int, bool]: ...
