"""Single faults of bounds, solutions and edits, each with a value that can be worked out by hand."""

import itertools
import math

import numpy as np
import pytest

import cgcore
from cgcore import Column, Model, Priced, SolutionError
from cgcore.integer import Cut, OnOriginals, Rules, RyanFoster
from cgcore.problems import Decomposition, LotSizing
from cgcore.toolkit.linear import LinearModel, MipSolver
from tests.explicit import TRIO_COSTS, TRIO_SETS, ListPricer, trio


@pytest.mark.parametrize("method", ["plain", "auto", "pdcgm"])
@pytest.mark.parametrize("size", [1e3, 1e7, 1e10])
def test_a_small_column_is_not_taken_for_the_noise_of_a_large_one(size, method):
    model = Model([size])
    model.add_block(ListPricer(np.array([size, 0.9995]), np.array([[size], [1]])))
    model.add_column(Column(size, [0], [size]))
    result = cgcore.solve(model, method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.9995 * size))


def test_a_bound_that_passes_a_solution_raises():
    calls = itertools.count()

    def price(request):  # at first it keeps quiet about the cheap column
        cost = 5.0 if next(calls) < 3 else 1.0
        return Priced([Column(cost, [0]), Column(cost, [1])], cost - request.duals.max())

    model = Model([1, 1], hints=cgcore.Hints(duals=[4.5, 4.5]))
    model.add_block(price, max_count=2)
    model.add_column(Column(40, [0, 1]))
    with pytest.raises(cgcore.PricerError, match="passes a true solution"):
        cgcore.solve_integer(model, rules=Rules(heuristic=lambda *_: ([Column(1, [0]), Column(1, [1])], [1, 1])))


def test_an_lp_bound_that_passes_a_later_solution_raises():
    calls = itertools.count()

    def price(request):
        if next(calls) == 0:  # false: the column below has the value 1 - 3
            return Priced([Column(4, [0])], 0.0)
        return Priced([Column(1, [0])])

    model = Model([1], hints=cgcore.Hints(duals=[3], method=cgcore.Method()))
    model.add_block(price, max_count=1)
    with pytest.raises(cgcore.PricerError, match="passes a true solution"):
        cgcore.solve(model)


def test_a_solution_off_the_step_is_an_error():
    model = trio(1.01)
    model.objective_step = 1
    with pytest.raises(cgcore.InputError, match="no multiple of the model's objective_step"):
        cgcore.solve_integer(model, rules=Rules(branching=[RyanFoster()]))


def expensive_trio():
    """The LP has 1e9 + 15, pairs and singles 1e9 + 22, and the optimum is 1e9 + 18."""
    model = Model([1] * 3, [1] * 3, objective_step=1)
    model.add_block(ListPricer(np.rint(10 * TRIO_COSTS), TRIO_SETS), feasibility_pricing=True)
    model.add_variable(Column(1e9, []), 1, 1, integer=True)
    start = [Column(10, [0, 1]), Column(12, [2])], [1, 1], [1]
    return model, {"rules": Rules(branching=[RyanFoster()]), "start": start}


def test_with_a_step_optimal_means_that_no_better_step_exists():
    model, options = expensive_trio()
    result = cgcore.solve_integer(model, **options)
    assert (result.status, result.objective, result.bound) == ("optimal", 1e9 + 18, 1e9 + 18)
    assert cgcore.solve_integer(model, gap=1e-6, **options).objective == 1e9 + 22


def test_a_gap_of_zero_can_end_optimal():
    assert cgcore.solve(trio(math.pi), "wentges", gap=0).status == "optimal"
    result = cgcore.solve_integer(trio(math.pi, feasibility_pricing=True), rules=Rules(branching=[RyanFoster()]), gap=0)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1.8 * math.pi, rel=1e-12))


