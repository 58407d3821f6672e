from cgcore._support.arrays import Floats, Indices, Ints

def follow_path(
    starts: Ints,
    rows: Indices,
    values: Floats,
    groups: Indices,
    b: Floats,
    c: Floats,
    bounded: Ints,
    u: Floats,
    x: Floats,
    z: Floats,
    y: Floats,
    centre: Floats,
    proximity: float,
    gap: float,
    gamma: float,
    feasibility: float,
    level: float,
    level_weight: float,
    seconds: float,
) -> tuple[int, int, float]: ...
