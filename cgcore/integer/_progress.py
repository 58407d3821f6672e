"""One integer solve's shared state: its solver, its limits, its best solution and the work done so far."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cgcore._support import checks
from cgcore._support.arrays import Floats, sums_by
from cgcore.columns import Columns
from cgcore.errors import SolutionError
from cgcore.integer.branching import WHOLE, Node
from cgcore.integer.rules import Rules
from cgcore.result import Result, Round, Status
from cgcore.solver import Solver

_STOPS = (Status.TIME_LIMIT, Status.INTERRUPTED)


class LimitReached(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


@dataclass(frozen=True)
class Limits:
    deadline: float
    rounds: float
    nodes: float
    gap: float
    cutoff: float | None
    callback: Callable[[Round], Any] | None


class Effort:
    """Values here are signed so that less is better, and include the offset."""

    def __init__(self, solver: Solver, rules: Rules, limits: Limits, started: float) -> None:
        self.solver, self.model, self.rules, self.limits, self.started = solver, solver.model, rules, limits, started
        self.sign = -1.0 if self.model.maximize else 1.0
        self.whole_originals = None
        if rules.whole_originals is not None:
            self.whole_originals = checks.flags(rules.whole_originals, "whole_originals", (self.model.originals,))
        self.count_bounds = np.array([solver.count_bounds(b) for b in range(self.model.block_count)]).reshape(-1, 2).T
        self.variable_bounds = (
            np.array([solver.variable_bounds(v) for v in range(self.model.variable_count)]).reshape(-1, 2).T
        )
        self.best: Result | None = None
        self.upper = math.inf
        self.lower = -math.inf
        self.rounds = self.pricing_calls = self.generated = self.nodes = 0
        self.master_seconds = self.pricing_seconds = 0.0
        self.history: list[Round] = []
        self.stop: Status | None = None

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.limits.deadline - time.monotonic())

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def check_limits(self) -> None:
        if self.stop is None and not self.seconds_left:
            self.stop = Status.TIME_LIMIT
        if self.stop is None and self.rounds >= self.limits.rounds:
            self.stop = Status.ITERATION_LIMIT
        if self.stop is not None:
            raise LimitReached(self.stop)

    def rounded(self, bound: float) -> float:
        """The least objective that an integer solution can have under this bound."""
        step, offset = self.model.objective_step, self.sign * self.model.offset
        if step is None or not math.isfinite(bound):
            return bound
        multiples = (bound - offset) / step
        return offset + step * math.ceil(multiples - 1e-6 - 1e-9 * abs(multiples))

    @property
    def threshold(self) -> float:
        """A bound from which on nothing of interest is left."""
        limit = math.inf if self.limits.cutoff is None else self.sign * self.limits.cutoff
        if self.best is not None:
            limit = min(limit, self.upper - max(self.limits.gap, 1e-9) * abs(self.upper) - 1e-9 * self._cost_size)
        if (step := self.model.objective_step) is not None and math.isfinite(limit):
            offset = self.sign * self.model.offset
            worse = math.ceil((limit - offset) / step - 1e-9 - 1e-12 * abs(limit / step))
            limit = min(limit, offset + step * (worse - 1 + 2e-6 + 2e-9 * abs(worse)))
        return limit

    def bound_of(self, result: Result) -> float:
        if result.status == Status.INFEASIBLE:
            return math.inf
        return -math.inf if result.bound is None else self.sign * result.bound

    def solve(self, *, rounding: bool = True, rounds: float = math.inf, **more: Any) -> Result:
        """Solve the node that the solver stands at; an integer solution is kept."""
        self.check_limits()
        rounds = min(rounds, self.limits.rounds - self.rounds)
        result = self.solver.solve(
            time_limit=self.seconds_left,
            max_iterations=None if math.isinf(rounds) else int(rounds),
            gap=max(1e-10, min(1e-6, self.limits.gap) / 10),
            cutoff=self.sign * self.threshold,
            round_bound=rounding and self.model.objective_step is not None,
            **more,
        )
        self.rounds += result.iterations
        self.pricing_calls += result.pricing_calls
        self.generated = result.generated
        self.master_seconds += result.seconds.master
        self.pricing_seconds += result.seconds.pricing
        if result.status in _STOPS:
            self.stop = result.status
        if (node := self.node(result)) is not None:
            self.offer_node(node)
        return result

    def node(self, result: Result) -> Node | None:
        if result.columns is None or result.values is None:
            return None
        return Node(self.solver, result, result.columns, result.values)

    def offer_node(self, node: Node) -> None:
        assert node.result.variable_values is not None
        generated = node.columns.blocks >= 0
        if self.whole_originals is not None:
            if _is_whole(node.originals[self.whole_originals]):
                self.offer(node.columns, node.values, node.result.variable_values)
        elif _is_whole(node.values[generated]):
            self.offer(node.columns, node.values, node.result.variable_values)
        elif self.rules.recombine is not None and (solution := self.rules.recombine(node)) is not None:
            self.offer(*solution, node.result.variable_values)

    def offer(self, columns: Columns, values: Floats, variable_values: Floats | None = None) -> bool:
        """Keep a solution if it is integer, feasible and the best. Fixed variables count by `variable_values`."""
        model, columns = self.model, Columns.of(columns)
        values = checks.floats(values, "a solution's values", (len(columns),))
        variables = np.zeros(model.variable_count) if variable_values is None else variable_values
        if not _is_whole(variables[model.integer_variables]):
            return False
        variables = np.where(model.integer_variables, np.rint(variables), variables)
        generated = (columns.blocks >= 0) & (np.abs(values) > (WHOLE if self.whole_originals is None else 0))
        if self.whole_originals is None:
            if not _is_whole(values[generated]):
                return False
            values = np.rint(values)
        columns = Columns.join(
            (model.variables.take(np.flatnonzero(variables)), columns.take(np.flatnonzero(generated)))
        )
        values = np.concatenate((variables[variables != 0], values[generated]))
        objective = float(columns.costs @ values) + model.offset
        if self.sign * objective >= self.upper - 1e-12 * abs(objective) or not self._is_feasible(
            columns, values, variables
        ):
            return False
        found = Result(
            status=Status.UNPROVEN,
            maximize=model.maximize,
            objective=objective,
            columns=columns,
            values=values,
            variable_values=variables,
        )
        if self.rules.check is not None and abs((checked := self.rules.check(found)) - objective) > 1e-6 * (
            1 + abs(objective)
        ):
            raise SolutionError(f"its objective is {checked:.10g} by the instance, but {objective:.10g} by its columns")
        self.best, self.upper = found, self.sign * objective
        self._cost_size = min(1.0, float(np.abs(columns.costs).max(initial=0)) or 1.0)
        self.log()
        return True

    def _is_feasible(self, columns: Columns, values: Floats, variables: Floats) -> bool:
        model = self.model
        checks.integers(columns.blocks, "a solution's blocks", high=model.block_count - 1)
        checks.integers(columns.rows, "a solution's rows", low=0, high=model.row_count - 1)
        counted = (columns.blocks >= 0) & ~columns.rays
        counts = sums_by(columns.blocks[counted], values[counted], model.block_count)
        if self.whole_originals is not None and not _is_whole(
            columns.original_totals(values, model.originals)[self.whole_originals]
        ):
            return False
        return bool((values[columns.blocks >= 0] >= 0).all()) and all(
            (np.maximum(lower - amounts, amounts - upper) <= 1e-6 + 1e-9 * np.abs(amounts) + self._slack(amounts)).all()
            for amounts, (lower, upper) in (
                (columns.row_totals(values, model.row_count), (model.row_lower, model.row_upper)),
                (counts, self.count_bounds),
                (variables, self.variable_bounds),
            )
        )

    def _slack(self, amounts: Floats) -> Floats | float:
        """Continuous values carry the master's own tolerance."""
        exact = self.whole_originals is None and self.model.integer_variables.all()
        return 0.0 if exact else 3e-7 * np.abs(amounts)

    def shown(self, value: float) -> float | None:
        return self.sign * value + 0.0 if math.isfinite(value) else None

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


def _is_whole(values: Floats) -> bool:
    return bool((np.abs(values - np.rint(values)) <= WHOLE).all())
