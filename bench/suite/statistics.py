"""What a suite's rows say: agreement, means and ratios."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from bench.harness import bound_mark
from bench.suite.results import Row

SOLVED = ("optimal", "infeasible", "unbounded")
BROKEN = ("failed", "killed")
# Two runs may each be a gap of 1e-6 away from the optimum, and known values are rounded.
_TOLERANCE = 3e-6

# The runs of all methods on one instance with one seed.
Contest = dict[str, Row]


def contests(rows: Iterable[Row]) -> list[Contest]:
    grouped: dict[tuple[Any, ...], Contest] = defaultdict(dict)
    for row in rows:
        grouped[row["problem"], row["instance"], row["integer"], row["seed"]][row["method"]] = row
    return list(grouped.values())


def title(contest: Contest) -> str:
    return "{problem} {instance}, seed {seed}".format_map(next(iter(contest.values())))


def disagreement(contest: Contest) -> str | None:
    """No bound may pass any solution's value, even that of an unfinished run; the known value is both."""
    rows = [row for row in contest.values() if row["sense"]]
    if not rows:
        return None
    sign = -1 if rows[0]["sense"] == "max" else 1
    values = [(sign * row["objective"], row["method"]) for row in rows if row["objective"] is not None]
    bounds = [(sign * row["bound"], row["method"]) for row in rows if row["bound"] is not None]
    bounds += [(sign * r["objective"], r["method"]) for r in rows if r["status"] == "optimal"]
    values += [(-math.inf, row["method"]) for row in rows if row["status"] == "unbounded"]
    bounds += [(math.inf, row["method"]) for row in rows if row["status"] == "infeasible"]
    known = [(sign * row["known"], "the cases file") for row in rows if row["known"] is not None]
    if not values + known or not bounds + known:
        return None
    (value, finder), (bound, prover) = min(values + known), max(bounds + known)
    if bound - value <= _TOLERANCE * (1 + min(abs(value), abs(bound))) and math.isfinite(bound - value):
        return None
    return f"{title(contest)}: {prover} has the bound {sign * bound:.10g}, but {finder} the value {sign * value:.10g}"


def solved(row: Row) -> bool:
    return row["status"] in SOLVED


def charged(row: Row) -> float:
    """A run that did not finish counts at its time limit."""
    return row["seconds"] if solved(row) else row["time_limit"]


def shifted_mean(values: Iterable[float], shift: float) -> float:
    """The shifted geometric mean, in which values well under `shift` weigh little."""
    return statistics.geometric_mean(value + shift for value in values) - shift


class Ratio(NamedTuple):
    """The geometric mean of one method's seconds over another's, and how often each side did not finish."""

    value: float
    count: int
    open_above: int
    open_below: int

    def __str__(self) -> str:
        return f"{bound_mark(self.open_above > 0, self.open_below > 0)}{self.value:.2f}"


def ratio(matches: Sequence[Contest], above: str, below: str, least_seconds: float = 0.0) -> Ratio | None:
    """Over the instances that both methods ran, without those that `above` solves in under `least_seconds`."""
    pairs = [
        (match[above], match[below])
        for match in matches
        if all(name in match and match[name]["status"] != "refused" for name in (above, below))
        and charged(match[above]) >= least_seconds
    ]
    if not pairs:
        return None
    mean = statistics.geometric_mean(charged(first) / charged(second) for first, second in pairs)
    return Ratio(mean, len(pairs), *(sum(not solved(row) for row in side) for side in zip(*pairs, strict=True)))
