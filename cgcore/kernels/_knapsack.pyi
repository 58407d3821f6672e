from cgcore._support.arrays import Floats, Indices, Ints

MAX_PROFIT: float

class Batch:
    def __init__(
        self, weights: Ints, capacities: Ints, copies: Ints, conflict_starts: Ints, conflict_others: Indices
    ) -> None: ...
    def solve(
        self,
        profits: Floats,
        which: Ints | None,
        floors: Floats | None,
        count: int,
        exact_ranking: bool,
        breadth: float,
        tolerance: float,
        seconds: float,
    ) -> tuple[Floats, Indices, Floats, Ints, Indices, Floats, bool] | None: ...
