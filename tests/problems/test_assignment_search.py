"""The compiled search for integer assignments, on its own, against enumeration."""

import functools
import itertools
import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import cgcore
from cgcore.kernels.assignment import AssignmentTables, AssignmentTree
from cgcore.problems import FacilityLocation, Gap
from cgcore.problems._assignment.neighbourhoods import Neighbourhoods


def draw(seed):
    """Tight, with zero weights, and with costs that are integer, decimal or tiny, and of either sign."""
    random = np.random.default_rng(seed)
    bins, items = [(1, 5), (2, 11), (3, 8), (4, 7)][seed % 4]
    weights = random.integers(0, 30, (bins, items))
    costs = random.integers(-10, 10, weights.shape) + (30 - weights) * random.integers(2)
    costs = (costs + random.random(costs.shape) * (seed % 3 == 0)) * random.choice([1, 1, 0.1, 1e-6, 1e6])
    capacities = (weights.sum(axis=1) / bins * random.uniform(0.5, 1.4, bins)).astype(np.int64)
    return costs, weights, capacities, np.abs(costs[:, 0]) * random.choice([0, 0, 1, 5])


@functools.cache
def all_assignments(bins, items):
    """Bins x assignments x items."""
    return (np.array(list(itertools.product(range(bins), repeat=items))) == np.arange(bins)[:, None, None]) * 1.0


def least_cost(costs, weights, capacities, opening):
    taken = all_assignments(*costs.shape)
    loads, paid, counts = (taken @ np.stack((weights, costs, np.ones(costs.shape)), axis=2)).T
    return (paid.sum(axis=1) + (counts > 0) @ opening)[(loads <= capacities).all(axis=1)].min(initial=math.inf)


def one_pass(tables, duals, limit, max_fillings, margin=0.0):
    """The least cost found, a node at a time."""
    tree, found = AssignmentTree(tables, duals), math.inf
    assert tree.start(limit, max_fillings=max_fillings) == bool(max_fillings)
    while not tree.finished:
        if (holders := tree.run(found - margin, work=1)) is not None:
            loads = np.bincount(holders, tables.weights[holders, np.arange(len(holders))], len(tables.costs))
            assert (loads <= tables.capacities).all()
            found = min(found, tables.cost_of(holders))
    return found


@pytest.mark.parametrize("max_fillings", [0, 10_000])
@pytest.mark.parametrize("seeds", [range(200), pytest.param(range(200, 3000), marks=pytest.mark.sweep)])
def test_a_pass_finds_the_best_assignment_below_its_limit_from_any_duals(seeds, max_fillings):
    for seed in seeds:
        costs, *_ = data = draw(seed)
        best, size, tables = least_cost(*data), np.abs(costs).sum(), AssignmentTables(*data)
        duals = costs.mean(axis=0) + np.random.default_rng(seed).normal(size=costs.shape[1]) * np.ptp(costs)
        limit = best + size * 10.0 ** -(seed % 7) if best < math.inf else 10 * size
        assert one_pass(tables, duals, limit, max_fillings) == pytest.approx(best, abs=1e-9 * size), seed
        assert AssignmentTree(tables, duals).tighten(duals, limit, steps=50) <= best


def with_penalties(seed):
    """Costs in cents, of which some are a billion dollars more."""
    _, weights, capacities, _ = draw(seed)
    random = np.random.default_rng(seed)
    costs, opening = (
        random.integers(0, 20, shape) + 10**11 * (random.random(shape) < 0.4) for shape in (weights.shape, len(weights))
    )
    return costs, weights, capacities, opening * (seed % 3 == 0)


@pytest.mark.parametrize("max_fillings", [0, 10_000])
def test_a_pass_tells_cents_apart_beside_billions(max_fillings):
    for seed in range(100):
        costs, weights, capacities, opening = data = with_penalties(seed)
        if (best := least_cost(*(table.astype(float) for table in data))) < math.inf:  # exact, in cents
            tables = AssignmentTables(costs / 100, weights, capacities, opening / 100)
            duals = np.sort(costs, axis=0)[seed % len(costs)] / 100
            found = one_pass(tables, duals, (best + 5.5) / 100, max_fillings, margin=0.009)
            assert round(100 * found) == best, seed


