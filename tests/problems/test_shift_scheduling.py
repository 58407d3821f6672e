import dataclasses
import itertools
import json
import pickle
import re

import numpy as np
import pytest
from scipy.optimize import linprog

import cgcore
from cgcore.problems.shift_scheduling import Roster, Shift, ShiftScheduling
from cgcore.testing import check_pricer

RULES = {
    "day": {"options": ["work off+", "off+ work off+"]},
    "work": {"options": ["@ @+", "work off @2"], "span": [2, 5]},
}
SHIFTS = [
    word
    for word in itertools.product(range(3), repeat=7)
    if (match := re.fullmatch("0*((11+|22+)(02)*)0+", "".join(map(str, word)))) and len(match[1]) <= 5
]
CELLS = np.array([np.eye(3)[list(word), 1:].ravel() for word in SHIFTS])


def small(seed):
    random = np.random.default_rng(seed)
    demand, under, over = random.integers(0, 5, (7, 2)) / 2, random.integers(0, 9, (7, 2)), random.random((7, 2))
    return ShiftScheduling(demand, under, over, 3, 0.5, RULES)


def roster(*shifts):
    return Roster(0, list(shifts), np.zeros(0), np.zeros(0))


@pytest.mark.parametrize("seed", range(5))
def test_the_value_is_that_of_all_shifts(seed):
    instance = ShiftScheduling.from_dict(json.loads(small(seed).to_json()))
    costs = np.concatenate((0.5 * CELLS.sum(axis=1), instance.under_costs.ravel(), instance.over_costs.ravel()))
    rows = np.hstack((CELLS.T, np.eye(14), -np.eye(14)))
    expected = linprog(costs, [np.arange(len(costs)) < len(CELLS)], [3], rows, instance.demand.ravel()).fun
    result = cgcore.solve(instance.model())
    assert result.status == "optimal"
    assert instance.check(instance.solution(result)) == pytest.approx(expected) == result.objective


@pytest.mark.parametrize("seed", range(8))
def test_the_integer_value_is_that_of_the_best_three_shifts(seed):
    instance, cells = small(seed), np.vstack((CELLS, np.zeros(14)))
    covers = cells[list(itertools.combinations_with_replacement(range(len(cells)), 3))].sum(axis=1)
    excess = covers - instance.demand.ravel()
    costs = 0.5 * covers + np.maximum(excess * instance.over_costs.ravel(), -excess * instance.under_costs.ravel())
    result = cgcore.solve_integer(instance.model())
    assert result.status == "optimal"
    assert instance.check(instance.solution(result), integer=True) == pytest.approx(costs.sum(axis=1).min())


def test_the_checks_parser_accepts_exactly_the_shifts():
    rules = small(0)._rules()
    assert [word for word in itertools.product(range(3), repeat=7) if word[-1] < 2 and rules.allow(word)] == SHIFTS


@pytest.mark.parametrize(
    ("runs", "allowed"),
    [
        ([(0, 1), (1, 6), (0, 1), (2, 6)], True),
        ([(1, 6), (0, 1), (2, 6)], False),
        ([(0, 1), (1, 5), (0, 1), (2, 6)], False),
        ([(0, 1), (1, 3), (0, 1), (2, 12)], False),
        ([(0, 1), (1, 12), (0, 1), (2, 12)], False),
        ([(0, 9), (1, 6), (0, 1), (2, 6), (0, 4), (1, 6), (0, 1), (1, 6)], True),
        ([(0, 9), (1, 6), (0, 1), (2, 6), (0, 3), (1, 6), (0, 1), (1, 7)], False),
        ([(0, 9), (1, 9), (0, 1), (2, 9), (0, 4), (1, 9), (0, 1), (1, 6)], False),
    ],
)
def test_the_default_rules(runs, allowed):
    word = np.repeat(*np.transpose(runs)).tolist()
    word += [0] * (96 - len(word))
    rules = ShiftScheduling.generate()._rules()
    assert rules.allow(word) == allowed == (rules.grammar(96).cheapest(1 - np.eye(3)[word]).bound == 0)


def test_decisions_are_honoured():
    instance, random = dataclasses.replace(small(0), demand=np.ones((7, 2))), np.random.default_rng(0)
    duals, extra, forbidden = random.normal(size=14), random.normal(size=14), random.random(14) < 0.2
    request = cgcore.Request(duals, original_costs=extra, forbidden=forbidden, max_columns=3)
    priced = pickle.loads(pickle.dumps(instance.model()._groups[0].pricer))(request)
    assert priced.bound == pytest.approx((CELLS[CELLS @ forbidden == 0] @ (0.5 - duals + extra)).min())
    assert not forbidden[priced.columns.originals].any()


def test_the_pricer_keeps_the_contract():
    check_pricer(small(0).model(), trials=30)


@pytest.mark.parametrize("change", [{"demand": np.zeros((7, 2))}, {"employees": 0}])
def test_nobody_works_without_demand_or_staff(change):
    instance = dataclasses.replace(small(0), **change)
    result = cgcore.solve(instance.model())
    assert result.status == "optimal"
    assert instance.check(instance.solution(result)) == (instance.demand * instance.under_costs).sum()
    assert "under the demand" in str(instance.solution(result))


@pytest.mark.parametrize(
    ("shift", "fault"),
    [
        (Shift(1, [1, 0, 0, 0, 0, 0, 0]), "do not allow the shift 1-1:1"),
        (Shift(4, [1, 1, 0, 0, 0, 0, 0]), "too many"),
        (Shift(0.5, [1, 1, 0, 0, 0, 0, 0]), "in part"),
        (Shift(1, [3, 3, 0, 0, 0, 0, 0]), "unknown"),
    ],
)
def test_the_check_finds_faults(shift, fault):
    with pytest.raises(cgcore.SolutionError, match=fault):
        small(0).check(roster(shift), integer=True)


@pytest.mark.parametrize(
    "change",
    [{"rules": {"day": {"options": ["@3+"]}}}, {"rules": {"day": {"options": ["@"]}}}, {"rules": 1}, {"work_cost": -1}],
)
def test_bad_input_is_refused(change):
    with pytest.raises(cgcore.InputError):
        dataclasses.replace(small(0), **change)
