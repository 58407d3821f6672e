"""Pricing in threads, processes and on a Dask cluster that runs on loopback."""

import json
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import cgcore
from cgcore._support import threads
from cgcore.problems import Gap, Vrptw

INSTANCE = Gap.generate(agents=4, jobs=16, seed=1)
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")


@dataclass
class Watched:
    """Leaves a file for each time that it is unpickled, and answers after a random delay."""

    pricer: object
    folder: Path
    fault: str = ""

    def __setstate__(self, state):
        self.__dict__.update(state)
        (self.folder / f"{os.getpid()}-{time.monotonic_ns()}").touch()

    def __call__(self, request):
        time.sleep(random.random() / 500)
        if self.fault == "raise":
            raise ZeroDivisionError
        if self.fault == "die" and multiprocessing.parent_process() is not None:
            os._exit(1)
        return self.pricer(request)


def watched_model(folder, fault=""):
    model = cgcore.Model([1] * 16, [1] * 16, originals=64)
    model.add_blocks(
        Watched(INSTANCE.model()._groups[0].pricer, folder, fault), 4, max_count=1, feasibility_pricing=True
    )
    return model


def trace(result):
    return result.status, result.objective, result.iterations, result.values.tolist()


@pytest.fixture
def expected(tmp_path):
    return trace(cgcore.solve(watched_model(tmp_path)))


@pytest.fixture
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_threads(tmp_path, expected):
    assert trace(cgcore.solve(watched_model(tmp_path), threads=3)) == expected
    with ThreadPoolExecutor(2) as executor:
        assert trace(cgcore.solve(watched_model(tmp_path), executor=executor)) == expected
        with pytest.raises(ZeroDivisionError):
            cgcore.solve(watched_model(tmp_path, "raise"), executor=executor)


def test_processes_get_each_pricer_once(tmp_path, expected, processes):
    assert trace(cgcore.solve(watched_model(tmp_path), executor=processes)) == expected
    assert 1 <= len(list(tmp_path.iterdir())) <= 2
    with pytest.raises(ZeroDivisionError):
        cgcore.solve(watched_model(tmp_path, "raise"), executor=processes)


def test_a_broken_process_pool_costs_only_time(tmp_path, expected, processes):
    with pytest.warns(RuntimeWarning, match="workers are lost"):
        assert trace(cgcore.solve(watched_model(tmp_path, "die"), executor=processes)) == expected


def test_dask_gets_each_pricer_once(tmp_path, expected, client):
    assert trace(cgcore.solve(watched_model(tmp_path), executor=client)) == expected
    assert 1 <= len(list(tmp_path.iterdir())) <= 2


def test_decisions_reach_the_workers(client):
    model = INSTANCE.model()
    rules = replace(model.integer_rules(), search=None)
    remote, local = (cgcore.solve_integer(model, rules=rules, executor=where, max_nodes=4) for where in (client, None))
    assert trace(remote) == trace(local)
    assert remote.nodes == 4


def test_the_command_takes_a_scheduler(tmp_path, expected, client):
    (tmp_path / "gap.json").write_text(INSTANCE.to_json())
    command = [sys.executable, "-m", "cgcore", "solve", "gap", tmp_path / "gap.json", "--json"]
    run = subprocess.run([*command, "--scheduler", client.scheduler.address], capture_output=True, text=True)
    assert json.loads(run.stdout)["objective"] == pytest.approx(expected[1])


def test_a_dask_worker_is_killed_mid_solve(tmp_path, expected, client):
    killed = []

    def kill_one(round_):
        if round_.iteration == 3:  # a worker of this test's own cluster, that holds the pricer
            killed.append(int(next(tmp_path.iterdir()).name.split("-")[0]))
            assert killed[0] in client.run(os.getpid).values()
            os.kill(killed[0], signal.SIGKILL)

    assert trace(cgcore.solve(watched_model(tmp_path), executor=client, callback=kill_one)) == expected
    assert killed


def test_bad_executors():
    with pytest.raises(cgcore.InputError, match="executor must be"):
        cgcore.solve(INSTANCE.model(), executor="cluster")
    with ThreadPoolExecutor(1) as executor, pytest.raises(cgcore.InputError, match="not both"):
        cgcore.solve(INSTANCE.model(), executor=executor, threads=2)


def test_losing_every_dask_worker_falls_back_to_local_pricing(tmp_path, expected):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, silence_logs=50, **options) as cluster,
        Client(cluster) as client,
    ):

        def scale_down(round_):
            if round_.iteration == 3:
                cluster.scale(0)

        with pytest.warns(RuntimeWarning, match="workers are lost"):
            assert trace(cgcore.solve(watched_model(tmp_path), executor=client, callback=scale_down)) == expected


def test_a_spare_thread_sweeps_the_other_direction_with_the_same_result(monkeypatch):
    instance, run_at_once, shared = Vrptw.generate(customers=100, route_length=20, width=0.6), threads.run_at_once, []

    def counted(pool, calls, **options):
        shared.append(len(calls))
        return run_at_once(pool, calls, **options)

    monkeypatch.setattr(threads, "run_at_once", counted)
    alone = cgcore.solve(instance.model(), max_iterations=4)
    assert not shared
    helped = cgcore.solve(instance.model(), max_iterations=4, threads=2)
    assert set(shared) == {2}
    assert (helped.objective, helped.bound, helped.generated) == (alone.objective, alone.bound, alone.generated)
    assert threads.lent() is None
