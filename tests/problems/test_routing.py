import dataclasses
import json
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, milp

import cgcore
from cgcore import InputError, Request
from cgcore.errors import SolutionError
from cgcore.formats import read
from cgcore.problems.cvrp import Cvrp, Route, Routes
from cgcore.problems.vrptw import Vrptw
from cgcore.testing import check_pricer


def small(seed):
    """Five customers, with asymmetry, no triangle inequality, vehicle types, windows and fleet limits by turns."""
    random = np.random.default_rng(seed)
    distances = random.integers(0, 12, (6, 6))
    fields = {
        "demands": [0, *random.integers(1, 5, 5)],
        "distances": distances if seed % 3 == 0 else np.maximum(distances, distances.T),
        "ng": int(random.integers(1, 4)),
        "elementary": seed % 5 == 0,
        "vehicles": int(random.integers(1, 5)) if random.random() < 0.3 else None,
        "max_vehicles": 3 if random.random() < 0.3 else None,
    }
    if random.random() < 0.5:
        fields["capacity"] = 7
    else:
        fields["vehicle_types"] = [{"capacity": 4, "fixed_cost": 1}, {"capacity": 7, "fixed_cost": 5, "count": 1}]
    if seed % 2:
        return Cvrp(**fields)
    ready = np.append(0, random.integers(0, 20, 5))
    return Vrptw(
        **fields, windows=np.column_stack((ready, ready + np.array([50, 20, 9, 15, 12, 30]))), service_times=[1] * 6
    )


def types_of(instance):
    return instance.vehicle_types or [{"capacity": instance.capacity, "fixed_cost": 0, "count": None}]


def all_routes(instance):
    """(type, cost, nodes from depot to depot) of every route that the model allows."""
    costs, nodes = instance.distances, len(instance.demands)
    windows = getattr(instance, "windows", np.array([[0, math.inf]] * nodes))
    near = [sorted(set(range(1, nodes)) - {i}, key=lambda j: (costs[i, j], j))[: instance.ng - 1] for i in range(nodes)]

    def walk(path, room, time, memory):
        for head in set(range(nodes)) - memory - {path[-1]}:
            start = max(time + 1 + costs[path[-1], head], windows[head, 0])
            if start <= windows[head, 1] and instance.demands[head] <= room:
                kept = (memory if instance.elementary else memory & set(near[head])) | {head}
                yield from walk([*path, head], room - instance.demands[head], start, kept) if head else [[*path, 0]]

    return [
        (kind, fields["fixed_cost"] + costs[path[:-1], path[1:]].sum(), np.array(path))
        for kind, fields in enumerate(types_of(instance))
        for path in walk([0], fields["capacity"], 0, set())
    ]


def arcs_of(kind, path):
    return (kind * 6 + path[:-1]) * 6 + path[1:]


def direct_lp(instance):
    kinds, costs, paths = zip(*all_routes(instance), strict=True)
    equal, sides = [*np.array([np.bincount(path, minlength=6)[1:] for path in paths]).T], [1] * 5
    limited = [np.equal(kinds, kind) for kind in range(len(types_of(instance)))] + [np.ones(len(costs))]
    limits = [fields["count"] or 9 for fields in types_of(instance)] + [instance.vehicles or instance.max_vehicles or 9]
    if instance.vehicles:
        equal, sides = [*equal, np.ones(len(costs))], [*sides, instance.vehicles]
    return linprog(costs, limited, limits, equal, sides).fun


@pytest.mark.parametrize("seed", range(40))
def test_the_value_is_that_of_the_lp_over_all_routes(seed):
    instance = small(seed)
    result, expected = cgcore.solve(instance.model()), direct_lp(instance)
    assert result.status == ("infeasible" if expected is None else "optimal")
    if expected is not None:
        assert instance.check(instance.solution(result)) == pytest.approx(expected)
        assert (result.objective, result.bound) == pytest.approx((expected, expected), rel=2e-6)


@pytest.mark.parametrize("seed", range(24))
def test_the_pricer_honours_arc_decisions_and_fixes_only_useless_arcs(seed):
    instance, random = small(seed), np.random.default_rng(seed)
    model = instance.model()
    pricer, blocks = pickle.loads(pickle.dumps(model._groups[0].pricer)), range(model.block_count)
    extra, forbidden = random.integers(-3, 4, (len(blocks), 6, 6)), random.random((len(blocks), 6, 6)) < 0.1
    if seed % 4 == 1:
        extra, forbidden = extra + extra.transpose(0, 2, 1), forbidden | forbidden.transpose(0, 2, 1)
    duals, weight = random.integers(-2, 12, model.row_count), seed % 7 > 0
    decisions = {"original_costs": extra.ravel(), "forbidden": forbidden.ravel(), "cost_weight": weight}
    best, needed = np.full(len(blocks), math.inf), np.zeros(model.originals, bool)
    for kind, cost, path in all_routes(instance):
        if not forbidden.ravel()[arcs_of(kind, path)].any():
            value = weight * cost + extra.ravel()[arcs_of(kind, path)].sum() - duals[path[1:-1] - 1].sum()
            best[kind] = min(best[kind], value - duals[5:].sum())
            needed[arcs_of(kind, path)] |= value - duals[5:].sum() < 2
    priced = pricer(Request(duals, blocks=blocks, max_columns=3, **decisions))
    assert priced.bound.tolist() == best.tolist()
    assert not forbidden.ravel()[priced.columns.originals].any()
    useless = pricer.useless_originals(Request(duals, blocks=blocks, thresholds=[2] * len(blocks), **decisions))
    assert not (useless & needed).any()
    assert instance.elementary or (useless | needed).all()


