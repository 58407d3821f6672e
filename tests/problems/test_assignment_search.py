"""The compiled search for whole assignments, on its own, against enumeration."""

import itertools
import math

import numpy as np
import pytest

import cgcore
from cgcore.kernels._assignment import AssignmentTree
from cgcore.problems import FacilityLocation, Gap


def draw(seed):
    """Tight, with zero weights, and with costs that are whole, decimal or tiny, and of either sign."""
    random = np.random.default_rng(seed)
    bins, items = [(1, 5), (2, 11), (3, 8), (4, 7)][seed % 4]
    weights = random.integers(0, 30, (bins, items))
    costs = random.integers(-10, 10, weights.shape) + (30 - weights) * random.integers(2)
    costs = (costs + random.random(costs.shape) * (seed % 3 == 0)) * random.choice([1, 1, 0.1, 1e-6, 1e6])
    capacities = (weights.sum(axis=1) / bins * random.uniform(0.5, 1.4, bins)).astype(np.int64)
    return costs, weights, capacities, np.abs(costs[:, 0]) * random.choice([0, 0, 1, 5])


def least_cost(costs, weights, capacities, opening):
    bins, items = costs.shape
    taken = np.array(list(itertools.product(range(bins), repeat=items)))[:, None, :] == np.arange(bins)[:, None]
    fits = ((taken * weights).sum(axis=2) <= capacities).all(axis=1)
    return ((taken * costs).sum(axis=(1, 2)) + taken.any(axis=2) @ opening)[fits].min(initial=math.inf)


def test_a_pass_finds_the_best_assignment_below_its_limit_from_any_duals():
    for seed in range(400):
        costs, weights, capacities, opening = data = draw(seed)
        best, size = least_cost(*data), np.abs(costs).sum()
        duals = costs.mean(axis=0) + np.random.default_rng(seed).normal(size=costs.shape[1]) * np.ptp(costs)
        limit = best + size * 10.0 ** -(seed % 7) if best < math.inf else 10 * size
        tree, found = AssignmentTree(*data, duals), math.inf
        while not tree.finished:
            if (holders := tree.run(min(limit, found), tree.work + 1, 60)) is not None:
                places = holders, np.arange(len(holders))
                assert (np.bincount(holders, weights[places], len(costs)) <= capacities).all()
                found = min(found, costs[places].sum() + opening[np.unique(holders)].sum())
        assert found == pytest.approx(best, abs=1e-9 * size), seed


def test_every_turn_gives_a_valid_bound_and_the_last_one_meets_the_optimum():
    for seed in range(150):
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
