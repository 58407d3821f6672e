"""The bound that routing models get without a master: its relaxed fleets, and its turns in a solve."""

import dataclasses
import math

import numpy as np
import pytest

import cgcore
from cgcore.blocks.paths import RoutePricer
from cgcore.kernels import _relaxed_routes
from cgcore.problems._routing import early_bound, graphs, large_pricer
from cgcore.problems.carp import Carp
from cgcore.problems.cvrp import Cvrp
from cgcore.problems.orienteering import Orienteering
from cgcore.problems.vrp import Vrp
from cgcore.problems.vrptw import Vrptw
from tests.problems.test_routing import direct_lp, direct_mip, small
from tests.problems.test_vrp import FEATURES, optimum, random_fields


@pytest.fixture(autouse=True)
def _every_instance_is_large(monkeypatch):
    monkeypatch.setattr(early_bound, "LARGE", 1)


def first_bound(instance):
    bound, _ = instance.model().integer_rules().second_solver(math.inf, math.inf)
    return bound


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=[pytest.mark.sweep] * (seed >= 15)) for seed in range(150)])
def test_a_general_fleet_is_relaxed(seed):
    fields = random_fields(np.random.default_rng(seed).choice(FEATURES, 1 + seed % 5).tolist(), seed)
    best, bound = optimum(fields), first_bound(Vrp(**fields))
    assert best is None or 0 < bound <= best


@pytest.mark.parametrize("seed", range(15))
def test_solves_that_start_from_the_ascent_keep_their_values(seed):
    instance = small(seed)
    best, result = direct_mip(instance), cgcore.solve_integer(instance.model())
    assert result.objective == (None if best is None else pytest.approx(best))
    assert best is None or first_bound(instance) <= best + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_prizes_get_an_upper_bound(seed):
    instance = Orienteering.generate(customers=14, vehicles=1, max_length=90, seed=seed)
    assert cgcore.solve_integer(instance.model()).objective <= first_bound(instance) < instance.prizes.sum()


@pytest.mark.parametrize("seed", range(3))
def test_arc_routing_is_relaxed_to_edges_without_direction(seed):
    instance = Carp.generate(vertices=9, route_size=4, seed=seed)
    model = instance.model()
    best = cgcore.solve_integer(model, rules=dataclasses.replace(model.integer_rules(), second_solver=None)).objective
    assert 0.6 * best < first_bound(instance) <= best


def test_there_is_a_bound_before_the_first_round():
    model = Vrptw.generate(customers=30).model()
    early, best = (cgcore.solve_integer(model, max_iterations=rounds) for rounds in (0, None))
    assert 0.85 * best.objective < early.bound <= best.objective


def test_a_model_can_be_solved_again_with_the_same_steps():
    model = Cvrp.generate(customers=25).model()
    one, other = (cgcore.solve_integer(model) for _ in range(2))
    assert (one.objective, one.iterations, one.generated) == (other.objective, other.iterations, other.generated)


def test_a_hopeless_root_is_left_alone(monkeypatch):
    instance = Cvrp.generate(customers=30)
    best = cgcore.solve_integer(instance.model()).objective
    monkeypatch.setattr(early_bound, "_STEPS_A_ROOT", math.inf)
    bounds = []

    def has_risen(state):
        bounds.append(state.bound)
        return len(set(bounds)) > 1

    result = cgcore.solve_integer(instance.model(), time_limit=60, callback=has_risen)
    assert (result.status, result.iterations) == ("interrupted", 0)
    assert bounds[0] < result.bound <= best <= result.objective


@pytest.mark.parametrize("seed", range(15))
def test_the_lp_keeps_its_value(seed):
    instance = dataclasses.replace(small(seed), ng=8)
    best, result = direct_lp(instance), cgcore.solve(instance.model())
    assert result.objective == (None if best is None else pytest.approx(best))


@pytest.mark.parametrize("kind", [Cvrp, Vrptw])
@pytest.mark.parametrize("types", [1, 3])
def test_the_lp_has_a_bound_at_its_first_duals(kind, types, monkeypatch):
    """Pricing that never proves anything leaves only what the ascent has proved."""
    instance = kind.generate(customers=25, types=types, route_length=6)
    best, search = cgcore.solve(instance.model()).objective, RoutePricer.__call__
    monkeypatch.setattr(RoutePricer, "__call__", lambda self, request: cgcore.Priced(search(self, request).columns))
    assert 0.9 * best < cgcore.solve(instance.model(), max_iterations=1).bound <= best


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_the_interior_master_and_sparse_graphs_keep_the_lp_value(seed, is_sparse, monkeypatch):
    monkeypatch.setattr(early_bound, "_ROWS_FOR_INTERIOR", 1)
    if is_sparse:
        monkeypatch.setattr(large_pricer, "_MANY_ARCS", 0)
        monkeypatch.setattr(_relaxed_routes, "_FIRST_ARCS", 1)
        monkeypatch.setattr(early_bound, "_FIRST_STEPS", 1)
    instance = dataclasses.replace(small(seed), ng=[8, 2][seed % 4 == 3])
    best, result = direct_lp(instance), cgcore.solve(instance.model())
    assert result.status == ("infeasible" if best is None else "optimal")
    assert best is None or (result.objective, result.bound) == pytest.approx((best, best), rel=2e-6)


@pytest.mark.parametrize("types", [1, 2])
def test_exact_loads_prove_the_lp_without_the_whole_graphs(types, monkeypatch):
    instance = Cvrp.generate(customers=30, types=types, route_length=5)
    best = cgcore.solve(instance.model()).objective
    monkeypatch.setattr(large_pricer, "_MANY_ARCS", 0)
    monkeypatch.setattr(_relaxed_routes, "_FIRST_ARCS", 2)
    model = instance.model()
    result = cgcore.solve(model, threads=types)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert "graphs" not in vars(model._groups[0].pricer)


@pytest.mark.parametrize("load_first", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_either_resource_may_order_the_labels(seed, load_first, monkeypatch):
    monkeypatch.setattr(graphs, "_CLEARLY_MORE", 0 if load_first else math.inf)
    instance, fields = small(2 * seed), random_fields(["windows", FEATURES[seed]], seed)
    for result, best in (
        (cgcore.solve(instance.model()), direct_lp(instance)),
        (cgcore.solve_integer(instance.model()), direct_mip(instance)),
        (cgcore.solve_integer(Vrp(**fields).model()), optimum(fields)),
    ):
        assert result.objective == (None if best is None else pytest.approx(best))


def test_load_goes_first_only_where_the_day_is_long():
    legs, opens = np.full((9, 9), 10), np.zeros(9, np.int64)
    assert graphs.outlasts(graphs.Timing(legs, opens, opens + 200), stops=5)
    assert not graphs.outlasts(graphs.Timing(legs, opens, opens + 50), stops=5)
    narrow = np.arange(9) * 24
    assert not graphs.outlasts(graphs.Timing(legs, narrow, np.append(200, narrow[1:])), stops=5)


def test_an_ascent_that_cannot_rise_leaves_the_estimated_duals(monkeypatch):
    instance = Orienteering.generate(customers=14, vehicles=1, max_length=90)
    with_ascent = instance.model().hints().duals
    monkeypatch.setattr(early_bound, "LARGE", math.inf)
    assert np.array_equal(with_ascent, instance.model().hints().duals)
