import _thread
import math
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cgcore import InputError
from cgcore.kernels.labeling import PathGraph
from tests.small_graphs import Case, listed

DIRECTIONS = ("forward", "backward", "both")
seeds = st.integers(0, 2**32)


@settings(max_examples=400)
@given(seeds)
def test_every_direction_agrees_with_enumeration(seed):
    case = Case(seed)
    for direction in (*DIRECTIONS, "both"):
        duals, values = case.values()
        below = case.random.choice([math.inf, 0, -8])
        best = min([below, *values.values()])
        for exact in (True, False):
            found = case.graph.search(case.costs, duals, below=below, count=4, exact=exact, direction=direction)
            assert all(values[path] == value < below for path, value in listed(found))
            assert len(set(listed(found))) == len(found) <= 4
            assert (found.exact, found.bound) == ((True, best) if exact else (False, -math.inf))
            assert not exact or best == below or found.values[0] == best


@settings(max_examples=150)
@given(seeds, st.integers(1, 12), st.sampled_from(DIRECTIONS))
def test_a_search_out_of_labels_claims_nothing_false(seed, budget, direction):
    case = Case(seed)
    duals, values = case.values()
    best = min([math.inf, *values.values()])
    found = case.graph.search(case.costs, duals, count=3, max_labels=budget, direction=direction)
    assert all(values[path] == value for path, value in listed(found))
    assert found.bound == best if found.exact else found.bound <= best
    useless = case.graph.useless_arcs(case.costs, duals, below=0, max_labels=budget)
    assert not any(useless[list(path)].any() for path, value in values.items() if value < 0)


@settings(max_examples=300)
@given(seeds, st.integers(-10, 20))
def test_listing_gives_the_best_ranked_path_over_each_set_of_rows(seed, below):
    case = Case(seed)
    (duals, values), ranks = case.values(), case.random.integers(0, 9, len(case.tails))

    def rows_of(path):
        return tuple(sorted(row for row in case.rows[case.heads[list(path)]].tolist() if row >= 0))

    best = {}
    for path, value in values.items():
        if value < below and len(set(rows := rows_of(path))) == len(rows):
            best[rows] = min(best.get(rows, math.inf), ranks[list(path)].sum())
    found = listed(case.graph.paths_below(case.costs, duals, below=below, limit=100, ranks=ranks))
    assert all(values[path] == value < below for path, value in found)
    assert sorted((rows_of(path), ranks[list(path)].sum()) for path, _ in found) == sorted(best.items())
    assert len(best) < 2 or case.graph.paths_below(case.costs, duals, below=below, limit=len(best) - 1) is None


@settings(max_examples=250)
@given(seeds, st.integers(-10, 10))
def test_useless_arcs_are_those_on_no_path_below_the_threshold(seed, below):
    case = Case(seed)
    duals, values = case.values()
    needed = np.zeros(len(case.tails), bool)
    needed[[arc for path, value in values.items() if value < below for arc in path]] = True
    useless = case.graph.useless_arcs(case.costs, duals, below=below)
    assert not (useless & needed).any()
    assert case.near is None or (useless | needed).all()


@settings(max_examples=150)
@given(seeds)
def test_the_best_subpath_is_feasible_and_best(seed):
    case = Case(seed)
    duals, values = case.values()
    given_paths = sorted(case.paths, key=len)[-5:]

    def within(short, long):
        stops = iter(case.heads[list(long)])
        return all(node in stops for node in case.heads[list(short)])

    starts = np.cumsum([0, *map(len, given_paths)])
    found = case.graph.best_subpaths(case.costs, duals, starts, [arc for path in given_paths for arc in path])
    for (path, value), whole in zip(listed(found), given_paths, strict=True):
        assert within(path, whole)
        assert values[path] == value == min(values[other] for other in values if within(other, whole))


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("use", [0, 1])
def test_a_tempting_cycle_does_not_hide_the_best_elementary_path(direction, use):
    tails, heads = [0, 0, 1, 2, 3, 3, 1, 2], [1, 2, 3, 3, 1, 2, 4, 4]
    graph = PathGraph(tails, heads, [use] * 8, [0] * 5, [20] * 5)
    found = graph.search([2, 1, 6, 3, -5, -50, 1, 1], direction=direction)
    assert (found.values[0], found.bound, found.exact) == (-41, -41, True)


def complete(nodes, span, **options):
    tails, heads = np.nonzero(np.ones((nodes - 1, nodes - 1)))
    keep = tails != heads + 1
    random = np.random.default_rng(0)
    use = random.integers(1, 9, keep.sum())
    graph = PathGraph(tails[keep], heads[keep] + 1, use, [0] * nodes, [span] * nodes, **options)
    return graph, random.random(keep.sum())


def test_limits_stop_a_hopeless_search():
    graph, costs = complete(60, 400)
    for limits in ({"time_limit": 0}, {"time_limit": 0.02}, {"max_labels": 2000}):
        assert not graph.search(costs, np.ones(58), **limits).exact


def test_ctrl_c_stops_a_search_and_leaves_the_graph_usable():
    graph, costs = complete(60, 400)
    expected = graph.search(costs).bound
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.05, _thread.interrupt_main).start()
        graph.search(costs, np.ones(58))
    assert graph.search(costs).bound == pytest.approx(expected)


def test_threads_and_copies_get_the_same_answers():
    graph, costs = complete(20, 15, neighbours=[[0, 1, 2]] * 18)
    points = np.random.default_rng(1).random((16, 18))
    copy = pickle.loads(pickle.dumps(graph))
    with ThreadPoolExecutor(4) as pool:
        bounds = list(pool.map(lambda duals: graph.search(costs, duals).bound, points))
    assert bounds == pytest.approx([copy.search(costs, duals).bound for duals in points])


LINE = {"tails": [0, 1], "heads": [1, 2], "use": [1, 1], "lower": [0, 0, 0], "upper": [5, 5, 5]}


@pytest.mark.parametrize(
    "change",
    [
        {"tails": [0, 3]},
        {"heads": [1, 0]},
        {"use": [1, -1]},
        {"use": [0.5, 1]},
        {"use": [[1, 1], [1]]},
        {"use": [[1, 1], [1, 1]]},
        {"upper": [5, math.inf, 5]},
        {"lower": [0, 6, 0]},
        {"sink": 0},
        {"rows": [0, 1, -1]},
        {"rows": [-1, 10**9, -1]},
        {"neighbours": [[1]]},
        {"neighbours": 3},
        {"neighbours": np.array(3)},
        {"mirror": [0, 1, 2]},
        {"tails": [0, 1], "heads": [1, 1], "use": [0, 0], "rows": [-1, -1, -1]},
    ],
)
def test_a_bad_graph_is_refused(change):
    with pytest.raises(InputError):
        PathGraph(**LINE | change)


@pytest.mark.parametrize(
    "change",
    [
        {"costs": [1]},
        {"costs": [1, math.nan]},
        {"costs": [1, -math.inf]},
        {"costs": [1e308, 1e308]},
        {"duals": [math.inf]},
        {"count": 0},
        {"direction": "up"},
        {"time_limit": -1},
    ],
)
def test_a_bad_search_is_refused(change):
    with pytest.raises(InputError):
        PathGraph(**LINE).search(**{"costs": [1, 1]} | change)


@pytest.mark.parametrize(("starts", "arcs"), [([0, 1], [0]), ([0, 2], [1, 0]), ([0, 0, 2], [0, 1]), ([], [])])
def test_a_broken_path_has_no_subpaths(starts, arcs):
    with pytest.raises(InputError):
        PathGraph(**LINE).best_subpaths([1, 1], None, starts, arcs)
