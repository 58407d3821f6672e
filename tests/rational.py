"""Exact LP and MIP values by the textbook: a two-phase tableau of fractions, under a loop over all integer points."""

import itertools
import math
from fractions import Fraction


def exact(value):
    return value if math.isinf(value) else Fraction(repr(float(value)))


def _minimize(table, basis, costs):
    """Bland's rule. False if unbounded."""
    while True:
        prices = [(row, costs[at]) for row, at in zip(table, basis, strict=True) if costs[at]]
        improving = (j for j in range(len(costs)) if costs[j] < sum(row[j] * cost for row, cost in prices))
        if (column := next(improving, None)) is None:
            return True
        ratios = [(row[-1] / row[column], basis[i], i) for i, row in enumerate(table) if row[column] > 0]
        if not ratios:
            return False
        _pivot(table, basis, min(ratios)[2], column)


def _pivot(table, basis, at, column):
    table[at], basis[at] = [entry / table[at][column] for entry in table[at]], column
    for i, row in enumerate(table):
        if i != at and row[column]:
            table[i] = [a - row[column] * b if b else a for a, b in zip(row, table[at], strict=True)]


def lp_value(costs, rows):
    """The least `costs @ x` over x >= 0 with `entries @ x <= side` for each of `rows`; inf if there is none."""
    count, height = len(costs), len(rows)
    table = [
        [*map(Fraction, entries), *(Fraction(i == k) for k in range(height)), Fraction(-1), Fraction(side)]
        for i, (entries, side) in enumerate(rows)
    ]
    basis, extra = list(range(count, count + height)), count + height
    if height and (worst := min(range(height), key=lambda i: table[i][-1])) >= 0 and table[worst][-1] < 0:
        table = [
            [-b if i == worst else a - b for a, b in zip(row, table[worst], strict=True)] for i, row in enumerate(table)
        ]
        basis[worst] = extra
        _minimize(table, basis, [0] * extra + [1])
        if extra in basis and table[basis.index(extra)][-1] > 0:
            return math.inf
        if extra in basis:  # at zero, so any other variable of its row can take its place
            at = basis.index(extra)
            _pivot(table, basis, at, next(j for j in range(extra) if table[at][j]))
    padded = [*costs, *[0] * height]
    return (
        sum(padded[at] * row[-1] for row, at in zip(table, basis, strict=True))
        if _minimize(table, basis, padded)
        else -math.inf
    )


def optimum(costs, matrix, row_lower, row_upper, upper, integer):
    """The least value over `0 <= x <= upper`, with each number read as the decimal that it prints as."""
    costs, matrix = list(map(exact, costs)), [list(map(exact, row)) for row in matrix]
    rows = [(row, exact(side)) for row, side in zip(matrix, row_upper, strict=True) if side < math.inf]
    rows += [([-a for a in row], -exact(side)) for row, side in zip(matrix, row_lower, strict=True) if side > -math.inf]
    fixed = [j for j, is_integer in enumerate(integer) if is_integer]
    free = [j for j, is_integer in enumerate(integer) if not is_integer]
    limits = [([int(j == k) for j in free], exact(upper[k])) for k in free if upper[k] < math.inf]
    best = math.inf
    for point in itertools.product(*(range(int(upper[j]) + 1) for j in fixed)):
        left = [
            ([row[j] for j in free], side - sum(row[j] * x for j, x in zip(fixed, point, strict=True)))
            for row, side in rows
        ]
        if all(side >= 0 or min(entries, default=0) < 0 for entries, side in left):
            rest = lp_value([costs[j] for j in free], [row for row in left if any(row[0])] + limits)
            best = min(best, rest + sum(costs[j] * x for j, x in zip(fixed, point, strict=True)))
    return float(best)
