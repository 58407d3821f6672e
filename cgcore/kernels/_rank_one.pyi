from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._support.arrays import Flags, Floats, Indices, Ints

def cut_entries(cuts: Any, starts: Ints, steps: Indices, step_rows: Indices) -> Floats: ...
def cut_charges(cuts: Any, weights: Floats, starts: Ints, steps: Indices, step_rows: Indices) -> Floats: ...
def paths_below(
    starts: Ints,
    steps: Indices,
    chosen: Indices,
    step_values: Floats,
    step_rows: Indices,
    charges: tuple[Any, Floats] | None,
    below: float,
) -> tuple[Indices, Floats]: ...
def steps_in_use(starts: Ints, steps: Indices, chosen: Indices, count: int) -> Flags: ...
def fingerprints(starts: Ints, steps: Indices, names: Indices | None) -> NDArray[np.uint64]: ...
def separate(
    starts: Ints,
    visited: Indices,
    flows: Floats,
    row_count: int,
    memory_kind: int,
    count: int,
    per_row: int,
    tolerance: float,
    seed: int,
    seconds: float,
) -> list[tuple[tuple[tuple[int, int], ...], int, Indices, Indices]]: ...
