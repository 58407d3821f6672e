import csv
import dataclasses
import io
import itertools
import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, linprog, milp

import cgcore
from cgcore import Column, Columns, InputError
from cgcore.errors import SolutionError
from cgcore.formats import read
from cgcore.integer import Node
from cgcore.pricing import Request
from cgcore.problems.packing import BinPacking, CuttingStock
from cgcore.problems.packing._hints import hints
from cgcore.problems.packing._pricer import PatternPricer
from cgcore.testing import check_pricer

ROLLS = CuttingStock([45, 36, 31, 14], [97, 610, 395, 211], 100)


def solved(instance, method="auto", **options):
    """The LP value, after the plan has passed its check."""
    result = cgcore.solve(instance.model(), method, **options)
    assert result.status == "optimal"
    assert instance.check(instance.solution(result)) == pytest.approx(result.objective)
    return result.objective


def all_patterns(instance):
    """Each size's demand, largest first, and every (stock, counts) that the model allows."""
    sizes = np.unique(instance.sizes[instance.demands > 0])[::-1]
    demands = np.array([instance.demands[instance.sizes == size].sum() for size in sizes])
    patterns = []
    for stock, length in enumerate(np.atleast_1d(instance.capacity)):
        most = (length // sizes).astype(int)
        for counts in itertools.product(*map(range, 1 + (most if instance.unbounded else np.minimum(most, demands)))):
            fits = sizes @ counts + instance.kerf * (sum(counts) - 1) <= length - 2 * instance.trim
            if fits and sum(counts) <= (instance.max_pieces or math.inf):
                patterns.append((stock, counts))
    return demands, patterns


@st.composite
def small_instances(draw):
    orders, stocks = draw(st.integers(1, 5)), draw(st.integers(1, 3))

    def listed(elements, size):
        return draw(st.lists(elements, min_size=size, max_size=size))

    # The large scale makes the pricer's table coarse.
    scale = draw(st.sampled_from([1, 1_000_003]))
    return CuttingStock(
        np.array(listed(st.integers(3, 14), orders)) * scale + listed(st.integers(0, 1), orders),
        [1, *listed(st.integers(0, 6), orders - 1)],
        np.array(listed(st.integers(10, 24), stocks)) * scale,
        costs=listed(st.integers(0, 5), stocks),
        supplies=listed(st.none() | st.integers(0, 6), stocks),
        kerf=draw(st.integers(0, 1)),
        trim=draw(st.sampled_from([0, 0, 0.5, scale])),
        unbounded=draw(st.booleans()),
        max_pieces=draw(st.none() | st.integers(1, 3)),
    )


@settings(max_examples=150)
@given(small_instances(), st.sampled_from(["auto", "auto", "plain"]))
def test_the_value_is_that_of_the_lp_over_all_patterns(instance, method):
    demands, patterns = all_patterns(instance)
    stocks, counts = map(np.array, zip(*patterns, strict=True))
    limited = [stock for stock, supply in enumerate(instance.supplies) if supply is not None]
    matrix = np.vstack((-counts.T, *(stocks == stock for stock in limited)))
    direct = linprog(instance.costs[stocks], matrix, [*-demands, *(instance.supplies[stock] for stock in limited)])
    if direct.status == 2:
        assert cgcore.solve(instance.model(), method).status == "infeasible"
    else:
        assert solved(instance, method) == pytest.approx(direct.fun, abs=1e-6)


def integer_optimum(instance):
    """By a MIP over all patterns; None if there is no plan."""
    demands, patterns = all_patterns(instance)
    stocks, counts = map(np.array, zip(*patterns, strict=True))
    rows = instance._parts[0].rows
    limits = [
        LinearConstraint(counts.T, demands),
        LinearConstraint(np.eye(len(rows.costs))[stocks].T, 0, rows.supplies),
    ]
    return milp(rows.costs[stocks], constraints=limits, integrality=1, options={"mip_rel_gap": 0}).fun


def assert_integer_optimum(instance, model, **options):
    result, expected = cgcore.solve_integer(model, **options), integer_optimum(instance)
    assert result.status == ("infeasible" if expected is None else "optimal")
    if expected is not None:
        assert instance.check(instance.solution(result), integer=True) == pytest.approx(expected)
        assert result.bound == pytest.approx(expected)


@settings(max_examples=60)
@given(small_instances())
def test_the_integer_value_is_that_of_a_mip_over_all_patterns(instance):
    assert_integer_optimum(instance, instance.model())


def awkward(seed):
    """Few pieces to a roll, and costs that make most LP values fractional."""
    rng, stocks = np.random.default_rng(seed), 1 + seed % 3
    return CuttingStock(
        rng.integers(8, 28, 5),
        rng.integers(1, 4, 5),
        rng.integers(30, 56, stocks),
        costs=rng.integers(10, 20, stocks),
        supplies=[None if rng.random() < 0.6 else rng.integers(1, 5) for _ in range(stocks)],
        kerf=seed // 3 % 2,
        unbounded=seed % 4 == 3,
        max_pieces=(None, None, 2, None, 3)[seed % 5],
    )


def leaves(solver, rules):
    """The values of the whole solutions that plain branching ends at, with no heuristic or rounding to help it."""
    waiting, best = [solver.snapshot()], math.inf
    while waiting:
        solver.restore(waiting.pop())
        result = solver.solve(cutoff=best - 0.999)
        if result.status in ("infeasible", "cutoff"):
            continue
        assert result.status == "optimal"
        if np.abs(result.values - np.rint(result.values)).max() < 1e-6:
            yield (best := result.objective)
            continue
        node, here = Node(solver, result, result.columns, result.values), solver.snapshot()
        branch = next(branch for rule in rules.branching for branch in rule(node))
        for decide in (branch.down, branch.up):
            solver.restore(here)
            decide(solver)
            waiting.append(solver.snapshot())


@pytest.mark.parametrize("seed", range(24))
def test_branching_alone_reaches_the_integer_value(seed):
    instance = awkward(seed)
    model = instance.model()
    assert min(leaves(cgcore.Solver(model), model.integer_rules()), default=None) == pytest.approx(
        integer_optimum(instance)
    )
    assert_integer_optimum(instance, instance.model())


@pytest.mark.parametrize(("supply", "status"), [(None, "optimal"), (16, "optimal"), (15, "infeasible")])
def test_the_search_proves_one_roll_more_than_the_rounded_bound(data, supply, status):
    instance = read("bin-packing", data / "binpacking/bpp/waescher/Waescher_TEST0065.txt")
    result = cgcore.solve_integer(dataclasses.replace(instance, costs=[2.5], supplies=[supply]).model(), max_nodes=1)
    assert (result.status, result.objective) == (status, 16 * 2.5 if status == "optimal" else None)


def first_turn(instance):
    """The root's result, and what the problem's own search makes of it."""
    model = instance.model()
    solver = cgcore.Solver(model)
    root = solver.solve(gap=1e-9)
    return root, model.integer_rules().search(Node(solver, root, root.columns, root.values))(math.inf, math.inf)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_alone_packs_large_demands(seed):
    rng = np.random.default_rng(seed)
    instance = CuttingStock(rng.integers(15, 60, 5), rng.integers(1, 10 ** (2 + seed % 4), 5), 100)
    _, (_, plan) = first_turn(instance)
    assert instance.check(instance._solution(*plan), integer=True) == pytest.approx(integer_optimum(instance))


def test_the_corner_relaxation_gives_true_bounds_and_optimal_plans():
    raised = planned = 0
    for seed in (seed for seed in range(60) if seed % 3):
        instance = awkward(seed)
        instance = dataclasses.replace(instance, demands=instance.demands * (1, 7, 101, 103)[seed // 3 % 4] + seed % 2)
        if (expected := integer_optimum(instance)) is None:
            continue
        root, (bound, plan) = first_turn(instance)
        assert bound is None or root.objective - 1e-6 <= bound <= expected + 1e-6
        raised += bound is not None and bound > root.objective + 1
        if plan is not None:
            planned += 1
            assert instance.check(instance._solution(*plan), integer=True) == bound
    assert min(raised, planned) >= 10


def test_huge_demands_on_several_stocks_are_proved_at_the_root():
    instance = CuttingStock([35, 43, 31, 28], [2877, 445, 34850, 201154], [61, 111, 122])
    assert_integer_optimum(instance, instance.model(), max_nodes=1)


def test_a_long_list_has_a_bound_and_a_close_plan_before_any_master_solve():
    sizes = np.random.default_rng(0).uniform(200, 3000, 10_000).round(1)
    instance, material = BinPacking(sizes, 6000, kerf=3.2), (sizes + 3.2).sum() / 6003.2
    model = instance.model()
    assert cgcore.solve(model, cutoff=0.999 * material).status == "cutoff"
    plan = instance._solution(*model.integer_rules().heuristic(None, math.inf))
    assert instance.check(plan, integer=True) <= 1.01 * material


@pytest.mark.parametrize(
    "options",
    [
        {"capacity": 6000},
        {"capacity": 6500, "max_pieces": 4, "unbounded": True},
        {"capacity": [6000, 5000, 0.1], "costs": [10, 8, 1], "supplies": [None, 300, None]},
    ],
)
def test_groups_of_sizes_close_the_gap_that_first_fit_leaves(options):
    rng = np.random.default_rng(0)
    instance = CuttingStock(rng.uniform(1000, 2500, 1200).round(1), rng.integers(1, 20, 1200), **options)
    rows = instance._parts[0].rows
    first_fit = rows.cost_of(*PatternPricer(rows).first_fit(rows.demands, rows.supplies))
    result = cgcore.solve_integer(instance.model(), gap=0.01, max_iterations=1)
    assert result.status == "optimal"
    assert instance.check(instance.solution(result), integer=True) == result.objective < first_fit


def test_rolls_are_rounded_up():
    result = cgcore.solve_integer(ROLLS.model())
    assert (result.status, ROLLS.check(ROLLS.solution(result), integer=True)) == ("optimal", 453)


@settings(max_examples=150)
@given(small_instances(), st.integers(0, 99), st.booleans(), st.sampled_from([1, 2, 50]), st.sampled_from([0, 1]))
def test_the_pricer_gives_true_patterns_and_a_true_bound(instance, seed, exact, count, cost_weight):
    demands, patterns = all_patterns(instance)
    duals = np.random.default_rng(seed).uniform(-0.5, 3, len(demands))
    stocks = np.arange(len(instance.costs))
    request = Request(duals, cost_weight=cost_weight, exact=exact, max_columns=count, blocks=stocks)
    priced = pickle.loads(pickle.dumps(PatternPricer(instance._parts[0].rows)))(request)
    found = [(column.block, tuple(column.to_dense(len(duals)))) for column in priced.columns]
    assert set(found) <= set(patterns)
    for stock in stocks:
        best = max(duals @ counts for source, counts in patterns if source == stock)
        assert priced.bound[stock] <= cost_weight * instance.costs[stock] - best
        if exact:
            assert priced.bound[stock] == pytest.approx(cost_weight * instance.costs[stock] - best, abs=1e-8)
            assert max(duals @ counts for source, counts in found if source == stock) == pytest.approx(best)


def test_the_pricer_keeps_the_contract():
    check_pricer(dataclasses.replace(ROLLS, capacity=[100, 70], supplies=[300, None]).model(), trials=40)


@pytest.mark.parametrize("method", ["auto", "plain", "wentges"])
@pytest.mark.parametrize(
    ("instance", "value"),
    [
        (ROLLS, 452.25),
        (BinPacking([3, 5, 9], 16), 1.5),  # the dual inequalities alone would give 4/3
        (BinPacking([3, 5, 9], 16, unbounded=True), 7 / 6),
        (BinPacking([0.1, 0.2], 0.3), 1),
        (BinPacking([0.1, 0.2], 0.3, kerf=0.01), 2),
        (CuttingStock([30], [6], 100, kerf=5), 2),  # no kerf after the last piece
        (CuttingStock([30], [6], 100, max_pieces=2), 3),
        (CuttingStock([1, 50], [1000, 10], 100, max_pieces=40), 1010 / 40),
        (CuttingStock([30, 500], [3, 0], 100), 1),
        (CuttingStock([1, 3], [10**9, 10**9], 10**9), 4),
        (CuttingStock([8, 3], [1, 6], [10, 19], costs=[1, 0], supplies=[None, 1]), 1),
        (CuttingStock([8], [2], [5, 9], costs=[1, 3]), 6),
    ],
)
def test_known_values(instance, value, method):
    assert solved(instance, method) == pytest.approx(value)


@pytest.mark.parametrize(
    ("file", "value"),
    [
        ("falkenauer/Falkenauer_u120_00.txt", 47.265957),
        ("hard28/Hard28_BPP13.txt", 66.999637),
        ("scholl/HARD0.txt", 55.006933),
        ("waescher/Waescher_TEST0022.txt", 13.999911),
    ],
)
def test_published_values(data, file, value):
    assert solved(read("bin-packing", data / "binpacking/bpp" / file)) == pytest.approx(value, rel=2e-6)


def test_long_stock_gives_one_value_by_every_search():
    rng = np.random.default_rng(3)
    instance = CuttingStock(rng.integers(20_000, 900_000, 30), rng.integers(1, 9, 30), 1_500_000)
    assert solved(instance) == pytest.approx(solved(instance, "plain", columns=5), rel=2e-6)


def test_many_small_pieces_on_long_stock_leave_no_waste():
    rng = np.random.default_rng(0)
    instance = CuttingStock(rng.integers(2000, 15_000, 40), rng.integers(5, 50, 40), 300_000)
    assert solved(instance, gap=1e-5) == pytest.approx(instance.sizes @ instance.demands / 300_000, rel=2e-5)


def test_a_piece_that_fits_nowhere_is_named():
    result = cgcore.solve(CuttingStock([40, 120], [2, 1], 100, labels=["shelf", "beam"]).model())
    assert result.status == "infeasible"
    assert "size 120 (beam)" in result.message


@settings(max_examples=60)
@given(small_instances())
def test_hints_hold_true_patterns_and_feasible_duals(instance):
    demands, patterns = all_patterns(instance)
    given_hints = hints(PatternPricer(instance._parts[0].rows))
    assert {(column.block, tuple(column.to_dense(len(demands)))) for column in given_hints.columns} <= set(patterns)
    if len(instance.costs) == 1:
        assert all(given_hints.duals @ counts <= instance.costs[0] + 1e-9 for _, counts in patterns)


def test_recovery_cuts_a_large_piece_into_small_ones():
    given_hints = hints(PatternPricer(CuttingStock([9, 5, 4], [2, 2, 2], 18)._parts[0].rows))
    amounts = np.array([column.rows.tolist() == [0, 1, 2] for column in given_hints.dual_inequalities]) * 2.0
    columns, values = given_hints.recover(Columns.of([Column(1, [0], [2])]), np.array([2.0]), amounts)
    assert (columns.row_totals(values, 3).tolist(), values.sum()) == ([2, 2, 2], 2)


LABELLED = CuttingStock([40, 25, 40], [3, 2, 2], 105, labels=["=door", "tür\x1b", "lid"])


def whole_plan():
    return LABELLED._solution(Columns.of([Column(1, [0, 1], [2, 1])]), np.array([3.0]))


def test_a_whole_plan_gives_each_order_exactly_its_pieces():
    plan = whole_plan()
    made = np.zeros(3)
    for pattern in plan.patterns:
        assert pattern.waste == 105 - sum(cut.size * cut.quantity for cut in pattern.cuts)
        for cut in pattern.cuts:
            made[cut.orders[0] - 1] += pattern.count * cut.quantity
            assert [cut.label] == [LABELLED.labels[order - 1] for order in cut.orders]
    assert made.tolist() == [3, 2, 2]
    assert (LABELLED.check(plan, integer=True), plan.used, plan.waste) == (3, 3, 65)


def test_labels_stay_text():
    plan = whole_plan()
    assert {row["label"] for row in csv.DictReader(io.StringIO(plan.to_csv()))} == {"'=door", "tür\\x1b", "lid"}
    assert "\x1b" not in str(plan)


@pytest.mark.parametrize(
    "change",
    [
        {"capacity": 104},
        {"kerf": 1},
        {"demands": [4, 2, 2]},
        {"supplies": [2]},
        {"sizes": [40, 24, 40]},
        {"max_pieces": 2},
    ],
)
def test_the_check_refuses_a_plan_for_another_instance(change):
    with pytest.raises(SolutionError):
        dataclasses.replace(LABELLED, **change).check(whole_plan())


def test_the_check_refuses_fractions_in_a_whole_plan():
    with pytest.raises(SolutionError, match="fractional"):
        ROLLS.check(ROLLS.solution(cgcore.solve(ROLLS.model())), integer=True)


@pytest.mark.parametrize(
    ("kind", "capacity", "low", "high"), [(CuttingStock, 10_000, 2500, 4000), (BinPacking, 4000, 1000, 1500)]
)
def test_generators_follow_the_paper_and_the_seed(kind, capacity, low, high):
    instance = kind.generate(items=50, kind="a3", seed=4)
    assert instance.capacity == capacity
    assert low <= instance.sizes.min() <= instance.sizes.max() <= high
    assert instance.to_json() == kind.generate(items=50, kind="a3", seed=4).to_json()


@pytest.mark.parametrize(
    "change",
    [
        {"sizes": [45, 36, 31, 0]},
        {"sizes": [45, 36, 31, np.nan]},
        {"sizes": [45, 36, 31, math.pi]},
        {"demands": [1, 2, 3, 0.5]},
        {"demands": [0, 0, 0, 0]},
        {"demands": [1]},
        {"capacity": None},
        {"capacity": []},
        {"capacity": 1e300},
        {"costs": [1, 2]},
        {"costs": -1},
        {"supplies": [1.5]},
        {"labels": "abcd"},
        {"kerf": -1},
        {"unbounded": "no"},
        {"max_pieces": 0},
        {"max_pieces": 2.5},
    ],
)
def test_bad_input_is_refused(change):
    with pytest.raises(InputError):
        dataclasses.replace(ROLLS, **change)


@pytest.mark.parametrize("seed", range(6))
def test_a_whole_plan_lists_each_pattern_once(seed):
    random = np.random.default_rng(seed)
    instance = CuttingStock(sizes=random.integers(600, 2400, 12), demands=random.integers(10, 50, 12), capacity=5600)
    result = cgcore.solve_integer(instance.model(), max_nodes=1)
    plan = instance.solution(result)
    assert len({repr(pattern.cuts) for pattern in plan.patterns}) == len(plan.patterns)
    assert instance.check(plan, integer=True) == result.objective


@settings(max_examples=30)
@given(small_instances(), st.randoms())
def test_each_material_is_cut_from_its_own_stock(instance, draw):
    materials = np.array([draw.choice("abc") for _ in instance.sizes])
    whole = dataclasses.replace(instance, materials=materials.tolist())
    demands = [instance.demands * (materials == name) for name in "abc"]
    parts = [dataclasses.replace(instance, demands=own) for own in demands if own.any()]
    optima, result = [integer_optimum(part) for part in parts], cgcore.solve_integer(whole.model())
    if None in optima:
        assert result.status == "infeasible"
        return
    plan = whole.solution(result)
    assert result.status == "optimal"
    assert whole.check(plan, integer=True) == result.objective == pytest.approx(sum(optima))
    assert solved(whole) == pytest.approx(sum(map(solved, parts)), abs=1e-6)
    assert all(materials[cut.orders[0] - 1] == pattern.material for pattern in plan.patterns for cut in pattern.cuts)
    for pattern in plan.patterns:
        assert pattern.kerf + pattern.trim + pattern.offcut == pytest.approx(pattern.waste)
        assert min(pattern.kerf, pattern.offcut) >= 0


def test_the_waste_is_gathered_in_one_offcut():
    instance = CuttingStock([50, 40, 30, 20], [1, 1, 1, 1], 100)
    spread = Columns.of([Column(1, [0, 3], block=0), Column(1, [1, 2], block=0)])
    result = dataclasses.replace(cgcore.solve_integer(instance.model()), columns=spread, values=np.ones(2))
    plan = instance.solution(result)
    assert instance.check(plan, integer=True) == 2
    assert sorted(pattern.offcut for pattern in plan.patterns) == [0, 60]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"capacity": 40}, "size 45 is longer than any stock .40."),
        ({"trim": 30}, "longer than any stock .40 after the trim."),
        ({"supplies": [400]}, "too little stock: 40000, for pieces of 41524"),
    ],
)
def test_the_plain_cause_of_infeasibility_is_named(options, cause):
    assert re.search(cause, str(cgcore.solve(dataclasses.replace(ROLLS, **options).model())))
