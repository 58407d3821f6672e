"""Random graphs that are small enough to list all their paths."""

import math
from dataclasses import dataclass

import numpy as np

from cgcore.kernels.labeling import PathGraph


@dataclass
class Case:
    """A small random graph with negative costs, free arcs, shared rows and no triangle inequality."""

    seed: int

    def __post_init__(self):
        random = self.random = np.random.default_rng(self.seed)
        n, resources = int(random.integers(2, 8)), int(random.integers(1, 4))
        symmetric = random.random() < 0.4
        self.mirror = np.array([n - 1, *range(1, n - 1), 0])
        self.rows = np.array([-1, *random.integers(-1 if random.random() < 0.3 else 0, 5, n - 2), -1])
        if n >= 4 and random.random() < 0.5:
            self.mirror[[1, 2]], self.rows[2] = (2, 1), self.rows[1]
        present, use = random.random((n, n)) < 0.8, random.integers(1, 6, (n, n, resources))
        use[random.random((n, n, resources)) < 0.1] = 0
        use[np.ix_(self.rows < 0, self.rows < 0)] += 1
        span = random.integers(4, 13, resources)
        self.lower = random.integers(0, 4, (n, resources)) * (random.random((n, resources)) < 0.4)
        self.upper = np.maximum(self.lower, span - random.integers(0, 4, (n, resources)))
        costs = random.integers(-6, 10, (n, n)).astype(float)
        costs[random.random((n, n)) < 0.05] = math.inf
        if symmetric:
            image = np.ix_(self.mirror, self.mirror)
            present, use = present & present[image].T, np.maximum(use, use[image].transpose(1, 0, 2))
            self.lower = np.minimum(self.lower, 2)
            self.lower[0] = 0
            self.upper = span - self.lower[self.mirror]
            costs = np.maximum(costs, costs[image].T) if random.random() < 0.8 else costs
        present[:, 0] = present[-1] = False
        np.fill_diagonal(present, False)
        self.tails, self.heads = np.nonzero(present)
        scale = random.choice([1, 1000])
        self.use, self.lower, self.upper = use[present] * scale, self.lower * scale, self.upper * scale
        self.costs = costs[present]
        # Spread over several words of the bit sets.
        self.rows = np.where(self.rows < 0, -1, self.rows * 37)
        self.near = None if random.random() < 0.3 else [37 * np.flatnonzero(random.random(5) < 0.4) for _ in range(150)]
        self.at_least = random.integers(0, span) * scale * (random.random(resources) < 0.15)
        self.graph = PathGraph(
            *(self.tails, self.heads, self.use, self.lower, self.upper),
            at_least=self.at_least,
            rows=self.rows,
            row_count=150,
            neighbours=self.near or (None if self.seed % 2 else [[0, 74]] * 150),
            elementary=self.near is None,
            mirror=self.mirror,
        )
        reach = np.eye(n, dtype=int)
        reach[self.tails[~self.use.any(axis=1)], self.heads[~self.use.any(axis=1)]] = 1
        reach = np.linalg.matrix_power(reach, n) > 0
        self.free_cycle = reach & reach.T
        self.paths = list(self.walk(0, self.lower[0], set(), ()))

    def walk(self, node, amounts, memory, arcs):
        if node == len(self.rows) - 1 and (self.use[list(arcs)].sum(axis=0) >= self.at_least).all():
            yield arcs
        for arc in np.flatnonzero(self.tails == node).tolist():
            head = self.heads[arc]
            row, there = self.rows[head], np.maximum(amounts + self.use[arc], self.lower[head])
            if row not in memory and (there <= self.upper[head]).all():
                kept = memory
                if self.near is not None and row >= 0:
                    kept = memory & {*self.near[row], *self.rows[self.free_cycle[head]]}
                yield from self.walk(head, there, kept | {row} - {-1}, (*arcs, arc))

    def values(self):
        """Fresh duals, and the value of every path under them."""
        duals = self.random.integers(-2, 9, 150).astype(float)
        arc_values = self.costs - np.append(duals, 0)[self.rows[self.heads]]
        return duals, {path: arc_values[list(path)].sum() for path in self.paths}


def listed(paths):
    return [(tuple(arcs.tolist()), value) for arcs, value in zip(paths, paths.values, strict=True)]
