"""write a random instance as JSON"""

from __future__ import annotations

import argparse

from cgcore._support.files import check_writable, write_atomically
from cgcore.cli import _arguments as flags
from cgcore.problems._catalog import PROBLEMS, Entry


def add_arguments(parser: argparse.ArgumentParser, entry: Entry) -> None:
    parser.add_argument("--output", metavar="F", help="write to this file instead of printing")
    flags.add_flags(parser, "generator options", entry.instance_type().generate)
    if "--seed" not in parser._option_string_actions:
        parser.add_argument("--seed", type=int, dest="generator options:seed", default=0, metavar="N")


def run(arguments: argparse.Namespace) -> int:
    if arguments.output is not None:
        check_writable(arguments.output)
    text = PROBLEMS[arguments.problem].instance_type().generate(**flags.given(arguments, "generator options")).to_json()
    if arguments.output is None:
        print(text, end="")
    else:
        write_atomically(arguments.output, text)
    return 0
