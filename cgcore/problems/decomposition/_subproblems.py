"""Minimise a linear objective over one block, within given variable bounds: by our knapsack kernel, or by HiGHS."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, NamedTuple

import highspy
import numpy as np

from cgcore._support import highs as _highs
from cgcore._support.highs import Status
from cgcore.errors import InputError
from cgcore.kernels.knapsack import Knapsacks
from cgcore.pricing import Request
from cgcore.problems.decomposition._compact import Compact
from cgcore.toolkit import Floats, Ints, checks, to_integers


class Found(NamedTuple):
    """`points` has a line for each solution. `bound` is -inf if nothing is proved, or if there is a `ray`."""

    points: Floats
    bound: float
    ray: Floats | None = None


class KnapsackForm(NamedTuple):
    """Variable j is `base[j] + signs[j] * count[j]`, with counts from 0 to `copies[j]` that fit into `capacity`."""

    weights: Ints
    capacity: int
    copies: Ints
    base: Floats
    signs: Floats

    @staticmethod
    def of(block: Compact, lower: Floats, upper: Floats) -> KnapsackForm | None:
        """None unless the block is one inequality on integers, each bounded on the side where it uses no room."""
        from_above = len(block.row_lower) == 1 and block.row_lower[0] == -math.inf
        if len(block.row_lower) != 1 or not block.integer.all() or from_above == (block.row_upper[0] == math.inf):
            return None
        entries, side = (block.matrix.data, block.row_upper) if from_above else (-block.matrix.data, -block.row_lower)
        lower, upper = np.ceil(lower - 1e-9), np.floor(upper + 1e-9)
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
    def __init__(self, block: Compact) -> None:
        self.block = block

    def minimize(self, objective: Floats, lower: Floats, upper: Floats, request: Request, _: float) -> Found:
        form = KnapsackForm.of(self.block, lower, upper)
        assert form is not None
        if form.capacity < 0:
            return Found(np.empty((0, len(objective))), math.inf)
        knapsacks = Knapsacks(form.weights[None], [form.capacity], form.copies[None])
        found = knapsacks.solve(
            -(form.signs * objective)[None],
            count=request.max_columns,
            exact_ranking=False,
            time_limit=request.seconds_left,
        )
        return Found(points_of(found, form.base[None], form.signs[None]), objective @ form.base - found.upper_bounds[0])


# Where good points come early and the proof is long, only the last rounds need the proof.
_HEURISTIC_NODES = 200
_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-9,
    "mip_feasibility_tolerance": 1e-8,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
    "mip_improving_solution_save": True,
    # On a small model that is solved again and again, these cost more than they give.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_detect_symmetry": False,
}


class HighsBlock:
    """Keeps one HiGHS model, made on first use so that the block can be pickled."""

    def __init__(self, block: Compact) -> None:
        self.block = block
        self._positions = np.arange(len(block.costs), dtype=np.int32)
        self._highs: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_highs": None}

    def minimize(self, objective: Floats, lower: Floats, upper: Floats, request: Request, enough: float) -> Found:
        """Points whose value is not below `enough` may be skipped."""
        deadline, count, nothing = request.deadline, request.max_columns, np.empty((0, len(objective)))
        if (lower > upper).any():
            return Found(nothing, math.inf)
        is_mip = bool(self.block.integer.any())
        if self._highs is None:
            self._highs = self.block.to_highs(**_OPTIONS, presolve="choose" if is_mip else "off")
        highs, factor = self._highs, 2.0 ** (9 - math.frexp(np.abs(objective).max())[1])
        highs.changeColsBounds(len(lower), self._positions, lower, upper)
        # HiGHS reports an unbounded MIP as infeasible at times, which a cutoff would make look like a proof.
        cutoff = (
            enough
            if is_mip and np.isfinite(np.where(objective > 0, lower, np.where(objective < 0, upper, 0))).all()
            else math.inf
        )
        highs.setOptionValue("objective_bound", factor * cutoff)
        highs.setOptionValue("mip_max_nodes", 2**31 - 1 if request.exact else _HEURISTIC_NODES)
        status = self._run(factor * objective, deadline)
        if status in (Status.kInfeasible, Status.kObjectiveBound) and cutoff < math.inf:
            return Found(nothing, cutoff)
        if status == Status.kOptimal:
            info = highs.getInfo()
            return Found(
                self._points(count, is_mip),
                min(cutoff, (info.mip_dual_bound if is_mip else info.objective_function_value) / factor),
            )
        if status in (Status.kTimeLimit, Status.kSolutionLimit):
            has_point = is_mip and highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
            return Found(self._points(count, is_mip) if has_point else nothing, -math.inf)
        # Presolve may confuse "infeasible" with "unbounded", which a zero objective cannot be.
        if status != Status.kInfeasible or not np.isfinite(upper - lower).all():
            status = self._run(0 * objective, deadline)
        if status != Status.kOptimal:
            return Found(nothing, math.inf if status == Status.kInfeasible else -math.inf)
        return Found(self._points(1, is_mip), -math.inf, self._ray(factor * objective, lower, upper, deadline))

    def _run(self, objective: Floats, deadline: float) -> Any:
        self._highs.changeColsCost(len(objective), self._positions, objective)
        if (status := _highs.run(self._highs, deadline)) in (Status.kUnknown, Status.kSolveError):
            self._highs.clearSolver()
            status = _highs.run(self._highs, deadline)
        return status

    def _points(self, count: int, is_mip: bool) -> Floats:
        earlier = [saved.col_value for saved in self._highs.getSavedMipSolutions()[-count:-1]] if is_mip else []
        points = np.array([self._highs.getSolution().col_value, *earlier])
        return np.where(self.block.integer | (np.abs(points - np.rint(points)) < 1e-12), np.rint(points), points)

    def _ray(self, objective: Floats, lower: Floats, upper: Floats, deadline: float) -> Floats | None:
        """The steepest direction of the recession cone in the unit box; integrality adds nothing to it."""
        block = self.block
        cone = dataclasses.replace(
            block,
            costs=objective,
            row_lower=np.where(np.isinf(block.row_lower), -math.inf, 0),
            row_upper=np.where(np.isinf(block.row_upper), math.inf, 0),
            lower=-1.0 * np.isinf(lower),
            upper=1.0 * np.isinf(upper),
            integer=np.zeros(len(objective), np.bool_),
        ).to_highs(dual_feasibility_tolerance=1e-10, primal_feasibility_tolerance=1e-10)
        if _highs.run(cone, deadline) != highspy.HighsModelStatus.kOptimal or cone.getObjectiveValue() >= 0:
            return None
        return np.array(cone.getSolution().col_value)
