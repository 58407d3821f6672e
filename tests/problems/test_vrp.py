"""General routing and orienteering against a MIP over all routes, which are listed by brute force."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import cgcore
from cgcore.errors import InputError, SolutionError
from cgcore.formats import read
from cgcore.problems.cvrp import Cvrp
from cgcore.problems.orienteering import Orienteering
from cgcore.problems.vrp import Vrp

FEATURES = [
    "depots",
    "open",
    "distance",
    "duration",
    "windows",
    "fleet",
    "capacities",
    "prizes",
    "forbidden",
    "one-way",
]
CUSTOMERS = 6


def random_fields(features, seed):
    random = np.random.default_rng(seed)
    depots = 2 if "depots" in features else 1
    nodes = depots + CUSTOMERS
    is_customer, points = np.arange(nodes) >= depots, random.uniform(0, 50, (nodes, 2))
    distances = np.hypot(*(points[:, None] - points).T)
    if "one-way" in features:
        distances = (distances * random.uniform(0.3, 2, distances.shape)).round(1)
    dimensions = 2 if "capacities" in features else 1
    kinds = []
    for number in range(3 if {"depots", "fleet"} & set(features) else 1):
        kind = {"capacity": random.integers(12, 25, dimensions).tolist(), "count": int(random.integers(2, 5))}
        kind |= {"start": number % depots, "end": None if "open" in features and number != 1 else number // 2 % depots}
        if "fleet" in features:
            kind |= {"fixed_cost": int(random.integers(0, 30)), "distance_cost": float(random.choice([0.5, 1, 1.25]))}
        kind |= {"max_distance": random.uniform(70, 120)} if "distance" in features else {}
        kinds.append(kind | ({"max_duration": random.uniform(90, 150)} if "duration" in features else {}))
    fields = {"demands": random.integers(0, 10, (nodes, dimensions)) * is_customer[:, None], "vehicle_types": kinds}
    fields |= {"depots": depots, "distances": distances, "ng": int(random.choice([2, 8]))}
    if {"duration", "windows"} & set(features):
        fields |= {"service_times": random.integers(0, 9, nodes) * is_customer, "travel_times": distances * 0.9}
    if "windows" in features:
        ready = np.where(is_customer, random.integers(0, 80, nodes), random.integers(0, 9, nodes))
        fields["windows"] = np.column_stack((ready, np.where(is_customer, ready + random.integers(20, 70, nodes), 170)))
    if "prizes" in features:
        fields["prizes"] = [
            int(random.integers(0, 45)) if own and random.random() < 0.7 else None for own in is_customer
        ]
    if "forbidden" in features:
        fields["forbidden"] = random.integers(0, nodes, (12, 2))
    return fields


def route_cost(fields, kind, stops):
    """None if the route breaks a rule."""
    walk = [kind["start"], *stops, *[kind["end"]] * (kind["end"] is not None)]
    windows = fields.get("windows", np.tile([0, math.inf], (len(fields["demands"]), 1)))
    service = fields.get("service_times", np.zeros(len(windows)))
    distance, time = 0.0, windows[walk[0], 0]
    for arc in itertools.pairwise(walk):
        distance += fields["distances"][arc]
        time += fields.get("travel_times", fields["distances"])[arc]
        time = max(time, windows[arc[1], 0]) if arc[1] in stops else time
        if time > windows[arc[1], 1] or list(arc) in np.asarray(fields.get("forbidden", [])).tolist():
            return None
        time += service[arc[1]]
    limits = kind.get("max_distance", math.inf), kind.get("max_duration", math.inf) + windows[walk[0], 0]
    if (
        distance > limits[0]
        or time > limits[1]
        or (fields["demands"][list(stops)].sum(axis=0) > kind["capacity"]).any()
    ):
        return None
    return kind.get("fixed_cost", 0) + kind.get("distance_cost", 1) * distance


def least_cost(routes, counts, prizes):
    """`routes` maps a vehicle type and a set of customers, from 0, to a cost. None if there is no plan."""
    optional = np.array([prize is not None for prize in prizes])
    worth = np.array([prize or 0 for prize in prizes])
    visits = np.array([[c in stops for _, stops in routes] + [0] for c in range(len(prizes))])
    uses = np.array([[own == kind for own, _ in routes] + [0] for kind in range(len(counts))])
    rows = LinearConstraint(visits, ~optional, 1), LinearConstraint(uses, 0, counts)
    found = milp([*routes.values(), 0] - worth @ visits, constraints=rows, integrality=1, options={"mip_rel_gap": 0})
    return None if found.fun is None else found.fun + worth.sum()


def orders():
    return (stops for size in range(CUSTOMERS) for stops in itertools.permutations(range(CUSTOMERS), size + 1))


def optimum(fields):
    routes, depots = {}, fields["depots"]
    for stops in orders():
        for number, kind in enumerate(fields["vehicle_types"]):
            if (cost := route_cost(fields, kind, [depots + stop for stop in stops])) is not None:
                key = number, frozenset(stops)
                routes[key] = min(cost, routes.get(key, math.inf))
    counts = [kind["count"] for kind in fields["vehicle_types"]]
    return least_cost(routes, counts, fields.get("prizes", [None] * (depots + CUSTOMERS))[depots:])


def assert_optimum(instance, expected):
    result = cgcore.solve_integer(instance.model())
    assert result.status == ("infeasible" if expected is None else "optimal")
    if expected is not None:
        plan = instance.solution(result)
        assert instance.check(plan, integer=True) == pytest.approx(expected) == result.objective
        assert cgcore.solve_integer(instance.model(), start=instance.start_from(plan), max_iterations=1).objective == (
            pytest.approx(expected)
        )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature(feature, seed):
    fields = random_fields([feature], seed)
    assert_optimum(Vrp(**fields), optimum(fields))


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=[pytest.mark.sweep] * (seed >= 12)) for seed in range(150)])
def test_features_together(seed):
    fields = random_fields(np.random.default_rng(seed).choice(FEATURES, 5).tolist(), seed)
    assert_optimum(Vrp(**fields), optimum(fields))


@pytest.mark.parametrize("seed", range(8))
def test_orienteering(seed):
    random = np.random.default_rng(seed)
    points, prizes = random.uniform(0, 50, (CUSTOMERS + 2, 2)), random.integers(0, 20, CUSTOMERS)
    limit, vehicles = random.uniform(30, 100), int(random.integers(1, 4))
    routes = {
        (0, frozenset(stops)): 0
        for stops in orders()
        if np.hypot(*np.diff(points[[0, *(stop + 1 for stop in stops), -1]], axis=0).T).sum() <= limit
    }
    instance = Orienteering(np.pad(prizes, 1), limit, vehicles, coordinates=points, ng=2 + 6 * (seed % 2))
    assert_optimum(instance, prizes.sum() - least_cost(routes, [vehicles], prizes.tolist()))


VRPLIB = """NAME : line
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 9
{}
NODE_COORD_SECTION
1 0 0
2 30 40
3 30 -40
DEMAND_SECTION
1 0
2 1
3 1
EOF
"""


@pytest.mark.parametrize("problem", ["cvrp", "vrp"])
@pytest.mark.parametrize(
    ("lines", "expected"), [("", 180), ("DISTANCE : 179", 200), ("DISTANCE : 185\nSERVICE_TIME : 3", 200)]
)
def test_a_limit_on_length_counts_service_times(tmp_path, problem, lines, expected):
    (tmp_path / "line.vrp").write_text(VRPLIB.format(lines))
    assert_optimum(read(problem, tmp_path / "line.vrp"), expected)


def test_the_check_finds_a_route_that_is_too_long():
    fields = random_fields([], 0)
    plan = Vrp(**fields).solution(cgcore.solve_integer(Vrp(**fields).model()))
    fields["vehicle_types"][0]["max_distance"] = max(route.distance for route in plan.routes) - 0.01
    with pytest.raises(SolutionError):
        Vrp(**fields).check(plan)
    with pytest.raises(InputError, match="no solution"):
        Vrp(**fields).start_from(plan)


def test_a_fleet_that_is_too_small_is_named():
    instance = Cvrp(demands=[0, 1, 1], capacity=1, vehicles=1, coordinates=[[0, 0], [3, 4], [6, 8]])
    assert "the fleet carries 1 of a demand of 2" in cgcore.solve(instance.model()).message


def test_the_last_stop_of_an_open_route_counts_in_full():
    fields = {"coordinates": [[0, 0], [1, 0], [2, 0]], "service_times": [0, 4, 4], "max_length": 9}
    assert_optimum(Vrp([0, 1, 1], [{"fixed_cost": 100}], open_routes=True, **fields), 203)
