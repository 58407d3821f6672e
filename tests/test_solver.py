"""Statuses, limits and the faults that column generation codes are known for."""

import math
import os
import signal
import subprocess
import sys
import threading
import time

import highspy
import numpy as np
import pytest

import cgcore
from cgcore import Column, Hints, Method, Priced
from cgcore._support import highs as _highs
from cgcore.masters.base import Failure
from cgcore.methods import CleanUp
from cgcore.stabilization import Wentges
from tests.explicit import ROLL_DEMANDS, ROLL_PATTERNS, TRIO_SETS, Explicit, ListPricer, assert_bounds_hold, rolls, trio


def rolls_with(wrap, **block):
    model = cgcore.Model(row_lower=ROLL_DEMANDS)
    model.add_block(wrap(ListPricer(np.ones(len(ROLL_PATTERNS)), ROLL_PATTERNS)), **block)
    return model


def test_rolls_from_no_columns():
    result = cgcore.solve(rolls())
    assert (result.status, result.objective, result.bound) == ("optimal", pytest.approx(452.25), pytest.approx(452.25))
    assert (result.columns.row_totals(result.values, 4) >= ROLL_DEMANDS - 1e-6).all()
    assert all((ROLL_PATTERNS[column.payload] == column.to_dense(4)).all() for column in result.columns)
    assert result.iterations == len(result.history)


def test_a_least_cost_gives_a_bound_and_its_dual_point_every_round():
    model = rolls(min_cost=1)
    for row in range(4):
        model.add_column(Column(1, [row]))
    for rounds in range(1, 5):
        result = cgcore.solve(model, "plain", max_iterations=rounds)
        assert result.bound == pytest.approx(result.duals @ ROLL_DEMANDS)
        assert (ROLL_PATTERNS @ result.duals).max() <= 1 + 1e-9


@pytest.mark.parametrize("method", ["auto", "plain", "smooth-penalty"])
def test_a_heuristic_that_finds_nothing(method):
    behind = rolls_with(lambda exact: lambda request: exact(request) if request.exact else Priced([]))
    assert cgcore.solve(behind, method).objective == pytest.approx(452.25)
    alone = cgcore.solve(rolls_with(lambda exact: lambda request: Priced([])), method)
    assert (alone.status, alone.objective, alone.bound) == ("unproven", None, None)


def test_a_pricer_without_a_bound_is_never_optimal():
    result = cgcore.solve(rolls_with(lambda exact: lambda request: Priced(exact(request).columns)))
    assert (result.status, result.objective, result.bound) == ("unproven", pytest.approx(452.25), None)


@pytest.mark.parametrize("stabilizers", [[], [Wentges()]])
def test_the_harshest_clean_up_does_not_cycle(stabilizers):
    method = Method(stabilizers=stabilizers, columns=3, clean_up=CleanUp(0, 0, pool_entries=0))
    assert cgcore.solve(rolls(), method, max_iterations=100).objective == pytest.approx(452.25)
    for seed in range(30):
        explicit = Explicit.draw(seed)
        assert cgcore.solve(explicit.model(), method, max_iterations=500).status == explicit.direct()[0]


@pytest.mark.parametrize("false_status", ["kUnknown", "kUnbounded", "kSolveError"])
@pytest.mark.parametrize("failing_run", range(1, 8))
def test_a_failed_master_solve_is_retried_cold(monkeypatch, false_status, failing_run):
    runs, real_run = [], _highs.run

    def run(highs, deadline):
        runs.append(highs.getOptionValue("simplex_strategy")[1])
        return (
            getattr(highspy.HighsModelStatus, false_status) if len(runs) == failing_run else real_run(highs, deadline)
        )

    reference = cgcore.solve(rolls(), "plain")
    monkeypatch.setattr(_highs, "run", run)
    result = cgcore.solve(rolls(), "plain")
    assert runs[failing_run] == _highs.DUAL
    assert (result.status, result.objective) == ("optimal", pytest.approx(reference.objective))


def test_exact_arithmetic_takes_over_from_a_simplex_that_keeps_failing(monkeypatch):
    monkeypatch.setattr(_highs, "run", lambda *_: highspy.HighsModelStatus.kUnknown)
    result = cgcore.solve(rolls(), "plain")
    assert (result.status, result.objective) == ("optimal", pytest.approx(452.25))
    assert set(result.phases) == {"feasibility", "accurate"}


