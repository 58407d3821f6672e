import functools
import itertools
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from cgcore import InputError
from cgcore.kernels.patterns import BinSearch, Exchanges, Patterns, Plan, first_fit_decreasing


def dense(found, sizes):
    matrix = np.zeros((len(found.starts) - 1, sizes), np.int64)
    matrix[np.repeat(np.arange(len(matrix)), np.diff(found.starts)), found.rows] = found.counts
    return matrix


def distinct_sizes(rng, low, high, count):
    return np.sort(rng.choice(np.arange(low, high), count, replace=False))[::-1]


@pytest.mark.parametrize("kind", ["layers", "toll", "no limit"])
@pytest.mark.parametrize("scale", [1, 10_000_019])
def test_the_search_matches_enumeration(kind, scale):
    for seed in range(4 if scale > 1 else 40):
        rng = np.random.default_rng(seed)
        many = kind == "toll"
        size, capacity = (3, 400 * scale) if many else (6, 50 * scale)
        weights = distinct_sizes(rng, 3, 30, size) * scale + rng.integers(0, scale, size)
        limits, pieces = rng.integers(0, 30 if many else 4, size), rng.integers(1, 3, size)
        max_pieces = {"layers": int(rng.integers(1, 6)), "toll": int(rng.integers(25, 40)), "no limit": None}[kind]
        conflicts = rng.integers(0, size, (seed % 3, 2))
        profits = weights / capacity + rng.uniform(-0.1, 0.2, size)
        every = np.array(list(itertools.product(*map(range, limits + 1))))
        allowed = (every @ weights <= capacity) & (every @ pieces <= (max_pieces or np.inf))
        for one, other in conflicts:
            allowed &= (every[:, one] == 0) | (every[:, other] <= (one == other))
        best = (every[allowed] @ profits).max()
        patterns = Patterns(weights, capacity, limits, max_pieces=max_pieces, pieces=pieces, conflicts=conflicts)
        patterns = pickle.loads(pickle.dumps(patterns))
        for options in ({}, {"tolerance": 1e-10, "sweeps": seed % 2}):
            found = patterns.find(profits, best / 2, **options)
            assert set(map(tuple, dense(found, size))) <= set(map(tuple, every[allowed]))
            assert (dense(found, size) @ profits > best / 2).all()
            assert found.bound >= best
        assert found.bound == pytest.approx(best)
        assert (dense(found, size) @ profits).max(initial=0) == pytest.approx(best)


@pytest.mark.parametrize("max_pieces", [None, 1, 3, 5])
def test_first_fit_cuts_exactly_the_demand(max_pieces):
    rng = np.random.default_rng(0)
    weights, demands, capacities = distinct_sizes(rng, 5, 90, 30), rng.integers(0, 50, 30), np.array([100, 70])
    plan = first_fit_decreasing(weights, demands, capacities, [10, 6], [np.inf, 20], max_pieces)
    matrix = dense(plan, 30)
    assert (plan.times @ matrix == demands).all()
    assert (matrix @ weights <= capacities[plan.stocks]).all()
    assert matrix.sum(axis=1).max() <= (max_pieces or np.inf)
    assert plan.times[plan.stocks == 1].sum() <= 20


def test_without_splits_an_exchange_keeps_the_number_of_pieces():
    assert Exchanges([9, 5, 4], [[2, 2, 2]]).rows.tolist() == [[0, 1, -1], [0, 1, 2], [1, 2, -1]]
    assert Exchanges([9, 5, 4], [[2, 2, 2]], splits=False).rows.tolist() == [[0, 1, -1], [1, 2, -1]]


