"""The Dantzig-Wolfe master of a structure, and the way back from its columns to the model's variables."""

from __future__ import annotations

import dataclasses
import math
import time
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from cgcore.columns import Columns
from cgcore.hints import Hints
from cgcore.integer import Node, OnCounts, OnOriginals, Rules
from cgcore.integer.branching import WHOLE
from cgcore.methods import CleanUp, Method
from cgcore.model import Model
from cgcore.problems.decomposition._boxes import on_boxes, points_in
from cgcore.problems.decomposition._pricers import BlockPricer, KnapsackPricer
from cgcore.problems.decomposition._structure import Block, Structure
from cgcore.problems.decomposition._subproblems import KnapsackForm, MipBlock
from cgcore.stabilization import TrustRegion, Wentges
from cgcore.toolkit import Flags, Floats, tolerances
from cgcore.toolkit.linear import LinearModel, repaired

# The share of an objective step that the bounds of all blocks together may lose to HiGHS's tolerances.
_RESOLUTION = 0.1


class DantzigWolfe:
    """The master's blocks are the structure's, knapsacks first."""

    def __init__(self, compact: LinearModel, row_blocks: np.ndarray, maximize: bool) -> None:
        self.compact, self.maximize, self.sign = compact, maximize, -1.0 if maximize else 1.0
        self.structure = Structure(compact, row_blocks)
        forms = [(KnapsackForm.of(b.own, b.own.lower, b.own.upper), b) for b in self.structure.blocks]
        self.knapsacks = [form for form, _ in forms if form is not None and form.capacity >= 0]
        self.blocks = [b for form, b in sorted(forms, key=lambda pair: pair[0] is None or pair[0].capacity < 0)]

    def model(self, objective_step: float | None, **options: Any) -> Model:
        structure, compact, linking = self.structure, self.compact, self.structure.linking
        model = Model(
            structure.row_lower,
            structure.row_upper,
            self.maximize,
            originals=len(linking.costs),
            hints=self.hints,
            objective_step=objective_step,
            **options,
        )
        most = [len(block.copies) for block in self.blocks]
        fewest = [0 if block.may_be_empty else len(block.copies) for block in self.blocks]
        if count := len(self.knapsacks):
            pricer = KnapsackPricer(self.blocks[:count], self.knapsacks, linking, self.sign)
            model.add_blocks(pricer, count, fewest[:count], most[:count], feasibility_pricing=True)
        for number in range(count, len(self.blocks)):
            resolution = _RESOLUTION * (objective_step or math.inf) / sum(most)
            model.add_block(
                BlockPricer(
                    self.blocks[number], number, linking, self.sign, MipBlock(self.blocks[number].own, resolution)
                ),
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
        # Every call to HiGHS is expensive, so there is no time for the volume algorithm.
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
        relaxation = LinearModel(
            costs,
            sparse.block_array([[structure.linking.matrix.T, structure.outside_matrix.T], [inner, None]], format="csr"),
            np.concatenate((structure.row_lower, *scaled("row_lower"))),
            np.concatenate((structure.row_upper, *scaled("row_upper"))),
            np.concatenate((*scaled("lower"), compact.lower[outside])),
            np.concatenate((*scaled("upper"), compact.upper[outside])),
            np.zeros(len(costs), np.bool_),
        )
        duals = relaxation.rough_duals(time.monotonic() + seconds)
        return None if duals is None else self.sign * duals[: len(structure.row_lower)]

    def dealt_out(self, number: int, columns: Columns, values: Floats) -> Floats:
        """A block's share of a master solution, with a line for each of its copies.

        Copies are filled in turn, equal integer parts together, so integer amounts of those stay integer.
        """
        block: Block = self.blocks[number]
        used = np.flatnonzero(columns.blocks == number)
        points, amounts, rays = points_in(columns.take(used), block.originals), values[used], columns.rays[used]
        order = np.lexsort(points[:, block.own.integer].T) if block.own.integer.any() else np.arange(len(used))
        order = order[~rays[order]]
        ends = np.cumsum(amounts[order])
        ends = np.where(np.abs(ends - np.rint(ends)) < tolerances.SMALLEST_GAP, np.rint(ends), ends)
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
        nearest = np.rint(result)
        return np.where(np.abs(result - nearest) <= tolerances.ROUNDING * np.abs(result), nearest, result) + 0.0

    def solution_of(self, values: Floats) -> tuple[Columns, Floats, Floats]:
        """Values of the model's variables as a master solution, with a column for each copy of each block."""
        batches = []
        for number, block in enumerate(self.blocks):
            each = np.ones(len(block.copies), np.int64)
            batches.append(self.structure.linking.columns(values[block.copies], block.first * each, number * each))
        columns = Columns.join(batches)
        return columns, np.ones(len(columns)), values[self.structure.outside]

    def _repair(self, columns: Columns, values: Floats, outside: Floats) -> tuple[Columns, Floats, Floats] | None:
        """A mix of a block's points and rays is a point of the block, if its integer variables are integer."""
        generated = np.flatnonzero(columns.blocks >= 0)
        point = self.variables(columns.take(generated), values[generated])
        point[self.structure.outside] = outside
        if (np.abs(point - np.rint(point))[self.compact.integer] > WHOLE).any():
            return None
        minimized = dataclasses.replace(self.compact, costs=self.sign * self.compact.costs)
        solution = repaired(minimized, point, math.inf)
        return None if solution is None else self.solution_of(solution)

    def _recombine(self, node: Node) -> tuple[Columns, Floats, Floats] | None:
        totals = node.originals[self._integer_originals]
        if (np.abs(totals - np.rint(totals)) > WHOLE).any() or node.result.variable_values is None:
            return None
        return self._repair(node.columns, node.values, node.result.variable_values)

    @cached_property
    def _integer_originals(self) -> Flags:
        integer = np.zeros(len(self.structure.linking.costs), np.bool_)
        for block in self.blocks:
            integer[block.originals] = block.own.integer
        return integer

    def rules(self) -> Rules:
        integer, nonnegative = self._integer_originals, np.zeros_like(self._integer_originals)
        for block in self.blocks:
            nonnegative[block.originals] = block.own.lower >= 0
        on_originals = [
            OnOriginals(np.flatnonzero(integer & (nonnegative == kind))[:, None], nonnegative=kind)
            for kind in (True, False)
        ]
        merged = [
            number for number, block in enumerate(self.blocks) if len(block.copies) > 1 and block.own.integer.any()
        ]
        return Rules(
            branching=[*on_originals, OnCounts(merged), partial(on_boxes, self.blocks)],
            recombine=self._recombine,
            repair=self._repair,
        )
