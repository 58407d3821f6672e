from cgcore._checks import Flags, Floats, Indices

class LotPlanner:
    def __init__(
        self, demands: Floats, setup_costs: Floats, unit_costs: Floats, holding_costs: Floats, paid: Flags
    ) -> None: ...
    def solve(self, count: int, thresholds: Floats, seconds: float) -> tuple[Indices, Floats, Floats, Floats]: ...
