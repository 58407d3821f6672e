"""Your own branch-and-price, for a problem that is not built in: capacitated p-median clustering.

Split points into at most P clusters of limited weight, each with one of the points as its median, so that
the points' distances to their medians add up to the least. A column is a cluster; there is a block for each median.
The original variable `median * points + point` says that the point belongs to that median.
"""

import math

import numpy as np

import cgcore
from cgcore.kernels.knapsack import Knapsacks


class ClusterPricer:
    def __init__(self, distances: np.ndarray, weights: np.ndarray, capacity: int) -> None:
        self.distances, self.size = distances, len(weights)
        self.knapsacks = Knapsacks(np.tile(weights, (self.size, 1)), np.full(self.size, capacity))

    def __call__(self, request: cgcore.Request) -> cgcore.Priced:
        point_duals, cluster_dual = request.duals[:-1], request.duals[-1]
        profits = point_duals - request.cost_weight * self.distances
        if request.original_costs is not None:  # the duals of the branching rows
            profits -= request.original_costs.reshape(profits.shape)
        if request.forbidden is not None:
            profits[request.forbidden.reshape(profits.shape)] = -1
        found = self.knapsacks.solve(profits[request.blocks], request.blocks)
        clusters = np.split(found.items, found.starts[1:-1])
        columns = [
            cgcore.Column(
                self.distances[median, points].sum(),
                [*points, self.size],
                originals=median * self.size + points,
                block=median,
            )
            for median, points in zip(found.knapsacks, clusters, strict=True)
        ]
        return cgcore.Priced(columns, bound=-found.upper_bounds - cluster_dual)


def cluster(
    distances: np.ndarray, weights: np.ndarray, capacity: int, clusters: int
) -> tuple[float, np.ndarray | None]:
    """The least total distance, and each point's median."""
    size = len(weights)
    # Each point once, and at most so many clusters.
    model = cgcore.Model([1] * size + [None], [1] * size + [clusters], originals=size * size)
    model.add_blocks(ClusterPricer(distances, weights, capacity), size, max_count=1, feasibility_pricing=True)
    solver = cgcore.Solver(model)

    best, medians = math.inf, None
    stack = [(solver.snapshot(), lambda: None)]
    while stack:
        parent, decide = stack.pop()
        solver.restore(parent)  # rows, restrictions, basis and stability centre; the pool only grows
        decide()
        result = solver.solve(cutoff=best - 1e-6)
        if result.status != "optimal":  # infeasible, or cut off
            continue
        shares = result.columns.original_totals(result.values, size * size)
        pair = int(np.abs(shares - 0.5).argmin())
        if abs(shares[pair] - round(shares[pair])) < 1e-6:
            best, medians = result.objective, shares.reshape(size, size).argmax(axis=0)
            continue
        here = solver.snapshot()
        stack.append((here, lambda pair=pair: solver.forbid([pair])))
        stack.append((here, lambda pair=pair: solver.add_row([pair], lower=1)))
    return best, medians


def random_instance(size: int, seed: int) -> tuple[np.ndarray, np.ndarray, int, int]:
    random = np.random.default_rng(seed)
    points, weights, clusters = random.random((size, 2)), random.integers(1, 20, size), max(2, size // 5)
    distances = np.rint(100 * np.linalg.norm(points[:, None] - points, axis=2))
    return distances, weights, math.ceil(1.08 * weights.sum() / clusters), clusters


if __name__ == "__main__":
    total, medians = cluster(*random_instance(25, seed=0))
    print(f"total distance {total:g}, medians {medians}")