@pytest.mark.parametrize("seed", range(8))
def test_a_family_member_is_a_feasible_route_and_no_worse(seed):
    instance = small(seed)
    model = instance.model()
    pricer, duals = model._groups[0].pricer, np.random.default_rng(seed).uniform(-5, 9, model.row_count)
    request = Request(np.full(model.row_count, 20), blocks=range(model.block_count), max_columns=4)
    columns = pricer(request).columns[::-1]
    known = {tuple(arcs_of(kind, path)): cost for kind, cost, path in all_routes(instance)}
    for column, member in zip(columns, pricer.best_in_family(columns, duals, duals), strict=True):
        assert known[tuple(member.originals)] == member.cost
        assert member.block == column.block and set(member.rows) <= set(column.rows)
        assert (
            member.cost - duals[member.rows] @ member.values <= column.cost - duals[column.rows] @ column.values + 1e-9
        )


@pytest.mark.parametrize("kind", [Cvrp, Vrptw])
def test_generated_instances_survive_json_and_keep_the_pricing_contract(kind):
    instance = kind.generate(customers=12, route_length=4, types=2, layout="mixed", seed=3)
    assert kind.from_dict(json.loads(instance.to_json())).to_json() == instance.to_json()
    check_pricer(instance.model(), trials=20)
    values = [cgcore.solve(instance.model(), method).objective for method in ("auto", "plain", "family")]
    assert values == pytest.approx([values[0]] * 3, rel=2e-6)


@pytest.mark.parametrize(
    ("problem", "name", "options", "value"),
    [
        ("cvrp", "E-n13-k4.vrp", {}, 247),
        ("cvrp", "A-n32-k5.vrp", {"vehicles": 5}, 770.285714),
        ("vrptw", "R101.txt", {}, 1631.15),
        ("vrptw", "R105.txt", {"elementary": True}, 1346.1422),
    ],
)
def test_known_values(data, problem, name, options, value):
    instance = read(problem, data / problem / name, **options)
    assert instance.check(instance.solution(cgcore.solve(instance.model()))) == pytest.approx(value, rel=2e-6)


def test_decimal_legs_and_loads_add_up_exactly():
    legs = [[0, 0.1, 9], [9, 0, 0.2], [0, 9, 0]]
    instance = Vrptw([0, 0.1, 0.2], 0.3, distances=legs, windows=[[0, 0.3]] * 3)
    solution = instance.solution(cgcore.solve(instance.model()))
    assert [(route.stops, route.times) for route in solution.routes] == [([1, 2], [0.1, 0.3, 0.3])]
    assert instance.check(solution, integer=True) == pytest.approx(0.3)


def test_unrounded_distances_are_solved():
    instance = dataclasses.replace(Vrptw.generate(customers=10), rounding="none")
    result = cgcore.solve(instance.model())
    assert instance.check(instance.solution(result)) == pytest.approx(result.bound, rel=2e-6)


@pytest.mark.parametrize(("count", "status", "objective"), [(None, "optimal", 6), (1, "infeasible", None)])
def test_a_cheap_vehicle_that_is_too_small_is_not_used(count, status, objective):
    types = [{"capacity": 5, "fixed_cost": 1}, {"capacity": 9, "fixed_cost": 3, "count": count}]
    result = cgcore.solve(Cvrp([0, 8, 8], distances=np.zeros((3, 3)), vehicle_types=types).model())
    assert (result.status, result.objective) == (status, objective)


@pytest.mark.parametrize(("demand", "due"), [(1, 4), (11, 50)])
def test_a_customer_who_cannot_be_served_is_named(demand, due):
    sites, windows = [[0, 0], [1, 0], [5, 0]], [[0, 99], [0, 50], [0, due]]
    result = cgcore.solve(Vrptw([0, 1, demand], 10, coordinates=sites, windows=windows, node_numbers=[1, 4, 7]).model())
    assert result.status == "infeasible"
    assert "customer 7" in result.message and "customer 4" not in result.message


