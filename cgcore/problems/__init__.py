"""The built-in problems. `from cgcore.problems import Gap` loads that problem's module only."""

from typing import Any

from cgcore.problems._catalog import PROBLEMS

__all__ = sorted(entry.instance for entry in PROBLEMS.values())


def __getattr__(name: str) -> Any:
    for entry in PROBLEMS.values():
        if entry.instance == name:
            return entry.instance_type()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
