"""The library's own time and memory at ten times the rows, blocks or columns; the time to import and to start."""

import argparse
import json
import statistics
import subprocess
import sys
import time
from typing import NamedTuple

import numpy as np

import cgcore
from bench import harness
from bench.native_time import NativeTime


class Size(NamedTuple):
    """`columns` is how many the master starts with."""

    rows: int = 100
    blocks: int = 10
    columns: int = 0


STEPS = {"rows": (1_000, 10_000, 100_000), "blocks": (500, 5_000, 50_000), "columns": (2_000, 20_000, 200_000)}
METHODS = ("plain", "auto")
ROUNDS = 8
_ENTRIES, _CHOICES = 3, 20

_TINY_SOLVE = """
import json, time
started = time.perf_counter()
import numpy, highspy
dependencies = time.perf_counter()
import cgcore
imported = time.perf_counter()
def price(request):
    row = request.duals.argmax()
    return cgcore.Priced([cgcore.Column(1.0, [row])], bound=1 - request.duals[row])
model = cgcore.Model([1, 2, 3])
model.add_block(price)
assert cgcore.solve(model).status == "optimal"
print(json.dumps({"import NumPy and highspy": dependencies - started, "then import cgcore": imported - dependencies,
                  "then a solve with three rows": time.perf_counter() - imported}))
"""


def packing_model(size: Size) -> cgcore.Model:
    """Each block takes one of its own short columns, for profit, within the rows' capacities. HiGHS finds that easy."""
    random = np.random.default_rng(0)
    choices = max(_CHOICES, 2 * size.columns // size.blocks)
    stride = size.rows // _ENTRIES
    rows = random.integers(stride, size=(size.blocks, choices, _ENTRIES)) + stride * np.arange(_ENTRIES)
    profits = 1 + random.random((size.blocks, choices))

    def chosen(blocks: np.ndarray, picks: np.ndarray) -> cgcore.Columns:
        starts = _ENTRIES * np.arange(len(blocks) + 1)
        return cgcore.Columns(profits[blocks, picks], starts, rows[blocks, picks].ravel(), blocks=blocks)

    def price(request: cgcore.Request) -> cgcore.Priced:
        values = profits[request.blocks] - request.duals[rows[request.blocks]].sum(axis=2)
        return cgcore.Priced(chosen(request.blocks, values.argmax(axis=1)), bound=values.max(axis=1))

    model = cgcore.Model(row_upper=np.full(size.rows, min(0.1, 1 / size.rows) * size.blocks), maximize=True)
    model.add_blocks(price, size.blocks, max_count=1)
    model.add_columns(chosen(np.arange(size.columns) % size.blocks, np.arange(size.columns) // size.blocks))
    return model


def measure(size: Size, method: str, time_limit: float) -> dict[str, float]:
    """Our own kernels count as the library's time. Memory includes HiGHS's and the pricer's."""
    cgcore.solve(packing_model(Size()), method)
    native, before = NativeTime(), harness.memory_mb("current")
    result = cgcore.solve(packing_model(size), method, max_iterations=ROUNDS, time_limit=time_limit)
    own = result.seconds.total - result.seconds.pricing - native.seconds["highs"]
    # The volume algorithm prices many times before the first round, so a call is the fairer unit.
    steps = max(1, result.iterations, result.pricing_calls)
    return {"steps": steps, "ms": 1000 * own / steps, "mb": harness.memory_mb("peak") - before}


def growth(arguments: argparse.Namespace) -> None:
    header, rows = ("method", "more", "count", "rounds", "own ms a round", "grew", "MB", "grew"), []
    harness.progress(*header)
    for method in METHODS:
        for name, counts in STEPS.items():
            last = None
            for count in counts:
                command = [sys.executable, "-m", "bench.scaling", "--time-limit", arguments.time_limit]
                command += ["--one", method, name, count]
                now = harness.run_json(command, 2 * arguments.time_limit + 10, harness.ROOT)
                if now is None:
                    rows.append((method, name, count, "overran", "", "", "", ""))
                else:
                    slower, larger = (
                        f"{now[key] / last[key]:.1f}x" if last and last[key] > 0 else "" for key in ("ms", "mb")
                    )
                    rows.append(
                        (method, name, count, now["steps"], round(now["ms"], 2), slower, round(now["mb"], 1), larger)
                    )
                harness.progress(*rows[-1])
                last = now
    harness.report("Outside HiGHS and the pricer; each pricing call counts as a round", header, rows)


def start(arguments: argparse.Namespace) -> None:
    def command_seconds() -> float:
        words = ["solve", "cutting-stock", harness.ROOT / "examples" / "orders.csv", "--capacity", "5600"]
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "cgcore", *words], check=True, capture_output=True, env=harness.ONE_THREAD
        )
        return time.perf_counter() - started

    runs = [
        harness.run_json([sys.executable, "-c", _TINY_SOLVE])
        | {"the whole command on examples/orders.csv": command_seconds()}
        for _ in range(5)
    ]
    steps = [name for name in runs[0] if name not in ("peak_mb", "cpu_seconds")]
    rows = [(name, round(1000 * statistics.median(run[name] for run in runs), 1)) for name in steps]
    harness.report("Starting, median of 5 fresh processes", ("step", "ms"), rows)


def main() -> None:
    parts = {"start": start, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--time-limit", type=float, default=5, metavar="S", help="for each solve (default: 5)")
    parser.add_argument("--one", nargs=3, metavar=("METHOD", "|".join(STEPS), "COUNT"), help="one measurement, as JSON")
    arguments = parser.parse_args()
    if arguments.one:
        method, name, count = arguments.one
        print(json.dumps(measure(Size(**{name: int(count)}), method, arguments.time_limit)))
        return
    for name in arguments.only:
        parts[name](arguments)


if __name__ == "__main__":
    main()
