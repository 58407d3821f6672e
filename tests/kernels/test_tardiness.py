import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from cgcore import InputError
from cgcore.kernels.tardiness import Sequencer


def all_sequences(times, horizon, repeats, sequence=(), end=0):
    for job, time in enumerate(times):
        if end + time <= horizon and (repeats or not sequence or sequence[-1][0] != job):
            longer = (*sequence, (job, end))
            yield longer
            yield from all_sequences(times, horizon, repeats, longer, end + time)


@given(st.integers(0, 2**32), st.integers(1, 3), st.integers(1, 7), st.booleans(), st.booleans(), st.integers(0, 2))
def test_sequences_and_through_values_match_enumeration(seed, jobs, horizon, repeats, branched, weight):
    random = np.random.default_rng(seed)
    times, weights, due = random.integers(1, 4, jobs), random.integers(0, 4, jobs), random.integers(-1, 6, jobs)
    prizes, threshold = random.integers(-3, 9, jobs), random.choice([math.inf, 0, -5])
    extra = random.integers(-3, 4, (jobs, horizon)) * branched
    forbidden = random.random((jobs, horizon)) < 0.2 * branched
    values = {
        sequence: sum(
            weight * weights[j] * max(0, s + times[j] - due[j]) - prizes[j] + extra[j, s] for j, s in sequence
        )
        for sequence in all_sequences(times, horizon, repeats)
        if not any(forbidden[start] for start in sequence)
    }
    sequencer = Sequencer(times, weights, due, horizon, immediate_repeats=repeats)
    options = {"cost_weight": weight} | ({"start_costs": extra, "forbidden": forbidden} if branched else {})

    found = sequencer.best(prizes, count=3, threshold=threshold, **options)
    starts = list(zip(found.jobs.tolist(), found.start_times.tolist(), strict=True))
    sequences = [tuple(starts[first:end]) for first, end in itertools.pairwise(found.offsets)]
    assert found.bound == min(values.values(), default=math.inf)
    assert [values[sequence] for sequence in sequences] == found.values.tolist() == sorted(found.values)
    assert len(set(sequences)) == len(sequences) <= 3
    assert found.values[:1].tolist() == ([found.bound] if found.bound < threshold else [])
    assert (found.values < threshold).all()

    through = np.full((jobs, horizon), math.inf)
    for sequence, value in values.items():
        for start in sequence:
            through[start] = min(through[start], value)
    assert (sequencer.best_through(prizes, **options) == through).all()


@given(st.integers(0, 2**32), st.integers(1, 30), st.integers(1, 5))
def test_a_schedule_runs_each_job_once_within_the_horizon(seed, jobs, machines):
    random = np.random.default_rng(seed)
    times = random.integers(1, 20, jobs)
    horizon = math.ceil(times.sum() / machines) + times.max()
    schedule = Sequencer(times, random.integers(0, 5, jobs), random.integers(0, 200, jobs), horizon).schedule(machines)
    assert len(schedule) <= machines
    assert sorted(np.concatenate(schedule)) == list(range(jobs))
    assert all(times[sequence].sum() <= horizon for sequence in schedule)


def test_a_search_that_is_cut_short_proves_nothing():
    sequencer = Sequencer(np.arange(1, 101), np.ones(100), np.zeros(100), 5000)
    assert sequencer.best(np.ones(100), time_limit=0).bound == -math.inf
    assert (sequencer.best_through(np.ones(100), time_limit=0) == -math.inf).all()


@pytest.mark.parametrize("machines", [1, 2])
def test_annealing_reaches_the_lp_value(machines):
    times, weights, due, horizon = np.array([2, 3, 4]), np.array([3, 1, 2]), np.array([2, 3, 3]), 9 // machines + 5
    sequences = list(all_sequences(times, horizon, True))
    costs = [sum(weights[j] * max(0, s + times[j] - due[j]) for j, s in sequence) for sequence in sequences]
    counts = np.transpose([np.bincount([job for job, _ in sequence], minlength=3) for sequence in sequences])
    value = linprog(costs, np.ones((1, len(costs))), [machines], counts, np.ones(3)).fun
    sequencer = Sequencer(times, weights, due, horizon)
    annealed = sequencer.anneal(np.zeros(3), machines, 5, 1e-4, samples=20)
    bound = annealed.prizes.sum() + machines * min(0, sequencer.best(annealed.prizes).bound)
    assert bound == pytest.approx(value, abs=0.01)
    assert np.add.reduceat(times[annealed.jobs], annealed.offsets[:-1]).max() <= horizon
    assert sequencer.anneal(np.zeros(3), machines, 5, 1e-4, time_limit=0).temperature == 5


def test_threads_and_copies_agree():
    sequencer = Sequencer(np.arange(1, 51), np.ones(50), np.zeros(50), 1000)
    prizes = np.random.default_rng(0).random((8, 50)) * 500
    with ThreadPoolExecutor(4) as pool:
        bounds = [found.bound for found in pool.map(sequencer.best, prizes)]
    assert bounds == [pickle.loads(pickle.dumps(sequencer)).best(line).bound for line in prizes]


@pytest.mark.parametrize(
    "call",
    [
        lambda: Sequencer([], [], [], 5),
        lambda: Sequencer([0], [1], [1], 5),
        lambda: Sequencer([1.5], [1], [1], 5),
        lambda: Sequencer([1], [-1], [1], 5),
        lambda: Sequencer([1], [1], [math.nan], 5),
        lambda: Sequencer([1], [1], [1], 10**9),
        lambda: Sequencer([1], [1], [1], 5).best([1, 2]),
        lambda: Sequencer([1], [1], [1], 5).best([1e308]),
        lambda: Sequencer([1], [1], [1], 5).best([1], count=0),
        lambda: Sequencer([1], [1], [1], 5).best([1], forbidden=[[True]]),
        lambda: Sequencer([1], [1], [1], 5).anneal([1], 1, 1, 0),
        lambda: Sequencer([4, 4], [1, 1], [1, 1], 5).schedule(1),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()
