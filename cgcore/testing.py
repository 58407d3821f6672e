"""Test your own pricer before you trust a bound that rests on it."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cgcore._state.bounds import Evaluation
from cgcore._state.causes import likely_cause
from cgcore._state.dispatch import Dispatcher
from cgcore._state.oracle import IgnoredDecisionError, Oracle
from cgcore._state.restricted import RestrictedMaster
from cgcore._support import checks
from cgcore._support.arrays import Floats, Ints
from cgcore.columns import Column, Columns
from cgcore.errors import InputError, PricerError
from cgcore.model import Model
from cgcore.pricing import Priced, Pricer, Request
from cgcore.solver import Solver, solve

__all__ = ["PricerReport", "check_pricer"]

_NONE: Ints = np.empty(0, np.int64)
_DRAWS = 8  # of each kind of decision
_MAX_ORIGINALS = 10_000


class PricerReport(NamedTuple):
    """How much evidence a passed check rests on."""

    points: int
    columns: int


def check_pricer(
    model: Model,
    *,
    columns: Iterable[Column] = (),
    is_valid: Callable[[Column], bool] | None = None,
    trials: int = 200,
    seed: int = 0,
) -> PricerReport:
    """Price the model's blocks at many dual points, and raise PricerError at the first broken promise.

    The points are those of a short solve, their neighbours, and random ones. Every bound is held against every
    column of its block that turned up at any point, and against `columns`, which you know to be valid (all of them,
    for a small instance, make the check complete). `is_valid` should recompute a column's feasibility and cost.
    It also checks `cost_weight`, `min_cost`, and that an exact request gets a bound and a column that attains it.

    Then it does the same under `original_costs`, `forbidden`, `together` and `apart`, for the pricers that read them.
    """
    if not isinstance(model, Model) or not (model := model._assembled()).block_count:
        raise InputError("check_pricer needs a Model with at least one block")
    trials = checks.integer(trials, "trials", low=1, high=1_000_000)
    checks.function(is_valid, "is_valid")
    check = _Check(model, np.random.default_rng(checks.integer(seed, "seed", low=0)))
    check.add_known(columns)
    check.anchors = _points_of_a_solve(model, check.restricted)
    check.hold(trials)
    for group in check.restricted.groups:
        check.hold_under_decisions(group.first + np.arange(len(group.min_count)), max(1, trials // 20))
    for column in check.restricted.pool.columns(check.generated) if is_valid is not None else ():
        if is_valid is not None and not is_valid(column):
            raise PricerError(f"the pricer of block {column.block} returned an invalid column: {column!r}")
    return PricerReport(check.points, len(check.generated))


class _Check:
    def __init__(self, model: Model, random: np.random.Generator) -> None:
        self._solver, self._random = Solver(model, "plain"), random
        self.restricted = self._solver._restricted
        self._oracle = Oracle(self.restricted, Dispatcher([group.pricer for group in self.restricted.groups]))
        self.anchors: list[Floats] = []
        self.points = 0
        self._without_originals = _NONE

    def add_known(self, columns: Iterable[Column]) -> None:
        numbers = self.restricted.add_given(columns, from_user=False)
        self._without_originals = numbers[np.diff(self.restricted.pool.columns(numbers).original_starts) == 0]

    @property
    def generated(self) -> Ints:
        pool = self.restricted.pool
        return np.flatnonzero(pool.live & ~pool.given & (pool.blocks >= 0))

    def hold(self, trials: int, blocks: Ints | None = None) -> None:
        """Price at some points under the decisions in force, and hold the bounds against the allowed columns."""
        restricted, oracle, random = self.restricted, self._oracle, self._random
        weights = (1.0, 1.0, 1.0, 0.0) if any(group.feasibility_pricing for group in restricted.groups) else (1.0,)
        evaluations = []
        for trial in range(trials):
            duals = _near(self.anchors[random.integers(len(self.anchors))], trial, random, restricted)
            weight = weights[random.integers(len(weights))]
            if trial % 5 == 0:
                evaluations.append(oracle.price(duals, weight, _NONE, exact=False, max_columns=5, blocks=blocks))
            most = 1 + 4 * (trial % 2)
            evaluations.append(oracle.price(duals, weight, _NONE, exact=True, max_columns=most, blocks=blocks))
            _require_attained(restricted, evaluations[-1], blocks)
        allowed = self.generated
        restricted.measure_scale(allowed)
        if restricted.added.rows or restricted.restrictions.forbidden is not None:
            allowed = np.setdiff1d(allowed, self._without_originals)  # nothing says what these decisions do to them
        if restricted.restrictions.items:
            allowed = allowed[~restricted.restrictions.exclude(restricted.pool, allowed)]
        for evaluation in evaluations:
            _require_unbeaten(restricted, oracle.known(evaluation.duals, evaluation.cost_weight, allowed), evaluation)
        self.points += len(evaluations)

    def hold_under_decisions(self, blocks: Ints, trials: int) -> None:
        pool, has_originals = self.restricted.pool, self._solver.model.originals > 0
        own = pool.columns(self.generated[np.isin(pool.blocks[self.generated], blocks)])
        names = [*["original_costs", "forbidden"] * has_originals, *["together", "apart"] * (len(set(own.rows)) > 1)]
        for name in names if len(own) else ():
            for _ in range(_DRAWS):
                root, described = self._solver.snapshot(), self._decide(name, own)
                try:
                    self._solver._prepare()
                    self.hold(trials, blocks)
                except IgnoredDecisionError:
                    break
                except PricerError as error:
                    raise PricerError(f"under request.{name}{described}, {error}") from None
                finally:
                    self._solver.restore(root)

    def _decide(self, name: str, own: Columns) -> str:
        """Put a random decision in force that touches these columns, and describe it."""
        solver, random = self._solver, self._random
        used = (
            np.unique(own.originals) if len(own.originals) else np.arange(min(solver.model.originals, _MAX_ORIGINALS))
        )
        if name == "original_costs":
            chosen = random.permutation(used)[:_MAX_ORIGINALS]
            solver.add_row(chosen, random.uniform(-1, 1, len(chosen)), lower=0, upper=0)
            return ""
        if name == "forbidden":
            chosen = np.sort(random.permutation(used)[: 1 + random.integers(1 + len(used) // 4)])
            solver.forbid(chosen)
            return f" of {chosen.tolist()!s:.200}"
        covered = own[int(random.integers(len(own)))].rows
        pair = random.choice(covered if len(covered) > 1 else np.unique(own.rows), 2, replace=False).tolist()
        (solver.keep_together if name == "together" else solver.keep_apart)(*pair)
        return f" of rows {min(pair)} and {max(pair)}"


def _points_of_a_solve(model: Model, restricted: RestrictedMaster) -> list[Floats]:
    points = [np.zeros(model.row_count)]

    def recording(pricer: Pricer) -> Pricer:
        def price(request: Request) -> Priced:
            points.append(restricted.sign * request.duals)
            return pricer(request)

        return price

    twin = copy.copy(model)
    twin._groups = [dataclasses.replace(group, pricer=recording(group.pricer)) for group in model._groups]
    solve(twin, "wentges", max_iterations=100)
    return points


def _near(anchor: Floats, trial: int, random: np.random.Generator, restricted: RestrictedMaster) -> Floats:
    typical = np.abs(anchor).mean() if anchor.any() else restricted.scale
    anchor = np.append(anchor, typical * random.standard_normal(len(restricted.sign_lower) - len(anchor)))
    spread = (0.0, 0.03, 0.3, 1.5)[trial % 4] * (np.abs(anchor) + typical)
    return np.clip(anchor + spread * random.standard_normal(len(anchor)), restricted.sign_lower, restricted.sign_upper)


def _slack(restricted: RestrictedMaster, evaluation: Evaluation) -> Floats:
    costs = np.where(evaluation.best >= 0, np.abs(restricted.pool.costs[evaluation.best]), 0)
    values = np.nan_to_num(np.abs(evaluation.values[: restricted.block_count]), posinf=0)
    return (
        1e-6 * (evaluation.cost_weight * costs + values + np.abs(evaluation.duals).max(initial=0))
        + restricted.tolerance
    )


def _require_attained(restricted: RestrictedMaster, evaluation: Evaluation, blocks: Ints | None) -> None:
    limits, values = evaluation.limits[: restricted.block_count], evaluation.values[: restricted.block_count]
    speaks = np.repeat(
        [evaluation.cost_weight == 1 or group.feasibility_pricing for group in restricted.groups],
        [len(group.min_count) for group in restricted.groups],
    )
    if blocks is not None:
        speaks &= np.isin(np.arange(len(speaks)), blocks)
    # Thresholds let a pricer keep quiet about columns that are of no use.
    wanted = np.where(restricted.count_lower > 0, values, np.minimum(values, 0))
    for block in np.flatnonzero(speaks & (limits < wanted - _slack(restricted, evaluation))).tolist():
        if limits[block] == -math.inf:
            raise PricerError(f"the pricer of block {block} gave neither a bound nor a ray to an exact request")
        if limits[block] < 0:
            raise PricerError(
                f"the pricer of block {block} gave the bound {restricted.sign * limits[block]:.10g}, but its best "
                f"column has the value {restricted.sign * values[block]:.10g}, at {_where(restricted, evaluation)}"
                + likely_cause(restricted, block)
            )


def _require_unbeaten(restricted: RestrictedMaster, known: Evaluation, claimed: Evaluation) -> None:
    limits, values = claimed.limits[: restricted.block_count], known.values[: restricted.block_count]
    for block in np.flatnonzero(values < limits - _slack(restricted, known)).tolist():
        witness = "a ray" if values[block] == -math.inf else repr(restricted.pool.columns(known.best[[block]])[0])
        raise PricerError(
            f"the pricer of block {block} gave the bound {restricted.sign * limits[block]:.10g}, but {witness} "
            f"has the value {restricted.sign * values[block]:.10g}, at {_where(restricted, claimed)}"
            + likely_cause(restricted, block)
        )


def _where(restricted: RestrictedMaster, evaluation: Evaluation) -> str:
    duals = np.array2string(
        restricted.sign * evaluation.duals + 0.0, separator=", ", precision=10, max_line_width=10**6
    )
    return f"cost_weight {evaluation.cost_weight:g} and duals {duals}"
