import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cgcore import InputError
from cgcore.kernels.capacity_cuts import violated_capacity_cuts, violated_two_path_cuts


def mixture(seed, plans):
    """The arcs of several random sets of routes, each with an equal share of the flow."""
    random = np.random.default_rng(seed)
    demands = np.append(0, random.integers(0, 8, 8))
    walks = [random.permutation([0, 0, *range(1, 9)]) for _ in range(plans)]
    tails = np.concatenate(walks)
    return tails, np.concatenate([np.roll(walk, -1) for walk in walks]), np.full(len(tails), 1 / plans), demands, 12


def violation(customers, tails, heads, flows, demands, capacity):
    crossing = flows[np.isin(tails, customers) != np.isin(heads, customers)].sum()
    return 2 * math.ceil(demands[list(customers)].sum() / capacity) - crossing


@given(st.integers(0, 2**32), st.integers(1, 4))
def test_cuts_are_violated_distinct_and_found_whenever_whole_routes_have_one(seed, plans):
    case = mixture(seed, plans)
    cuts = violated_capacity_cuts(*case)
    assert len({tuple(cut.customers) for cut in cuts}) == len(cuts)
    assert [cut.violation for cut in cuts] == sorted((cut.violation for cut in cuts), reverse=True)
    for cut in cuts:
        assert 0 not in cut.customers
        assert cut.vehicles == math.ceil(case[3][cut.customers].sum() / 12)
        assert 1e-3 < cut.violation == pytest.approx(violation(cut.customers, *case))
    if plans == 1 and not cuts:
        subsets = (subset for size in range(1, 9) for subset in itertools.combinations(range(1, 9), size))
        assert all(violation(subset, *case) <= 0 for subset in subsets)


def test_three_half_routes_over_pairs_are_cut_off():
    tails, heads = [0, 0, 0, 1, 2, 3], [1, 2, 3, 2, 3, 1]
    (cut,) = violated_capacity_cuts(tails, heads, [1, 1, 1, 0.5, 0.5, 0.5], [0, 1, 1, 1], 2)
    assert (cut.customers.tolist(), cut.vehicles, cut.violation) == ([1, 2, 3], 2, 1)


@pytest.mark.parametrize(
    "change", [{"heads": [2]}, {"flows": [math.nan]}, {"flows": [-1]}, {"demands": [0, 0.5]}, {"capacity": 0}]
)
def test_bad_input_is_refused(change):
    with pytest.raises(InputError):
        violated_capacity_cuts(**{"tails": [0], "heads": [1], "flows": [1], "demands": [0, 1], "capacity": 1} | change)


def one_visit_serves(order, legs, windows):
    time = windows[order[0], 0]
    for tail, head in itertools.pairwise(order):
        if (time := max(time + legs[tail, head], windows[head, 0])) > windows[head, 1]:
            return False
    return True


def test_no_order_serves_the_set_of_a_two_path_cut():
    found = 0
    for seed in range(60):
        tails, heads, flows, *_ = mixture(seed, 1 + seed % 3)
        random = np.random.default_rng(seed)
        legs, ready = random.integers(0, 9, (9, 9)), random.integers(0, 20, 9)
        windows = np.column_stack((ready, ready + random.integers(0, 12, 9)))
        legs[0] = legs[:, 0] = 0
        windows[0] = 0, 99
        for cut in violated_two_path_cuts(tails, heads, flows, legs, windows):
            crossing = flows[np.isin(tails, cut.customers) != np.isin(heads, cut.customers)].sum()
            assert (cut.vehicles, cut.violation) == (2, pytest.approx(4 - crossing)) and crossing < 4
            assert not any(one_visit_serves(order, legs, windows) for order in itertools.permutations(cut.customers))
            found += 1
    assert found
