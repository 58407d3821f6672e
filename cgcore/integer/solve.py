"""`solve_integer`."""

from __future__ import annotations

import copy
import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

from cgcore._engine.auto import hints_of
from cgcore._support import checks
from cgcore.errors import InputError
from cgcore.hints import Hints
from cgcore.integer._mip import solve_mip
from cgcore.integer._progress import Effort, LimitReached, Limits
from cgcore.integer._tree import Tree
from cgcore.integer.rules import Rules
from cgcore.methods import Method
from cgcore.model import Model
from cgcore.result import Result, Round, Seconds, Status
from cgcore.solver import Solver


def solve_integer(
    model: Model,
    method: str | Method = "auto",
    *,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    max_nodes: int | None = None,
    gap: float = 1e-6,
    cutoff: float | None = None,
    callback: Callable[[Round], Any] | None = None,
    rules: Rules | None = None,
    **options: Any,
) -> Result:
    """Find the best solution in which every column is used a whole number of times.

    It needs no branching rule: diving and a MIP over the known columns find solutions for any model, and the
    status is `optimal` only if a valid bound proves it. With `rules`, or else the model's `integer_rules`, it also
    runs an exact tree search. `max_iterations` counts the master rounds of all nodes. `callback` is called after
    every node. The other `options` are those of `Solver`.
    """
    started = time.monotonic()
    limits = Limits(
        deadline=started
        + (math.inf if time_limit is None else checks.number(time_limit, "time_limit", low=0, infinite=True)),
        rounds=math.inf if max_iterations is None else checks.integer(max_iterations, "max_iterations", low=0),
        nodes=math.inf if max_nodes is None else checks.integer(max_nodes, "max_nodes", low=0),
        gap=checks.number(gap, "gap", low=0),
        cutoff=None if cutoff is None else checks.number(cutoff, "cutoff", infinite=True),
        callback=callback,
    )
    if not (callback is None or callable(callback)):
        raise InputError("callback must be a function of a Round")
    if not isinstance(model, Model):
        raise InputError(f"a Model is needed, not {type(model).__name__}")
    if rules is None:
        rules = model.integer_rules() if callable(model.integer_rules) else model.integer_rules or Rules()
    if not isinstance(rules, Rules):
        raise InputError("rules must be a cgcore.integer.Rules")
    if method == "auto" and rules.method is not None:
        model = _with_hinted_method(model, _with_vertices(rules.method))
    solver = Solver(model, _with_vertices(method), time_limit=time_limit, **options)

    effort = Effort(solver, rules, limits, started)
    tree, stopped = Tree(effort), None
    try:
        with solver:
            tree.run()
        if tree.root is not None and tree.root.status == Status.UNBOUNDED and effort.best is None:
            solve_mip(effort, solver.pool, math.inf, nodes=10_000, any_solution=True)
    except LimitReached as limit:
        stopped = limit.status
    except KeyboardInterrupt:
        stopped = Status.INTERRUPTED
    tree.update_bound()
    return _result(effort, tree, stopped)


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


def _result(effort: Effort, tree: Tree, stopped: Status | None) -> Result:
    root, cutoff = tree.root, effort.limits.cutoff
    lower, message = min(effort.rounded(effort.lower), effort.upper), ""
    if math.isclose(lower, effort.upper, rel_tol=1e-9):
        lower = effort.upper
    if root is not None and root.status == Status.UNBOUNDED and effort.best is not None:
        status, effort.best = Status.UNBOUNDED, None
    elif effort.lower == math.inf and effort.best is None:
        status, message = Status.INFEASIBLE, (root and root.message) or "the LP is feasible, but no integer solution is"
    elif effort.lower >= effort.threshold:
        status = Status.CUTOFF if cutoff is not None and effort.upper >= effort.sign * cutoff else Status.OPTIMAL
    elif stopped is not None:
        status = stopped
    else:
        status, message = Status.UNPROVEN, (root and root.message) or "no branching rule applies, so the gap stays open"
    return dataclasses.replace(
        effort.best or Result(status=status, maximize=effort.model.maximize),
        status=status,
        bound=effort.shown(lower),
        iterations=effort.rounds,
        pricing_calls=effort.pricing_calls,
        generated=effort.generated,
        nodes=effort.nodes,
        seconds=Seconds(effort.elapsed, effort.master_seconds, effort.pricing_seconds),
        history=tuple(effort.history),
        message=message,
    )
