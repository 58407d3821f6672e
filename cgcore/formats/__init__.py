"""Readers of instance files."""

import dataclasses
import inspect
from typing import Any

from cgcore._support import checks
from cgcore._support.source import Path
from cgcore.errors import InputError
from cgcore.problems._catalog import PROBLEMS
from cgcore.problems.base import Instance

__all__ = ["read"]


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
    return dataclasses.replace(instance, **overrides) if overrides else instance
