import numpy as np
from numpy.typing import NDArray

from cgcore._support.arrays import Flags, Floats, Indices

class LotPlanner:
    def __init__(
        self, demands: Floats, setup_costs: Floats, unit_costs: Floats, holding_costs: Floats, paid: Flags
    ) -> None: ...
    def solve(self, count: int, thresholds: Floats, seconds: float) -> tuple[Indices, Floats, Floats, Floats]: ...

class SetupSearch:
    def __init__(
        self,
        demands: Floats,
        capacities: Floats,
        unit_times: Floats,
        setup_times: Floats,
        holding_costs: Floats,
        setup_costs: Floats,
        unit_costs: Floats,
    ) -> None: ...
    def run(self, setups: NDArray[np.uint8], work: int, seconds: float, seed: int) -> Floats | None: ...
