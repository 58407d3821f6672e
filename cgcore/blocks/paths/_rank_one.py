"""Rank-1 cuts with limited memory (Jepsen et al. 2008; Pecin et al. 2017), as rows of the master."""

from __future__ import annotations

import dataclasses
import enum
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._support.arrays import Flags, Floats, Indices
from cgcore.blocks.paths._network import Steps
from cgcore.columns import ColumnRow, Columns
from cgcore.kernels import _rank_one as kernel
from cgcore.kernels._path_setup import bit_sets, take_paths

_MAX_ROWS = 5
_NO_PAIRS: Indices = np.empty(0, np.int32)
# A path with less flow than this changes no violation that is worth a cut.
_LEAST_FLOW = 1e-5


class Memory(enum.IntEnum):
    FULL = 0
    NODES = 1
    ARCS = 2


@dataclass(frozen=True, eq=False)
class RankOneCut(ColumnRow):
    """A path adds up the numerator of each row of `terms` that it visits; its entry counts the whole denominators.

    It drops the remainder at a row that is not among the `members`, and, if there are `pairs`, on an arc between two
    rows a and b unless they hold `a * row_count + b`. Pairs come in both orders. Nodes without a row drop nothing.
    Where each row is covered at most once, the entries of an integer solution sum to at most `limit`.
    """

    steps: Steps
    terms: tuple[tuple[int, int], ...]
    denominator: int
    members: Indices | None = None
    pairs: Indices = dataclasses.field(default_factory=lambda: _NO_PAIRS)

    @property
    def limit(self) -> int:
        return sum(numerator for _, numerator in self.terms) // self.denominator

    @property
    def multipliers(self) -> tuple[Any, ...]:
        return self.terms, self.denominator

    @cached_property
    def padded_terms(self) -> Indices:
        return np.array([*self.terms, *[(-1, 0)] * (_MAX_ROWS - len(self.terms))], np.int32).T

    @cached_property
    def member_bits(self) -> NDArray[np.uint64]:
        members = np.arange(self.steps.row_count) if self.members is None else self.members
        return bit_sets(1, self.steps.row_count, 0, members)[0]

    def with_full_memory(self) -> RankOneCut:
        return RankOneCut(self.steps, self.terms, self.denominator)

    def with_memory_of(self, other: RankOneCut) -> RankOneCut:
        """At least as strong as both, which have the same multipliers."""
        if self.members is None or other.members is None:
            return self.with_full_memory()
        pairs = np.union1d(self.pairs, other.pairs) if len(self.pairs) and len(other.pairs) else _NO_PAIRS
        return dataclasses.replace(self, members=np.union1d(self.members, other.members), pairs=pairs)

    @classmethod
    def entries(cls, rows: Sequence[RankOneCut], columns: Columns) -> Floats:
        return kernel.cut_entries(packed(tuple(rows)), columns.original_starts, columns.originals, rows[0].steps.rows)

    @classmethod
    def charges(cls, rows: Sequence[RankOneCut], duals: Floats, columns: Columns) -> Floats:
        paths = columns.original_starts, columns.originals, rows[0].steps.rows
        return kernel.cut_charges(packed(tuple(rows)), np.ascontiguousarray(duals), *paths)


class PackedCuts:
    """Cuts as the kernels take them.

    arrays:  the rows and the numerators, padded with -1 and 0; the denominators; the members as bit sets; and the
             starts and the sorted lists of the pairs.
    limited: whether each cut forgets anything.
    """

    def __init__(self, cuts: Sequence[RankOneCut]) -> None:
        self.row_count = cuts[0].steps.row_count
        self.limited: Flags = np.array([cut.members is not None for cut in cuts])
        rows, numerators = np.ascontiguousarray(np.array([cut.padded_terms for cut in cuts]).transpose(1, 0, 2))
        self.arrays = (
            rows,
            numerators,
            np.array([cut.denominator for cut in cuts], np.int32),
            np.array([cut.member_bits for cut in cuts]),
            np.cumsum([0, *(len(cut.pairs) for cut in cuts)], dtype=np.int64),
            np.concatenate([cut.pairs for cut in cuts]),
        )

    def __len__(self) -> int:
        return len(self.limited)


@lru_cache(maxsize=4)  # the master's rows, those just added, and those of the node before
def packed(cuts: tuple[RankOneCut, ...]) -> PackedCuts:
    return PackedCuts(cuts)


def violated_rank_one_cuts(
    steps: Steps,
    columns: Columns,
    values: Floats,
    memory: Memory,
    *,
    count: int,
    tolerance: float,
    seed: int = 0,
    seconds: float = np.inf,
) -> list[RankOneCut]:
    """Up to `count` cuts that the solution violates by more than `tolerance`, each with the least memory for that."""
    order = np.argsort(-values, kind="stable")
    order = order[(values[order] > _LEAST_FLOW) & (values[order] < 1 - _LEAST_FLOW)]
    starts, originals = take_paths(columns.original_starts, columns.originals, order)
    visited = steps.rows[originals]
    # Cuts that are spread over the rows raise the bound more, and burden each label less.
    per_row = 2 + 6 * count // max(1, len(np.unique(visited)))
    found = kernel.separate(
        starts, visited, values[order], steps.row_count, memory, count, per_row, tolerance, seed, seconds
    )
    return [
        RankOneCut(steps, terms, denominator, None if memory is Memory.FULL else members, pairs)
        for terms, denominator, members, pairs in found
    ]
