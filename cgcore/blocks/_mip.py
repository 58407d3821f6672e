"""`Mip`: a block that the user states as an LP or a MIP."""

from __future__ import annotations

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cgcore.blocks._assembly import Block, Brought, Member
from cgcore.blocks.linear import LinearBlock, LinearBlocks
from cgcore.blocks.linear._boxes import InBox, points_in
from cgcore.columns import Columns
from cgcore.errors import InputError, SolutionError
from cgcore.integer import Node, Rules
from cgcore.integer.rules import Solution
from cgcore.methods import CleanUp, Method
from cgcore.model import Model
from cgcore.result import Result
from cgcore.stabilization import Wentges
from cgcore.toolkit import Flags, Floats, Ints, checks, tolerances
from cgcore.toolkit.linear import checked_matrix, checked_model, fields_of_highs, repaired

# Every call to HiGHS is expensive, so each should give all the improving solutions that it meets.
_COLUMNS = 10


class Mip(Block):
    """The solutions x of `row_lower <= matrix @ x <= row_upper`, `lower <= x <= upper`, with `integer` ones so.

    Each is a column that costs `costs @ x`; the model's sense decides whether that is minimised. `matrix` is dense or
    SciPy sparse, and None in a bound is no limit. The column's entries come from one of:

    covers:  for each variable, the model's row to which it adds its value, or -1.
    entries: a dense or SciPy sparse array, model rows x variables: the entries are `entries @ x`.

    Original variable `originals[j]` is the total of variable j over the block's columns.
    """

    _rank = 2

    def __init__(
        self,
        costs: ArrayLike,
        matrix: Any,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        *,
        lower: ArrayLike | None = 0,
        upper: ArrayLike | None = None,
        integer: ArrayLike = False,
        covers: ArrayLike | None = None,
        entries: Any = None,
    ) -> None:
        self._model = checked_model(costs, matrix, row_lower, row_upper, lower, upper, integer)
        count = len(self._model.costs)
        if (covers is None) == (entries is None):
            raise InputError("give either covers or entries, to say how the variables enter the model's rows")
        if covers is not None:
            rows = checks.integers(covers, "covers", (count,), low=-1, high=2**31 - 2)
            used = np.flatnonzero(rows >= 0)
            self._entries = sparse.coo_array((np.ones(len(used)), (rows[used], used)), (rows.max() + 2, count))
        else:
            self._entries = checked_matrix(entries, count, "entries").tocoo()

    @classmethod
    def from_highs(cls, model: Any, *, covers: ArrayLike | None = None, entries: Any = None) -> Self:
        """From a `highspy.Highs`, `HighsModel` or `HighsLp`. Its objective gives the costs; its sense is not used."""
        fields = fields_of_highs(model)
        if fields["offset"]:
            raise InputError("the objective of a block can have no constant; give it to a variable that is fixed at 1")
        names = ("costs", "matrix", "row_lower", "row_upper", "lower", "upper", "integer")
        return cls(**{name: fields[name] for name in names}, covers=covers, entries=entries)

    def solutions(self, result: Result) -> list[tuple[Floats, float]]:
        """This block's columns in a result: the values of its variables, and how often the result uses them.

        After an LP solve, some may be rays.
        """
        columns, values = self._own(result)
        return list(zip(points_in(columns, slice(0, len(self._model.costs))), values.tolist(), strict=True))

    def _size(self) -> tuple[int, int]:
        return len(self._model.costs), 1

    def _rows(self) -> Ints:
        return self._entries.row.astype(np.int64)

    def _negative_rows(self) -> Ints:
        entries = self._entries
        least = entries.data * np.where(
            entries.data > 0, self._model.lower[entries.col], self._model.upper[entries.col]
        )
        return self._rows()[least < 0]

    def _costs(self) -> Floats | None:
        return None if self._model.costs[~self._model.integer].any() else self._model.costs

    def _stated(self, block: int, originals: Ints, values: Floats) -> tuple[Floats, Ints, Floats]:
        own, entries = self._model, self._entries
        point = np.bincount(originals, values, len(own.costs))
        totals = np.append(own.matrix @ point, point)
        slack = tolerances.FEASIBILITY * (1 + np.append(abs(own.matrix) @ np.abs(point), np.abs(point)))
        misses = np.maximum(np.append(own.row_lower, own.lower) - totals, totals - np.append(own.row_upper, own.upper))
        if (misses > slack).any() or (np.abs(point - np.rint(point))[own.integer] > tolerances.INTEGRALITY).any():
            raise SolutionError("a column is no solution of its block")
        return own.costs * point, self._rows(), entries.data * point[entries.col]

    @classmethod
    def _join(cls, model: Model, members: list[Member], at_most_once: Flags, *, alone: bool) -> Brought:
        costs, blocks, terms = np.zeros(model.originals), [], []
        for mip, (fewest,), (most,) in members:
            blocks.append(LinearBlock(mip._model, mip.originals.start, fewest, most))
            costs[blocks[-1].originals] = mip._model.costs
            terms.append((mip._entries.data, mip._entries.col + mip.originals.start, mip._entries.row))
        values, originals, rows = map(np.concatenate, zip(*terms, strict=True))
        entries = sparse.csr_array((values, (originals, rows)), (model.originals, model.row_count))
        linear = LinearBlocks(blocks, costs, entries, model.block_count)
        linear.add_to(model)

        def recombine(node: Node) -> Solution | None:
            return _as_points(linear, node.columns, node.values) if linear.has_integer_totals(node) else None

        def repair(columns: Columns, values: Floats, _: Floats) -> Solution | None:
            return _as_points(linear, columns, values) if columns.rays.any() else (columns, values)

        method = Method(stabilizers=[Wentges()], columns=_COLUMNS, heuristic_pricing=True, clean_up=CleanUp())
        return Brought(lambda: Rules(branching=linear.branching(), recombine=recombine, repair=repair), method, InBox)


def _as_points(linear: LinearBlocks, columns: Columns, values: Floats) -> tuple[Columns, Floats] | None:
    """The solution with each mix of a block's points and rays replaced by points, if those are solutions of it."""
    others = (columns.blocks < linear.first_block) | (columns.blocks >= linear.first_block + len(linear.blocks))
    batches = [columns.take(np.flatnonzero(others))]
    for position, block in enumerate(linear.blocks):
        own = columns.blocks == linear.first_block + position
        count = float(values[own & ~columns.rays].sum())
        copies = max(math.ceil(count - tolerances.INTEGRALITY), int((own & columns.rays).any()))
        if copies - count > tolerances.INTEGRALITY and not block.may_be_empty:
            return None
        points = linear.dealt_out(position, columns, values, copies)
        if (np.abs(points - np.rint(points))[:, block.own.integer] > tolerances.INTEGRALITY).any():
            return None
        checked = [repaired(block.own, point, math.inf) for point in points]
        if any(point is None for point in checked):
            return None
        batches.append(linear.columns(position, np.array(checked).reshape(points.shape)))
    joined = Columns.join(batches)
    return joined, np.append(values[others], np.ones(len(joined) - len(batches[0])))
