"""find a quick lower bound with its dual certificate, without solving the master"""

from __future__ import annotations

import argparse
import json
import time

from cgcore._support.files import write_atomically
from cgcore.cli import _arguments as flags
from cgcore.cli._outputs import check_output
from cgcore.problems._catalog import Entry
from cgcore.problems.base import plain

PROBLEM_NAMES = ("carp", "coloring")


def add_arguments(parser: argparse.ArgumentParser, entry: Entry) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print the certificate as one JSON object")
    parser.add_argument("--output", metavar="F", help="write the certificate to this JSON file")
    flags.add_flags(parser, "bound options", entry.instance_type().quick_bound)
    flags.add_problem_flags(parser, entry)


def run(arguments: argparse.Namespace) -> int:
    instance = flags.read_instance(arguments, arguments.file)
    if arguments.output is not None:
        check_output(arguments.output, [arguments.file], ["", ".json"])
    started = time.perf_counter()
    certificate = instance.quick_bound(**flags.given(arguments, "bound options"))  # type: ignore[attr-defined]
    seconds = time.perf_counter() - started
    document = json.dumps({"problem": arguments.problem, **certificate.to_dict(), "seconds": seconds}, allow_nan=False)
    lines = {
        "bound": f"{certificate.bound:.10g}",
        "pricing calls": certificate.pricing_calls,
        "time": f"{seconds:.3f} s",
    }
    lines |= {name.replace("_", " "): v for name, v in plain(certificate.details).items() if not isinstance(v, list)}
    width = max(map(len, lines))
    print(document if arguments.json else "\n".join(f"{name:<{width}}  {value}" for name, value in lines.items()))
    if arguments.output is not None:
        write_atomically(arguments.output, document + "\n")
    return 0
