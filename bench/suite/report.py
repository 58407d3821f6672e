"""The tables and the picture of a suite's results."""

import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from bench import harness
from bench.suite import statistics as stats
from bench.suite.definition import NO_HINTS
from bench.suite.results import ENVIRONMENT, Row
from bench.suite.statistics import Contest
from cgcore import plot
from cgcore._support.canvas import new_figure

SECONDS_SHIFT, ROUNDS_SHIFT = 0.1, 10
FACTORS = (1, 2, 4, 10, 100)
# Where `plain` is quicker than this, a ratio would measure the start of a solve.
LEAST_PLAIN_SECONDS = 0.1
LEAST_PROFILED_SECONDS = 1.0
_AUTOS = ("auto", NO_HINTS)


def _by_problem(matches: list[Contest]) -> dict[str, list[Contest]]:
    grouped = defaultdict(list)
    for match in matches:
        grouped[next(iter(match.values()))["problem"]].append(match)
    return grouped | ({"all": matches} if len(grouped) > 1 else {})


def _methods(matches: list[Contest]) -> list[str]:
    return list(dict.fromkeys(method for match in matches for method in match))


def _means(matches: list[Contest]) -> None:
    lines = []
    for problem, some in _by_problem(matches).items():
        for method in _methods(some):
            if rows := [match[method] for match in some if method in match and match[method]["status"] != "refused"]:
                done, rounds = sum(map(stats.solved, rows)), [row["iterations"] or 0 for row in rows]
                mark = ">" * (done < len(rows))
                seconds = f"{mark}{stats.shifted_mean(map(stats.charged, rows), SECONDS_SHIFT):.3f}"
                mean_rounds = f"{mark}{stats.shifted_mean(rounds, ROUNDS_SHIFT):.0f}"
                peak = round(max(row["peak_mb"] or 0 for row in rows))
                lines.append((problem, method, f"{done}/{len(rows)}", seconds, mean_rounds, peak))
    title = f"Geometric means, shifted by {SECONDS_SHIFT} s and {ROUNDS_SHIFT} rounds"
    harness.report(title, ("problem", "method", "solved", "seconds", "rounds", "most MB"), lines)


def _times(matches: list[Contest]) -> dict[str, list[float | None]]:
    return {
        method: [m[method]["seconds"] if method in m and stats.solved(m[method]) else None for m in matches]
        for method in _methods(matches)
    }


def _profile(matches: list[Contest]) -> None:
    times = _times(matches)
    best = [min((t for t in column if t is not None), default=0.0) for column in zip(*times.values(), strict=True)]
    lines = []
    for method, seconds in times.items():
        factors = [own / least for own, least in zip(seconds, best, strict=True) if own is not None]
        lines.append((method, *(f"{sum(f <= most for f in factors) / len(matches):.0%}" for most in FACTORS)))
    title = "Performance profile: the share of the instances solved within a factor of the best time"
    harness.report(title, ("method", *(f"{factor}x" for factor in FACTORS)), lines)


def _against_plain(matches: list[Contest]) -> None:
    lines = [
        (problem, method, str(found), *found[1:])
        for method in _AUTOS
        for problem, some in _by_problem(matches).items()
        if (found := stats.ratio(some, "plain", method, LEAST_PLAIN_SECONDS))
    ]
    if lines:
        title = f"Times faster than plain, where plain takes {LEAST_PLAIN_SECONDS} s or more"
        harness.report(title, ("problem", "method", "ratio", "instances", "plain unfinished", "unfinished"), lines)


def _against_named(matches: list[Contest]) -> None:
    named = [method for method in _methods(matches) if method not in _AUTOS]
    lines = []
    for problem, some in _by_problem(matches).items():
        ratios = {method: found for method in named if (found := stats.ratio(some, "auto", method))}
        if len(ratios) > 1 and problem != "all":
            best = max(ratios, key=lambda method: ratios[method].value)
            never = ratios[best].open_below == ratios[best].count
            lines.append((problem, "none finished" if never else best, str(ratios[best])))
    if lines:
        harness.report("The time of auto over that of the best named method", ("problem", "best", "ratio"), lines)


def _python_share(rows: Sequence[Row]) -> None:
    if profiled := [row for row in rows if row["native_seconds"] is not None]:
        lines = [
            (
                r["problem"],
                r["instance"],
                r["method"],
                round(r["seconds"], 2),
                f"{1 - r['native_seconds'] / r['seconds']:.1%}",
            )
            for r in profiled
            if r["seconds"] > LEAST_PROFILED_SECONDS
        ]
        title = f"Time outside HiGHS, LAPACK and the kernels; {len(profiled) - len(lines)} quick solves are left out"
        harness.report(title, ("problem", "instance", "method", "seconds", "share"), lines)


def peer_ratios() -> None:
    """What the peer benchmarks last measured."""
    keys = ("script", "title", "geometric_mean", "count", "least", "most", "date")
    if records := [json.loads(path.read_text()) for path in sorted(harness.PEER_RATIOS.glob("*.json"))]:
        header = ("benchmark", "table", "times faster", "instances", "least", "most", "measured")
        harness.report("Peer ratios", header, [[record[key] for key in keys] for record in records])
    else:
        print("\nNo peer benchmark has run yet.")


def tables(rows: Sequence[Row]) -> bool:
    """Print the report; False if a run broke or rivals disagree."""
    matches = stats.contests(rows)
    print()
    for values in dict.fromkeys(tuple(row[name] for name in ENVIRONMENT) for row in rows):
        print(", ".join(f"{name} {value}" for name, value in zip(ENVIRONMENT, values, strict=True) if value))
    print(
        "An unfinished run counts at its time limit: > and < mark bounds, and ~ a ratio with such runs on both sides."
    )
    _means(matches)
    if len(_methods(matches)) > 1:
        _profile(matches)
    _against_plain(matches)
    _against_named(matches)
    _python_share(rows)
    faults = [f"DISAGREEMENT {text}" for text in map(stats.disagreement, matches) if text]
    faults += [
        f"{row['status'].upper()} {stats.title(match)}, {method}: {row['message']}"
        for match in matches
        for method, row in match.items()
        if row["status"] in stats.BROKEN
    ]
    print("", *faults or [f"The values of all {len(rows)} runs agree."], sep="\n")
    return not faults


def draw(rows: Sequence[Row], path: Path) -> None:
    matches = stats.contests(rows)
    ax = plot.performance_profile(_times(matches), new_figure(8, 5).subplots())
    ax.set_title(f"Seconds on {len(matches)} instances")
    plot.save(ax, path)
