"""The capacitated p-median problem: p of the points become medians, and each point goes to a median with room for it.

    python p_median.py [FILE]

FILE has the layout of Osman and Christofides: a line to skip, `points p capacity`, and a line `number x y demand` for
each point. Distances are rounded down.
"""

import sys
from pathlib import Path

import numpy as np

import cgcore


def state(path: str | Path) -> tuple[cgcore.Model, cgcore.blocks.Knapsack]:
    numbers = np.array(Path(path).read_text().split()[2:], float)
    count, medians, capacity = numbers[:3].astype(int)
    _, x, y, demands = numbers[3:].reshape(count, 4).T
    distances = np.floor(np.hypot(x[:, None] - x, y[:, None] - y))

    # A knapsack for each possible median. A row for each point, and a last one that counts the medians.
    clusters = cgcore.blocks.Knapsack(demands, capacity, distances, counts_in=count)
    sides = [*[1] * count, medians]
    model = cgcore.Model(row_lower=sides, row_upper=sides)
    model.add(clusters, max_count=1)
    return model, clusters


def solve(path: str | Path, time_limit: float | None = None) -> cgcore.Result:
    return cgcore.solve_integer(state(path)[0], time_limit=time_limit)


if __name__ == "__main__":
    model, clusters = state(sys.argv[1] if sys.argv[1:] else Path(__file__).with_name("data") / "p_median.txt")
    result = cgcore.solve_integer(model, time_limit=30, log=True)
    for cluster in clusters.fillings(result):
        print(f"median {cluster.knapsack + 1}:", *(point + 1 for point in cluster.items))
    print(result)
