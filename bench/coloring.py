"""Vertex coloring: Pessoa's 17 graphs, the exact stable set against cliquer, and Porumbel's quick bounds."""

import argparse
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import cgcore
from bench import harness
from cgcore._support.arrays import Floats
from cgcore.formats.coloring import read_coloring
from cgcore.kernels.stable_set import StableSetSolver
from cgcore.problems.coloring import Coloring

PESSOA = (
    *("mulsol.i.2", "mulsol.i.4", "DSJC250.9", "DSJC500.9", "zeroin.i.1", "zeroin.i.2", "DSJC125.1", "DSJC250.5"),
    *("myciel6", "myciel7", "queen11_11", "queen12_12", "miles250", "miles750", "miles1500", "mug88_25", "mug100_1"),
)
PRICED = {
    "dense": ("DSJC125.5", "DSJC125.9", "DSJC250.5", "DSJC250.9", "DSJC500.9", "queen9_9", "queen11_11"),
    "sparse": ("DSJC125.1", "myciel6", "myciel7", "mug88_25", "mug100_1", "1-Insertions_4", "1-FullIns_4"),
}
# Table 1: the colors used, and the bound.
PORUMBEL = {
    "DSJC125.1": (5, 3.30),
    "DSJC125.5": (18, 12.25),
    "DSJC125.9": (44, 24.0),
    "DSJC250.1": (9, 4.5),
    "DSJC250.5": (28, 19.58),
    "DSJC250.9": (73, 49.21),
    "DSJC500.1": (12, 4.4),
    "r125.1": (5, 2.31),
    "r125.1c": (46, 25.09),
    "r125.5": (36, 20.57),
    "r250.1": (8, 3.31),
    "r250.1c": (64, 36.57),
    "r250.5": (65, 24.11),
}


def path_of(name: str, arguments: argparse.Namespace) -> Path:
    return arguments.data / "coloring" / f"{name}.col"


def solves(arguments: argparse.Namespace) -> None:
    rows = []
    for name in PESSOA:
        answer = harness.run_cgcore("coloring", path_of(name, arguments), "--time-limit", 300)
        seconds = [round(answer["seconds"][part], 3) for part in ("total", "master", "pricing")]
        rows.append((name, answer["status"], answer["objective"], answer["iterations"], *seconds))
    harness.report("The master LP", ("graph", "status", "value", "rounds", "seconds", "master", "pricing"), rows)


def recorded_duals(graph: Coloring) -> list[Floats]:
    """The points that a solve prices a third and two thirds of the way through, and last."""
    model, points = graph.model(), []
    pricer = model._groups[0].pricer

    def recording(request: cgcore.Request) -> cgcore.Priced:
        points.append(request.duals.copy())
        return pricer(request)

    twin = cgcore.Model(model.row_lower, hints=model.hints)
    twin.add_block(recording, min_cost=1, feasibility_pricing=True)
    cgcore.solve(twin)
    return [points[third * (len(points) - 1) // 3] for third in (1, 2, 3)]


def time_cliquer(graph: Coloring, weights: Floats, limit: float) -> dict[str, float] | None:
    """Cliquer gets the complement, without the vertices of no weight."""
    kept = np.flatnonzero(weights)
    adjacent = np.zeros((graph.vertex_count,) * 2, np.bool_)
    adjacent[tuple(graph.edges.T - 1)] = True
    pairs = np.argwhere(np.triu(~adjacent[np.ix_(kept, kept)], 1)) + 1
    lines = [f"p edge {len(kept)} {len(pairs)}"]
    lines += [f"n {vertex} {weight:.0f}" for vertex, weight in enumerate(weights[kept], 1)]
    lines += [f"e {first} {second}" for first, second in pairs.tolist()]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "graph.clq"
        path.write_text("\n".join(lines) + "\n")
        try:
            return harness.run_json([sys.executable, harness.PEER_SCRIPTS / "cliquer_stable_set.py", path, limit])
        except subprocess.CalledProcessError as error:
            if error.returncode != -signal.SIGPROF:
                raise
            return None


def time_ours(solver: StableSetSolver, weights: Floats) -> tuple[float, float]:
    started, runs = time.process_time(), 0
    while (seconds := time.process_time() - started) < 0.02 or not runs:
        weight = solver.solve(weights, seed=runs).weights[0]
        runs += 1
    return weight, seconds / runs


def against_cliquer(arguments: argparse.Namespace) -> None:
    """Both sides find the maximum for the same whole weights, and neither is told a weight to beat."""
    rows, ratios = [], {}
    for kind, names in PRICED.items():
        for name in names:
            graph = read_coloring(path_of(name, arguments))
            solver = StableSetSolver(graph.vertex_count, graph.edges - 1)
            ours = theirs = stopped = 0
            for duals in (points := recorded_duals(graph)):
                weights = np.rint(duals * 1e9 / duals.sum())
                weight, seconds = time_ours(solver, weights)
                answer = time_cliquer(graph, weights, arguments.cliquer_limit)
                if answer is None:
                    stopped += 1
                else:
                    harness.require_agreement(name, weight, answer["weight"], tolerance=0)
                ours += seconds
                theirs += arguments.cliquer_limit if answer is None else answer["seconds"]
            ratios.setdefault(kind, []).append(theirs / ours)
            times = [round(1000 * total / len(points), 3) for total in (ours, theirs)]
            rows.append((name, *times, stopped, round(theirs / ours, 1)))
    header = ("graph", "cgcore ms", "cliquer ms", "cliquer stopped", "ratio")
    title = "Exact stable set, CPU time a call; a stopped call counts as its limit"
    harness.report(title, header, rows, [ratio for some in ratios.values() for ratio in some])
    for kind, some in ratios.items():
        print(f"{kind} graphs alone: {statistics.geometric_mean(some):.1f}x")


def quick_bounds(arguments: argparse.Namespace) -> None:
    rows = []
    for name, paper in PORUMBEL.items():
        graph = read_coloring(path_of(name, arguments))
        started = time.perf_counter()
        certificate = graph.quick_bound()
        seconds, details = round(time.perf_counter() - started, 2), certificate.details
        search = "complete" if details["search_complete"] else "cut short"
        bounds = round(details["bound_from_coloring"], 2), round(certificate.bound, 2)
        rows.append((name, *paper, details["color_count"], *bounds, search, seconds))
    header = ("graph", "paper's colors", "paper's bound", "colors", "from coloring", "or clique", "search", "seconds")
    harness.report("Quick bounds beside Porumbel's Table 1", header, rows)


TABLES = {"solves": solves, "cliquer": against_cliquer, "bounds": quick_bounds}

if __name__ == "__main__":
    parser = harness.parser(__doc__)
    parser.add_argument("--table", nargs="+", choices=TABLES, default=list(TABLES), help="which tables to print")
    parser.add_argument("--cliquer-limit", type=float, default=2, help="CPU seconds after which cliquer is stopped")
    given = parser.parse_args()
    for table in given.table:
        TABLES[table](given)
