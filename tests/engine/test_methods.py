"""Every method against one direct LP solve."""

import dataclasses

import numpy as np
import pytest

import cgcore
from cgcore import Method
from cgcore import masters as m
from cgcore import stabilization as s
from cgcore.methods import CleanUp
from tests.explicit import Explicit, ListPricer, assert_bounds_hold, rolls, trio

VARIANTS = {
    "fixed alpha": Method(stabilizers=[s.Wentges(0.8)]),
    "fixed Neame": Method(stabilizers=[s.Neame(0.6)]),
    "fixed beta": Method(stabilizers=[s.Directional(0.7, 0.2)]),
    "given kappa": Method(stabilizers=[s.Penalty(3, kappa=200), s.Wentges()]),
    "5-piece curvature": Method(stabilizers=[s.Curvature(5, kappa=10)]),
    "narrow box": Method(stabilizers=[s.Boxstep(0.05)]),
    "boxed interior point": Method(master=m.InteriorPoint(), stabilizers=[s.TrustRegion(), s.Wentges()], columns=3),
    "dense simplex": Method(master=m.DenseSimplex()),
    "dense simplex with penalties": Method(
        master=m.DenseSimplex(), stabilizers=[s.Penalty(5), s.Wentges()], columns=3, clean_up=CleanUp(0, 0)
    ),
    "dense simplex in a box": Method(master=m.DenseSimplex(), stabilizers=[s.TrustRegion()]),
    "crossover": Method(master=m.InteriorPoint(crossover=True)),
    "partial": Method(stabilizers=[s.Wentges()], partial_pricing=0.3, heuristic_pricing=True),
    "per-row": Method(candidates=5, selection="per-row", clean_up=CleanUp(0, 0)),
    "lambda": Method(candidates=5, columns=2, selection="lambda"),
}
ALL = {name: name for name in cgcore.METHODS} | VARIANTS
every_method = pytest.mark.parametrize("method", ALL.values(), ids=ALL)


def check_against_direct_solve(seed, method):
    explicit = Explicit.draw(seed)
    status, optimum = explicit.direct()
    result = cgcore.solve(explicit.model(), method, max_iterations=2000)
    assert result.status == status, (seed, result)
    if status != "optimal":
        assert result.objective is None
        assert result.bound is None
        return
    assert_bounds_hold(result, optimum)
    assert result.objective == pytest.approx(optimum, rel=2e-6, abs=2e-6)
    assert result.bound == pytest.approx(optimum, rel=2e-6, abs=2e-6)
    activity = result.columns.row_totals(result.values, len(explicit.row_lower))
    assert (activity >= explicit.row_lower - 1e-5).all()
    assert (activity <= explicit.row_upper + 1e-5).all()
    assert result.columns.costs @ result.values + explicit.offset == pytest.approx(result.objective)
    sign = -1 if explicit.maximize else 1
    for (pricer, _, _), block_dual in zip(explicit.blocks, result.block_duals, strict=True):
        reduced = pricer.costs - pricer.entries @ result.duals - np.where(pricer.rays, 0, block_dual)
        assert (sign * reduced >= -1e-6).all(), "the duals behind the bound are not feasible"


@every_method
@pytest.mark.parametrize("seeds", [range(20), pytest.param(range(20, 60), marks=pytest.mark.sweep)], ids=str)
def test_random_explicit_masters(method, seeds):
    for seed in seeds:
        check_against_direct_solve(seed, method)


def test_the_random_masters_reach_every_status():
    assert {Explicit.draw(seed).direct()[0] for seed in range(20)} == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("method", ["auto", "plain", "smooth-penalty", "pdcgm"])
def test_pricers_that_know_nothing_of_phase_one(method):
    for seed in range(60, 120):
        explicit = Explicit.draw(seed)
        status, optimum = explicit.direct()
        result = cgcore.solve(explicit.model(feasibility_pricing=False), method)
        assert all(request.cost_weight == 1 for pricer, _, _ in explicit.blocks for request in pricer.requests)
        assert result.status == ("unproven" if status == "infeasible" else status)
        assert result.objective == (None if optimum is None else pytest.approx(optimum, rel=2e-6, abs=2e-6))


