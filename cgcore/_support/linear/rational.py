"""The simplex method and branch-and-bound in exact arithmetic, for small models that floating point cannot settle."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from cgcore._support import interrupts
from cgcore._support.arrays import Floats
from cgcore._support.linear.model import LinearModel

# A bound is a Fraction, or None where there is none.
Limits = list[Fraction | None]
# After this many steps without progress, Bland's rule takes over, which cannot cycle.
_DEGENERATE_STEPS = 12


class Outcome(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    UNSETTLED = auto()  # a limit was reached, or the numbers defeated the solver


def exactly(value: float) -> Fraction:
    """The shortest decimal that gives this double, so that 0.1 + 0.2 is 0.3."""
    return Fraction(int(value)) if value.is_integer() else Fraction(repr(value))


def limits_of(*sides: Floats) -> Limits:
    return [None if math.isinf(value) else exactly(value) for side in sides for value in side.tolist()]


def _as_integers(values: Sequence[Fraction]) -> tuple[Any, int]:
    unit = math.lcm(*(value.denominator for value in values))
    return np.array([value.numerator * (unit // value.denominator) for value in values], object), unit


def floats_of(values: Iterable[Fraction]) -> Floats:
    return np.array([float(value) for value in values])


class Vertex(NamedTuple):
    """`values` has the variables and then the rows' activities; for an infeasible model, the least infeasible ones."""

    outcome: Outcome
    values: list[Fraction]
    duals: list[Fraction]


class RationalSimplex:
    """A tableau of integers over one denominator, warm from solve to solve (Edmonds' integer pivoting).

    Basic variable i is `table[i] @ nonbasic variables / denominator`. A row's activity is a variable too.
    """

    def __init__(self, model: LinearModel, noise: Floats | None = None) -> None:
        """A ray counts as improving only if it still is with each cost off by its `noise`."""
        rows, self._count = model.matrix.shape
        self._table, self._units = np.zeros((rows, self._count), object), [1] * self._count
        for row, entries in enumerate(model.matrix.toarray().tolist()):
            self._table[row], unit = _as_integers([exactly(entry) for entry in entries])
            self._units.append(unit)
        self._denominator = 1
        self._nonbasic, self._basic = np.arange(self._count), self._count + np.arange(rows)
        self._at_upper = np.zeros(self._count + rows, np.bool_)
        self._noise = np.zeros(self._count) if noise is None else noise
        self.set_costs(model.costs)

    def set_costs(self, costs: Floats) -> None:
        own, self._cost_unit = _as_integers([exactly(cost) for cost in costs.tolist()])
        self._costs = np.concatenate((own, np.zeros(len(self._basic), object)))

    def value_of(self, values: Sequence[Fraction]) -> Fraction:
        return sum((cost * value for cost, value in zip(self._costs, values, strict=True) if cost), Fraction()) / (
            self._cost_unit
        )

    def solve(self, lower: Limits, upper: Limits, deadline: float) -> Vertex:
        """The limits are the variables' and then the rows'."""
        scale = math.lcm(*(limit.denominator for limit in (*lower, *upper) if limit is not None))
        low, high = (
            [None if at is None else int(at * scale * unit) for at, unit in zip(side, self._units, strict=True)]
            for side in (lower, upper)
        )
        outcome, degenerate = None, 0
        if any(a is not None and b is not None and a > b for a, b in zip(low, high, strict=True)):
            outcome = Outcome.INFEASIBLE
        while True:
            interrupts.check()
            resting = np.array([self._resting(j, low[j], high[j]) for j in self._nonbasic.tolist()], object)
            basic = self._table.dot(resting) if self._count else np.zeros(len(self._basic), object)
            if outcome is not None:
                break
            missed = np.array([self._side_missed(basic[i], low[j], high[j]) for i, j in enumerate(self._basic)], object)
            feasible = not missed.any()
            slopes = self._slopes() if feasible else missed.dot(self._table)
            if time.monotonic() >= deadline:
                outcome = Outcome.UNSETTLED
                continue
            outcome = Outcome.OPTIMAL if feasible else Outcome.INFEASIBLE
            for column in self._candidates(slopes, resting, low, high, degenerate > _DEGENERATE_STEPS):
                step = self._move(column, 1 if slopes[column] < 0 else -1, basic, missed, low, high)
                if step is not None:
                    outcome, degenerate = None, 0 if step else degenerate + 1
                    break
                if not self._is_noise(column, slopes[column]):
                    outcome = Outcome.UNBOUNDED
                    break
        values, duals = [Fraction()] * len(low), [Fraction()] * len(low)
        for at, amount, slope in zip(self._nonbasic.tolist(), resting, self._slopes(), strict=True):
            values[at] = Fraction(amount, scale * self._units[at])
            duals[at] = Fraction(slope * self._units[at], self._denominator * self._cost_unit)
        for at, amount in zip(self._basic.tolist(), basic, strict=True):
            values[at] = Fraction(amount, self._denominator * scale * self._units[at])
        return Vertex(outcome, values, duals[self._count :])

    def _resting(self, variable: int, low: int | None, high: int | None) -> int:
        if high is not None and (low is None or self._at_upper[variable]):
            return high
        return low or 0

    def _side_missed(self, amount: int, low: int | None, high: int | None) -> int:
        if low is not None and amount < low * self._denominator:
            return -1
        return int(high is not None and amount > high * self._denominator)

    def _slopes(self) -> Any:
        slopes = self._costs[self._nonbasic] * self._denominator
        return slopes + self._costs[self._basic].dot(self._table) if len(self._basic) else slopes

    def _candidates(self, slopes: Any, resting: Any, low: list, high: list, by_number: bool) -> list[int]:
        variables = self._nonbasic.tolist()
        movable = [
            column
            for column, (slope, at) in enumerate(zip(slopes, variables, strict=True))
            if slope and resting[column] != (high[at] if slope < 0 else low[at])
        ]
        if by_number:
            return sorted(movable, key=variables.__getitem__)
        return sorted(movable, key=lambda column: -abs(slopes[column]) * self._units[variables[column]])

    def _move(self, column: int, way: int, basic: Any, missed: Any, low: list, high: list) -> Fraction | None:
        """Go along an edge to the first bound, and return how far that was; None if there is none."""
        entering = int(self._nonbasic[column])
        stops = []
        if low[entering] is not None and high[entering] is not None:
            stops.append((Fraction(high[entering] - low[entering]), entering, -1, way > 0))
        for row, variable in enumerate(self._basic.tolist()):
            rate = way * self._table[row, column]
            if rate and rate * missed[row] <= 0:
                to_upper = missed[row] > 0 if missed[row] else rate > 0
                if (limit := (high if to_upper else low)[variable]) is not None:
                    stops.append((Fraction(limit * self._denominator - basic[row], rate), variable, row, to_upper))
        if not stops:
            return None
        step, leaving, row, self._at_upper[leaving] = min(stops)
        if row >= 0:
            self._pivot(row, column)
        return step

    def _pivot(self, row: int, column: int) -> None:
        old, pivot = self._table, self._table[row, column]
        table = (old * pivot - np.outer(old[:, column], old[row])) // self._denominator
        table[:, column], table[row] = old[:, column], -old[row]
        table[row, column] = self._denominator
        self._table, self._denominator = (table, pivot) if pivot > 0 else (-table, -pivot)
        self._basic[row], self._nonbasic[column] = self._nonbasic[column], self._basic[row]

    def _is_noise(self, column: int, slope: int) -> bool:
        moves = zip((self._nonbasic[column], *self._basic), (self._denominator, *self._table[:, column]), strict=True)
        noise = sum(Fraction(self._noise[at]) * abs(rate) for at, rate in moves if at < self._count)
        return abs(slope) <= noise * self._cost_unit


