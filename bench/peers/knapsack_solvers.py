"""Time one 0-1 knapsack solver of OR-Tools or mknapsack. Arguments: its name, and a JSON list of integer knapsacks."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np


def or_tools(name: str) -> Callable[..., Any]:
    from ortools.algorithms.python import knapsack_solver

    kind = {
        "branch-and-bound": "MULTIDIMENSION_BRANCH_AND_BOUND",
        "dynamic-programming": "DYNAMIC_PROGRAMMING",
        "divide-and-conquer": "DIVIDE_AND_CONQUER",
    }[name]
    solver = knapsack_solver.KnapsackSolver(getattr(knapsack_solver.SolverType, f"KNAPSACK_{kind}_SOLVER"), name)

    def solve(profits: list[int], weights: list[int], capacity: int) -> int:
        solver.init(profits, [weights], [capacity])
        return solver.solve()

    return solve


def martello_toth(name: str) -> Callable[..., Any]:
    from mknapsack import solve_single_knapsack

    def solve(profits: np.ndarray, weights: np.ndarray, capacity: int) -> int:
        options = {"check_inputs": 0} | ({"require_exact": 1} if name == "mt2" else {})
        packed = solve_single_knapsack(profits, weights, capacity, name, options)
        return profits @ packed if weights @ packed <= capacity and 0 <= packed.min() <= packed.max() <= 1 else -1

    return solve


def main() -> None:
    name, knapsacks = sys.argv[1], json.loads(Path(sys.argv[2]).read_text())
    if name.startswith("mt"):
        solve = martello_toth(name)
        knapsacks = [(np.array(profits), np.array(weights), capacity) for profits, weights, capacity in knapsacks]
    else:
        solve = or_tools(name)
    solve(*knapsacks[0])
    started = time.process_time()
    values = [int(solve(*knapsack)) for knapsack in knapsacks]
    print(json.dumps({"seconds": time.process_time() - started, "values": values}))


if __name__ == "__main__":
    main()
