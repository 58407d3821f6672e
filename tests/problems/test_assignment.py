"""Assignment and facility location against enumeration and compact MIPs."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, milp

import cgcore
from cgcore import Request
from cgcore.integer import Node
from cgcore.problems import FacilityLocation, Gap
from cgcore.testing import check_pricer


def small(seed, bins=3, items=7):
    random = np.random.default_rng(seed)
    costs = random.integers(1, 30, (bins, items))
    if seed % 2:
        demands = random.integers(0, 9, items)
        return FacilityLocation(costs, demands, random.integers(8, 25, bins) * items // 7, random.integers(0, 40, bins))
    weights = random.integers(0, 10, (bins, items))
    return Gap(
        costs, weights, (weights.sum(axis=1) * random.uniform(0.6, 1.1) / bins).astype(int), maximize=seed % 4 == 0
    )


def parts(instance):
    """The weights, the opening costs and the sense."""
    if isinstance(instance, Gap):
        return instance.weights, np.zeros(len(instance.costs)), -1 if instance.maximize else 1
    return np.tile(instance.demands, (len(instance.costs), 1)), instance.opening_costs, 1


def all_columns(instance):
    """The bin, the items and the cost of every column."""
    weights, opening, _ = parts(instance)
    sets = np.array(list(itertools.product((0, 1), repeat=weights.shape[1])))
    bins, chosen = np.nonzero((sets @ weights.T <= instance.capacities).T)
    return bins, sets[chosen], (sets[chosen] * instance.costs[bins]).sum(axis=1) + opening[bins]


def compact_optimum(instance):
    weights, opening, sign = parts(instance)
    bins, items = weights.shape
    room = np.hstack((np.repeat(np.eye(bins), items, axis=1) * weights.ravel(), -np.diag(instance.capacities)))
    opened = np.hstack((np.eye(bins * items), -np.repeat(np.eye(bins), items, axis=0)))
    once = np.hstack((np.tile(np.eye(items), bins), np.zeros((items, bins))))
    rows = [LinearConstraint(room, ub=0), LinearConstraint(opened, ub=0), LinearConstraint(once, 1, 1)]
    answer = milp(
        sign * np.append(instance.costs, opening),
        constraints=rows,
        integrality=1,
        bounds=(0, 1),
        options={"mip_rel_gap": 0},
    )
    return None if answer.fun is None else sign * answer.fun


@pytest.mark.parametrize("seed", range(16))
def test_the_master_lp(seed):
    instance = small(seed)
    bins, sets, costs = all_columns(instance)
    sign = parts(instance)[2]
    direct = linprog(sign * costs, np.eye(3)[bins].T, np.ones(3), sets.T, np.ones(7))
    for method, family in (("auto", "subsets"), ("family", "subsets"), ("family", "exchanges")):
        result = cgcore.solve(dataclasses.replace(instance, family=family).model(), method)
        if direct.fun is None:
            assert result.status == "infeasible"
        else:
            assert (result.status, result.objective) == ("optimal", pytest.approx(sign * direct.fun))
            assert instance.check(instance.solution(result)) == pytest.approx(result.objective)


@pytest.mark.parametrize("seed", range(20))
def test_integer_optima(seed):
    instance = small(seed, bins=4, items=18)
    optimum, model = compact_optimum(instance), instance.model()
    for rules in (None, dataclasses.replace(model.integer_rules(), search=None)):
        result = cgcore.solve_integer(model, rules=rules)
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert result.objective == (None if optimum is None else pytest.approx(optimum))


@pytest.mark.parametrize("seed", range(4))
def test_the_pricer_is_honest(seed):
    instance = small(seed)
    columns = [
        cgcore.Column.from_dense(cost, items, block=b) for b, items, cost in zip(*all_columns(instance), strict=True)
    ]
    assert check_pricer(instance.model(), columns=columns, trials=40).columns >= len(columns)


@pytest.mark.parametrize("seed", range(12))
def test_fixing_and_listing_match_enumeration(seed):
    instance, random = small(seed), np.random.default_rng(seed)
    model, sign = instance.model(), parts(instance)[2]
    pricer, (bins, sets, costs) = model._groups[0].pricer, all_columns(instance)
    originals = np.hstack(((np.eye(3)[bins][:, :, None] * sets[:, None, :]).reshape(len(bins), -1), np.eye(3)[bins]))[
        :, : model.originals
    ]
    duals, extra, forbidden = (
        random.uniform(5, 25, 7),
        random.normal(0, 2, model.originals),
        random.random(model.originals) < 0.15,
    )
    values = np.where(originals[:, forbidden].any(axis=1), np.inf, sign * (costs - sets @ duals + originals @ extra))
    best = np.array([values[bins == b].min() for b in range(3)])
    thresholds = np.where(np.isfinite(best), best + random.uniform(0, 12, 3), 0)
    request = Request(duals, blocks=range(3), thresholds=sign * thresholds, original_costs=extra, forbidden=forbidden)
    good = values < thresholds[bins]

    assert sign * pricer(request).bound == pytest.approx(best)
    useless, used = pricer.useless_originals(request), originals[good].any(axis=0)
    assert not (useless & used).any()
    assert (useless | used | forbidden)[:21].all()


@pytest.mark.parametrize("family", ["subsets", "exchanges"])
@pytest.mark.parametrize("seed", range(4))
def test_families_match_enumeration(seed, family):
    instance, random = dataclasses.replace(small(seed), family=family), np.random.default_rng(seed)
    (weights, _, sign), (bins, sets, costs) = parts(instance), all_columns(instance)
    picked = random.integers(len(bins), size=12)
    founders = cgcore.Columns.of(cgcore.Column.from_dense(costs[j], sets[j], block=bins[j]) for j in picked)
    inside, outside = random.uniform(5, 25, (2, 7))
    for j, member in zip(
        picked, instance.model()._groups[0].pricer.best_in_family(founders, inside, outside), strict=True
    ):
        heavier = weights[bins[j]][:, None] >= weights[bins[j]]
        related = (
            (sets <= sets[j]).all(axis=1) if family == "subsets" else (sets @ heavier <= sets[j] @ heavier).all(axis=1)
        )
        duals = np.where(sets[j], inside, outside)
        best = (sign * (costs - sets @ duals))[related & (bins == bins[j])].min()
        assert sign * (member.cost - member.to_dense(7) @ duals) == pytest.approx(best)


def test_decimal_weights_are_exact():
    assert cgcore.solve(Gap([[1, 2]], [[0.1, 0.2]], [0.3]).model()).objective == 3


def test_a_job_that_fits_nowhere_is_named():
    result = cgcore.solve(Gap([[1, 1], [1, 1]], [[1, 9], [1, 9]], [5, 5]).model())
    assert (result.status, result.message) == ("infeasible", "job 2 is too large for every agent")


def test_the_check_catches_faults():
    instance = Gap([[1, 2], [3, 4]], [[3, 3], [3, 3]], [4, 4])
    solution = instance.solution(cgcore.solve_integer(instance.model()))
    for first, second, fault in (([1, 2], [], "capacity"), ([1], [1], "exactly once"), ([1], [3], "unknown")):
        loads = [
            dataclasses.replace(load, items=items, shares=[1] * len(items))
            for load, items in zip(solution.agents, (first, second), strict=True)
        ]
        with pytest.raises(cgcore.SolutionError, match=fault):
            instance.check(dataclasses.replace(solution, agents=loads), integer=True)


@pytest.mark.parametrize("kind", "cde")
def test_generated_assignments_are_feasible_and_repeatable(kind):
    instance = Gap.generate(agents=5, jobs=40, kind=kind, seed=3)
    assert instance.to_json() == Gap.generate(agents=5, jobs=40, kind=kind, seed=3).to_json()
    one, other = (cgcore.solve(instance.model()) for _ in range(2))
    assert one.status == "optimal"
    assert (one.objective, one.iterations, one.values.tolist()) == (
        other.objective,
        other.iterations,
        other.values.tolist(),
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: Gap([[1, 2]], [[1]], [3]),
        lambda: Gap([[1]], [[-1]], [3]),
        lambda: Gap([[np.nan]], [[1]], [3]),
        lambda: Gap([[]], [[]], [3]),
        lambda: Gap([[1]], [[1e300]], [3]).model(),
        lambda: Gap.generate(jobs=10**9),
        lambda: FacilityLocation([[1]], [1], [1, 2], [1]),
        lambda: FacilityLocation([[1]], [1], [1], [-1]),
    ],
)
def test_bad_input(make):
    with pytest.raises(cgcore.InputError):
        make()


@pytest.mark.parametrize("kind", ["c", "d", "e"])
def test_the_search_finds_a_valid_assignment_from_the_root(kind):
    instance = Gap.generate(agents=5, jobs=40, kind=kind)
    solver = cgcore.Solver(instance.model())
    root = solver.solve()
    columns, values = solver.model.integer_rules().heuristic(Node(solver, root, root.columns, root.values), 60)
    found = instance.solution(dataclasses.replace(root, columns=columns, values=values))
    assert instance.check(found, integer=True) == columns.costs.sum() >= root.bound - 1e-6


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("limit", ["max_nodes", "max_iterations"])
def test_an_early_stop_never_passes_the_heuristic_solution_off_as_a_bound(maximize, limit):
    instance = Gap.generate(agents=4, jobs=18)
    instance = dataclasses.replace(instance, capacities=1.3 * instance.capacities, maximize=maximize)
    rows = [
        LinearConstraint(np.tile(np.eye(18), 4), 1, 1),
        LinearConstraint(np.kron(np.eye(4), np.ones(18)) * instance.weights.ravel(), ub=instance.capacities),
    ]
    sign = -1 if maximize else 1
    best = milp(sign * instance.costs.ravel(), constraints=rows, integrality=1, options={"mip_rel_gap": 0}).fun
    for count in range(4):
        result = cgcore.solve_integer(instance.model(), **{limit: count})
        assert result.bound is None or sign * result.bound <= best + 1e-6
        assert result.status == "optimal" or result.objective is None or result.bound != result.objective


@pytest.mark.parametrize("method", ["auto", "bundle", "accpm", "pdcgm", "volume"])
def test_a_customer_who_fits_nowhere_is_found_before_the_duals_run_away(method):
    random = np.random.default_rng(0)
    demands = np.append(random.integers(30, 1500, 48), [5500, 12000])
    costs = random.uniform(5, 100, (16, 50)) * demands
    instance = FacilityLocation(costs=costs, demands=demands, capacities=[5000] * 16, opening_costs=[7500] * 16)
    assert cgcore.solve_integer(instance.model(), method, max_iterations=150).status == "infeasible"


def test_a_large_instance_has_a_solution_before_its_first_round():
    instance = FacilityLocation.generate(facilities=20, customers=600)
    result = cgcore.solve_integer(instance.model(), max_iterations=1)
    assert instance.check(instance.solution(result), integer=True) == pytest.approx(result.objective)
