from cgcore._support.arrays import Floats, Indices, Ints

def varied_patterns(
    weights: Ints,
    limits: Ints,
    demands: Ints,
    capacity: int,
    profits: Floats,
    floor: float,
    sweeps: int,
    spread: float,
    work: float,
    seconds: float,
    resolution: float,
) -> tuple[float, float, bool, Ints, Indices, Floats]: ...
def first_fit_decreasing(
    weights: Ints, demands: Ints, capacities: Ints, costs: Floats, supplies: Floats
) -> tuple[Indices, Ints, Indices, Floats]: ...
def list_exchanges(weights: Ints, limits: Ints) -> Indices: ...
def exchange_pieces(
    stocks: Indices,
    starts: Ints,
    rows: Indices,
    counts: Floats,
    values: Floats,
    limits: Ints,
    exchanges: Indices,
    amounts: Floats,
) -> tuple[Floats, Indices, Ints, Indices, Floats]: ...
