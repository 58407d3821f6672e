"""The column generation loop: master, stabilizers, pool, pricers, bound, new columns."""

from __future__ import annotations

import copy
import math
import time
from dataclasses import dataclass

import numpy as np

from cgcore._engine import phase_one
from cgcore._engine.inequalities import DualInequalities
from cgcore._engine.intersection_bound import intersect, require_support
from cgcore._state.bounds import Evaluation, round_up
from cgcore._state.pool import INEQUALITY
from cgcore._state.progress import Incumbent, Search
from cgcore._state.restricted import FEASIBILITY
from cgcore._state.selection import clean, entering, shrink_pool
from cgcore._support import checks
from cgcore._support.arrays import Floats, Ints, among
from cgcore.hints import Hints
from cgcore.masters import Bundle, Simplex
from cgcore.masters.base import Failure, MasterPoint, Piece
from cgcore.methods import Method
from cgcore.result import Status
from cgcore.stabilization.boxes import REACH_TO_WIDTH

# Penalty terms that still hide the optimum after this many relaxations are given up.
_MAX_STALLS = 60
# Without any solution by then, the model may well be infeasible, which only phase 1 can prove.
_STALLS_BEFORE_PHASE_ONE = 6
# Or when a dual is worth this many typical columns: a master that never stalls would climb for ever.
_RUNAWAY_DUAL = 1e5
_NONE: Ints = np.empty(0, np.int64)


@dataclass(frozen=True)
class Goal:
    """When a solve may stop early, in minimisation form."""

    cutoff: float = math.inf
    step: float | None = None