def test_a_master_that_keeps_failing_prices_nothing(monkeypatch):
    monkeypatch.setattr(_highs, "run", lambda *_: highspy.HighsModelStatus.kUnknown)
    monkeypatch.setattr("cgcore.masters._accurate.Accurate.solve", lambda *_, **__: Failure.NUMERICAL)
    model = rolls()
    result = cgcore.solve(model, "plain")
    assert (result.status, result.objective) == ("unproven", None)
    assert not model._groups[0].pricer.requests


@pytest.mark.parametrize("method", ["auto", "plain"])
def test_cutoff(method):
    result = cgcore.solve(rolls(min_cost=1), method, cutoff=400)
    assert result.status == "cutoff"
    assert 400 <= result.bound <= 452.25 + 1e-9
    assert cgcore.solve(rolls(min_cost=1), method, cutoff=453).status == "optimal"


def test_cutoff_when_maximising():
    model = cgcore.Model(row_upper=[4], maximize=True, offset=10)
    model.add_block(ListPricer(np.array([3.0, 5.0]), np.array([[1], [2]]), maximize=True), max_count=10)
    assert cgcore.solve(model, cutoff=23).status == "cutoff"
    assert cgcore.solve(model, cutoff=21).objective == pytest.approx(22)


def test_the_rounded_bound_stops_only_when_asked():
    model = rolls(min_cost=1)
    for pattern in [(2, 0, 0, 0), (0, 2, 0, 2), (0, 1, 2, 0), (0, 2, 0, 0)]:
        model.add_column(Column.from_dense(1, pattern))
    model.objective_step = 100
    rounded = cgcore.solve(model, "directional", round_bound=True)
    assert rounded.status in ("rounded", "optimal")
    assert rounded.bound > 400
    assert cgcore.solve(model, "directional", round_bound=True, cutoff=500).status == "cutoff"
    assert cgcore.solve(model, "directional", cutoff=500).status == "optimal"
    with pytest.raises(cgcore.InputError, match="objective_step"):
        cgcore.solve(trio(), round_bound=True)


def test_a_loose_gap_stops_early_and_is_met():
    result = cgcore.solve(rolls(min_cost=1), "plain", gap=0.3)
    assert result.status == "optimal"
    assert 1e-6 < result.gap <= 0.3


@pytest.mark.parametrize("method", cgcore.METHODS)
def test_a_row_that_no_column_covers(method):
    keep = TRIO_SETS[:, 2] == 0
    proved = cgcore.solve(trio(keep=keep, feasibility_pricing=True), method)
    assert (proved.status, proved.objective, proved.message) == ("infeasible", None, "no column covers row 2")
    unproved = cgcore.solve(trio(keep=keep), method)
    assert (unproved.status, unproved.objective) == ("unproven", None)


@pytest.mark.parametrize("method", ["auto", "plain", "pdcgm"])
def test_a_block_that_must_be_used_but_has_no_column(method):
    model = rolls()
    model.add_block(lambda request: Priced([], math.inf), min_count=1)
    assert cgcore.solve(model, method).status == "infeasible"


def test_models_without_columns_or_rows():
    assert cgcore.solve(cgcore.Model([1])).status == "infeasible"
    assert cgcore.solve(cgcore.Model([0], offset=3)).objective == 3
    model = cgcore.Model([])
    model.add_block(ListPricer(np.array([-2.0, 1.0]), np.zeros((2, 0))), max_count=3)
    model.add_variable(Column(1, []), lower=-1)
    assert cgcore.solve(model).objective == pytest.approx(-7)


def test_a_costly_column_that_alone_covers_a_row():
    model = cgcore.Model(np.ones(2))
    pricer = ListPricer(np.array([1.0, 1e12]), np.eye(2))
    model.add_block(pricer)
    assert cgcore.solve(model).objective == pytest.approx(1e12 + 1)


def test_a_start_column_of_huge_cost_does_not_blunt_the_tolerances():
    model = trio(1e-3)
    model.add_column(Column(1e9, [0, 1, 2]))
    result = cgcore.solve(model, "plain")
    assert (result.status, result.objective) == ("optimal", pytest.approx(1.5e-3, rel=1e-9))


def test_a_start_column_that_the_pricer_does_not_know_counts_in_the_bound():
    model = trio(min_cost=1)
    model.add_column(Column(0.1, [0, 1]))
    for method in ("plain", "directional", "volume"):
        assert_bounds_hold(result := cgcore.solve(model, method), (0.1 + 1 + 1) / 2)
        assert result.status == "optimal"


def test_repeated_rows_add_up_and_duplicates_merge():
    model = cgcore.Model([4])
    model.add_block(lambda r: Priced([Column(1, [0, 0]), Column(1, [0], [2])], 1 - 2 * r.duals[0]))
    result = cgcore.solve(model)
    assert (result.objective, result.generated) == (2, 1)