@pytest.mark.parametrize("demand", [3e6, 5e8])
def test_a_nearly_integer_setup_is_branched_on(demand):
    instance = LotSizing([[0, demand]], [demand, demand - 1], [1], [0], [2], [700])
    result = cgcore.solve_integer(instance.model())
    assert (result.status, result.objective) == ("optimal", pytest.approx(1402))


def test_a_multiple_of_a_ray_must_be_integer_in_the_variables():
    instance = Decomposition([2, -1], [[1, 0], [1, -3]], None, [5, 0], [-1, 0], integer=True, maximize=True)
    result = cgcore.solve_integer(instance.model())
    assert (result.status, instance.solution(result).variables) == ("optimal", {"x0": 5, "x1": 2})


def test_the_check_of_a_model_is_strict():
    instance = Decomposition([1, 50], [[1, 0], [1, -1e8]], [1, None], [None, 0], [-1, 0], integer=[False, True])
    solution = instance.solution(cgcore.solve_integer(instance.model()))
    assert instance.check(solution, integer=True) == 51
    solution.variables["x1"] = 1e-8
    with pytest.raises(SolutionError, match="row r1"):
        instance.check(solution, integer=True)


def test_a_large_mip_sees_cents_beside_a_penalty():
    """Too large for exact arithmetic: each of 60 items may earn a cent, and passing their limit costs 1e10."""
    from scipy import sparse

    matrix = sparse.csr_array(np.hstack((np.eye(60), -np.eye(60))))
    upper, costs = np.repeat([9.0, 5.0], 60), np.repeat([-0.01, 1e10], 60)
    model = LinearModel(costs, matrix, np.full(60, -np.inf), np.full(60, 7.0), 0 * upper, upper, upper > 0)
    found = MipSolver(model).minimize(costs)
    assert -4.2 - 1e-6 <= found.bound <= -4.2 + 1e-12
    assert found.points[0] @ costs == pytest.approx(-4.2)


def test_a_large_lp_at_mixed_scales_is_refined():
    """Too large for exact arithmetic. Row k asks for 10^(k % 9) of its own column, or else a penalty."""
    count = 150
    demands, costs = 10.0 ** (np.arange(count) % 9), 10.0 ** -(np.arange(count) % 4)
    entries = np.diag(10.0 ** -(np.arange(count) % 14))
    model = Model(demands)
    model.add_variables(Column.from_dense(cost, column) for cost, column in zip(costs, entries, strict=True))
    model.add_variables(Column(1e14, [row]) for row in range(count))
    result = cgcore.solve(model, gap=0)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(demands @ (costs / entries.diagonal()), rel=1e-9),
    )


def test_releasing_a_column_releases_every_copy():
    pricer = ListPricer(np.array([2.0, 9, 2]), np.array([[1, 0], [1, 1], [0, 1]]))
    columns = [pricer.column(j) for j in range(3)]

    def price(request):
        values = request.cost_weight * pricer.costs - pricer.entries @ request.duals
        return Priced(columns, values.min() - sum(dual for _, dual in request.row_duals))

    model = Model([1, 1])
    model.add_block(price, max_count=4, feasibility_pricing=True)
    solver = cgcore.Solver(model)
    solver.add_row(lambda column: 1, upper=8)
    objectives = []
    for value in (1, 0.5, 0):
        solver.fix_column(columns[1], value)
        objectives.append(solver.solve().objective)
    assert objectives == pytest.approx([9, 6.5, 4])


class Enumerating(ListPricer):
    def values(self, request):
        extra = request.original_costs
        return self.costs - self.entries @ request.duals + (0 if extra is None else self.originals @ extra)

    def useless_originals(self, request):
        return ~self.originals[self.values(request) < request.thresholds[0]].any(axis=0)

    def list_columns(self, request, limit):
        self.requests.append("list")
        chosen = np.flatnonzero(self.values(request) < request.thresholds[0])
        return cgcore.Columns.of(map(self.column, chosen)) if len(chosen) <= limit else None


