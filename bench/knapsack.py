"""The knapsack kernel against OR-Tools and mknapsack, on duals recorded from solves, one knapsack a call.

The peers take integer 0-1 knapsacks, so all sides get the same rounded profits, and the peers get their input prepared
off the clock: useless items dropped, copies split into powers of two.
"""

import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import cgcore
from bench import harness
from cgcore.formats import read
from cgcore.kernels.knapsack import Knapsacks
from cgcore.problems.gap import Gap

FILES = {
    "d10200": ("gap", "gap/yagiura/d10200"),
    "e10200": ("gap", "gap/yagiura/e10200"),
    "d20400": ("gap", "gap/yagiura/d20400"),
    "u1000_00": ("bin-packing", "binpacking/bpp/falkenauer/Falkenauer_u1000_00.txt"),
    "BPP13": ("bin-packing", "binpacking/bpp/hard28/Hard28_BPP13.txt"),
    "HARD0": ("bin-packing", "binpacking/bpp/scholl/HARD0.txt"),
    "csBB125_1": ("cutting-stock", "cutting_stock/gi/csBB125_1.txt"),
}
PEERS = {
    "ortools": (["ortools"], ["branch-and-bound", "dynamic-programming", "divide-and-conquer"]),
    "mknapsack": (["mknapsack", "numpy<2"], ["mt1", "mt2"]),
}
# Martello and Toth's codes add profits in 32-bit integers.
PROFIT_SUM = 2**30


class Knapsack(NamedTuple):
    profits: np.ndarray
    weights: np.ndarray
    copies: np.ndarray
    capacity: int


def record(instance: Any, count: int, method: str = "auto") -> list[Knapsack]:
    """Knapsacks from all stages of a solve."""
    model, seen = instance.model(), []
    (group,) = model._groups

    def listening(request: cgcore.Request) -> cgcore.Priced:
        if request.cost_weight:
            seen.append(request.duals.copy())
        return group.pricer(request)

    watched = cgcore.Model(model.row_lower, model.row_upper, originals=model.originals, hints=model.hints)
    watched.add_blocks(listening, model.block_count, group.min_count, group.max_count, feasibility_pricing=True)
    cgcore.solve(watched, method)
    picked = [seen[at] for at in np.unique(np.linspace(0, len(seen) - 1, count).astype(int))]
    if not isinstance(instance, Gap):
        rows = instance._parts[0].rows
        return [Knapsack(duals, rows.weights, rows.limits[0], int(rows.capacities[0])) for duals in picked]
    weights, ones = instance.weights.astype(np.int64), np.ones(len(picked[0]), np.int64)
    agents = np.arange(len(picked)) % len(weights)
    return [
        Knapsack(duals - instance.costs[agent], weights[agent], ones, int(instance.capacities[agent]))
        for agent, duals in zip(agents, picked, strict=True)
    ]


def rounded(knapsack: Knapsack) -> Knapsack:
    total = np.maximum(knapsack.profits, 0) @ knapsack.copies
    return knapsack._replace(profits=np.rint(knapsack.profits * PROFIT_SUM / (total or 1)))


def as_binary(knapsack: Knapsack) -> tuple[list[int], list[int], int]:
    profits, weights = [], []
    for profit, weight, left in zip(*(array.astype(np.int64).tolist() for array in knapsack[:3]), strict=True):
        copies = 1
        while left and profit > 0:
            profits.append(copies * profit)
            weights.append(copies * weight)
            left -= copies
            copies = min(2 * copies, left)
    return profits, weights, knapsack.capacity


def time_kernel(knapsacks: list[Knapsack]) -> tuple[float, list[float]]:
    calls = [(Knapsacks([k.weights], [k.capacity], [k.copies]), k.profits[None]) for k in knapsacks]
    calls[0][0].solve(calls[0][1])
    started = time.process_time()
    answers = [kernel.solve(profits) for kernel, profits in calls]
    return time.process_time() - started, [found.profits[0] for found in answers]


def time_peers(knapsacks: list[Knapsack], optima: list[float], limit: float) -> dict[str, float | str]:
    """Each solver's seconds, or why it has none; "wrong" is a solution that does not fit or is not optimal."""
    outcomes: dict[str, float | str] = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "knapsacks.json"
        path.write_text(json.dumps([as_binary(knapsack) for knapsack in knapsacks]))
        for package, (requirements, solvers) in PEERS.items():
            python = harness.peer_python(package, requirements)
            for solver in solvers:
                try:
                    run = harness.run_json([python, harness.PEER_SCRIPTS / "knapsack_solvers.py", solver, path], limit)
                except subprocess.CalledProcessError:
                    outcomes[solver] = "failed"
                    continue
                if run is not None and np.greater(run["values"], optima).any():
                    raise SystemExit(f"{solver} found a better solution than the kernel")
                outcomes[solver] = "too slow" if run is None else run["seconds"]
                if run is not None and run["values"] != optima:
                    outcomes[solver] = "wrong"
    return outcomes


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--count", type=int, default=20, help="knapsacks for each instance")
    parser.add_argument("--limit", type=float, default=10, help="seconds for each peer on each instance")
    arguments = parser.parse_args()
    rows, ratios = [], []
    for name, (problem, file) in FILES.items():
        # `auto` needs too few rounds on packing to give a fair sample.
        method = "auto" if problem == "gap" else "wentges"
        recorded = record(read(problem, arguments.data / file), arguments.count, method)
        # The peers refuse a knapsack in which everything fits.
        knapsacks = [k for k in map(rounded, recorded) if (k.profits > 0) @ (k.weights * k.copies) > k.capacity]
        seconds, optima = time_kernel(knapsacks)
        peers = time_peers(knapsacks, optima, arguments.limit)
        if finished := [value for value in peers.values() if isinstance(value, float)]:
            ratios.append(min(finished) / seconds)
        cells = [v if isinstance(v, str) else round(1e6 * v / len(knapsacks)) for v in (seconds, *peers.values())]
        rows.append((name, len(knapsacks), *cells, round(ratios[-1], 1) if finished else "-"))
    header = ("duals of", "knapsacks", "cgcore", *peers, "ratio to the best")
    harness.report("CPU microseconds a knapsack", header, rows, ratios)


if __name__ == "__main__":
    main()
