"""Shortest paths between many pairs of nodes, with one tree for each origin."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats, Indices, Ints
from cgcore.errors import InputError
from cgcore.kernels import _dp_arguments as arguments
from cgcore.kernels._shortest_paths import FlowBalancer, PathFinder, chain_arcs

__all__ = ["Network", "Paths"]

MAX_NODES = 10_000_000
MAX_ARCS = 100_000_000
MAX_PAIRS = 10_000_000


class Paths(NamedTuple):
    """Path k joins the pair `pairs[k]` by the arcs `arcs[offsets[k]:offsets[k + 1]]`, in travel order.

    `distances` has an entry for every pair that was asked for: `inf` if it has no path, `-inf` if time ran out.
    """

    pairs: Ints
    offsets: Ints
    arcs: Indices
    distances: Floats


class Network:
    """A directed graph on the nodes 0 to `nodes - 1`; loops and parallel arcs are fine. Threads may share it."""

    def __init__(self, nodes: int, tails: ArrayLike, heads: ArrayLike) -> None:
        self._node_count = checks.integer(nodes, "nodes", low=1, high=MAX_NODES)
        self._tails = self._nodes(tails, "tails")
        self._heads = self._nodes(heads, "heads", len(self._tails))
        checks.integer(len(self._tails), "the number of arcs", high=MAX_ARCS)
        self._order = np.argsort(self._tails, kind="stable").astype(np.int32)
        first_arc = np.concatenate(([0], np.cumsum(np.bincount(self._tails, minlength=self._node_count))))
        self._lists = [
            part.astype(np.int32) for part in (first_arc, self._tails[self._order], self._heads[self._order])
        ]

    def _nodes(self, values: ArrayLike, name: str, size: int | None = None) -> Ints:
        return checks.integers(values, name, (size,), low=0, high=self._node_count - 1).copy()

    def shortest_paths(
        self,
        lengths: ArrayLike,
        origins: ArrayLike,
        destinations: ArrayLike,
        *,
        thresholds: ArrayLike | None = None,
        time_limit: float | None = None,
    ) -> Paths:
        """A shortest path for each pair whose distance is below its threshold. No length may be negative."""
        sorted_lengths = arguments.prices(lengths, "lengths", self._tails.shape, low=0)[self._order]
        sources = self._nodes(origins, "origins")
        pairs = checks.integer(len(sources), "the number of pairs", high=MAX_PAIRS)
        targets, limits = self._nodes(destinations, "destinations", pairs), arguments.thresholds(thresholds, pairs)
        order = np.argsort(sources, kind="stable")
        first_arc, tails, heads = self._lists
        found, offsets, arcs, sorted_distances = PathFinder(first_arc, tails, heads, sorted_lengths).solve(
            sources[order], targets[order], limits[order], checks.seconds(time_limit)
        )
        distances = np.empty(pairs)
        distances[order] = sorted_distances
        return Paths(order[found], offsets, self._order[arcs], distances)

    def in_travel_order(self, origins: ArrayLike, offsets: ArrayLike, arcs: ArrayLike) -> Ints:
        """`arcs` with each slice `offsets[k]:offsets[k + 1]` ordered as the simple path that it forms from origin k."""
        sources = self._nodes(origins, "origins")
        ordered = chain_arcs(
            self._node_count, self._tails, self._heads, sources, *self._paths(len(sources), offsets, arcs)
        )
        if ordered is None:
            raise InputError("some arcs do not form a simple path from their origin")
        return ordered

    def balance(
        self,
        pairs: ArrayLike,
        offsets: ArrayLike,
        arcs: ArrayLike,
        amounts: ArrayLike,
        *,
        costs: ArrayLike,
        capacities: ArrayLike,
        tolls: ArrayLike,
        stiffness: ArrayLike,
        updates: int = 1,
    ) -> tuple[Floats, Floats]:
        """New amounts and tolls, after steps of the method of multipliers toward a cheapest flow on the given paths.

        Flow moves between neighbouring paths of the same pair. Each update raises an arc's toll by its `stiffness`
        times its overload, or lowers it.
        """
        owners, shape = checks.integers(pairs, "pairs"), self._tails.shape
        moved = arguments.quantities(amounts, "amounts", owners.shape).copy()
        raised = arguments.prices(tolls, "tolls", shape, low=0).copy()
        FlowBalancer(
            owners,
            *self._paths(len(owners), offsets, arcs),
            moved,
            arguments.prices(costs, "costs", shape, low=0),
            arguments.quantities(capacities, "capacities", shape),
            arguments.prices(stiffness, "stiffness", shape, low=0),
            raised,
        ).balance(checks.integer(updates, "updates", low=1, high=10**6))
        return moved, raised

    def _paths(self, count: int, offsets: ArrayLike, arcs: ArrayLike) -> tuple[Ints, Ints]:
        listed = checks.integers(arcs, "arcs", low=0, high=len(self._tails) - 1)
        starts = checks.integers(offsets, "offsets", (count + 1,))
        if starts[0] != 0 or starts[-1] != len(listed) or (np.diff(starts) < 0).any():
            raise InputError(f"offsets must rise from 0 to {len(listed)}, the number of arcs")
        return starts, listed
