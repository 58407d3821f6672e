"""Tables 3-5 of Pessoa, Sadykov, Uchoa and Vanderbeck: smoothing and penalties, one column a block.

Figures are ratios of geometric means, `plain` over the variant. The paper picks the best fixed alpha and beta for each
instance by time, and kappa for each problem. Here alpha and beta are picked by rounds, and kappa tunes itself.
"""

import argparse
import statistics
from typing import NamedTuple

from bench.harness import report
from bench.papers.runs import Cut, Run, Subject, mark
from bench.suite.cases import Case
from cgcore import Method
from cgcore.stabilization import Directional, Wentges

# Likely winners come first, since each later run stops at the best count so far.
ALPHAS, ALL_ALPHAS = (0.8, 0.5), (0.8, 0.9, 0.7, 0.95, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)
BETAS, ALL_BETAS = (0.1, 0.3), (0.1, 0.3, 0.2, 0.05, 0.4, 0.5)
SMOOTHING = ("best alpha", "wentges", "best beta", "directional")
PENALTIES = ("curvature", "smooth-curvature", "penalty", "smooth-penalty")
# Stabilization gains more with more jobs an agent. The paper's mean is 16, and this subset's 14.
ASSIGNMENT = ("d10100", "e10100", "d05100", "e05100")
ALL_ASSIGNMENT = tuple(
    f"{kind}{size}"
    for size in ("20100", "10100", "20200", "40400", "05100", "10200", "20400", "05200", "10400")
    for kind in "de"
)
TARGETED = ("directional", "smooth-penalty")
STATISTICS = ("rounds", "calls", "columns", "seconds")


class Application(NamedTuple):
    """Our subset, and the paper's figures: STATISTICS for each of SMOOTHING, and the time for each of PENALTIES."""

    sources: tuple[str, ...]
    alphas: str
    smoothing: str
    penalties: str


APPLICATIONS = {
    "gap": Application(
        (),  # chosen by --assignment
        "0.3-0.9",
        "2.96 2.69 3.16 3.91, 3.00 2.93 3.32 3.83, 3.90 1.55 6.34 9.58, 3.99 3.63 4.83 7.93",
        "14.51 25.69 17.29 43.62",
    ),
    "multi-echelon": Application(
        ("generate --echelons 1 --items 10 --periods 100", "generate --echelons 2 --items 10 --periods 50"),
        "0.6-0.95",
        "2.26 1.89 3.26 3.41, 2.42 2.26 3.54 4.09, 3.29 2.11 5.10 4.46, 3.29 2.98 4.86 5.99",
        "14.80 17.13 10.96 14.68",
    ),
    # The paper's railcar networks are not public.
    "mcf": Application(
        ("mcf/grid/grid4", "mcf/grid/grid5"),
        "0.1-0.9",
        "1.25 1.15 1.32 2.67, 1.57 1.57 1.30 2.73, 1.76 1.76 1.22 3.79, 1.66 1.66 1.24 3.11",
        "4.17 5.29 5.29 7.28",
    ),
    "tardiness": Application(
        ("generate --jobs 50 --machines 2",),
        "0.7-0.95",
        "2.22 2.12 2.19 2.96, 2.16 2.12 2.14 2.91, 2.33 1.63 2.05 2.42, 2.47 2.40 2.43 3.61",
        "1.77 4.19 2.20 5.74",
    ),
    "cvrp": Application(
        ("cvrp/P-n50-k8.vrp --ng 4 --vehicles 8", "cvrp/A-n63-k10.vrp --ng 4 --vehicles 10"),
        "0.2-0.8",
        "1.65 1.59 2.01 1.57, 1.67 1.61 2.37 1.55, 1.60 1.47 2.51 1.40, 1.68 1.60 2.56 1.54",
        "1.89 1.83 2.34 2.02",
    ),
    "shift-scheduling": Application(
        ("shift_scheduling/shoe_2_1", "shift_scheduling/shoe_2_4"),
        "0.7-0.95",
        "1.74 1.57 1.74 1.73, 1.66 1.63 1.66 1.70, 1.73 1.47 1.73 1.68, 1.67 1.63 1.67 1.71",
        "0.73 1.33 1.06 1.73",
    ),
    "bin-packing": Application(
        ("generate --items 400 --kind a2",),
        "0.2-0.9",
        "1.72 1.70 1.49 2.18, 1.45 1.42 1.33 1.69, 1.67 1.63 1.45 1.94, 1.62 1.60 1.43 1.81",
        "0.52 0.62 1.07 1.25",
    ),
    "cutting-stock": Application(
        ("generate --items 250 --kind a2",),
        "0.1-0.95",
        "1.25 1.24 1.14 1.16, 1.20 1.19 1.12 0.98, 1.81 1.77 1.34 1.43, 1.77 1.74 1.33 1.32",
        "0.46 0.60 0.94 1.15",
    ),
    "coloring": Application(
        ("coloring/myciel6.col", "coloring/miles750.col"),
        "0.3-0.8",
        "1.45 1.40 1.38 1.22, 1.39 1.31 1.36 1.01, - - - -, - - - -",
        "- - - -",
    ),
}
# Table 6 gives the rounds of the penalties for two problems. Its 3-piece rows stand for our smoothed presets.
PENALTY_ROUNDS = {"gap": "5.39 7.78 4.67 6.46", "multi-echelon": "7.27 8.85 5.63 6.71"}


