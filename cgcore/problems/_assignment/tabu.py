"""Where the tabu search for assignments starts, and which bins it may try."""

from __future__ import annotations

from functools import partial

import numpy as np

from cgcore.integer import Node
from cgcore.problems._assignment.pricer import AssignmentPricer
from cgcore.toolkit import Floats, Ints, sums_by, tolerances

# The search considers so many bins for the average item.
_OPTIONS_AN_ITEM, _MAX_OPTIONS = 2, 12
_STEPS_AN_ITEM, _WORK = 10, 50_000_000
_RENT_ROUNDS, _FILLS = 80, (0.99, 0.95, 0.85, 0.6)
_TILTS = 0.0, 0.002, 0.008


def _with_rents(pricer: AssignmentPricer, fill: float) -> Floats:
    """Regrets under a rent on each bin's room, at which the cheapest choices take about the share `fill` of it."""
    weights, room = pricer.weights.astype(np.float64), np.maximum(pricer.capacities, 1)
    costs = pricer.sign * pricer.costs + (pricer.fixed / room)[:, None] * weights
    rents, items = np.zeros(len(room)), np.arange(costs.shape[1])
    unit = (np.ptp(costs, axis=0).mean() or 1.0) / (weights.mean() or 1.0) / 4
    for pace in np.geomspace(1, 0.02, _RENT_ROUNDS):
        holders = (costs + rents[:, None] * weights).argmin(axis=0)
        excess = sums_by(holders, weights[holders, items], len(room)) / room - fill
        rents = np.maximum(rents + pace * (unit + rents.mean()) * np.clip(excess, -1, 1), 0)
    costs += rents[:, None] * weights
    return costs - costs.min(axis=0)


def regrets_at(pricer: AssignmentPricer, node: Node) -> Floats:
    """What putting each item into each bin costs the node's Lagrangian bound; negative for the pairs in use."""
    assert node.result.duals is not None
    profits = pricer.sign * (node.result.duals - pricer.costs)
    best = np.array([pricer.best_with_each(holder, gains) for holder, gains in enumerate(profits)])
    best -= pricer.fixed[:, None]
    shares = node.originals[: profits.size].reshape(profits.shape)
    return np.where(shares > tolerances.INTEGRALITY, -shares, np.maximum(best.max(axis=1, keepdims=True), 0) - best)


def tabu_assignment(pricer: AssignmentPricer, node: Node | None, seconds: float) -> Ints | None:
    """Searches that favour light choices ever more, until one fits: short ones before any LP, later around the node."""
    items = pricer.costs.shape[1]
    if node is None:
        starts, steps, work, seed = map(partial(_with_rents, pricer), _FILLS), 2 * items, _WORK // 20, 0
    else:
        starts = map(partial(_tilted, pricer, regrets_at(pricer, node)), _TILTS)
        steps, work, seed = _STEPS_AN_ITEM * items, _WORK, node.result.generated
    results = (_search(pricer, regrets, steps, work, seconds / 6, seed) for regrets in starts)
    found = next((holders for holders in results if holders is not None), None)
    return _greedy(pricer) if found is None and node is None else found


def _greedy(pricer: AssignmentPricer) -> Ints | None:
    """The heaviest items first, each into the cheapest bin that has room."""
    room, holders = pricer.capacities.copy(), np.zeros(pricer.costs.shape[1], np.int64)
    costs = pricer.sign * pricer.costs + (pricer.fixed / np.maximum(room, 1))[:, None] * pricer.weights
    for item in np.argsort(-pricer.weights.min(axis=0), kind="stable").tolist():
        weights = pricer.weights[:, item]
        holders[item] = holder = np.where(weights <= room, costs[:, item], np.inf).argmin()
        room[holder] -= weights[holder]
        if room[holder] < 0:
            return None
    return holders


def _tilted(pricer: AssignmentPricer, regrets: Floats, tilt: float) -> Floats:
    rate = np.ptp(pricer.costs, axis=0).mean() / (np.ptp(pricer.weights, axis=0).mean() or 1.0)
    tilted = regrets + tilt * rate * pricer.weights
    return tilted - tilted.min(axis=0) + regrets.min(axis=0)


def _search(pricer: AssignmentPricer, regrets: Floats, steps: int, work: int, seconds: float, seed: int) -> Ints | None:
    """Each item starts in its bin of least regret, and may move to those of small regret."""
    bins, items = pricer.costs.shape
    order = np.argsort(regrets, axis=0, kind="stable")
    rank = min(regrets.size, _OPTIONS_AN_ITEM * items) - 1
    counts = np.clip((regrets <= np.partition(regrets.ravel(), rank)[rank]).sum(axis=0), 1, _MAX_OPTIONS)
    options = np.append(0, np.cumsum(counts)), order.T[np.arange(bins) < counts[:, None]]
    return pricer.tables.tabu_search(*options, steps=steps, work=work, seed=seed, time_limit=seconds)
