"""solve one instance"""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import importlib.util
import json
import time
import warnings
from pathlib import Path
from typing import Any

from cgcore._support.files import write_atomically
from cgcore.cli import _arguments as flags
from cgcore.cli._outputs import add_plot_flag, check_output, check_plot
from cgcore.errors import InputError, InputWarning, SolutionError
from cgcore.formats import read_solution
from cgcore.integer import solve_integer
from cgcore.methods import METHODS
from cgcore.problems._catalog import Entry
from cgcore.problems.base import RESULT_VERSION, Instance, Solution, wrapped
from cgcore.result import Result, Status
from cgcore.solver import solve

# The summary's values start in this column.
_SUMMARY_INDENT = 11


def add_arguments(parser: argparse.ArgumentParser, entry: Entry) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("--method", choices=METHODS, default="auto", metavar="NAME", help=", ".join(METHODS))
    parser.add_argument("--integer", action="store_true", help="find an integer solution, not the LP's")
    parser.add_argument("--start", metavar="F", help="with --integer: a known solution, as our JSON result or a .sol")
    flags.add_limit_flags(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="price on the Dask cluster with this scheduler")
    parser.add_argument("--cutoff", type=float, metavar="V", help="stop once no solution can be better than this")
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    suffixes = ", ".join(_suffixes(entry.instance_type()))
    parser.add_argument("--output", metavar="F", help=f"also write the answer, as its suffix says: {suffixes}")
    add_plot_flag(parser, "the solution and the convergence")
    flags.add_problem_flags(parser, entry)


def _suffixes(kind: type[Instance[Any]]) -> list[str]:
    return [".json", ".txt", *kind.solution_type().exports]


def timed_solve(instance: Instance[Any], method: str, *, integer: bool = False, **options: Any) -> Result:
    """Building the model counts as solving, both for the time limit and in the reported seconds."""
    started = time.perf_counter()
    model = instance.model()
    if (limit := options.get("time_limit")) is not None and limit > 0:
        options["time_limit"] = max(0.0, limit - (time.perf_counter() - started))
    result = (solve_integer if integer else solve)(model, method, **options)
    return dataclasses.replace(result, seconds=result.seconds._replace(total=time.perf_counter() - started))


def run(arguments: argparse.Namespace) -> int:
    check_plot(arguments.plot, [arguments.file])
    instance = flags.read_instance(arguments, arguments.file)
    if arguments.integer and instance.continuous:
        raise InputError(f"{arguments.problem} is a continuous problem, so --integer does not apply")
    if arguments.start is not None and not arguments.integer:
        raise InputError("--start needs --integer")
    start = {} if arguments.start is None else {"start": instance.start_from(read_solution(instance, arguments.start))}
    if arguments.output is not None:
        check_output(arguments.output, [arguments.file], ["", *_suffixes(type(instance))])
        if arguments.output.lower().endswith(".xlsx") and importlib.util.find_spec("openpyxl") is None:
            raise InputError("writing a workbook needs openpyxl: install the extra cgcore[xlsx]")
    options = flags.limits(arguments) | {"cutoff": arguments.cutoff, "log": flags.on_terminal() and not arguments.json}
    if not arguments.json and (notes := instance.notes()):
        print(*map(wrapped, notes), "", sep="\n", flush=True)
    with dask_client(arguments.scheduler) as executor:
        result = timed_solve(
            instance, arguments.method, integer=arguments.integer, executor=executor, **options, **start
        )
    solution = instance.solution(result)

    def as_json() -> str:
        head = {
            "version": RESULT_VERSION,
            "problem": arguments.problem,
            "method": arguments.method,
            "integer": arguments.integer,
        }
        shown = None if solution is None else solution.to_dict()
        return json.dumps(head | result.to_dict() | {"solution": shown, "notes": instance.notes()}, allow_nan=False)

    try:
        if arguments.output is not None:
            suffix = Path(arguments.output).suffix.lower()
            text = as_json() if suffix in ("", ".json") else _export(suffix, instance, result, solution)
            if text is not None:
                write_atomically(
                    arguments.output, text if isinstance(text, bytes) or text.endswith("\n") else text + "\n"
                )
    finally:
        # Even if the file cannot be written after all, the answer is not lost.
        print(as_json() if arguments.json else _as_text(instance, result, solution), flush=True)
    if arguments.plot is not None:
        from cgcore import plot

        plot.save(plot.overview(result, instance), arguments.plot)
    return 130 if result.status == Status.INTERRUPTED else 0


def dask_client(address: str | None) -> Any:
    if address is None:
        return contextlib.nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install the extra cgcore[dask]") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


def _as_text(instance: Instance[Any], result: Result, solution: Solution | None) -> str:
    parts = [] if solution is None else [str(solution)]
    parts.append("\n".join(wrapped(line, _SUMMARY_INDENT) for line in str(result).split("\n")))
    if advice := _advice(instance, result, solution):
        parts.append(wrapped(advice, 0))
    return "\n\n".join(parts)


def _advice(instance: Instance[Any], result: Result, solution: Solution | None) -> str:
    if solution is None:
        if result.status in (Status.INFEASIBLE, Status.UNBOUNDED, Status.CUTOFF):
            return ""
        more = {Status.TIME_LIMIT: "--time-limit", Status.ITERATION_LIMIT: "--max-iterations"}.get(result.status)
        return "No solution was found before the solve stopped" + (f"; a larger {more} may give one." if more else ".")
    if result.nodes is not None or instance.continuous:
        return ""
    try:
        instance.check(solution, integer=True)
    except SolutionError:
        return (
            "This is the LP's fractional solution, which cannot be carried out as it is. --integer gives one that can."
        )
    return ""


def _export(suffix: str, instance: Instance[Any], result: Result, solution: Solution | None) -> str | bytes | None:
    if suffix == ".txt":
        return _as_text(instance, result, solution)
    if solution is None:
        warnings.warn(f"there is no solution, so no {suffix} file was written", InputWarning, stacklevel=1)
        return None
    return getattr(solution, solution.exports[suffix])()
