"""One block of paths: its graph, and what each arc means to the master."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cgcore._support.arrays import Floats, Indices, Ints
from cgcore.kernels.labeling import PathGraph


class ArcEntries(NamedTuple):
    """Arc a adds `values[k]` to the model's row `rows[k]`, for k from `starts[a]` to `starts[a + 1]`."""

    starts: Ints
    rows: Indices
    values: Floats

    @property
    def arcs(self) -> Ints:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


@dataclass(frozen=True, eq=False)
class Network:
    """For each arc of the graph its cost, the number of its original variable, and its entries in further rows.

    The numbers rise, and go on rising from one block to the next.
    """

    graph: PathGraph
    costs: Floats
    originals: Indices
    entries: ArcEntries | None = None

    @functools.cached_property
    def _keys(self) -> tuple[Ints, Ints]:
        graph = self.graph
        keys = graph.tails.astype(np.int64) * graph.sink + graph.heads % graph.sink
        order = np.argsort(keys, kind="stable")
        return keys[order], order

    def arcs_between(self, tails: Ints, heads: Ints) -> Indices:
        """The source is node 0 and the sink the last node; a head of 0 stands for the sink."""
        keys, order = self._keys
        return order[np.searchsorted(keys, tails * self.graph.sink + heads)].astype(np.int32)


class Steps:
    """Tables by original variable, through which a column's originals are read as its path.

    Originals that are no arc of these networks have the block -1 and the row -1.
    """

    def __init__(self, networks: list[Network], original_count: int) -> None:
        self.row_count = max(network.graph.row_count for network in networks)
        self.blocks, self.nodes, self.rows = np.full((3, original_count), -1, np.int32)
        for block, network in enumerate(networks):
            self.blocks[network.originals] = block
            self.nodes[network.originals] = network.graph.heads
            self.rows[network.originals] = network.graph.rows[network.graph.heads]


def progress_resource(tails: Ints, heads: Ints, rows: Ints) -> tuple[Ints, int]:
    """The use of each arc and a limit, for a graph that has no resource which orders its labels.

    Without cycles, it measures how deep a node lies. With them it counts visits, of which a path needs one a row.
    """
    from scipy.sparse import csr_array

    successors = csr_array((np.ones(len(tails), np.int64), (tails, heads)), (len(rows), len(rows)))
    waiting, depths = np.bincount(heads, minlength=len(rows)), np.full(len(rows), -1)
    level, depth = np.flatnonzero(waiting == 0), 0
    while len(level):
        depths[level], depth, reached = depth, depth + 1, successors[level]
        np.subtract.at(waiting, reached.indices, reached.data)
        level = np.unique(reached.indices[waiting[reached.indices] == 0])
    if (depths >= 0).all():
        return depths[heads] - depths[tails], depth
    visits = (rows >= 0).astype(np.int64)
    return visits[tails] + visits[heads], 2 * len(np.unique(rows[rows >= 0]))
