"""The column generation loop: master, stabilizers, pool, pricers, bound, new columns."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cgcore._engine import phase_one
from cgcore._engine.inequalities import DualInequalities
from cgcore._engine.intersection_bound import require_support
from cgcore._engine.phases import Event, Feasibility, Phase, Stage, next_phase
from cgcore._engine.pricing_round import PricingRound
from cgcore._state.bounds import Evaluation
from cgcore._state.progress import Progress
from cgcore._state.selection import clean, shrink_pool
from cgcore._support import checks
from cgcore._support.arrays import Floats, Ints
from cgcore._support.tolerances import ROUNDING, SETTLED_GAP, round_up
from cgcore.hints import Hints
from cgcore.masters import Simplex
from cgcore.masters.base import Failure, Master, MasterPoint, View
from cgcore.methods import Method
from cgcore.result import Status

# Penalty terms that still hide the optimum after this many relaxations are given up.
_MAX_STALLS = 60
# An unbounded master counts as this many, so that an unbounded model does not wait long.
_STALLS_FOR_UNBOUNDED = 4
# Without any solution by then, the model may well be infeasible, which only phase 1 can prove.
_STALLS_BEFORE_PHASE_ONE = 6
# Or when a dual is worth this many typical columns: a master that never stalls would climb for ever.
_RUNAWAY_DUAL = 1e5
# From this spread of entries and sides on, the simplex may fail phase 1 through its tolerances alone.
_DELICATE_SPREAD = 1e4
# How often a master is solved again because its solution's costs are of another size than expected.
_RESCALINGS = 2
_NONE: Ints = np.empty(0, np.int64)


@dataclass(frozen=True)
class Goal:
    """When a solve may stop early, in minimisation form."""

    cutoff: float = math.inf
    step: float | None = None


class Loop:
    def __init__(self, progress: Progress, method: Method, hints: Hints) -> None:
        self.progress, self.restricted, self.oracle = progress, progress.restricted, progress.oracle
        self.view, self.method, restricted = View(progress), method, progress.restricted
        self.master, self.stabilizers = copy.deepcopy((method.master, method.stabilizers))
        self.simplex = self.master if isinstance(self.master, Simplex) else Simplex()
        self._masters: list[Master] = [self.master] if self.master is self.simplex else [self.master, self.simplex]
        if method.intersection:
            require_support(restricted)
        for stabilizer in self.stabilizers:
            stabilizer.require(restricted)
        self.goal = Goal()
        self.guess = np.zeros(restricted.row_count)
        if hints.duals is not None:
            self.guess = restricted.sign * checks.floats(hints.duals, "the hinted duals", (restricted.row_count,))
            restricted.load_rows(self.guess != 0)
        hinted = restricted.add_given(hints.columns or (), from_user=False)
        restricted.measure_scale(hinted)
        self.hinted_serials = restricted.pool.serials[hinted]
        self.inequalities = DualInequalities(progress, hints)
        self.pricing = PricingRound(progress, method, self.is_decided)
        self._warm_start = method.warm_start
        self.restart()

    def restart(self, guess: Floats | None = None) -> None:
        """Forget the bound and the solution; keep the pool and the basis. The centre starts at `guess`, or stays."""
        source = self.progress.centre or self.progress.point
        self.guess = guess if guess is not None else self.guess if source is None else source.duals
        self.progress.forget()
        self.restricted.pool.forget_removals()
        self.pricing.last_priced = None
        self.phase, self.master_name, self.message, self._stalls = Phase(), self.master.name, "", 0

    def skip_warm_start(self) -> None:
        self._warm_start = None

    @property
    def master_seconds(self) -> float:
        return sum(master.seconds for master in self._masters)

    @cached_property
    def _accurate(self) -> Any:
        from cgcore.masters._accurate import Accurate  # it needs SciPy, which takes long to import

        self._masters.append(Accurate())
        return self._masters[-1]

    def _note(self, event: Event) -> None:
        self.phase = next_phase(self.phase, event)

    def is_decided(self) -> bool:
        return self.oracle.out_of_time or self.verdict() is not None

    def verdict(self) -> Status | None:
        """The status that the best bound and solution already justify."""
        progress, goal = self.progress, self.goal
        if self.restricted.contradicts_itself:
            self.message = "the decisions in force contradict each other"
            return Status.INFEASIBLE
        if progress.bound is not None and progress.lower == math.inf:
            block = int(np.argmax(progress.bound.block_duals(self.restricted) == math.inf))
            self.message = f"{self.restricted.model.block_name(block)} has no column"
            return Status.INFEASIBLE
        bound = max(progress.lower, round_up(progress.lower, goal.step))
        if bound >= goal.cutoff:
            return Status.CUTOFF
        if progress.reaches_bound(progress.upper):
            return Status.OPTIMAL
        if goal.step is not None and progress.incumbent is not None and progress.bound is not None:
            slack = SETTLED_GAP * goal.step + ROUNDING * abs(bound)
            return Status.ROUNDED if bound >= progress.upper - slack else None
        return None

    def start(self) -> None:
        """Price the first centre, if anyone needs one."""
        progress, restricted = self.progress, self.restricted
        progress.expect_usage()
        hinted = not restricted.pool.clock and self.guess.any()
        if self.stabilizers or self.master.needs_centre or self._warm_start or hinted:
            evaluation = self.pricing.price(progress.project(self.guess), exact=not self.method.heuristic_pricing)
            restricted.pool.activate(evaluation.found)
            if not restricted.pool.clock:
                restricted.measure_scale(evaluation.found)
            progress.guess_counts(evaluation)
            progress.learn(evaluation)
            if self._warm_start is not None and evaluation.exact:
                ascent = self._warm_start.ascend(self.view, self.pricing.cheap_steps(), self.is_decided)
                if ascent is None:
                    progress.move_centre(evaluation)
                else:
                    restricted.pool.activate(ascent.columns)
                    progress.reach = ascent.reach
            self.skip_warm_start()  # later solves have a centre already
        self.master.start(self.view)
        for stabilizer in self.stabilizers:
            stabilizer.start(self.view)
        self._note(Event.STARTED)

    def round(self) -> Status | None:
        """One master solve and its pricing. A status means that the loop can do no more."""
        progress, restricted = self.progress, self.restricted
        restricted.pool.next_round()
        while True:
            point = self._solve_master()
            if not isinstance(point, MasterPoint):
                return point
            if self.phase.seeks_feasibility:
                return self._seek_feasibility(point)
            if self.verdict():
                return None
            stabilizers = self.stabilizers if self.phase.stage is Stage.METHOD else ()
            if not sum(stabilizer.solved(self.view) for stabilizer in stabilizers):
                break

        if self.method.clean_up is not None and not self.phase.is_accurate:
            clean(restricted, point, self.method.clean_up)
            in_use = [point.numbers, _NONE if progress.incumbent is None else progress.incumbent.numbers]
            shrink_pool(restricted, self.method.clean_up, in_use + ([progress.centre.best] if progress.centre else []))
        chosen, last = self.pricing.find_columns(point, stabilizers, strict=self.phase.is_accurate)
        restricted.pool.activate(chosen)
        if self.inequalities.used_by(point) and progress.reaches_bound(point.value) and self.meets_rows(point):
            self._leave_inequalities(point)
        elif not len(chosen) and not self.is_decided():
            return self._stalled(point, last)
        elif progress.incumbent is None and point.artificial.any() and self._runs_away(point):
            self._note(Event.FEASIBILITY_DOUBTED)
        return None

    def _runs_away(self, point: MasterPoint) -> bool:
        return bool(np.abs(point.duals).max(initial=0) > _RUNAWAY_DUAL * self.restricted.scale)

    def meets_rows(self, point: MasterPoint, *, strict: bool = False) -> bool:
        restricted = self.restricted
        return not (
            restricted.violated_rows(point.numbers, point.values, strict=strict).any()
            or restricted.violated_counts(restricted.counts(point.numbers, point.values), strict=strict).any()
        )

    def _run_master(self) -> tuple[MasterPoint | Failure, bool]:
        """Solve the master of the present phase; also says whether that had penalty terms."""
        phase, view = self.phase, self.view
        if phase.stage is Stage.METHOD and not phase.seeks_feasibility:
            for stabilizer in self.stabilizers:
                if (exchange := stabilizer._exchange(view)) is not None:
                    stabilizer._exchanged(view, self.restricted.exchange(*exchange))
            pieces = [piece for stabilizer in self.stabilizers for piece in stabilizer.pieces(view)]
            point = self.master.solve(view, pieces)
            self.master_name = self.master.name
            return point, bool(pieces)
        master = self._accurate if phase.is_accurate else self.simplex
        self.master_name = "feasibility" if phase.seeks_feasibility else master.name
        return master.solve(view, [], phase_one=phase.seeks_feasibility), False

    def _solve_master(self) -> MasterPoint | Status:
        """Solve until the point is one to price: in the right phase, and with no lazy row violated."""
        progress, restricted, rescalings = self.progress, self.restricted, 0
        while True:
            point, stabilized = self._run_master()
            if isinstance(point, Failure):
                if status := self._master_failed(point, stabilized):
                    return status
                continue
            seeking = self.phase.seeks_feasibility
            if not seeking and restricted.measure_scale(point.numbers, point.values):
                rescalings += 1
                if rescalings <= _RESCALINGS and not self.master.needs_centre and not self.phase.is_accurate:
                    continue

            strict = seeking and self.phase.is_accurate
            violated = restricted.violated_rows(point.numbers, point.values, strict=strict)
            if (lazy := violated & ~restricted.in_master).any():
                restricted.load_rows(lazy)
                self._note(Event.ROWS_TIGHTENED)
                continue
            counts = restricted.counts(point.numbers, point.values)
            meets_rows = not violated.any() and not restricted.violated_counts(counts, strict=strict).any()
            if meets_rows and not self.inequalities.used_by(point):
                progress.offer_solution(point.numbers, point.values)
            if not seeking:
                progress.note_point(point, complete=meets_rows)
                return point
            if not meets_rows and point.value > 0:
                return point
            self._note(Event.ROWS_MET)

    def _master_failed(self, failure: Failure, stabilized: bool) -> Status | None:
        """Remove the likeliest cause; a status when none is left."""
        if failure is Failure.OUT_OF_TIME:
            return Status.TIME_LIMIT
        phase, unbounded = self.phase, failure is Failure.UNBOUNDED
        may_be_infeasible = phase.feasibility is Feasibility.UNKNOWN
        if phase.seeks_feasibility:
            return self._give_up_simplex("the master could not be solved reliably")
        if failure is Failure.INFEASIBLE and may_be_infeasible:
            self._note(Event.FEASIBILITY_DOUBTED)
        elif unbounded and self.inequalities.in_force:
            self.inequalities.drop()
        elif unbounded and stabilized and self._stalls < _MAX_STALLS:
            self._stalls += _STALLS_FOR_UNBOUNDED
            for stabilizer in self.stabilizers:
                stabilizer.relax(self.view)
        elif stabilized or (phase.stage is Stage.METHOD and self.master is not self.simplex):
            self._note(Event.METHOD_FAILED)
        elif unbounded and phase.is_accurate and may_be_infeasible and self.progress.incumbent is None:
            self._note(Event.FEASIBILITY_DOUBTED)
        elif unbounded and phase.is_accurate and self.progress.bound is None:
            return Status.UNBOUNDED
        else:
            return self._give_up_simplex("the master could not be solved reliably")
        return None

    def _give_up_simplex(self, reason: str) -> Status | None:
        """Turn to the accurate master; if that is the one that failed, the solve ends."""
        if self.phase.is_accurate:
            self.message = f"{reason}; check the sizes of the model's numbers"
            return Status.UNPROVEN
        self.inequalities.drop()
        self._note(Event.SIMPLEX_FAILED)
        return None

    def _seek_feasibility(self, point: MasterPoint) -> Status | None:
        restricted, accurate = self.restricted, self.phase.is_accurate
        found = phase_one.find_columns(self.progress, point, self.method, self.goal.cutoff, accurate=accurate)
        if not isinstance(found, bool):
            restricted.pool.activate(found)
            if self.progress.point is None:
                restricted.measure_scale(found)
            return None
        if not found and self.oracle.out_of_time:
            return Status.TIME_LIMIT
        provable = all(group.feasibility_pricing for group in restricted.groups)
        if not found and not accurate and not self.verdict() and (provable or restricted.spread >= _DELICATE_SPREAD):
            return self._give_up_simplex("")
        self.message = phase_one.unmet(self.progress, point)
        if not found:
            self.message += "; a proof of infeasibility needs exact pricers with feasibility_pricing"
        return Status.INFEASIBLE if found else Status.UNPROVEN

    def _leave_inequalities(self, point: MasterPoint) -> None:
        self.inequalities.recover(point)
        self.inequalities.drop()
        self._note(Event.ROWS_TIGHTENED)

    def _stalled(self, point: MasterPoint, evaluation: Evaluation) -> Status | None:
        """The master's own point gave no column, and the gap is open."""
        progress, own_master = self.progress, self.phase.stage is Stage.METHOD
        if own_master and self.master.refine(self.view):
            return None
        if own_master and point.artificial.any():
            self._stalls += 1
            if self._stalls > _MAX_STALLS:
                self._note(Event.METHOD_FAILED)
            progress.move_centre(evaluation)
            for stabilizer in self.stabilizers:
                stabilizer.relax(self.view)
            if self._stalls >= _STALLS_BEFORE_PHASE_ONE and progress.incumbent is None:
                self._note(Event.FEASIBILITY_DOUBTED)
        elif self.inequalities.used_by(point):
            self._leave_inequalities(point)
        elif self.inequalities.in_force:
            self.inequalities.drop()
        elif not evaluation.exact and progress.incumbent is not None and not self.restricted.pool.store.has_rays:
            self.message = "no column improves the master, but a pricer gave no bound"
            return Status.UNPROVEN
        elif own_master and (self.stabilizers or self.master is not self.simplex):
            self._note(Event.METHOD_FAILED)
        elif self.phase.is_accurate and progress.reaches_bound(progress.upper, max(progress.gap, SETTLED_GAP)):
            return Status.OPTIMAL
        else:
            cause = "the bound does not close the gap" if evaluation.exact else "a pricer gave no bound"
            return self._give_up_simplex(f"no column improves the master, but {cause}")
        return None
