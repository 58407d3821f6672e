"""The time of a node re-solve and of a strong-branching probe through the public `Solver`, in two checkouts.

    python -m bench.nodes OTHER_CHECKOUT [--repeats N] [--match TEXT]

Both checkouts need their kernels built in place. Each solves the roots of generated instances, with capacity cuts for
routing, and walks down a tree. At each node it probes both sides of some candidates (`restore`, branch, `estimate`),
and then solves both children of the first (`restore`, branch, `solve`). Since the pricers of the two may differ, a
node's time is also given without them.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import cgcore
from cgcore.kernels.capacity_cuts import violated_capacity_cuts
from cgcore.problems import Cvrp, Tardiness

NODES = 24
CANDIDATES = 6
CUT_ROUNDS = 10
FRACTIONAL = 1e-4
MEASURES = ("probe", "node", "node without pricing")

Decision = Callable[[cgcore.Solver], object]


def totals(solver: cgcore.Solver, result: cgcore.Result) -> np.ndarray:
    return result.columns.original_totals(result.values, solver.model.originals)


def most_fractional(shares: np.ndarray) -> list[int]:
    distances = np.abs(shares - 0.5)
    return [at for at in np.argsort(distances, kind="stable")[:CANDIDATES].tolist() if distances[at] < 0.5 - FRACTIONAL]


class Routing:
    """Branches on edges: one side forbids, the other adds a row."""

    def __init__(self, customers: int, seed: int) -> None:
        self.instance = Cvrp.generate(customers=customers, seed=seed)
        self.arcs = np.arange((customers + 1) ** 2).reshape(customers + 1, -1)

    def root(self, solver: cgcore.Solver) -> cgcore.Result:
        result, demands = solver.solve(), np.asarray(self.instance.demands)
        for _ in range(CUT_ROUNDS):
            flows = totals(solver, result).reshape(self.arcs.shape)
            tails, heads = np.nonzero(flows > FRACTIONAL)
            for cut in violated_capacity_cuts(
                tails, heads, flows[tails, heads], demands, self.instance.capacity, count=30, tolerance=0.05
            ):
                inside = self.arcs[np.ix_(cut.customers, cut.customers)].ravel()
                solver.add_row(inside, upper=len(cut.customers) - cut.vehicles)
            result = solver.solve()
        return result

    def branches(self, originals: np.ndarray) -> list[tuple[Decision, Decision]]:
        flows = originals.reshape(self.arcs.shape)
        shares = np.triu(flows + flows.T)
        shares[0] = 0
        edges = [[arc, self.arcs.T.flat[arc]] for arc in most_fractional(shares.ravel())]
        return [
            (partial(cgcore.Solver.forbid, originals=edge), partial(cgcore.Solver.add_row, originals=edge, lower=1))
            for edge in edges
        ]


class Scheduling:
    """Branches on whether a job starts by some time: each side forbids the other's starts."""

    def __init__(self, jobs: int, machines: int, seed: int) -> None:
        self.instance = Tardiness.generate(jobs=jobs, machines=machines, seed=seed)
        self.starts = np.arange(jobs * self.instance.horizon).reshape(jobs, -1)

    def root(self, solver: cgcore.Solver) -> cgcore.Result:
        return solver.solve()

    def branches(self, originals: np.ndarray) -> list[tuple[Decision, Decision]]:
        started = originals[self.starts].cumsum(axis=1)
        times = np.abs(started - 0.5).argmin(axis=1)
        sides = [np.split(self.starts[job], [times[job] + 1]) for job in range(len(times))]
        return [
            tuple(partial(cgcore.Solver.forbid, originals=side) for side in sides[job])
            for job in most_fractional(started[np.arange(len(times)), times])
        ]


CASES = {
    "cvrp, 50 customers": partial(Routing, 50, 1),
    "cvrp, 100 customers": partial(Routing, 100, 2),
    "tardiness, 40 jobs": partial(Scheduling, 40, 2, 1),
    "tardiness, 50 jobs": partial(Scheduling, 50, 4, 2),
}


def measure(case: Routing | Scheduling) -> dict[str, float]:
    """Mean milliseconds, over the first nodes of a breadth-first tree."""
    seconds: dict[str, list[float]] = {name: [] for name in MEASURES}
    with cgcore.Solver(case.instance.model()) as solver:
        root = case.root(solver)
        waiting = deque([(solver.snapshot(), case.branches(totals(solver, root)))])
        while waiting and len(seconds["node"]) < NODES:
            snapshot, branches = waiting.popleft()
            for decide in (side for branch in branches for side in branch):
                started = time.perf_counter()
                solver.restore(snapshot)
                decide(solver)
                solver.estimate()
                seconds["probe"].append(time.perf_counter() - started)
            for decide in branches[0] if branches else ():
                started = time.perf_counter()
                solver.restore(snapshot)
                decide(solver)
                result, child = solver.solve(), solver.snapshot()
                seconds["node"].append(time.perf_counter() - started)
                seconds["node without pricing"].append(seconds["node"][-1] - result.seconds.pricing)
                if result.status == "optimal":
                    waiting.append((child, case.branches(totals(solver, result))))
    return {name: 1000 * float(np.mean(times)) for name, times in seconds.items()}


def measure_in(checkout: Path, name: str) -> dict[str, float]:
    """Runs this file on the checkout's package. With -P, the modules beside this file stay out of the path."""
    environment = {**os.environ, "PYTHONPATH": str(checkout.resolve()), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", __file__, str(checkout), "--worker", name]
    return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path, help="the checkout to compare with")
    parser.add_argument("--repeats", type=int, default=3, help="the least time of so many runs counts")
    parser.add_argument("--match", default="", help="only the cases whose name has this text")
    parser.add_argument("--worker", choices=CASES, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not Path(cgcore.__file__).resolve().is_relative_to(arguments.other.resolve()) and arguments.worker:
        parser.error(f"{arguments.other} has no package cgcore")
    if arguments.worker:
        print(json.dumps(measure(CASES[arguments.worker]())))
        return
    print("| case | what | other, ms | this, ms | ratio |\n|---|---|---|---|---|")
    checkouts = arguments.other, Path(__file__).parents[1]
    for name in (name for name in CASES if arguments.match in name):
        runs = [[measure_in(checkout, name) for checkout in checkouts] for _ in range(arguments.repeats)]
        for what in MEASURES:
            other, this = (min(run[side][what] for run in runs) for side in (0, 1))
            print(f"| {name} | {what} | {other:.2f} | {this:.2f} | {other / this:.1f} |", flush=True)


if __name__ == "__main__":
    main()
