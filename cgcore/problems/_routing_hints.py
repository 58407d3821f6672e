"""Start routes and a dual estimate for vehicle routing, both from a short ruin-and-recreate search."""

from __future__ import annotations

import numpy as np

from cgcore._checks import Floats, Ints
from cgcore.columns import Columns
from cgcore.hints import Hints
from cgcore.kernels._route_search import search_routes
from cgcore.methods import CleanUp, Method
from cgcore.problems._route_pricer import RoutePricer
from cgcore.problems._routing_graphs import Timing, nearest
from cgcore.stabilization import TrustRegion

_ROUNDS_PER_NODE = 20
# A round takes time in proportion to the nodes, and no deadline reaches the hints.
_MAX_WORK = 5_000_000


def hints(
    pricer: RoutePricer,
    costs: Floats,
    loads: Ints,
    capacities: Ints,
    fixed_costs: Floats,
    timing: Timing | None,
    limits: list[int],
    fewest: int,
    most: int,
) -> Hints:
    # A box keeps the duals where labels are few; the volume algorithm would need too many pricing calls.
    columns = max(10, 60 // len(capacities))
    method = Method(stabilizers=[TrustRegion()], columns=columns, heuristic_pricing=True, clean_up=CleanUp())
    nodes = len(costs)
    near = np.ascontiguousarray(nearest(costs, 50))
    heat = np.take_along_axis(costs[1:, 1:], near[:, :8], axis=1).mean()
    rounds = min(_ROUNDS_PER_NODE * nodes, _MAX_WORK // nodes)
    kinds, starts, heads, in_best = search_routes(
        costs, near, loads, capacities, fixed_costs, np.array(limits, np.int64), fewest, most, timing, rounds, heat
    )
    if not in_best:
        return Hints(method=method)
    routes = np.repeat(np.arange(len(kinds)), np.diff(starts))
    originals = (kinds[routes] * nodes + np.roll(heads, 1)) * nodes + heads
    latest = routes >= len(kinds) - in_best - nodes
    batches = []
    for kind, network in enumerate(pricer.networks):
        own = latest & (kinds[routes] == kind)
        arcs = np.searchsorted(network.originals, originals[own])
        batches.append(pricer.columns(kind, np.append(0, np.flatnonzero(heads[own] == 0) + 1), arcs))
    sizes = loads + 0.3 * loads.mean() + 1e-9 if timing is None else np.ones(nodes)
    duals = _cost_shares(costs, sizes, fixed_costs[kinds], routes, heads, in_best)
    return Hints(
        duals=duals if pricer.fleet_row is None else np.append(duals, 0), columns=Columns.join(batches), method=method
    )


def _cost_shares(costs: Floats, sizes: Floats, fixed_costs: Floats, routes: Ints, heads: Ints, in_best: int) -> Floats:
    """Each customer's mean share of the routes that visit it, scaled to the cost of the last `in_best` routes.

    A customer pays half of its detour, and of the rest of the route by its size and distance from the depot.
    """
    tails, visits = np.roll(heads, 1), heads > 0
    legs = costs[tails, heads]
    route_costs = np.bincount(routes, legs) + fixed_costs
    own = 0.5 * np.maximum(legs + np.roll(legs, -1) - costs[tails, np.roll(heads, -1)], 0) * visits
    weights = (costs[0, heads] + costs[heads, 0] + fixed_costs[routes] + 1e-9) * sizes[heads] * visits
    rates = (route_costs - np.bincount(routes, own)) / np.bincount(routes, weights)
    totals = np.bincount(heads, own + rates[routes] * weights, len(costs))[1:]
    shares = totals / np.maximum(np.bincount(heads, minlength=len(costs))[1:], 1)
    return shares * (route_costs[-in_best:].sum() / (shares.sum() or 1))
