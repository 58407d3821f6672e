import dataclasses
import itertools
import json
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, milp

import cgcore
from cgcore import InputError, Request, SolutionError
from cgcore.cli import main
from cgcore.formats import read
from cgcore.intersection import dinkelbach
from cgcore.pricing import Intersects
from cgcore.problems.carp import ArcRoute, ArcRoutes, Carp
from cgcore.testing import check_pricer

# A triangle at the depot, and a required edge behind a road that is not.
TOWN = Carp([[10, 20], [20, 30], [30, 10], [30, 45], [45, 50]], [2, 3, 4, 5, 1], [1, 1, 1, 0, 2], 3, depot=10)


def small(seed):
    """Parallel edges, loops, zero costs and zero demands, under each kind of memory."""
    random = np.random.default_rng(seed)
    tree = [[vertex, random.integers(vertex)] for vertex in range(1, 5)]
    edges = np.vstack([tree, random.integers(0, 5, (3, 2))])
    demands, required = random.integers(2, 6, 7), random.permutation(7) < 5
    demands[required.argmax()] *= seed % 4 > 0
    costs = random.integers(seed % 2, 9, 7) / 10
    return Carp(edges, costs, demands * required, 9, seed % 5, required, ng=1 + seed % 3, elementary=seed % 5 == 0)


def all_routes(instance):
    """The cost and the row entries of every route, from the definition."""
    size = instance.edges.max() + 1
    far = np.where(np.eye(size), 0, math.inf)
    for (one, other), cost in zip(instance.edges, instance.costs, strict=True):
        far[one, other] = far[other, one] = min(cost, far[one, other])
    for via in range(size):
        far = np.minimum(far, far[:, via, None] + far[via])
    required = instance.demands > 0 if instance.required is None else instance.required
    ends, lengths, demands = instance.edges[required], instance.costs[required], instance.demands[required]
    rows = range(len(ends))
    sets = [
        sorted(rows, key=lambda f: (f != e, round(far[np.ix_(ends[e], ends[f])].min(), 9), f))[: instance.ng]
        for e in rows
    ]
    cheapest = {}

    def extend(served, vertex, cost, memory):
        for e in set(rows) - memory:
            if demands[[*served, e]].sum() <= instance.capacity:
                kept = {f for f in memory if instance.elementary or f in sets[e] or demands[f] == 0}
                for tail, head in (ends[e], ends[e, ::-1]):
                    reached, key = cost + far[vertex, tail] + lengths[e], tuple(sorted([*served, e]))
                    cheapest[key] = min(cheapest.get(key, math.inf), reached + far[head, instance.depot])
                    extend([*served, e], head, reached, kept | {e})

    extend([], instance.depot, 0, set())
    return np.array(list(cheapest.values())), np.array([np.bincount(key, minlength=len(ends)) for key in cheapest])


def lp_value(instance):
    costs, matrix = all_routes(instance)
    return linprog(costs, A_eq=matrix.T, b_eq=np.ones(matrix.shape[1])).fun


def pricer_of(instance):
    return instance.model()._groups[0].pricer


@pytest.mark.parametrize("seed", range(24))
def test_the_lp_is_that_over_all_routes(seed):
    instance = small(seed)
    result = cgcore.solve(instance.model(), "plain" if seed % 3 == 0 else "auto")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(lp_value(instance))
    assert instance.check(instance.solution(result)) == pytest.approx(result.objective)


@pytest.mark.parametrize("seed", range(12))
def test_the_certificate_is_dual_feasible_however_early_it_is_made(seed):
    instance = small(seed)
    costs, matrix = all_routes(instance)
    for limits in ({"pricing_calls": 0}, {"pricing_calls": 3, "columns": 1}, {"time_limit": 0}, {}):
        certificate = instance.quick_bound(**limits)
        assert certificate.pricing_calls <= limits.get("pricing_calls", 20)
        assert certificate.duals.min() >= 0 and (matrix @ certificate.duals <= costs + 1e-12).all()
        assert certificate.bound == pytest.approx(certificate.duals.sum())
    assert certificate.bound == pytest.approx(linprog(costs, -matrix.T, -np.ones(5)).fun)


