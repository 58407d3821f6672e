import itertools

import numpy as np
import pytest

import cgcore
from cgcore.kernels import _arc_time, arc_time
from cgcore.kernels.arc_time import ScheduleSearch
from cgcore.kernels.tardiness import sufficient_horizon


def draw(seed, jobs):
    """Short times and small weights make ties; steps are costs that no tardiness has."""
    random = np.random.default_rng(seed)
    times, machines = random.integers(1, random.choice([2, 4, 15]), jobs), min(jobs, int(random.integers(1, 5)))
    ends = np.arange(sufficient_horizon(times, machines) + 1)
    late = np.maximum(ends - random.integers(-2, times.sum() // machines + 2, (jobs, 1)), 0)
    costs = random.integers(0, random.choice([2, 10]), (jobs, 1)) * (late if seed % 3 else np.minimum(late, 1))
    return times, costs, machines, random


def optimum(times, costs, machines):
    """The best order of each set of jobs on one machine, then the best partition into such sets."""
    jobs, alone = range(len(times)), [0]
    for subset in range(1, 1 << len(times)):
        inside = [job for job in jobs if subset >> job & 1]
        end = times[inside].sum()
        alone.append(min(alone[subset ^ 1 << j] + costs[j, end] for j in inside) if end < costs.shape[1] else np.inf)
    alone, subsets = np.array(alone), np.arange(len(alone))
    best = alone
    for _ in range(machines - 1):
        best = np.array([(alone + best[subset ^ subsets])[subsets & ~subset == 0].min() for subset in subsets])
    return int(best[-1])


def cost_of(starts, times, costs, machines):
    running = [((starts <= moment) & (moment < starts + times)).sum() for moment in range(costs.shape[1])]
    assert starts.min() == 0 and max(running) <= machines and (np.diff(running) <= 0).all()
    return costs[np.arange(len(times)), starts + times].sum()


@pytest.mark.parametrize("jobs", [1, 2, 4, 7, 9])
def test_the_search_agrees_with_brute_force(jobs):
    for seed in range(40):
        times, costs, machines, random = draw(seed, jobs)
        best, found = optimum(times, costs, machines), []
        below = best + int(random.choice([0, 1, 1000]))
        search = ScheduleSearch(times, costs, machines, random.normal(0, 10, jobs), random.random(jobs))
        while search.bound < min([below, *found]):
            if (starts := search.run(below, work=500)) is not None:
                found.append(cost_of(starts, times, costs, machines))
        assert search.bound == best
        assert found[-1:] == ([best] if below > best else [])


@pytest.mark.parametrize("is_backward", [False, True])
def test_a_beam_of_any_width_bounds_the_optimum_and_a_wide_one_finds_it(is_backward):
    for seed, slack in itertools.product(range(100, 140), (0, 30)):
        times, costs, machines, random = draw(seed, 8)
        best, prizes = optimum(times, costs, machines), np.zeros(8)
        limit, graph = best + slack, _arc_time.Graph(times, costs, times * (1 + random.permutation(8)), machines)
        assert graph.build(prizes, limit, 10**6, np.inf)
        prizes = _arc_time.Ascent(graph, prizes, limit, 10.0).run(10 * (seed % 20), 1e-3, np.inf)
        assert graph.reduce(prizes, limit, np.inf) <= best
        for width, steps in ((1, 100), (5, 100), (50, 10), (10**6, 10**7)):
            beam = _arc_time.Beam(graph.mirrored() if is_backward else graph, prizes, limit, width, steps)
            assert beam.run(10**12, np.inf)
            bound, ends = beam.result()
            assert bound <= best
            assert ends is None or best <= cost_of(ends - times, times, costs, machines) <= limit
        assert bound == cost_of(ends - times, times, costs, machines)


def test_a_graph_that_is_thinned_to_fit_keeps_the_bound_valid(monkeypatch):
    monkeypatch.setattr(arc_time, "_MAX_ARCS", 150)
    proved = 0
    for seed in range(200, 230):
        times, costs, machines, _ = draw(seed, 8)
        best = optimum(times, costs, machines)
        search = ScheduleSearch(times, costs, machines, costs[:, costs.shape[1] // 2], np.zeros(8))
        for _ in range(10):
            starts = search.run(best + 100, 10**8)
            assert starts is None or cost_of(starts, times, costs, machines) >= best
        assert search.bound <= best
        proved += search.bound == best
    assert 0 < proved < 30


def test_many_equal_jobs_end_in_turn():
    costs = np.tile(np.arange(39), (70, 1))
    search = ScheduleSearch(np.ones(70), costs, 2, np.zeros(70), np.zeros(70))
    assert search.run(10**4, 10**9, time_limit=0) is None
    assert sorted(search.run(10**4, 10**9)) == sorted([*range(35)] * 2)


@pytest.mark.parametrize(
    "change",
    [
        {"costs": [[0, 1, 2]]},
        {"costs": [[0, 1, 0, 3, 4]]},
        {"costs": [[-1, 1, 2, 3, 4]]},
        {"machines": 0},
        {"prizes": [np.nan]},
        {"processing_times": [10**7]},
    ],
)
def test_bad_input_is_refused(change):
    arguments = {"processing_times": [2], "costs": [[0, 1, 2, 3, 4]], "machines": 1, "prizes": [0], "ranks": [0]}
    with pytest.raises(cgcore.InputError):
        ScheduleSearch(**arguments | change)