@pytest.mark.parametrize("windows", [None, [[0, 20]] * 7])
def test_customers_at_one_spot_without_demand_do_not_hang(windows):
    fields = {"demands": [0] * 7, "capacity": 5, "coordinates": [[0, 0]] + [[3, 4]] * 6, "ng": 2}
    result = cgcore.solve((Vrptw(**fields, windows=windows) if windows else Cvrp(**fields)).model())
    assert (result.status, result.objective) == ("optimal", pytest.approx(10))


@pytest.mark.parametrize("limit", [0, 0.01, 2])
def test_time_limits_on_wide_windows_give_a_true_status(limit):
    instance = Vrptw.generate(customers=150, route_length=50, width=2)
    result = cgcore.solve(instance.model(), time_limit=limit)
    assert result.status == "time_limit" or result.gap <= 1e-6
    if result.objective is not None:
        assert instance.check(instance.solution(result)) == pytest.approx(result.objective)
        assert result.bound is None or result.bound <= result.objective + 1e-6


LINE = {"demands": [0, 1, 1, 1], "capacity": 3, "coordinates": [[0, 0], [1, 0], [2, 0], [3, 0]]}


@pytest.mark.parametrize(
    ("change", "routes", "fault"),
    [
        ({}, [Route([1, 2])], "customer 3 is not visited"),
        ({}, [Route([1, 0, 2, 3])], "customers only"),
        ({}, [Route([1, 2, 1]), Route([3])], "returns to customer 1"),
        ({}, [Route([1, 2, 3], 0.5)] * 2, "in part"),
        ({"capacity": 2}, [Route([1, 2, 3])], "capacity"),
        ({"vehicles": 2}, [Route([1, 2, 3])], "number of routes"),
        ({"windows": [[0, 9], [0, 2], [0, 9], [0, 9]]}, [Route([3, 2, 1])], "late at node 1"),
        ({"windows": [[0, 5], [0, 9], [0, 9], [0, 9]]}, [Route([1, 2, 3])], "late at node 0"),
    ],
)
def test_the_check_names_the_fault(change, routes, fault):
    with pytest.raises(SolutionError, match=fault):
        Vrptw(**LINE | {"windows": [[0, 9]] * 4} | change).check(Routes(0, routes, [0, 1, 2, 3]), integer=True)


def test_routes_print_in_own_numbers_and_export_in_cvrplibs():
    solution = Routes(6, [Route([12, 13, 11], cost=6, load=3)], [10, 11, 12, 13])
    assert "10 12 13 11 10" in str(solution)
    assert solution.to_vrplib() == "Route #1: 2 3 1\nCost 6\n"


@pytest.mark.parametrize(
    "change",
    [
        {"demands": [1, 1, 1, 1]},
        {"demands": [0, -1, 1, 1]},
        {"capacity": None},
        {"capacity": math.inf},
        {"coordinates": None},
        {"distances": [[0, 1], [1, 0]]},
        {"node_numbers": [1, 1, 2, 3]},
        {"capacity": None, "vehicle_types": [{"size": 3}]},
        {"ng": 0},
        {"rounding": "fair"},
        {"windows": [[5, 4]] * 4},
    ],
)
def test_bad_data_is_refused(change):
    with pytest.raises(InputError):
        Vrptw(**LINE | {"windows": [[0, 9]] * 4} | change)


def direct_mip(instance):
    elementary = [route for route in all_routes(instance) if len(set(route[2])) == len(route[2]) - 1]
    kinds, costs, paths = zip(*elementary, strict=True)
    rows = [LinearConstraint(np.array([np.bincount(path, minlength=6)[1:] for path in paths]).T, 1, 1)]
    rows += [LinearConstraint(np.equal(kinds, k), ub=t["count"] or 9) for k, t in enumerate(types_of(instance))]
    most = instance.vehicles or instance.max_vehicles or 9
    rows.append(LinearConstraint(np.ones(len(costs)), instance.vehicles or 0, most))
    return milp(costs, constraints=rows, integrality=1, options={"mip_rel_gap": 0}).fun


@pytest.mark.parametrize("without", [{}, {"heuristic": None}, {"heuristic": None, "cuts": None, "max_listed": 0}])
def test_the_integer_value_is_that_of_a_mip_over_all_routes(without):
    for seed in range(60):
        instance = small(seed)
        model, expected = instance.model(), direct_mip(instance)
        result = cgcore.solve_integer(model, rules=dataclasses.replace(model.integer_rules(), **without))
        assert result.status == ("infeasible" if expected is None else "optimal"), seed
        if expected is not None:
            assert instance.check(instance.solution(result), integer=True) == pytest.approx(expected), seed


@pytest.mark.parametrize(
    ("problem", "name", "options", "value"),
    [("cvrp", "A-n32-k5.vrp", {"vehicles": 5}, 784), ("vrptw", "R101.txt", {}, 1637.7)],
)
def test_published_optima(data, problem, name, options, value):
    result = cgcore.solve_integer(read(problem, data / problem / name, **options).model())
    assert (result.status, result.objective) == ("optimal", pytest.approx(value))
