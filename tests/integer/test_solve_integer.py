"""Integer solves of explicit masters, against one direct MIP."""

import dataclasses
import gc
import tracemalloc

import numpy as np
import pytest

import cgcore
from cgcore import Column, Priced
from cgcore.integer import Cut, OnOriginals, Rules, RyanFoster
from tests.explicit import ROLL_DEMANDS, TRIO_COSTS, TRIO_SETS, Explicit, ListPricer, assert_bounds_hold, rolls, trio

PAIRS = Rules(branching=[RyanFoster()])


def with_an_original_for_each_column(seed):
    explicit, first = Explicit.draw(seed, rays=False), 0
    total = sum(len(pricer.costs) for pricer, _, _ in explicit.blocks)
    for pricer, _, _ in explicit.blocks:
        pricer.originals, first = np.eye(total)[first : first + len(pricer.costs)], first + len(pricer.costs)
    # Limits on all counts and variables keep every tree finite.
    blocks = [(pricer, low, min(high, 5)) for pricer, low, high in explicit.blocks]
    variables = [(cost, entries, max(low, -4), min(high, 4)) for cost, entries, low, high in explicit.variables]
    return dataclasses.replace(explicit, blocks=blocks, variables=variables)


@pytest.mark.parametrize("method", ["auto", "plain", "pdcgm"])
@pytest.mark.parametrize("step", [None, 1])
def test_the_tree_is_exact(method, step):
    for seed in range(40 if method == "auto" else 12):
        explicit = with_an_original_for_each_column(seed)
        status, optimum = explicit.direct(integer=True)
        result = cgcore.solve_integer(explicit.model(integer=True, objective_step=step), method)
        assert result.status == status, seed
        if status == "optimal":
            assert_bounds_hold(result, optimum)
            assert (result.objective, result.bound) == pytest.approx((optimum, optimum), rel=2e-6, abs=2e-6)
            assert (result.values == np.rint(result.values)).all()


def test_without_a_branching_rule_nothing_false_is_claimed():
    statuses = set()
    for seed in range(40):
        explicit = with_an_original_for_each_column(seed)
        status, optimum = explicit.direct(integer=True)
        result = cgcore.solve_integer(explicit.model(integer=True), rules=Rules(branching=[]))
        statuses.add(result.status)
        assert result.status in (status, "unproven"), seed
        if status == "optimal":
            assert_bounds_hold(result, optimum)
        else:
            assert result.objective is None
    assert statuses == {"optimal", "infeasible", "unproven"}


def test_rolls_by_diving_alone():
    result = cgcore.solve_integer(rolls())
    assert (result.status, result.objective, result.bound, result.nodes) == ("optimal", 453, 453, 1)
    assert (result.columns.row_totals(result.values, 4) >= ROLL_DEMANDS).all()


def test_rolls_without_an_objective_step_stay_unproven():
    model = rolls()
    model.objective_step = None
    result = cgcore.solve_integer(model)
    assert (result.status, result.objective, result.bound) == ("unproven", 453, pytest.approx(452.25))


def test_a_solution_over_the_known_columns_is_not_called_optimal():
    small = TRIO_SETS.sum(axis=1) < 3

    def never_offers_all_three(request):
        priced = ListPricer(TRIO_COSTS[small], TRIO_SETS[small])(request)
        return Priced(priced.columns, (TRIO_COSTS - TRIO_SETS @ request.duals).min())

    model = cgcore.Model(np.ones(3), np.ones(3))
    model.add_block(never_offers_all_three)
    result = cgcore.solve_integer(model)
    assert (result.status, result.objective) == ("unproven", pytest.approx(2.2))
    assert result.bound <= 1.8


@pytest.mark.parametrize("feasibility_pricing", [True, False])
def test_an_incumbent_of_1_9_does_not_prune_by_rounding(feasibility_pricing):
    incumbent = cgcore.Columns.of([Column(1.9, [0, 1, 2])]), np.ones(1)
    rules = dataclasses.replace(PAIRS, heuristic=lambda node, seconds: incumbent)
    result = cgcore.solve_integer(trio(feasibility_pricing=feasibility_pricing), rules=rules)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1.8))


