import numpy as np
from numpy.typing import NDArray

from cgcore._support.arrays import Floats

class ItemPlans:
    def __init__(
        self,
        demands: Floats,
        unit_times: Floats,
        setup_times: Floats,
        holding_costs: Floats,
        setup_costs: Floats,
        unit_costs: Floats,
    ) -> None: ...

class PlanSimplex:
    def __init__(self, plans: ItemPlans, capacities: Floats, decided: NDArray[np.uint8]) -> None: ...

class SetupTree:
    work: int
    finished: bool
    bound: float
    def __init__(
        self,
        demands: Floats,
        capacities: Floats,
        unit_times: Floats,
        setup_times: Floats,
        holding_costs: Floats,
        setup_costs: Floats,
        unit_costs: Floats,
        decided: NDArray[np.uint8],
        ceiling: float,
    ) -> None: ...
    def run(self, cutoff: float, work: int, seconds: float) -> Floats | None: ...
