import dataclasses
import itertools
import json
import math
import pickle

import numpy as np
import pytest
from scipy import optimize

import cgcore
from cgcore.cli import main
from cgcore.formats import read
from cgcore.problems.coloring import ColorClass, ColorClasses, Coloring
from cgcore.testing import check_pricer

PENTAGON = Coloring(5, [(1, 2), (2, 3), (3, 4), (4, 5), (5, 1)])


def stable_sets(graph):
    """One line of zeros and ones for each, the empty one first."""
    sets = (np.arange(2**graph.vertex_count)[:, None] >> np.arange(graph.vertex_count)) & 1
    return sets[~sets[:, graph.edges - 1].all(axis=2).any(axis=1)]


def mycielski(steps):
    size, edges = 2, [(1, 2)]
    for _ in range(steps):
        edges += [(a + size, b) for pair in edges for a, b in (pair, pair[::-1])]
        edges += [(size + vertex, 2 * size + 1) for vertex in range(1, size + 1)]
        size = 2 * size + 1
    return Coloring(size, edges)


def solved(graph, method="auto"):
    result = cgcore.solve(graph.model(), method)
    assert result.status == "optimal"
    assert graph.check(graph.solution(result)) == pytest.approx(result.objective)
    return result.objective


@pytest.mark.parametrize("method", ["auto", "plain", "wentges"])
@pytest.mark.parametrize(("vertices", "density"), [(1, 0.5), (6, 0), (6, 1), (12, 0.3), (13, 0.5), (14, 0.7)])
def test_matches_the_lp_over_all_stable_sets(vertices, density, method):
    graph = Coloring.generate(vertices=vertices, density=density, seed=vertices)
    sets = stable_sets(graph)
    assert solved(graph, method) == pytest.approx(optimize.linprog(np.ones(len(sets)), -sets.T, -np.ones(vertices)).fun)


def test_mycielski_graphs_follow_their_recurrence():
    value = 2
    for steps in range(1, 6):
        value += 1 / value
        assert solved(mycielski(steps)) == pytest.approx(value)


def test_a_kneser_graph_has_its_known_value():
    subsets = list(enumerate(map(set, itertools.combinations(range(7), 3)), 1))
    edges = [(a, b) for (a, first), (b, second) in itertools.combinations(subsets, 2) if not first & second]
    assert solved(Coloring(len(subsets), edges)) == pytest.approx(7 / 3)


def test_the_pricer_keeps_its_promises():
    graph = Coloring.generate(vertices=11, density=0.4)
    sets = [tuple(np.flatnonzero(line)) for line in stable_sets(graph)]
    columns = [cgcore.Column(1, rows) for rows in sets[1:]]
    check_pricer(graph.model(), columns=columns, is_valid=lambda column: tuple(column.rows) in sets, trials=60)


@pytest.mark.parametrize("seed", range(8))
def test_the_pricer_honours_pairs_also_among_vertices_of_no_weight(seed):
    graph, random = Coloring.generate(vertices=12, density=0.25, seed=seed), np.random.default_rng(seed)
    pricer = pickle.loads(pickle.dumps(graph.model()._groups[0].pricer))
    together, apart = np.array([random.choice(12, 2, replace=False) for _ in range(6)]).reshape(2, 3, 2)
    sets = stable_sets(graph)
    sets = sets[(sets[:, together].sum(axis=2) != 1).all(axis=1) & (sets[:, apart].sum(axis=2) < 2).all(axis=1)]
    duals, weight = random.random(12) * random.integers(2, size=12), seed % 2
    priced = pricer(cgcore.Request(duals, cost_weight=weight, max_columns=5, together=together, apart=apart))
    assert priced.bound == pytest.approx(weight - (sets @ duals).max())
    assert priced.bound == pytest.approx(weight - duals[priced.columns[0].rows].sum())
    assert all(column.to_dense(12).tolist() in sets.tolist() for column in priced.columns)


def test_a_tight_clique_ends_the_solve_at_once():
    graph = Coloring.generate(vertices=150, density=0.1, kind="geometric")
    result = cgcore.solve(graph.model())
    assert result.status == "optimal" and result.iterations <= 1
    solution = graph.solution(result)
    assert graph.check(solution, integer=True) == max(solution.colors) == result.objective
    assert len(str(solution).splitlines()) == 1 + result.objective


def test_tabu_search_finds_a_planted_coloring_that_dsatur_misses():
    edges = Coloring.generate(vertices=120, density=0.25).edges
    graph = Coloring(120, edges[(edges[:, 0] - edges[:, 1]) % 5 != 0])
    assert len(dataclasses.replace(graph, effort=0).model().hints().columns) > 5
    columns = graph.model().hints().columns
    assert graph.check(graph._solution(columns, np.ones(len(columns))), integer=True) == 5


def test_branching_proves_the_chromatic_number():
    graph = mycielski(2)
    model = graph.model()
    result = cgcore.solve_integer(
        model, rules=dataclasses.replace(model.integer_rules(), search=None, second_solver=None)
    )
    assert result.status == "optimal" and graph.check(graph.solution(result), integer=True) == 4


@pytest.mark.parametrize(("name", "colors"), [("myciel5", 6), ("2-Insertions_3", 4), ("queen9_9", 10)])
def test_the_searches_close_what_the_lp_leaves_open(data, name, colors):
    graph = read("coloring", data / "coloring" / f"{name}.col")
    result = cgcore.solve_integer(graph.model(), max_nodes=20)
    assert result.status == "optimal" and graph.check(graph.solution(result), integer=True) == colors


