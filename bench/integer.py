"""Proved integer optima against GCG, HiGHS and CP-SAT; the cost of a child node; memory in a long tree search."""

import argparse
import itertools
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import cgcore
from bench import harness
from bench.block_files import run_gcg, write_assignment, write_bin_packing
from bench.suite.cases import Case
from cgcore.formats import read
from cgcore.problems import Gap

# The peer that is usually fastest goes first, since each later one is stopped at the best time so far.
INSTANCES = {
    "c10100": ("gap", "gap/yagiura/c10100", ("CP-SAT", "HiGHS", "GCG")),
    "d05100": ("gap", "gap/yagiura/d05100", ("HiGHS", "CP-SAT", "GCG")),
    "e10200": ("gap", "gap/yagiura/e10200", ("HiGHS", "CP-SAT", "GCG")),
    "u1000_00": ("bin-packing", "binpacking/bpp/falkenauer/Falkenauer_u1000_00.txt", ("HiGHS", "CP-SAT", "GCG")),
    "t501_00": ("bin-packing", "binpacking/bpp/falkenauer/Falkenauer_t501_00.txt", ("HiGHS", "CP-SAT", "GCG")),
    "BPP13": ("bin-packing", "binpacking/bpp/hard28/Hard28_BPP13.txt", ("GCG", "HiGHS", "CP-SAT")),
}
PEERS = ("GCG", "HiGHS", "CP-SAT")
PARENTS = (
    "gap gap/yagiura/d10200",
    "facility-location facility_location/holmberg/p56",
    "cvrp cvrp/A-n63-k10.vrp --vehicles 10",
    "vrptw vrptw/RC105.txt",
    "lot-sizing lot_sizing/G/G72.DAT",
)
_BRANCHINGS = 5


def write_arc_flow(instance: Any, stem: Path) -> Path:
    """VPSolver's model of a packing instance. The peers are not charged for making it."""
    tools = harness.peer_python("vpsolver").parent
    items, graph, model = (stem.with_suffix(suffix) for suffix in (".vbp", ".afg", ".mps"))
    lines = [f"{size:.0f} {count}" for size, count in zip(*np.unique(instance.sizes, return_counts=True), strict=True)]
    items.write_text("\n".join(["1", f"{instance.capacity:.0f}", str(len(lines)), *lines, ""]))
    subprocess.run([tools / "vbp2afg", items, graph], check=True, stdout=subprocess.DEVNULL)
    subprocess.run([tools / "afg2mps", graph, model], check=True, stdout=subprocess.DEVNULL)
    return model


def first_fit_bins(sizes: list[int], capacity: int) -> int:
    room = np.full(len(sizes), capacity)
    for size in sorted(sizes, reverse=True):
        room[np.argmax(room >= size)] -= size
    return int((room < capacity).sum())


def run_peer(peer: str, instance: Any, scratch: Path, seconds: float) -> dict[str, Any]:
    """Assignment is the compact model for all. Packing is an assignment to bins for GCG, and arc flow for the rest."""
    if isinstance(instance, Gap):
        model = write_assignment(instance, scratch / "assignment")
    elif peer == "GCG":
        sizes, capacity = instance.sizes.astype(int).tolist(), int(instance.capacity)
        model = write_bin_packing(sizes, capacity, first_fit_bins(sizes, capacity), scratch / "bins")
    else:
        model = write_arc_flow(instance, scratch / "arcs")
    if peer == "GCG":
        return run_gcg("integer", model, model.with_suffix(".dec"), seconds)
    python, script = (
        (sys.executable, "highs_mip.py") if peer == "HiGHS" else (harness.peer_python("ortools"), "cp_sat.py")
    )
    answer = harness.run_json([python, harness.PEER_SCRIPTS / script, model, seconds], timeout=1.2 * seconds + 5)
    return answer or {"finished": False}


def against_peers(arguments: argparse.Namespace) -> None:
    header, rows, ratios, marks = ("instance", "optimum", "nodes", "cgcore", *PEERS, "ratio"), [], [], set()
    harness.progress(*header)
    for name in arguments.instances:
        problem, file, order = INSTANCES[name]
        instance, limit = read(problem, arguments.data / file), arguments.time_limit
        ours = harness.run_cgcore(problem, arguments.data / file, "--integer", "--time-limit", limit)
        proved, fastest, cells = ours["status"] == "optimal", limit, {}
        for peer in order:
            with tempfile.TemporaryDirectory() as scratch:
                try:
                    answer = run_peer(peer, instance, Path(scratch), fastest)
                except subprocess.CalledProcessError:
                    cells[peer] = "failed"
                    continue
            cells[peer] = f"{answer['seconds']:.2f}" if answer["finished"] else f">{fastest:.2f}"
            if answer["finished"]:
                fastest = min(fastest, answer["seconds"])
                if proved:
                    harness.require_agreement(f"{name}, {peer}", ours["objective"], answer["primal"])
        seconds = ours["seconds"]["total"] if proved else limit
        mark = harness.bound_mark(fastest == limit, not proved)
        ratios.append(fastest / seconds)
        marks.add(mark)
        timings = f"{'' if proved else '>'}{seconds:.3f}", *(cells[peer] for peer in PEERS), f"{mark}{ratios[-1]:.1f}"
        rows.append((name, ours["objective"] if proved else "-", ours["nodes"], *timings))
        harness.progress(*rows[-1])
    title = "Proved integer optimum, seconds, against the fastest peer"
    harness.report(title, header, rows, ratios, harness.joint_mark(marks))