def test_entries_that_highs_drops_cannot_fake_a_solution():
    model = cgcore.Model([1e12, None], [None, 0.5])
    model.add_variable(Column(1e-12, [0, 1], [1, 1e-10]))
    assert cgcore.solve(model).objective is None


def test_hints_change_nothing_but_speed():
    # With the dual inequality "row 1 is worth no more than row 0", which is false here, the LP value would drop.
    hints = Hints(duals=[9, -9, 9, 9], columns=[Column(1, [0], [2])], dual_inequalities=[Column(0, [1, 3], [1, -1])])
    model = rolls(min_cost=1)
    model.hints = lambda: hints
    assert_bounds_hold(result := cgcore.solve(model), 452.25)
    assert (result.status, result.objective) == ("optimal", pytest.approx(452.25))
    model.hints = lambda: pytest.fail("only auto may use hints")
    cgcore.solve(model, "wentges")


def test_a_false_recovery_is_not_believed():
    model = rolls(min_cost=1)
    model.hints = Hints(
        dual_inequalities=[Column(0, [1, 3], [1, -1])], recover=lambda columns, values, _: (columns, values)
    )
    assert cgcore.solve(model).objective == pytest.approx(452.25)


def test_lazy_rows_join_only_when_violated():
    model = cgcore.Model([1, None, None], [1, 0.25, 5], lazy_rows=[False, True, True])
    model.add_block(ListPricer(np.array([1.0, 3.0]), np.array([[1, 1, 1], [1, 0, 1]])), feasibility_pricing=True)
    solver = cgcore.Solver(model)
    assert solver.solve().objective == pytest.approx(2.5)
    assert solver._restricted.in_master.tolist() == [True, True, False]


def test_partial_pricing_takes_turns():
    model, asked = cgcore.Model(np.ones(8)), []

    def price(request):
        asked.append(request.blocks.tolist())
        return Priced(
            [Column(1, [b], block=b) for b in request.blocks], request.cost_weight - request.duals[request.blocks]
        )

    model.add_blocks(price, 8, max_count=1, feasibility_pricing=True)
    for row in range(8):
        model.add_column(Column(5, [row]), row)
    assert cgcore.solve(model, Method(partial_pricing=0.25)).objective == pytest.approx(8)
    assert asked[:4] == [[0, 1], [2, 3], [4, 5], [6, 7]]
    assert asked[-1] == list(range(8))


def test_threads_give_the_same_answer():
    for seed in range(15):
        one, two = (cgcore.solve(Explicit.draw(seed).model(), threads=threads) for threads in (1, 2))
        assert (one.status, one.objective, one.iterations) == (two.status, two.objective, two.iterations)


def test_two_solves_in_two_threads():
    expected, results = [cgcore.solve(Explicit.draw(seed).model()).objective for seed in range(20)], {}

    def work(name):
        results[name] = [cgcore.solve(Explicit.draw(seed).model()).objective for seed in range(20)]

    threads = [threading.Thread(target=work, args=(name,)) for name in "ab"]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert results == {"a": expected, "b": expected}


def test_a_time_limit_of_zero_prices_nothing():
    result = cgcore.solve(rolls_with(lambda _: lambda request: pytest.fail("priced")), time_limit=0)
    assert (result.status, result.objective, result.bound) == ("time_limit", None, None)


def test_a_pricer_that_runs_into_the_deadline():
    def slow(request):
        time.sleep(max(0.0, request.deadline - time.monotonic()))
        return Priced([])

    for method in ("auto", "plain"):
        assert cgcore.solve(rolls_with(lambda _: slow), method, time_limit=0.05).status == "time_limit"


def test_highs_gets_a_fresh_allowance_in_each_solve(monkeypatch):
    solver = cgcore.Solver(rolls(), "plain")
    solver.solve()
    highs = solver._loop.simplex._model.highs
    monkeypatch.setattr(type(highs), "getRunTime", lambda _: 1000.0)
    assert solver.solve(time_limit=60).status == "optimal"
    assert highs.getOptionValue("time_limit")[1] > 1000


def test_ctrl_c_in_a_pricer_keeps_the_bound_and_the_solve_resumes():
    calls = []

    def wrap(exact):
        def price(request):
            calls.append(None)
            if len(calls) == 5:
                os.kill(os.getpid(), signal.SIGINT)
            return exact(request)

        return price

    solver = cgcore.Solver(rolls_with(wrap, min_cost=1), "trust-region")
    stopped = solver.solve()
    assert stopped.status == "interrupted"
    assert 0 < stopped.bound <= 452.25
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert solver.solve().objective == pytest.approx(452.25)


