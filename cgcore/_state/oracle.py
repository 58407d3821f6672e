"""Asks the pricers, distrusts their answers, and turns them into an evaluation of the dual point."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from cgcore._state.bounds import Evaluation
from cgcore._state.dispatch import Dispatcher, Task
from cgcore._state.restricted import RestrictedMaster
from cgcore._support import interrupts
from cgcore._support.arrays import Floats, Ints
from cgcore.columns import Columns
from cgcore.errors import InputError, PricerError
from cgcore.pricing import Priced, Request

T = TypeVar("T")

# A pricer's bound may miss its own columns by this fraction of their size, as a MIP solver's does.
_BOUND_SLACK = 1e-5
_NONE: Ints = np.empty(0, np.int64)


class Oracle:
    def __init__(self, master: RestrictedMaster, dispatcher: Dispatcher) -> None:
        self.master = master
        self.dispatcher = dispatcher
        self.deadline = math.inf
        self.calls = 0
        self.seconds = 0.0
        # Pricers that know nothing of phase 1 see its duals magnified, until their costs no longer matter.
        self.magnification = 1.0
        self._no_columns = np.full(master.block_count, -1)
        self._all_blocks = [np.arange(len(group.min_count)) for group in master.groups]

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    @staticmethod
    def _unknown(count: int) -> Floats:
        values = np.empty(count)
        values.fill(math.inf)
        return values

    def known(self, duals: Floats, cost_weight: float, numbers: Ints) -> Evaluation:
        """The point as these columns of the pool see it, with no pricer asked."""
        master = self.master
        original_costs = master.original_costs(duals)
        values = self._unknown(len(master.term_lower))
        limits = -values
        if len(master.singles):
            singles = master.values_at(master.singles, duals, cost_weight, original_costs)
            values[master.block_count :] = limits[master.block_count :] = singles
        best = self._no_columns.copy()
        evaluation = Evaluation(
            duals, cost_weight, master.lagrangian.row_part(duals)[0], values, limits, best, _NONE, False
        )
        self.include(evaluation, numbers, original_costs)
        return evaluation

    def include(self, evaluation: Evaluation, numbers: Ints, original_costs: Floats | None = None) -> None:
        """Let more columns count in an evaluation."""
        master = self.master
        if len(numbers):
            if original_costs is None:
                original_costs = master.original_costs(evaluation.duals)
            priced = master.values_at(numbers, evaluation.duals, evaluation.cost_weight, original_costs)
            master.pool.store.improve_best(numbers, priced, 10 * master.tolerance, evaluation.values, evaluation.best)

    def price(
        self,
        duals: Floats,
        cost_weight: float,
        known: Ints,
        *,
        exact: bool,
        max_columns: int,
        blocks: Ints | None = None,
    ) -> Evaluation:
        """Price these blocks, or all. `known` must hold every allowed column that the user gave."""
        master = self.master
        evaluation = self.known(duals, cost_weight, known)
        thresholds = master.lagrangian.thresholds(evaluation.values)
        tasks = self._tasks(duals, cost_weight, thresholds, exact, max_columns, blocks)

        answers = self.timed(self.dispatcher.run, tasks)
        found = [self._accept(task, answer, evaluation) for task, answer in zip(tasks, answers, strict=True)]
        evaluation.found = found[0] if len(found) == 1 else np.concatenate([_NONE, *found])
        self.include(evaluation, evaluation.found)
        self._reconcile(evaluation)
        return evaluation

    def timed(self, function: Callable[..., T], *arguments: Any, counted: bool = True) -> T:
        """Run a pricer's code on the pricing clock."""
        started = time.perf_counter()
        self.calls += counted
        try:
            return interrupts.allowing(function, *arguments)
        finally:
            self.seconds += time.perf_counter() - started

    def request(self, duals: Floats, blocks: Ints, thresholds: Floats, *, exact: bool = True) -> Request:
        """A request for one of a pricer's optional abilities."""
        sign, left = self.master.sign, self.deadline - time.monotonic()
        shown = sign * duals[: self.master.model_rows]
        return Request._unchecked(shown, 1.0, exact, 1, left, blocks, sign * thresholds, self._decisions(duals, sign))

    def _decisions(self, duals: Floats, factor: float) -> dict[str, Any]:
        master = self.master
        if not master.added.rows and not master.restrictions.items:
            return {}
        original_costs = master.original_costs(duals)
        by_function = tuple((f.function, factor * duals[master.model_rows + at]) for at, f in master.added.by_function)
        decisions = {
            "original_costs": None if original_costs is None else factor * original_costs,
            "row_duals": by_function or None,
            "forbidden": master.restrictions.forbidden,
            "together": master.restrictions.together or None,
            "apart": master.restrictions.apart or None,
            "rules": master.restrictions.rules or None,
        }
        return {name: value for name, value in decisions.items() if value is not None}

    def _tasks(
        self, duals: Floats, cost_weight: float, thresholds: Floats, exact: bool, max_columns: int, blocks: Ints | None
    ) -> list[Task]:
        master, left = self.master, self.deadline - time.monotonic()
        views: dict[float, tuple[Floats, dict[str, Any]]] = {}
        tasks = []
        for number, group in enumerate(master.groups):
            own = self._all_blocks[number]
            if blocks is not None:
                own = blocks[slice(*np.searchsorted(blocks, (group.first, group.first + len(own))))] - group.first
                if not len(own):
                    continue
            magnified = cost_weight == 0 and not group.feasibility_pricing
            factor = master.sign * (self.magnification if magnified else 1.0)
            if factor not in views:
                views[factor] = factor * duals[: master.model_rows], self._decisions(duals, factor)
            shown, decisions = views[factor]
            for part in self.dispatcher.split(own):
                limits = (
                    np.full(len(part), master.sign * math.inf) if magnified else factor * thresholds[group.first + part]
                )
                weight = 1.0 if magnified else cost_weight
                tasks.append(
                    Task(number, Request._unchecked(shown, weight, exact, max_columns, left, part, limits, decisions))
                )
        return tasks

    def _accept(self, task: Task, answer: tuple[Priced, set[str]], evaluation: Evaluation) -> Ints:
        """Store one answer's columns and bounds."""
        master, group, asked = self.master, self.master.groups[task.group], task.request.blocks
        priced, unread = answer
        name = f"the pricer of block {group.first}"
        if not isinstance(priced, Priced):
            raise PricerError(f"{name} must return a Priced, not {type(priced).__name__}")
        if unread and (priced.bound is not None or len(priced.columns)):
            raise PricerError(f"{name} ignored request.{min(unread)}, which carries a decision that is in force")
        if priced.bound is not None:
            if (given := 1 if isinstance(priced.bound, float) else len(priced.bound)) != len(asked):
                raise PricerError(f"{name} gave {given} bounds for {len(asked)} blocks")
            bounds = master.sign * priced.bound
            if task.request.cost_weight != evaluation.cost_weight:  # only "no column" means anything in phase 1
                bounds = np.where(bounds == math.inf, math.inf, -math.inf)
            evaluation.limits[group.first + asked] = bounds
        return self.store(priced.columns, task.group)

    def store(self, batch: Columns, group_number: int) -> Ints:
        """Put columns that a pricer made into the pool."""
        master, group = self.master, self.master.groups[group_number]
        if not len(batch):
            return _NONE
        name, count = f"the pricer of block {group.first}", len(group.min_count)
        if count == 1:
            blocks = np.full(len(batch), group.first, np.int32)
        else:
            blocks = batch.blocks + np.int32(group.first) if group.first else batch.blocks
        # A function may give equal columns different entries, by their payloads.
        merge = batch.payloads is None or not master.added.by_function
        try:
            numbers, new = master.pool.add(batch, blocks, range(group.first, group.first + count), merge=merge)
        except InputError as error:
            raise PricerError(f"{name}: {error}") from None
        if master.restrictions.items and len(new) and (excluded := master.restrictions.exclude(master.pool, new)).any():
            master.pool.allowed[new] = ~excluded
            raise PricerError(f"{name} returned a column that a decision in force excludes")
        if master.has_min_cost:
            costs, promised = batch.costs, master.sign * master.min_cost[blocks]
            if (cheaper := costs < promised - 1e-9 * np.abs(promised)).any():
                raise PricerError(f"{name} returned a column of cost {costs[cheaper][0]:g}, below its min_cost")
        return numbers

    def _reconcile(self, evaluation: Evaluation) -> None:
        """No limit may be better than a known column: a user's column lowers it, the pricer's own exposes it."""
        master = self.master
        evaluation.exact, beaten = master.lagrangian.reconcile(evaluation.values, evaluation.limits, master.tolerance)
        for block, claimed in beaten:
            number, value = evaluation.best[block], evaluation.values[block]
            size = abs(evaluation.cost_weight * master.pool.costs[number]) + abs(value)
            floor = (master.scale if evaluation.cost_weight else 1.0) + 1e-4 * np.abs(evaluation.duals).sum()
            if not master.pool.given[number] and claimed - value > _BOUND_SLACK * max(size, floor):
                raise PricerError(
                    f"the pricer of block {block} gave the bound {master.sign * claimed:.10g}, but one of its "
                    f"own columns has the value {master.sign * value:.10g}"
                )
