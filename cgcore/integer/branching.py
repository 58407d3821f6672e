"""Branching rules. A rule is a function of a node that returns the ways to split it, most promising first."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats, Ints, among
from cgcore._support.tolerances import INTEGRALITY, SMALLEST_GAP
from cgcore.columns import Columns
from cgcore.result import Result
from cgcore.solver import Solver

WHOLE = INTEGRALITY
# A rule offers no more branches than this, the most fractional ones.
_CANDIDATES = 40


@dataclass(frozen=True, eq=False)
class Node:
    """A solved node: the solver in that node's state, and its result, which has a solution.

    A rule should branch on values that are further than `integrality` from an integer. That is 1e-6 at first, and
    nearly 0 when the rules are asked again because the rounded solution did not settle the node.
    """

    solver: Solver
    result: Result
    columns: Columns
    values: Floats
    integrality: float = INTEGRALITY

    @cached_property
    def originals(self) -> Floats:
        """The value of each original variable."""
        return self.columns.original_totals(self.values, self.solver.model.originals)


class Branch(NamedTuple):
    """Two decisions, each a function of the solver, that exclude the node's solution and lose no integer one.

    `fraction` says how far the solution is from `down` towards `up`. Branches with one `key` share pseudo-costs.
    """

    key: Hashable
    fraction: float
    down: Callable[[Solver], Any]
    up: Callable[[Solver], Any]


BranchingRule = Callable[[Node], Iterable[Branch]]


def most_fractional(values: Floats, tolerance: float = INTEGRALITY) -> list[int]:
    """The positions of the values that are furthest from an integer, if further than `tolerance`."""
    distance = np.abs(values - np.rint(values))
    fractional = np.flatnonzero(distance > tolerance)
    return fractional[np.argsort(-distance[fractional], kind="stable")[:_CANDIDATES]].tolist()


def _forbid(originals: Ints, solver: Solver) -> None:
    solver.forbid(originals)


def _add_row(originals: Ints, lower: float | None, upper: float | None, solver: Solver) -> None:
    solver.add_row(originals, lower=lower, upper=upper)


def _padded(groups: ArrayLike, name: str) -> Ints:
    return checks.integers(groups, name, (None, None), low=-1)


def _values_of(node: Node, groups: Ints) -> Floats:
    checks.integer(groups.max(initial=-1), "an original in a branching rule", high=node.solver.model.originals - 1)
    return np.append(node.originals, 0)[groups]


class OnOriginals:
    """Rounds an original variable, or a sum of them, down or up through a row.

    `sums` has an array row of originals for each sum, padded with -1; None takes each original alone. If they are
    `nonnegative`, rounding down to zero forbids them instead, which makes pricing easier.
    """

    def __init__(self, sums: ArrayLike | None = None, *, nonnegative: bool = False) -> None:
        self._sums = None if sums is None else _padded(sums, "sums")
        self._nonnegative = checks.flag(nonnegative, "nonnegative")

    def __call__(self, node: Node) -> Iterable[Branch]:
        totals = node.originals if self._sums is None else _values_of(node, self._sums).sum(axis=1)
        for position in most_fractional(totals, node.integrality):
            members = np.array([position]) if self._sums is None else self._sums[position][self._sums[position] >= 0]
            below = math.floor(totals[position])
            down = (
                partial(_forbid, members)
                if self._nonnegative and not below
                else partial(_add_row, members, None, below)
            )
            yield Branch(
                (id(self), position), totals[position] - below, down, partial(_add_row, members, below + 1, None)
            )


class OnChoices:
    """For groups of originals of which every solution picks exactly one, such as the agents of a job.

    `groups` has an array row for each group, padded with -1. A branch forbids one option or all the others; in an
    `ordered` group, such as a job's start times, it forbids all before or all after some point.
    """

    def __init__(self, groups: ArrayLike, *, ordered: bool = False) -> None:
        self._groups = _padded(groups, "groups")
        self._ordered = checks.flag(ordered, "ordered")

    def __call__(self, node: Node) -> Iterable[Branch]:
        shares = _values_of(node, self._groups)
        if self._ordered:
            shares = np.cumsum(shares, axis=1)
        options = np.abs(shares - 0.5).argmin(axis=1)
        fractions = shares[np.arange(len(shares)), options]
        for position in most_fractional(fractions, node.integrality):
            group, option = self._groups[position], int(options[position])
            if self._ordered:  # cut in the middle of the stretch that no solution uses
                option += (
                    int(np.count_nonzero(np.abs(shares[position, option:] - fractions[position]) <= SMALLEST_GAP) - 1)
                    // 2
                )
            chosen = np.arange(len(group)) <= option if self._ordered else np.arange(len(group)) == option
            key = (id(self), position, None if self._ordered else option)
            sides = (partial(_forbid, group[side & (group >= 0)]) for side in (chosen, ~chosen))
            yield Branch(key, fractions[position], *sides)


def _set_counts(block: int, lower: float, upper: float, solver: Solver) -> None:
    solver.set_count_bounds(block, lower, upper)


class OnCounts:
    """Rounds the number of columns that a block gives, for the listed `blocks` or all. Pricers notice nothing."""

    def __init__(self, blocks: ArrayLike | None = None) -> None:
        self._blocks = None if blocks is None else checks.integers(blocks, "blocks", low=0)

    def __call__(self, node: Node) -> Iterable[Branch]:
        counted = (node.columns.blocks >= 0) & ~node.columns.rays
        counts = np.bincount(node.columns.blocks[counted], node.values[counted], node.solver.model.block_count)
        if self._blocks is not None:
            counts = counts * among(np.arange(len(counts)), self._blocks)
        for block in most_fractional(counts.astype(np.float64), node.integrality):
            yield from _rounding(
                ("count", block), counts[block], node.solver.count_bounds(block), partial(_set_counts, block)
            )


def _set_bounds(variable: int, lower: float, upper: float, solver: Solver) -> None:
    solver.set_variable_bounds(variable, lower, upper)


def _rounding(key: Hashable, value: float, bounds: tuple[float, float], apply: Callable[..., None]) -> Iterable[Branch]:
    """If the bounds are fractional themselves, one side may be empty; then both take the other."""
    below, (lower, upper) = math.floor(value), bounds
    sides = [partial(apply, low, high) for low, high in ((lower, below), (below + 1, upper)) if low <= high]
    if sides:
        yield Branch(key, value - below, sides[0], sides[-1])


def on_variables(node: Node) -> Iterable[Branch]:
    values = node.result.variable_values
    assert values is not None
    for variable in most_fractional(values * node.solver.model.integer_variables, node.integrality):
        bounds = node.solver.variable_bounds(variable)
        yield from _rounding(("variable", variable), values[variable], bounds, partial(_set_bounds, variable))


def _pair(together: bool, first: int, second: int, solver: Solver) -> None:
    (solver.keep_together if together else solver.keep_apart)(first, second)


class RyanFoster:
    """Two rows are covered by the same column, or by different ones.

    For rows that equal 1, or that are at least 1 when any part of a column is a column too. Pricers must honour
    `request.together` and `request.apart`. With `rows`, only those are paired.
    """

    def __init__(self, rows: ArrayLike | None = None) -> None:
        self._rows = None if rows is None else checks.integers(rows, "rows", low=0)

    def __call__(self, node: Node) -> Iterable[Branch]:
        columns, rows = node.columns, node.solver.model.row_count
        covers = np.zeros((len(columns), rows))
        covers[np.repeat(np.arange(len(columns)), np.diff(columns.starts)), columns.rows] = 1
        weights = np.where(columns.blocks >= 0, node.values, 0)
        used = np.flatnonzero(covers[np.abs(weights - np.rint(weights)) > WHOLE].any(axis=0))
        used = used if self._rows is None else used[among(used, self._rows)]
        both = (covers[:, used].T * weights) @ covers[:, used]
        alone = np.diag(both)
        share = np.triu(2 * both / np.maximum(alone + alone[:, None], WHOLE), 1).ravel()
        for position in most_fractional(share, node.integrality):
            first, second = used[list(divmod(position, len(used)))].tolist()
            sides = (partial(_pair, together, first, second) for together in (False, True))
            yield Branch(("pair", first, second), share[position], *sides)