def enumerating_trio():
    model, pricer = Model([1] * 3, [1] * 3, originals=7), Enumerating(TRIO_COSTS, TRIO_SETS, originals=np.eye(7))
    model.add_block(pricer, feasibility_pricing=True)
    return model, pricer


def test_fixing_and_enumeration_work_after_a_restore():
    """At the duals of 0.5, a pair's reduced cost is 0, the triple's 0.3 and a single's 0.7."""
    solver = cgcore.Solver(enumerating_trio()[0])
    solver.solve()
    root = solver.snapshot()
    solver.forbid([2])
    solver.solve()
    solver.restore(root)
    assert sorted(solver.columns_within(2.0, limit=10).costs) == [1, 1, 1, 1.8]
    assert solver.columns_within(2.0, limit=3) is None
    assert TRIO_SETS[solver.useless_originals(2.0)].sum(axis=1).tolist() == [1, 1, 1]
    solver.add_columns([Column(0.1, [0])])
    solver.restore(root)
    assert solver.columns_within(2.0, limit=10) is None


def test_enumeration_settles_a_node_in_place_of_branching():
    model, pricer = enumerating_trio()
    result = cgcore.solve_integer(model, rules=Rules(branching=[RyanFoster()], max_listed=10))
    assert (result.status, result.objective, result.nodes) == ("optimal", 1.8, 1)
    assert "list" in pricer.requests


def test_nothing_is_fixed_by_reduced_cost_where_columns_may_be_mixed():
    """Original 0 must be integer. The optimum takes a tenth of a column whose reduced cost is ten times the gap."""
    pricer = Enumerating(
        np.array([0, 1, 5.0]), np.array([[0], [1], [0.5]]), originals=np.array([[0, 0], [1, 0], [5.5, 1]])
    )
    model = Model([0.5], [0.5], originals=2)
    model.add_block(pricer, 1, 1, feasibility_pricing=True)
    model.add_variable(Column(1.94, [0]))
    rules = Rules(whole_originals=[True, False], branching=[OnOriginals([[0]])])
    result = cgcore.solve_integer(model, rules=rules, start=([pricer.column(0)], [1], [0.5]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.95))


def test_no_heuristic_gets_a_deadline_without_a_time_limit(monkeypatch):
    deadlines, minimize = [], MipSolver.minimize
    monkeypatch.setattr(MipSolver, "minimize", lambda *a, **k: (deadlines.append(k["deadline"]), minimize(*a, **k))[1])
    cgcore.solve_integer(trio(keep=TRIO_SETS.sum(axis=1) < 3))
    assert set(deadlines) == {math.inf}


class Covers(cgcore.ColumnRow):
    """A subset-row cut: how often a column covers two of these rows."""

    def __init__(self, rows):
        self.rows = rows

    @classmethod
    def entries(cls, rows, columns):
        return [[np.isin(column.rows, row.rows).sum() // 2 for row in rows] for column in columns]


def test_rows_whose_entries_come_from_the_column():
    def price(request):
        columns = [Column.from_dense(cost, entries) for cost, entries in zip(TRIO_COSTS, TRIO_SETS, strict=True)]
        charged = [sum(dual * row(column) for row, dual in request.row_duals) for column in columns]
        return Priced(columns, (TRIO_COSTS - TRIO_SETS @ request.duals - charged).min())

    model = Model([1] * 3, [1] * 3)
    model.add_block(price, max_count=3)
    solver = cgcore.Solver(model, columns=7)
    rows = solver.add_rows([Cut(Covers([0, 1, 2]), upper=1), Cut(Covers([0, 1]), upper=1)])
    assert solver.solve().objective == pytest.approx(1.8)
    solver.remove_rows(rows[:1])
    assert solver.solve().objective == pytest.approx(1.5)
    with pytest.raises(cgcore.InputError, match="there is no row"):
        solver.remove_rows(rows)
