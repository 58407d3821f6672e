"""The time of a node re-solve and of a strong-branching probe through the public `Solver`, in two checkouts.

    python -m bench.nodes OTHER_CHECKOUT [--repeats N] [--match TEXT]

Both checkouts need their kernels built in place. The other one first plans a small tree for each generated instance:
the root's capacity cuts, and each node's candidates. Then both replay that plan, so that they solve the same LPs. At
each node they probe both sides of all candidates (`restore`, branch, `estimate`), and solve both children of the first
(`restore`, branch, `solve`, `snapshot`). Since the pricers of the two may differ, a node is also timed without them.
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
from numpy.typing import ArrayLike

import cgcore
from cgcore.kernels.capacity_cuts import violated_capacity_cuts
from cgcore.problems import Cvrp, Tardiness

NODES = 24
CANDIDATES = 6
CUT_ROUNDS = 10
FRACTIONAL = 1e-4
MEASURES = ("probe", "node", "node without pricing")

# Originals, and the bounds of a row on their sum; with no bounds, they are forbidden.
Decision = tuple[list[int], float | None, float | None]
Branch = tuple[Decision, Decision]
Plan = list[list]  # the cuts of each round, and then the branches of each node


def decide(solver: cgcore.Solver, originals: ArrayLike, lower: float | None, upper: float | None) -> None:
    if lower is None and upper is None:
        solver.forbid(originals)
    else:
        solver.add_row(originals, lower=lower, upper=upper)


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

    def cuts(self, originals: np.ndarray) -> list[Decision]:
        flows, instance = originals.reshape(self.arcs.shape), self.instance
        arcs = np.nonzero(flows > FRACTIONAL)
        cuts = violated_capacity_cuts(*arcs, flows[arcs], instance.demands, instance.capacity, count=30, tolerance=0.05)
        return [
            (self.arcs[np.ix_(cut.customers, cut.customers)].ravel().tolist(), None, len(cut.customers) - cut.vehicles)
            for cut in cuts
        ]

    def branches(self, originals: np.ndarray) -> list[Branch]:
        flows = originals.reshape(self.arcs.shape)
        shares = np.triu(flows + flows.T)
        shares[0] = 0
        edges = [[arc, int(self.arcs.T.flat[arc])] for arc in most_fractional(shares.ravel())]
        return [((edge, None, None), (edge, 1, None)) for edge in edges]


class Scheduling:
    """Branches on whether a job starts by some time: each side forbids the other's starts."""

    def __init__(self, jobs: int, machines: int, seed: int) -> None:
        self.instance = Tardiness.generate(jobs=jobs, machines=machines, seed=seed)
        self.starts = np.arange(jobs * self.instance.horizon).reshape(jobs, -1)

    def cuts(self, originals: np.ndarray) -> list[Decision]:
        return []

    def branches(self, originals: np.ndarray) -> list[Branch]:
        started = originals[self.starts].cumsum(axis=1)
        times = np.abs(started - 0.5).argmin(axis=1)
        jobs = most_fractional(started[np.arange(len(times)), times])
        sides = [np.split(self.starts[job], [times[job] + 1]) for job in jobs]
        return [((early.tolist(), None, None), (late.tolist(), None, None)) for early, late in sides]


CASES = {
    "cvrp, 50 customers": partial(Routing, 50, 1),
    "cvrp, 100 customers": partial(Routing, 100, 2),
    "tardiness, 40 jobs": partial(Scheduling, 40, 2, 1),
    "tardiness, 50 jobs": partial(Scheduling, 50, 4, 2),
}


def walk(case: Routing | Scheduling, plan: Plan | None) -> tuple[dict[str, float], Plan]:
    """Mean milliseconds over the first nodes of a breadth-first tree, and its plan. Without one, it is made."""
    seconds: dict[str, list[float]] = {name: [] for name in MEASURES}
    steps: Plan = []

    def planned(choose: Callable[[np.ndarray], list], result: cgcore.Result) -> list:
        if plan is not None:
            steps.append(plan[len(steps)])
        else:
            steps.append(choose(totals(solver, result)) if result.status == "optimal" else [])
        return steps[-1]

    with cgcore.Solver(case.instance.model()) as solver:
        result = solver.solve()
        for _ in range(CUT_ROUNDS):
            for cut in (cuts := planned(case.cuts, result)):
                decide(solver, *cut)
            result = solver.solve() if cuts else result
        waiting = deque([(solver.snapshot(), planned(case.branches, result))])
        while waiting and len(seconds["node"]) < NODES:
            snapshot, branches = waiting.popleft()
            sides = [(np.array(originals), *bounds) for branch in branches for originals, *bounds in branch]
            for side in sides:
                started = time.perf_counter()
                solver.restore(snapshot)
                decide(solver, *side)
                solver.estimate()
                seconds["probe"].append(time.perf_counter() - started)
            for side in sides[:2]:
                started = time.perf_counter()
                solver.restore(snapshot)
                decide(solver, *side)
                result, child = solver.solve(), solver.snapshot()
                seconds["node"].append(time.perf_counter() - started)
                seconds["node without pricing"].append(seconds["node"][-1] - result.seconds.pricing)
                waiting.append((child, planned(case.branches, result)))
    return {name: 1000 * float(np.mean(times)) for name, times in seconds.items()}, steps


def walk_in(checkout: Path, name: str, plan: Plan | None) -> tuple[dict[str, float], Plan]:
    """Runs this file on the checkout's package. With -P, the modules beside this file stay out of the path."""
    environment = {**os.environ, "PYTHONPATH": str(checkout.resolve()), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", __file__, str(checkout), "--worker", name]
    done = subprocess.run(
        command, input=json.dumps(plan), env=environment, check=True, stdout=subprocess.PIPE, text=True
    )
    return json.loads(done.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path, help="the checkout to compare with")
    parser.add_argument("--repeats", type=int, default=3, help="the least time of so many runs counts")
    parser.add_argument("--match", default="", help="only the cases whose name has this text")
    parser.add_argument("--worker", choices=CASES, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not (arguments.other / "cgcore").is_dir() or arguments.repeats < 1:
        parser.error("a checkout with the package cgcore, and at least one repeat, are needed")
    if arguments.worker:
        print(json.dumps(walk(CASES[arguments.worker](), json.load(sys.stdin))))
        return
    print("| case | what | other, ms | this, ms | ratio |\n|---|---|---|---|---|")
    for name in (name for name in CASES if arguments.match in name):
        plan, runs = None, []
        for _ in range(arguments.repeats):
            theirs, plan = walk_in(arguments.other, name, plan)
            runs.append((theirs, walk_in(Path(__file__).parents[1], name, plan)[0]))
        for what in MEASURES:
            other, this = (min(run[side][what] for run in runs) for side in (0, 1))
            print(f"| {name} | {what} | {other:.2f} | {this:.2f} | {other / this:.1f} |", flush=True)


if __name__ == "__main__":
    main()
