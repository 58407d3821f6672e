"""ng-sets that grow along the cycles of a fractional solution (Roberti and Mingozzi 2014)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from cgcore._support.arrays import Floats
from cgcore.blocks.paths._network import Steps
from cgcore.blocks.paths._spaces import Graph
from cgcore.columns import Columns

# The labels at a node can double with each row that it remembers.
_LARGEST_SET = 32
_NEW_ROWS_A_ROUND = 4  # for one set
_LEAST_FLOW = 1e-3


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
