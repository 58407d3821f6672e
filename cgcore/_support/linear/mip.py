"""A MIP solver whose points meet every row, and whose bound allows for what HiGHS cannot see."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import highspy
import numpy as np

from cgcore._support import highs as _highs
from cgcore._support import interrupts
from cgcore._support.arrays import Floats, middle
from cgcore._support.highs import Status
from cgcore._support.linear.accurate import repaired, solve_lp
from cgcore._support.linear.model import LinearModel
from cgcore._support.linear.rational import Outcome, RationalSimplex, branch_and_bound, floats_of, limits_of
from cgcore._support.tolerances import ROUNDING

_HIGHS_TOLERANCE = 1e-8
_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": _HIGHS_TOLERANCE / 10,
    "mip_feasibility_tolerance": _HIGHS_TOLERANCE,
    "primal_feasibility_tolerance": _HIGHS_TOLERANCE,
    "dual_feasibility_tolerance": _HIGHS_TOLERANCE,
    "mip_improving_solution_save": True,
}
# The largest cost is scaled to this, where HiGHS's absolute tolerance is still well above rounding.
_LARGEST_COST = 2.0**16
# A scaled cost below this is not left to HiGHS, whose presolve takes one of 1e-7 for zero.
_LEAST_VISIBLE_COST = 1e-5
# Costs this far apart are in different tiers, and this many tiers below the highest get a solve of their own.
_TIER, _LOWER_TIERS = 2.0**10, 2
# From this spread of sizes on, HiGHS's tolerances come near one unit of the smallest number.
_DELICATE_SPREAD = 1e5
# Exact arithmetic takes models of up to this many rows times columns, for this many nodes times that size.
_EXACT_SIZE, _EXACT_WORK = 1000, 150_000
# A bound may lose this share of the best point's terms before a slower way is tried; well inside the default gap.
_ACCEPTED_LOSS = 1e-9
# How often a point that is integer only by HiGHS's tolerance is branched on, along one path.
_BRANCHING_DEPTH = 12
# A ray is scaled to integers if that takes no larger multiple.
_LARGEST_MULTIPLE = 10**6
# What HiGHS spends outside its simplex, in pivots.
_WORK_OF_A_RUN, _WORK_OF_A_NODE = 300, 10
# A running search does not tell its pivots, but reports about this often.
_PIVOTS_A_REPORT = 25
# While a search runs, its values are not at hand to stand in for the ranges that the model lacks.
_GENEROUS_VALUE = 1e6


class MipSolutions(NamedTuple):
    """`points` has a row for each solution, the best first. `bound` is -inf with no proof, or with a `ray`."""

    points: Floats
    bound: float
    ray: Floats | None = None


class Sighting(NamedTuple):
    """A running search: a valid bound, the work so far, an unchecked new point, and whether it would take one."""

    bound: float
    work: float
    point: Floats | None
    takes_point: bool


@dataclasses.dataclass(frozen=True)
class _Question:
    costs: Floats
    lower: Floats
    upper: Floats
    deadline: float
    cutoff: float
    count: int
    nodes: int | None
    noise: Floats
    watch: Callable[[Sighting], Floats | None] | None


class MipSolver:
    """Minimises one objective after another over a model. `options` go to HiGHS.

    `resolution` is the most that a bound should lose to HiGHS's tolerances, such as a small part of an objective step.
    """

    def __init__(self, model: LinearModel, *, resolution: float = math.inf, **options: Any) -> None:
        self.model, self._resolution, self._options = model, resolution, _OPTIONS | options
        self._is_mip = bool(model.integer.any())
        self._is_small = math.prod(model.matrix.shape) <= _EXACT_SIZE
        self._scaled, self._by_column = model, np.ones(len(model.costs))
        if model._spread >= _DELICATE_SPREAD:
            self._scaled, _, self._by_column = model._scaled()
        self._highs: Any = None
        self.work = 0.0  # of all runs of HiGHS, in simplex pivots

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_highs": None}

    def minimize(
        self,
        costs: Floats,
        lower: Floats | None = None,
        upper: Floats | None = None,
        *,
        deadline: float = math.inf,
        cutoff: float = math.inf,
        count: int = 1,
        nodes: int | None = None,
        noise: Floats | None = None,
        watch: Callable[[Sighting], Floats | None] | None = None,
    ) -> MipSolutions:
        """Up to `count` improving solutions within these narrower bounds, in at most `nodes` nodes.

        Points whose value is not below `cutoff` may be skipped. `noise` is how far each cost may be off through its
        own rounding. `watch` is called now and then while HiGHS runs, and may return a solution for it.
        """
        model = self.model
        lower, upper = model.lower if lower is None else lower, model.upper if upper is None else upper
        lower, upper = np.where(model.integer, np.ceil(lower), lower), np.where(model.integer, np.floor(upper), upper)
        if (lower > upper).any():
            return MipSolutions(np.empty((0, len(costs))), math.inf)
        noise = ROUNDING * np.abs(costs) if noise is None else noise
        asked = _Question(costs * (np.abs(costs) > noise), lower, upper, deadline, cutoff, count, nodes, noise, watch)
        if not self._is_mip:
            return self._as_lp(asked)
        if (ray := self._ray(asked)) is not None:
            return self._with_ray(asked, ray)
        open_ended = nodes is None and np.isinf(self._reach(asked, asked.costs, 0.0)).any()
        exact_first = self._is_small and (open_ended or model._spread >= _DELICATE_SPREAD)
        if exact_first and (found := self._exactly(asked)).bound > -math.inf:
            return found
        found, loss = self._by_highs(asked, asked.costs)
        sizes = np.abs(asked.costs[asked.costs != 0])
        typical = middle(sizes) if len(sizes) else 0.0
        terms = float(np.abs(asked.costs) @ np.abs(found.points[0])) if len(found.points) else 0.0
        if found.bound >= cutoff or loss <= min(
            self._resolution, _ACCEPTED_LOSS * max(terms, min(typical, _TIER * sizes.min(initial=math.inf)))
        ):
            return found
        if self._is_small and not exact_first:
            found = self._merged(asked, found, exact := self._exactly(asked))
            if exact.bound > -math.inf:
                return found
        for cap in _caps(sizes, typical):
            found = self._merged(asked, found, self._by_highs(asked, _capped(asked, cap))[0])
        return found

    def _box(self, asked: _Question) -> tuple[Floats, Floats]:
        lower, upper = self.model._implied_bounds
        return np.maximum(lower, asked.lower), np.minimum(upper, asked.upper)

    def _reach(self, asked: _Question, costs: Floats, level: float) -> Floats:
        """How far each variable can range among the points whose value is at most `level`."""
        (lower, upper), priced = self._box(asked), costs != 0
        reach = np.abs(upper - lower)
        if math.isfinite(room := level - costs[priced] @ np.where(costs > 0, lower, upper)[priced]):
            reach[priced] = np.minimum(reach[priced], abs(room) / np.abs(costs[priced]))
        return reach

    def _within(self, asked: _Question) -> LinearModel:
        return dataclasses.replace(self.model, costs=asked.costs, lower=asked.lower, upper=asked.upper)

    @staticmethod
    def _merged(asked: _Question, one: MipSolutions, other: MipSolutions, pick: Any = max) -> MipSolutions:
        points = np.vstack((one.points, other.points))
        best = np.argsort(points @ asked.costs, kind="stable")[: asked.count]
        return MipSolutions(points[best], pick(one.bound, other.bound))

    def _as_lp(self, asked: _Question) -> MipSolutions:
        outcome, values, _ = solve_lp(self._within(asked), asked.deadline, asked.noise)
        nothing = np.empty((0, len(values)))
        if outcome is Outcome.UNBOUNDED and (ray := self._ray(asked)) is not None:
            return self._with_ray(asked, ray)
        if outcome is Outcome.OPTIMAL:
            return MipSolutions(values[None], float(asked.costs @ values))
        if outcome is Outcome.INFEASIBLE:
            return MipSolutions(nothing, math.inf)
        return MipSolutions(nothing if self._within(asked).missed_rows(values).any() else values[None], -math.inf)

    def _with_ray(self, asked: _Question, ray: Floats) -> MipSolutions:
        points, bound, _ = self.minimize(0 * ray, asked.lower, asked.upper, deadline=asked.deadline, nodes=asked.nodes)
        return MipSolutions(points, -math.inf, ray) if len(points) else MipSolutions(points, _if_infinite(bound))

    def _ray(self, asked: _Question) -> Floats | None:
        """The steepest direction of the recession cone in the unit box; integrality adds nothing to that cone."""
        model, (lower, upper) = self.model, self._box(asked)
        if not np.where(asked.costs > 0, np.isinf(lower), np.isinf(upper) & (asked.costs < 0)).any():
            return None
        below, above = (np.where(np.isinf(side), side, 0) for side in (model.row_lower, model.row_upper))
        box = -1.0 * np.isinf(lower), 1.0 * np.isinf(upper)
        cone = LinearModel(asked.costs, model.matrix, below, above, *box, model.integer)
        outcome, ray, _ = solve_lp(cone, asked.deadline)
        if outcome is not Outcome.OPTIMAL or asked.costs @ ray >= -(asked.noise @ np.abs(ray)):
            return None
        ratios = (Fraction(value).limit_denominator(_LARGEST_MULTIPLE) for value in ray[model.integer].tolist())
        multiple = math.lcm(*(ratio.denominator for ratio in ratios))
        if multiple <= _LARGEST_MULTIPLE:
            ray = multiple * ray
        return np.where(np.abs(ray - np.rint(ray)) <= ROUNDING * np.abs(ray), np.rint(ray), ray)

    def _exactly(self, asked: _Question) -> MipSolutions:
        model, integer = self._within(asked), np.flatnonzero(self.model.integer).tolist()
        slack = _rounding_of_rows(model, *self._box(asked))
        lower, upper = limits_of(model.lower, model.row_lower - slack), limits_of(model.upper, model.row_upper + slack)
        simplex = RationalSimplex(model, asked.noise)
        nodes = _EXACT_WORK // max(_EXACT_SIZE // 20, math.prod(model.matrix.shape))
        outcome, found = branch_and_bound(simplex, lower, upper, integer, nodes, asked.deadline)
        bound = math.inf if outcome is Outcome.INFEASIBLE else -math.inf
        if outcome is Outcome.OPTIMAL:
            bound = float(simplex.value_of(found[-1]))
        points = (repaired(model, floats_of(values[: len(model.costs)]), asked.deadline) for values in found[::-1])
        kept = [point for _, point in zip(range(asked.count), points, strict=False) if point is not None]
        return MipSolutions(np.array(kept).reshape(-1, len(model.costs)), bound)

    def _by_highs(self, asked: _Question, costs: Floats, depth: int = 0) -> tuple[MipSolutions, float]:
        """HiGHS minimises `costs`; what they leave of the asked ones is bounded variable by variable.

        Returns the solutions, and how much of the bound was given up for that and for HiGHS's tolerances.
        """
        lower, upper = self._box(asked)
        factor = 2.0 ** -math.frexp(np.abs(costs * self._by_column).max() / _LARGEST_COST)[1]
        costs = costs * (np.abs(factor * costs * self._by_column) >= _LEAST_VISIBLE_COST)
        rest = asked.costs - costs
        least_rest = float(rest[rest != 0] @ np.where(rest > 0, lower, upper)[rest != 0])
        # HiGHS reports an unbounded MIP as infeasible at times, which a cutoff would make look like a proof.
        bounded = math.isfinite(least_rest) and np.isfinite(np.where(costs > 0, lower, upper)[costs != 0]).all()

        def hidden(level: float, largest_value: float) -> float:
            # A reduced cost below the tolerance may hide a gain over a variable's whole range. Where neither rows nor
            # costs give a range, and the model is too large for exact arithmetic, the largest value stands in for it.
            reach = self._reach(asked, costs, level)
            reach[np.isinf(reach)] = largest_value
            return _HIGHS_TOLERANCE * (1 + float((reach / self._by_column).sum())) / factor if costs.any() else 0.0

        cutoff = asked.cutoff - least_rest if bounded else math.inf
        cutoff += 2 * hidden(cutoff, 1.0)

        def safe(claimed: float, incumbent: float) -> float:
            if depth or not math.isfinite(claimed + incumbent):
                return -math.inf
            return min(cutoff, claimed / factor) + least_rest - hidden(incumbent / factor, _GENEROUS_VALUE)

        raw, claimed = self._run(asked, factor * costs * self._by_column, factor * cutoff, safe)
        points = [repaired(self._within(asked), point, asked.deadline) for point in raw]
        kept = np.array([point for point in points if point is not None]).reshape(-1, len(costs))
        allowance = hidden(min(cutoff, (raw @ costs).min(initial=math.inf)), np.abs(raw).max(initial=1))
        bound = min(cutoff, claimed / factor)
        found = MipSolutions(kept, bound if math.isinf(bound) else bound + least_rest - allowance)
        loss = allowance + (float(rest @ kept[0]) - least_rest if len(kept) else 0.0 if bounded else math.inf)
        if len(raw) and math.isfinite(bound) and depth < _BRANCHING_DEPTH:
            terms = float(np.abs(costs) @ np.abs(raw[0]))
            if points[0] is None or costs @ (points[0] - raw[0]) > allowance + _ACCEPTED_LOSS * terms:
                found = self._merged(asked, found, self._branch(asked, costs, raw[0], depth))
        return found, loss if math.isfinite(bound) else 0.0

    def _branch(self, asked: _Question, costs: Floats, point: Floats, depth: int) -> MipSolutions:
        """On the nearly integer value that moves the rows most."""
        effects = np.abs(point - np.rint(point)) * self.model.integer * abs(self._scaled.matrix).sum(axis=0)
        effects[(point <= asked.lower) | (point >= asked.upper)] = 0
        if not effects.any():
            return MipSolutions(np.empty((0, len(point))), -math.inf)
        at, below, above = int(effects.argmax()), asked.upper.copy(), asked.lower.copy()
        below[at], above[at] = math.floor(point[at]), math.ceil(point[at])
        down = self._by_highs(dataclasses.replace(asked, upper=below), costs, depth + 1)[0]
        up = self._by_highs(dataclasses.replace(asked, lower=above), costs, depth + 1)[0]
        return self._merged(asked, down, up, min)

    def _report_to(self, watch: Callable[[Sighting], Floats | None], safe: Callable[[float, float], float]) -> None:
        kinds, last, work_before = highspy.cb.HighsCallbackType, [math.nan, -math.inf], self.work
        reports = itertools.count()
        by_column, trusted = self._by_column, self.model._spread < _DELICATE_SPREAD

        def report(kind: int, _message: str, state: Any, request: Any, _data: Any) -> None:
            point = np.array(state.mip_solution) * by_column if kind == kinds.kCallbackMipImprovingSolution else None
            if trusted and kind == kinds.kCallbackMipInterrupt and state.mip_dual_bound != last[0]:
                last[:] = state.mip_dual_bound, safe(state.mip_dual_bound, state.mip_primal_bound)
            work = work_before + _work_of(_PIVOTS_A_REPORT * next(reports), state.mip_node_count)
            offered = watch(Sighting(last[1], work, point, kind == kinds.kCallbackMipUserSolution))
            if offered is not None:
                request.setSolution(offered / by_column)
            if kind == kinds.kCallbackMipInterrupt:
                request.user_interrupt = interrupts.pending()

        self._highs.setCallback(report, None)
        for kind in (kinds.kCallbackSimplexInterrupt, kinds.kCallbackIpmInterrupt):
            self._highs.stopCallback(kind)
        for kind in (kinds.kCallbackMipInterrupt, kinds.kCallbackMipImprovingSolution, kinds.kCallbackMipUserSolution):
            self._highs.startCallback(kind)

    def _run(
        self, asked: _Question, costs: Floats, cutoff: float, safe: Callable[[float, float], float]
    ) -> tuple[Floats, float]:
        """HiGHS's points, the best first, and its bound."""
        nothing, entries = np.empty((0, len(costs))), np.abs(self._scaled.matrix.data)
        if entries.max(initial=0) >= _highs.LARGEST_ENTRY:
            return nothing, -math.inf
        if self._highs is None:
            self._highs = self._scaled.to_highs(**self._options)
        highs, positions = self._highs, np.arange(len(costs), dtype=np.int32)
        highs.changeColsBounds(len(costs), positions, asked.lower / self._by_column, asked.upper / self._by_column)
        highs.changeColsCost(len(costs), positions, costs)
        _highs.configure(highs, objective_bound=cutoff, mip_max_nodes=2**31 - 1 if asked.nodes is None else asked.nodes)
        if asked.watch is not None:
            self._report_to(asked.watch, safe)
        status = _highs.run(highs, asked.deadline, is_mip=True)
        # Presolve may confuse "infeasible" with "unbounded", and its postsolve may fail.
        doubtful = status == Status.kInfeasible and cutoff == math.inf
        if doubtful or status in (Status.kUnknown, Status.kSolveError, Status.kUnboundedOrInfeasible):
            highs.clearSolver()
            highs.setOptionValue("presolve", "off")
            try:
                status = _highs.run(highs, asked.deadline, is_mip=True)
            finally:
                highs.setOptionValue("presolve", self._options.get("presolve", "choose"))
        info, points, bound = highs.getInfo(), nothing, -math.inf
        self.work += _WORK_OF_A_RUN + _work_of(info.simplex_iteration_count, info.mip_node_count)
        if asked.watch is not None:  # its callback must not outlive the question
            self._highs = None
        if status in (Status.kInfeasible, Status.kObjectiveBound):
            bound = cutoff
        elif status in (Status.kOptimal, Status.kTimeLimit, Status.kSolutionLimit):
            # A search that was stopped before its root was solved has no bound, whatever the field holds.
            if status == Status.kOptimal or info.mip_node_count > 0:
                bound = min(info.mip_dual_bound, cutoff)
            if info.primal_solution_status == highspy.kSolutionStatusFeasible:
                earlier = [saved.col_value for saved in highs.getSavedMipSolutions()[-asked.count : -1]][::-1]
                points = np.array([highs.getSolution().col_value, *earlier]) * self._by_column
        return points, bound if entries.min(initial=1) > _highs.SMALLEST_ENTRY else -math.inf


