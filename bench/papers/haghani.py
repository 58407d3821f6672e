"""Table 1 of Haghani, Yarkony and Regan: 50 facilities and 250 customers, from their generator."""

import argparse
import statistics

from bench.harness import report
from bench.papers.runs import Cut, Subject, mark
from cgcore import Method
from cgcore.problems import FacilityLocation
from cgcore.stabilization import Wentges

METHODS = {"plain": "plain", "smoothing": Method(stabilizers=[Wentges(0.9)]), "family": "family"}
PAPER = {
    (statistics.mean, "rounds"): (1736.2, 465.3, 175.3),
    (statistics.median, "rounds"): (1212.5, 373.5, 148.5),
    (statistics.mean, "seconds"): (2750.0, 79.7, 125.1),
    (statistics.median, "seconds"): (521.7, 67.9, 78.6),
    (statistics.mean, "master_seconds"): (2735.6, 76.5, 40.0),
    (statistics.median, "master_seconds"): (513.3, 65.3, 24.0),
}


def tables(arguments: argparse.Namespace) -> dict[str, Cut]:
    if arguments.problems and "facility-location" not in arguments.problems:
        return {}
    measured = []
    methods = {name: METHODS[name] for name in (("plain", "family") if arguments.targets else METHODS)}
    for seed in range(arguments.seeds):
        instance = FacilityLocation.generate(seed=seed)
        subject = Subject(f"facility-location generate --seed {seed}", instance, arguments.time_limit)
        measured.append(subject.show({name: subject.run(method) for name, method in methods.items()}))
    runs = {name: [run[name] for run in measured] for name in methods}
    rows = [
        [f"{average.__name__} {field.replace('_', ' ')}"]
        + [
            f"{mark(runs[name], [])}{average(getattr(run, field) for run in runs[name]):.1f} ({value})"
            for name, value in zip(METHODS, theirs, strict=True)
            if name in runs
        ]
        for (average, field), theirs in PAPER.items()
    ]
    report("Haghani, Table 1", ("", *methods), rows)
    plain, family = (sum(run.rounds for run in runs[name]) for name in ("plain", "family"))
    return {"facility-location family": Cut(plain / family, mark(runs["plain"], runs["family"]))}
