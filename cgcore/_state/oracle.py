"""Asks the pricers, distrusts their answers, and turns them into an evaluation of the dual point."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from cgcore._state.bounds import Evaluation
from cgcore._state.causes import likely_cause
from cgcore._state.dispatch import Dispatcher, Task
from cgcore._state.restricted import RestrictedMaster
from cgcore._support import interrupts
from cgcore._support.arrays import Floats, Ints
from cgcore._support.tolerances import PRICER_SLACK, ROUNDING
from cgcore.columns import Columns
from cgcore.errors import InputError, PricerError
from cgcore.pricing import Priced, Request

T = TypeVar("T")

_NONE: Ints = np.empty(0, np.int64)


class IgnoredDecisionError(PricerError):
    """A pricer did not read a decision in force."""


class Oracle:
    def __init__(self, restricted: RestrictedMaster, dispatcher: Dispatcher) -> None:
        self.restricted = restricted
        self.dispatcher = dispatcher
        self.deadline = math.inf
        self.calls = 0
        self.seconds = 0.0
        # Pricers that know nothing of phase 1 see its duals magnified, until their costs no longer matter.
        self.magnification = 1.0
        self._no_columns = np.full(restricted.block_count, -1)
        self._all_blocks = [np.arange(len(group.min_count)) for group in restricted.groups]

    def start_clocks(self) -> None:
        self.calls, self.seconds = 0, 0.0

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
        restricted = self.restricted
        original_costs = restricted.original_costs(duals)
        values = self._unknown(len(restricted.term_lower))
        limits = -values
        if len(restricted.singles):
            singles = restricted.values_at(restricted.singles, duals, cost_weight, original_costs)
            singles[np.abs(singles) <= ROUNDING * restricted.sizes_at(restricted.singles, duals, cost_weight)] = 0
            values[restricted.block_count :] = limits[restricted.block_count :] = singles
        best = self._no_columns.copy()
        evaluation = Evaluation(
            duals, cost_weight, restricted.lagrangian.row_part(duals)[0], values, limits, best, _NONE, False
        )
        self.include(evaluation, numbers, original_costs)
        return evaluation

    def include(self, evaluation: Evaluation, numbers: Ints, original_costs: Floats | None = None) -> None:
        """Let more columns count in an evaluation."""
        restricted = self.restricted
        if len(numbers):
            if original_costs is None:
                original_costs = restricted.original_costs(evaluation.duals)
            priced = restricted.values_at(numbers, evaluation.duals, evaluation.cost_weight, original_costs)
            restricted.pool.store.improve_best(
                numbers, priced, 10 * restricted.tolerance, evaluation.values, evaluation.best
            )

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
        restricted = self.restricted
        evaluation = self.known(duals, cost_weight, known)
        thresholds = restricted.lagrangian.thresholds(evaluation.values)
        tasks = self._tasks(duals, cost_weight, thresholds, exact, max_columns, blocks)

        answers = self.timed(self.dispatcher.run, tasks)
        found = [self._accept(task, answer, evaluation) for task, answer in zip(tasks, answers, strict=True)]
        evaluation.found = found[0] if len(found) == 1 else np.concatenate([_NONE, *found])
        self.include(evaluation, evaluation.found)
        self._reconcile(evaluation)
        if restricted.pool.store.has_rays:
            self._heed_rays(evaluation, np.concatenate((known, evaluation.found)))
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
        sign, left = self.restricted.sign, self.deadline - time.monotonic()
        shown = sign * duals[: self.restricted.model_rows]
        return Request._unchecked(shown, 1.0, exact, 1, left, blocks, sign * thresholds, self._decisions(duals, sign))

    def _decisions(self, duals: Floats, factor: float) -> dict[str, Any]:
        restricted = self.restricted
        if not restricted.added.rows and not restricted.restrictions.items:
            return {}
        original_costs = restricted.original_costs(duals)
        positions, functions = restricted.added.functions
        by_function = tuple(zip(functions, (factor * duals[restricted.model_rows + positions]).tolist(), strict=True))
        decisions = {
            "original_costs": None if original_costs is None else factor * original_costs,
            "row_duals": by_function or None,
            "forbidden": restricted.restrictions.forbidden,
            "together": restricted.restrictions.together or None,
            "apart": restricted.restrictions.apart or None,
            "rules": restricted.restrictions.rules or None,
        }
        return {name: value for name, value in decisions.items() if value is not None}

    def _tasks(
        self, duals: Floats, cost_weight: float, thresholds: Floats, exact: bool, max_columns: int, blocks: Ints | None
    ) -> list[Task]:
        restricted, left = self.restricted, self.deadline - time.monotonic()
        views: dict[float, tuple[Floats, dict[str, Any]]] = {}
        tasks = []
        for number, group in enumerate(restricted.groups):
            own = self._all_blocks[number]
            if blocks is not None:
                own = blocks[slice(*np.searchsorted(blocks, (group.first, group.first + len(own))))] - group.first
                if not len(own):
                    continue
            magnified = cost_weight == 0 and not group.feasibility_pricing
            factor = restricted.sign * (self.magnification if magnified else 1.0)
            if factor not in views:
                views[factor] = factor * duals[: restricted.model_rows], self._decisions(duals, factor)
            shown, decisions = views[factor]
            for part in self.dispatcher.split(own):
                limits = (
                    np.full(len(part), restricted.sign * math.inf)
                    if magnified
                    else factor * thresholds[group.first + part]
                )
                weight = 1.0 if magnified else cost_weight
                request = Request._unchecked(shown, weight, exact, max_columns, left, part, limits, decisions)
                tasks.append(Task(number, request._about(group.concerns)))
        return tasks

    def _accept(self, task: Task, answer: tuple[Priced, set[str]], evaluation: Evaluation) -> Ints:
        """Store one answer's columns and bounds."""
        restricted, group, asked = self.restricted, self.restricted.groups[task.group], task.request.blocks
        priced, unread = answer
        name = f"the pricer of block {group.first}"
        if not isinstance(priced, Priced):
            raise PricerError(f"{name} must return a Priced, not {type(priced).__name__}")
        if unread and (priced.bound is not None or len(priced.columns)):
            raise IgnoredDecisionError(
                f"{name} ignored request.{min(unread)}, which carries a decision that is in force"
            )
        if priced.bound is not None:
            if (given := 1 if isinstance(priced.bound, float) else len(priced.bound)) != len(asked):
                raise PricerError(f"{name} gave {given} bounds for {len(asked)} blocks")
            bounds = restricted.sign * priced.bound
            if task.request.cost_weight != evaluation.cost_weight:  # only "no column" means anything in phase 1
                bounds = np.where(bounds == math.inf, math.inf, -math.inf)
            evaluation.limits[group.first + asked] = bounds
        return self.store(priced.columns, task.group)

    def store(self, batch: Columns, group_number: int) -> Ints:
        """Put columns that a pricer made into the pool."""
        restricted, group = self.restricted, self.restricted.groups[group_number]
        if not len(batch):
            return _NONE
        name, count = f"the pricer of block {group.first}", len(group.min_count)
        if count == 1:
            blocks = np.full(len(batch), group.first, np.int32)
        else:
            blocks = batch.blocks + np.int32(group.first) if group.first else batch.blocks
        # A function may give equal columns different entries, by their payloads.
        merge = batch.payloads is None or not restricted.added.by_function
        try:
            numbers, new = restricted.pool.add(batch, blocks, range(group.first, group.first + count), merge=merge)
        except InputError as error:
            raise PricerError(f"{name}: {error}") from None
        if (
            restricted.restrictions.items
            and len(new)
            and (excluded := restricted.restrictions.exclude(restricted.pool, new)).any()
        ):
            restricted.pool.allow(new, ~excluded)
            raise PricerError(f"{name} returned a column that a decision in force excludes")
        if restricted.has_min_cost:
            costs, promised = batch.costs, restricted.sign * restricted.min_cost[blocks]
            if (cheaper := costs < promised - 1e-9 * np.abs(promised)).any():
                raise PricerError(f"{name} returned a column of cost {costs[cheaper][0]:g}, below its min_cost")
        return numbers

    def _reconcile(self, evaluation: Evaluation) -> None:
        """No limit may be better than a known column: a user's column lowers it, the pricer's own exposes it."""
        restricted = self.restricted
        evaluation.exact, beaten = restricted.lagrangian.reconcile(
            evaluation.values, evaluation.limits, restricted.tolerance
        )
        for block, claimed in beaten:
            number, value = evaluation.best[block], evaluation.values[block]
            size = abs(evaluation.cost_weight * restricted.pool.costs[number]) + abs(value)
            floor = (restricted.scale if evaluation.cost_weight else 1.0) + 1e-4 * np.abs(evaluation.duals).sum()
            if not restricted.pool.given[number] and claimed - value > PRICER_SLACK * max(size, floor):
                raise PricerError(
                    f"the pricer of block {block} gave the bound {restricted.sign * claimed:.10g}, but one of its "
                    f"own columns has the value {restricted.sign * value:.10g}{likely_cause(restricted, block)}"
                )

    def _heed_rays(self, evaluation: Evaluation, numbers: Ints) -> None:
        """A ray that improves by more than its own rounding leaves its block without a bound."""
        restricted, duals, weight = self.restricted, evaluation.duals, evaluation.cost_weight
        rays = numbers[restricted.pool.rays[numbers] & (restricted.pool.blocks[numbers] >= 0)]
        values = restricted.values_at(rays, duals, weight, restricted.original_costs(duals))
        improving = rays[values < -ROUNDING * restricted.sizes_at(rays, duals, weight)]
        evaluation.limits[restricted.pool.blocks[improving]] = -math.inf