@pytest.mark.parametrize("factor", [1e9, 1e-6, 0])
def test_any_cost_scale(factor):
    result = cgcore.solve_integer(trio(factor, feasibility_pricing=True), rules=PAIRS)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1.8 * factor, rel=1e-9, abs=0))


def test_a_column_that_root_pricing_never_yields():
    model = cgcore.Model([2], [2], originals=3)
    model.add_block(
        ListPricer(np.array([1, 1.5, 1]), np.array([[1], [2], [3]]), originals=np.eye(3)), feasibility_pricing=True
    )
    result = cgcore.solve_integer(model)
    assert (result.status, result.objective) == ("optimal", 1.5)


def test_a_feasible_lp_without_an_integer_solution():
    result = cgcore.solve_integer(trio(keep=TRIO_SETS.sum(axis=1) == 2, feasibility_pricing=True), rules=PAIRS)
    assert (result.status, result.objective, result.bound) == ("infeasible", None, None)


def test_an_unbounded_model():
    model = cgcore.Model([1])
    model.add_block(ListPricer(np.array([-1.0]), np.array([[2]])))
    assert cgcore.solve_integer(model).status == "unbounded"


def test_a_wrong_heuristic_solution_is_not_taken():
    rules = dataclasses.replace(
        PAIRS, heuristic=lambda node, seconds: (cgcore.Columns.of([Column(1, [0, 1])]), np.ones(1))
    )
    assert cgcore.solve_integer(trio(feasibility_pricing=True), rules=rules).objective == pytest.approx(1.8)


def test_every_solution_goes_through_the_check():
    with pytest.raises(cgcore.SolutionError, match="objective"):
        cgcore.solve_integer(rolls(), rules=Rules(check=lambda result: result.objective + 1))


def test_cuts_close_the_root():
    model = cgcore.Model(np.ones(3), np.ones(3), originals=1)
    model.add_block(
        ListPricer(TRIO_COSTS, TRIO_SETS, originals=TRIO_SETS.sum(axis=1)[:, None] // 2), feasibility_pricing=True
    )
    rules = Rules(branching=[], cuts=lambda node: [Cut([0], upper=1)] * bool(node.originals[0] > 1.01))
    result = cgcore.solve_integer(model, rules=rules)
    assert (result.status, result.objective, result.nodes) == ("optimal", pytest.approx(1.8), 1)


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"time_limit": 0}, "time_limit"),
        ({"max_iterations": 2}, "iteration_limit"),
        ({"max_nodes": 1}, "node_limit"),
        ({"cutoff": 1.7}, "cutoff"),
        ({"callback": lambda state: True}, "interrupted"),
    ],
)
def test_limits(limit, status):
    result = cgcore.solve_integer(trio(feasibility_pricing=True), rules=PAIRS, **limit)
    assert result.status == status
    assert_bounds_hold(result, 1.8)


def test_a_rule_that_names_a_missing_original():
    with pytest.raises(cgcore.InputError, match="original"):
        cgcore.solve_integer(trio(), rules=Rules(branching=[OnOriginals([[5]])]))


def test_memory_stays_flat_over_many_nodes():
    model = cgcore.Model(np.ones(3), np.ones(3), originals=7)
    pricer = ListPricer(TRIO_COSTS, TRIO_SETS, originals=np.eye(7))
    model.add_block(pricer, feasibility_pricing=True)
    solver = cgcore.Solver(model)
    solver.solve()
    root, sizes = solver.snapshot(), []
    tracemalloc.start()
    for node in range(240):
        solver.restore(root)
        solver.add_row([node % 7], upper=0.25)
        solver.forbid((node + 3) % 7)
        solver.solve()
        pricer.requests.clear()
        if node % 80 == 79:
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[2] - sizes[1] < 20_000
    assert solver._loop.simplex._model.highs.getNumCol() < 40
