"""Gomory's corner relaxation, for several stock lengths: the LP's basic variables stay integer, but may be negative.

What the other variables must then make up is an element of a finite group, and the cheapest way to reach it is a
shortest path. That gives a bound. Large demands leave the basic variables far above 0, and it is then an optimal plan.
All the arithmetic is in integers, with costs in objective steps.
"""

from __future__ import annotations

import math
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgcore.columns import Columns
from cgcore.integer import Node
from cgcore.pricing import ListsColumns, Request
from cgcore.problems.packing._rows import Rows
from cgcore.toolkit import Floats, Ints, tolerances

# With more rows the group is nearly always too large.
_MAX_ROWS, _MAX_ORDER = 50, 2**17
_MAX_PATTERNS, _ATTEMPTS, _NARROWING = 3000, 4, 8
_MAX_WORK = 3e7  # entries of the table of distances: a few tenths of a second
# A distance is a reduced cost times the group's order, times this, plus a count of variables: the path with the fewest
# disturbs the basic ones least. It fits 64 bits as long as no stock costs more steps than `_MAX_COST`.
_TIE_BREAK, _MAX_COST = 4 * _MAX_ORDER, 2**24
# Patterns are enumerated in floats, so this share further than is needed.
_MARGIN = 1e-6

_Exact = NDArray[Any]  # of Python's integers


class _Basis(NamedTuple):
    """`inverse / order` is its inverse. A vector's group element is `(to_group @ vector) % shape`."""

    order: int
    inverse: _Exact
    to_group: _Exact
    shape: tuple[int, ...]


