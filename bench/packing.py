"""Bin packing LPs: `auto` against VPSolver's arc-flow model in HiGHS. Each side's best of a few fresh processes."""

import json
import tempfile
from pathlib import Path

import numpy as np

from bench import harness
from cgcore.formats import read

FILES = {
    "u250_00": "falkenauer/Falkenauer_u250_00.txt",
    "u1000_00": "falkenauer/Falkenauer_u1000_00.txt",
    "t501_00": "falkenauer/Falkenauer_t501_00.txt",
    "BPP13": "hard28/Hard28_BPP13.txt",
}


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    python = harness.peer_python(
        "vpsolver", ["setuptools<70", "wheel"], ["--no-build-isolation", "pyvpsolver"], ["highspy"]
    )
    rows = []
    for name, file in FILES.items():
        path = arguments.data / "binpacking" / "bpp" / file
        instance = read("bin-packing", path)
        sizes, demands = np.unique(instance.sizes.astype(int), return_counts=True)
        with tempfile.TemporaryDirectory() as folder:
            merged = Path(folder) / "instance.json"
            merged.write_text(
                json.dumps({"sizes": sizes.tolist(), "demands": demands.tolist(), "capacity": int(instance.capacity)})
            )
            command = [python, harness.PEER_SCRIPTS / "vpsolver.py", merged]
            theirs = min((harness.run_json(command) for _ in range(arguments.repeats)), key=lambda run: run["seconds"])
        runs = [harness.run_cgcore("bin-packing", path) for _ in range(arguments.repeats)]
        ours = min(runs, key=lambda run: run["seconds"]["total"])
        harness.require_agreement(name, ours["objective"], theirs["objective"])
        seconds = ours["seconds"]["total"]
        timings = round(seconds, 4), round(theirs["seconds"], 3), round(theirs["seconds"] / seconds, 1)
        rows.append((name, ours["objective"], ours["iterations"], *timings))
    header = ("instance", "LP value", "rounds", "cgcore s", "VPSolver s", "ratio")
    harness.report("Bin packing LP", header, rows, (row[-1] for row in rows))


if __name__ == "__main__":
    main()
