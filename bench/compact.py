"""Tardiness, lot sizing and flows against HiGHS on the compact LP of equal value, and the largest instances."""

import sys
import tempfile
from pathlib import Path
from typing import Any

from bench import harness
from cgcore.formats import read
from cgcore.problems.base import Instance
from cgcore.problems.multi_echelon import MultiEchelon
from cgcore.problems.tardiness import Tardiness

# Problem -> the compact LP, HiGHS's algorithms with the usually better one first, and the files with their options.
SUITES: dict[str, tuple[str, tuple[str, str], list[tuple[str, dict[str, Any]]]]] = {
    "tardiness": (
        "time-indexed",
        ("ipm", "simplex"),
        [
            (f"tardiness/parallel/WT{jobs}-{machines}m/wt{jobs}-{machines}m-{number}.txt", {"machines": machines})
            for jobs, machines, number in ((40, 2, 36), (40, 4, 11), (50, 2, 61), (50, 4, 1), (100, 4, 61))
        ],
    ),
    "lot-sizing": (
        "facility-location",
        ("simplex", "ipm"),
        [
            (f"lot_sizing/{name}", {"replicate": 5})
            for name in ("G/G30.DAT", "G/G57.DAT", "G/G62.DAT", "G/G69.DAT", "G/G72.DAT", "X/X11229C", "X/X12429E")
        ],
    ),
    "mcf": (
        "arc-flow",
        ("simplex", "ipm"),
        [(f"mcf/{name}", {}) for name in ("grid/grid4", "grid/grid5", "planar/planar100", "planar/planar150")],
    ),
}


def solve(instance: Instance[Any], path: Path) -> dict[str, Any]:
    path.write_text(instance.to_json())
    return harness.run_cgcore(instance.names[0], path, "--time-limit", 300)


def highs(problem: str, path: Path, solvers: tuple[str, str], limit: float) -> tuple[float | None, float, str]:
    """The value, the seconds and the name of the faster algorithm. The second gets only the time of the first."""
    best: tuple[float | None, float, str] = None, limit, "neither"
    for solver in solvers:
        command = [sys.executable, harness.PEER_SCRIPTS / "compact_lp.py", problem, path, solver, best[1]]
        answer = harness.run_json(command, timeout=best[1] + 30)
        if answer is not None and answer["objective"] is not None and answer["seconds"] < best[1]:
            best = answer["objective"], answer["seconds"], solver
    return best


def compare(problem: str, data: Path, scratch: Path, limit: float) -> None:
    formulation, solvers, cases = SUITES[problem]
    rows, ratios, marks = [], [], []
    for name, options in cases:
        ours = solve(read(problem, data / name, **options), scratch)
        value, seconds, solver = highs(problem, scratch, solvers, limit)
        if ours["status"] != "optimal":
            raise SystemExit(f"{name}: cgcore ended with {ours['status']}")
        if value is not None:
            harness.require_agreement(name, ours["objective"], value)
        total = ours["seconds"]["total"]
        ratios.append(seconds / total)
        marks.append(harness.bound_mark(value is None, False))
        rows.append((Path(name).stem, round(total, 3), round(seconds, 3), solver, f"{marks[-1]}{ratios[-1]:.1f}"))
    header = ("instance", "cgcore s", "HiGHS s", "algorithm", "ratio")
    harness.report(f"{problem} against the {formulation} LP", header, rows, ratios, harness.joint_mark(marks))


def largest(data: Path, scratch: Path) -> None:
    """The largest sizes of Pessoa et al., and the largest planar network."""
    cases: dict[str, Instance[Any]] = {
        f"tardiness 4 x 200, TF = RDD = {share}": Tardiness.generate(
            jobs=200, machines=4, tardiness_factor=share, due_date_range=share
        )
        for share in (0.2, 0.4, 0.6, 0.8, 1.0)
    }
    for size in ((1, 40, 400), (5, 20, 100)):
        cases[f"multi-echelon {size}"] = MultiEchelon.generate(echelons=size[0], items=size[1], periods=size[2])
    cases["planar1000"] = read("mcf", data / "mcf/planar/planar1000")
    answers = {name: solve(instance, scratch) for name, instance in cases.items()}
    rows = [(name, a["status"], round(a["seconds"]["total"], 2), round(a["peak_mb"])) for name, a in answers.items()]
    harness.report("the largest instances", ("instance", "status", "seconds", "peak MB"), rows)


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=[*SUITES, "largest"], default=[*SUITES, "largest"])
    parser.add_argument("--time-limit", type=float, default=30, metavar="S", help="for HiGHS (default: 30)")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder) / "instance.json"
        for part in arguments.only:
            if part == "largest":
                largest(arguments.data, scratch)
            else:
                compare(part, arguments.data, scratch, arguments.time_limit)


if __name__ == "__main__":
    main()