class Corner:
    """A `turn` for `Rules.search`, which does all its work the first time.

    The variables are each size's surplus, what is left of each limited supply, and then patterns.
    """

    def __init__(self, rows: Rows, pricer: ListsColumns, root: Node) -> None:
        self._rows, self._pricer, self._root = rows, pricer, root
        self._step = root.solver.model.objective_step or 0.0
        self._limited = np.flatnonzero(np.isfinite(rows.supplies))
        self._totals = np.concatenate((rows.demands, rows.supplies[self._limited].astype(np.int64)))
        self._slacks = np.diag(np.repeat([-1, 1], [len(rows.demands), len(self._limited)]))
        self._done = len(self._totals) > _MAX_ROWS or not 0 < rows.costs.max() <= _MAX_COST * self._step

    def __call__(self, cutoff: float, seconds: float) -> tuple[float | None, tuple[Columns, Floats] | None]:
        if self._done:
            return None, None
        self._done, deadline = True, time.monotonic() + seconds
        known = Columns.join((self._root.columns, self._root.solver.pool))
        known = known.take(np.flatnonzero(known.blocks >= 0))
        matrix, costs = self._variables(known)
        basic = _independent(matrix, self._ranked(matrix, costs))
        if (basis := _factorize(matrix[:, basic])) is None:
            return None, None
        duals = costs[basic].astype(object) @ basis.inverse
        value, unit = duals @ self._totals.astype(object), self._step / basis.order
        gap = math.ceil(max(0.0, min(cutoff - value * unit, self._rows.costs.max())) / unit)
        for _ in range(_ATTEMPTS):
            if (near := self._patterns_within(duals.astype(np.float64) * unit, gap * unit, deadline)) is not None:
                break
            gap //= _NARROWING
        else:
            return None, None
        others, other_costs = self._variables(near)
        reduced = other_costs.astype(object) * basis.order - duals @ others.astype(object)
        if min(reduced) < 0:
            return None, None
        distance, amounts = _shortest_path(basis, others, reduced, self._totals, gap)
        bound = -(-(value + distance) // basis.order) * self._step
        if amounts is None:
            return bound, None
        rest = basis.inverse @ (self._totals - others.astype(object) @ amounts) // basis.order
        if min(rest) < 0:
            return bound, None
        times, slacks = np.zeros(matrix.shape[1]), len(self._totals)
        times[basic] = rest
        return bound, (Columns.join((known, near)), np.concatenate((times[slacks:], amounts[slacks:])))

    def _variables(self, patterns: Columns) -> tuple[Ints, Ints]:
        """Their matrix and their costs."""
        pieces = np.zeros((len(self._rows.demands), len(patterns)), np.int64)
        owners = np.repeat(np.arange(len(patterns)), np.diff(patterns.starts))
        np.add.at(pieces, (patterns.rows, owners), np.rint(patterns.values).astype(np.int64))
        matrix = np.hstack((self._slacks, np.vstack((pieces, patterns.blocks == self._limited[:, None]))))
        costs = np.concatenate((np.zeros(len(self._slacks)), patterns.costs))
        return matrix, np.rint(costs / self._step).astype(np.int64)

    def _ranked(self, matrix: Ints, costs: Ints) -> Ints:
        """The variables of the root's solution, largest first, then the others by their reduced cost."""
        result, slacks = self._root.result, len(self._totals)
        values = np.zeros(matrix.shape[1])
        values[slacks : slacks + len(self._root.values)] = self._root.values
        values[:slacks] = self._slacks @ (self._totals - matrix @ values)
        values[values < tolerances.INTEGRALITY] = 0
        reduced = costs * self._step
        if result.duals is not None and result.block_duals is not None:
            reduced = reduced - np.concatenate((result.duals, result.block_duals[self._limited])) @ matrix
        return np.lexsort((np.abs(reduced), -values))

    def _patterns_within(self, duals: Floats, gap: float, deadline: float) -> Columns | None:
        rows, sizes = self._rows, len(self._rows.demands)
        thresholds = np.full(len(rows.costs), gap + _MARGIN * max(rows.costs.max(), np.abs(duals).max()))
        thresholds[self._limited] += duals[sizes:]
        request = Request(duals[:sizes], blocks=np.arange(len(thresholds)), thresholds=thresholds, deadline=deadline)
        found = self._pricer.list_columns(request, _MAX_PATTERNS)
        return None if found is None or len(found) > _MAX_PATTERNS else found


def _independent(matrix: Ints, ranked: Ints) -> list[int]:
    """The first columns, in this order, that make a basis."""
    rest, chosen = matrix[:, ranked] / np.maximum(np.linalg.norm(matrix[:, ranked], axis=0), 1), []
    for _ in range(len(matrix)):
        lengths = np.linalg.norm(rest, axis=0)
        first = int(np.argmax(lengths > tolerances.INTEGRALITY))
        direction = rest[:, first] / lengths[first]
        rest = rest - np.outer(direction, direction @ rest)
        chosen.append(int(ranked[first]))
    return chosen


def _factorize(matrix: Ints) -> _Basis | None:
    """By integer operations on rows and columns, `left @ matrix @ right` becomes diagonal. None for a large group."""
    if not -1 < np.linalg.slogdet(matrix)[1] <= math.log(_MAX_ORDER):
        return None
    size, work = len(matrix), matrix.astype(object)
    left, right = np.eye(size, dtype=np.int64).astype(object), np.eye(size, dtype=np.int64).astype(object)
    for at in range(size):
        while not work[at, at] or work[at, at + 1 :].any() or work[at + 1 :, at].any():
            rows, columns = np.nonzero(work[at:, at:])
            if not len(rows):
                return None
            least = np.abs(work[at + rows, at + columns]).argmin()
            for side, record, other in ((work, left, at + rows[least]), (work.T, right.T, at + columns[least])):
                side[[at, other]], record[[at, other]] = side[[other, at]], record[[other, at]]
            for side, record in ((work, left), (work.T, right.T)):
                for other in at + 1 + np.flatnonzero(side[at + 1 :, at]):
                    multiple = side[other, at] // side[at, at]
                    side[other] -= multiple * side[at]
                    record[other] -= multiple * record[at]
    diagonal = work.diagonal()
    order = abs(math.prod(diagonal))
    if order > _MAX_ORDER:
        return None
    cyclic = [at for at in range(size) if abs(diagonal[at]) > 1] or [0]
    return _Basis(order, right * (order // diagonal) @ left, left[cyclic], tuple(abs(diagonal[cyclic])))


def _shortest_path(basis: _Basis, matrix: Ints, costs: _Exact, totals: Ints, limit: int) -> tuple[int, Ints | None]:
    """The least cost of columns that sum to `totals` in the group, and their amounts; or a bound and None."""
    shape, axes = np.array(basis.shape), tuple(range(len(basis.shape)))
    elements = (basis.to_group @ np.column_stack((matrix, totals)).astype(object) % shape[:, None]).astype(np.int64).T
    target, work = tuple(elements[-1]), 0
    distances = np.full(basis.shape, limit * _TIE_BREAK, np.int64)
    distances.flat[0] = 0
    last_column, last_amount = np.zeros((2, *basis.shape), np.int64)
    for column in np.argsort(costs, kind="stable").tolist():
        length = costs[column] * _TIE_BREAK + 1
        if length >= int(distances[target]):
            break
        if work > _MAX_WORK:
            return costs[column], None
        amount = 1
        # A multiple that other columns reach more cheaply is of no use, and nor are the larger ones.
        while amount * length < int(distances[tuple(shift := amount * elements[column] % shape)]):
            reached = np.roll(distances, shift, axes) + amount * length
            better = reached < distances
            distances[better], last_column[better], last_amount[better] = reached[better], column, amount
            amount, work = 2 * amount, work + basis.order
    distance = int(distances[target]) // _TIE_BREAK
    if distance == limit and any(target):
        return limit, None
    amounts, at = np.zeros(len(costs), np.int64), target
    while any(at):
        amounts[last_column[at]] += last_amount[at]
        at = tuple((at - last_amount[at] * elements[last_column[at]]) % shape)
    return distance, amounts
