"""The Solver as a node solver, against a direct LP of each changed problem."""

import dataclasses
import math

import numpy as np
import pytest

import cgcore
from cgcore import Column, Priced
from tests.explicit import ROLL_DEMANDS, ROLL_PATTERNS, TRIO_COSTS, TRIO_SETS, Explicit, ListPricer, rolls, trio


def test_ryan_foster_decisions_on_trio():
    solver = cgcore.Solver(trio(feasibility_pricing=True))
    assert solver.solve().objective == pytest.approx(1.5)
    together = solver.keep_together(0, 1)
    assert solver.solve().objective == pytest.approx(1.8)
    solver.lift(together)
    apart = solver.keep_apart(0, 1)
    assert solver.solve().objective == pytest.approx(2.2)
    assert not any({0, 1} <= set(column.rows) for column in solver.pool)
    together = solver.keep_together(1, 0)
    assert solver.solve().status == "infeasible"
    solver.lift(apart)
    solver.lift(together)
    assert solver.solve().objective == pytest.approx(1.5)


@pytest.mark.parametrize("method", ["auto", "plain", "smooth-penalty", "pdcgm", "volume"])
def test_random_walks_through_a_tree(method):
    for seed in range(12):
        random = np.random.default_rng(seed)
        explicit = Explicit.draw(seed, rays=False, originals=4)
        solver = cgcore.Solver(explicit.model(), method)
        state, saved = {"explicit": explicit, "rows": {}, "forbidden": {}}, []
        for _ in range(12):
            state = change_something(solver, state, saved, random)
            rows, forbidden = list(state["rows"].values()), list(state["forbidden"].values())
            status, optimum = state["explicit"].direct(extra_rows=rows, forbidden=forbidden)
            result = solver.solve(max_iterations=1000)
            assert result.status == status, seed
            assert result.objective == (None if optimum is None else pytest.approx(optimum, rel=2e-6, abs=2e-6))
            saved.append((solver.snapshot(), state))


def change_something(solver, state, saved, random):
    explicit, rows, forbidden = state["explicit"], dict(state["rows"]), dict(state["forbidden"])
    move = random.integers(8)
    if move <= 1:
        coefficients, side = random.integers(-1, 3, 4), float(random.integers(0, 3))
        lower, upper = [(side, np.inf), (-np.inf, side), (side, side)][random.integers(3)]
        rows[solver.add_row(range(4), coefficients, lower=lower, upper=upper)] = coefficients, lower, upper
    elif move == 2 and rows:
        row = list(rows)[random.integers(len(rows))]
        solver.remove_row(row)
        del rows[row]
    elif move == 3:
        original = random.integers(4)
        forbidden[solver.forbid([original])] = original
    elif move == 4 and forbidden:
        solver.lift(forbidden.popitem()[0])
    elif move == 5:
        row, shift = random.integers(len(explicit.row_lower)), random.integers(-1, 2)
        moved = shift * (np.arange(len(explicit.row_lower)) == row)
        explicit = dataclasses.replace(
            explicit, row_lower=explicit.row_lower + moved, row_upper=explicit.row_upper + moved
        )
        solver.set_row_bounds(row, explicit.row_lower[row], explicit.row_upper[row])
    elif move == 6:
        counts = [(0, 0), (0, np.inf), (1, 2)][random.integers(3)]
        explicit = dataclasses.replace(explicit, blocks=[(explicit.blocks[0][0], *counts), *explicit.blocks[1:]])
        solver.set_count_bounds(0, *counts)
    elif saved:
        snapshot, state = saved[random.integers(len(saved))]
        solver.restore(snapshot)
        return state
    return {"explicit": explicit, "rows": rows, "forbidden": forbidden}


def test_twins_with_other_originals_both_stay_reachable():
    model = cgcore.Model([1], [1], originals=2)
    model.add_block(ListPricer(np.ones(2), np.ones((2, 1)), originals=np.eye(2)), feasibility_pricing=True)
    solver = cgcore.Solver(model)
    for arc in (0, 1, 0):
        decision = solver.forbid(arc)
        assert solver.solve().columns[0].originals.tolist() == [1 - arc]
        solver.lift(decision)


def test_twins_with_other_payloads_both_stay_reachable():
    model, banned = cgcore.Model([1], [1]), []
    model.add_block(lambda r: Priced([Column(1, [0], payload=min({"a", "b"} - set(banned)))], 1 - r.duals[0]))
    solver = cgcore.Solver(model)
    assert solver.solve().columns[0].payload == "a"
    banned.append("a")
    solver.switch_off(lambda column: column.payload == "a")
    assert solver.solve().columns[0].payload == "b"


