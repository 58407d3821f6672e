import numpy as np
from numpy.typing import NDArray

from cgcore._support.arrays import Floats, Indices, Ints

class Completions:
    def __init__(
        self, distances: Floats, tails: Indices, demands: Ints, capacity: int, unit: int, depot: int
    ) -> None: ...

class RatioSearch:
    def __init__(
        self,
        distances: Floats,
        tails: Indices,
        demands: Ints,
        capacity: int,
        depot: int,
        sets: NDArray[np.uint64],
        relaxed_distances: Floats,
        unit: int,
        costs: Floats,
        profits: Ints,
        max_labels: int,
    ) -> None: ...
    def run(self, seconds: float) -> tuple[float, bool, Ints]: ...
