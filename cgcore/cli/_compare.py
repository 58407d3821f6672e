"""run several methods on some instances, side by side"""

from __future__ import annotations

import argparse
import json
import sys
import warnings
from typing import Any

from cgcore.cli import _arguments as flags
from cgcore.cli._outputs import add_plot_flag, check_plot
from cgcore.cli._solve import RESULT_VERSION, timed_solve
from cgcore.errors import InputWarning, UnsupportedError
from cgcore.methods import METHODS
from cgcore.problems._catalog import Entry
from cgcore.problems.base import table
from cgcore.result import Result, Status


def add_arguments(parser: argparse.ArgumentParser, entry: Entry) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE")
    parser.add_argument(
        "--method", nargs="+", choices=METHODS, default=["auto", "plain"], metavar="NAME", help=", ".join(METHODS)
    )
    flags.add_limit_flags(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    add_plot_flag(parser, "the methods' convergence")
    flags.add_problem_flags(parser, entry)


def run(arguments: argparse.Namespace) -> int:
    check_plot(arguments.plot, arguments.files)
    instances = [flags.read_instance(arguments, path) for path in arguments.files]
    runs: list[dict[str, Any]] = []
    results: dict[str, dict[str, Result]] = {}
    for path, instance, method in (
        (*pair, m) for pair in zip(arguments.files, instances, strict=True) for m in arguments.method
    ):
        try:
            result = timed_solve(instance, method, **flags.limits(arguments))
            answer = result.to_dict()
            if arguments.plot is not None:
                results.setdefault(path, {})[method] = result
        except UnsupportedError as error:
            answer = {"status": "refused", "message": str(error)}
        runs.append({"file": path, "method": method, **answer})
        if answer["status"] == Status.INTERRUPTED:
            break
    print(json.dumps({"version": RESULT_VERSION, "runs": runs}, allow_nan=False) if arguments.json else _as_text(runs))
    if arguments.plot is not None:
        _draw(results, arguments.plot)
    return 130 if runs[-1]["status"] == Status.INTERRUPTED else 0


def _draw(results: dict[str, dict[str, Result]], path: str) -> None:
    from cgcore.plot import _figures, save

    sys.stdout.flush()
    if results:
        save(_figures.side_by_side(results), path)
    else:
        warnings.warn(f"no method ran, so {path} was not written", InputWarning, stacklevel=1)


def _as_text(runs: list[dict[str, Any]]) -> str:
    keys = ("file", "method", "status", "objective", "bound", "iterations", "pricing_calls", "columns")
    header = ("file", "method", "status", "objective", "bound", "rounds", "pricing calls", "columns", "seconds")
    rows = [
        ["-" if run.get(key) is None else run[key] for key in keys]
        + [round(run["seconds"]["total"], 3) if "seconds" in run else "-"]
        for run in runs
    ]
    refusals = dict.fromkeys(run["message"] for run in runs if run["status"] == "refused")
    return "\n".join([table(header, rows), *refusals])
