"""The route search against brute force, a feature at a time and all together."""

import functools
import itertools
import math

import numpy as np
import pytest

import cgcore
from cgcore.kernels._route_pool import Partitioning, RouteTable
from cgcore.kernels._route_search import feasible_routes
from cgcore.kernels.route_search import RoutePlanner, RoutingProblem, Vehicle

FEATURES = (
    *("asymmetric", "forbidden", "two_way", "loads", "types", "depots", "open", "distance", "duration", "windows"),
    *("prizes", "free_travel", "fleet"),
)


def instance(features, seed, customers=5):
    """The arguments of a RoutingProblem."""
    rng, ways = np.random.default_rng(seed), 1 + ("two_way" in features)
    customers -= ways - 1
    depots = [0, *range(1 + ways * customers, 3 + ways * customers)] if "depots" in features else [0]
    nodes = ways * customers + len(depots)
    points = rng.uniform(0, 30, (nodes, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2)
    if "asymmetric" in features:
        costs = rng.uniform(0, 30, (nodes, nodes))
    lengths = np.rint(costs).astype(int)
    if "forbidden" in features:
        costs[rng.random(costs.shape) < 0.3] = np.inf
    demands = rng.integers(1, 10, (customers + 1, 1 + 2 * ("loads" in features)))
    demands[0] = 0
    several = bool({"types", "depots", "open"} & set(features))
    vehicles = [
        Vehicle(
            capacity=rng.integers(9, 25, demands.shape[1]).tolist(),
            count=int(rng.integers(1, 3)) if several or "free_travel" in features else None,
            start=int(rng.choice(depots)),
            end=None if "open" in features and rng.random() < 0.6 else int(rng.choice(depots)),
            fixed_cost=rng.uniform(0, 20) * ("types" in features),
            cost_factor=0 if "free_travel" in features else rng.uniform(0.5, 2) if "types" in features else 1,
            max_distance=int(rng.integers(40, 70)) if {"distance", "free_travel"} & set(features) else None,
            max_duration=int(rng.integers(50, 90)) if "duration" in features else None,
        )
        for _ in range(3 if several else 1)
    ]
    data = {"costs": costs, "demands": demands, "vehicles": vehicles, "two_way": ways == 2}
    if {"distance", "free_travel"} & set(features):
        data["distances"] = lengths
    if {"duration", "windows"} & set(features):
        data |= {"times": lengths, "service": rng.integers(0, 6, nodes)}
    if "windows" in features:
        opens = rng.integers(10, 60, nodes)
        data["windows"] = np.column_stack((opens, opens + rng.integers(10, 30, nodes)))
        data["windows"][depots] = [[rng.integers(0, 8), rng.integers(80, 120)] for _ in depots]
    if {"prizes", "free_travel"} & set(features):
        data["prizes"] = rng.uniform(0, 30, customers + 1)
        data["prizes"][rng.random(customers + 1) < 0.3 * ("prizes" in features)] = np.inf
    if "fleet" in features:
        data["fewest"] = data["most"] = int(rng.integers(2, 4))
    return data


def customers_of(data, stops):
    return [(stop + 1) // 2 if data["two_way"] else stop for stop in stops]


def route_cost(data, vehicle, stops):
    """Infinite if the route is infeasible."""
    path = [vehicle.start, *stops] + ([] if vehicle.end is None else [vehicle.end])
    arcs = list(itertools.pairwise(path))
    travel = sum(data["costs"][arc] for arc in arcs)
    if travel == math.inf or (data["demands"][customers_of(data, stops)].sum(axis=0) > vehicle.capacity).any():
        return math.inf
    if vehicle.max_distance is not None and sum(data["distances"][arc] for arc in arcs) > vehicle.max_distance:
        return math.inf
    if "times" in data:
        windows = data.get("windows", [(0, math.inf)] * len(data["costs"]))
        opening = moment = windows[vehicle.start][0]
        for tail, head in arcs:
            moment = max(moment, windows[tail][0]) + data["service"][tail] + data["times"][tail, head]
            if moment > windows[head][1]:
                return math.inf
        if vehicle.end is None:
            moment = max(moment, windows[path[-1]][0]) + data["service"][path[-1]]
        if vehicle.max_duration is not None and moment - opening > vehicle.max_duration:
            return math.inf
    return vehicle.fixed_cost + vehicle.cost_factor * travel


def all_routes(data):
    stops = range(1, 1 + (len(data["demands"]) - 1) * (1 + data["two_way"]))
    for size in range(1, len(data["demands"])):
        for route in itertools.permutations(stops, size):
            if len(set(customers_of(data, route))) == size:
                yield from ((kind, list(route)) for kind in range(len(data["vehicles"])))


def optimum(data):
    vehicles, cheapest = data["vehicles"], {}
    prizes = data.get("prizes", np.full(len(data["demands"]), np.inf))
    for kind, stops in all_routes(data):
        key = kind, frozenset(customers_of(data, stops))
        cheapest[key] = min(cheapest.get(key, math.inf), route_cost(data, vehicles[kind], stops))

    @functools.cache
    def rest(left, used):
        if not left:
            return 0 if data.get("fewest", 0) <= len(used) <= data.get("most", math.inf) else math.inf
        first = min(left)
        options = [prizes[first] + rest(left - {first}, used)]
        for (kind, served), cost in cheapest.items():
            if first in served and served <= left and used.count(kind) != vehicles[kind].count:
                options.append(cost + rest(left - served, tuple(sorted((*used, kind)))))
        return min(options)

    return rest(frozenset(range(1, len(prizes))), ())


def plan_cost(data, routes):
    """Also asserts that the routes are feasible, disjoint and within the counts."""
    served = [customer for _, stops in routes for customer in customers_of(data, stops)]
    assert len(set(served)) == len(served) and len(routes) <= data.get("most", math.inf)
    for kind, vehicle in enumerate(data["vehicles"]):
        assert vehicle.count is None or sum(own == kind for own, _ in routes) <= vehicle.count
    cost = sum(route_cost(data, data["vehicles"][kind], stops) for kind, stops in routes)
    assert cost < math.inf
    prizes = data.get("prizes", np.full(len(data["demands"]), np.inf))
    cost += sum(prizes[customer] for customer in range(1, len(prizes)) if customer not in served)
    return cost if len(routes) >= data.get("fewest", 0) else math.inf


def assert_optimal(data):
    plan = RoutePlanner(RoutingProblem(**data)).search(6000)
    assert plan.cost == pytest.approx(plan_cost(data, plan.routes))
    assert plan.cost == pytest.approx(optimum(data))


def some_features(seed):
    rng = np.random.default_rng([seed, 1])
    return [feature for feature in FEATURES if rng.random() < 0.35]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("feature", ["plain", *FEATURES])
def test_one_feature(feature, seed):
    assert_optimal(instance([feature], seed))


@pytest.mark.parametrize("seed", [*range(40), *(pytest.param(k, marks=pytest.mark.sweep) for k in range(40, 400))])
def test_mixed_features(seed):
    assert_optimal(instance(some_features(seed), seed))


@pytest.mark.parametrize("seed", range(20))
def test_larger_plans_are_feasible_and_cost_what_they_say(seed):
    data = instance(some_features(seed), seed, customers=70)
    data["vehicles"] = [Vehicle(**vars(vehicle) | {"count": 15}) for vehicle in data["vehicles"]]
    data |= {"fewest": 0, "most": 40}
    plan = RoutePlanner(RoutingProblem(**data)).search(2000)
    assert plan.cost == pytest.approx(plan_cost(data, plan.routes))


@pytest.mark.parametrize("seed", range(25))
def test_partitioning_of_all_routes_is_optimal(seed):
    data = instance(some_features(seed), seed)
    checked = RoutingProblem(**data).data
    partitioning = Partitioning(checked, RouteTable(*feasible_routes(checked, list(all_routes(data)), 0)), math.inf)
    chosen = partitioning.better_than(math.inf, 10**7) if partitioning.is_solved else None
    assert (math.inf if chosen is None else plan_cost(data, chosen.routes())) == pytest.approx(optimum(data))


def test_limits_are_exact_in_huge_units():
    big = 2**52
    costs, lengths = np.ones((3, 3)), [[0, big, big], [1, 0, 1], [1, 1, 0]]
    for spare, routes in ((0, 1), (-1, 2)):
        for problem in (
            RoutingProblem(costs, [0, big, 1], [Vehicle(big + 1 + spare)]),
            RoutingProblem(costs, [0, 0, 0], [Vehicle(max_distance=big + 2 + spare)], distances=lengths),
            RoutingProblem(costs, [0, 0, 0], [Vehicle(max_duration=big + 2 + spare)], times=lengths),
        ):
            assert len(RoutePlanner(problem).search(2000).routes) == routes


def test_a_free_fleet_has_a_solution_in_no_time():
    data = instance([], 0, customers=1000)
    plan = RoutePlanner(RoutingProblem(**data)).search(10**9, time_limit=0)
    assert plan.cost == pytest.approx(plan_cost(data, plan.routes)) and plan.cost < math.inf


def test_a_seed_repeats_and_a_search_goes_on():
    problem = RoutingProblem(**instance([], 0, customers=40))
    one, two = RoutePlanner(problem, seed=3), RoutePlanner(problem, seed=3)
    plans = [one.search(rounds) for rounds in (0, 30_000, 0)]
    assert plans == [two.search(rounds) for rounds in (0, 30_000, 0)]
    assert plans[0].cost > plans[1].cost == plans[2].cost


def test_a_start_is_kept_less_the_routes_that_do_not_fit():
    problem = RoutingProblem(**instance([], 1, customers=40))
    good = RoutePlanner(problem).search(5000)
    plan = RoutePlanner(problem).search(0, start=[*good.routes, (0, [1, 2, 1])])
    assert plan.cost <= good.cost + 1e-9


def test_given_routes_are_partitioned():
    data = instance(["asymmetric"], 2, customers=6)
    assert RoutePlanner(RoutingProblem(**data)).search(0, routes=list(all_routes(data))).cost == pytest.approx(
        optimum(data)
    )


def test_without_vehicles_only_optional_customers_have_a_solution():
    for prizes, cost in ((None, math.inf), ([0, 2, 3], 5)):
        problem = RoutingProblem(np.ones((3, 3)), [0, 1, 1], [Vehicle(count=0)], prizes=prizes)
        assert RoutePlanner(problem).search(10_000) == (cost, [])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vehicles": [Vehicle(start=1)]}, "is a customer"),
        ({"vehicles": [Vehicle(max_distance=3)]}, "needs distances"),
        ({"vehicles": [Vehicle(max_duration=3)]}, "needs times"),
        ({"vehicles": [Vehicle([1, 2])]}, "capacity must have shape 1"),
        ({"two_way": True}, "5 rows or more"),
        ({"demands": [1, 1, 1]}, "no demand"),
        ({"times": np.ones((3, 3)), "windows": [[0, 9], [5, 4], [0, 9]]}, "node 1 ends before"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(cgcore.InputError, match=message):
        RoutingProblem(**{"costs": np.ones((3, 3)), "demands": [0, 1, 1], "vehicles": [Vehicle()]} | change)
