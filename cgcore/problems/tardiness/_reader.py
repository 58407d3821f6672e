"""Weighted tardiness files: single instances, and the OR-Library's runs of instances without a job count."""

from typing import Annotated

from cgcore.problems.base import Encoding, Flag, Which
from cgcore.problems.tardiness._instance import Tardiness
from cgcore.toolkit import Path, Source, Tokens, checks, to_number

_ORLIB_INSTANCES = 125

Jobs = Annotated[int | None, Flag("the number of jobs, for an OR-Library file, which does not state it")]


def read_tardiness(path: Path, *, jobs: Jobs = None, instance: Which = None, encoding: Encoding = None) -> Tardiness:
    """`n`, then n processing times, n weights and n due dates; with `jobs`, several of these without their `n`."""
    source = Source(path, encoding)
    jobs = None if jobs is None else checks.integer(jobs, "jobs", low=1)
    if source.is_json:
        source.pick([""], instance)
        found = source.json_instance(Tardiness)
    else:
        found = _from_text(Tokens(source), jobs, instance)
    if jobs not in (None, len(found.weights)):
        raise source.error(f"the file has {len(found.weights)} jobs, but --jobs says {jobs}")
    return found


def _from_text(tokens: Tokens, jobs: int | None, instance: int | str | None) -> Tardiness:
    source, total = tokens.source, tokens.remaining
    if not total or total == 1 + 3 * (to_number(tokens.words[0]) or -1) or _has_count_line(tokens):
        jobs, count = tokens.integer("the number of jobs", low=1), 1
    else:
        likely = total // (3 * _ORLIB_INSTANCES) if total % (3 * _ORLIB_INSTANCES) == 0 else None
        advice = f"; {_ORLIB_INSTANCES} instances, as in the OR-Library, would mean --jobs {likely}" if likely else ""
        if jobs is None:
            raise source.error(f"the file does not start with its number of jobs; give it with --jobs{advice}")
        count, rest = divmod(total, 3 * jobs)
        if rest:
            raise source.error(f"{total} values are no whole number of instances with {jobs} jobs{advice}")
        if likely not in (None, jobs):
            source.warn(f"read as {count} instances with {jobs} jobs{advice}")
    listed = [
        (
            tokens.integers(jobs, "the processing times", low=1),
            tokens.numbers(jobs, "the weights", low=0),
            tokens.numbers(jobs, "the due dates"),
        )
        for _ in range(count)
    ]
    tokens.end()
    chosen = listed[source.pick([""] * count, instance)]
    with source.blame():
        return Tardiness(*chosen)


def _has_count_line(tokens: Tokens) -> bool:
    """A first number alone on its line, above lines of several, is a count even if the file is cut short."""
    widths = [len(text.split()) for _, text in tokens.source.lines[:3]]
    return widths[0] == 1 and set(widths[1:]) != {1}
