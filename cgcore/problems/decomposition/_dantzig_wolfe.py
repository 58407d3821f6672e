"""The Dantzig-Wolfe master of a structure, and the way back from its columns to the model's variables."""

from __future__ import annotations

import math
import time
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from cgcore._support import highs as _highs
from cgcore.columns import Columns
from cgcore.hints import Hints
from cgcore.integer import Node, OnCounts, OnOriginals, Rules
from cgcore.integer.branching import WHOLE
from cgcore.methods import CleanUp, Method
from cgcore.model import Model
from cgcore.problems.decomposition._boxes import on_boxes, points_in
from cgcore.problems.decomposition._compact import Compact
from cgcore.problems.decomposition._pricers import BlockPricer, KnapsackPricer
from cgcore.problems.decomposition._structure import Block, Structure
from cgcore.problems.decomposition._subproblems import KnapsackForm
from cgcore.stabilization import TrustRegion, Wentges
from cgcore.toolkit import Floats


class DantzigWolfe:
    """The master's blocks are the structure's, knapsacks first."""

    def __init__(self, compact: Compact, row_blocks: np.ndarray, maximize: bool) -> None:
        self.compact, self.maximize, self.sign = compact, maximize, -1.0 if maximize else 1.0
        self.structure = Structure(compact, row_blocks)
        forms = [(KnapsackForm.of(b.own, b.own.lower, b.own.upper), b) for b in self.structure.blocks]
        self.knapsacks = [form for form, _ in forms if form is not None and form.capacity >= 0]
        self.blocks = [b for form, b in sorted(forms, key=lambda pair: pair[0] is None or pair[0].capacity < 0)]

    def model(self, **options: Any) -> Model:
        structure, compact, linking = self.structure, self.compact, self.structure.linking
        model = Model(
            structure.row_lower,
            structure.row_upper,
            self.maximize,
            originals=len(linking.costs),
            hints=self.hints,
            **options,
        )
        most = [len(block.copies) for block in self.blocks]
        fewest = [0 if block.may_be_empty else len(block.copies) for block in self.blocks]
        if count := len(self.knapsacks):
            pricer = KnapsackPricer(self.blocks[:count], self.knapsacks, linking, self.sign)
            model.add_blocks(pricer, count, fewest[:count], most[:count], feasibility_pricing=True)
        for number in range(count, len(self.blocks)):
            model.add_block(
                BlockPricer(self.blocks[number], number, linking, self.sign),
                fewest[number],
                most[number],
                feasibility_pricing=True,
            )
        outside, entries = structure.outside, structure.outside_matrix
        # Each carries its number, by which the solution finds it again.
        columns = Columns(compact.costs[outside], entries.indptr, entries.indices, entries.data, outside.tolist())
        model.add_variables(columns, compact.lower[outside], compact.upper[outside], integer=compact.integer[outside])
        return model

    def hints(self, time_limit: float = math.inf) -> Hints:
        duals = self.compact_duals(time_limit)
        if len(self.knapsacks) == len(self.blocks):
            return Hints(duals=duals)
        # Every call to HiGHS is dear, so there is no time for the volume algorithm.
        return Hints(
            duals=duals,
            method=Method(
                stabilizers=[TrustRegion(), Wentges()], columns=10, heuristic_pricing=True, clean_up=CleanUp()
            ),
        )

    def compact_duals(self, seconds: float) -> Floats | None:
        """The linking rows' duals in the LP relaxation, where identical blocks are one, scaled by their number."""
        structure, compact, outside = self.structure, self.compact, self.structure.outside
        if not structure.blocks:
            return None

        def scaled(field: str) -> list[Floats]:
            return [len(block.copies) * getattr(block.own, field) for block in structure.blocks]

        inner = sparse.block_diag([block.own.matrix for block in structure.blocks])
        costs = self.sign * np.concatenate((structure.linking.costs, compact.costs[outside]))
        relaxation = Compact(
            costs,
            sparse.block_array([[structure.linking.matrix.T, structure.outside_matrix.T], [inner, None]], format="csr"),
            np.concatenate((structure.row_lower, *scaled("row_lower"))),
            np.concatenate((structure.row_upper, *scaled("row_upper"))),
            np.concatenate((*scaled("lower"), compact.lower[outside])),
            np.concatenate((*scaled("upper"), compact.upper[outside])),
            np.zeros(len(costs), np.bool_),
        ).to_highs(presolve="off" if len(costs) < 20_000 else "on")
        if _highs.run(relaxation, time.monotonic() + seconds) != _highs.Status.kOptimal:
            return None
        return self.sign * np.array(relaxation.getSolution().row_dual[: len(structure.row_lower)])

    def dealt_out(self, number: int, columns: Columns, values: Floats) -> Floats:
        """A block's share of a master solution, with a line for each of its copies.

        Copies are filled in turn, equal integer parts together, so whole amounts of those stay whole.
        """
        block: Block = self.blocks[number]
        used = np.flatnonzero(columns.blocks == number)
        points, amounts, rays = points_in(columns.take(used), block.originals), values[used], columns.rays[used]
        order = np.lexsort(points[:, block.own.integer].T) if block.own.integer.any() else np.arange(len(used))
        order = order[~rays[order]]
        ends = np.cumsum(amounts[order])
        ends = np.where(np.abs(ends - np.rint(ends)) < 1e-9, np.rint(ends), ends)
        reached = np.clip(np.append(0, ends) - np.arange(len(block.copies))[:, None], 0, 1)
        dealt = np.diff(reached, axis=1) @ points[order]
        dealt[0] += amounts[rays] @ points[rays]
        return dealt

    def variables(self, columns: Columns, values: Floats) -> Floats:
        result = np.zeros(len(self.compact.costs))
        for number, block in enumerate(self.blocks):
            result[block.copies] = self.dealt_out(number, columns, values)
        result[self.structure.outside] = 0
        for position in np.flatnonzero(columns.blocks < 0).tolist():
            assert columns.payloads is not None
            result[columns.payloads[position]] = values[position]
        return np.where(np.abs(result - np.rint(result)) < 1e-9, np.rint(result), result) + 0.0

    def _recombine(self, node: Node) -> tuple[Columns, Floats] | None:
        """A mix of a block's points whose integer variables are whole is a point of the block itself."""
        batches = []
        for number, block in enumerate(self.blocks):
            totals = node.originals[block.originals][block.own.integer]
            if (np.abs(totals - np.rint(totals)) > WHOLE).any():
                return None
            points = self.dealt_out(number, node.columns, node.values)
            if (np.abs(points - np.rint(points))[:, block.own.integer] > WHOLE).any():
                return None
            points, each = np.where(block.own.integer, np.rint(points), points), np.ones(len(points), np.int64)
            batches.append(self.structure.linking.columns(points, block.first * each, number * each))
        columns = Columns.join(batches)
        return columns, np.ones(len(columns))

    def rules(self) -> Rules:
        integer, nonnegative = np.zeros((2, len(self.structure.linking.costs)), np.bool_)
        for block in self.blocks:
            integer[block.originals], nonnegative[block.originals] = block.own.integer, block.own.lower >= 0
        on_originals = [
            OnOriginals(np.flatnonzero(integer & (nonnegative == kind))[:, None], nonnegative=kind)
            for kind in (True, False)
        ]
        merged = [
            number for number, block in enumerate(self.blocks) if len(block.copies) > 1 and block.own.integer.any()
        ]
        return Rules(
            branching=[*on_originals, OnCounts(merged), partial(on_boxes, self.blocks)], recombine=self._recombine
        )