class Loop:
    def __init__(self, search: Search, method: Method, hints: Hints) -> None:
        self.search, self.master, self.oracle = search, search.master, search.oracle
        self.method = method
        self.lp, self.stabilizers = copy.deepcopy((method.master, method.stabilizers))
        self.simplex = self.lp if isinstance(self.lp, Simplex) else Simplex()
        if method.intersection:
            require_support(self.master)
        for stabilizer in self.stabilizers:
            stabilizer.require(self.master)
        self.goal = Goal()
        self.guess = np.zeros(self.master.row_count)
        if hints.duals is not None:
            self.guess = self.master.sign * checks.floats(hints.duals, "the hinted duals", (self.master.row_count,))
            self.master.in_master = self.master.in_master | (self.guess != 0)
        hinted = self.master.add_given(hints.columns or (), from_user=False)
        self.master.measure_scale(hinted)
        self._hinted = self.master.pool.serials[hinted]
        self.inequalities = DualInequalities(search, hints)
        self._next_block = 0
        self.warm_start = method.warm_start
        self.restart()

    def restart(self) -> None:
        """Forget the bound and the solution; keep the pool, the basis and `guess`, where the centre starts."""
        self.search.forget()
        self.master.pool.removals[:] = 0
        self.started = self.in_phase_one = self._unstabilized = self._reached_feasibility = False
        self.message = ""
        self.phase = self.lp.name
        self.last_priced: Floats | None = None
        self._stalls = 0

    def verdict(self) -> Status | None:
        """The status that the best bound and solution already justify."""
        search, goal = self.search, self.goal
        if self.master.contradicts_itself:
            self.message = "the decisions in force contradict each other"
            return Status.INFEASIBLE
        if search.bound is not None and search.lower == math.inf:
            block = int(np.argmax(search.bound.block_duals(self.master) == math.inf))
            self.message = f"{self.master.model.block_name(block)} has no column"
            return Status.INFEASIBLE
        bound = round_up(search.lower, goal.step)
        if bound >= goal.cutoff:
            return Status.CUTOFF
        if search.reaches_bound(search.upper):
            return Status.OPTIMAL
        if goal.step is not None and search.incumbent is not None and bound >= search.upper - 1e-9 * goal.step:
            return Status.ROUNDED
        return None

    def start(self) -> None:
        """Price the first centre, if anyone needs one."""
        search = self.search
        search.expect_usage()
        if self.stabilizers or self.lp.needs_centre or self.warm_start:
            evaluation = self._price(search.project(self.guess), exact=not self.method.heuristic_pricing)
            self.master.pool.active[evaluation.found] = True
            if not self.master.pool.clock:
                self.master.measure_scale(evaluation.found)
            search.guess_counts(evaluation)
            search.learn(evaluation)
            if self.warm_start is not None and evaluation.exact:
                self._given = np.flatnonzero(self.master.pool.given & self.master.pool.allowed)
                self.warm_start.ascend(
                    search, self._price_cheaply, lambda: self.oracle.out_of_time or bool(self.verdict())
                )
            self.warm_start = None  # later solves have a centre already
        self.lp.start(search)
        for stabilizer in self.stabilizers:
            stabilizer.start(search)
        self.started = True

    def round(self) -> Status | None:
        """One master solve and its pricing. A status means that the loop can do no more."""
        search, pool = self.search, self.master.pool
        pool.clock += 1
        while True:
            point = self._solve_master()
            if not isinstance(point, MasterPoint):
                return point
            if self.in_phase_one:
                return self._seek_feasibility(point)
            if self.verdict():
                return None
            if self._unstabilized or not sum(stabilizer.solved(search) for stabilizer in self.stabilizers):
                break

        if self.method.clean_up is not None:
            clean(self.master, point, self.method.clean_up)
            in_use = [point.numbers, _NONE if search.incumbent is None else search.incumbent.numbers]
            shrink_pool(self.master, self.method.clean_up, in_use + ([search.centre.best] if search.centre else []))
        chosen, last = self._find_columns(point)
        pool.active[chosen] = True
        if self.inequalities.used_by(point) and self._meets_rows and search.reaches_bound(point.value):
            self._leave_inequalities(point)
        elif not len(chosen) and not self.verdict() and not self.oracle.out_of_time:
            return self._stalled(point, last)
        elif search.incumbent is None and not self._reached_feasibility and point.artificial.any():
            self.in_phase_one = bool(np.abs(point.duals).max(initial=0) > _RUNAWAY_DUAL * self.master.scale)
        return None

    def _solve_master(self) -> MasterPoint | Status:
        """Solve until the point is one to price: in the right phase, and with no lazy row violated."""
        search, master = self.search, self.master
        while True:
            pieces: list[Piece] = []
            if self.in_phase_one:
                self.phase, point = "feasibility", self.simplex.solve(search, [], phase_one=True)
            elif self._unstabilized:
                self.phase, point = self.simplex.name, self.simplex.solve(search, [])
            else:
                pieces = [piece for stabilizer in self.stabilizers for piece in stabilizer.pieces(search)]
                point = self.lp.solve(search, pieces)
                self.phase = self.lp.name
            if isinstance(point, Failure):
                if status := self._master_failed(point, bool(pieces)):
                    return status
                continue

            violated = master.violated_rows(point.numbers, point.values)
            if (lazy := violated & ~master.in_master).any():
                master.in_master = master.in_master | lazy
                self._reached_feasibility = False
                continue
            counts = master.counts(point.numbers, point.values)
            self._meets_rows = not violated.any() and not master.violated_counts(counts).any()
            if self._meets_rows and not self.inequalities.used_by(point):
                search.offer_solution(point.numbers, point.values)
            if self.in_phase_one and (self._meets_rows or point.value <= 1e-3 * FEASIBILITY):
                self.in_phase_one, self._reached_feasibility = False, True
                continue
            if not self.in_phase_one:
                search.point = point
                search.note_usage(point, complete=self._meets_rows)
            return point

    def _master_failed(self, failure: Failure, stabilized: bool) -> Status | None:
        """Remove the likeliest cause; a status when none is left."""
        if failure is Failure.OUT_OF_TIME:
            return Status.TIME_LIMIT
        on_simplex = self.in_phase_one or self._unstabilized or self.lp is self.simplex
        if self.in_phase_one:
            pass
        elif failure is Failure.INFEASIBLE and not self._reached_feasibility:
            self.in_phase_one = True
            return None
        elif failure is Failure.UNBOUNDED and self.inequalities.in_force:
            self.inequalities.drop()
            return None
        elif failure is Failure.UNBOUNDED and stabilized and self._stalls < _MAX_STALLS:
            self._stalls += 4  # an unbounded model should not wait long
            for stabilizer in self.stabilizers:
                stabilizer.relax(self.search)
            return None
        elif stabilized or not on_simplex:
            self._unstabilized = True
            return None
        elif failure is Failure.UNBOUNDED and not self._reached_feasibility and self.search.incumbent is None:
            self.in_phase_one = True
            return None
        elif failure is Failure.UNBOUNDED and self.search.bound is None:
            return Status.UNBOUNDED
        self.message = "HiGHS could not solve the master reliably; check the sizes of the model's numbers"
        return Status.UNPROVEN

    def _seek_feasibility(self, point: MasterPoint) -> Status | None:
        found = phase_one.find_columns(self.search, point, self.method, self.goal.cutoff)
        if not isinstance(found, bool):
            self.master.pool.active[found] = True
            if self.search.point is None:
                self.master.measure_scale(found)
            return None
        if not found and self.oracle.out_of_time:
            return Status.TIME_LIMIT
        self.message = phase_one.unmet(self.search, point)
        if not found:
            self.message += "; a proof of infeasibility needs exact pricers with feasibility_pricing"
        return Status.INFEASIBLE if found else Status.UNPROVEN

    def _price(self, duals: Floats, *, exact: bool, blocks: Ints | None = None) -> Evaluation:
        wanted = max(self.method.columns, self.method.candidates or 0)
        return self.oracle.price(
            duals, 1.0, self.search.known_columns(), exact=exact, max_columns=wanted, blocks=blocks
        )

    def _price_cheaply(self, duals: Floats) -> Evaluation:
        return self.oracle.price(duals, 1.0, self._given, exact=not self.method.heuristic_pricing, max_columns=1)

    def _find_columns(self, point: MasterPoint) -> tuple[Ints, Evaluation]:
        """Scan the pool, then price until a column improves the master or its own point is priced exactly."""
        search, method, pool = self.search, self.method, self.master.pool
        waiting = np.flatnonzero(pool.allowed & ~pool.active & (pool.blocks > INEQUALITY))
        from_pool = entering(self.master, point, 1.0, waiting, method.columns, method.selection)
        stabilizers = () if self._unstabilized else self.stabilizers
        windows = self._windows()
        exact, misprices = not method.heuristic_pricing and not windows, 0
        while True:
            duals = point.duals
            for stabilizer in stabilizers:
                duals = stabilizer.propose(search, duals, misprices)
            blocks = windows.pop() if windows else None
            evaluation = self._price(duals, exact=exact or not method.heuristic_pricing, blocks=blocks)
            previous_centre = search.centre
            search.learn(evaluation)
            if method.intersection and evaluation.exact:
                intersect(search, evaluation)
            for stabilizer in stabilizers:
                assert previous_centre is not None
                stabilizer.priced(search, evaluation, previous_centre, misprices)
            self.last_priced = duals

            chosen = entering(self.master, point, 1.0, evaluation.found, method.columns, method.selection)
            if len(chosen) or self.verdict() or self.oracle.out_of_time:
                break
            at_master = duals is point.duals
            if len(from_pool) or (at_master and blocks is None and (exact or evaluation.exact)):
                break
            if not windows:
                # Heuristic failures say little about the centre, so they skip the steps in between.
                exact = exact or not method.heuristic_pricing or (at_master and blocks is None)
                misprices += 1 if evaluation.exact else 10**6
        return np.concatenate((chosen, from_pool)), evaluation

    def _windows(self) -> list[Ints]:
        """The sets of blocks that partial pricing tries before it prices all, last first."""
        count = self.master.block_count
        size = math.ceil(self.method.partial_pricing * count)
        if size >= count:
            return []
        order = np.roll(np.arange(count), -self._next_block)
        self._next_block = (self._next_block + size) % count
        return [np.sort(order[first : first + size]) for first in range(0, count - size, size)][::-1]

    def _leave_inequalities(self, point: MasterPoint) -> None:
        self.inequalities.recover(point)
        self.inequalities.drop()
        self._reached_feasibility = False

    def _stalled(self, point: MasterPoint, evaluation: Evaluation) -> Status | None:
        """The master's own point gave no column, and the gap is open."""
        search = self.search
        if not self._unstabilized and self.lp.refine(search):
            return None
        if point.artificial.any() and not self._unstabilized:
            self._stalls += 1
            self._unstabilized = self._stalls > _MAX_STALLS
            search.centre = evaluation
            for stabilizer in self.stabilizers:
                stabilizer.relax(search)
            if self._stalls >= _STALLS_BEFORE_PHASE_ONE and search.incumbent is None and not self._reached_feasibility:
                self.in_phase_one = True
        elif self.inequalities.used_by(point):
            self._leave_inequalities(point)
        elif self.inequalities.in_force:
            self.inequalities.drop()
        elif evaluation.exact and not self._unstabilized and (self.stabilizers or self.lp is not self.simplex):
            self._unstabilized = True
        else:
            self.message = (
                "no column improves the master, but the bound does not close the gap"
                if evaluation.exact
                else "no column improves the master, but a pricer gave no bound"
            )
            return Status.UNPROVEN
        return None

    def estimate(self) -> float:
        """One master solve. A penalty around the centre stands in for the columns that pricing would find."""
        search, master = self.search, self.master
        if master.contradicts_itself:
            return math.inf
        centre = search.project(self.guess)
        if isinstance(self.lp, Bundle) and (value := self.lp.estimate(search, centre)) is not None:
            return value
        width = REACH_TO_WIDTH * search.reach if search.reach else 10 * max(master.scale, np.abs(centre).max(initial=0))
        point = self.simplex.solve(search, [Piece(centre - width, centre + width, np.full(len(centre), math.inf))])
        return point.value if isinstance(point, MasterPoint) else math.inf

    @property
    def wants_crossover(self) -> bool:
        return self.lp.crossover and self.phase == self.lp.name and self.search.incumbent is not None

    def cross_over(self) -> None:
        """Replace an interior solution by a vertex of the same face, or a better one."""
        search, master = self.search, self.master
        assert search.incumbent is not None
        self.inequalities.drop()
        self.phase, was_active = "crossover", master.pool.active.copy()
        _, numbers, values = search.incumbent
        for threshold in (1e-5, 0.0):
            master.pool.active[:] = False
            master.pool.active[numbers[np.abs(values) > threshold]] = master.pool.active[master.singles] = True
            point = self.simplex.solve(search, [])
            if not isinstance(point, MasterPoint) or not master.is_solution(point.numbers, point.values):
                continue
            keeps_proof = search.reaches_bound(point.value) or not search.reaches_bound(search.upper)
            if keeps_proof and point.value <= search.upper + 0.1 * search.allowed_gap(point.value):
                search.incumbent = Incumbent(point.value, point.numbers, point.values)
                break
        master.pool.active |= was_active

    def finish(self, grace: float) -> None:
        """A limit stops the solve. Stabilization may have hidden a true solution, which `grace` seconds can find."""
        search, master, pool = self.search, self.master, self.master.pool
        point = search.point
        if point is not None and self.inequalities.used_by(point) and self._meets_rows and not self.in_phase_one:
            self.inequalities.recover(point)
        if search.incumbent is not None or self.in_phase_one or grace <= 0:
            return
        was_active, hinted = pool.active.copy(), among(pool.serials, self._hinted) & pool.allowed
        true_columns = was_active & (pool.blocks > INEQUALITY)
        for chosen, simplex in (
            (true_columns | hinted, self.simplex),
            (true_columns & (pool.blocks < 0) | hinted, Simplex()),
        ):
            pool.active[:] = chosen
            pool.active[master.singles] = True
            search.deadline = time.monotonic() + grace / 2
            found = simplex.solve(search, [])
            if isinstance(found, MasterPoint) and master.is_solution(found.numbers, found.values):
                search.offer_solution(found.numbers, found.values)
            if found is not Failure.OUT_OF_TIME or not hinted.any():
                break
        pool.active[:] = was_active
