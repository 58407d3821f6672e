from collections.abc import Sequence
from typing import Any

from cgcore._support.arrays import Floats, Indices, Ints

def anneal(
    problem: Any,
    start: Sequence[tuple[int, Sequence[int]]],
    rounds: int,
    hot: float,
    cold: float,
    seconds: float,
    seed: int,
    collect_from: float,
) -> tuple[tuple[Ints, Ints, Ints, Floats, Ints, Floats], float, tuple[Ints, Ints, Ints, Floats, Ints, Floats]]: ...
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
def feasible_routes(
    problem: Any, routes: Sequence[tuple[int, Sequence[int]]], plan_cost: float
) -> tuple[Ints, Ints, Ints, Floats, Ints, Floats]: ...
def nearest_customers(
    costs: Floats, costs_into: Floats, customers: int, ways: int, count: int
) -> tuple[Indices, Floats]: ...
