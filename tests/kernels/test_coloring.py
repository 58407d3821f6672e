import itertools

import numpy as np
import pytest

import cgcore
from cgcore.kernels.coloring import ColoringSearch, mycielski_bound, tabu_search


def random_graph(seed, size):
    random = np.random.default_rng(seed)
    pairs = np.array(list(itertools.combinations(range(size), 2)), int).reshape(-1, 2)
    return pairs[random.random(len(pairs)) < random.uniform(0.1, 0.9)]


def chromatic_number(size, edges):
    """By inclusion and exclusion over the number of stable sets in each vertex set."""
    near = [0] * size
    for first, second in edges.tolist():
        near[first] |= 1 << second
        near[second] |= 1 << first
    stable = [1]
    for vertex in range(size):
        stable += [stable[rest] + stable[rest & ~near[vertex]] for rest in range(1 << vertex)]
    signs = [(-1) ** (size - subset.bit_count()) for subset in range(1 << size)]
    return next(k for k in itertools.count(1) if sum(sign * n**k for sign, n in zip(signs, stable, strict=True)))


def mycielskian(size, edges):
    first, second = edges.T
    spokes = np.column_stack((np.arange(size, 2 * size), np.full(size, 2 * size)))
    shadows = np.column_stack((np.r_[first, second] + size, np.r_[second, first]))
    return 2 * size + 1, np.vstack((edges, shadows, spokes))


def finished(search, work):
    while (outcome := search.run(work)) == "open":
        assert search.colors is None
    return outcome


def assert_threshold(size, edges, needed, weights, work):
    if needed > 1:
        assert finished(ColoringSearch(size, edges, needed - 1, weights), work) == "refuted"
    search = ColoringSearch(size, edges, needed, weights)
    assert finished(search, work) == "found"
    colors = search.colors
    assert len(colors) == size and colors.max() == needed - 1
    assert (colors[edges[:, 0]] != colors[edges[:, 1]]).all()


@pytest.mark.parametrize("size", [1, 2, 5, 9, 12])
def test_the_searches_and_bounds_agree_with_brute_force(size):
    for seed in range(30):
        edges, random = random_graph(seed, size), np.random.default_rng(seed)
        needed = chromatic_number(size, edges)
        for weights in (None, np.ones(size), random.random(size), np.eye(size)[0]):
            assert_threshold(size, edges, needed, weights, work=1 if seed % 2 else 10**6)
        colors = tabu_search(size, edges, work=1000, seed=seed)
        assert (colors[edges[:, 0]] != colors[edges[:, 1]]).all()
        assert 1 <= mycielski_bound(size, edges) <= needed <= colors.max() + 1


@pytest.mark.parametrize("seed", range(20))
def test_the_two_searches_agree_where_reductions_leave_a_core(seed):
    edges = random_graph(seed, 24)
    needed = next(k for k in itertools.count(1) if finished(ColoringSearch(24, edges, k), 10**6) == "found")
    assert_threshold(24, edges, needed, 1 + np.bincount(edges.ravel(), minlength=24), 10**6)


def test_backjumping_passes_over_other_components():
    size, hard = mycielskian(*mycielskian(2, np.array([(0, 1)])))
    # The rings have higher degrees, so they are colored first.
    ring = np.array([(v, (v + step) % 9) for v in range(9) for step in (1, 2, 4)])
    edges = np.vstack([hard, *(size + 9 * copy + ring for copy in range(30))])
    assert ColoringSearch(size + 270, edges, 3).run(10**6) == "refuted"


@pytest.mark.parametrize("weights", [None, np.ones(36)])
def test_six_by_six_queens_need_seven_colors(weights):
    squares = itertools.combinations(enumerate(itertools.product(range(6), repeat=2)), 2)
    edges = [(a, b) for (a, (x, y)), (b, (u, v)) in squares if x == u or y == v or abs(x - u) == abs(y - v)]
    assert_threshold(36, np.array(edges), 7, weights, 10**6)


@pytest.mark.parametrize("clique", [2, 4])
def test_each_step_of_mycielski_adds_a_color(clique):
    size, edges = clique, np.array(list(itertools.combinations(range(clique), 2)))
    for steps in range(1, 7):
        size, edges = mycielskian(size, edges)
        assert mycielski_bound(size, np.random.default_rng(steps).permutation(size)[edges]) == clique + steps


def test_too_many_stable_sets_end_the_search_without_an_answer():
    search = ColoringSearch(40, np.arange(40).reshape(20, 2), 2, np.ones(40))
    assert finished(search, 10**8) == "abandoned" and search.colors is None


@pytest.mark.parametrize(
    "arguments", [(0, [], 1), (2, [(0, 2)], 1), (2, [(1, 1)], 1), (2, [], 0), (2, [], 1, [0, 0]), (2, [], 1, [1, -1])]
)
def test_bad_input_is_refused(arguments):
    with pytest.raises(cgcore.InputError):
        ColoringSearch(*arguments)
