import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cgcore import InputError
from cgcore.kernels.arc_ratio import MAX_EDGES, ArcRatios

SEEDS = st.integers(0, 10**7)


@dataclass
class Case:
    distances: np.ndarray
    ends: np.ndarray
    lengths: np.ndarray
    demands: np.ndarray
    capacity: int
    depot: int
    memory: np.ndarray
    elementary: bool

    @classmethod
    def random(cls, random):
        """With loops, zero lengths, zero demands, edges that do not fit, and no triangle inequality."""
        vertices, edges = random.integers(1, 6), random.integers(1, 7)
        distances = random.integers(random.integers(2), 12, (vertices, vertices)) * random.choice([1, 0.1])
        distances = np.triu(distances, 1) + np.triu(distances, 1).T
        demands, capacity = random.integers(2, 8, edges), int(random.integers(4, 13))
        if random.random() < 0.3:
            demands, capacity = demands * 10**6 + random.integers(0, 999, edges), capacity * 10**6
        memory = random.random((edges, edges)) < random.random()
        if random.random() < 0.4:
            demands[0] = random.integers(2) if capacity > 100 else 0
            memory[:, 0] |= demands[0] > 0
        ends = random.integers(0, vertices, (edges, 2))
        lengths = random.integers(0, 9, edges).astype(float)
        return cls(
            distances, ends, lengths, demands, capacity, random.integers(vertices), memory, random.random() < 0.3
        )

    def kernel(self):
        return ArcRatios(**vars(self))

    def routes(self):
        """The deadheading of every route, by its arcs."""
        found = {}

        def extend(arcs, vertex, load, cost, remembered):
            for edge in set(range(len(self.ends))) - remembered:
                if load + self.demands[edge] <= self.capacity:
                    kept = {f for f in remembered if self.elementary or self.memory[edge, f] or not self.demands[f]}
                    for turn in (0, 1):
                        tail, head, route = self.ends[edge, turn], self.ends[edge, 1 - turn], (*arcs, 2 * edge + turn)
                        reached = cost + self.distances[vertex, tail]
                        found[route] = reached + self.distances[head, self.depot]
                        extend(route, head, load + self.demands[edge], reached, kept | {edge})

        extend((), self.depot, 0, 0.0, set())
        return found

    def ratios(self, profits, deadheading):
        ratios = {}
        for arcs, cost in self.routes().items():
            if (profit := sum(profits[arc // 2] for arc in arcs)) > 0:
                ratios[arcs] = (cost + (0 if deadheading else sum(self.lengths[arc // 2] for arc in arcs))) / profit
        return ratios


def grid(side, capacity, seed=0):
    """A grid whose every edge is required, and profits near a tie."""
    random = np.random.default_rng(seed)
    points = np.array([(x, y) for x in range(side) for y in range(side)])
    distances = np.abs(points[:, None] - points).sum(axis=2)
    ends = np.argwhere(np.triu(distances == 1))
    between = distances[ends[:, None, :, None], ends[None, :, None, :]].min(axis=(2, 3))
    kernel = ArcRatios(
        distances, ends, np.ones(len(ends)), random.integers(1, 4, len(ends)), capacity, memory=between == 0
    )
    return kernel, 1 + distances[0, ends[:, 0]] * random.uniform(0.2, 0.3, len(ends))


@settings(max_examples=300)
@given(SEEDS, st.booleans())
def test_the_least_ratio_is_that_of_enumeration(seed, deadheading):
    random = np.random.default_rng(seed)
    case = Case.random(random)
    profits = random.integers(-6, 20, len(case.ends)).astype(float)
    ratios = case.ratios(profits.tolist(), deadheading)
    least = min(ratios.values(), default=math.inf)
    step, exact, arcs = case.kernel().least_ratio(profits, deadheading=deadheading)
    assert exact
    assert step <= least and step == pytest.approx(least, rel=1e-11, abs=0)
    assert ratios.get(tuple(arcs), math.inf) == pytest.approx(least, rel=1e-11, abs=0)


@given(SEEDS, st.booleans(), st.integers(1, 36), st.sampled_from([1, 3, 10, 10**6]))
def test_neither_rounding_nor_a_label_limit_makes_the_step_too_long(seed, deadheading, bits, max_labels):
    random = np.random.default_rng(seed)
    case = Case.random(random)
    profits = random.normal(1, 2, len(case.ends)) * 10.0 ** random.integers(-9, 9)
    found = case.kernel().least_ratio(profits, deadheading=deadheading, bits=bits, max_labels=max_labels)
    assert 0 <= found.step <= min(case.ratios(profits.tolist(), deadheading).values(), default=math.inf)


@given(SEEDS, st.booleans(), st.integers(1, 36), st.sampled_from([2, 10**6]))
def test_a_projection_is_dual_feasible_and_tight(seed, deadheading, bits, max_labels):
    random = np.random.default_rng(seed)
    case = Case.random(random)
    target = random.uniform(-2, 25, len(case.ends))
    duals, step, exact, arcs = case.kernel().project(target, deadheading=deadheading, bits=bits, max_labels=max_labels)
    gains = (case.lengths - duals).tolist()
    slacks = {route: cost + sum(gains[arc // 2] for arc in route) for route, cost in case.routes().items()}
    assert min(slacks.values(), default=0) >= -1e-12 and duals.min() >= 0
    if exact and step > 0:
        assert (slacks[tuple(arcs)] if len(arcs) else duals.min()) == pytest.approx(0, abs=1e-9)


def test_the_ray_may_reach_a_zero_dual_before_any_route():
    kernel = ArcRatios([[0, 50], [50, 0]], [[1, 1], [1, 1]], [4, 4], [1, 1], 1)
    duals, step, _, arcs = kernel.project([10, 2])
    assert (duals.tolist(), step, len(arcs)) == ([16, 0], 2, 0)


def test_rounding_gives_no_profit_to_a_route_without_deadheading():
    distances = [[0, 1, 9], [1, 0, 9], [9, 9, 0]]
    kernel = ArcRatios(distances, [[0, 1], [0, 1], [2, 2]], [1, 1, 1], [1, 1, 2], 2)
    assert kernel.project([1.3, 0.7, 19], bits=8).duals.sum() > 20.8


def test_a_light_edge_may_stand_between_two_services_of_another():
    kernel = ArcRatios([[0, 5], [5, 0]], [[1, 1], [1, 1], [1, 1]], [0, 0, 0], [2, 0, 4], 4)
    assert kernel.least_ratio([3, 0, 5]).arcs.tolist() == [0, 2, 0]


def test_a_search_that_is_cut_short_says_so():
    kernel, profits = grid(7, 30)
    least = kernel.least_ratio(profits)
    assert least.exact
    limited = kernel.least_ratio(profits, max_labels=20)
    assert not limited.exact and least.step / 2 < limited.step <= least.step
    assert kernel.least_ratio(profits, time_limit=0)[:2] == (0, False)


def test_memory_reaches_past_the_first_word():
    count = 130
    profits = np.where(np.arange(count) >= 127, 1.0, -9)
    data = [[0, 6], [6, 0]], np.ones((count, 2)), np.zeros(count), np.where(profits > 0, 1, 6), 6
    assert ArcRatios(*data).least_ratio(profits).step == pytest.approx(2)
    assert ArcRatios(*data, memory=np.ones((count, count))).least_ratio(profits).step == pytest.approx(4)
    assert ArcRatios(*data, elementary=True).least_ratio(profits).step == pytest.approx(4)


def test_threads_may_share_the_kernel():
    kernel, profits = grid(5, 15)
    rays = [profits + shift for shift in np.linspace(0, 1, 8)]
    with ThreadPoolExecutor(4) as threads:
        assert [found.step for found in threads.map(kernel.least_ratio, rays)] == [
            kernel.least_ratio(ray).step for ray in rays
        ]


GOOD = {"distances": [[0, 1], [1, 0]], "ends": [[0, 1]], "lengths": [1], "demands": [1], "capacity": 2}


@pytest.mark.parametrize(
    "change",
    [
        {"distances": [[0, 1]]},
        {"distances": [[0, math.inf], [1, 0]]},
        {"distances": [[0, -1], [1, 0]]},
        {"distances": [[1, 1], [1, 0]]},
        {"distances": [[0, 1], [2, 0]]},
        {"ends": [[0, 2]]},
        {"ends": [], "lengths": [], "demands": []},
        {"ends": [[0, 1]] * (MAX_EDGES + 1)},
        {"lengths": [math.nan]},
        {"lengths": [1, 1]},
        {"demands": [0.5]},
        {"demands": [-1]},
        {"capacity": 2**70},
        {"depot": 2},
        {"memory": [[1, 1]]},
        {"elementary": "yes"},
    ],
)
def test_bad_data_is_refused(change):
    with pytest.raises(InputError):
        ArcRatios(**GOOD | change)


@pytest.mark.parametrize("method", [ArcRatios.least_ratio, ArcRatios.project])
@pytest.mark.parametrize(
    ("ray", "options"),
    [
        ([math.nan], {}),
        ([1e300], {}),
        ([1, 1], {}),
        ([1], {"bits": 60}),
        ([1], {"time_limit": -1}),
        ([1], {"max_labels": 0}),
        ([1], {"deadheading": 1}),
    ],
)
def test_bad_questions_are_refused(method, ray, options):
    with pytest.raises(InputError):
        method(ArcRatios(**GOOD), ray, **options)
