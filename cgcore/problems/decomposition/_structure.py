"""From a model and the block of each row to the master's rows and variables, and the distinct blocks."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from cgcore.toolkit import Floats, Ints
from cgcore.toolkit.linear import LinearModel


class Block(NamedTuple):
    """Identical blocks as one. `copies` has an array row for each, with its variables' numbers in the whole model."""

    own: LinearModel
    copies: Ints
    first: int


class Structure:
    """A variable that several blocks share stays in the master; each block gets a copy, tied to it by a new row.

    The master's rows are `linking_rows`, then those ties. `outside` lists the variables that stay in the master.
    `costs` and `entries` have the cost and the entries in those rows of each variable of each distinct block.
    """

    def __init__(self, compact: LinearModel, row_blocks: Ints) -> None:
        matrix, count = compact.matrix, len(compact.costs)
        lengths = np.diff(matrix.indptr)
        row_blocks = np.where(lengths > 0, row_blocks, -1)  # a row without variables constrains no block
        self.linking_rows, inner = np.flatnonzero(row_blocks < 0), np.flatnonzero(row_blocks >= 0)
        inner = inner[np.argsort(row_blocks[inner], kind="stable")]
        _, row_starts, owners = np.unique(row_blocks[inner], return_index=True, return_inverse=True)
        rows = matrix[inner]

        # A slot is a variable in a block; slots are ordered by block.
        slots, entry_slots = np.unique(np.repeat(owners, lengths[inner]) * count + rows.indices, return_inverse=True)
        slot_blocks, variables = np.divmod(slots, count)
        homes = np.bincount(variables, minlength=count)
        self.outside, tied = np.flatnonzero(homes != 1), np.flatnonzero(homes[variables] > 1)
        self.tied_variables = variables[tied]
        self.row_lower = np.concatenate((compact.row_lower[self.linking_rows], np.zeros(len(tied))))
        self.row_upper = np.concatenate((compact.row_upper[self.linking_rows], np.zeros(len(tied))))

        def ties(positions: Ints, size: int, sign: float) -> Any:
            return sparse.csr_array((np.full(len(tied), sign), (positions, np.arange(len(tied)))), (size, len(tied)))

        by_variable, own = sparse.csr_array(matrix[self.linking_rows].T), homes[variables] == 1
        in_slots = sparse.csr_array(sparse.diags_array(own * 1.0) @ by_variable[variables])
        self.outside_matrix = by_variable[self.outside]
        if len(tied):
            in_slots = sparse.hstack((in_slots, ties(tied, len(slots), 1.0)), "csr")
            positions = np.searchsorted(self.outside, self.tied_variables)
            self.outside_matrix = sparse.hstack((self.outside_matrix, ties(positions, len(self.outside), -1.0)), "csr")
        in_slots.eliminate_zeros()
        in_slots.sort_indices()
        slot_costs = compact.costs[variables] * own

        alike: dict[bytes, list[tuple[slice, slice]]] = {}
        slot_starts = np.searchsorted(slot_blocks, np.arange(len(row_starts) + 1)).tolist()
        row_starts = np.append(row_starts, len(inner))
        row_bounds = np.array((compact.row_lower[inner], compact.row_upper[inner]))
        facts = (
            np.array((slot_costs, compact.lower[variables], compact.upper[variables], compact.integer[variables])) + 0.0
        )
        for block in range(len(row_starts) - 1):
            its_rows, its_slots = slice(*row_starts[block : block + 2]), slice(*slot_starts[block : block + 2])
            key = _fingerprint(rows, entry_slots, its_slots.start, row_bounds, its_rows)
            key += facts[:, its_slots].tobytes() + _segment_bytes(in_slots, its_slots)
            alike.setdefault(key, []).append((its_rows, its_slots))

        self.blocks: list[Block] = []
        kept = [np.empty(0, np.int64)]
        for members in alike.values():
            its_rows, its_slots = members[0]
            starts = rows.indptr[its_rows.start : its_rows.stop + 1]
            entries = slice(starts[0], starts[-1])
            shape = len(starts) - 1, its_slots.stop - its_slots.start
            part = sparse.csr_array(
                (rows.data[entries], entry_slots[entries] - its_slots.start, starts - starts[0]), shape
            )
            costs, lower, upper, integer = facts[:, its_slots]
            own_model = LinearModel(
                costs, part, row_bounds[0, its_rows], row_bounds[1, its_rows], lower, upper, integer > 0
            )
            first = self.blocks[-1].first + self.blocks[-1].copies.shape[1] if self.blocks else 0
            self.blocks.append(Block(own_model, np.array([variables[s] for _, s in members]), first))
            kept.append(np.arange(its_slots.start, its_slots.stop))
        originals = np.concatenate(kept)
        self.costs, self.entries = slot_costs[originals], in_slots[originals]


def _segment_bytes(matrix: Any, lines: slice) -> bytes:
    starts = matrix.indptr[lines.start : lines.stop + 1]
    entries = slice(starts[0], starts[-1])
    return np.diff(starts).tobytes() + matrix.indices[entries].tobytes() + matrix.data[entries].tobytes()


def _fingerprint(rows: Any, entry_slots: Ints, first_slot: int, row_bounds: Floats, its_rows: slice) -> bytes:
    """Equal for blocks with the same rows, in whatever order."""
    starts = rows.indptr[its_rows.start : its_rows.stop + 1].tolist()
    whole = slice(starts[0], starts[-1])
    terms = np.column_stack((entry_slots[whole] - first_slot, rows.data[whole])).tobytes()
    sides = (row_bounds[:, its_rows].T + 0.0).tobytes()
    lines = sorted(
        (end - start).to_bytes(8)
        + sides[16 * row : 16 * row + 16]
        + terms[16 * (start - starts[0]) : 16 * (end - starts[0])]
        for row, (start, end) in enumerate(pairwise(starts))
    )
    return len(lines).to_bytes(8) + b"".join(lines)
