"""Good manners inside a host program: its signals, its HiGHS, its forks and its time limits."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import cgcore
from cgcore._support import highs as _highs
from cgcore.kernels.stable_set import StableSetSolver
from cgcore.problems import Decomposition

posix = pytest.mark.skipif(os.name != "posix", reason="it needs signals and fork")


def hard_block():
    """One pricing call would take hours."""
    return Decomposition.generate(blocks=1, variables=200, rows=30, linking_rows=1).model()


def test_each_run_of_a_mip_block_gets_only_the_time_that_is_left(monkeypatch):
    limits, run = [], _highs.run

    def recording(highs, deadline, **options):
        status = run(highs, deadline, **options)
        limits.extend([highs.getOptionValue("time_limit")[1]] if options.get("is_mip") else [])
        return status

    monkeypatch.setattr(_highs, "run", recording)
    solver = cgcore.Solver(hard_block(), "plain")
    assert [solver.solve(time_limit=0.4).status for _ in range(4)] == ["time_limit"] * 4
    assert len(limits) >= 2 and max(limits) <= 0.4


@posix
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("number", "error"), [("SIGTERM", SystemExit), ("SIGALRM", TimeoutError)])
def test_what_a_handler_raises_reaches_the_host(number, error, threads):
    def handler(*_):
        raise error

    number = getattr(signal, number)
    model = Decomposition.generate(blocks=threads, variables=200, rows=30, linking_rows=1).model()
    previous, timer = signal.signal(number, handler), threading.Timer(0.5, os.kill, (os.getpid(), number))
    try:
        with pytest.raises(error):
            timer.start()
            cgcore.solve(model, "plain", threads=threads, time_limit=60)
        assert signal.getsignal(number) is handler
    finally:
        timer.join()
        signal.signal(number, previous)


@posix
def test_ctrl_c_stops_a_kernel_in_a_pricing_thread():
    random, ends = np.random.default_rng(0), []
    edges = np.argwhere(np.triu(random.random((600, 600)) < 0.05, 1))
    both_started = threading.Barrier(2, lambda: threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start())

    def price(request):
        search = StableSetSolver(600, edges)
        both_started.wait()
        try:
            search.solve(1 + np.arange(600) % 7 / 100, time_limit=60)
        except KeyboardInterrupt:
            ends.append(threading.current_thread())
            raise
        return cgcore.Priced([])

    model = cgcore.Model([1])
    model.add_blocks(price, 2)
    assert cgcore.solve(model, threads=2).status == "interrupted"
    assert len(set(ends)) == 2


@posix
def test_a_worker_forked_from_a_host_that_ran_highs_with_threads():
    program = """
import concurrent.futures, multiprocessing, highspy

def work():
    import cgcore
    from cgcore.problems import Decomposition
    return str(cgcore.solve(Decomposition.generate(blocks=2, variables=25, rows=3, linking_rows=1).model()).status)

host = highspy.Highs()
host.silent()
host.setOptionValue("threads", 2)
host.maximize(host.addIntegral(ub=3))
with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
    future = pool.submit(work)
    try:
        print(future.result(100))
    except TimeoutError:
        for child in multiprocessing.active_children():
            child.kill()
print(work(), host.getThreadSchedulerNumThreads())
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=200)
    assert done.stdout.split() == ["optimal", "optimal", "2"], done.stderr
