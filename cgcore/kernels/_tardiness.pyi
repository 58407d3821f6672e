from cgcore._support.arrays import Flags, Floats, Indices, Ints

class Ensemble:
    def __init__(
        self, times: Ints, weights: Floats, due_dates: Floats, prizes: Floats, horizon: int, temperature: float
    ) -> None: ...
    @property
    def value(self) -> float: ...
    def moments(self) -> tuple[Floats, Floats]: ...
    def sample(self, count: int) -> tuple[Ints, Indices]: ...

class Scheduler:
    def __init__(
        self, times: Ints, weights: Floats, due_dates: Floats, machines: int, horizon: int, seed: int
    ) -> None: ...
    def schedule(self, moves: int, ranks: Floats | None, heat: float, seconds: float) -> list[Indices]: ...

class Sequencing:
    def __init__(
        self,
        times: Ints,
        weights: Floats,
        due_dates: Floats,
        prizes: Floats,
        horizon: int,
        immediate_repeats: bool,
        start_costs: Floats | None,
        forbidden: Flags | None,
        seconds: float,
    ) -> None: ...
    def best(self, count: int, threshold: float) -> tuple[Floats, Ints, Indices, Indices, float]: ...
    def best_through(self) -> Floats: ...
