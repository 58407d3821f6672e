"""What packing tells the method `auto`: a dual estimate, start patterns and dual inequalities."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from cgcore.columns import Columns
from cgcore.hints import Hints
from cgcore.kernels.patterns import Exchanges, Plan
from cgcore.methods import CleanUp, Method
from cgcore.model import Model
from cgcore.problems.packing._groups import Groups
from cgcore.problems.packing._pricer import PatternPricer
from cgcore.problems.packing._rows import Rows
from cgcore.result import Result
from cgcore.solver import solve
from cgcore.toolkit import Floats, Indices

# Hints are made before the clock is polled, so the search for tight patterns keeps to a size that takes little time.
_TIGHT_STOCKS = 8
_TIGHT_WORK = 1e7
# Beyond this many sizes the LP takes many seconds. Groups of sizes stand in for it at first, unless first fit is
# already closer to the dual estimate than their rounding would be.
_MANY_SIZES, _CLOSE_ENOUGH = 1000, 0.005
_GROUPS_GAP, _GROUPS_ROUNDS = 5e-4, 100


def hints(pricer: PatternPricer, time_limit: float = math.inf) -> Hints:
    rows = pricer.rows
    duals, plan = dual_estimate(rows), pricer.first_fit(rows.demands, rows.supplies)
    if needs_groups(rows, plan, duals):
        groups = Groups(rows, round_up=False)
        result = solve_groups(groups, time_limit / 4)
        if result is not None and result.duals is not None and (result.bound or 0) > duals @ rows.demands:
            duals = groups.true_duals(result.duals)
    # Lübbecke and Desrosiers, "Selected topics in column generation", 4.2.1: a piece can be cut into smaller ones.
    exchanges = Exchanges(rows.weights, rows.limits, splits=rows.piece_limit is None)

    def recover(columns: Columns, values: Floats, amounts: Floats) -> tuple[Columns, Floats]:
        plan = exchanges.apply(Plan(values, columns.blocks, columns.starts, columns.rows, columns.values), amounts)
        return pricer.columns(*plan[1:]), plan.times

    return Hints(
        duals=duals,
        columns=Columns.join((plan[0], *_tight_patterns(pricer))),
        dual_inequalities=_as_columns(exchanges.rows),
        recover=recover,
        # With a pattern through every size each round, smoothing only adds rounds.
        method=Method(columns=min(2 * len(rows.weights), 100_000), heuristic_pricing=True, clean_up=CleanUp()),
    )


def needs_groups(rows: Rows, plan: tuple[Columns, Floats], duals: Floats) -> bool:
    return len(rows.weights) > _MANY_SIZES and rows.cost_of(*plan) > (1 + _CLOSE_ENOUGH) * float(duals @ rows.demands)


def solve_groups(groups: Groups, seconds: float) -> Result | None:
    rows = groups.rows
    if not len(rows.weights):
        return None
    pricer = PatternPricer(rows)
    model = Model(rows.demands, hints=hints(pricer))
    model.add_blocks(pricer, len(rows.costs), max_count=rows.supplies, min_cost=rows.costs, feasibility_pricing=True)
    return solve(model, gap=_GROUPS_GAP, max_iterations=_GROUPS_ROUNDS, time_limit=seconds, threads=1)


def _tight_patterns(pricer: PatternPricer) -> Iterator[Columns]:
    """For the best buys among the stock, patterns with almost no waste."""
    rows = pricer.rows
    stocks = np.argsort(rows.costs / rows.capacities, kind="stable")[:_TIGHT_STOCKS].tolist()
    for stock in stocks:
        shares, work = rows.weights / rows.capacities[stock], _TIGHT_WORK / len(stocks)
        found = pricer.patterns(stock).find(shares, 0.98, sweeps=2, spread=0.01, work=work, resolution=10_000)
        yield pricer.columns_of(stock, found)


def dual_estimate(rows: Rows) -> Floats:
    """The best of some dual feasible functions of the longest stock, at the lowest price of a unit of length."""
    capacity = int(rows.capacities.max())
    weights = np.minimum(rows.weights, capacity)
    shares = weights / capacity
    # Martello and Toth: pieces below a threshold are free, and those that leave less than it take a whole roll.
    thresholds = np.minimum(weights, capacity // 2)
    raised = np.concatenate(([0], np.cumsum(rows.demands * (1 - shares))))
    kept = np.concatenate(([0], np.cumsum(rows.demands * shares)))
    totals = raised[np.searchsorted(-weights, thresholds - capacity)]
    totals += kept[np.searchsorted(-weights, -thresholds, "right")]
    threshold = thresholds[totals.argmax()]
    stepped = np.where(weights > capacity - threshold, 1, np.where(weights < threshold, 0, shares))
    # Fekete and Schepers: shares round to multiples of 1 / k.
    k = np.arange(1, 21)[:, None]
    whole, rest = np.divmod(weights * (k + 1), capacity)
    functions = np.vstack((shares, stepped, np.where(rest == 0, shares, whole / k)))
    estimates = functions * capacity * (rows.costs / rows.capacities).min()
    if rows.piece_limit is not None:
        estimates = np.vstack((estimates, np.full(len(weights), rows.costs.min() / rows.piece_limit)))
    return estimates[(estimates @ rows.demands).argmax()]


def _as_columns(exchanges: Indices) -> Columns:
    present = exchanges >= 0
    starts = np.concatenate(([0], np.cumsum(present.sum(axis=1))))
    signs = np.broadcast_to([-1.0, 1.0, 1.0], exchanges.shape)
    return Columns(np.zeros(len(exchanges)), starts, exchanges[present], signs[present])
