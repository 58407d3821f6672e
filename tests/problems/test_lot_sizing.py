import dataclasses
import itertools
import json
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, milp

import cgcore
import cgcore.formats
from cgcore.problems.lot_sizing import LotSizing
from cgcore.testing import check_pricer


def small(seed):
    random, shape = np.random.default_rng(seed), (3, 4)
    demands = random.integers(0, 9, shape) * (random.random(shape) < 0.8)
    terms = [random.integers(0, high, shape) for high in (3, 4, 3, 30, 3)]
    return LotSizing(demands, random.integers(15, 35, 4), *terms)


def all_plans(instance, item):
    """The cost, the machine time and the setups of every choice of setups and of a source for each demand."""
    demands, periods = instance.demands[item], instance.demands.shape[1]
    for setups in map(np.array, itertools.product([0, 1], repeat=periods)):
        sources = [np.flatnonzero(setups[: due + 1]) if demands[due] else [0] for due in range(periods)]
        for chosen in itertools.product(*sources):
            made = np.bincount(chosen, demands, periods)
            cost = instance.setup_costs[item] @ setups + instance.unit_costs[item] @ made
            cost += instance.holding_costs[item] @ np.cumsum(made - demands)
            yield cost, instance.setup_times[item] * setups + instance.unit_times[item] * made, setups


@pytest.mark.parametrize("seed", range(10))
def test_the_value_is_that_of_all_plans(seed):
    instance = small(seed)
    plans = [(cost, time, np.eye(3)[item]) for item in range(3) for cost, time, _ in all_plans(instance, item)]
    costs, times, owners = map(np.array, zip(*plans, strict=True))
    expected = linprog(costs, times.T, instance.capacities, owners.T, np.ones(3))
    result = cgcore.solve(instance.model())
    assert result.status == ("optimal" if expected.success else "infeasible")
    if expected.success:
        assert instance.check(instance.solution(result)) == pytest.approx(expected.fun)


@pytest.mark.parametrize("seed", range(10))
def test_the_integer_value_is_that_of_a_mip(seed):
    """The variables are setups, then quantities."""
    instance = small(seed)
    demands, carried = instance.demands, np.kron(np.eye(3), np.tri(4))
    due, held = carried @ demands.ravel(), instance.holding_costs.ravel()
    times = np.tile(np.eye(4), 6) * np.ravel([instance.setup_times, instance.unit_times])
    rows = [
        LinearConstraint(np.hstack((0 * carried, carried)), due, demands.sum(axis=1).repeat(4)),
        LinearConstraint(np.hstack((-demands.sum() * np.eye(12), np.eye(12))), ub=0),
        LinearConstraint(times, ub=instance.capacities),
    ]
    costs = np.append(instance.setup_costs, instance.unit_costs.ravel() + held @ carried)
    expected = milp(costs, constraints=rows, integrality=np.arange(24) < 12, options={"mip_rel_gap": 0})
    result = cgcore.solve_integer(instance.model())
    assert result.status == ("optimal" if expected.success else "infeasible")
    if expected.success:
        assert instance.check(instance.solution(result), integer=True) == pytest.approx(
            expected.fun - held @ due, abs=1e-3
        )


def test_the_pricer_keeps_the_contract():
    check_pricer(LotSizing.generate(items=4, periods=8).model(), trials=30)


@pytest.mark.parametrize("seed", range(10))
def test_decisions_are_honoured(seed):
    instance, random = small(seed), np.random.default_rng(seed)
    duals, extra, forbidden = -random.integers(0, 4, 4), random.integers(-20, 21, 24), random.random(24) < 0.15
    request = cgcore.Request(duals, blocks=[0, 2], original_costs=extra, forbidden=forbidden, max_columns=3)
    priced = pickle.loads(pickle.dumps(instance.model()._groups[0].pricer))(request)
    for item, bound in zip([0, 2], priced.bound, strict=True):
        values = [math.inf]
        for cost, time, setups in all_plans(instance, item):
            if not forbidden[originals := 4 * item + np.arange(4) + 12 * (1 - setups)].any():
                values.append(cost - duals @ time + extra[originals].sum())
        own = [column for column in priced.columns if column.block == item]
        found = [column.cost - duals @ column.to_dense(4) + extra[column.originals].sum() for column in own]
        assert bound == min(values) == min(found, default=math.inf)
    assert not forbidden[priced.columns.originals].any()


