"""Tables 1-5 of Gondzio, González-Brevis and Munari: mean rounds of `plain`, `pdcgm` and `accpm`.

The models and start columns are the paper's, but routes are ng-routes. "all" weights the classes as the paper does.
"""

import argparse
import dataclasses
from typing import Any, NamedTuple

import numpy as np

import cgcore
from bench.harness import report
from bench.papers.runs import Build, Cut, Run, Subject, mark
from bench.suite.cases import Case

METHODS = ("plain", "pdcgm", "accpm")


class Class(NamedTuple):
    """How many instances the paper has, ours, and its mean rounds for each number of columns a round."""

    weight: int
    sources: tuple[str, ...]
    rounds: dict[int, str]


class Experiment(NamedTuple):
    tables: str
    fields: dict[str, Any]
    build: Build | None
    classes: dict[str, Class]
    overall: dict[int, str]


def with_homogeneous_patterns(instance: Any) -> cgcore.Model:
    model = instance.model()
    for row, orders in enumerate(instance._parts[0].rows.orders):
        model.add_column(cgcore.Column(1, [row], [instance.capacity // instance.sizes[orders[0]]]))
    return model


def with_single_trips(instance: Any) -> cgcore.Model:
    """One vehicle for each customer, which needs a free fleet."""
    model = dataclasses.replace(instance, max_vehicles=None).model()
    for row, cost in enumerate(instance.costs[0, 1:] + instance.costs[1:, 0]):
        model.add_column(cgcore.Column(cost, [row]))
    return model


def _solomon(customers: int) -> tuple[str, ...]:
    return tuple(f"vrptw/{name}.txt --customers {customers}" for name in ("C105", "R103", "RC105"))


def _by_columns(counts: tuple[int, ...], rounds: str) -> dict[int, str]:
    return dict(zip(counts, rounds.split(", "), strict=True))


_STOCK, _ROUTES = (1, 10, 50, 100), (1, 10, 50, 100, 200, 300)
EXPERIMENTS = {
    "cutting-stock": Experiment(
        "Tables 1 and 2",
        {"unbounded": True},
        with_homogeneous_patterns,
        {
            "S": Class(
                178,
                ("cutting_stock/esicup/hard28 --instance 1", "cutting_stock/esicup/WAE_GAU1.BPP --instance 1"),
                _by_columns(_STOCK, "571.8 368.9 466.2, 149.7 102.2 253.1, 70.9 63.2 276.8, 53.7 53.9 308.4"),
            ),
            "L": Class(
                84,
                ("generate --items 250 --kind a4",),
                _by_columns(_STOCK, "881.3 591.4 734.0, 251.4 158.4 368.3, 133.7 97.1 400.2, 101.0 82.3 449.4"),
            ),
        },
        _by_columns(_STOCK, "671.0 440.3 552.1, 182.3 120.2 290.0, 91.0 74.1 316.4, 68.8 63.0 353.6"),
    ),
    "vrptw": Experiment(
        "Tables 3 and 4",
        {},
        with_single_trips,
        {
            name: Class(29, _solomon(customers), _by_columns(_ROUTES, rounds))
            for name, customers, rounds in (
                (
                    "S",
                    25,
                    "99.9 48.7 106.6, 26.2 22.3 93.6, 14.4 18.1 92.2, 12.2 16.7 92.3, 9.8 16.1 92.4, 9.4 15.8 93.3",
                ),
                (
                    "M",
                    50,
                    "279.6 101.3 162.4, 66.7 37.7 122.0, 33.1 26.4 120.0, "
                    "26.0 23.2 119.7, 20.8 21.1 120.9, 18.0 20.4 121.1",
                ),
                (
                    "L",
                    100,
                    "797.8 213.7 292.2, 188.2 72.6 170.6, 88.0 48.6 165.2, "
                    "65.4 37.9 166.0, 50.1 32.4 167.4, 42.6 31.5 168.7",
                ),
            )
        },
        _by_columns(
            _ROUTES,
            "392.4 121.3 187.1, 93.7 44.2 128.7, 45.2 31.0 125.8, 34.5 25.9 126.0, 26.9 23.2 126.9, 23.3 22.6 127.7",
        ),
    ),
    # Generated instances of the same sizes stand in for the classes X2 and X3. E and W are left out.
    "lot-sizing": Experiment(
        "Table 5",
        {"replicate": 5},
        None,
        {
            "F": Class(70, tuple(f"lot_sizing/F/F{k}.DAT" for k in (1, 20, 40)), {1: "33.4 28.0 40.4"}),
            "G": Class(71, tuple(f"lot_sizing/G/G{k}.DAT" for k in (30, 57, 62)), {1: "44.8 32.4 43.2"}),
            "X1": Class(
                180,
                tuple(f"lot_sizing/X/X{name}" for name in ("11117A", "11229C", "11428A", "12218C", "12429E")),
                {1: "47.5 28.8 35.2"},
            ),
            "X2": Class(180, ("generate --items 20 --periods 20",), {1: "42.6 20.5 27.4"}),
            "X3": Class(180, ("generate --items 30 --periods 20",), {1: "48.9 18.7 24.3"}),
        },
        {1: "44.7 25.1 32.4"},
    ),
}

# Columns a round -> method -> run.
Measured = dict[int, dict[str, Run]]


def measure(case: Case, experiment: Experiment, counts: list[int], arguments: argparse.Namespace) -> Measured:
    instance = dataclasses.replace(case.load(arguments.data), **experiment.fields)
    subject = Subject(f"{case.problem} {case.name}", instance, arguments.time_limit, experiment.build)
    runs = {count: {method: subject.run(method, columns=count) for method in METHODS} for count in counts}
    subject.show({f"{method}/{count}": run for count in counts for method, run in runs[count].items()})
    return runs


def summary(runs: list[dict[str, Run]], weights: list[float], theirs: str) -> tuple[list[str], Cut]:
    """The cells of one line of a table, and the cut in rounds of `pdcgm`."""
    of = {method: [run[method] for run in runs] for method in METHODS}
    rounds = {method: np.average([run.rounds for run in of[method]], weights=weights) for method in METHODS}
    seconds = [np.average([run.seconds for run in of[method]], weights=weights) for method in METHODS]
    paper = dict(zip(METHODS, map(float, theirs.split()), strict=True))
    cut = Cut(rounds["plain"] / rounds["pdcgm"], mark(of["plain"], of["pdcgm"]))
    cells = [f"{mark(of[method], [])}{rounds[method]:.1f} ({paper[method]})" for method in METHODS]
    return [*cells, f"{cut} ({paper['plain'] / paper['pdcgm']:.2f})", " ".join(f"{s:.2f}" for s in seconds)], cut


def tables(arguments: argparse.Namespace) -> dict[str, Cut]:
    cuts = {}
    for problem, experiment in EXPERIMENTS.items():
        if arguments.problems and problem not in arguments.problems:
            continue
        counts = [count for count in experiment.overall if arguments.sweep or count in (1, 10, 100)]
        counts = counts[:1] if arguments.targets else counts
        measured = {
            name: [measure(Case.parse(f"{problem} {source}"), experiment, counts, arguments) for source in kind.sources]
            for name, kind in experiment.classes.items()
        }
        rows = []
        for count in counts:
            everyone, weights = [], []
            for name, kind in experiment.classes.items():
                runs = [run[count] for run in measured[name]]
                rows.append((count, name, *summary(runs, [1] * len(runs), kind.rounds[count])[0]))
                everyone += runs
                weights += [kind.weight / len(runs)] * len(runs)
            cells, cut = summary(everyone, weights, experiment.overall[count])
            rows.append((count, "all", *cells))
            cuts.setdefault(f"{problem} pdcgm", cut)
        header = ("columns", "class", *METHODS, "plain / pdcgm", "CPU seconds")
        report(f"Gondzio, {experiment.tables}: mean rounds on {problem}", header, rows)
    return cuts
