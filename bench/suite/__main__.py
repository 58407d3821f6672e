"""`python -m bench.suite list | run | report`."""

import argparse
import contextlib
import dataclasses
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path

from bench import harness, suite
from bench.suite import definition, report, results, runner
from bench.suite.cases import Case, read_cases
from cgcore import InputError
from cgcore._support import checks
from cgcore.cli._outputs import add_plot_flag, check_plot
from cgcore.cli._solve import dask_client
from cgcore.problems._catalog import PROBLEMS
from cgcore.problems.base import table


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m bench.suite", description=suite.__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("list", help="show the named suites")
    run = commands.add_parser(
        "run", parents=[harness.parser(None)], conflict_handler="resolve", help="run or resume a suite, and report"
    )
    run.add_argument("suite", nargs="?", help="a name or a TOML file; the flags below override what it says")
    run.add_argument("--case", action="append", default=[], metavar="LINE", help="'PROBLEM FILE|FOLDER|generate FLAGS'")
    run.add_argument("--cases", type=Path, metavar="CSV", help="a file with the columns problem, file and options")
    run.add_argument("--tag", help="only the lines of --cases that have this word in their column tags")
    run.add_argument("--problems", nargs="+", choices=PROBLEMS, metavar="PROBLEM", help="only these problems")
    run.add_argument("--methods", nargs="+", metavar="NAME", help=f"all, {', '.join(definition.RIVALS)}")
    run.add_argument("--seeds", nargs="+", type=int, metavar="N")
    run.add_argument("--time-limit", type=float, metavar="S", help="for each run")
    run.add_argument("--memory-limit", type=int, metavar="MB", help="for each run's address space")
    run.add_argument("--race", type=float, metavar="F", help="stop rivals at F times the first method's time, or inf")
    run.add_argument("--integer", action="store_true", default=None, help="find whole solutions")
    run.add_argument("--profile", action="store_true", default=None, help="measure the time spent in Python")
    run.add_argument("--output", type=Path, metavar="CSV", help="default: bench/results/SUITE.csv")
    where = run.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, default=1, metavar="N", help="how many runs go at once")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    shown = commands.add_parser("report", help="report on some results, and give the peer ratios")
    shown.add_argument("files", nargs="*", type=Path, metavar="CSV")
    for command in (run, shown):
        add_plot_flag(command, "the performance profile")
    return parser


def _chosen(arguments: argparse.Namespace) -> definition.Suite:
    base = definition.Suite() if arguments.suite is None else definition.load(arguments.suite)
    if arguments.tag is not None and arguments.cases is None:
        raise InputError("--tag needs --cases")
    cases = [Case.parse(line) for line in arguments.case]
    cases += [] if arguments.cases is None else read_cases(arguments.cases, arguments.tag)
    cases = cases if arguments.case or arguments.cases else base.cases
    given = {field.name: getattr(arguments, field.name, None) for field in dataclasses.fields(base)}
    given["cases"] = tuple(case for case in cases if not arguments.problems or case.problem in arguments.problems)
    return dataclasses.replace(base, **{name: value for name, value in given.items() if value is not None})


@contextlib.contextmanager
def _executor(arguments: argparse.Namespace) -> Iterator[tuple[Executor, int]]:
    """Threads are enough, since each only waits for its run's process."""
    if arguments.scheduler is None:
        with ThreadPoolExecutor(checks.integer(arguments.workers, "--workers", low=1, high=1024)) as threads:
            yield threads, arguments.workers
        return
    with dask_client(arguments.scheduler) as client:
        if not (slots := sum(client.nthreads().values())):
            raise InputError(f"the cluster at {arguments.scheduler} has no workers")
        yield client.get_executor(pure=False), slots


def _run(arguments: argparse.Namespace) -> list[results.Row]:
    chosen = _chosen(arguments)
    output = arguments.output or harness.RESULTS / f"{Path(arguments.suite or 'custom').stem}.csv"
    with _executor(arguments) as (executor, workers):
        return runner.run(chosen, arguments.data, output, executor, workers)


def main(words: Sequence[str] | None = None) -> int:
    """Exit status: 1 if rivals disagree or a run broke, 2 for bad input, 130 after Ctrl-C."""
    arguments = _parser().parse_args(words)
    if arguments.command == "list":
        print(
            table(("suite", "what it asks"), [(name, definition.load(name).description) for name in definition.names()])
        )
        return 0
    try:
        check_plot(arguments.plot, [])
        reporting = arguments.command == "report"
        rows = [row for path in arguments.files for row in results.read(path)] if reporting else _run(arguments)
        sound = report.tables(rows) if rows else True
        if reporting:
            report.peer_ratios()
        if arguments.plot is not None:
            if not rows:
                raise InputError("there are no runs to draw")
            report.draw(rows, arguments.plot)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted; the same command goes on from here", file=sys.stderr)
        return 130
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
