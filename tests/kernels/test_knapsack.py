import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cgcore import InputError
from cgcore.kernels.knapsack import Knapsacks, solve_knapsack


def dense(found, items):
    matrix = np.zeros((len(found.profits), items), np.int64)
    matrix[np.repeat(np.arange(len(matrix)), np.diff(found.starts)), found.items] = found.counts
    return matrix


def checked(found, profits, weights, capacity, copies, conflicts=()):
    """The profits of one knapsack's solutions, which must be feasible, distinct and in order."""
    matrix = dense(found, len(weights))
    assert (found.counts > 0).all()
    assert all((np.diff(found.items[a:b]) > 0).all() for a, b in itertools.pairwise(found.starts))
    assert (matrix @ weights <= capacity).all()
    assert (matrix <= copies).all()
    assert allowed(matrix, conflicts).all()
    assert len(np.unique(matrix, axis=0)) == len(matrix)
    assert found.profits == pytest.approx(matrix @ profits, rel=1e-11, abs=1e-9)
    assert (np.diff(found.profits) <= 0).all()
    return found.profits


def allowed(matrix, conflicts):
    fine = np.ones(len(matrix), bool)
    for a, b in conflicts:
        fine &= matrix[:, a] <= 1 if a == b else matrix[:, a] * matrix[:, b] == 0
    return fine


def brute_force(profits, weights, capacity, copies, conflicts=()):
    matrix = np.indices(copies + 1).reshape(len(copies), -1).T
    return np.sort(matrix[(matrix @ weights <= capacity) & allowed(matrix, conflicts)] @ profits)[::-1]


