"""Minimise a linear objective over one block, within given variable bounds: by our knapsack kernel, or by HiGHS."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from cgcore.errors import InputError
from cgcore.kernels.knapsack import Knapsacks
from cgcore.pricing import Request
from cgcore.toolkit import Floats, Ints, checks, to_integers
from cgcore.toolkit.linear import LinearModel, MipSolutions, MipSolver


class KnapsackForm(NamedTuple):
    """Variable j is `base[j] + signs[j] * count[j]`, with counts from 0 to `copies[j]` that fit into `capacity`."""

    weights: Ints
    capacity: int
    copies: Ints
    base: Floats
    signs: Floats

    @staticmethod
    def of(block: LinearModel, lower: Floats, upper: Floats) -> KnapsackForm | None:
        """None unless the block is one inequality on integers, each bounded on the side where it uses no room."""
        from_above = len(block.row_lower) == 1 and block.row_lower[0] == -math.inf
        if len(block.row_lower) != 1 or not block.integer.all() or from_above == (block.row_upper[0] == math.inf):
            return None
        entries, side = (block.matrix.data, block.row_upper) if from_above else (-block.matrix.data, -block.row_lower)
        lower, upper = np.ceil(lower), np.floor(upper)
        base = np.where(entries > 0, lower, upper)
        try:
            _, (weights, (room,)) = to_integers("", entries, side)
        except InputError:
            return None
        if not np.abs(weights) @ np.abs(base) + abs(room) < checks.MAX_INTEGER:
            return None
        capacity = int(room - weights @ base) if (lower <= upper).all() else -1
        copies = np.clip(upper - lower, 0, max(capacity, 0) // np.abs(weights)).astype(np.int64)
        return KnapsackForm(np.abs(weights), capacity, copies, base, np.sign(entries))


def points_of(found: Any, base: Floats, signs: Floats) -> Floats:
    """The variables of the kernel's solutions; `base` and `signs` have a line for each knapsack."""
    points, owners = base[found.knapsacks], np.repeat(np.arange(len(found.knapsacks)), np.diff(found.starts))
    points[owners, found.items] += signs[found.knapsacks[owners], found.items] * found.counts
    return points


class KnapsackBlock:
    def __init__(self, block: LinearModel) -> None:
        self.block = block

    def minimize(
        self, objective: Floats, lower: Floats, upper: Floats, request: Request, cutoff: float, noise: Floats
    ) -> MipSolutions:
        form = KnapsackForm.of(self.block, lower, upper)
        assert form is not None
        if form.capacity < 0:
            return MipSolutions(np.empty((0, len(objective))), math.inf)
        knapsacks = Knapsacks(form.weights[None], [form.capacity], form.copies[None])
        found = knapsacks.solve(
            -(form.signs * objective)[None],
            count=request.max_columns,
            exact_ranking=False,
            time_limit=request.seconds_left,
        )
        return MipSolutions(
            points_of(found, form.base[None], form.signs[None]), objective @ form.base - found.upper_bounds[0]
        )


# Where good points come early and the proof is long, only the last rounds need the proof.
_HEURISTIC_NODES = 200
# On a small model that is solved again and again, these cost more than they give.
_OPTIONS: dict[str, Any] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_detect_symmetry": False,
}


class MipBlock:
    def __init__(self, block: LinearModel, resolution: float) -> None:
        self._solver = MipSolver(block, resolution=resolution, **_OPTIONS)

    @property
    def work(self) -> float:
        return self._solver.work

    def minimize(
        self, objective: Floats, lower: Floats, upper: Floats, request: Request, cutoff: float, noise: Floats
    ) -> MipSolutions:
        nodes, count = None if request.exact else _HEURISTIC_NODES, request.max_columns
        return self._solver.minimize(
            objective, lower, upper, deadline=request.deadline, cutoff=cutoff, count=count, nodes=nodes, noise=noise
        )
