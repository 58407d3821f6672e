"""The bound against the optimum over all routes, which are listed by brute force."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from cgcore.errors import InputError
from cgcore.kernels._relaxed_routes import Detail
from cgcore.kernels._route_tables import coarse_loads
from cgcore.kernels.route_bound import RouteBound


def random_problem(seed, customers=6):
    random, nodes = np.random.default_rng(seed), customers + 1

    def sometimes(share=0.4):
        return random.random() < share

    points = random.uniform(0, 100, (nodes, 2))
    costs = np.hypot(*(points[:, None] - points).T)
    if sometimes():
        costs = random.uniform(0, 100, (nodes, nodes)) * random.choice([1e-6, 1, 1e9])
        costs = np.minimum(costs, costs.T) if sometimes() else costs
    if sometimes(0.2):
        costs[random.random((nodes, nodes)) < 0.15] = np.inf
    size, scale = random.choice([4, 30, 10**12]), costs[np.isfinite(costs)].mean()
    demands = np.append(
        0, random.integers(1, size, customers) * (random.random(customers) > random.choice([0, 0, 0.4]))
    )
    types = random.integers(1, 4)
    problem = {"costs": costs, "demands": demands, "capacities": random.integers(size, 3 * size, types)}
    problem["fixed_costs"] = random.uniform(0, scale, types) * sometimes()
    problem["counts"] = random.integers(1, 4, types) if sometimes() else np.full(types, customers)
    problem["fewest"], problem["most"] = random.integers(5) * sometimes(0.3), 4 if sometimes() else customers
    problem["prizes"] = np.full(nodes, np.inf)
    if sometimes(0.3):
        problem["prizes"] = np.where(random.random(nodes) < 0.8, random.uniform(0, 2 * scale, nodes), np.inf)
        problem["most"] = random.integers(1, 4)
        problem["costs"] = costs * 0 if sometimes() and np.isfinite(costs).all() else costs
    if sometimes(0.5):
        unit = random.choice([1, 10**10])
        opens = np.append(0, random.integers(-10 * unit, 50 * unit, customers))
        widths = np.append(random.integers(50 * unit, 120 * unit), random.integers(20 * unit, 70 * unit, customers))
        problem["legs"] = random.integers(0, 30 * unit, (nodes, nodes))
        problem["windows"] = np.column_stack((opens, opens + widths)) - 7 * unit
    return problem


def is_in_time(problem, path):
    if "legs" not in problem:
        return True
    time = problem["windows"][0, 0]
    for tail, head in itertools.pairwise(path):
        time = max(time + problem["legs"][tail, head], problem["windows"][head, 0])
        if time > problem["windows"][head, 1]:
            return False
    return True


def all_routes(problem):
    """The cost of the best route of each type over each set of customers."""
    costs, best = problem["costs"].tolist(), {}
    for length in range(1, len(costs)):
        for stops in itertools.combinations(range(1, len(costs)), length):
            if not len(kinds := np.flatnonzero(problem["capacities"] >= problem["demands"][list(stops)].sum())):
                continue
            paths = [(0, *order, 0) for order in itertools.permutations(stops)]
            lengths = [sum(costs[i][j] for i, j in itertools.pairwise(p)) for p in paths if is_in_time(problem, p)]
            if (least := min(lengths, default=math.inf)) < math.inf:
                best |= {(kind, stops): least + problem["fixed_costs"][kind] for kind in kinds}
    return best


def optimum(problem, integer=True):
    routes, customers, types = all_routes(problem), len(problem["demands"]) - 1, len(problem["counts"])
    optional = np.flatnonzero(np.isfinite(problem["prizes"][1:]))
    matrix = np.zeros((customers + types + 1, len(routes) + len(optional)))
    for column, (kind, stops) in enumerate(routes):
        matrix[[*(stop - 1 for stop in stops), customers + kind, -1], column] = 1
    matrix[optional, len(routes) + np.arange(len(optional))] = 1
    costs = np.array([*routes.values(), *problem["prizes"][1 + optional]])
    if not len(costs):
        return math.inf
    lower = [1] * customers + [0] * types + [problem["fewest"]]
    upper = [1] * customers + [*problem["counts"], problem["most"]]
    rows = LinearConstraint(matrix, lower, upper)
    found = milp(1000 * costs / (costs.max() or 1), constraints=rows, integrality=integer, options={"mip_rel_gap": 0})
    return math.inf if found.x is None else float(costs @ (found.x.round() if integer else found.x))


@pytest.mark.parametrize(
    "seed", [*range(25), *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(25, 400))]
)
def test_the_bound_never_passes_the_optimum(seed):
    problem = random_problem(seed)
    assert 0 <= RouteBound(**problem).advance() <= optimum(problem)


@pytest.mark.parametrize("seed", range(40))
def test_any_duals_and_any_detail_give_a_bound_on_every_route(seed):
    problem, random = random_problem(seed) | {"prizes": None}, np.random.default_rng(seed)
    routes, relaxation = all_routes(problem), RouteBound(**problem)._relaxation
    scale = max(routes.values(), default=1)
    for _ in range(10):
        relaxation.set_detail(Detail(random.integers(2, 60), random.integers(8), random.choice([1, 2, 5, 40])))
        prices, type_duals = random.uniform(-0.1, 0.5, 6) * scale, -random.random(len(problem["counts"])) * scale / 9
        if (found := relaxation.evaluate(np.append(prices, type_duals), True, math.inf)) is None:
            assert len({stop for _, stops in routes for stop in stops}) < 6
            continue
        duals = np.append(0, prices + found.shares)
        for (kind, stops), cost in routes.items():
            assert duals[list(stops)].sum() + type_duals[kind] + found.fleet_dual <= cost + 1e-11 * scale


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_comes_close_to_the_lp(seed):
    random = np.random.default_rng(seed)
    points = random.uniform(0, 100, (8, 2))
    problem = {"costs": np.hypot(*(points[:, None] - points).T), "demands": np.append(0, random.integers(3, 10, 7))}
    problem |= {"capacities": np.array([18]), "fixed_costs": [0], "counts": [7], "prizes": np.full(8, np.inf)}
    problem |= {"fewest": 0, "most": 7}
    assert RouteBound(**problem).advance() >= 0.99 * optimum(problem, integer=False)


@pytest.mark.parametrize("seed", range(12))
def test_route_limits_hold_for_routes_with_repeats(seed):
    random = np.random.default_rng(seed)
    costs, demands = random.uniform(0, 20, (7, 7)), np.append(0, random.integers(2, 5, 6)) * [1, 997][seed % 2]
    costs[0] = costs[:, 0] = 100
    ng_sets = np.array([random.choice(6, 2, replace=False) for _ in range(6)])
    capacity = 6 * demands[1:].min()
    search = RouteBound(costs, demands, [capacity], ng_sets=ng_sets, fewest=3)
    first_duals, first_limits = search.duals, search.route_limits
    search.advance()

    def least(duals, node=0, load=0, memory=frozenset()):
        onward = (
            costs[node, head]
            - duals[head - 1]
            + least(duals, head, load + demands[head], memory & set(ng_sets[head - 1] + 1) | {head})
            for head in range(1, 7)
            if head not in memory and load + demands[head] <= capacity
        )
        return min(costs[node, 0] if node else math.inf, min(onward, default=math.inf))

    assert least(first_duals) >= first_limits[0]
    assert least(search.duals) >= search.route_limits[0]
    duals = random.uniform(-20, 90, 6)
    (limit,) = search.price(duals)
    assert least(duals) - 1e-6 < limit <= least(duals)


def test_a_proof_looks_beyond_near_neighbours():
    """The best routes pair customers whose arc is the most expensive but one way to leave them."""
    pairs, own = 30, np.arange(1, 31)
    costs = np.ones((2 * pairs + 1, 2 * pairs + 1))
    costs[1 : pairs + 1, pairs + 1 :] = costs[pairs + 1 :, 1 : pairs + 1] = 500
    costs[own, own + pairs] = 2
    costs[0, 1:], costs[1:, 0] = np.repeat([10, 100], pairs), np.repeat([100, 10], pairs)
    assert 0.9 * pairs * 22 <= RouteBound(costs, [0] + [1] * 2 * pairs, [2]).advance() <= pairs * 22


@pytest.mark.parametrize("seed", range(20))
def test_coarse_loads_admit_every_set_that_fits(seed):
    random = np.random.default_rng(seed)
    demands, capacities = random.integers(0, 10 ** random.integers(1, 5, 9)), random.integers(0, 3000, 3)
    weights, limits = coarse_loads(demands, capacities, random.integers(1, 200))
    sets = np.array(list(itertools.product((0, 1), repeat=9)))
    assert weights.min() >= 1
    for capacity, limit in zip(capacities, limits, strict=True):
        assert (sets @ weights)[sets @ demands <= capacity].max() <= limit


def test_the_split_of_the_work_makes_no_difference():
    problem = random_problem(3, customers=20) | {"counts": None, "most": None}
    whole, split = RouteBound(**problem), RouteBound(**problem)
    first = split.advance(time_limit=0)
    bounds = [first]
    while not split.is_finished:
        bounds.append(split.advance(50_000))
    assert bounds == sorted(bounds)
    assert first < bounds[-1] == whole.advance()


def test_a_search_that_is_cut_short_goes_on():
    problem = random_problem(3, customers=20) | {"counts": None, "most": None}
    whole, cut = (RouteBound(**problem)._relaxation for _ in range(2))
    duals = np.append(np.full(20, 30.0), np.zeros(len(problem["capacities"])))
    assert cut.evaluate(2 * duals, True, 0.0) is None
    seconds = 0.0
    while (found := cut.evaluate(duals, True, seconds)) is None:
        seconds += 1e-5
    assert (found.value, cut.work) == (whole.evaluate(duals, True, math.inf).value, whole.work)


@pytest.mark.parametrize(
    "change",
    [
        {"costs": [[0, -1], [1, 0]]},
        {"costs": [[0, math.nan], [1, 0]]},
        {"costs": [[0, 1e200], [1, 0]]},
        {"costs": [[0]]},
        {"demands": [1, 1]},
        {"demands": [0, 0.5]},
        {"capacities": []},
        {"counts": [1, 1]},
        {"legs": [[0, 1], [1, 0]]},
        {"legs": [[0, 1], [1, 0]], "windows": [[0, 9], [5, 4]]},
        {"prizes": [0, -1]},
        {"ng_sets": [[0, 0]]},
    ],
)
def test_bad_data_is_refused(change):
    with pytest.raises(InputError):
        RouteBound(**{"costs": [[0, 1], [1, 0]], "demands": [0, 1], "capacities": [1]} | change)