def test_a_row_given_by_a_function():
    def entry(column):
        return len(column.rows) // 2

    def price(request):
        values = (
            TRIO_COSTS
            - TRIO_SETS @ request.duals
            - sum(dual for _, dual in request.row_duals) * (TRIO_SETS.sum(axis=1) // 2)
        )
        return Priced([Column.from_dense(TRIO_COSTS[values.argmin()], TRIO_SETS[values.argmin()])], values.min())

    model = cgcore.Model(np.ones(3), np.ones(3))
    model.add_block(price)
    solver = cgcore.Solver(model)
    assert solver.solve().objective == pytest.approx(1.5)
    subset_row_cut = solver.add_row(entry, upper=1)
    result = solver.solve()
    assert result.objective == pytest.approx(1.8)
    assert result.row_duals[subset_row_cut] < 0


@pytest.mark.parametrize(
    "decide",
    [
        lambda solver: solver.keep_apart(0, 1),
        lambda solver: solver.forbid([0]),
        lambda solver: solver.add_row([0], upper=0),
        lambda solver: solver.add_row(lambda column: 1, upper=0),
        lambda solver: solver.switch_off(lambda column: True),
    ],
)
def test_a_pricer_that_ignores_a_decision_fails_loudly(decide):
    model = cgcore.Model([1, 1], originals=1)
    model.add_block(lambda r: Priced([Column(1, [0, 1], originals=[0])], 1 - r.duals.sum()))
    solver = cgcore.Solver(model)
    solver.solve()
    decide(solver)
    with pytest.raises(cgcore.PricerError):
        solver.solve()


def test_fixing_a_column():
    solver = cgcore.Solver(trio(max_count=2, feasibility_pricing=True))
    pair = solver.solve().columns[0]
    root = solver.snapshot()
    solver.fix_column(pair)
    fixed = solver.solve()
    assert (fixed.objective, fixed.bound) == pytest.approx((2.2, 2.2))
    apart = solver.keep_apart(*pair.rows)
    assert pair.payload in [column.payload for column in solver.solve().columns]
    solver.fix_column(pair, 0)
    assert solver.solve().objective == pytest.approx(2.2)
    solver.lift(apart)
    solver.fix_column(pair, 3)
    assert solver.solve().status == "infeasible"
    solver.restore(root)
    assert solver.solve().objective == pytest.approx(1.5)


def test_stepping_is_the_same_solve():
    whole, solver, rounds = cgcore.solve(rolls(), "directional"), cgcore.Solver(rolls(), "directional"), 1
    while (result := solver.step()).status == "iteration_limit":
        rounds += 1
    assert (result.status, result.objective, rounds) == ("optimal", whole.objective, whole.iterations)


def test_a_restored_node_needs_no_pivot():
    solver = cgcore.Solver(rolls(), "plain")
    solver.solve()
    root = solver.snapshot()
    solver.set_row_bounds(0, 2000, None)
    solver.set_row_bounds(3, 5000, None)
    solver.solve()
    solver.restore(root)
    assert solver.solve().iterations == 1
    assert solver._loop.simplex._model.highs.getInfo().simplex_iteration_count == 0


def test_bad_edits_change_nothing():
    solver = cgcore.Solver(rolls())
    for edit in (
        lambda: solver.remove_row(0),
        lambda: solver.remove_row(9),
        lambda: solver.add_row([0], lower=1),
        lambda: solver.set_row_bounds(0, 2, 1),
        lambda: solver.set_count_bounds(1, 0, 1),
        lambda: solver.keep_apart(1, 1),
        lambda: solver.fix_column(Column(1, [7])),
        lambda: solver.lift(None),
        lambda: solver.restore(cgcore.Solver(rolls()).snapshot()),
    ):
        with pytest.raises(cgcore.InputError):
            edit()
    assert solver.solve().objective == pytest.approx(452.25)


def test_a_saved_pool_warm_starts_a_similar_model(tmp_path):
    solver = cgcore.Solver(rolls())
    solver.solve()
    solver.save(tmp_path / "rolls.npz")
    similar = cgcore.Model(ROLL_DEMANDS + 1)
    similar.add_block(ListPricer(np.ones(len(ROLL_PATTERNS)), ROLL_PATTERNS))
    warm = cgcore.Solver(similar, "plain")
    warm.load(tmp_path / "rolls.npz")
    result = warm.solve()
    assert (result.objective, result.iterations) == (pytest.approx(cgcore.solve(similar).objective), 1)
    assert all((ROLL_PATTERNS[column.payload] == column.to_dense(4)).all() for column in result.columns)


def test_loading_can_leave_out_columns_that_no_longer_fit(tmp_path):
    solver = cgcore.Solver(rolls())
    solver.solve()
    solver.save(tmp_path / "rolls.npz")
    narrow = ROLL_PATTERNS[ROLL_PATTERNS.sum(axis=1) <= 2]
    model = cgcore.Model(ROLL_DEMANDS)
    model.add_block(ListPricer(np.ones(len(narrow)), narrow))
    careful = cgcore.Solver(model)
    careful.load(tmp_path / "rolls.npz", revise=lambda column: column if column.values.sum() <= 2 else None)
    assert careful.solve().objective == pytest.approx(ROLL_DEMANDS.sum() / 2)


def test_files_that_do_not_fit_are_refused(tmp_path):
    solver, path = cgcore.Solver(rolls()), tmp_path / "pool.npz"
    solver.solve()
    solver.save(path)
    with pytest.raises(cgcore.InputError, match="4 rows"):
        cgcore.Solver(trio()).load(path)
    whole = path.read_bytes()
    for damaged in (b"", b"text", whole[: len(whole) // 2]):
        path.write_bytes(damaged)
        with pytest.raises(cgcore.InputError, match=r"pool\.npz"):
            solver.load(path)
    np.savez(path, version=np.array(99))
    with pytest.raises(cgcore.InputError, match="version 99"):
        solver.load(path)


def test_a_payload_that_json_cannot_hold_is_refused_and_the_old_file_stays(tmp_path):
    model, path = cgcore.Model([1]), tmp_path / "pool.npz"
    model.add_block(lambda r: Priced([Column(1, [0], payload=object())], 1 - r.duals[0]))
    solver = cgcore.Solver(model)
    solver.solve()
    path.write_text("old")
    with pytest.raises(cgcore.InputError, match="payloads=False"):
        solver.save(path)
    assert path.read_text() == "old"
    solver.save(path, payloads=False)
    solver.load(path)


def test_fixing_new_columns_while_the_pool_grows():
    model = cgcore.Model([0])
    model.add_block(lambda request: cgcore.Priced([], bound=math.inf), feasibility_pricing=True)
    solver = cgcore.Solver(model)
    for cost in range(1, 601):
        solver.fix_column(cgcore.Column(cost, [0], block=0))
    assert solver.solve().objective == pytest.approx(600 * 601 / 2)
