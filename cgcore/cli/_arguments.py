"""Flags, most of them read off the annotations of a problem's reader, fields and generator."""

from __future__ import annotations

import argparse
import inspect
import sys
import typing
from collections.abc import Callable
from typing import Annotated, Any, NoReturn

from cgcore._support.source import Source
from cgcore._support.tokens import Tokens
from cgcore.errors import InputError
from cgcore.formats import read
from cgcore.problems._catalog import Entry
from cgcore.problems.base import Flag, Instance


class Parser(argparse.ArgumentParser):
    """Reports bad usage in one line, and takes no abbreviations, which a later flag could break."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _numbers_in_file(path: str) -> Any:
    source = Source(path)
    if source.text.lstrip().startswith("["):
        return source.json()
    tokens = Tokens(source)
    return tokens.numbers(tokens.remaining, "the list")


def _flags_of(owner: Callable[..., Any]) -> dict[str, tuple[Any, Flag, Any]]:
    """The type, the mark and the default of each argument or field that carries a Flag."""
    parameters = inspect.signature(owner).parameters
    found = {}
    for name, hint in typing.get_type_hints(owner, include_extras=True).items():
        if name in parameters and typing.get_origin(hint) is Annotated:
            kind, *marks = typing.get_args(hint)
            if mark := next((mark for mark in marks if isinstance(mark, Flag)), None):
                found[name] = kind, mark, parameters[name].default
    return found


def add_flags(parser: argparse.ArgumentParser, title: str, *owners: Callable[..., Any]) -> None:
    """Offer the owners' flags; those that the user gives end up in `given(arguments, title)`."""
    group = parser.add_argument_group(title)
    flags = {name: flag for owner in owners for name, flag in _flags_of(owner).items()}
    for name, (kind, mark, default) in flags.items():
        kinds = set(typing.get_args(kind) or [kind]) - {type(None)}
        options: dict[str, Any] = {"dest": f"{title}:{name}", "default": argparse.SUPPRESS}
        text = mark.help.replace("%", "%%")
        if kinds == {bool}:
            options["action"] = "store_true" if default is False else argparse.BooleanOptionalAction
        elif kinds <= {int, float, str}:
            options |= {"type": next(t for t in (str, float, int) if t in kinds), "choices": mark.choices}
            options["metavar"] = None if mark.choices else "N" if kinds == {int} else name.upper()
            if mark.choices:
                options["metavar"] = "{" + ",".join(mark.choices) + "}"
            if default not in (None, inspect.Parameter.empty) and "default" not in text:
                text += f" (default: {default})"
        else:
            options |= {"type": _FileOfNumbers, "metavar": "FILE"}
        group.add_argument("--" + name.replace("_", "-"), help=text, **options)


class _FileOfNumbers(str):
    """Read after parsing, since argparse would hide the reader's message."""


def given(arguments: argparse.Namespace, title: str) -> dict[str, Any]:
    return {
        name.removeprefix(f"{title}:"): _numbers_in_file(value) if isinstance(value, _FileOfNumbers) else value
        for name, value in vars(arguments).items()
        if name.startswith(f"{title}:")
    }


def add_problem_flags(parser: argparse.ArgumentParser, entry: Entry) -> None:
    add_flags(parser, "problem options", entry.instance_type(), entry.read_function())


def read_instance(arguments: argparse.Namespace, path: str) -> Instance[Any]:
    return read(arguments.problem, path, **given(arguments, "problem options"))


def add_limit_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--time-limit", type=float, metavar="S", help="stop after this many seconds")
    parser.add_argument("--max-iterations", type=int, metavar="N", help="stop after this many master rounds")
    parser.add_argument(
        "--gap",
        type=float,
        metavar="G",
        help="stop at this relative gap (default: 1e-6; none for an integer objective)",
    )
    parser.add_argument("--columns", type=int, metavar="K", help="the most columns a block gives in one round")
    parser.add_argument("--threads", type=int, default=1, metavar="N", help="price this many blocks at once")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the same seed gives the same answer")


def limits(arguments: argparse.Namespace) -> dict[str, Any]:
    names = ("time_limit", "max_iterations", "gap", "columns", "threads", "seed")
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
