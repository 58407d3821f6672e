"""Generalized assignment: `auto` against GCG on the master LP, and the two largest runs alone."""

import tempfile
from pathlib import Path

from bench.block_files import run_gcg, write_assignment
from bench.harness import parser, report, require_agreement, run_cgcore
from cgcore.formats.gap import read_gap

COMPARED = ("d05100", "d10100", "d20200", "e10200")
ALONE = ("d10400", "d201600")


def main() -> None:
    folder = parser(__doc__).parse_args().data / "gap" / "yagiura"
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in COMPARED:
            model = write_assignment(read_gap(folder / name), Path(scratch, name))
            theirs, ours = run_gcg("root", model, model.with_suffix(".dec"), 300), run_cgcore("gap", folder / name)
            require_agreement(name, ours["bound"], theirs["bound"])
            seconds = ours["seconds"]["total"]
            rows.append(
                (
                    name,
                    ours["bound"],
                    round(theirs["seconds"], 3),
                    round(seconds, 3),
                    round(theirs["seconds"] / seconds, 1),
                )
            )
    report("Master LP, seconds", ("instance", "value", "GCG", "cgcore", "ratio"), rows, [row[-1] for row in rows])

    answers = {name: run_cgcore("gap", folder / name) for name in ALONE}
    rows = [
        (name, a["status"], a["bound"], round(a["seconds"]["total"], 3), round(a["peak_mb"]))
        for name, a in answers.items()
    ]
    report("cgcore alone", ("instance", "status", "value", "seconds", "peak MB"), rows)


if __name__ == "__main__":
    main()
