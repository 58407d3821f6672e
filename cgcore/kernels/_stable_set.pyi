from cgcore._support.arrays import Floats, Indices, Ints

MAX_VERTICES: int

class Graph:
    def __init__(self, size: int, edges: Indices, complement: bool = False) -> None: ...
    def search(
        self,
        weights: Floats,
        together: Indices,
        apart: Indices,
        count: int,
        above: float,
        exact: bool,
        seconds: float,
        seed: int,
    ) -> tuple[Ints, Indices, Floats, float, bool]: ...
