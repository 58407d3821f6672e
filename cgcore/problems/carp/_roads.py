"""Shortest walks in an undirected road network."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cgcore.toolkit import Floats, Ints

# Dijkstra returns a full line for each source, so a few at a time keep the memory small.
_SOURCES_AT_ONCE = 64


class Roads:
    """Vertices keep the numbers that the edges give them. Of parallel edges, a walk takes the cheapest."""

    def __init__(self, edges: Ints, costs: Floats) -> None:
        self._vertices = np.unique(edges)
        size, order = len(self._vertices), np.argsort(costs, kind="stable")
        ends = np.sort(self._positions(edges[order]), axis=1)
        _, cheapest = np.unique(ends[:, 0] * size + ends[:, 1], return_index=True)
        tails, heads = ends[cheapest].T.astype(np.int32)
        self._graph = csr_array((costs[order][cheapest], (tails, heads)), shape=(size, size))

    def _positions(self, vertices: Ints) -> Ints:
        return np.searchsorted(self._vertices, vertices)

    def distances(self, vertices: Ints) -> Floats:
        """Between each two of these vertices; `inf` where there is no walk."""
        among = self._positions(vertices)
        parts = np.split(among, range(_SOURCES_AT_ONCE, len(among), _SOURCES_AT_ONCE))
        matrix = np.vstack([dijkstra(self._graph, directed=False, indices=part)[:, among] for part in parts])
        # A sum of decimals may differ in its last bit with the direction.
        return np.minimum(matrix, matrix.T)

    def walks(self, legs: set[tuple[int, int]]) -> dict[tuple[int, int], list[int]]:
        """For each (start, end), the vertices after `start` on a shortest walk."""
        found, searched = {}, None
        for leg in sorted(legs):
            start, vertex = self._positions(np.array(leg)).tolist()
            if start != searched and start != vertex:
                searched, (_, before) = start, dijkstra(self._graph, False, start, return_predecessors=True)
            backwards = []
            while vertex != start:
                backwards.append(vertex)
                vertex = before[vertex]
            found[leg] = self._vertices[backwards[::-1]].tolist()
        return found
