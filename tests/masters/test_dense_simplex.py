"""The dense simplex as a master: against HiGHS through edits, and where it must give way to it."""

import numpy as np
import pytest

import cgcore
from cgcore import ColumnRow, Method
from cgcore.kernels.simplex import Outcome
from cgcore.masters import DenseSimplex, Simplex, _dense_model, dense
from cgcore.masters.simplex import Basis
from cgcore.methods import CleanUp
from cgcore.stabilization import TrustRegion
from tests.explicit import ListPricer, rolls

ITEMS, SETS = 20, 150
both_masters = pytest.mark.parametrize("master", [Simplex(), DenseSimplex()], ids=["HiGHS", "dense"])


def partitioning(seed, *, maximize=False):
    """Each set is an original variable too. Singles come first."""
    random = np.random.default_rng(seed)
    sets = np.vstack((np.eye(ITEMS), random.random((SETS - ITEMS, ITEMS)) < 0.2))
    costs = (-1 if maximize else 1) * random.integers(20, 30, SETS).astype(float)
    model = cgcore.Model(np.ones(ITEMS), np.ones(ITEMS), originals=SETS, maximize=maximize, offset=7)
    pricer = ListPricer(costs, sets, originals=np.eye(SETS), maximize=maximize)
    model.add_block(pricer, max_count=ITEMS, feasibility_pricing=True)
    return model


@pytest.fixture
def kernel(monkeypatch):
    """Records the kernel's outcomes, and replaces those whose numbers are in `spoilt`."""

    class Spy:
        outcomes, spoilt = [], set()

        def __init__(self, seed):
            self.lp = real(seed)

        def __getattr__(self, name):
            return getattr(self.lp, name)

        def solve(self, *arguments):
            outcome = self.lp.solve(*arguments)
            self.outcomes.append(Outcome.FAILED if len(self.outcomes) in self.spoilt else outcome)
            return self.outcomes[-1]

    real = _dense_model.WarmLP
    monkeypatch.setattr(_dense_model, "WarmLP", Spy)
    return Spy


def walk(method, seed, steps=12):
    """The values along a random walk through a tree, with probes in between."""
    random, solver = np.random.default_rng(seed), cgcore.Solver(partitioning(seed), method)
    values, snapshots = [solver.solve().objective], [solver.snapshot()]
    for _ in range(steps):
        for finish in (solver.estimate, solver.solve):
            solver.restore(snapshots[random.integers(len(snapshots))])
            chosen = ITEMS + random.choice(SETS - ITEMS, 20, replace=False)
            solver.forbid(chosen) if random.random() < 0.5 else solver.add_row(chosen, lower=random.integers(1, 3))
            result = finish()
        values.append(result.objective)
        snapshots.append(solver.snapshot())
    return values


