"""The `cgcore` command."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from cgcore.cli import _bound, _compare, _generate, _solve
from cgcore.cli._arguments import Parser
from cgcore.errors import InputError, InputWarning, SolutionError
from cgcore.problems._catalog import PROBLEMS
from cgcore.problems.base import printable

__all__ = ["main"]

_COMMANDS = {"solve": _solve, "compare": _compare, "generate": _generate, "bound": _bound}


def _parser(words: Sequence[str]) -> Parser:
    """Only the problem that the words name gets its flags, since that means loading its modules."""
    parser = Parser(prog="cgcore", description="Column generation for the built-in problems.")
    parser.add_argument("--version", action="version", version=_version() if "--version" in words else "")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in _COMMANDS.items():
        subparser = commands.add_parser(name, help=command.__doc__, description=command.__doc__)
        problems = subparser.add_subparsers(dest="problem", required=True, metavar="PROBLEM")
        for problem in getattr(command, "PROBLEM_NAMES", PROBLEMS):
            summary = PROBLEMS[problem].summary
            leaf = problems.add_parser(problem, help=summary, description=summary)
            if list(words[:2]) == [name, problem]:
                command.add_arguments(leaf, PROBLEMS[problem])
    return parser


def _version() -> str:
    from importlib.metadata import version

    return f"cgcore {version('cgcore')}"


def _say(kind: str, message: Any) -> None:
    print(f"cgcore: {kind}: {printable(str(message))}", file=sys.stderr)


def main(words: Sequence[str] | None = None) -> int:
    """Exit status: 0 when a result was reached, 2 for bad input, 130 after Ctrl-C, 1 for any other failure."""
    words = sys.argv[1:] if words is None else words
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_, **__: _say("warning", message)
        try:
            arguments = _parser(words).parse_args(words)
            status = _COMMANDS[arguments.command].run(arguments)
            sys.stdout.flush()
            return status
        except InputError as error:
            _say("error", error)
            return 2
        except (MemoryError, SolutionError) as error:
            _say("error", "out of memory" if isinstance(error, MemoryError) else f"the solution is not valid: {error}")
            return 1
        except KeyboardInterrupt:
            return 130
        except BrokenPipeError:
            # The reader has left, as `head` does; keep the interpreter's last flush quiet.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
