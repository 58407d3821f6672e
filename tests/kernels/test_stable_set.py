import itertools
import math
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse

from cgcore import InputError
from cgcore.kernels.stable_set import MAX_VERTICES, StableSetSolver


def random_edges(size, density, seed):
    return np.argwhere(np.triu(np.random.default_rng(seed).random((size, size)) < density, 1))


def allowed_sets(size, apart, together):
    """One line of zeros and ones for each."""
    sets = (np.arange(2**size)[:, None] >> np.arange(size)) & 1
    for first, second in apart:
        sets = sets[sets[:, first] + sets[:, second] <= 1]
    for first, second in together:
        sets = sets[sets[:, first] == sets[:, second]]
    return sets


def optimum_by_mip(weights, edges):
    rows = sparse.csr_array(
        (np.ones(edges.size), edges.ravel(), 2 * np.arange(len(edges) + 1)), (len(edges), len(weights))
    )
    constraint = optimize.LinearConstraint(rows, ub=1)
    return -optimize.milp(
        -weights, constraints=constraint, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
    ).fun


def optimum_by_enumeration(weights, edges):
    later = [set(range(vertex + 1, len(weights))) for vertex in range(len(weights))]
    for first, second in edges.tolist():
        later[first].remove(second)

    def best(candidates):
        return max((weights[vertex] + best(candidates & later[vertex]) for vertex in candidates), default=0)

    return best(set(range(len(weights))))


def assert_stable(found, weights, edges):
    for vertices, weight in zip(found, found.weights, strict=True):
        assert not np.isin(edges, vertices).all(axis=1).any()
        assert weight == pytest.approx(weights[vertices].sum())


@st.composite
def questions(draw):
    size = draw(st.integers(0, 11))
    pairs = list(itertools.permutations(range(size), 2))
    decisions = st.lists(st.sampled_from(pairs), max_size=4) if pairs else st.just([])
    edges = random_edges(size, draw(st.sampled_from([0.1, 0.25, 0.5, 0.9])), draw(st.integers(0, 999)))
    weights = np.array(draw(st.lists(st.integers(-2, 9), min_size=size, max_size=size)), float)
    return weights, edges, draw(decisions), draw(decisions)


@settings(max_examples=300)
@given(questions(), st.sampled_from([-math.inf, 0, 7.5, 12]), st.sampled_from([1, 2.0**-900, 2.0**900]), st.booleans())
def test_matches_brute_force_under_decisions(question, above, scale, exact):
    weights, edges, together, apart = question
    sets = allowed_sets(len(weights), [*edges, *apart], together)
    values = sets @ weights
    found = StableSetSolver(len(weights), edges).solve(
        weights * scale, count=4, above=above * scale, exact=exact, together=together, apart=apart
    )
    assert found.exact
    assert values.max() <= found.bound / scale <= max(values.max(), above) * (1 + 1e-9)
    assert (found.weights / scale).max(initial=above) == max(values.max(), above)
    assert (found.weights / scale > above).all() and (np.diff(found.weights) <= 0).all()
    assert len({tuple(vertices) for vertices in found}) == len(found) <= 4
    for vertices, weight in zip(found, found.weights / scale, strict=True):
        supersets = sets[:, vertices].all(axis=1)
        assert sets[supersets & (values >= weight)].sum(axis=1).tolist() == [len(vertices)]
        assert weights[vertices].sum() == weight


@pytest.mark.parametrize(("size", "degree"), [(45, 12), (60, 5), (90, 3), (150, 3.5), (110, 4.5), (400, 2.5)])
@pytest.mark.parametrize("lightest", [1, 15])
def test_sparse_graphs_match_a_mip(size, degree, lightest):
    edges = random_edges(size, degree / size, size + lightest)
    weights = np.random.default_rng(size).integers(lightest, 20, size).astype(float)
    found = StableSetSolver(size, edges).solve(weights, count=3)
    assert_stable(found, weights, edges)
    assert found.exact and found.weights[0] == pytest.approx(optimum_by_mip(weights, edges))


@pytest.mark.parametrize(("size", "density"), [(50, 0.45), (64, 0.6), (65, 0.6), (128, 0.75), (190, 0.85), (300, 0.9)])
def test_dense_graphs_match_enumeration(size, density):
    edges, weights = random_edges(size, density, size), 1 + np.random.default_rng(size).random(size)
    found = StableSetSolver(size, edges).solve(weights)
    assert_stable(found, weights, edges)
    assert found.exact and found.weights[0] == pytest.approx(optimum_by_enumeration(weights.tolist(), edges))