def test_a_sparse_graph_is_proved_before_its_root_is_solved():
    edges = Coloring.generate(vertices=400, density=0.004).edges + 11
    graph = Coloring(411, np.vstack((mycielski(2).edges, edges, [(1, 12), (2, 13)])))
    result = cgcore.solve_integer(graph.model(), "plain", max_iterations=40)
    assert result.status == "optimal" and graph.check(graph.solution(result), integer=True) == 4


def test_a_wasteful_cover_keeps_its_objective():
    columns = cgcore.Columns.of([cgcore.Column(1, rows) for rows in ([0, 2], [0, 3], [1, 3], [1, 4], [2, 4])])
    solution = PENTAGON._solution(columns, np.ones(5))
    assert PENTAGON.check(solution, integer=True) == solution.color_count == 5
    assert solution.colors == [1, 3, 1, 2, 4]


def test_an_early_stop_leaves_a_solution_and_a_bound():
    graph = dataclasses.replace(Coloring.generate(vertices=300, density=0.1), effort=0)
    result = cgcore.solve(graph.model(), max_iterations=2)
    assert 1 < result.bound < graph.check(graph.solution(result))


@pytest.mark.parametrize(
    ("classes", "colors", "fault"),
    [
        ([(1, [1, 2]), (1, [3, 5]), (1, [4])], None, "adjacent"),
        ([(1, [1, 3]), (1, [2, 4])], None, "vertex 5"),
        ([(1, [1, 3]), (1, [2, 4]), (1, [5, 0])], None, "unknown"),
        ([(1, [1, 3]), (1, [2, 4]), (1, [5]), (-1, [])], None, "amount"),
        ([(1, [1, 3]), (1, [2, 4]), (1, [5])], [1, 1, 1, 2, 3], "match"),
        ([(0.5, [k + 1, (k + 2) % 5 + 1]) for k in range(5)], None, "fractional"),
    ],
)
def test_the_check_finds_faults(classes, colors, fault):
    with pytest.raises(cgcore.SolutionError, match=fault):
        PENTAGON.check(ColorClasses(3, [ColorClass(*one) for one in classes], colors), integer=True)


@pytest.mark.parametrize("time_limit", [0, math.inf])
@pytest.mark.parametrize("clique", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_quick_bound_is_certified(seed, clique, time_limit):
    graph = Coloring.generate(vertices=14, density=0.2 + 0.2 * seed, seed=seed)
    certificate = graph.quick_bound(time_limit=time_limit, clique=clique)
    assert certificate.duals.min() >= 0 and (stable_sets(graph) @ certificate.duals).max() <= 1
    assert certificate.bound == pytest.approx(certificate.duals.sum())
    assert certificate.bound >= certificate.details["clique_size" if clique else "bound_from_coloring"]


def test_a_quick_bound_takes_the_users_coloring(tmp_path, capsys):
    (tmp_path / "graph.json").write_text(PENTAGON.to_json())
    (tmp_path / "colors.txt").write_text("7 0 7 0 3")
    command = ["bound", "coloring", str(tmp_path / "graph.json"), "--colors", str(tmp_path / "colors.txt"), "--json"]
    assert main([*command, "--no-clique"]) == 0
    assert json.loads(capsys.readouterr().out)["duals"] == pytest.approx([1 / 3] * 4 + [2 / 3])


@pytest.mark.parametrize(
    ("colors", "fault"), [([1, 2, 1, 2, 1], "1 and 5"), ([1, 2, 3], "3 colors for 5"), ([1, 2, 1, 2, 2.5], "whole")]
)
def test_a_wrong_coloring_is_refused(colors, fault):
    with pytest.raises(cgcore.InputError, match=fault):
        PENTAGON.quick_bound(colors=colors)


@pytest.mark.parametrize("fields", [(0, []), (10**9, []), (3, [(0, 1)]), (3, [(1, 4)]), (3, [(2, 2)]), (3, [], -1)])
def test_bad_instances_are_refused(fields):
    with pytest.raises(cgcore.InputError):
        Coloring(*fields)


@pytest.mark.parametrize(
    ("name", "value"), [("queen8_8", 8.444444), ("1-FullIns_4", 3.633333), ("DSJC125.9", 42.726804)]
)
def test_public_instances(data, name, value):
    assert solved(read("coloring", data / "coloring" / f"{name}.col")) == pytest.approx(value)


@pytest.mark.parametrize("seed", range(8))
def test_the_integer_value_is_that_of_a_mip_over_all_stable_sets(seed):
    graph = Coloring.generate(vertices=14, density=0.35 + seed / 20, seed=seed)
    sets, model = stable_sets(graph), graph.model()
    expected = optimize.milp(np.ones(len(sets)), constraints=optimize.LinearConstraint(sets.T, 1), integrality=1).fun
    bare = dataclasses.replace(model.integer_rules(), heuristic=None)
    for rules in (None, bare, dataclasses.replace(bare, search=None, second_solver=None)):
        result = cgcore.solve_integer(model, "plain", rules=rules)
        assert result.status == "optimal"
        assert graph.check(graph.solution(result), integer=True) == pytest.approx(expected)