def assert_walks_agree(method, seed):
    assert walk(method, seed) == pytest.approx(walk(Method(columns=10), seed), rel=2e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_tree_whose_pool_and_saved_inverses_overflow(seed, kernel, monkeypatch):
    monkeypatch.setattr(dense, "_SAVED_INVERSES", 2)
    method = Method(master=DenseSimplex(), stabilizers=[TrustRegion()], columns=5, clean_up=CleanUp(2, 1, 0))
    assert_walks_agree(method, seed)
    assert Outcome.OPTIMAL in kernel.outcomes
    assert Outcome.FAILED not in kernel.outcomes


def test_highs_takes_the_solves_that_fail(kernel):
    kernel.spoilt.update(range(0, 1000, 7))
    assert_walks_agree(Method(master=DenseSimplex(), columns=10), 0)
    assert len(kernel.outcomes) > 30


def test_a_kernel_that_keeps_failing_is_given_up(kernel):
    kernel.spoilt.update(range(1000))
    assert_walks_agree(Method(master=DenseSimplex(), columns=10), 0)
    assert 0 < len(kernel.outcomes) < 10


def test_auto_leaves_the_first_solve_and_named_methods_to_highs(kernel):
    for method, takes_over in (("wentges", False), (Method(), False), ("auto", True)):
        solver = cgcore.Solver(partitioning(0), method)
        solver.solve()
        assert not kernel.outcomes
        solver.forbid([ITEMS])
        assert solver.solve().status == "optimal"
        assert bool(kernel.outcomes) == takes_over


@pytest.mark.parametrize("weight", [1e-8, 1e8])
def test_badly_scaled_rows_go_to_highs(weight, kernel):
    solver = cgcore.Solver(partitioning(0), Method(master=DenseSimplex(), columns=10))
    before, solves = solver.solve().objective, len(kernel.outcomes)
    solver.add_row(range(SETS), np.full(SETS, weight), lower=0)
    assert solver.solve().objective == pytest.approx(before)
    assert len(kernel.outcomes) == solves


def test_a_large_sparse_master_goes_to_highs(kernel):
    model = cgcore.Model(np.ones(600), np.ones(600))
    model.add_block(ListPricer(np.ones(600), np.eye(600)), feasibility_pricing=True)
    model.add_columns([cgcore.Column(1, [row]) for row in range(600)])
    solver = cgcore.Solver(model)
    solver.solve()
    solver.set_row_bounds(0, 2, 2)
    assert solver.solve().objective == pytest.approx(601)
    assert not kernel.outcomes


def test_an_error_in_a_row_leaves_the_master_usable():
    class Flaky(ColumnRow):
        calls = 0

        @classmethod
        def entries(cls, rows, columns):
            cls.calls += 1
            if cls.calls == 1:
                raise OSError
            return np.ones((len(columns), 1))

    values = []
    for master in (DenseSimplex(), Simplex()):
        solver = cgcore.Solver(rolls(), Method(master=master))
        used = solver.solve().values.sum()
        solver.add_row(Flaky(), lower=used + 10)
        if not values:
            with pytest.raises(OSError):
                solver.estimate()
        values.append(solver.estimate())
    assert values[0] == pytest.approx(values[1])


@both_masters
@pytest.mark.parametrize("maximize", [False, True])
def test_a_probe_stops_at_its_limits(master, maximize):
    model, sign = partitioning(1, maximize=maximize), -1 if maximize else 1
    pricer = model._groups[0].pricer
    model.add_columns(pricer.column(number) for number in range(SETS))
    solver = cgcore.Solver(model, Method(master=master))
    root, snapshot = solver.solve(), solver.snapshot()

    def gain(**limits):
        solver.restore(snapshot)
        solver.forbid([original for original in root.columns.originals if original >= ITEMS])
        return sign * (solver.estimate(**limits) - root.objective)

    full = gain()
    assert gain(max_pivots=0) == pytest.approx(0, abs=1e-4)
    assert 0 < gain(max_pivots=3) < gain(max_pivots=8) < full - 1e-3
    assert 0.2 * full <= gain(cutoff=root.objective + sign * 0.2 * full) < full - 1e-3
    assert gain(max_pivots=10**12, cutoff=root.objective + sign * 2 * full) == pytest.approx(full)


@both_masters
def test_a_probe_from_a_basis_far_from_dual_feasible_runs_to_its_end(master):
    solver = cgcore.Solver(partitioning(2), Method(master=master, columns=10))
    used = solver.solve().columns
    solver.forbid(used.originals)
    solver.add_columns([cgcore.Column(-50, used[0].rows)])
    assert solver.estimate(max_pivots=1) == pytest.approx(solver.estimate())


@both_masters
def test_probes_do_not_depend_on_those_before(master):
    solver = cgcore.Solver(partitioning(3), Method(master=master, columns=10))
    used, snapshot, values = solver.solve().columns.originals, solver.snapshot(), []
    for forbidden in (used[:2], np.arange(ITEMS, SETS), used[:2]):
        solver.restore(snapshot)
        solver.forbid(forbidden)
        values.append(solver.estimate())
        solver.solve()
    assert values[0] == pytest.approx(values[2])


@pytest.mark.parametrize("limits", [{"max_pivots": -1}, {"max_pivots": 1.5}, {"cutoff": float("nan")}])
def test_bad_limits(limits):
    with pytest.raises(cgcore.InputError):
        cgcore.Solver(rolls()).estimate(**limits)


def test_a_limited_probe_starts_from_the_duals_of_a_narrow_box():
    """Artificial columns that are basic at zero must not drag the duals to the edge of the probe's wide box."""
    stopped_early = 0
    for seed in range(4):
        solver = cgcore.Solver(partitioning(seed), Method(master=DenseSimplex(), stabilizers=[TrustRegion(0.5)]))
        for original in solver.solve().columns.originals[-3:]:
            solver.add_row([original], lower=1)
            if (node := solver.solve()).status != "optimal":
                break
            snapshot, values = solver.snapshot(), []
            for max_pivots in (1, None):
                solver.restore(snapshot)
                solver.forbid(node.columns.originals[node.values < 0.999])
                values.append(solver.estimate(max_pivots=max_pivots))
            assert values[0] >= node.objective - 1e-3
            stopped_early += values[0] < values[1] - 1e-3
            solver.restore(snapshot)
    assert stopped_early


@both_masters
def test_a_basis_given_by_its_slack_rows(master):
    solver = cgcore.Solver(partitioning(1), Method(master=master, columns=10))
    root, simplex = solver.solve(), solver._loop.simplex
    snapshot, (serials, slack_keys, _) = solver.snapshot(), simplex.basis()
    solver.forbid(np.arange(ITEMS, SETS))
    assert solver.estimate() > root.objective
    solver.restore(snapshot)
    simplex.start_from(Basis(serials, slack_keys))
    assert solver.estimate(max_pivots=0) == pytest.approx(root.objective)
    assert set(simplex.basis().serials) == set(serials)