def fewest_bins(weights, demands, capacity):
    """By a MIP over the patterns to which no piece can be added."""
    patterns = [((), capacity)]
    for weight, demand in zip(weights.tolist(), demands.tolist(), strict=True):
        patterns = [
            ((*held, copies), room - copies * weight)
            for held, room in patterns
            for copies in range(min(demand, room // weight) + 1)
        ]
    matrix, rooms = map(np.array, zip(*patterns, strict=True))
    full = matrix[((matrix == demands) | (weights > rooms[:, None])).all(axis=1)]
    rows = LinearConstraint(full.T, demands)
    return round(milp(np.ones(len(full)), constraints=rows, integrality=1, options={"mip_rel_gap": 0}).fun)


def assert_decides(weights, demands, capacity, fewest, seed=0):
    refuting = BinSearch(weights, demands, capacity, fewest - 1, seed=seed)
    assert refuting.run() and refuting.plan is None
    search = BinSearch(weights, demands, capacity, fewest, seed=seed)
    while not search.run(1000):
        assert search.plan is None
    matrix = dense(search.plan, len(weights))
    assert search.plan.times.sum() == fewest
    assert (search.plan.times @ matrix == demands).all()
    assert (matrix @ weights <= capacity).all()


def perfect_fit(rng, bins, capacity):
    """Bins without waste, each cut at random into two to four pieces."""
    cuts = (np.sort(rng.choice(np.arange(1, capacity), rng.integers(1, 4), replace=False)) for _ in range(bins))
    return np.concatenate([np.diff(at, prepend=0, append=capacity) for at in cuts])


def by_size(pieces):
    weights, demands = np.unique(pieces, return_counts=True)
    return weights[::-1], demands[::-1]


@pytest.mark.parametrize("first", [0, *(pytest.param(n, marks=pytest.mark.sweep) for n in range(60, 1200, 60))])
def test_the_bin_search_matches_a_mip(first):
    for seed in range(first, first + 60):
        rng = np.random.default_rng(seed)
        capacity = int(rng.integers(30, 200))
        if seed % 2:
            pieces = perfect_fit(rng, 5, capacity)
            pieces[:2] = np.maximum(pieces[:2] + np.array([1, -1]), 1)
            weights, demands = by_size(pieces)
        else:
            weights, demands = distinct_sizes(rng, capacity // 6, 2 * capacity // 3, 10), rng.integers(1, 5, 10)
        assert_decides(weights, demands, capacity, fewest_bins(weights, demands, capacity), seed)


@pytest.mark.parametrize("seed", range(10))
def test_the_bin_search_finds_planted_triples(seed):
    """No piece is over half a bin, so dominance does nothing and the tree must back up."""
    rng = np.random.default_rng(seed)
    first = rng.integers(380, 491, 25)
    second = rng.integers(250, (1000 - first) // 2)
    assert_decides(*by_size([*first, *second, *(1000 - first - second)]), 1000, 25, seed)


@pytest.mark.parametrize(
    ("file", "fewest"),
    [("hard28/Hard28_BPP175", 84), ("waescher/Waescher_TEST0065", 16), ("ai_ani/201_2500_NR_0", 66)],
)
def test_the_bin_search_refutes_what_the_lp_allows(data, file, fewest):
    _, capacity, *pieces = map(int, (data / f"binpacking/bpp/{file}.txt").read_text().split())
    assert_decides(*by_size(pieces), capacity, fewest)


def test_the_bin_search_takes_the_edge_cases():
    too_long = BinSearch([2**52, 3], [1, 1], 10, 5)
    assert too_long.run() and too_long.plan is None
    nothing = BinSearch([2**52, 3], [0, 0], 10, 0)
    assert nothing.run() and not len(nothing.plan.times)
    assert not BinSearch([4, 3], [5, 5], 10, 4).run(time_limit=0)
    useless = Plan([1, 1], [0, 0], [0, 1, 1], [0], [9])
    started = BinSearch([4, 3], [5, 5], 10, 4, start=useless, duals=[1, 0])
    assert started.run() and started.plan.times.sum() == 4


@pytest.mark.parametrize(
    "call",
    [
        functools.partial(Patterns, [3, 4], 10, [1, 1]),
        functools.partial(Patterns, [4, 0], 10, [1, 1]),
        functools.partial(Patterns, [4, 3], 10, [1]),
        functools.partial(Patterns, [4, 3], 10, [1, 1], max_pieces=0),
        functools.partial(Patterns, [4, 3], 10, [1, 1], conflicts=[(0, 2)]),
        functools.partial(Patterns([4, 3], 10, [1, 1]).find, [1, np.nan], 0),
        functools.partial(first_fit_decreasing, [4, 3], [1, 1], [10], [1, 2], [1]),
        functools.partial(Exchanges([4, 3], [[1, 1]]).apply, Plan([1], [0], [0, 1], [2], [1]), [0]),
        functools.partial(BinSearch, [4, 4], [1, 1], 10, 1),
        functools.partial(BinSearch, [4, 3], [1, 10**6], 10, 1),
        functools.partial(BinSearch, [4, 3], [1, 1], 2**40, 1),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()
