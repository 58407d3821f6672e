from cgcore._support.arrays import Floats, Ints

def separate(
    tails: Ints, heads: Ints, flows: Floats, demands: Ints, capacity: int, count: int, tolerance: float, seconds: float
) -> list[tuple[Ints, int, float]]: ...
def separate_by_windows(
    tails: Ints,
    heads: Ints,
    flows: Floats,
    legs: Ints,
    ready: Ints,
    due: Ints,
    count: int,
    tolerance: float,
    seconds: float,
) -> list[tuple[Ints, int, float]]: ...