@every_method
@pytest.mark.parametrize("block", [{}, {"min_cost": 1}, {"max_count": 1000, "feasibility_pricing": True}])
def test_rolls_are_bracketed_at_every_stop(method, block):
    full = cgcore.solve(rolls(**block), method)
    assert full.status == "optimal"
    assert full.objective == pytest.approx(452.25, rel=1e-6)
    assert_bounds_hold(full, 452.25)
    for rounds in range(4):
        result = cgcore.solve(rolls(**block), method, max_iterations=rounds)
        assert result.status in ("iteration_limit", "optimal")
        assert_bounds_hold(result, 452.25)


@every_method
@pytest.mark.parametrize("factor", [1e9, 1e-6, 0])
@pytest.mark.parametrize("feasibility_pricing", [False, True])
def test_any_cost_scale(method, factor, feasibility_pricing):
    result = cgcore.solve(trio(factor, feasibility_pricing=feasibility_pricing), method, max_iterations=500)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1.5 * factor, rel=2e-6, abs=0)
    assert result.generated <= 7


@pytest.mark.parametrize("name", ["pdcgm", "accpm", "bundle", "barrier"])
def test_no_quiet_hand_over_to_the_simplex(name):
    result = cgcore.solve(rolls(min_cost=1, feasibility_pricing=True), name)
    assert set(result.phases) - {"feasibility"} == {Method.named(name).master.name}


def test_crossover_gives_a_vertex():
    model = cgcore.Model(row_lower=[1])
    model.add_block(ListPricer(np.array([1.0, 2.0, 4.0]), np.array([[1], [2], [4]])))
    method = Method(master=m.InteriorPoint(), columns=3)
    assert len(cgcore.solve(model, method).columns) == 3
    result = cgcore.solve(model, dataclasses.replace(method, master=m.InteriorPoint(crossover=True)))
    assert len(result.columns) == 1
    assert result.phases["crossover"] == 1


def test_dependent_rows_do_not_stop_the_interior_point_masters():
    model = cgcore.Model(np.ones(6), np.ones(6))
    pricer = trio()._groups[0].pricer
    model.add_block(ListPricer(pricer.costs, np.tile(pricer.entries, 2)), min_cost=1)
    for name in ("pdcgm", "accpm", "bundle"):
        result = cgcore.solve(model, name)
        assert result.objective == pytest.approx(1.5, rel=1e-6)
        assert "simplex" not in result.phases


@pytest.mark.parametrize(("rule", "first"), [("reduced-cost", 0), ("per-row", 1), ("lambda", 2)])
def test_selection_rules_rank_differently(rule, first):
    # At duals of 10, 10, 10 and 2 the reduced costs are -9, -5 and -1.8, and the cost ratios 0.7, 0.5 and 0.1.
    entries = np.array([[1, 1, 1, 0], [1, 0, 0, 0], [0, 0, 0, 1]])
    model = cgcore.Model(np.ones(4))
    model.add_block(ListPricer(np.array([21, 5, 0.2]), entries))
    for row, cost in enumerate((10, 10, 10, 2)):
        model.add_column(cgcore.Column(cost, [row]))
    result = cgcore.solve(model, Method(candidates=3, selection=rule), max_iterations=2)
    assert {column.payload for column in result.columns} - {None} == {first}


def test_family_refuses_a_pricer_without_the_ability():
    model = cgcore.Model(row_lower=[1])
    model.add_block(lambda request: cgcore.Priced([]))
    with pytest.raises(cgcore.UnsupportedError, match=r"family.*best_in_family"):
        cgcore.solve(model, "family")


def test_intersection_bounds_every_round_without_a_count_limit_or_least_cost():
    model = trio()
    for row in range(3):
        model.add_column(cgcore.Column(1.2, [row]))
    assert cgcore.solve(model, "plain").history[0].bound is None
    result = cgcore.solve(model, Method(intersection=True))
    assert result.history[0].bound == pytest.approx(1.5)
    assert result.objective == pytest.approx(1.5)


@pytest.mark.parametrize(
    "make",
    [
        lambda: s.Wentges(1.5),
        lambda: s.Directional(beta=-1),
        lambda: s.Penalty(4),
        lambda: s.Boxstep(0),
        lambda: s.Volume(steps=0),
        lambda: m.InteriorPoint(degree=1),
        lambda: Method(columns=0),
        lambda: Method(stabilizers=["wentges"]),
        lambda: Method(selection="best"),
        lambda: cgcore.solve(trio(), "simplex"),
    ],
)
def test_bad_parameters_are_refused(make):
    with pytest.raises(cgcore.InputError):
        make()
