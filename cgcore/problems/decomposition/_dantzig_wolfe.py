"""The Dantzig-Wolfe master of a structure, and the way back from its columns to the model's variables."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from cgcore.blocks.linear import LinearBlock, LinearBlocks
from cgcore.columns import Columns
from cgcore.hints import Hints
from cgcore.integer import Node, Rules
from cgcore.integer.rules import Solution
from cgcore.methods import CleanUp, Method
from cgcore.model import Model
from cgcore.problems.decomposition._compact_search import CompactSearch
from cgcore.problems.decomposition._structure import Structure
from cgcore.stabilization import TrustRegion, Wentges
from cgcore.toolkit import Floats, tolerances
from cgcore.toolkit.linear import LinearModel, repaired

# The share of an objective step that HiGHS's bound on the whole model may lose to its tolerances.
_RESOLUTION = 0.1


class DantzigWolfe:
    """The master's blocks are the structure's, knapsacks first."""

    def __init__(self, compact: LinearModel, row_blocks: np.ndarray, maximize: bool) -> None:
        self.compact, self.maximize, self.sign = compact, maximize, -1.0 if maximize else 1.0
        self._minimized = dataclasses.replace(compact, costs=self.sign * compact.costs)
        self.structure = structure = Structure(compact, row_blocks)
        given = [LinearBlock(own, first, len(copies), len(copies)) for own, copies, first in structure.blocks]
        given = [dataclasses.replace(block, fewest=0) if block.may_be_empty else block for block in given]
        self.linear = LinearBlocks(given, structure.costs, structure.entries)
        self.blocks = [structure.blocks[at] for at in self.linear.order]

    def model(self, verified: Callable[[Rules], Rules], **options: Any) -> Model:
        structure, compact, originals = self.structure, self.compact, len(self.structure.costs)
        model = Model(
            structure.row_lower, structure.row_upper, self.maximize, originals=originals, hints=self.hints, **options
        )
        solvers = self.linear.add_to(model)
        offset, resolution = model.offset, _RESOLUTION * (model.objective_step or math.inf)
        model.integer_rules = lambda: verified(
            self._rules(CompactSearch(self._minimized, resolution, lambda: sum(s.work for s in solvers)), offset)
        )
        outside, entries = structure.outside, structure.outside_matrix
        # Each carries its number, by which the solution finds it again.
        columns = Columns(compact.costs[outside], entries.indptr, entries.indices, entries.data, outside.tolist())
        model.add_variables(columns, compact.lower[outside], compact.upper[outside], integer=compact.integer[outside])
        return model

    def hints(self, time_limit: float = math.inf) -> Hints:
        duals = self.compact_duals(time_limit)
        if self.linear.knapsack_count == len(self.blocks):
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
        costs = self.sign * np.concatenate((structure.costs, compact.costs[outside]))
        relaxation = LinearModel(
            costs,
            sparse.block_array([[structure.entries.T, structure.outside_matrix.T], [inner, None]], format="csr"),
            np.concatenate((structure.row_lower, *scaled("row_lower"))),
            np.concatenate((structure.row_upper, *scaled("row_upper"))),
            np.concatenate((*scaled("lower"), compact.lower[outside])),
            np.concatenate((*scaled("upper"), compact.upper[outside])),
            np.zeros(len(costs), np.bool_),
        )
        duals = relaxation.rough_duals(time.monotonic() + seconds)
        return None if duals is None else self.sign * duals[: len(structure.row_lower)]

    def variables(self, columns: Columns, values: Floats) -> Floats:
        result = np.zeros(len(self.compact.costs))
        for number, block in enumerate(self.blocks):
            result[block.copies] = self.linear.dealt_out(number, columns, values, len(block.copies))
        result[self.structure.outside] = 0
        for position in np.flatnonzero(columns.blocks < 0).tolist():
            assert columns.payloads is not None
            result[columns.payloads[position]] = values[position]
        nearest = np.rint(result)
        return np.where(np.abs(result - nearest) <= tolerances.ROUNDING * np.abs(result), nearest, result) + 0.0

    def solution_of(self, point: Floats) -> tuple[Columns, Floats, Floats]:
        """Values of the model's variables as a master solution, with a column for each copy of each block."""
        columns = Columns.join(self.linear.columns(at, point[block.copies]) for at, block in enumerate(self.blocks))
        return columns, np.ones(len(columns)), point[self.structure.outside]

    def _point(self, columns: Columns, values: Floats, outside: Floats | None) -> Floats:
        generated = np.flatnonzero(columns.blocks >= 0)
        point = self.variables(columns.take(generated), values[generated])
        point[self.structure.outside] = outside
        return point

    def _rules(self, compact: CompactSearch, offset: float) -> Rules:
        def repair(columns: Columns, values: Floats, outside: Floats | None) -> Solution | None:
            # A mix of a block's points and rays is a point of the block, if its integer variables are integer.
            point = self._point(columns, values, outside)
            if (np.abs(point - np.rint(point))[self.compact.integer] > tolerances.INTEGRALITY).any():
                return None
            if (solution := repaired(self._minimized, point, math.inf)) is None:
                return None
            compact.offer(solution)
            return self.solution_of(solution)

        def recombine(node: Node) -> Solution | None:
            is_close = self.linear.has_integer_totals(node)
            return repair(node.columns, node.values, node.result.variable_values) if is_close else None

        def round_node(node: Node | None, seconds: float) -> Solution | None:
            if node is None:
                return None
            point = compact.rounded(self._point(node.columns, node.values, node.result.variable_values), seconds)
            return None if point is None else self.solution_of(point)

        def turn(cutoff: float, seconds: float) -> tuple[float, Solution | None]:
            bound, point = compact.turn(self.sign * (cutoff - offset), seconds)
            return self.sign * bound + offset, None if point is None else self.solution_of(point)

        branching = self.linear.branching()
        return Rules(branching=branching, recombine=recombine, repair=repair, heuristic=round_node, second_solver=turn)
