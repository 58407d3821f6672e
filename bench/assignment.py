"""Generalized assignment: `auto` against GCG on the master LP, and the two largest runs alone."""

import tempfile
from pathlib import Path

from bench import harness
from bench.block_files import run_gcg, write_assignment
from cgcore.formats.gap import read_gap

COMPARED = ("d05100", "d10100", "d20200", "e10200")
ALONE = ("d10400", "d201600")


def against_gcg(folder: Path, limit: float) -> None:
    header, rows, ratios, marks = ("instance", "value", "GCG", "cgcore", "ratio"), [], [], []
    harness.progress(*header)
    for name in COMPARED:
        with tempfile.TemporaryDirectory() as scratch:
            model = write_assignment(read_gap(folder / name), Path(scratch, name))
            theirs = run_gcg("root", model, model.with_suffix(".dec"), limit)
        ours = harness.run_cgcore("gap", folder / name, "--time-limit", limit)
        solved, seconds = ours["status"] == "optimal", ours["seconds"]["total"]
        if solved and theirs["finished"]:
            harness.require_agreement(name, ours["bound"], theirs["bound"])
        its_seconds = theirs["seconds"] if theirs["finished"] else limit
        ratios.append(its_seconds / seconds)
        marks.append(harness.bound_mark(not theirs["finished"], not solved))
        rows.append((name, ours["bound"], round(its_seconds, 3), round(seconds, 3), f"{marks[-1]}{ratios[-1]:.1f}"))
        harness.progress(*rows[-1])
    harness.report("Assignment master LP against GCG, seconds", header, rows, ratios, harness.joint_mark(marks))


def alone(folder: Path, limit: float) -> None:
    rows = []
    for name in ALONE:
        ours = harness.run_cgcore("gap", folder / name, "--time-limit", limit)
        rows.append((name, ours["status"], ours["bound"], round(ours["seconds"]["total"], 3), round(ours["peak_mb"])))
        harness.progress(*rows[-1])
    harness.report("cgcore alone", ("instance", "status", "value", "seconds", "peak MB"), rows)


def main() -> None:
    parts = {"gcg": against_gcg, "alone": alone}
    parser = harness.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--time-limit", type=float, default=60, metavar="S", help="for each solve (default: 60)")
    arguments = parser.parse_args()
    for name in arguments.only:
        parts[name](arguments.data / "gap" / "yagiura", arguments.time_limit)


if __name__ == "__main__":
    main()
