from cgcore._support.arrays import Flags, Floats, Indices, Ints

class EchelonPlanner:
    def __init__(self, demands: Floats, unit_costs: Floats, holding_costs: Floats) -> None: ...
    def solve(
        self,
        items: Ints,
        setup_costs: Floats,
        paid: Flags,
        cost_weight: float,
        count: int,
        thresholds: Floats,
        seconds: float,
    ) -> tuple[Indices, Floats, Floats, Flags, Floats]: ...
    def quantities(self, item: int, setups: Flags) -> Floats | None: ...
