import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cgcore import InputError
from cgcore.kernels.shortest_paths import Network


@given(st.integers(0, 2**32), st.integers(1, 40), st.integers(0, 200), st.integers(0, 30))
def test_paths_match_floyd_warshall(seed, nodes, arcs, pairs):
    random = np.random.default_rng(seed)
    (tails, heads), lengths = random.integers(0, nodes, (2, arcs)), random.integers(0, 9, arcs)
    origins, destinations = random.integers(0, nodes, (2, pairs))
    thresholds = random.choice([math.inf, 6], pairs)
    distances = np.where(np.eye(nodes), 0, math.inf)
    np.minimum.at(distances, (tails, heads), lengths)
    for node in range(nodes):
        distances = np.minimum(distances, distances[:, [node]] + distances[node])

    network = Network(nodes, tails, heads)
    found = network.shortest_paths(lengths, origins, destinations, thresholds=thresholds)
    assert (found.distances == distances[origins, destinations]).all()
    assert sorted(found.pairs) == np.flatnonzero(found.distances < thresholds).tolist()
    shuffled = found.arcs.copy()
    for pair, first, end in zip(found.pairs, found.offsets, found.offsets[1:], strict=False):
        path = found.arcs[first:end]
        assert [origins[pair], *heads[path]] == [*tails[path], destinations[pair]]
        assert lengths[path].sum() == found.distances[pair]
        random.shuffle(shuffled[first:end])
    assert (network.in_travel_order(origins[found.pairs], found.offsets, shuffled) == found.arcs).all()


def test_balancing_finds_the_flow_and_the_toll():
    """Of ten units, the direct arc takes its four; its toll makes it as long as the detour."""
    terms = {"costs": [2, 1, 1], "capacities": [9, 9, 4], "tolls": [0, 0, 0], "stiffness": [1, 1, 1]}
    network = Network(3, [0, 1, 0], [1, 2, 2])
    amounts, tolls = network.balance([0, 0], [0, 1, 3], [2, 0, 1], [10, 0], updates=30, **terms)
    assert [*amounts, *tolls] == pytest.approx([4, 6, 0, 0, 2], abs=1e-4)
    with pytest.raises(InputError):
        network.balance([0], [0, 1], [3], [10], **terms)


def test_a_search_that_is_cut_short_proves_nothing():
    assert Network(2, [0], [1]).shortest_paths([1], [0], [1], time_limit=0).distances[0] == -math.inf


@pytest.mark.parametrize(
    "call",
    [
        lambda network: Network(10**9, [0], [1]),
        lambda network: Network(2, [0], [2]),
        lambda network: Network(2, [0], [1, 1]),
        lambda network: network.shortest_paths([-1, 1], [0], [1]),
        lambda network: network.shortest_paths([1e308, 1e308], [0], [1]),
        lambda network: network.shortest_paths([1, 1], [0], [3]),
        lambda network: network.shortest_paths([1, 1], [0, 1], [1]),
        lambda network: network.in_travel_order([0], [0, 1], [1]),
        lambda network: network.in_travel_order([0], [0, 3], [0, 1]),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call(Network(3, [0, 1], [1, 2]))
