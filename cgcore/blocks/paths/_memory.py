"""ng-sets that grow along the cycles of a fractional solution (Roberti and Mingozzi 2014)."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cgcore._support.arrays import Floats
from cgcore.blocks.paths._network import Steps
from cgcore.blocks.paths._spaces import Graph
from cgcore.columns import Columns
from cgcore.integer._relaxation import CREDIBLE_GAP, Round
from cgcore.kernels._path_setup import BitSets

# The labels at a node can double with each row that it remembers.
_LARGEST_SET = 32
_NEW_ROWS_A_ROUND = 4  # for one set
_LEAST_FLOW = 1e-3
# Shares of the gap: growth goes on while a round closes the first, and stays if it closes the second for each doubling
# of the work of an exact search.
_LEAST_GAIN, _GAIN_A_DOUBLING = 0.05, 0.15
_NEGLIGIBLE_WORK, _TOO_MUCH_WORK = 200_000, 20_000_000


class _Before(NamedTuple):
    value: float
    gap: float
    work: int
    memories: list[BitSets | None]


class MemoryGrowth:
    """Grows the ng-sets for as long as that pays. Where it does not, the cuts on one row do its work more cheaply."""

    def __init__(self, steps: Steps) -> None:
        self._steps = steps
        self._before: _Before | None = None
        self.is_over = False

    def next_graphs(self, graphs: Sequence[Graph], round_: Round, work: int) -> list[Graph] | None:
        """With more memory, or without the last addition; None for no change. `work` is that of an exact search."""
        node, before, self._before = round_.node, self._before, None
        assert node.result.objective is not None
        if before is not None and not self.is_over:
            share = abs(node.result.objective - before.value) / before.gap
            self.is_over = share < _LEAST_GAIN
            if share < _GAIN_A_DOUBLING * math.log2(max(work, _NEGLIGIBLE_WORK) / max(before.work, _NEGLIGIBLE_WORK)):
                self.is_over = True
                pairs = zip(graphs, before.memories, strict=True)
                return [graph.changed(dataclasses.replace(graph.layout, memory=memory)) for graph, memory in pairs]
        if self.is_over or work > _TOO_MUCH_WORK:
            return None
        grown = with_cycles_remembered(graphs, self._steps, node.columns, node.values)
        if grown is not None:
            gap = min(round_.gap, CREDIBLE_GAP * abs(node.result.objective)) or math.inf
            self._before = _Before(node.result.objective, gap, work, [graph.layout.memory for graph in graphs])
        return grown

    @property
    def is_on_trial(self) -> bool:
        return self._before is not None


def with_cycles_remembered(
    graphs: Sequence[Graph], steps: Steps, columns: Columns, values: Floats
) -> list[Graph] | None:
    """The graphs without the solution's cycles, of which short and much used ones go first; None if none can go."""
    grown = list(graphs)
    cycles = sorted(_cycles(steps, columns, values), key=lambda cycle: cycle[0])
    for block, graph in enumerate(graphs):
        if (memory := graph.layout.memory) is None or graph.layout.elementary:
            continue
        pairs: set[tuple[int, int]] = set()
        bits = np.unpackbits(memory.view(np.uint8), axis=1, bitorder="little")
        room = np.minimum(_NEW_ROWS_A_ROUND, _LARGEST_SET - bits.sum(axis=1, dtype=np.int64)).tolist()
        rows = graph.layout.rows.tolist()
        for _, owner, row, nodes in cycles:
            if owner == block:
                forgetful = [node for node in nodes if not bits[node, row] and (rows[node], row) not in pairs]
                if all(room[node] > 0 for node in forgetful):
                    for node in forgetful:
                        room[node] -= 1
                        pairs.add((rows[node], row))
        if pairs:
            grown[block] = graph.changed(graph.layout.remembering(*np.array(sorted(pairs)).T))
    return None if grown == list(graphs) else grown


def _cycles(steps: Steps, columns: Columns, values: Floats) -> Iterator[tuple[float, int, int, list[int]]]:
    """(length for each unit of flow, block, the row that is visited again, the nodes in between)."""
    starts, rows = columns.original_starts.tolist(), steps.rows[columns.originals].tolist()
    for position in np.flatnonzero(values > _LEAST_FLOW).tolist():
        latest: dict[int, int] = {}
        for at in range(starts[position], starts[position + 1]):
            if (row := rows[at]) in latest and row >= 0:
                between = columns.originals[latest[row] + 1 : at]
                block = int(steps.blocks[columns.originals[at]])
                yield len(between) / values[position], block, row, steps.nodes[between].tolist()
            latest[row] = at