def _work_of(pivots: int, nodes: int) -> float:
    return max(0, pivots) + _WORK_OF_A_NODE * max(0, nodes)


def _if_infinite(bound: float) -> float:
    return bound if bound == math.inf else -math.inf


def _caps(sizes: Floats, typical: float) -> list[float]:
    """Where the lower tiers of cost end: above the highest wide gaps between sizes, or else above the median."""
    ordered = np.sort(sizes)
    below_gaps = ordered[:-1][ordered[1:] > _TIER * ordered[:-1]][::-1][:_LOWER_TIERS].tolist()
    return [cap for size in below_gaps or [typical] if (cap := _TIER * size) < sizes.max(initial=0)]


def _capped(asked: _Question, cap: float) -> Floats:
    """The costs with each penalty cut down to `cap`, where a bound on its variable can account for the rest."""
    costs = np.where(np.isfinite(asked.lower), np.minimum(asked.costs, cap), asked.costs)
    return np.where(np.isfinite(asked.upper), np.maximum(costs, -cap), costs)


def _rounding_of_rows(model: LinearModel, lower: Floats, upper: Floats) -> Floats:
    """How far numbers that were computed rather than typed, such as thirds, can put each row off."""

    def computed(values: Floats) -> Floats:
        typed = [value.is_integer() or float(f"{value:.14g}") == value for value in values.tolist()]
        return np.where(typed, 0, np.abs(values))

    sizes, entries = np.abs((lower, upper)), model.matrix.copy()
    entries.data = computed(entries.data)
    terms = entries @ np.where(np.isinf(sizes), 1, sizes).max(axis=0)
    return ROUNDING / 8 * (terms + computed(model.row_lower) + computed(model.row_upper))