@pytest.mark.parametrize("options", [{"ng": 1}, {"ng": 4}, {"ng": 8}, {"elementary": True}])
@pytest.mark.parametrize("seed", range(3))
def test_the_ratio_kernel_and_dinkelbach_agree(seed, options):
    instance = dataclasses.replace(Carp.generate(vertices=16, route_size=6, seed=seed), **options)
    pricer, optimal = pricer_of(instance), cgcore.solve(instance.model()).duals
    assert isinstance(pricer, Intersects)
    for spread in (0, 0.1, 2):
        duals = optimal * np.random.default_rng(seed).normal(1, spread, len(optimal))
        by_kernel, by_pricing = pricer.intersect(Request(duals)), dinkelbach(pricer, Request(duals))
        assert by_kernel.step == pytest.approx(by_pricing.step, rel=1e-8)
        (hit,) = by_kernel.columns
        assert hit.cost == pytest.approx(by_kernel.step * (hit.to_dense(len(duals)) @ duals), rel=1e-8)


def test_the_intersection_obeys_decisions():
    pricer, duals = pricer_of(TOWN), [9, 9, 9, 0]
    free = pricer.intersect(Request(duals))
    assert free.step == pytest.approx(9 / 27)
    tails, heads = np.divmod(np.arange(100), 10)
    alone = pricer.intersect(Request(duals, forbidden=(tails > 0) & (heads < 9)))
    assert alone.step == pytest.approx(4 / 9)


def test_every_round_of_the_intersection_method_has_a_valid_bound():
    instance = Carp.generate(vertices=10, seed=1)
    value = cgcore.solve(instance.model()).objective
    result = cgcore.solve(instance.model(), cgcore.Method(intersection=True, columns=5))
    assert result.objective == pytest.approx(value)
    assert all(0 < past.bound <= value * (1 + 1e-9) for past in result.history if past.objective is not None)


def test_the_pricer_keeps_its_promises_and_pickles():
    instance = small(1)
    costs, matrix = all_routes(instance)
    check_pricer(instance.model(), columns=map(cgcore.Column.from_dense, costs + 1e-12, matrix), trials=40)
    pricer, request = pricer_of(instance), Request(np.ones(5))
    step = pricer.intersect(request).step
    twin = pickle.loads(pickle.dumps(pricer))
    assert (twin(request).bound, twin.intersect(request).step) == (pricer(request).bound, step)


def test_routes_use_the_instances_own_vertices():
    solution = TOWN.solution(cgcore.solve(TOWN.model()))
    assert TOWN.check(solution) == pytest.approx(solution.cost) == lp_value(TOWN)
    assert {vertex for route in solution.routes for vertex in route.walk} == {10, 20, 30, 45, 50}
    assert "45=50-45" in str(solution) or "45-50=45" in str(solution)
    assert json.loads(json.dumps(solution.to_dict()))["routes"][0]["walk"][0] == 10


def test_the_hints_hold_a_whole_solution():
    instance = Carp.generate(seed=2)
    model = instance.model()
    scanned = model.hints().columns[model.row_count :]
    assert instance.check(instance._solution(scanned, np.ones(len(scanned))), integer=True) == scanned.costs.sum()


@pytest.mark.parametrize(
    ("routes", "fault"),
    [
        ([(1, [10, 20, 30, 10], [1, 2, 3])], r"edge \(45, 50\) is served 0 times"),
        ([(1, [10, 20, 30], [1, 2])], "depot"),
        ([(1, [10, 45, 10], [None, None])], "no edge"),
        ([(1, [10, 20, 10], [2, None])], "on the step"),
        ([(1, [10, 20, 10], [1])], "each step"),
        ([(1, [10, 30, 45, 30, 10], [None, 4, None, None])], "not required"),
        ([(1, [10, 20, 30, 45, 50, 45, 30, 10], [1, 2, None, 5, None, None, None])], "capacity"),
        ([(1, [10, 20, 10], [1, 1])], "again"),
        ([(0.5, [10, 20, 10], [1, None])], "fractional"),
        ([(-1, [10, 20, 10], [1, None])], "negative"),
    ],
)
def test_the_check_names_the_fault(routes, fault):
    solution = ArcRoutes(0, [ArcRoute(amount, 0, 0, walk, services) for amount, walk, services in routes])
    with pytest.raises(SolutionError, match=fault):
        TOWN.check(solution, integer=True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"demands": [1, 1, 1, 0, 4]}, "capacity"),
        ({"demands": [0, 0, 0, 0, 4]}, "capacity"),
        ({"edges": [[10, 20], [20, 30], [30, 10], [46, 45], [45, 50]]}, "no road"),
    ],
)
def test_an_edge_that_cannot_be_served_is_named(change, cause):
    instance = dataclasses.replace(TOWN, **change)
    result = cgcore.solve(instance.model())
    assert result.status == "infeasible" and "edge (45, 50)" in result.message
    with pytest.raises(InputError, match=rf"edge \(45, 50\).*{cause}"):
        instance.quick_bound()