def branch_and_bound(
    simplex: RationalSimplex, lower: Limits, upper: Limits, integer: Sequence[int], nodes: int, deadline: float
) -> tuple[Outcome, list[list[Fraction]]]:
    """How the search ended, and the improving solutions, the best last. Unbounded speaks of the relaxation."""
    lower, upper = lower.copy(), upper.copy()
    for at in integer:
        low, high = lower[at], upper[at]
        lower[at] = None if low is None else Fraction(math.ceil(low))
        upper[at] = None if high is None else Fraction(math.floor(high))
    found: list[list[Fraction]] = []
    best: Fraction | float = math.inf
    waiting: list[tuple[Fraction | float, Limits, Limits]] = [(-math.inf, lower, upper)]
    for node in range(nodes):
        if not (waiting := [entry for entry in waiting if entry[0] < best]):
            return Outcome.OPTIMAL if found else Outcome.INFEASIBLE, found
        # Depth first finds solutions, but alone it could follow a variable without bounds for ever.
        _, lower, upper = waiting.pop(-1 if node % 8 else min(range(len(waiting)), key=lambda at: waiting[at][0]))
        outcome, values, _ = simplex.solve(lower, upper, deadline)
        if outcome in (Outcome.UNBOUNDED, Outcome.UNSETTLED):
            return outcome, found
        if outcome is Outcome.INFEASIBLE or (value := simplex.value_of(values)) >= best:
            continue
        if not (fractional := [at for at in integer if values[at].denominator > 1]):
            best = value
            found.append(values)
            continue
        # The narrowest variable first: a binary behind a big M decides more than a count does.
        at = min(fractional, key=lambda j: math.inf if (a := lower[j]) is None or (b := upper[j]) is None else b - a)
        below, above = upper.copy(), lower.copy()
        below[at], above[at] = Fraction(math.floor(values[at])), Fraction(math.ceil(values[at]))
        children = [(value, above, upper), (value, lower, below)]
        waiting += children if values[at] % 1 < 0.5 else children[::-1]
    return Outcome.UNSETTLED, found
