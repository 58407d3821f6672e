"""The CSV file of a suite's runs. It only grows, a line a run, and a later line for a run replaces an earlier one."""

import csv
import io
import os
from pathlib import Path
from typing import Any

from bench.suite.definition import Job
from cgcore import InputError
from cgcore._support.files import check_writable, write_atomically
from cgcore.problems.base import printable

VERSION = 1
Row = dict[str, Any]

KEY = ("problem", "instance", "integer", "seed", "method")
ENVIRONMENT = ("cgcore", "revision", "python", "numpy", "scipy", "highspy", "system", "processor", "cores", "memory_gb")
_SECONDS = ("seconds", "cpu_seconds", "master_seconds", "pricing_seconds", "native_seconds")
_COUNTS = ("iterations", "pricing_calls", "columns", "nodes")
COLUMNS = (
    *("version", *KEY, "status", "sense", "objective", "bound", "known", *_COUNTS, *_SECONDS),
    *("peak_mb", "time_limit", "memory_limit", "message", *ENVIRONMENT),
)
_TYPES = {
    **dict.fromkeys(("version", "integer", "seed", "memory_limit", *_COUNTS), int),
    **dict.fromkeys(("objective", "bound", "known", "peak_mb", "time_limit", *_SECONDS), float),
}


def _line(cells: Any) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()


def _identity(job: Job) -> Row:
    values = job.case.problem, printable(job.case.name), int(job.integer), job.seed, job.method
    return dict(zip(KEY, values, strict=True))


def _key(row: Row) -> tuple[Any, ...]:
    return tuple(row[name] for name in KEY)


def _parsed(cells: list[str]) -> Row:
    if cells[:1] != [str(VERSION)]:
        raise ValueError(f"this release reads format {VERSION} only")
    if len(cells) != len(COLUMNS):
        raise ValueError(f"there are {len(cells)} fields, not {len(COLUMNS)}")
    return {
        name: (_TYPES[name](cell) if cell else None) if name in _TYPES else cell
        for name, cell in zip(COLUMNS, cells, strict=True)
    }


def _whole_lines(path: Path) -> bytes:
    """A last line without its end was cut short by a crash."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if content.partition(b"\n")[0].rstrip(b"\r") != ",".join(COLUMNS).encode() or b"\n" not in content:
        raise InputError(f"{path} is not a file of suite results in format {VERSION}")
    return content[: content.rindex(b"\n") + 1]


def read(path: Path) -> list[Row]:
    reader = csv.reader(io.StringIO(_whole_lines(path).decode(errors="replace")))
    next(reader)
    try:
        return list({_key(row): row for row in map(_parsed, filter(None, reader))}.values())
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


class Results:
    """A file that is being filled, perhaps not for the first time."""

    def __init__(self, path: Path) -> None:
        check_writable(path)
        if not path.exists() or not path.stat().st_size:
            write_atomically(path, _line(COLUMNS))
        self.path = path
        self.rows = {_key(row): row for row in read(path)}
        os.truncate(path, len(_whole_lines(path)))

    def answer(self, job: Job) -> Row | None:
        """The recorded run, unless it failed or the job lifts the limit that stopped it."""
        row = self.rows.get(_key(_identity(job)))
        if row is None or row["status"] == "failed":
            return None
        outgrown = (
            (row["status"] in ("time_limit", "killed") and job.time_limit > row["time_limit"])
            or (row["status"] == "memory_limit" and job.memory_limit > row["memory_limit"])
            or (job.profile and row["seconds"] is not None and row["native_seconds"] is None)
        )
        return None if outgrown else row

    def add(self, job: Job, outcome: Row) -> Row:
        terms = {"time_limit": job.time_limit, "memory_limit": job.memory_limit}
        given = (
            outcome | _identity(job) | terms | {"version": VERSION, "known": None if job.integer else job.case.known}
        )
        cells = ["" if given.get(name) is None else printable(str(given[name])) for name in COLUMNS]
        try:
            with self.path.open("a", encoding="utf-8", newline="") as file:
                file.write(_line(cells))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}") from None
        row = self.rows[_key(given)] = _parsed(cells)
        return row
