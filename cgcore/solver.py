"""`solve`, and the `Solver` that keeps the same engine alive between solves."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from cgcore._engine import auto, finishing
from cgcore._engine.editing import Editable, Snapshot
from cgcore._engine.estimate import estimate
from cgcore._engine.loop import Goal, Loop
from cgcore._engine.phases import Stage
from cgcore._state import reduced_costs
from cgcore._state.bounds import Bound
from cgcore._state.causes import missing_blocks
from cgcore._state.decisions import Restriction
from cgcore._state.dispatch import Dispatcher, ThreadDispatcher
from cgcore._state.oracle import Oracle
from cgcore._state.progress import Progress
from cgcore._state.restricted import RestrictedMaster
from cgcore._support import checks, interrupts
from cgcore._support.arrays import Floats, Ints
from cgcore._support.log import Line, Log
from cgcore._support.tolerances import DEFAULT_GAP
from cgcore.columns import Columns
from cgcore.errors import InputError
from cgcore.hints import Hints
from cgcore.methods import METHODS, Method
from cgcore.model import Model
from cgcore.pricing import Pricer, Request
from cgcore.result import Result, Round, Seconds, Status

__all__ = ["Restriction", "Snapshot", "Solver", "solve"]

Callback = Callable[[Round], Any]
_UNFINISHED = (Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.INTERRUPTED)


@dataclasses.dataclass(frozen=True)
class _Limits:
    time_limit: float | None = None
    max_iterations: int | None = None
    gap: float = DEFAULT_GAP
    cutoff: float | None = None
    round_bound: bool = False
    callback: Callback | None = None
    log: bool = False

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            checks.number(self.time_limit, "time_limit", low=0, infinite=True)
        if self.max_iterations is not None:
            checks.integer(self.max_iterations, "max_iterations", low=0)
        if self.cutoff is not None:
            checks.number(self.cutoff, "cutoff", infinite=True)
        checks.number(self.gap, "gap", low=0)
        checks.flag(self.round_bound, "round_bound")
        checks.flag(self.log, "log")
        if not (self.callback is None or callable(self.callback)):
            raise InputError("callback must be a function of a Round")

    def replace(self, changes: dict[str, Any]) -> _Limits:
        for name in changes.keys() - self.__dict__.keys():
            raise InputError(f"there is no option {name!r}; the limits are {', '.join(self.__dict__)}")
        return dataclasses.replace(self, **changes) if changes else self


class Solver(Editable):
    """The engine, kept alive: its pool, basis and stability centre carry over from one solve to the next.

    It takes the arguments of `solve`; limits given here are the defaults of each `solve`. The model is read once,
    so later changes go through the solver's own methods.
    """

    def __init__(
        self,
        model: Model,
        method: str | Method = "auto",
        *,
        columns: int | None = None,
        threads: int | None = 1,
        executor: Any = None,
        seed: int | None = 0,
        **limits: Any,
    ) -> None:
        started = time.perf_counter()
        if not isinstance(model, Model):
            raise InputError(f"a Model is needed, not {type(model).__name__}")
        self.model = model = model._assembled()
        self._limits = _Limits().replace(limits)
        threads = 1 if threads is None else checks.integer(threads, "threads", low=1, high=1024)
        seed = 0 if seed is None else checks.integer(seed, "seed", low=0) % 2**31
        method, hints = _resolve(model, method, self._limits.time_limit)
        self.method = method if columns is None else dataclasses.replace(method, columns=columns)

        restricted = RestrictedMaster(model)
        dispatcher = _dispatcher([group.pricer for group in restricted.groups], threads, executor)
        super().__init__(Loop(Progress(restricted, Oracle(restricted, dispatcher), seed), self.method, hints))
        self._kept_open = self._stepping = False
        self._rounds = 0  # of the present solve
        self._setup_seconds = time.perf_counter() - started

    def solve(self, **limits: Any) -> Result:
        """Solve the problem as it stands, with the limits of `cgcore.solve`; counts and times are this call's own.

        After a stop on time, rounds or Ctrl-C, and no change, it goes on where it stopped.
        """
        chosen = self._limits.replace(limits)
        if not chosen.log:
            return self._solve(chosen)
        with Log(True) as log:
            return self._logged(chosen, log)

    def _logged(self, chosen: _Limits, log: Log) -> Result:
        log.source = self._line
        result = self._solve(chosen)
        log.source = lambda: Line(
            result.status, result.iterations, None, result.objective, result.bound, result.generated
        )
        return result

    def _line(self) -> Line:
        """The solve as it stands; another thread asks."""
        loop, progress = self._loop, self._loop.progress
        stage = "warm start" if loop.phase.stage is Stage.NOT_STARTED else loop.master_name
        values = self._shown(progress.upper), self._shown(min(progress.lower, progress.upper))
        return Line(stage, self._rounds, None, *values, self._restricted.pool.added)

    def _solve(self, chosen: _Limits) -> Result:
        loop, progress = self._loop, self._loop.progress
        setup, self._setup_seconds = self._setup_seconds, 0.0
        started = time.perf_counter() - setup
        self._set_deadline(chosen, setup)
        progress.gap, loop.goal = chosen.gap, self._goal(chosen)
        progress.oracle.start_clocks()
        loop.pricing.start_clock()
        self._master_seconds_before = loop.master_seconds
        history: list[Round] = []
        self._rounds = 0
        try:
            with interrupts.held():
                self._prepare()
                status = self._run(chosen, history, started)
                if status not in _UNFINISHED and finishing.wants_crossover(loop):
                    finishing.cross_over(loop)
                    history.append(self._round(len(history) + 1, started, None)._replace(phase="crossover"))
        except KeyboardInterrupt:
            status = Status.INTERRUPTED
        except BaseException:
            self._stale = True
            raise
        finally:
            if not self._kept_open:
                progress.oracle.dispatcher.close()
        # The caller may change a pricer's own state next, so what was concluded is not carried over.
        self._stale = status not in _UNFINISHED
        return self._result(status, history, started)

    def step(self, **limits: Any) -> Result:
        """Run one round. The status is `iteration_limit` until the solve ends."""
        self._stepping = True
        try:
            return self.solve(**{**limits, "max_iterations": 1})
        finally:
            self._stepping = False

    def estimate(
        self, *, time_limit: float | None = None, max_pivots: int | None = None, cutoff: float | None = None
    ) -> float | None:
        """The master's value over the columns that it has, with no pricing; None if it has no optimum.

        That is neither a solution's value nor a bound, but a cheap guide for strong branching. A simplex master stops
        early after `max_pivots`, or once its value has passed `cutoff`, and gives the value that it has reached.
        """
        max_pivots = None if max_pivots is None else checks.integer(max_pivots, "max_pivots", low=0)
        limit = math.inf if cutoff is None else self._internal(checks.number(cutoff, "cutoff", infinite=True))
        self._set_deadline(_Limits(time_limit))
        with interrupts.held():
            self._prepare_master()
            value = estimate(self._loop, max_pivots, limit)
        return self._shown(value)

    def useless_originals(self, cutoff: float, *, time_limit: float | None = None) -> Ints:
        """Reduced-cost fixing: the originals that the last solve's bound keeps out of every integer solution better
        than `cutoff`. Pricers need the ability `useless_originals`; without it, there are none."""
        self._set_deadline(self._limits.replace({"time_limit": time_limit}))
        return reduced_costs.useless_originals(
            self._loop.progress, self._bound(), self._internal(checks.number(cutoff, "cutoff"))
        )

    def columns_within(self, cutoff: float, *, limit: int, time_limit: float | None = None) -> Columns | None:
        """All the columns that an integer solution better than `cutoff` can use, by the last solve's bound.

        None if there are more than `limit`, or if a pricer lacks the ability `list_columns`.
        """
        self._set_deadline(self._limits.replace({"time_limit": time_limit}))
        limit = checks.integer(limit, "limit", low=1)
        return reduced_costs.columns_within(
            self._loop.progress, self._bound(), self._internal(checks.number(cutoff, "cutoff")), limit
        )

    def _requests_within(self, cutoff: float, time_limit: float) -> list[tuple[Pricer, Request]]:
        """What `useless_originals` would ask each pricer; nothing if the last solve has no bound."""
        self._set_deadline(self._limits.replace({"time_limit": time_limit}))
        if (bound := self._bound()) is None:
            return []
        asked = reduced_costs.requests(self._loop.progress, bound, self._internal(cutoff))
        return [(group.pricer, request) for group, request in asked]

    def _rows_on_originals(self) -> list[tuple[int, tuple[Ints, Floats]]]:
        """The number and the terms of each added row that no function gives."""
        rows = self._restricted.added.rows
        return [(row.key, (row.originals, row.coefficients)) for row in rows if row.function is None]

    def __enter__(self) -> Self:
        """Inside a `with` block, pricing threads and workers stay ready between solves."""
        self._kept_open = True
        return self

    def __exit__(self, *_: object) -> None:
        self._kept_open = False
        self._loop.oracle.dispatcher.close()

    def _set_deadline(self, limits: _Limits, spent: float = 0.0) -> None:
        seconds = math.inf if limits.time_limit is None else limits.time_limit
        self._loop.oracle.deadline = time.monotonic() + seconds - spent

    def _internal(self, value: float) -> float:
        return self._restricted.sign * (value - self.model.offset)

    def _goal(self, limits: _Limits) -> Goal:
        model = self.model
        if limits.round_bound and model.objective_step is None:
            raise InputError("round_bound needs a model with an objective_step")
        cutoff = math.inf if limits.cutoff is None else self._internal(limits.cutoff)
        return Goal(cutoff, model.objective_step if limits.round_bound else None)

    def _run(self, limits: _Limits, history: list[Round], started: float) -> Status:
        loop = self._loop
        while (status := loop.verdict()) is None:
            interrupts.check()
            if loop.oracle.out_of_time:
                status = Status.TIME_LIMIT
            elif limits.max_iterations is not None and len(history) >= limits.max_iterations:
                status = Status.ITERATION_LIMIT
            elif loop.phase.stage is Stage.NOT_STARTED:
                loop.start()
            else:
                before = loop.pricing.last_priced
                self._rounds += 1
                status = loop.round()
                history.append(self._round(len(history) + 1, started, before))
                if limits.callback is not None and interrupts.allowing(limits.callback, history[-1]) is True:
                    status = status or Status.INTERRUPTED
            if status is not None:
                if status in _UNFINISHED and not self._stepping:
                    # With no time limit, what a limit on rounds returns must not depend on the clock.
                    untimed = status == Status.ITERATION_LIMIT and limits.time_limit in (None, math.inf)
                    grace = math.inf if untimed else _grace(time.perf_counter() - started)
                    finishing.salvage(loop, grace if history else 0.0)
                return loop.verdict() or status
        return status

    def _shown(self, value: float) -> float | None:
        return self._restricted.sign * value + self.model.offset if math.isfinite(value) else None

    def _round(self, iteration: int, started: float, priced_before: Any) -> Round:
        loop, progress = self._loop, self._loop.progress
        moved = priced_before is not None and loop.pricing.last_priced is not None
        return Round(
            iteration=iteration,
            seconds=time.perf_counter() - started,
            objective=self._shown(progress.upper),
            bound=self._shown(min(progress.lower, progress.upper)) if progress.bound else None,
            master_value=None
            if loop.phase.seeks_feasibility or progress.point is None
            else self._shown(progress.point.value),
            columns=int(np.count_nonzero(self._restricted.pool.active)),
            alpha=next((s.smoothing for s in loop.stabilizers if s.smoothing is not None), None),
            dual_step=float(np.linalg.norm(loop.pricing.last_priced - priced_before)) if moved else None,
            phase=loop.master_name,
        )

    def _message(self, status: Status) -> str:
        message, restricted = self._loop.message, self._restricted
        if status == Status.UNPROVEN and message:
            message += next(filter(None, (missing_blocks(restricted, group.first) for group in restricted.groups)), "")
        return message

    def _result(self, status: Status, history: list[Round], started: float) -> Result:
        progress, restricted = self._loop.progress, self._restricted
        found: dict[str, Any] = {}
        if status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            if (incumbent := progress.incumbent) is not None:
                variables = np.zeros(len(restricted.variables))
                among = incumbent.numbers < len(variables)
                variables[incumbent.numbers[among]] = incumbent.values[among]
                found |= {"objective": self._shown(incumbent.value), "values": incumbent.values.copy()}
                found |= {"columns": restricted.pool.columns(incumbent.numbers), "variable_values": variables}
            if progress.bound is not None:
                found["bound"] = self._shown(min(progress.lower, progress.upper))
            if (source := progress.bound or progress.point) is not None:
                duals = restricted.sign * source.duals + 0.0
                blocks = source.block_duals(restricted) if isinstance(source, Bound) else source.block_duals
                found |= {"duals": duals[: restricted.model_rows], "block_duals": restricted.sign * blocks + 0.0}
                found["row_duals"] = {
                    row.key: float(dual)
                    for row, dual in zip(restricted.added.rows, duals[restricted.model_rows :], strict=True)
                }
        return Result(
            status=status,
            maximize=self.model.maximize,
            iterations=len(history),
            pricing_calls=progress.oracle.calls,
            generated=restricted.pool.added - len(restricted.variables) - self._loop.inequalities.count,
            seconds=Seconds(
                time.perf_counter() - started,
                self._loop.master_seconds - self._master_seconds_before,
                progress.oracle.seconds,
            ),
            history=tuple(history),
            message=self._message(status),
            **found,
        )


def _explained(model: Model, result: Result) -> Result:
    cause = model.why_infeasible() if result.status == Status.INFEASIBLE and model.why_infeasible else None
    return dataclasses.replace(result, message=str(cause)) if cause else result


def _grace(spent: float) -> float:
    """The seconds past its limit that a solve may take to end with a solution: a tenth more, up to half a second."""
    return min(0.5, 0.1 * spent + 0.02)


def _dispatcher(pricers: list[Pricer], threads: int, executor: Any) -> Dispatcher:
    if executor is None:
        return Dispatcher(pricers) if threads == 1 else ThreadDispatcher(pricers, threads)
    if threads > 1:
        raise InputError("give threads or an executor, not both")
    from cgcore._state.remote import dispatcher_for

    return dispatcher_for(executor, pricers)


def _resolve(model: Model, method: str | Method, time_limit: float | None) -> tuple[Method, Hints]:
    if isinstance(method, Method):
        return method, Hints()
    if checks.choice(method, "method", METHODS) not in ("auto", "aggregation"):
        return Method.named(method), Hints()
    hints = auto.hints_of(model, None if time_limit is None else time_limit / 2)
    if method == "aggregation":  # its first clusters come from a start solution
        return Method.named(method), Hints(duals=hints.duals, columns=hints.columns)
    return auto.choose(model, hints), hints


def solve(
    model: Model,
    method: str | Method = "auto",
    *,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    gap: float = DEFAULT_GAP,
    cutoff: float | None = None,
    round_bound: bool = False,
    callback: Callback | None = None,
    columns: int | None = None,
    threads: int | None = 1,
    executor: Any = None,
    seed: int | None = 0,
    log: bool = False,
) -> Result:
    """Solve a model's master LP by column generation.

    method:         a name from `cgcore.METHODS`, or a `Method`. Only "auto" and "aggregation" use the model's hints.
    time_limit:     in seconds.
    max_iterations: master rounds.
    gap:            stop when objective and bound are this close, relative to the objective.
    cutoff:         stop once the bound shows that no solution is better than this.
    round_bound:    stop once the bound, rounded to the model's `objective_step`, can improve no more.
    callback:       called with each `Round`; returning True stops the solve as `interrupted`.
    columns:        the most columns a block gives in one round, in place of the method's number.
    threads:        how many blocks are priced at once.
    executor:       a `concurrent.futures` executor or a Dask client that prices the blocks, in place of `threads`.
    seed:           for the master's tie-breaking; the same seed gives the same answer.
    log:            print the progress. The logger `cgcore` gets the same lines at the level INFO in any case.
    """
    limits: dict[str, Any] = {"time_limit": time_limit, "max_iterations": max_iterations, "gap": gap, "cutoff": cutoff}
    options: dict[str, Any] = {"columns": columns, "threads": threads, "executor": executor, "seed": seed}
    with Log(checks.flag(log, "log")) as live:
        try:
            solver = Solver(model, method, round_bound=round_bound, callback=callback, **limits, **options)
        except KeyboardInterrupt:  # while the hints were made
            return Result(status=Status.INTERRUPTED, maximize=model.maximize)
        result = solver._logged(solver._limits, live)
    return _explained(model, result)