def textbook(profits, weights, capacity, copies):
    best = np.zeros(capacity + 1)
    for profit, weight, limit in zip(profits, weights, copies, strict=True):
        for _ in range(min(limit, capacity // weight)):
            best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    return best[-1]


@st.composite
def small_knapsacks(draw):
    items = draw(st.integers(1, 7))

    def vector(elements):
        return np.array(draw(st.lists(elements, min_size=items, max_size=items)))

    # The large scale makes the searches use lists in place of arrays.
    scale = draw(st.sampled_from([1, 10**9]))
    weights = vector(st.integers(0, 12)) * scale + vector(st.integers(0, 1))
    profits = vector(st.integers(-8, 24)) / 4 if draw(st.booleans()) else weights / scale + vector(st.floats(0, 0.01))
    pairs = st.tuples(st.integers(0, items - 1), st.integers(0, items - 1))
    conflicts = draw(st.lists(pairs, max_size=5)) if draw(st.booleans()) else []
    return profits, weights, draw(st.integers(0, 40)) * scale, vector(st.integers(0, 3)), conflicts


def kernel(weights, capacity, copies, conflicts=()):
    return Knapsacks([weights], [capacity], [copies], conflicts=conflicts)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(small_knapsacks(), st.integers(1, 12), st.booleans())
def test_the_best_solutions_match_brute_force(case, count, exact_ranking):
    truth = brute_force(*case)
    found = kernel(*case[1:]).solve([case[0]], count=count, exact_ranking=exact_ranking)
    profits = checked(found, *case)
    ranked = count if exact_ranking else 1
    assert len(profits) <= count
    assert profits[:ranked] == pytest.approx(truth[:ranked], abs=1e-9)
    assert truth[0] <= found.upper_bounds[0] <= truth[0] + 1e-9
    assert found.complete


@settings(max_examples=300, derandomize=True, deadline=None)
@given(small_knapsacks(), st.integers(0, 30), st.integers(1, 40))
def test_enumeration_finds_all_that_reach_the_floor(case, rank, limit):
    truth = brute_force(*case)
    floor = truth[min(rank, len(truth) - 1)]
    found = kernel(*case[1:]).enumerate([case[0]], [floor], limit=limit)
    profits = checked(found, *case)
    assert min(limit, (truth >= floor).sum()) <= len(profits) <= limit
    assert profits == pytest.approx(truth[: len(profits)], abs=1e-9)
    assert (profits >= floor - 1e-9).all()
    assert (truth >= floor).sum() <= limit if found.complete else (truth >= floor - 1e-9).sum() > limit


@settings(max_examples=150, derandomize=True, deadline=None)
@given(small_knapsacks(), st.floats(-2, 2), st.integers(1, 3), st.booleans())
def test_a_floor_hides_only_what_is_below_it(case, offset, count, exact_ranking):
    best = brute_force(*case)[0]
    found = kernel(*case[1:]).solve([case[0]], floors=[best + offset], count=count, exact_ranking=exact_ranking)
    assert best <= found.upper_bounds[0] <= max(best, best + offset) + 1e-9
    if offset < -1e-9:
        assert checked(found, *case)[0] == pytest.approx(best)


@pytest.mark.parametrize("heaviest", [20, 300, 5000])
@pytest.mark.parametrize("noise", [0, 1e-9, 1e-4, 1e-2, 1])
def test_nearly_proportional_profits_match_the_textbook_dp(heaviest, noise):
    rng = np.random.default_rng(heaviest)
    for _ in range(12):
        items = int(rng.integers(10, 120))
        weights = rng.integers(1 + heaviest * rng.integers(2) // 3, heaviest + 1, items)
        profits = weights / heaviest + noise * (rng.normal(size=items) if rng.random() < 0.6 else 1)
        copies = rng.integers(1, rng.choice([2, 6]), items)
        case = profits, weights, int(heaviest * rng.uniform(1, 9)), copies
        best = textbook(*case)
        for exact_ranking in (False, True):
            found = kernel(*case[1:]).solve([profits], count=30, exact_ranking=exact_ranking)
            assert checked(found, *case)[0] == pytest.approx(best, rel=1e-11)
            assert best <= found.upper_bounds[0] <= best * (1 + 1e-11)


@pytest.mark.parametrize("capacity", [1000, 1_500_000])
def test_conflicts_match_a_search_over_their_sides(capacity):
    rng = np.random.default_rng(5)
    weights = rng.integers(capacity // 20, capacity // 2, 40)
    profits, copies = weights / capacity + rng.normal(0, 1e-3, 40), rng.integers(1, 4, 40)
    conflicts = []
    for _ in range(7):
        value, counts = solve_knapsack(profits, weights, capacity, copies, conflicts=conflicts)
        sides = (np.where(np.isin(np.arange(40), out), 0, copies) for out in itertools.product(*conflicts))
        assert value == pytest.approx(max(solve_knapsack(profits, weights, capacity, side)[0] for side in sides))
        conflicts.append(tuple(np.flatnonzero(counts)[:2]))


def test_many_copies_of_light_items_match_the_textbook_dp():
    rng = np.random.default_rng(4)
    for _ in range(150):
        weights, copies = rng.integers(1, 8, 4), rng.integers(1, 150, 4)
        profits = weights + rng.choice([0, 0.01, 1]) * rng.normal(size=4)
        case = profits, weights, int(rng.integers(100, 900)), copies
        for count in (1, 3):
            found = kernel(*case[1:]).solve([profits], count=count)
            assert checked(found, *case)[0] == pytest.approx(textbook(*case), rel=1e-11)


def test_breadth_keeps_the_optimum_and_the_floor():
    rng = np.random.default_rng(6)
    for capacity in (500, 50_000):
        weights = rng.integers(capacity // 10, capacity // 2, 60)
        case = weights / capacity + rng.normal(0, 0.003, 60), weights, capacity, np.full(60, 2)
        narrow, wide = (
            kernel(*case[1:]).solve([case[0]], count=99, exact_ranking=False, floors=[1.0], breadth=breadth)
            for breadth in (0, 1)
        )
        assert (checked(wide, *case) > 1).all()
        assert [wide.profits[0], wide.upper_bounds[0]] == pytest.approx([textbook(*case)] * 2, rel=1e-11)
        assert len(wide.profits) > len(narrow.profits)


def test_unbounded_items_and_no_items():
    value, counts = solve_knapsack([3.0, 5.0], [2, 3], 10**9 + 1, None)
    assert (value, counts.tolist()) == (1666666668.0, [1, 333333333])
    assert solve_knapsack([], [], 5)[0] == 0


def test_published_optima(data):
    for path in sorted((data / "knapsack/single").iterdir()):
        numbers = np.array(path.read_text().split(), np.int64)
        items, capacity = numbers[:2]
        profits, weights = numbers[2 : 2 + 2 * items].reshape(-1, 2).T
        assert solve_knapsack(profits, weights, capacity)[0] == profits @ numbers[2 + 2 * items :]
    for path in sorted((data / "knapsack/pisinger").iterdir()):
        for text in path.read_text().split("-----")[:-1]:
            lines = text.strip().splitlines()
            _, profits, weights, _ = np.array([line.split(",") for line in lines[5:]], np.int64).T
            assert solve_knapsack(profits, weights, int(lines[2][2:]))[0] == int(lines[3][2:])


def test_many_knapsacks_in_threads_and_after_pickling():
    rng = np.random.default_rng(1)
    weights, capacities = rng.integers(1, 100, (6, 80)), rng.integers(200, 900, 6)
    profits = weights + rng.normal(0, 1, weights.shape)
    knapsacks = pickle.loads(pickle.dumps(Knapsacks(weights, capacities)))
    best = [textbook(*case, [1] * 80) for case in zip(profits, weights, capacities, strict=True)]
    orders = [rng.permutation(6)[:4] for _ in range(200)]
    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(lambda which: knapsacks.solve(profits[which], which), orders)
    for which, found in zip(orders, answers, strict=True):
        assert found.knapsacks.tolist() == which.tolist()
        assert found.profits == pytest.approx(np.take(best, which))


@pytest.mark.parametrize("count", [1, 3])
def test_a_search_that_is_cut_short_says_so_and_keeps_a_valid_bound(count):
    weights = np.random.default_rng(2).integers(10**11, 10**12, 80)
    capacity = int(weights[::2].sum())
    found = Knapsacks([weights], [capacity]).solve([weights * 1.0], count=count, time_limit=0)
    assert not found.complete
    assert checked(found, weights, weights, capacity, 1)[0] <= capacity <= found.upper_bounds[0]


@pytest.mark.parametrize(
    "call",
    [
        lambda: Knapsacks([[-1]], [3]),
        lambda: Knapsacks([[1.5]], [3]),
        lambda: Knapsacks([1], [3]),
        lambda: Knapsacks([[1]], [2**60]),
        lambda: Knapsacks([[0]], [3], None),
        lambda: Knapsacks([[1]], [3], [[1, 1]]),
        lambda: Knapsacks([[1]], [3], conflicts=[(0, 1)]),
        lambda: Knapsacks([[1]], [3]).solve(None),
        lambda: Knapsacks([[1]], [3]).solve(np.array([[math.nan]])),
        lambda: Knapsacks([[1]], [3]).solve(np.array([[1e300]])),
        lambda: Knapsacks([[1]], [3]).solve(np.ones((1, 2))),
        lambda: Knapsacks([[1]], [3]).solve(np.ones((1, 1)), np.array([1])),
        lambda: Knapsacks([[1]], [3]).solve(np.ones((1, 1)), floors=np.array([math.nan])),
        lambda: Knapsacks([[1]], [3]).solve(np.ones((1, 1)), count=0),
        lambda: Knapsacks([[1]], [3]).solve(np.ones((1, 1)), time_limit=math.nan),
        lambda: Knapsacks([[1]], [3]).enumerate(np.ones((1, 1)), None, limit=3),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()
