"""How much of the field's standard integer sets is proved within a time limit, each solve in a process of its own."""

import csv
import json
import math
import re
import statistics
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from bench import harness
from cgcore.problems.base import table
from cgcore.result import relative_gap


class Set(NamedTuple):
    """`files` is a regular expression for paths under the data folder."""

    problem: str
    files: str
    flags: Callable[[str], str] = lambda path: ""


def _from_name(flag: str, pattern: str) -> Callable[[str], str]:
    return lambda path: f"{flag} {re.findall(pattern, path)[-1]}"


def _unrounded(_: str) -> str:
    return "--rounding none"


SETS = {
    "cvrp-classic": Set("cvrp", r"cvrp/[ABEMP]-n([4-9]\d|\d{3})-k\d+\.vrp", _from_name("--vehicles", r"-k(\d+)")),
    "cvrp-xml100": Set("cvrp", r"cvrp/xml100/.*\.vrp"),
    "cvrp-x": Set("cvrp", r"cvrp/X-n(1\d\d|200)-.*\.vrp"),
    "cvrp-large": Set("cvrp", r"cvrp/X-n(?!200-)([2-9]\d\d|\d{4})-.*\.vrp"),
    "solomon-1": Set("vrptw", r"vrptw/R?C?1\d\d\.txt"),
    "solomon-2": Set("vrptw", r"vrptw/R?C?2\d\d\.txt"),
    "homberger-200": Set("vrptw", r"vrptw/R?C?1_2.*\.(txt|TXT)"),
    "vrp-depots": Set("vrp", r"vrp/depots/.*", _unrounded),
    "vrp-duration": Set("vrp", r"vrp/duration/.*", _unrounded),
    "vrp-fleet": Set("vrp", r"vrp/fleet/.*", _unrounded),
    "orienteering": Set("orienteering", r"orienteering/.*"),
    "carp-small": Set("carp", r"carp/(gdb|kshs).*"),
    "carp-val": Set("carp", r"carp/val.*"),
    "carp-egl": Set("carp", r"carp/egl.*"),
    "hard28": Set("bin-packing", r"binpacking/bpp/hard28/.*"),
    "waescher": Set("bin-packing", r"binpacking/bpp/waescher/.*"),
    "ai": Set("bin-packing", r"binpacking/bpp/ai_ani/.*_DI_.*"),
    "ani": Set("bin-packing", r"binpacking/bpp/ai_ani/.*_NR_.*"),
    "gi": Set("cutting-stock", r"cutting_stock/gi/.*"),
    "gap": Set("gap", r"gap/yagiura/.*"),
    "gap-nauss": Set("gap", r"gap/nauss/.*"),
    "facility": Set("facility-location", r"facility_location/diaz_fernandez/.*", lambda _: "--format diaz"),
    "coloring": Set("coloring", r"coloring/.*\.col"),
    "tardiness": Set("tardiness", r"tardiness/parallel/WT[45]0-.*", _from_name("--machines", r"-(\d)m")),
    "lot-sizing": Set("lot-sizing", r"lot_sizing/(F/(?!F43).*|G/G(30|53|57|62|69|72)\.DAT)"),
    "general": Set("decomposition", r"dec/(?!dip/block_milp|gcg/1-Full).*\.(lp|mps)(\.gz)?"),
}
FIELDS = ("version", "set", "file", "status", "objective", "bound", "seconds")
VERSION = 1


def run(name: str, path: str, data: Path, limit: float) -> dict[str, Any]:
    command = [sys.executable, "-m", "cgcore", "solve", SETS[name].problem, str(data / path), "--integer", "--json"]
    command += ["--time-limit", str(limit), *SETS[name].flags(path).split()]
    answer = json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    return {"version": VERSION, "set": name, "file": path, "seconds": answer["seconds"]["total"]} | {
        key: answer[key] for key in ("status", "objective", "bound")
    }


def summary(name: str, rows: list[dict[str, str]]) -> tuple[str, ...]:
    """The mean time is geometric, shifted by a second. A missing solution or bound counts as a gap of 100%."""
    unproved = [row for row in rows if row["status"] != "optimal"]
    gaps = [
        relative_gap(float(row["objective"]), float(row["bound"])) or 0 if row["objective"] and row["bound"] else 1
        for row in unproved
    ]
    seconds = math.expm1(statistics.fmean(math.log1p(float(row["seconds"])) for row in rows))
    remaining = (f"{statistics.fmean(gaps):.2%}", f"{max(gaps):.2%}") if gaps else ("", "")
    return name, f"{len(rows) - len(unproved)} of {len(rows)}", f"{seconds:.2f}", *remaining


def draw(by_set: dict[str, list[dict[str, str]]], limit: float, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((8, 4.5), layout="constrained")
    ax = figure.subplots()
    for number, (name, rows) in enumerate(by_set.items()):
        times = sorted(float(row["seconds"]) for row in rows if row["status"] == "optimal")
        shares = [100 * count / len(rows) for count in (*range(len(times) + 1), len(times))]
        ax.step(
            [1e-3, *times, max([limit, *times])], shares, where="post", label=name, ls=("-", "--", ":")[number // 10]
        )
    ax.set(xscale="log", xlim=(0.03, limit), ylim=(0, 102), xlabel="seconds", ylabel="instances proved (%)")
    figure.legend(loc="outside right upper", fontsize="x-small", frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", help=", ".join(SETS))
    parser.add_argument("--time-limit", type=float, default=30, metavar="S", help="for each solve (default: 30)")
    parser.add_argument("--output", type=Path, default=Path("bench/results/proofs.csv"), help="resumed if it exists")
    parser.add_argument("--report", action="store_true", help="solve nothing, and report what the output holds")
    parser.add_argument("--plot", type=Path, metavar="F", help="draw the share of instances proved over time")
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - SETS.keys():
        parser.error(f"there is no set {min(unknown)}")
    names, output = arguments.sets or list(SETS), arguments.output

    def stored() -> list[dict[str, str]]:
        return list(csv.DictReader(output.read_text().splitlines())) if output.exists() else []

    if not arguments.report:
        done = {row["file"] for row in stored()}
        paths = sorted(
            path.relative_to(arguments.data).as_posix() for path in arguments.data.rglob("*") if path.is_file()
        )
        output.parent.mkdir(parents=True, exist_ok=True)
        with output.open("a", newline="", buffering=1) as file:
            writer = csv.DictWriter(file, FIELDS)
            if not file.tell():
                writer.writeheader()
            for name in names:
                for path in paths:
                    if path not in done and re.fullmatch(SETS[name].files, path):
                        writer.writerow(row := run(name, path, arguments.data, arguments.time_limit))
                        harness.progress(path, row["status"], f"{row['seconds']:.2f} s")
    by_set = {name: own for name in names if (own := [row for row in stored() if row["set"] == name])}
    header = "set", "proved", "mean seconds", "mean gap left", "largest gap"
    print(table(header, [summary(name, rows) for name, rows in by_set.items()]))
    if arguments.plot:
        draw(by_set, arguments.time_limit, arguments.plot)


if __name__ == "__main__":
    main()
