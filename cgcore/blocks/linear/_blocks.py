"""All the MIP blocks of one model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from cgcore.blocks.linear._boxes import on_boxes, points_in
from cgcore.blocks.linear._parts import LinearBlock, Linking
from cgcore.blocks.linear._pricers import BlockPricer, KnapsackPricer
from cgcore.blocks.linear._subproblems import KnapsackForm, MipBlock
from cgcore.columns import Columns
from cgcore.integer import Node, OnCounts, OnOriginals
from cgcore.integer.branching import BranchingRule
from cgcore.model import Model
from cgcore.toolkit import Flags, Floats, tolerances

# The share of an objective step that the bounds of all blocks together may lose to HiGHS's tolerances.
_RESOLUTION = 0.1


class LinearBlocks:
    """`costs` and the SciPy CSR array `entries` give each of the model's originals its cost and its master entries.

    The blocks that are knapsacks go to a kernel and come first: `blocks[k]` is the model's block `first_block + k`,
    and was given at position `order[k]`.
    """

    def __init__(self, blocks: Sequence[LinearBlock], costs: Floats, entries: Any, first_block: int = 0) -> None:
        forms = [KnapsackForm.of(block.own, block.own.lower, block.own.upper) for block in blocks]
        self._forms = [form for form in forms if form is not None and form.capacity >= 0]
        self.order = np.argsort([form is None or form.capacity < 0 for form in forms], kind="stable").tolist()
        self.blocks, self.first_block = [blocks[at] for at in self.order], first_block
        self.knapsack_count, self._linking = len(self._forms), Linking(costs, entries)

    def add_to(self, model: Model) -> list[MipBlock]:
        """Add the blocks with fresh pricers. Returns the MIP solvers behind them, whose `work` counts their pivots."""
        assert model.block_count == self.first_block
        sign, count = -1.0 if model.maximize else 1.0, self.knapsack_count
        fewest, most = [block.fewest for block in self.blocks], [block.most for block in self.blocks]
        if count:
            pricer = KnapsackPricer(self.blocks[:count], self._forms, self._linking, sign, self.first_block)
            model.add_blocks(pricer, count, fewest[:count], most[:count], feasibility_pricing=True)
        copies = sum(limit if math.isfinite(limit) else model.row_count for limit in most)
        resolution = _RESOLUTION * (model.objective_step or math.inf) / max(1, copies)
        solvers = [MipBlock(block.own, resolution) for block in self.blocks[count:]]
        for block, solver in zip(self.blocks[count:], solvers, strict=True):
            own = BlockPricer(block, model.block_count, self._linking, sign, solver)
            model.add_block(own, block.fewest, block.most, feasibility_pricing=True)
        return solvers

    @cached_property
    def _integer(self) -> Flags:
        integer = np.zeros(len(self._linking.costs), np.bool_)
        for block in self.blocks:
            integer[block.originals] = block.own.integer
        return integer

    def has_integer_totals(self, node: Node) -> bool:
        """Whether the integer variables, summed over each block's points, are integer."""
        totals = node.originals[self._integer]
        return bool((np.abs(totals - np.rint(totals)) <= tolerances.INTEGRALITY).all())

    def branching(self) -> list[BranchingRule]:
        """On integer variables, and then on how many of a block's points lie in a box."""
        nonnegative = np.zeros_like(self._integer)
        for block in self.blocks:
            nonnegative[block.originals] = block.own.lower >= 0
        on_variables = [
            OnOriginals(np.flatnonzero(self._integer & (nonnegative == kind))[:, None], nonnegative=kind)
            for kind in (True, False)
        ]
        counted = [
            number
            for number, block in enumerate(self.blocks, self.first_block)
            if (block.most > 1 and block.own.integer.any()) or not block.may_be_empty
        ]
        return [*on_variables, OnCounts(counted), partial(on_boxes, self.blocks, self.first_block)]

    def dealt_out(self, position: int, columns: Columns, values: Floats, copies: int) -> Floats:
        """The share of `blocks[position]` in a master solution, with an array row for each of so many copies.

        Copies are filled in turn, equal integer parts together, so integer amounts of those stay integer.
        """
        block = self.blocks[position]
        used = np.flatnonzero(columns.blocks == self.first_block + position)
        points, amounts, rays = points_in(columns.take(used), block.originals), values[used], columns.rays[used]
        order = np.lexsort(points[:, block.own.integer].T) if block.own.integer.any() else np.arange(len(used))
        order = order[~rays[order]]
        ends = np.cumsum(amounts[order])
        ends = np.where(np.abs(ends - np.rint(ends)) < tolerances.SMALLEST_GAP, np.rint(ends), ends)
        reached = np.clip(np.append(0, ends) - np.arange(copies)[:, None], 0, 1)
        dealt = np.diff(reached, axis=1) @ points[order]
        dealt[:1] += amounts[rays] @ points[rays]
        return dealt

    def columns(self, position: int, points: Floats) -> Columns:
        """A column for each of these points of `blocks[position]`."""
        each = np.ones(len(points), np.int64)
        return self._linking.columns(points, self.blocks[position].first * each, (self.first_block + position) * each)