def test_whole_setups_may_mix_plans():
    """Period 2 can make only 6 of its 10, so a plan with an idle setup is mixed with one that uses it."""
    instance = LotSizing([[5, 10]], [20, 6], [1], [0], [1], [3])
    pricer = instance.model()._groups[0].pricer
    requests = [cgcore.Request([0, dual], forbidden=[False, False, True, True]) for dual in (0, -5)]
    columns = cgcore.Columns.join(pricer(request).columns for request in requests)
    plan = instance._solution(columns, np.array([0.6, 0.4]))
    assert plan.quantities[0] == pytest.approx([9, 6])
    assert instance.check(plan, integer=True) == pytest.approx(10) == plan.cost
    assert "1:9 2:6" in str(plan)
    for change, fault in [
        ({"quantities": [[5, 10]]}, "capacity"),
        ({"quantities": [[4, 6]]}, "out of stock"),
        ({"quantities": [[10, 6]]}, "stock left"),
        ({"setups": [[1, 0]]}, "setup"),
        ({"setups": [[1, 0.6]]}, "in part"),
    ]:
        with pytest.raises(cgcore.SolutionError, match=fault):
            instance.check(dataclasses.replace(plan, **change), integer=True)


def test_replication_is_the_enlarged_instance():
    base = LotSizing.generate(items=3, periods=5)
    terms = (values / 3 for values in (base.unit_times, base.setup_times, base.holding_costs, base.setup_costs))
    enlarged = LotSizing(np.tile(base.demands, 3), 1.1 * base.capacities / 3, *terms)
    replicated = LotSizing.from_dict(json.loads(base.to_json()) | {"replicate": 3})
    plan = replicated.solution(cgcore.solve(replicated.model()))
    assert enlarged.check(plan) == pytest.approx(cgcore.solve(enlarged.model()).objective, rel=1e-5)


def test_too_little_capacity_is_named():
    result = cgcore.solve(LotSizing([[5, 1]], [4, 9], [1], [0], [1], [3]).model())
    assert result.status == "infeasible" and "period 1" in result.message


@pytest.mark.parametrize(
    "change", [{"replicate": 0}, {"capacities": [1]}, {"setup_costs": [[1], [1, 2]]}, {"demands": [[1, -1]]}]
)
def test_bad_input_is_refused(change):
    with pytest.raises(cgcore.InputError):
        dataclasses.replace(LotSizing([[5, 1]], 9, [1], [0], [1], [3]), **change)


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_a_valid_plan_at_the_root(seed):
    instance = LotSizing.generate(items=6, periods=10, utilization=0.9, seed=seed)
    result = cgcore.solve_integer(instance.model(), max_nodes=1)
    assert result.bound <= instance.check(instance.solution(result), integer=True) + 1e-6


def test_the_integer_check_sees_one_unit_in_ten_million():
    instance = LotSizing([[0, 1e7]], [1e7, 1e7 - 1], [1], [0], [1], [100])
    result = cgcore.solve_integer(instance.model())
    plan = instance.solution(result)
    assert result.status == "optimal" and instance.check(plan, integer=True) == pytest.approx(201)
    for setups, quantities, fault in [
        ([0, 1], [0, 1e7], "capacity"),
        ([0, 1], [0, 1e7 - 1], "out of stock"),
        ([0, 1], [1, 1e7 - 1], "without a setup"),
        ([1e-7, 1], [1, 1e7 - 1], "in part"),
    ]:
        with pytest.raises(cgcore.SolutionError, match=fault):
            instance.check(dataclasses.replace(plan, setups=[setups], quantities=[quantities]), integer=True)


def test_a_model_with_overtime_is_not_bounded_as_if_it_had_none():
    instance = LotSizing([[0, 10]], [10, 9], [1], [0], [1], [100])
    model = instance.model()
    model.add_variable(cgcore.Column(1, [1], [-1]))
    solver = cgcore.Solver(model)
    root = solver.solve()
    assert model.integer_rules().search(cgcore.integer.Node(solver, root, root.columns, root.values)) is None


def test_a_published_optimum_is_proved(data):
    instance = cgcore.formats.read("lot-sizing", data / "lot_sizing/G/G53.DAT")
    result = cgcore.solve_integer(instance.model())
    assert result.status == "optimal" and result.objective == pytest.approx(74634)
