"""Test your own pricer before you trust a bound that rests on it."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cgcore._state.bounds import Evaluation
from cgcore._state.dispatch import Dispatcher
from cgcore._state.oracle import Oracle
from cgcore._state.restricted import RestrictedMaster
from cgcore._support import checks
from cgcore._support.arrays import Floats, Ints
from cgcore.columns import Column
from cgcore.errors import InputError, PricerError
from cgcore.model import Model
from cgcore.pricing import Priced, Pricer, Request
from cgcore.solver import solve

__all__ = ["PricerReport", "check_pricer"]

_NONE: Ints = np.empty(0, np.int64)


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
    """
    if not isinstance(model, Model) or not model.block_count:
        raise InputError("check_pricer needs a Model with at least one block")
    trials = checks.integer(trials, "trials", low=1, high=1_000_000)
    checks.function(is_valid, "is_valid")
    random = np.random.default_rng(checks.integer(seed, "seed", low=0))
    restricted = RestrictedMaster(model)
    oracle = Oracle(restricted, Dispatcher([group.pricer for group in restricted.groups]))
    restricted.add_given(columns, from_user=False)

    anchors = _points_of_a_solve(model, restricted)
    weights = (1.0, 1.0, 1.0, 0.0) if any(group.feasibility_pricing for group in restricted.groups) else (1.0,)
    evaluations = []
    for trial in range(trials):
        duals = _near(anchors[random.integers(len(anchors))], trial, random, restricted)
        weight = weights[random.integers(len(weights))]
        if trial % 5 == 0:
            evaluations.append(oracle.price(duals, weight, _NONE, exact=False, max_columns=5))
        evaluations.append(oracle.price(duals, weight, _NONE, exact=True, max_columns=1 + 4 * (trial % 2)))
        _require_attained(restricted, evaluations[-1])

    pool = restricted.pool
    generated = np.flatnonzero(pool.live & ~pool.given & (pool.blocks >= 0))
    restricted.measure_scale(generated)
    for column in pool.columns(generated) if is_valid is not None else ():
        if is_valid is not None and not is_valid(column):
            raise PricerError(f"the pricer of block {column.block} returned an invalid column: {column!r}")
    for evaluation in evaluations:
        _require_unbeaten(restricted, oracle.known(evaluation.duals, evaluation.cost_weight, generated), evaluation)
    return PricerReport(len(evaluations), len(generated))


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
    spread = (0.0, 0.03, 0.3, 1.5)[trial % 4] * (
        np.abs(anchor) + (np.abs(anchor).mean() if anchor.any() else restricted.scale)
    )
    return np.clip(anchor + spread * random.standard_normal(len(anchor)), restricted.sign_lower, restricted.sign_upper)


def _slack(restricted: RestrictedMaster, evaluation: Evaluation) -> Floats:
    costs = np.where(evaluation.best >= 0, np.abs(restricted.pool.costs[evaluation.best]), 0)
    values = np.nan_to_num(np.abs(evaluation.values[: restricted.block_count]), posinf=0)
    return (
        1e-6 * (evaluation.cost_weight * costs + values + np.abs(evaluation.duals).max(initial=0))
        + restricted.tolerance
    )


def _require_attained(restricted: RestrictedMaster, evaluation: Evaluation) -> None:
    limits, values = evaluation.limits[: restricted.block_count], evaluation.values[: restricted.block_count]
    speaks = np.repeat(
        [evaluation.cost_weight == 1 or group.feasibility_pricing for group in restricted.groups],
        [len(group.min_count) for group in restricted.groups],
    )
    # Thresholds let a pricer keep quiet about columns that are of no use.
    wanted = np.where(restricted.count_lower > 0, values, np.minimum(values, 0))
    for block in np.flatnonzero(speaks & (limits < wanted - _slack(restricted, evaluation))).tolist():
        if limits[block] == -math.inf:
            raise PricerError(f"the pricer of block {block} gave neither a bound nor a ray to an exact request")
        if limits[block] < 0:
            raise PricerError(
                f"the pricer of block {block} gave the bound {restricted.sign * limits[block]:.10g}, but its best "
                f"column has the value {restricted.sign * values[block]:.10g}, at {_where(restricted, evaluation)}"
            )


def _require_unbeaten(restricted: RestrictedMaster, known: Evaluation, claimed: Evaluation) -> None:
    limits, values = claimed.limits[: restricted.block_count], known.values[: restricted.block_count]
    for block in np.flatnonzero(values < limits - _slack(restricted, known)).tolist():
        witness = "a ray" if values[block] == -math.inf else repr(restricted.pool.columns(known.best[[block]])[0])
        raise PricerError(
            f"the pricer of block {block} gave the bound {restricted.sign * limits[block]:.10g}, but {witness} "
            f"has the value {restricted.sign * values[block]:.10g}, at {_where(restricted, claimed)}"
        )


def _where(restricted: RestrictedMaster, evaluation: Evaluation) -> str:
    duals = np.array2string(
        restricted.sign * evaluation.duals + 0.0, separator=", ", precision=10, max_line_width=10**6
    )
    return f"cost_weight {evaluation.cost_weight:g} and duals {duals}"
