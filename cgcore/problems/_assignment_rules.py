"""Whole assignments: the branching, the dives' fixings and the tabu search for assignment and facility location."""

from __future__ import annotations

from functools import partial

import numpy as np

from cgcore._checks import Floats
from cgcore.columns import Columns
from cgcore.integer import Node, OnChoices, OnCounts, OnOriginals, Rules
from cgcore.integer.branching import WHOLE, BranchingRule
from cgcore.kernels._assignment import AssignmentSearch
from cgcore.masters import Bundle
from cgcore.methods import CleanUp, Method
from cgcore.problems._assignment import AssignmentPricer
from cgcore.solver import Solver
from cgcore.stabilization import Volume

# The search considers so many bins for the average item.
_OPTIONS_AN_ITEM, _MAX_OPTIONS = 2, 12
_STEPS_AN_ITEM, _MAX_WORK = 10, 50_000_000


def rules(pricer: AssignmentPricer) -> Rules:
    bins, items = pricer.costs.shape
    branching: list[BranchingRule] = [OnChoices(np.arange(bins * items).reshape(bins, items).T)]
    if pricer.opening is not None:
        branching[:0] = OnOriginals([np.arange(bins) + bins * items]), OnCounts()

    def narrow(solver: Solver, fixed: Columns, _: Floats) -> None:
        taken = np.zeros((bins, items), np.bool_)
        taken[:, fixed.rows] = taken[fixed.blocks] = True
        solver.forbid(np.flatnonzero(taken))

    method = Method(master=Bundle(), warm_start=Volume(), columns=20, clean_up=CleanUp())
    return Rules(branching=branching, narrow=narrow, heuristic=partial(_search, pricer), method=method)


def _standardised(table: Floats) -> Floats:
    return table / (table.std(axis=0).mean() or 1.0)


def _regrets(pricer: AssignmentPricer, node: Node) -> Floats:
    """What putting each item into each bin costs the node's Lagrangian bound; negative for the pairs in use."""
    assert node.result.duals is not None
    profits = pricer.sign * (node.result.duals - pricer.costs)
    best = np.array([pricer.best_with_each(holder, gains) for holder, gains in enumerate(profits)])
    best -= pricer.fixed[:, None]
    shares = node.originals[: profits.size].reshape(profits.shape)
    return np.where(shares > WHOLE, -shares, np.maximum(best.max(axis=1, keepdims=True), 0) - best)


def _search(pricer: AssignmentPricer, node: Node | None, seconds: float) -> tuple[Columns, Floats] | None:
    """Before any LP, a short search that starts from cheap and light choices; later, one around the node's solution."""
    bins, items = pricer.costs.shape
    if node is None:
        scores = _standardised(pricer.sign * pricer.costs) + 2 * _standardised(pricer.weights.astype(np.float64))
        order = np.argsort(scores, axis=0, kind="stable")[:_MAX_OPTIONS]
        counts, steps, work, seed = np.full(items, len(order)), items, _MAX_WORK // 50, 0
    else:
        scores = _regrets(pricer, node)
        order = np.argsort(scores, axis=0, kind="stable")
        rank = min(scores.size, _OPTIONS_AN_ITEM * items) - 1
        counts = np.clip((scores <= np.partition(scores.ravel(), rank)[rank]).sum(axis=0), 1, _MAX_OPTIONS)
        steps, work, seed = _STEPS_AN_ITEM * items, _MAX_WORK, node.result.generated
    options = np.append(0, np.cumsum(counts)), order.T[np.arange(len(order)) < counts[:, None]]
    search = AssignmentSearch(
        pricer.sign * pricer.costs, pricer.weights, pricer.capacities, pricer.fixed, *options, seed
    )
    if (holders := search.run(steps, work, seconds / 2)) is None:
        return None
    sizes = np.bincount(holders, minlength=bins)
    used = np.flatnonzero(sizes).astype(np.int32)
    members = np.argsort(holders, kind="stable").astype(np.int32)
    return pricer.columns(used, np.append(0, np.cumsum(sizes[used])), members), np.ones(len(used))
