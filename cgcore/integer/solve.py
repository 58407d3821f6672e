"""`solve_integer`."""

from __future__ import annotations

import copy
import dataclasses
import math
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cgcore._engine.auto import hints_of
from cgcore._state.causes import likely_cause
from cgcore._support import checks, interrupts
from cgcore._support.log import Line, Log
from cgcore._support.tolerances import SMALLEST_GAP
from cgcore.columns import Column, Columns
from cgcore.errors import InputError, SolutionError
from cgcore.hints import Hints
from cgcore.integer._mip import solve_mip
from cgcore.integer._progress import IntegerProgress, LimitReached, Limits
from cgcore.integer._tree import Tree
from cgcore.integer.rules import Rules, Solution
from cgcore.methods import Method
from cgcore.model import Model
from cgcore.result import Result, Round, Seconds, Status
from cgcore.solver import Solver, _explained


def solve_integer(
    model: Model,
    method: str | Method = "auto",
    *,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    max_nodes: int | None = None,
    gap: float | None = None,
    cutoff: float | None = None,
    callback: Callable[[Round], Any] | None = None,
    rules: Rules | None = None,
    start: Result | Solution | Iterable[Column] | None = None,
    on_solution: Callable[[Result], Any] | None = None,
    log: bool = False,
    **options: Any,
) -> Result:
    """Find the best solution in which every column is used an integer number of times, and return its `Result`.

    It needs no branching rule: diving and a MIP over the known columns find solutions for any model, and the status
    is `optimal` only if a valid bound proves it. With `rules`, or else the model's `integer_rules`, it also runs an
    exact tree search. The arguments are those of `solve`, and:

    max_iterations: counts the master rounds of all nodes.
    max_nodes:      stop after this many nodes.
    gap:            the relative gap at which to stop. By default, `optimal` means that no better multiple of the
                    model's `objective_step` exists; without a step, a gap of 1e-6.
    callback:       called with a `Round` after every node; returning True stops the solve as `interrupted`.
    start:          a known solution: a `Result`, `(columns, values)`, or columns that are each used once. It is
                    verified, and an invalid one raises InputError.
    on_solution:    called with the `Result` of each better solution; returning True stops the solve.
    """
    started = time.monotonic()
    limits = Limits(
        deadline=started + checks.seconds(time_limit),
        rounds=math.inf if max_iterations is None else checks.integer(max_iterations, "max_iterations", low=0),
        nodes=math.inf if max_nodes is None else checks.integer(max_nodes, "max_nodes", low=0),
        gap=None if gap is None else checks.number(gap, "gap", low=0),
        cutoff=None if cutoff is None else checks.number(cutoff, "cutoff", infinite=True),
        callback=callback,
        on_solution=checks.function(on_solution, "on_solution"),
    )
    if not (callback is None or callable(callback)):
        raise InputError("callback must be a function of a Round")
    if not isinstance(model, Model):
        raise InputError(f"a Model is needed, not {type(model).__name__}")
    if model._ready_made and rules is not None:  # they join the rules that the blocks bring
        model, given, rules = copy.copy(model), rules, None
        model.integer_rules = given
    model = model._assembled()
    rules = _rules_of(model, rules)
    if method == "auto" and rules.method is not None:
        model = _with_hinted_method(model, _with_vertices(rules.method))
    with Log(checks.flag(log, "log"), integer=True) as live:
        left = None if time_limit is None else max(0.0, limits.deadline - time.monotonic())
        progress = IntegerProgress(
            Solver(model, _with_vertices(method), time_limit=left, **options), rules, limits, started
        )
        live.source = progress.line
        result = _search(progress, start)
        live.source = lambda: Line(result.status, result.iterations, result.nodes, result.objective, result.bound)
    return _explained(model, result)


