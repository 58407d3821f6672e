"""Start routes and a dual estimate for vehicle routing, both from a short ruin-and-recreate search."""

from __future__ import annotations

import numpy as np

from cgcore.blocks.paths import RoutePricer, RouteSearch
from cgcore.hints import Hints
from cgcore.methods import CleanUp, Method
from cgcore.stabilization import TrustRegion
from cgcore.toolkit import Floats, Ints

_ROUNDS_PER_NODE = 20


def hints(pricer: RoutePricer, search: RouteSearch, time_limit: float) -> Hints:
    # A box keeps the duals where labels are few; the volume algorithm would need too many pricing calls.
    columns = max(10, 60 // len(search.capacities))
    method = Method(stabilizers=[TrustRegion()], columns=columns, heuristic_pricing=True, clean_up=CleanUp())
    nodes, loads = len(search.costs), search.loads
    kinds, starts, heads, in_best, _ = search.run(_ROUNDS_PER_NODE * nodes, time_limit / 2, collect=True)
    if not in_best:
        return Hints(method=method)
    first = max(0, len(kinds) - in_best - nodes)
    latest = pricer.through(kinds[first:], starts[first:] - starts[first], heads[starts[first] :])
    sizes = loads + 0.3 * loads.mean() + 1e-9 if search.timing is None else np.ones(nodes)
    routes = np.repeat(np.arange(len(kinds)), np.diff(starts))
    duals = _cost_shares(search.costs, sizes, search.fixed_costs[kinds], routes, heads, in_best)
    return Hints(duals=duals if pricer.fleet_row is None else np.append(duals, 0), columns=latest, method=method)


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
