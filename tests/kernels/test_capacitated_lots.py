"""The searches for integer plans, against a direct MIP and against exact arithmetic."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import cgcore
from cgcore.kernels.capacitated_lots import LotTables, SetupTree, anneal_setups
from cgcore.problems import LotSizing


def draw(seed):
    """Tight, with zeros in every table."""
    random = np.random.default_rng(seed)
    shape = [(1, 6), (3, 4), (4, 5), (2, 8), (5, 1)][seed % 5]
    demands = random.integers(0, 20, shape) * (random.random(shape) < 0.8)
    unit_times, setup_times, *costs = (random.integers(0, high, shape) for high in (3, 12, 4, 90, 3))
    loads = (unit_times * demands + setup_times * (demands > 0)).sum(axis=0)
    load = (np.cumsum(loads) / np.arange(1, shape[1] + 1)).max()
    capacities = np.rint(load * random.uniform(0.8, 1.4, shape[1]))
    return LotTables(*(table.astype(float) for table in (demands, capacities, unit_times, setup_times, *costs)))


def by_mip(tables, on=False, off=False):
    """The variables are setups, then quantities."""
    demands, size, (items, periods) = tables.demands, tables.demands.size, tables.demands.shape
    carried = np.kron(np.eye(items), np.tri(periods))
    due, held = carried @ demands.ravel(), tables.holding_costs.ravel()
    times = np.tile(np.eye(periods), 2 * items) * np.ravel([tables.setup_times, tables.unit_times])
    rows = [
        LinearConstraint(np.hstack((0 * carried, carried)), due, demands.sum(axis=1).repeat(periods)),
        LinearConstraint(np.hstack((-np.diag(demands.sum(axis=1).repeat(periods)), np.eye(size))), ub=0),
        LinearConstraint(times, ub=tables.capacities),
    ]
    ones = np.ones_like(demands)
    result = milp(
        np.append(tables.setup_costs, tables.unit_costs.ravel() + held @ carried),
        constraints=rows,
        integrality=np.arange(2 * size) < size,
        bounds=Bounds(np.append(ones * on, 0 * ones), np.append(ones - off, math.inf * ones)),
        options={"mip_rel_gap": 0},
    )
    return result.fun - held @ due if result.success else math.inf


def cost_of(tables, quantities, on=False):
    """Of a plan, which must meet the demands and the capacities."""
    setups, stocks = (quantities > 0) | on, np.cumsum(quantities - tables.demands, axis=1)
    assert (stocks >= -1e-12 * np.cumsum(tables.demands, axis=1)).all()
    loads = (tables.setup_times * setups + tables.unit_times * quantities).sum(axis=0)
    assert (loads <= tables.capacities * (1 + 1e-9)).all()
    return (tables.setup_costs * setups + tables.unit_costs * quantities + tables.holding_costs * stocks).sum()


def search(tables, expected):
    """The least cost found, a node at a time; every bound on the way must hold."""
    tree, found = SetupTree(tables), math.inf
    while not tree.finished:
        if (quantities := tree.run(found * (1 - 1e-9), work=1)) is not None:
            found = min(found, cost_of(tables, quantities))
        assert tree.bound <= expected * (1 + 1e-6) + 1e-300
    assert tree.bound == pytest.approx(found, rel=1e-8, abs=0)
    return found


@pytest.mark.parametrize("seeds", [[*range(40), 283, 498], pytest.param(range(40, 600), marks=pytest.mark.sweep)])
def test_the_tree_finds_the_optimum_in_any_units(seeds):
    for seed in seeds:
        tables, random = draw(seed), np.random.default_rng(seed)
        best = by_mip(tables)
        assert search(tables, best) == pytest.approx(best, rel=1e-6), seed
        items, periods = tables.demands.shape
        pieces, hours, money = (10.0 ** random.integers(-4, 9, shape) for shape in ((items, 1), periods, ()))
        factors = pieces, hours, hours / pieces, hours, money / pieces, money, money / pieces
        scaled = LotTables(*(table * factor for table, factor in zip(tables, factors, strict=True)))
        assert search(scaled, best * money) == pytest.approx(best * money, rel=1e-6), seed


def test_forced_setups_are_honoured():
    for seed in range(25):
        tables = draw(seed)
        lots = np.random.default_rng(seed).random(tables.demands.shape)
        on, off = lots < 0.1, lots > 0.9
        best, tree, found = by_mip(tables, on, off), SetupTree(tables, forced_on=on, forced_off=off), math.inf
        while (quantities := tree.run(math.inf if found == math.inf else found - 1e-6)) is not None:
            assert not quantities[off].any()
            found = min(found, cost_of(tables, quantities, on))
        assert found == pytest.approx(best, abs=1e-3) == tree.bound, seed


def one_item_exactly(demands, capacities, setup_time, holding, fees):
    """With the setups given and no unit costs, it is best to produce as late as possible."""
    best = math.inf
    for setups in itertools.product([0, 1], repeat=len(demands)):
        cost = stock = Fraction(0)
        for period in reversed(range(len(demands))):
            cost += stock * Fraction(holding[period]) + setups[period] * Fraction(fees[period])
            room = setups[period] * (Fraction(capacities[period]) - Fraction(setup_time))
            stock = max(stock + Fraction(demands[period]) - room, 0) if room >= 0 else Fraction(10**30)
        best = min(best, cost if stock == 0 else math.inf)
    return float(best)


@pytest.mark.parametrize("size", [10.0, 1e4, 1e7, 1e9])
def test_a_capacity_that_is_one_unit_short_counts(size):
    for seed in range(12):
        random = np.random.default_rng(seed)
        demands = size * random.integers(0, 3, 5) + random.integers(0, 2, 5)
        capacities = size * random.integers(2, 4, 5) + 3 + random.integers(-1, 2, 5)
        holding = random.integers(0, 4, 5) / random.choice([1, size])
        fees = np.where(random.random(5) < 0.2, 1e9, random.integers(1, 5000, 5) / 100)
        best = one_item_exactly(demands, capacities, 3, holding, fees)
        instance = LotSizing([demands], capacities, [1], [3], [holding], [fees])
        result = cgcore.solve_integer(instance.model())
        assert result.status == ("optimal" if best < math.inf else "infeasible"), seed
        if best < math.inf:
            assert result.bound <= best * (1 + 1e-12)
            assert instance.check(instance.solution(result), integer=True) == pytest.approx(best, rel=2e-6), seed


def test_annealing_returns_plans_that_fit():
    costs = []
    for seed in range(10):
        tables = draw(seed)
        if (quantities := anneal_setups(tables, np.zeros(tables.demands.shape, bool), work=200_000)) is not None:
            costs.append((cost_of(tables, quantities), by_mip(tables)))
    assert len(costs) >= 5 and all(found >= best - 1e-3 for found, best in costs)


def test_bad_input_is_refused():
    tables = draw(1)
    everywhere = np.ones(tables.demands.shape, bool)
    for call in (
        lambda: SetupTree(tuple(tables)),
        lambda: SetupTree(tables._replace(capacities=tables.capacities[1:])),
        lambda: SetupTree(tables._replace(setup_costs=-tables.setup_costs)),
        lambda: SetupTree(tables, forced_on=everywhere, forced_off=everywhere),
        lambda: SetupTree(LotTables(np.ones((1, 500)), np.ones(500), *np.ones((5, 1, 500)))),
        lambda: SetupTree(tables).run(math.nan),
        lambda: anneal_setups(tables, everywhere[1:], work=1),
    ):
        with pytest.raises(cgcore.InputError):
            call()
