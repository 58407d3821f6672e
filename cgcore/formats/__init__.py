"""Readers of instance files."""

import dataclasses
import inspect
import os
import warnings
from typing import Any

from cgcore._support import checks
from cgcore._support.source import Path, Source
from cgcore.errors import InputError, InputWarning
from cgcore.problems._catalog import PROBLEMS
from cgcore.problems.base import RESULT_VERSION, Instance, Solution

__all__ = ["read", "read_solution"]


def read(problem: str, path: Path, **options: Any) -> Instance[Any]:
    """Read an instance of a built-in problem from any of its layouts, JSON included.

    `options` are the problem's flags in the command, with `_` for `-`: the reader's own, such as `instance`, and
    fields of the instance, which override the file's.
    """
    entry = PROBLEMS[checks.choice(problem, "problem", PROBLEMS)]
    reader = entry.read_function()
    for_reader = list(inspect.signature(reader).parameters)[1:]
    fields = [field.name for field in dataclasses.fields(entry.instance_type()) if field.init]
    for name in options:
        if name not in for_reader and name not in fields:
            raise InputError(f"{problem} has no option {name!r}")
    instance = reader(path, **{name: value for name, value in options.items() if name in for_reader})
    overrides = {name: value for name, value in options.items() if name not in for_reader}
    if overrides:
        instance = dataclasses.replace(instance, **overrides)._noting(Instance.notes(instance))
    for caution in instance._cautions():
        warnings.warn(f"{os.fspath(path)}: {caution}", InputWarning, stacklevel=2)
    return instance


def read_solution(instance: Instance[Any], path: Path) -> Solution:
    """Read a solution of an instance: a result that `cgcore solve` wrote as JSON, or for routes a VRPLIB `.sol`."""
    if not isinstance(instance, Instance):
        raise InputError(f"an instance of a built-in problem is needed, not {type(instance).__name__}")
    source = Source(path)
    with source.blame():
        if not source.is_json:
            return instance._read_solution(source)
        result = source.json()
        if result.get("problem") not in instance.names or "solution" not in result:
            raise InputError(f"this is no result of {instance.names[0]}")
        if result.get("version") != RESULT_VERSION:
            raise InputError(f"format version {result.get('version')!r:.40} is unknown; this release reads version 1")
        if result["solution"] is None:
            raise InputError("this result has no solution")
        return instance.solution_type().from_dict(result["solution"])