def fractional_originals(result: cgcore.Result, model: cgcore.Model) -> list[int]:
    """Those between 0 and 1, the nearest to a half first."""
    distances = np.abs(result.columns.original_totals(result.values, model.originals) - 0.5)
    fractional = np.flatnonzero(distances < 0.5 - 1e-6)
    return fractional[np.argsort(distances[fractional], kind="stable")].tolist()


def children(solver: cgcore.Solver, original: int) -> Iterator[cgcore.Result]:
    """The solves with an original variable at 0, and at 1 or more."""
    parent = solver.snapshot()
    solver.forbid([original])
    yield solver.solve()
    solver.restore(parent)
    solver.add_row([original], lower=1)
    yield solver.solve()
    solver.restore(parent)


def child_nodes(arguments: argparse.Namespace) -> None:
    header, rows = (
        ("problem", "instance", "root s", "rounds", "children", "median s", "rounds", "share of the root"),
        [],
    )
    harness.progress(*header)
    for case in map(Case.parse, PARENTS):
        instance, started = case.load(arguments.data), time.process_time()
        solver = cgcore.Solver(instance.model(), time_limit=arguments.time_limit)
        root = solver.solve()
        clock, rounds = [time.process_time()], []
        for original in fractional_originals(root, solver.model)[:_BRANCHINGS] if root.status == "optimal" else ():
            for child in children(solver, original):
                clock.append(time.process_time())
                rounds.append(child.iterations)
        first, row = clock[0] - started, [0, "-", "-", "-"]
        if rounds:
            usual = statistics.median(np.diff(clock).tolist())
            row = [len(rounds), round(usual, 4), statistics.median(rounds), f"{usual / first:.0%}"]
        rows.append((case.problem, Path(case.source).name, round(first, 3), root.iterations, *row))
        harness.progress(*rows[-1])
    harness.report("Child nodes solved to the end, with no cutoff; CPU time", header, rows)


def depth_first(solver: cgcore.Solver, node: cgcore.Result) -> Iterator[cgcore.Result]:
    """Nothing is pruned, so the tree is as long as anyone wants."""
    yield node
    if node.status == "optimal" and (originals := fractional_originals(node, solver.model)):
        for child in children(solver, originals[0]):
            yield from depth_first(solver, child)


def memory(arguments: argparse.Namespace) -> None:
    header, rows = ("nodes", "seconds", "resident MB", "columns found"), []
    harness.progress(*header)
    solver, started = cgcore.Solver(Gap.generate(agents=8, jobs=32).model()), time.perf_counter()
    step = math.ceil(arguments.nodes / 10)
    for count, node in enumerate(itertools.islice(depth_first(solver, solver.solve()), arguments.nodes), 1):
        seconds = time.perf_counter() - started
        late = seconds > 3 * arguments.time_limit
        if late or count % step == 0 or count in (1, arguments.nodes):
            rows.append((count, round(seconds, 1), round(harness.memory_mb("current"), 1), node.generated))
            harness.progress(*rows[-1])
        if late:
            break
    harness.report(f"Memory over {count} depth-first node solves of an assignment instance", header, rows)


# Memory goes first, while the process has no freed memory to grow into.
PARTS = {"memory": memory, "children": child_nodes, "peers": against_peers}


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--instances", nargs="+", choices=INSTANCES, default=list(INSTANCES))
    parser.add_argument(
        "--time-limit", type=float, default=30, metavar="S", help="a solve's; the memory run gets thrice (default: 30)"
    )
    parser.add_argument("--nodes", type=int, default=10_000, metavar="N", help="of the memory run")
    arguments = parser.parse_args()
    if arguments.nodes < 1 or not arguments.time_limit > 0:
        parser.error("--nodes and --time-limit must be positive")
    for name, part in PARTS.items():
        if name in arguments.only:
            part(arguments)


if __name__ == "__main__":
    main()