def test_cents_beside_billions_end_optimal():
    for seed in range(30):
        costs, weights, capacities, opening = with_penalties(seed)
        instance = Gap(costs / 100, weights, capacities)
        if opening.any():
            weights = np.tile(weights[0], (len(costs), 1))
            instance = FacilityLocation(costs / 100, weights[0], capacities, opening / 100)
        best = least_cost(costs.astype(float), weights, capacities, opening)
        result = cgcore.solve_integer(instance.model(), gap=0)
        assert result.status == ("optimal" if best < math.inf else "infeasible"), seed
        if best < math.inf:
            assert 100 * result.bound <= best + 0.01 and 100 * result.objective == pytest.approx(best, rel=2e-11), seed


@pytest.mark.parametrize("seed", range(3))
def test_both_trees_and_the_neighbourhoods_agree_with_a_mip(seed):
    instance = Gap.generate(agents=4, jobs=16, seed=seed)
    once, loads = np.tile(np.eye(16), 4), np.kron(np.eye(4), np.ones(16)) * instance.weights.ravel()
    rows = [LinearConstraint(once, 1, 1), LinearConstraint(loads, ub=instance.capacities)]
    best = round(milp(instance.costs.ravel(), constraints=rows, integrality=1, options={"mip_rel_gap": 0}).fun)
    tables = AssignmentTables(instance.costs, instance.weights, instance.capacities)
    duals = cgcore.solve(instance.model()).duals
    assert [one_pass(tables, duals, best + 20, most, margin=0.9) for most in (0, 100_000)] == [best, best]
    tree = AssignmentTree(tables, duals)
    tree.start(best + 500)
    holders = tree.run()
    nearby = Neighbourhoods(tables, duals, tables.costs - tables.costs.min(axis=0), 1.0)
    for _ in range(4):  # these free every item
        holders = holders if (better := nearby.improve(holders, math.inf)) is None else better
    assert tables.cost_of(holders) == best


def test_bad_input_is_refused():
    tables = AssignmentTables([[1, 2], [3, 4]], [[1, 1], [1, 1]], [2, 2])
    for call in (
        lambda: AssignmentTables([[1, 2]], [[1, 0.5]], [2]),
        lambda: AssignmentTables([[1, 2]], [[1, 1]], [2], [-1]),
        lambda: tables.describe([2], [0, 1], [0]),
        lambda: tables.describe([0], [0, 2], [0]),
        lambda: tables.best_subsets(tables.costs, [0], [0, 1], [2]),
        lambda: tables.best_with_each(0, [1]),
        lambda: tables.tabu_search([0, 0, 1], [0], steps=1, work=1),
        lambda: AssignmentTree(tables, [0]),
        lambda: AssignmentTree(tables, [0, 0]).start(math.inf),
        lambda: AssignmentTree(AssignmentTables([[1]], [[10**9]], [10**9]), [0]),
    ):
        with pytest.raises(cgcore.InputError):
            call()


def test_every_turn_gives_a_valid_bound_and_the_last_one_meets_the_optimum():
    for seed in range(50):
        costs, weights, capacities, opening = draw(seed)
        sign = -1 if seed % 2 and not opening.any() else 1
        instance = Gap(sign * costs, weights, capacities, maximize=sign < 0)
        if opening.any():
            weights = np.tile(weights[0], (len(costs), 1))
            instance = FacilityLocation(costs, weights[0], capacities, opening)
        best, model = least_cost(costs, weights, capacities, opening), instance.model()
        solver, slack = cgcore.Solver(model), 1e-9 * np.abs(costs).sum()
        if (root := solver.solve()).status == "infeasible":
            assert best == math.inf
            continue
        turn = model.integer_rules().search(cgcore.integer.Node(solver, root, root.columns, root.values))
        found, lower = math.inf, -math.inf
        while lower < found - 2 * slack:
            bound, solution = turn(sign * (found - slack), 60)
            lower = sign * bound
            assert lower <= best + slack, seed
            found = found if solution is None else min(found, sign * solution[0].costs.sum())
        assert found == pytest.approx(best, abs=3 * slack), seed


def test_a_model_with_a_way_out_is_not_bounded_as_if_it_had_none():
    instance = Gap([[1, 1, 1], [1, 1, 1]], [[2, 2, 2], [2, 2, 2]], [3, 3])
    model = instance.model()
    model.add_variable(cgcore.Column(5, [0]), integer=True)
    solver = cgcore.Solver(model)
    root = solver.solve()
    assert model.integer_rules().search(cgcore.integer.Node(solver, root, root.columns, root.values)) is None