def _search(progress: IntegerProgress, start: Any) -> Result:
    solver = progress.solver
    tree, stopped = Tree(progress), None
    try:
        if start is not None:
            _take_start(progress, start)
        with solver, interrupts.held():  # so that no node has to look for the host's signal handlers
            interrupts.allowing(tree.run)
        if tree.root is not None and tree.root.status == Status.UNBOUNDED and progress.best is None:
            solve_mip(progress, solver.pool, math.inf, nodes=10_000, any_solution=True)
    except LimitReached as limit:
        stopped = limit.status
    except KeyboardInterrupt:
        stopped = Status.INTERRUPTED
    tree.update_bound()
    return _result(progress, tree, stopped)


def _rules_of(model: Model, given: Any) -> Rules:
    if given is None:
        given = model.integer_rules() if callable(model.integer_rules) else model.integer_rules or Rules()
    if not isinstance(given, Rules):
        raise InputError("rules must be a cgcore.integer.Rules")
    return given


def _take_start(progress: IntegerProgress, start: Any) -> None:
    if isinstance(start, Result):
        if start.columns is None:
            raise InputError("the start is a result without a solution")
        start = start.columns, start.values, start.variable_values
    elif not (isinstance(start, tuple) and len(start) in (2, 3) and not isinstance(start[0], Column)):
        start = (columns := Columns.of(start)), np.ones(len(columns))
    candidate = progress.verifier.candidate(*start)
    try:
        found = progress.verifier.verified(candidate, math.inf)
    except SolutionError as error:
        found = str(error)
    if isinstance(found, str):
        raise InputError(f"the start is no solution: {found}")
    if progress.rules.check is None:  # nothing says that the pricers know these columns
        progress.solver.add_columns(candidate.columns)
    progress.keep(found)


def _with_hinted_method(model: Model, method: Method) -> Model:
    def hints(time_limit: float | None = None) -> Hints:
        return dataclasses.replace(hints_of(model, time_limit), method=method)

    changed = copy.copy(model)
    changed.hints = hints
    return changed


def _with_vertices(method: Any) -> Any:
    """Branching and diving want few columns in use, so an interior point master crosses over."""
    if method == "auto":
        return method
    chosen = method if isinstance(method, Method) else Method.named(method)
    if "crossover" not in getattr(chosen.master, "__dataclass_fields__", ()):
        return chosen
    return dataclasses.replace(chosen, master=dataclasses.replace(chosen.master, crossover=True))  # type: ignore[type-var]


def _result(progress: IntegerProgress, tree: Tree, stopped: Status | None) -> Result:
    root, cutoff = tree.root, progress.limits.cutoff
    lower, message = min(progress.rounded(progress.lower), progress.upper), ""
    if math.isclose(lower, progress.upper, rel_tol=10 * SMALLEST_GAP):
        lower = progress.upper
    if root is not None and root.status == Status.UNBOUNDED and progress.best is not None:
        status, progress.best = Status.UNBOUNDED, None
    elif progress.lower == math.inf and progress.best is None:
        status, message = Status.INFEASIBLE, (root and root.message) or "the LP is feasible, but no integer solution is"
    elif progress.lower >= progress.threshold:
        status = Status.CUTOFF if cutoff is not None and progress.upper >= progress.sign * cutoff else Status.OPTIMAL
    elif stopped is not None:
        status = stopped
    else:
        status, message = Status.UNPROVEN, (root and root.message) or "no branching rule applies, so the gap stays open"
        if progress.model.block_count and not (root and root.message):
            message += likely_cause(progress.solver._restricted, 0)
    return dataclasses.replace(
        progress.best or Result(status=status, maximize=progress.model.maximize),
        status=status,
        bound=progress.shown(lower),
        iterations=progress.rounds,
        pricing_calls=progress.pricing_calls,
        generated=progress.generated,
        nodes=progress.nodes,
        seconds=Seconds(progress.elapsed, progress.master_seconds, progress.pricing_seconds),
        history=tuple(progress.history),
        message=message,
    )
