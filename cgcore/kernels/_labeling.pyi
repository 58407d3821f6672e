from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._support.arrays import Flags, Floats, Indices, Ints
from cgcore._support.threads import AtOnce

class Labeler:
    at_once: AtOnce | None
    @property
    def labels(self) -> int: ...
    @property
    def passes(self) -> int: ...
    @property
    def work(self) -> int: ...
    @property
    def finished(self) -> bool: ...
    def __init__(
        self,
        tails: Indices,
        heads: Indices,
        rows: Indices,
        row_count: int,
        use: Floats,
        lower: Floats,
        upper: Floats,
        source: int,
        sink: int,
        wanted: NDArray[np.uint64],
        minimal: NDArray[np.uint64],
        active: NDArray[np.uint64],
        mirror: Indices | None,
        mirror_arcs: Indices | None,
        may_relax: bool,
        limited: int,
    ) -> None: ...
    def search(
        self,
        costs: Floats,
        duals: Floats,
        charges: tuple[Any, Floats] | None,
        below: float,
        count: int,
        degree: int,
        beam: int,
        to_the_end: bool,
        direction: int,
        seconds: float,
        budget: int,
    ) -> tuple[Floats, Ints, Indices, float]: ...
    def useless_arcs(
        self,
        costs: Floats,
        duals: Floats,
        charges: tuple[Any, Floats] | None,
        below: float,
        seconds: float,
        budget: int,
    ) -> Flags: ...
    def break_memory(self, starts: Ints, nodes: Indices) -> Flags: ...
    def best_subpaths(self, costs: Floats, duals: Floats, starts: Ints, arcs: Indices) -> tuple[Ints, Indices]: ...
    def paths_below(
        self,
        costs: Floats,
        duals: Floats,
        charges: tuple[Any, Floats] | None,
        ranks: Floats,
        tags: NDArray[np.uint64],
        by_rank_alone: bool,
        below: float,
        limit: int,
        most_arcs: int,
        seconds: float,
        budget: int,
        room: int,
        impatient: bool,
    ) -> tuple[Flags, tuple[Floats, Ints, Indices] | None]: ...
