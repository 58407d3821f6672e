"""Large instances: routing LPs, and how closely a time limit is kept at ten times each generator's size."""

import inspect
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench import harness
from bench.proofs import SETS
from cgcore.problems._catalog import PROBLEMS

# The options of each generator that grow; "customers" for the others.
SIZES = {
    "bin-packing": ["items"],
    "cutting-stock": ["items"],
    "gap": ["jobs"],
    "carp": ["vertices"],
    "coloring": ["vertices"],
    "tardiness": ["jobs"],
    "lot-sizing": ["items"],
    "multi-echelon": ["items"],
    "shift-scheduling": ["employees", "activities"],
    "mcf": ["commodities"],
    "decomposition": ["blocks"],
}


def routing_lps(data: Path) -> None:
    files, listed = SETS["homberger-200"].files, sorted(data.glob("vrptw/*"))
    cases = [("vrptw", path, 120) for path in listed if re.fullmatch(files, path.relative_to(data).as_posix())]
    rows = []
    for problem, path, limit in [*cases, ("cvrp", data / "cvrp" / "X-n1001-k43.vrp", 300)]:
        answer = harness.run_cgcore(problem, path, "--time-limit", limit)
        cost = round(answer["seconds"]["total"], 1), round(answer["peak_mb"])
        rows.append((path.stem, answer["status"], answer["objective"], answer["bound"], *cost))
        harness.progress(*rows[-1])
    harness.report("LPs at ng 8", ("instance", "status", "objective", "bound", "seconds", "MB"), rows)


def overruns(limit: float) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, entry in PROBLEMS.items():
            kind, path = entry.instance_type(), Path(folder, f"{name}.json")
            usual = inspect.signature(kind.generate).parameters
            sizes = [f"--{size}={10 * usual[size].default}" for size in SIZES.get(name, ["customers"])]
            command = [sys.executable, "-m", "cgcore", "generate", name, *sizes, "--output", str(path)]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            started = time.perf_counter()
            answer = harness.run_cgcore(name, path, "--time-limit", limit, *["--integer"] * (not kind.continuous))
            times = round(answer["seconds"]["total"], 2), round(time.perf_counter() - started, 2)
            rows.append((name, " ".join(sizes), answer["status"], answer["objective"], answer["bound"], *times))
            harness.progress(*rows[-1])
    header = ("problem", "size", "status", "objective", "bound", "solve s", "process s")
    harness.report(f"A limit of {limit:g} s", header, rows)


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=["lps", "limits"], default=["lps", "limits"])
    parser.add_argument("--time-limit", type=float, default=10, metavar="S", help="the limit to keep (default: 10)")
    arguments = parser.parse_args()
    if "lps" in arguments.only:
        routing_lps(arguments.data)
    if "limits" in arguments.only:
        overruns(arguments.time_limit)


if __name__ == "__main__":
    main()
