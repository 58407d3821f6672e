import dataclasses
import itertools
import json
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import linprog

import cgcore
from cgcore.problems.multi_echelon import MultiEchelon
from cgcore.testing import check_pricer


def small(seed):
    random = np.random.default_rng(seed)
    demands = np.triu(random.integers(0, 6, (2, 4)), seed % 2) * [[1, 1, 1, 1], [seed % 3 == 0, 1, 1, 1]]
    return MultiEchelon(demands, *(random.integers(0, high, (2, 2, 4)) for high in (12, 5, 3)))


def all_patterns(instance, item):
    """The cost and the setups of each pattern that works, with every demand on its cheapest route."""
    unit, holding = instance.unit_costs[item], instance.holding_costs[item]
    for setups in np.reshape(list(itertools.product([0, 1], repeat=8)), (-1, 2, 4)):
        cost = (instance.setup_costs[item] * setups).sum()
        for due in np.flatnonzero(instance.demands[item]):
            rates = [
                unit[0, first] + holding[0, first:second].sum() + unit[1, second] + holding[1, second:due].sum()
                for first, second in itertools.combinations_with_replacement(range(due + 1), 2)
                if setups[0, first] and setups[1, second]
            ]
            cost += instance.demands[item, due] * min(rates, default=math.inf)
        if cost < math.inf:
            yield cost, setups.ravel()


@pytest.mark.parametrize("seed", range(6))
def test_the_value_is_that_of_all_patterns(seed):
    instance = small(seed)
    plans = [(cost, setups, np.eye(2)[item]) for item in range(2) for cost, setups in all_patterns(instance, item)]
    costs, setups, owners = map(np.array, zip(*plans, strict=True))
    result = cgcore.solve(instance.model())
    assert result.status == "optimal"
    expected = linprog(costs, setups.T, np.ones(8), owners.T, np.ones(2)).fun
    assert instance.check(instance.solution(result)) == pytest.approx(expected)

    whole = cgcore.solve_integer(instance.model())
    fitting = (setups @ setups.T == 0) & np.outer(*owners.T).astype(bool)
    assert whole.status == "optimal"
    assert instance.check(instance.solution(whole), integer=True) == pytest.approx(
        np.add.outer(costs, costs)[fitting].min()
    )


@pytest.mark.parametrize("seed", range(6))
def test_decisions_are_honoured(seed):
    instance, random = small(seed), np.random.default_rng(seed)
    duals, extra, forbidden = -random.integers(0, 4, 8), random.integers(-9, 10, 32), random.random(32) < 0.12
    request = cgcore.Request(duals, blocks=[1], original_costs=extra, forbidden=forbidden, max_columns=3)
    priced = pickle.loads(pickle.dumps(instance.model()._groups[0].pricer))(request)
    values = [math.inf]
    for cost, setups in all_patterns(instance, 1):
        if not forbidden[originals := 8 + np.arange(8) + 16 * (1 - setups)].any():
            values.append(cost - duals @ setups + extra[originals].sum())
    found = [column.cost - duals[column.rows].sum() + extra[column.originals].sum() for column in priced.columns]
    assert priced.bound[0] == min(values) == min(found, default=math.inf)
    assert not forbidden[priced.columns.originals].any()


def test_the_pricer_keeps_the_contract():
    check_pricer(MultiEchelon.generate(items=4, periods=10).model(), trials=30)


@pytest.mark.parametrize(("items", "periods"), [(1, 1), (3, 3), (8, 5), (10, 30)])
def test_generated_instances_have_a_whole_solution_among_their_hints(items, periods):
    generated = MultiEchelon.generate(echelons=3, items=items, periods=periods)
    instance = MultiEchelon.from_dict(json.loads(generated.to_json()))
    plan = instance._solution(instance.model().hints().columns, np.ones(items))
    assert instance.check(plan, integer=True) == plan.cost
    assert len(str(plan).splitlines()) == 1 + 3 * items


def test_two_items_that_are_due_at_once_are_infeasible():
    result = cgcore.solve(MultiEchelon([[1, 0], [1, 0]], [[1], [1]], [[1], [1]]).model())
    assert result.status == "infeasible" and "machine 1 in period 1" in result.message


def test_the_check_finds_faults():
    instance = MultiEchelon([[0, 1], [0, 1]], np.ones((2, 2)), np.ones((2, 2)))
    plan = instance.solution(cgcore.solve(instance.model()))
    late, backwards = np.tile([0, 1], (2, 2, 1)), np.tile([[0, 1], [1, 0]], (2, 1, 1))
    for wrong, fault in [(late, "more than one item"), (backwards, "out of stock")]:
        with pytest.raises(cgcore.SolutionError, match=fault):
            instance.check(dataclasses.replace(plan, setups=wrong, quantities=wrong))


@pytest.mark.parametrize("change", [{"setup_costs": [1]}, {"holding_costs": [[1, 1]]}, {"unit_costs": [[math.nan]]}])
def test_bad_input_is_refused(change):
    with pytest.raises(cgcore.InputError):
        dataclasses.replace(MultiEchelon([[1, 0]], [[1]], [[1]]), **change)
