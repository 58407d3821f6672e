"""One integer solve's shared state: its solver, its limits, its best solution and the work done so far."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from cgcore._support import checks
from cgcore._support.arrays import Floats
from cgcore._support.log import Line
from cgcore._support.tolerances import DEFAULT_GAP, SETTLED_GAP, SMALLEST_GAP, least_bound_for, round_up
from cgcore.columns import Columns
from cgcore.errors import PricerError
from cgcore.integer._verification import Verifier, is_integer
from cgcore.integer.branching import Node
from cgcore.integer.rules import Rules, Search
from cgcore.result import Result, Round, Status
from cgcore.solver import Solver

# A node's LP is solved to a tenth of the gap that is asked of the whole, within these limits.
_FINEST_NODE_GAP, _COARSEST_NODE_GAP = SETTLED_GAP / 10, DEFAULT_GAP / 10
# What a gap is relative to when the best solution costs nothing at all.
_FREE = 1e-3


class LimitReached(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


@dataclass(frozen=True)
class Limits:
    """`gap` is None if none was asked for."""

    deadline: float
    rounds: float
    nodes: float
    gap: float | None
    cutoff: float | None
    callback: Callable[[Round], Any] | None
    on_solution: Callable[[Result], Any] | None


class IntegerProgress:
    """Values here are signed so that less is better, and include the offset."""

    def __init__(self, solver: Solver, rules: Rules, limits: Limits, started: float) -> None:
        self.solver, self.model, self.rules, self.limits, self.started = solver, solver.model, rules, limits, started
        self.verifier = Verifier(solver, rules)
        self.sign, self.integer_originals = self.verifier.sign, self.verifier.integer_originals
        self.best: Result | None = None
        self.upper, self.lower = math.inf, -math.inf
        # A bound from which on nothing of interest is left.
        self.threshold = math.inf if limits.cutoff is None else self._least_bound_for(self.sign * limits.cutoff)
        self.rounds = self.pricing_calls = self.generated = self.nodes = 0
        self.master_seconds = self.pricing_seconds = 0.0
        self.history: list[Round] = []
        self.stop: Status | None = None
        self._root_bound = -math.inf
        self._activity, self._is_solving = "", False

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.limits.deadline - time.monotonic())

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def is_open(self) -> bool:
        return self.lower < self.threshold

    def check_limits(self) -> None:
        if self.stop is None and not self.seconds_left:
            self.stop = Status.TIME_LIMIT
        if self.stop is None and self.rounds >= self.limits.rounds:
            self.stop = Status.ITERATION_LIMIT
        if self.stop is not None:
            raise LimitReached(self.stop)

    def rounded(self, bound: float) -> float:
        """The least objective that an integer solution can have under this bound."""
        offset = self.sign * self.model.offset
        return (
            bound if self.model.objective_step is None else offset + round_up(bound - offset, self.model.objective_step)
        )

    def _least_bound_for(self, value: float) -> float:
        offset = self.sign * self.model.offset
        return min(value, offset + least_bound_for(value - offset, self.model.objective_step))

    def raise_bound(self, bound: float) -> None:
        self.lower = max(self.lower, bound)

    def note_root_bound(self, bound: float) -> None:
        """A bound on all solutions that no cutoff went into, so none may pass it."""
        self._root_bound = max(self._root_bound, bound)
        self._hold_bound_against_solution()

    def _hold_bound_against_solution(self) -> None:
        if self.best is not None and self._root_bound - self.upper > _COARSEST_NODE_GAP * _terms(self.best):
            raise PricerError(
                f"the bound {self.sign * self._root_bound:.10g} passes a true solution of value "
                f"{self.sign * self.upper:.10g}: a pricer's bound misses one of that solution's columns"
            )

    def bound_of(self, result: Result) -> float:
        if result.status == Status.INFEASIBLE:
            return math.inf
        return -math.inf if result.bound is None else self.sign * result.bound

    def solve(
        self,
        *,
        rounding: bool = True,
        rounds: float = math.inf,
        seconds: float = math.inf,
        callback: Callable[[Round], Any] | None = None,
    ) -> Result:
        """Solve the node that the solver stands at; an integer solution is kept.

        Running out of `rounds` or `seconds` ends this solve only.
        """
        asked = DEFAULT_GAP if self.limits.gap is None else self.limits.gap
        gap = min(max(asked / 10, _FINEST_NODE_GAP), _COARSEST_NODE_GAP)
        result = self._solve(gap, rounding, rounds, seconds, callback)
        if result.status == Status.OPTIMAL and self.stop is None and self.rounds < self.limits.rounds:
            assert result.objective is not None
            if self.bound_of(result) < self.threshold <= self.sign * result.objective:
                # Only the LP's own gap keeps this node open.
                closer = self._solve(0.0, rounding, rounds, seconds, callback)
                settled = closer.objective is not None or closer.status == Status.CUTOFF
                return closer if settled and self.bound_of(closer) >= self.bound_of(result) else result
        return result

    def _solve(
        self, gap: float, rounding: bool, rounds: float, seconds: float, callback: Callable[[Round], Any] | None
    ) -> Result:
        self.check_limits()
        rounds, second_solver = min(rounds, self.limits.rounds - self.rounds), self.rules.second_solver

        def after_round(state: Round) -> bool:
            if second_solver is not None and self.is_open and self.seconds_left:
                self.take_turn(second_solver, self.seconds_left)
            stopped = callback is not None and callback(state) is True
            return stopped or self.stop is not None or not self.is_open

        self._is_solving = True
        result = self.solver.solve(
            time_limit=min(seconds, self.seconds_left),
            max_iterations=None if math.isinf(rounds) else int(rounds),
            gap=gap,
            cutoff=self.sign * self.threshold,
            round_bound=rounding and self.model.objective_step is not None,
            callback=None if callback is None and second_solver is None else after_round,
        )
        self._is_solving = False
        self.rounds += result.iterations
        self.pricing_calls += result.pricing_calls
        self.generated = result.generated
        self.master_seconds += result.seconds.master
        self.pricing_seconds += result.seconds.pricing
        if result.status == Status.INTERRUPTED or (result.status == Status.TIME_LIMIT and not self.seconds_left):
            self.stop = result.status
        if (node := self.node(result)) is not None:
            self.offer_node(node)
        return result

    def take_turn(self, turn: Search, seconds: float) -> bool:
        """Let another exact search work. True if it found a better solution."""
        with self.doing("search"):
            bound, solution = turn(self.sign * self.threshold, seconds)
        improved = solution is not None and self.offer(*solution)
        if bound is not None:
            self.raise_bound(self.sign * checks.number(bound, "a search's bound", infinite=True))
        return improved

    def node(self, result: Result) -> Node | None:
        if result.columns is None or result.values is None:
            return None
        return Node(self.solver, result, result.columns, result.values)

    def offer_node(self, node: Node) -> None:
        variables = node.result.variable_values
        if self.integer_originals is not None:
            if is_integer(node.originals[self.integer_originals]):
                self.offer(node.columns, node.values, variables)
        elif is_integer(node.values[node.columns.blocks >= 0]):
            self.offer(node.columns, node.values, variables)
        elif self.rules.recombine is not None and (solution := self.rules.recombine(node)) is not None:
            self.offer(solution[0], solution[1], solution[2] if len(solution) == 3 else variables)

    def offer(self, columns: Columns, values: Floats, variable_values: Floats | None = None) -> bool:
        """Keep a solution if it is integer, feasible and the best. Fixed variables count by `variable_values`."""
        candidate = self.verifier.candidate(columns, values, variable_values)
        if not self._improves(self.verifier.value(candidate)):
            return False
        found = self.verifier.verified(candidate, self.limits.deadline + 1)
        return isinstance(found, Result) and self.keep(found)

    def _improves(self, value: float) -> bool:
        return value < self.upper - SMALLEST_GAP * abs(value)

    def keep(self, found: Result) -> bool:
        """Take a verified solution, if it is the best."""
        assert found.objective is not None
        if not self._improves(self.sign * found.objective):
            return False
        self.best, self.upper = found, self.sign * found.objective
        self._hold_bound_against_solution()
        assert found.columns is not None
        gap, near_zero = self.limits.gap, min(1.0, _terms(found), np.abs(found.columns.costs).max(initial=0) or _FREE)
        if self.model.objective_step is None:
            room = max(DEFAULT_GAP if gap is None else gap, SETTLED_GAP) * max(abs(self.upper), near_zero)
        else:
            room = max(gap or 0.0, SMALLEST_GAP) * abs(self.upper)
        self.threshold = min(self.threshold, self._least_bound_for(self.upper - room))
        if self.limits.on_solution is not None and self.limits.on_solution(found) is True:
            self.stop = Status.INTERRUPTED
        self.log()
        return True

    def shown(self, value: float) -> float | None:
        return self.sign * value + 0.0 if math.isfinite(value) else None

    @contextmanager
    def doing(self, activity: str) -> Iterator[None]:
        """Name what is going on, for the log."""
        before, self._activity = self._activity, activity
        try:
            yield
        finally:
            self._activity = before

    def line(self) -> Line:
        """The solve as it stands; another thread asks."""
        lp, lower = self.solver._line(), self.lower
        at_first_lp = self._is_solving and self._root_bound == -math.inf and not self._activity
        if at_first_lp and lp.bound is not None:
            lower = max(lower, self.sign * lp.bound)
        stage = self._activity or (lp.stage if at_first_lp else "root" if self.nodes <= 1 else "tree")
        bound = self.shown(min(self.rounded(lower), self.upper))
        return Line(stage, self.rounds + lp.rounds * self._is_solving, self.nodes, self.shown(self.upper), bound)

    def log(self) -> None:
        """Tell the callback; the history keeps only changes, so that it stays short."""
        bound = self.shown(min(self.rounded(self.lower), self.upper))
        state = Round(
            self.rounds, self.elapsed, self.shown(self.upper), bound, None, self.generated, None, None, "tree"
        )
        if not self.history or self.history[-1][2:4] != state[2:4]:
            self.history.append(state)
        if self.limits.callback is not None and self.limits.callback(state) is True:
            self.stop = Status.INTERRUPTED


def _terms(solution: Result) -> float:
    """The total size of the terms of a solution's objective; 1 if it costs nothing."""
    assert solution.columns is not None and solution.values is not None and solution.objective is not None
    return max(float(np.abs(solution.columns.costs) @ np.abs(solution.values)), abs(solution.objective)) or 1.0