@pytest.mark.parametrize("method", ["plain", "barrier", "pdcgm"])
def test_ctrl_c_inside_a_long_lp(method):
    random, size = np.random.default_rng(0), 2500
    model = cgcore.Model(np.ones(size))
    starts = np.arange(0, 60 * 4 * size + 1, 60)
    model.add_variables(cgcore.Columns(1 + random.random(4 * size), starts, random.integers(0, size, starts[-1])))
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        assert cgcore.solve(model, method).status == "interrupted"
    finally:
        timer.cancel()


def test_the_callback_sees_each_round_and_can_stop():
    seen = []
    assert cgcore.solve(rolls(), callback=seen.append).history == tuple(seen)
    stopped = cgcore.solve(rolls(), "plain", callback=lambda round_: round_.iteration == 2)
    assert (stopped.status, stopped.iterations) == ("interrupted", 2)


@pytest.mark.parametrize("order", ["theirs(); ours()", "ours(); theirs(); ours()"])
def test_another_highs_model_may_use_four_threads(order):
    program = f"""
import cgcore, highspy
def theirs():
    h = highspy.Highs(); h.silent(); h.setOptionValue("threads", 4)
    h.minimize(h.addVariable(lb=1))
    assert h.getModelStatus() == highspy.HighsModelStatus.kOptimal
def ours():
    model = cgcore.Model([2]); model.add_variable(cgcore.Column(3, [0]))
    assert cgcore.solve(model).objective == 6
{order}
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")


def test_a_pricer_s_own_exception_passes_through():
    with pytest.raises(ZeroDivisionError):
        cgcore.solve(rolls_with(lambda _: lambda request: 1 / 0))


def test_a_request_is_read_only():
    def price(request):
        with pytest.raises(ValueError, match="read-only"):
            request.duals[0] = 1
        with pytest.raises(AttributeError):
            request.exact = False
        return Priced([])

    assert cgcore.solve(rolls_with(lambda _: price)).pricing_calls > 0


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (lambda: None, "must return a Priced"),
        (lambda: Priced([Column(1, [4])]), "row 4"),
        (lambda: Priced([Column(1, [0], originals=[0])]), "original 0"),
        (lambda: Priced([Column(math.nan, [0])]), "finite"),
        (lambda: Priced([], math.nan), "bound"),
        (lambda: Priced([], [0, 0]), "2 bounds for 1 blocks"),
        (lambda: Priced([Column(1, [0])], 1e6), "own columns"),
        (lambda: Priced([Column(0.5, [0])]), "min_cost"),
        (lambda: Priced(cgcore.Columns(np.array([math.inf]), [0, 1], [0])), "costs inf"),
        (lambda: Priced(cgcore.Columns([1, 1], np.array([0, 5, 1]), [0])), "must not decrease"),
    ],
)
def test_a_broken_pricer_is_named(answer, complaint):
    with pytest.raises(cgcore.InputError, match=complaint):
        cgcore.solve(rolls_with(lambda _: lambda request: answer(), min_cost=1))


@pytest.mark.parametrize(
    "call",
    [
        lambda: cgcore.Model(),
        lambda: cgcore.Model([1, math.nan]),
        lambda: cgcore.Model([2], [1]),
        lambda: cgcore.Model([1, 2], [3]),
        lambda: cgcore.Model([[1, 2]]),
        lambda: cgcore.Model(["1"]),
        lambda: cgcore.Model([math.inf]),
        lambda: cgcore.Model([1]).add_block(None),
        lambda: cgcore.Model([1]).add_block(print, min_count=-1),
        lambda: cgcore.Model([1]).add_block(print, min_count=2, max_count=1),
        lambda: cgcore.Model([1]).add_column(Column(1, [1])),
        lambda: cgcore.Model([1]).add_variable(Column(1, [0]), lower=2, upper=1),
        lambda: Column(1, [0.5]),
        lambda: Column(1, [-1]),
        lambda: Column(1, [0, 1], [1]),
        lambda: Column.from_dense(1, [math.inf]),
        lambda: Priced(Column(1, [0])),
        lambda: cgcore.solve("model"),
        lambda: cgcore.solve(rolls(), time_limit=-1),
        lambda: cgcore.solve(rolls(), gap=math.nan),
        lambda: cgcore.solve(rolls(), max_iterations=1.5),
        lambda: cgcore.solve(rolls(), threads=0),
        lambda: cgcore.Solver(rolls()).solve(timelimit=1),
    ],
)
def test_bad_input(call):
    with pytest.raises(cgcore.InputError):
        call()
