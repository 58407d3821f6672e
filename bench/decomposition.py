"""General models against GCG on the master LP; pricing on two threads or Dask workers; the cost of a Dask round."""

import argparse
import contextlib
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cgcore
from bench import harness
from bench.assignment import COMPARED
from bench.block_files import run_gcg, write_assignment
from bench.suite.cases import Case
from cgcore.formats import read

# With the most rounds to run; None is a whole solve.
PRICING_HEAVY = {
    "decomposition generate --blocks 8 --variables 25": 8,
    "multi-echelon generate --echelons 5 --items 8 --periods 100": 40,
}
PRICING_LIGHT = ("gap generate --agents 4 --jobs 20", "gap generate --agents 20 --jobs 1000")
_LIGHT_ROUNDS = 40


def models(data: Path, scratch: Path) -> Iterator[tuple[str, Path, Path]]:
    """Each model's name, its file and its .dec file."""
    for dec in sorted(data.glob("dec/**/*.dec*")):
        stem = dec.name.rpartition(".dec")[0]
        (model,) = (path for suffix in ("lp", "mps") for path in dec.parent.glob(f"{stem}.{suffix}*"))
        yield stem, model, dec
    for name in COMPARED:
        model = write_assignment(read("gap", data / "gap" / "yagiura" / name), scratch / name)
        yield name, model, model.with_suffix(".dec")


def against_gcg(arguments: argparse.Namespace) -> None:
    header, rows, ratios, marks = ("model", "value", "GCG's", "cgcore s", "GCG s", "ratio"), [], [], set()
    harness.progress(*header)
    limit = arguments.time_limit
    with tempfile.TemporaryDirectory() as scratch:
        for name, model, dec in models(arguments.data, Path(scratch)):
            if arguments.models and name not in arguments.models:
                continue
            ours = harness.run_cgcore("decomposition", model, "--dec", dec, "--time-limit", limit)
            solved = ours["status"] == "optimal"
            seconds = ours["seconds"]["total"] if solved else limit
            try:
                theirs = run_gcg("root", model, dec, limit)
            except subprocess.CalledProcessError:
                theirs = {"finished": True, "bound": "failed", "seconds": 0.0}
            its_seconds = theirs["seconds"] if theirs["finished"] else limit
            values = ours["objective"] if solved else "-", theirs["bound"] if theirs["finished"] else "-"
            if values[1] == "failed" or ("-" not in values and not harness.agree(*values)):
                shown = "left out"
            else:
                mark = harness.bound_mark(not theirs["finished"], not solved)
                marks.add(mark)
                ratios.append(its_seconds / seconds)
                shown = f"{mark}{ratios[-1]:.2f}"
            rows.append((name, *values, round(seconds, 3), round(its_seconds, 3), shown))
            harness.progress(*rows[-1])
    title = "Master LP of general models against GCG, where the values are equal"
    harness.report(title, header, rows, ratios, harness.joint_mark(marks))


@contextlib.contextmanager
def two_workers() -> Iterator[Any]:
    from distributed import Client, LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        yield client


def speed_ups(client: Any, arguments: argparse.Namespace) -> None:
    header = ("model", "pricing on", "status", "rounds", "seconds", "pricing share", "speed-up")
    harness.progress(*header)
    rows = []
    for line, rounds in PRICING_HEAVY.items():
        instance, results = Case.parse(line).load(arguments.data), []
        for name, options in {"1 thread": {}, "2 threads": {"threads": 2}, "2 workers": {"executor": client}}.items():
            cgcore.solve(instance.model(), "wentges", max_iterations=1, **options)  # loads the modules
            result = cgcore.solve(instance.model(), max_iterations=rounds, time_limit=arguments.time_limit, **options)
            results.append(result)
            total, _, pricing = result.seconds
            same_work = result.status == results[0].status != "time_limit"
            gain = round(results[0].seconds.total / total, 2) if same_work else "-"
            rows.append((line, name, result.status, result.iterations, round(total, 2), f"{pricing / total:.0%}", gain))
            harness.progress(*rows[-1])
    harness.report("Models dominated by pricing", header, rows)


def round_cost(client: Any, arguments: argparse.Namespace) -> None:
    rows = []
    for line in PRICING_LIGHT:
        instance, calls = Case.parse(line).load(arguments.data), []
        for executor in (None, client):
            with cgcore.Solver(instance.model(), "wentges", executor=executor) as solver:
                solver.step()  # ships the pricers
                result = solver.solve(max_iterations=_LIGHT_ROUNDS, time_limit=arguments.time_limit)
            calls.append(1000 * result.seconds.pricing / max(1, result.pricing_calls))
        rows.append((line, *(round(ms, 2) for ms in (*calls, calls[1] - calls[0] / 2))))
    header = ("model", "in the process", "on 2 workers", "beyond half the work")
    harness.report("A Dask round on loopback, milliseconds a pricing call", header, rows)


def main() -> None:
    parser = harness.parser(__doc__)
    parts = ["gcg", "parallel", "round"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--models", nargs="+", metavar="NAME", help="compare with GCG on these alone")
    parser.add_argument("--time-limit", type=float, default=20, metavar="S", help="for each solve (default: 20)")
    arguments = parser.parse_args()
    if "gcg" in arguments.only:
        against_gcg(arguments)
    if on_cluster := [
        part for name, part in (("parallel", speed_ups), ("round", round_cost)) if name in arguments.only
    ]:
        with two_workers() as client:
            for part in on_cluster:
                part(client, arguments)


if __name__ == "__main__":
    main()