def test_components_add_up():
    parts = [(size, random_edges(size, density, size)) for size, density in [(20, 0.3), (70, 0.7), (25, 0.25), (5, 1)]]
    starts = np.cumsum([0] + [size for size, _ in parts])
    weights = 1 + np.random.default_rng(0).random(starts[-1])
    edges = np.concatenate([own + start for (_, own), start in zip(parts, starts, strict=False)])
    best = sum(
        optimum_by_enumeration(weights[start : start + size], own)
        for (size, own), start in zip(parts, starts, strict=False)
    )
    found = StableSetSolver(len(weights), edges).solve(weights, above=best - 1e-6)
    assert found.weights.tolist() == pytest.approx([best])


def test_a_chain_that_defeats_clique_covers_is_solved():
    # A chain of pentagons, with every vertex doubled into two adjacent ones.
    links = 40
    base = [(5 * k + i, 5 * k + (i + 1) % 5) for k in range(links) for i in range(5)]
    base += [(5 * k, 5 * k + 7) for k in range(links - 1)]
    edges = [(2 * a + i, 2 * b + j) for a, b in base for i in (0, 1) for j in (0, 1)]
    edges += [(2 * a, 2 * a + 1) for a in range(5 * links)]
    found = StableSetSolver(10 * links, edges).solve(np.ones(10 * links))
    assert found.exact and found.weights[0] == 2 * links


def test_the_complement_gives_cliques():
    edges = [*itertools.combinations([1, 3, 4, 6], 2), (0, 1), (2, 5)]
    assert StableSetSolver(7, edges, complement=True).solve(np.ones(7))[0].tolist() == [1, 3, 4, 6]


@pytest.mark.parametrize("options", [{"time_limit": 0}, {"time_limit": 0.002}, {"exact": False}])
def test_a_search_that_is_cut_short_has_a_valid_bound(options):
    edges, weights = random_edges(130, 0.12, 1), 1 + np.random.default_rng(1).random(130)
    solver = StableSetSolver(130, edges)
    best, found = solver.solve(weights).weights[0], solver.solve(weights, **options)
    assert_stable(found, weights, edges)
    assert len(found) == 1 and best <= found.bound < weights.sum()
    assert not found.exact or found.weights[0] == pytest.approx(best)


def test_a_hopeless_search_does_not_claim_to_be_exact():
    found = StableSetSolver(700, random_edges(700, 0.05, 2)).solve(np.ones(700), time_limit=0.05)
    assert not found.exact and found.bound > found.weights[0] + 1


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_a_signal_ends_the_search():
    solver = StableSetSolver(700, random_edges(700, 0.05, 2))
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.05)
            solver.solve(np.ones(700))
    finally:
        signal.signal(signal.SIGALRM, previous)


def test_the_largest_graph():
    path = np.column_stack((np.arange(MAX_VERTICES - 1), np.arange(1, MAX_VERTICES)))
    found = StableSetSolver(MAX_VERTICES, path).solve(np.ones(MAX_VERTICES))
    assert found.exact and found.weights[0] == MAX_VERTICES / 2


def test_threads_and_copies_give_the_same_answers():
    solver = StableSetSolver(100, random_edges(100, 0.3, 3))
    points = np.random.default_rng(3).random((12, 100))
    copy = pickle.loads(pickle.dumps(solver))
    with ThreadPoolExecutor(4) as pool:
        shared = pool.map(lambda weights: solver.solve(weights, count=20).vertices.tolist(), points)
    assert list(shared) == [copy.solve(weights, count=20).vertices.tolist() for weights in points]


@pytest.mark.parametrize(
    "graph",
    [(-1, []), (MAX_VERTICES + 1, []), (3, [(0, 3)]), (3, [(-1, 0)]), (3, [(1, 1)]), (3, [0, 1]), (3, [(0, 0.5)])],
)
def test_bad_graphs_are_refused(graph):
    with pytest.raises(InputError):
        StableSetSolver(*graph)


@pytest.mark.parametrize(
    "options",
    [
        {"weights": [1, 2]},
        {"weights": [1, 2, math.nan]},
        {"weights": [1e308] * 3},
        {"count": 0},
        {"above": math.nan},
        {"together": [(0, 3)]},
        {"apart": [(1, 1)]},
        {"time_limit": -1},
        {"seed": -1},
    ],
)
def test_bad_questions_are_refused(options):
    with pytest.raises(InputError):
        StableSetSolver(3, [(0, 1)]).solve(**{"weights": [1, 2, 3], **options})
