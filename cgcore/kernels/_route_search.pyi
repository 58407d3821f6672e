from collections.abc import Sequence
from typing import Any

from cgcore._support.arrays import Floats, Indices, Ints

def anneal(
    problem: Any, start: Sequence[tuple[int, Sequence[int]]], schedule: Any, prices: list[float], seed: int
) -> tuple[tuple[Any, ...], float, tuple[Any, ...], list[float]]: ...
def cheapest_cover(
    problem: Any,
    starts: Ints,
    rows: Ints,
    kinds: Ints,
    costs: Floats,
    reduced_costs: Floats,
    lp_value: float,
    cutoff: float,
    work: int,
    seconds: float,
) -> Ints: ...
def feasible_routes(problem: Any, routes: Sequence[tuple[int, Sequence[int]]], plan_cost: float) -> tuple[Any, ...]: ...
def nearest_customers(
    costs: Floats, costs_into: Floats, customers: int, ways: int, count: int
) -> tuple[Indices, Floats]: ...
