"""Routing at ng 8: cgcore against PathWyse in a plain HiGHS loop, or a sweep over the large public instances."""

import json
import tempfile
import time
from pathlib import Path
from typing import Any

from bench import harness
from cgcore import Request
from cgcore.formats import read

COMPARED = ("cvrp/A-n32-k5.vrp", "vrptw/R101.txt", "vrptw/C101.txt", "vrptw/RC101.txt")
# Pessoa, Sadykov, Uchoa and Vanderbeck, "Automation and combination of linear-programming based stabilization
# techniques in column generation", section 7.5.
PESSOA = (
    *("A-n63-k10", "A-n64-k9", "A-n69-k9", "A-n80-k10", "B-n50-k8", "B-n68-k9", "E-n51-k5", "E-n76-k7", "E-n76-k8"),
    *("E-n76-k10", "E-n76-k14", "E-n101-k8", "M-n121-k7", "M-n151-k12", "M-n200-k16", "P-n50-k8", "P-n70-k10"),
    *("P-n76-k5", "P-n101-k4"),
)
SECONDS, MEGABYTES = 120, 1024


def run_pathwyse(instance: Any, columns: int) -> dict[str, Any]:
    python = harness.peer_python("pathwyse", ["routepricer", "highspy", "numpy"])
    timing = instance._timing()
    data = {
        "costs": instance.costs.tolist(),
        "loads": instance.demands.astype(int).tolist(),
        "capacity": int(instance.capacity),
        "timing": timing and [times.tolist() for times in timing],
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "instance.json").write_text(json.dumps(data))
        command = [python, harness.PEER_SCRIPTS / "pathwyse_routing.py", "instance.json", columns]
        answer = harness.run_json(command, 10 * SECONDS, Path(folder))
    if answer is None:
        raise SystemExit("PathWyse ran out of time")
    return answer


def replay(instance: Any, points: list[list[float]], columns: int) -> float:
    """Our seconds to price the peer's dual points; exactly, where the peer mostly ran its heuristic."""
    pricer = instance.model()._groups[0].pricer
    requests = [Request(duals, max_columns=columns, thresholds=[0]) for duals in points]
    started = time.perf_counter()
    for request in requests:
        pricer(request)
    return time.perf_counter() - started


def compare(data: Path, columns: int) -> None:
    tables: dict[str, list[list[Any]]] = {"the whole solve": [], "pricing in it": [], "pricing the peer's duals": []}
    values = []
    for name in COMPARED:
        path = data / name
        instance = read(path.parent.name, path)
        ours, theirs = harness.run_cgcore(path.parent.name, path), run_pathwyse(instance, columns)
        # PathWyse picks its own ng-sets, so its relaxation can differ a little.
        harness.require_agreement(name, ours["objective"], theirs["objective"], tolerance=1e-3)
        values.append([path.stem, ours["objective"], theirs["objective"], ours["iterations"], theirs["rounds"]])
        times = (
            (ours["seconds"]["total"], theirs["total"]),
            (ours["seconds"]["pricing"], theirs["pricing"]),
            (replay(instance, theirs["duals"], columns), theirs["pricing"]),
        )
        for rows, (mine, peer) in zip(tables.values(), times, strict=True):
            rows.append([path.stem, round(mine, 4), round(peer, 3), round(peer / mine, 1)])
    harness.report("LP values and rounds", ("instance", "cgcore", "PathWyse", "our rounds", "its rounds"), values)
    for title, rows in tables.items():
        header = ("instance", "cgcore", "PathWyse", "ratio")
        harness.report(f"Seconds for {title}", header, rows, [row[-1] for row in rows])


def sweep(data: Path) -> None:
    solomon = [path for path in sorted((data / "vrptw").iterdir()) if "_" not in path.name]
    rows = []
    for path in [*(data / "cvrp" / f"{name}.vrp" for name in PESSOA), *solomon]:
        answer = harness.run_cgcore(path.parent.name, path, "--time-limit", SECONDS)
        work = answer["iterations"], round(answer["seconds"]["total"], 2), round(answer["peak_mb"])
        rows.append([path.stem, answer["status"], answer["objective"], *work])
    harness.report("The master LP at ng 8", ("instance", "status", "objective", "rounds", "seconds", "MB"), rows)
    if missed := [row[0] for row in rows if row[1] != "optimal" or row[-1] > MEGABYTES]:
        raise SystemExit(f"not optimal within {SECONDS} s and {MEGABYTES} MB: {', '.join(missed)}")


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--sweep", action="store_true", help="solve Solomon's 100-customer and Pessoa's instances")
    parser.add_argument("--peer-columns", type=int, default=20, help="how many routes PathWyse is asked for")
    arguments = parser.parse_args()
    if arguments.sweep:
        sweep(arguments.data)
    else:
        compare(arguments.data, arguments.peer_columns)


if __name__ == "__main__":
    main()
