"""The compiled simplex against HiGHS, on degenerate LPs and on sequences of changes."""

import math

import highspy
import numpy as np
import pytest

from cgcore import InputError
from cgcore.kernels.simplex import LinearProgram, Outcome

INF = math.inf


def by_highs(matrix, costs, row_bounds, bounds):
    """Feasibility is settled without costs, since HiGHS may not tell an infeasible LP from an unbounded one."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    count = matrix.shape[1]
    highs.addVars(count, *bounds)
    rows, columns = np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(len(matrix)))
    highs.addRows(len(matrix), *row_bounds, len(rows), starts, columns, matrix[rows, columns])
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return Outcome.INFEASIBLE, None
    highs.changeColsCost(count, np.arange(count), costs)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return Outcome.UNBOUNDED, None
    return Outcome.OPTIMAL, highs.getObjectiveValue()


def check(found, matrix, costs, row_bounds, bounds):
    outcome, optimum = by_highs(matrix, costs, row_bounds, bounds)
    assert found.outcome == outcome
    if outcome is Outcome.OPTIMAL:
        assert found.objective == pytest.approx(optimum, rel=1e-8, abs=1e-7)
        assert costs @ found.values == pytest.approx(optimum, rel=1e-8, abs=1e-7)
        reduced = costs - found.duals @ matrix
        for (lower, upper), values, slopes in (
            (bounds, found.values, reduced),
            (row_bounds, matrix @ found.values, found.duals),
        ):
            assert ((lower - 1e-8 <= values) & (values <= upper + 1e-8)).all()
            assert (values <= lower + 1e-8)[slopes > 1e-7].all()
            assert (values >= upper - 1e-8)[slopes < -1e-7].all()
    return outcome


def bounds_around(random, point, shares):
    """Each side is tight, loose or missing, with these probabilities."""
    below, above = random.choice([0, 1, INF], (2, len(point)), p=shares)
    return point - below, point + above


def general(random):
    rows, columns = random.integers(1, 14), random.integers(1, 25)
    matrix = random.integers(-2, 3, (rows, columns)) * (random.random((rows, columns)) < random.uniform(0.2, 1))
    matrix[0, 0] = 1
    matrix = matrix * random.choice([1, 0.1], (rows, 1))  # a tenth is no float32
    point = random.integers(-1, 2, columns).astype(float)
    miss = random.integers(-2, 3, rows) * (random.random() < 0.3)
    row_bounds = bounds_around(random, matrix @ point + miss, [0.6, 0.1, 0.3])
    return matrix, random.integers(-2, 3, columns) * 1.0, row_bounds, bounds_around(random, point, [0.3, 0.4, 0.3])


def partitioning(random, items, cuts, columns):
    """Sets with few distinct costs, and three-row cuts."""
    sets = np.hstack((np.eye(items), random.random((items, columns - items)) < 5 / items))
    triples = np.array([random.choice(items, 3, replace=False) for _ in range(cuts)])
    matrix = np.vstack((sets, sets[triples].sum(axis=1) // 2))
    row_bounds = np.r_[np.ones(items), np.full(cuts, -INF)], np.ones(items + cuts)
    return matrix, random.integers(1, 4, columns) * 1.0, row_bounds, (np.zeros(columns), np.full(columns, INF))


def check_general(seeds):
    outcomes = set()
    for seed in seeds:
        matrix, *rest = general(np.random.default_rng(seed))
        outcomes.add(check(LinearProgram(matrix).solve(*rest), matrix, *rest))
    assert outcomes == {Outcome.OPTIMAL, Outcome.INFEASIBLE, Outcome.UNBOUNDED}


def check_edits(seed, steps, sizes=(25, 40, 200)):
    random = np.random.default_rng(seed)
    matrix, costs, row_bounds, bounds = partitioning(random, *sizes) if seed % 2 else general(random)
    lp, saved = LinearProgram(matrix), [None]
    rows, columns = np.ones(len(matrix), bool), np.ones(len(costs), bool)
    for _ in range(steps):
        start, (lower, upper) = None, bounds
        match random.integers(5):
            case 0:
                rows = random.random(len(rows)) < random.uniform(0.5, 1.2)
            case 1:
                columns = random.random(len(columns)) < random.uniform(0.3, 1.2)
            case 2:
                costs = costs + random.integers(-1, 2, len(costs)) * (random.random(len(costs)) < 0.1)
            case 3:
                upper = np.where(random.random(len(costs)) < 0.5, np.maximum(lower, 0.25), upper)
            case 4:
                start = saved[random.integers(len(saved))]
        now = (
            (np.where(rows, row_bounds[0], -INF), np.where(rows, row_bounds[1], INF)),
            (np.where(columns, lower, 0), np.where(columns, upper, 0)),
        )
        check(lp.solve(costs, *now, start=start), matrix, costs, *now)
        saved.append(lp.basis())


def test_random_degenerate_programs():
    check_general(range(400))


@pytest.mark.parametrize("seed", range(12))
def test_sequences_of_changes(seed):
    check_edits(seed, 25)


def test_changes_to_a_program_whose_columns_are_sparse():
    check_edits(1, 8, (120, 200, 400))


@pytest.mark.sweep
def test_many_programs_and_sequences():
    check_general(range(400, 3000))
    for seed in range(12, 60):
        check_edits(seed, 40)


@pytest.fixture
def branched():
    """A solved LP, its basis, and its data with the columns in use removed."""
    matrix, costs, row_bounds, (lower, upper) = partitioning(np.random.default_rng(0), 60, 100, 700)
    lp = LinearProgram(matrix)
    parent = lp.solve(costs, row_bounds)
    check(parent, matrix, costs, row_bounds, (lower, upper))
    return lp, parent, (costs, row_bounds, (lower, np.where(parent.values > 0, 0, upper)))


def test_a_saved_basis_is_optimal_without_a_pivot(branched):
    lp, parent, child = branched
    basis = lp.basis()
    assert lp.solve(*child, max_pivots=3).pivots == 3
    for _ in ("with its inverse", "without"):
        again = lp.solve(*child[:2], start=basis)
        assert (again.pivots, again.objective) == (0, pytest.approx(parent.objective))
        basis.drop_inverse()


def test_limits_stop_the_dual_simplex_on_its_way_up(branched):
    lp, parent, child = branched
    basis, full = lp.basis(), lp.solve(*child)
    assert full.objective > parent.objective + 0.1
    for limits, outcome, least in (
        ({"max_pivots": full.pivots // 2}, Outcome.PIVOT_LIMIT, parent.objective),
        ({"cutoff": parent.objective + 0.05}, Outcome.CUTOFF, parent.objective + 0.05),
        ({"time_limit": 0}, Outcome.TIME_LIMIT, parent.objective - 1e-4),
    ):
        lp.solve(*child[:2], start=basis)
        stopped = lp.solve(*child, **limits)
        assert (stopped.outcome, stopped.values) == (outcome, None)
        assert least <= stopped.objective < full.objective
        assert lp.solve(*child).objective == pytest.approx(full.objective)


def test_the_same_seed_takes_the_same_path():
    matrix, *rest = partitioning(np.random.default_rng(1), 40, 40, 300)
    first, second = (LinearProgram(matrix, seed=3).solve(*rest) for _ in range(2))
    assert first.pivots == second.pivots
    assert np.array_equal(first.values, second.values)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_unit_of_the_costs_does_not_matter(unit):
    matrix, costs, *rest = partitioning(np.random.default_rng(2), 30, 30, 200)
    found = LinearProgram(matrix).solve(unit * costs, *rest)
    assert found.objective / unit == pytest.approx(by_highs(matrix, costs, *rest)[1])


def test_what_is_infeasible_by_a_hair_gets_no_verdict():
    lp = LinearProgram([[1.0]])
    assert lp.solve([1], (1 + 1e-8, INF), (0, 1)).outcome is Outcome.FAILED
    assert lp.solve([1], (1 + 1e-5, INF), (0, 1)).outcome is Outcome.INFEASIBLE
    assert lp.solve([1], (0, 1), (2, 1)).outcome is Outcome.INFEASIBLE


def test_programs_without_rows_or_columns():
    assert LinearProgram(np.zeros((0, 2))).solve([1, -1], (0, 0), (0, 3)).objective == -3
    assert LinearProgram(np.zeros((2, 0))).solve([], (0, 1)).outcome is Outcome.OPTIMAL
    assert LinearProgram(np.zeros((2, 0))).solve([], (1, 1)).outcome is Outcome.INFEASIBLE


@pytest.mark.parametrize(
    "change",
    [
        {"costs": [math.nan]},
        {"costs": [1, 2]},
        {"row_bounds": (INF, INF)},
        {"row_bounds": ([0, 0], 1)},
        {"bounds": (math.nan, 1)},
        {"bounds": 3},
        {"start": "basis"},
        {"max_pivots": -1},
    ],
)
def test_bad_arguments(change):
    with pytest.raises(InputError):
        LinearProgram([[1.0]]).solve(**{"costs": [1], "row_bounds": (0, 1), **change})
