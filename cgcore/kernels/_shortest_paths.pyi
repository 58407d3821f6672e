from cgcore._support.arrays import Floats, Indices, Ints

class FlowBalancer:
    def __init__(
        self,
        pairs: Ints,
        offsets: Ints,
        arcs: Ints,
        amounts: Floats,
        costs: Floats,
        capacities: Floats,
        stiffness: Floats,
        multipliers: Floats,
    ) -> None: ...
    def balance(self, updates: int) -> None: ...

class PathFinder:
    def __init__(self, first_arc: Indices, tails: Indices, heads: Indices, lengths: Floats) -> None: ...
    def solve(
        self, origins: Ints, destinations: Ints, thresholds: Floats, seconds: float
    ) -> tuple[Indices, Ints, Indices, Floats]: ...

def chain_arcs(node_count: int, tails: Ints, heads: Ints, origins: Ints, offsets: Ints, arcs: Ints) -> Ints | None: ...
