import numpy as np
from numpy.typing import NDArray

from cgcore._support.arrays import Floats, Indices, Ints

def varied_patterns(
    weights: Ints,
    limits: Ints,
    pieces: Ints,
    demands: Ints,
    conflicts: Indices,
    capacity: int,
    max_pieces: int,
    profits: Floats,
    toll: float,
    floor: float,
    sweeps: int,
    spread: float,
    work: float,
    seconds: float,
    resolution: float,
    tolerance: float,
) -> tuple[float, float, bool, Ints, Indices, Floats]: ...
def first_fit_decreasing(
    weights: Ints, demands: Ints, capacities: Ints, costs: Floats, supplies: Floats, max_pieces: int, keep_places: bool
) -> tuple[Floats, Indices, Ints, Indices, Floats]: ...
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

class BinSearch:
    def __init__(
        self,
        weights: Ints,
        demands: Ints,
        capacity: int,
        bins: int,
        starts: Ints,
        rows: Ints,
        basic: NDArray[np.uint8],
        duals: Floats,
        seed: int,
    ) -> None: ...
    def run(self, work: float, seconds: float) -> tuple[bool, Ints | None]: ...