def test_decimal_demands_add_up_exactly():
    assert cgcore.solve(Carp([[1, 2], [2, 1]], [1, 1], [0.1, 0.2], 0.3).model()).objective == pytest.approx(2)


@pytest.mark.parametrize("factor", [0, 1e-6, 1e8])
def test_costs_of_any_scale(factor):
    instance = dataclasses.replace(TOWN, costs=TOWN.costs * factor)
    result = cgcore.solve(instance.model())
    assert (result.status, result.objective) == ("optimal", pytest.approx(lp_value(TOWN) * factor))
    assert instance.quick_bound().bound == pytest.approx(lp_value(TOWN) * factor)


def test_edges_without_demand_are_served_once_a_route():
    instance = dataclasses.replace(TOWN, demands=np.zeros(5), capacity=0, required=np.ones(5, bool), ng=1)
    assert cgcore.solve(instance.model()).objective == pytest.approx(21)
    assert instance.quick_bound().bound == pytest.approx(21)


@pytest.mark.parametrize(
    "change",
    [
        {"edges": [[1, 2, 3]]},
        {"edges": TOWN.edges - 11},
        {"costs": [1, 2]},
        {"costs": [1, 1, 1, 1, -1]},
        {"costs": [1, 1, 1, 1, math.inf]},
        {"demands": [0, 0, 0, 0, 0]},
        {"demands": [1, 1, 1, 1, math.nan]},
        {"demands": [1, 1, 1, 1, 1 / 3]},
        {"demands": [1, 1, 1, 1, 0.001], "capacity": 1e12},
        {"required": [True, True, True, True, False]},
        {"capacity": "big"},
        {"depot": 1},
        {"ng": 0},
        {"elementary": 1},
        {"edges": [[10, 20]] * 1001, "costs": [1] * 1001, "demands": [1] * 1001},
    ],
)
def test_bad_instances_are_refused(change):
    with pytest.raises(InputError):
        dataclasses.replace(TOWN, **change)


@pytest.mark.parametrize("limits", [{"pricing_calls": -1}, {"columns": 0}, {"time_limit": math.nan}])
def test_bad_limits_are_refused(limits):
    with pytest.raises(InputError):
        TOWN.quick_bound(**limits)


def test_the_generator_is_seeded_and_connected():
    assert Carp.generate(seed=3).to_json() == Carp.generate(seed=3).to_json() != Carp.generate(seed=4).to_json()
    for vertices, share in itertools.product((2, 3, 12), (0.01, 1)):
        assert cgcore.solve(Carp.generate(vertices=vertices, required_share=share).model()).status == "optimal"
    with pytest.raises(InputError):
        Carp.generate(vertices=10, edges=5)


def test_the_command_writes_the_certificate(tmp_path, capsys):
    (tmp_path / "town.json").write_text(TOWN.to_json())
    output = tmp_path / "certificate.json"
    assert main(["bound", "carp", str(tmp_path / "town.json"), "--pricing-calls", "9", "--output", str(output)]) == 0
    written = json.loads(output.read_text())
    assert written["bound"] == pytest.approx(sum(written["duals"])) == lp_value(TOWN)
    assert "bound" in capsys.readouterr().out


@pytest.mark.parametrize(("name", "value"), [("kshs1", 13553), ("kshs4", 11296.333333), ("gdb12", 444.125)])
def test_porumbels_tight_bounds_are_reached(data, name, value):
    instance = read("carp", data / "carp" / f"{name}.dat", elementary=True)
    assert cgcore.solve(instance.model()).objective == pytest.approx(value)
    assert instance.quick_bound().bound == pytest.approx(value)


@pytest.mark.parametrize("without", [{}, {"heuristic": None}, {"heuristic": None, "cuts": None, "max_listed": 0}])
def test_the_integer_value_is_that_of_a_mip_over_all_routes(without):
    for seed in range(20):
        instance = small(seed)
        model, (costs, matrix) = instance.model(), all_routes(instance)
        expected = milp(costs, constraints=LinearConstraint(matrix.T, 1, 1), integrality=1, options={"mip_rel_gap": 0})
        result = cgcore.solve_integer(model, rules=dataclasses.replace(model.integer_rules(), **without))
        assert result.status == "optimal", seed
        assert instance.check(instance.solution(result), integer=True) == pytest.approx(expected.fun), seed
