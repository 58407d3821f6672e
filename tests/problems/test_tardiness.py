import dataclasses
import itertools
import json
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import linprog

import cgcore
from cgcore.formats import read
from cgcore.problems.tardiness import MachineSequence, Schedule, Tardiness
from cgcore.testing import check_pricer


def small(seed, **options):
    instance = Tardiness.generate(jobs=4, machines=2, max_time=3, seed=seed)
    return dataclasses.replace(instance, processing_times=instance.processing_times + 1, **options)


def pricer_of(instance):
    return instance.model()._groups[0].pricer


def all_sequences(instance):
    """The cost, the job counts and the originals of each."""
    times = instance.processing_times
    for length in range(1, instance.horizon // times.min() + 1):
        for jobs in map(np.array, itertools.product(range(len(times)), repeat=length)):
            ends = np.cumsum(times[jobs])
            if ends[-1] <= instance.horizon and (not instance.forbid_repeats or np.diff(jobs).all()):
                cost = instance.weights[jobs] @ np.maximum(ends - instance.due_dates[jobs], 0)
                yield cost, np.bincount(jobs, minlength=len(times)), jobs * instance.horizon + ends - times[jobs]


@pytest.mark.parametrize("forbid_repeats", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_value_is_that_of_all_sequences(seed, forbid_repeats):
    instance = small(seed, forbid_repeats=forbid_repeats)
    costs, counts, _ = zip(*all_sequences(instance), strict=True)
    expected = linprog(costs, np.ones((1, len(costs))), [2], np.transpose(counts), np.ones(4)).fun
    for method in ("auto", "plain"):
        result = cgcore.solve(instance.model(), method)
        assert result.status == "optimal"
        assert instance.check(instance.solution(result)) == pytest.approx(expected)


def best_list_schedule(instance):
    orders = np.array(list(itertools.permutations(range(len(instance.weights)))))
    ends, costs, lines = np.zeros((len(orders), instance.machines)), 0, np.arange(len(orders))
    for jobs in orders.T:
        machines = ends.argmin(axis=1)
        ends[lines, machines] += instance.processing_times[jobs]
        costs += instance.weights[jobs] * np.maximum(ends[lines, machines] - instance.due_dates[jobs], 0)
    return costs.min()


@pytest.mark.parametrize("left_out", [(), ("heuristic",), ("heuristic", "search", "second_solver")])
@pytest.mark.parametrize("seed", range(8))
def test_the_integer_value_is_that_of_the_best_list_schedule(seed, left_out):
    instance = Tardiness.generate(jobs=6, machines=1 + seed % 2, max_time=12, tardiness_factor=0.4, seed=seed)
    model = instance.model()
    result = cgcore.solve_integer(model, rules=dataclasses.replace(model.integer_rules(), **dict.fromkeys(left_out)))
    assert result.status == "optimal"
    assert instance.check(instance.solution(result), integer=True) == pytest.approx(best_list_schedule(instance))


@pytest.mark.parametrize("scale", [1, 0.1, 1e-9 / 3, math.pi, 1e13, [1e12, 1e-3 / 7] * 3])
@pytest.mark.parametrize("machines", [1, 2, 7])
def test_the_search_alone_is_exact_at_any_scale_of_costs(machines, scale):
    drawn = Tardiness.generate(jobs=6, machines=machines, max_time=12, tardiness_factor=0.4, seed=machines)
    instance = dataclasses.replace(drawn, weights=drawn.weights * scale, due_dates=drawn.due_dates + 0.5)
    model, expected, best = instance.model(), best_list_schedule(instance), math.inf
    with cgcore.Solver(model) as solver:
        root = solver.solve()
        turn = model.integer_rules().search(cgcore.integer.Node(solver, root, root.columns, root.values))
    bound, solution = turn(best, math.inf)
    while solution is not None:
        assert bound <= expected * (1 + 1e-12)
        best = min(best, instance.check(instance._solution(*solution), integer=True))
        bound, solution = turn(best * (1 - 1e-7), math.inf)
    assert best == pytest.approx(expected, rel=1e-7, abs=0)
    assert expected * (1 - 2e-7) <= bound <= expected * (1 + 1e-12)


@pytest.mark.parametrize(("name", "machines", "value"), [("2m-1", 2, 606), ("2m-61", 2, 11488), ("4m-86", 4, 4725)])
def test_public_instances_are_proved_at_the_root(data, name, machines, value):
    instance = read("tardiness", data / f"tardiness/parallel/WT40-{machines}m/wt40-{name}.txt", machines=machines)
    result = cgcore.solve_integer(instance.model(), max_nodes=1)
    assert (result.status, result.objective) == ("optimal", value)


@pytest.mark.parametrize("forbid_repeats", [False, True])
def test_the_pricer_keeps_the_contract(forbid_repeats):
    instance = Tardiness.generate(jobs=8, max_time=9)
    check_pricer(dataclasses.replace(instance, forbid_repeats=forbid_repeats).model(), trials=30)


@pytest.mark.parametrize("forbid_repeats", [False, True])
def test_decisions_are_honoured_and_useless_starts_are_exact(forbid_repeats):
    instance, random = small(1, forbid_repeats=forbid_repeats), np.random.default_rng(0)
    pricer = pickle.loads(pickle.dumps(pricer_of(instance)))
    duals, extra = random.integers(0, 30, 4), random.integers(-5, 6, pricer.original_count)
    forbidden, through = random.random(len(extra)) < 0.2, np.full(len(extra), math.inf)
    for cost, counts, originals in all_sequences(instance):
        if not forbidden[originals].any():
            np.minimum.at(through, originals, cost - duals @ counts + extra[originals].sum())
    threshold = through.min() + 15
    request = cgcore.Request(duals, original_costs=extra, forbidden=forbidden, thresholds=[threshold])
    assert pricer(request).bound == through.min()
    assert (pricer.useless_originals(request) == (through >= threshold)).all()


def test_hints_start_with_a_whole_schedule_that_recombines():
    instance = Tardiness.generate(jobs=20, machines=3, max_time=5)
    pricer = pricer_of(instance)
    schedule = pricer.hints().columns[:3]
    starts = schedule.original_totals(np.ones(3), pricer.original_count)
    columns, values = pricer.recombine(starts)
    assert (columns.original_totals(values, len(starts)) == starts).all()
    assert instance.check(instance._solution(columns, values), integer=True) == schedule.costs.sum()
    for wrong in (starts / 2, np.roll(starts, 1)):
        with pytest.raises(cgcore.InputError):
            pricer.recombine(wrong)


@pytest.mark.parametrize("scale", [0, 1e-6, 1e9])
def test_the_value_scales_with_the_weights(scale):
    instance = Tardiness.generate(jobs=12, max_time=10)
    scaled = cgcore.solve(dataclasses.replace(instance, weights=instance.weights * scale).model())
    assert scaled.status == "optimal"
    assert scaled.objective == pytest.approx(scale * cgcore.solve(instance.model()).objective, rel=1e-5)


@pytest.mark.parametrize(
    ("runs", "fault"),
    [
        ([(1, [1], [0])], "exactly once"),
        ([(1, [1], [0]), (1, [2], [0])], "too many machines"),
        ([(1, [1, 2], [0, 3])], "start time"),
        ([(0.5, [1, 2], [0, 2]), (0.5, [2, 1], [0, 3])], "in part"),
        ([(1, [3], [0])], "unknown job"),
    ],
)
def test_the_check_finds_faults(runs, fault):
    schedule = Schedule(0, [MachineSequence(amount, 0, jobs, starts) for amount, jobs, starts in runs])
    with pytest.raises(cgcore.SolutionError, match=fault):
        Tardiness([2, 3], [1, 1], [0, 0]).check(schedule, integer=True)


def test_json_and_text():
    instance = Tardiness([2, 3], [1, 5], [0, 0])
    copy = Tardiness.from_dict(json.loads(instance.to_json()))
    assert str(copy.solution(cgcore.solve(copy.model()))).split()[-4:] == ["1", "20", "2", "1"]


@pytest.mark.parametrize(
    "change",
    [{"machines": 0}, {"processing_times": [0, 1]}, {"weights": [1, -1]}, {"processing_times": [10**7, 10**7]}],
)
def test_bad_input_is_refused(change):
    with pytest.raises(cgcore.InputError):
        dataclasses.replace(Tardiness([2, 3], [1, 1], [0, 0]), **change)


def test_a_self_tuned_curvature_does_not_stall():
    instance = Tardiness.generate()
    plain = cgcore.solve(instance.model(), "plain")
    result = cgcore.solve(instance.model(), "curvature", max_iterations=plain.iterations)
    assert (result.status, result.objective) == ("optimal", pytest.approx(plain.objective, rel=2e-6))