def measure(case: Case, arguments: argparse.Namespace) -> tuple[float, dict[str, Run]]:
    """The best alpha, and each variant's run."""
    subject = Subject(f"{case.problem} {case.name}", case.load(arguments.data), arguments.time_limit)
    alphas, betas = (ALL_ALPHAS, ALL_BETAS) if arguments.sweep else (ALPHAS, BETAS)
    runs = {name: subject.run(name) for name in ("plain", "wentges", "directional", *PENALTIES)}
    at, runs["best alpha"] = subject.best([Method(stabilizers=[Wentges(alpha)]) for alpha in alphas])
    _, runs["best beta"] = subject.best([Method(stabilizers=[Directional(beta=beta)]) for beta in betas])
    return alphas[at], subject.show(runs)


def cut(runs: list[dict[str, Run]], variant: str, statistic: str = "rounds") -> Cut:
    plain, other = ([run[name] for run in runs] for name in ("plain", variant))
    ratios = (getattr(a, statistic) / getattr(b, statistic) for a, b in zip(plain, other, strict=True))
    return Cut(statistics.geometric_mean(ratios), mark(plain, other))


def cases(problem: str, arguments: argparse.Namespace) -> list[Case]:
    if arguments.problems and problem not in arguments.problems:
        return []
    names = ALL_ASSIGNMENT if arguments.assignment == ["all"] else arguments.assignment
    sources = APPLICATIONS[problem].sources or [f"gap/yagiura/{name}" for name in names]
    return [Case.parse(f"{problem} {source}") for source in sources]


def targets(arguments: argparse.Namespace) -> dict[str, Cut]:
    runs = []
    for case in cases("gap", arguments):
        subject = Subject(case.name, case.load(arguments.data), arguments.time_limit)
        runs.append(subject.show({name: subject.run(name) for name in ("plain", *TARGETED)}))
    return {f"gap {variant}": cut(runs, variant) for variant in TARGETED if runs}


def tables(arguments: argparse.Namespace) -> dict[str, Cut]:
    if arguments.targets:
        return targets(arguments)
    three, four, five, cuts = [], [], [], {}
    for problem, application in APPLICATIONS.items():
        if not (measured := [measure(case, arguments) for case in cases(problem, arguments)]):
            continue
        alphas, runs = [alpha for alpha, _ in measured], [run for _, run in measured]
        smoothing = dict(zip(SMOOTHING, map(str.split, application.smoothing.split(",")), strict=True))
        times = [f"{cut(runs, variant, 'seconds')} ({theirs[-1]})" for variant, theirs in smoothing.items()]
        plain_seconds = statistics.geometric_mean(run["plain"].seconds for run in runs)
        three.append((problem, round(plain_seconds, 2), f"{min(alphas)}-{max(alphas)} ({application.alphas})", *times))
        for variant, theirs in smoothing.items():
            pairs = zip(STATISTICS, theirs, strict=True)
            four.append((problem, variant, *(f"{cut(runs, variant, name)} ({value})" for name, value in pairs)))
        for statistic, figures in (("seconds", application.penalties), ("rounds", PENALTY_ROUNDS.get(problem))):
            pairs = zip(PENALTIES, (figures or "- - - -").split(), strict=True)
            five.append((problem, statistic, *(f"{cut(runs, name, statistic)} ({value})" for name, value in pairs)))
        cuts |= {f"{problem} {variant}": cut(runs, variant) for variant in runs[0]}
    if three:
        report("Pessoa, Table 3: CPU time", ("problem", "plain s", "best alphas", *SMOOTHING), three)
        report("Pessoa, Table 4", ("problem", "variant", *STATISTICS), four)
        report("Pessoa, Table 5, with the rounds of Table 6", ("problem", "ratio of", *PENALTIES), five)
    return cuts
