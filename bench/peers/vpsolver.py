"""The arc-flow LP of a packing instance: VPSolver builds the graph, HiGHS's interior point method solves it.

The argument is a JSON file with `sizes`, `demands` and `capacity`.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import highspy


def main() -> None:
    instance = json.loads(Path(sys.argv[1]).read_text())
    tools = Path(sys.executable).parent
    with tempfile.TemporaryDirectory() as folder:
        items, graph, model = (f"{folder}/packing.{suffix}" for suffix in ("vbp", "afg", "mps"))
        lines = [f"{size} {demand}" for size, demand in zip(instance["sizes"], instance["demands"], strict=True)]
        Path(items).write_text("\n".join(["1", str(instance["capacity"]), str(len(lines)), *lines, ""]))
        started = time.perf_counter()
        subprocess.run([tools / "vbp2afg", items, graph], check=True, stdout=subprocess.DEVNULL)
        subprocess.run([tools / "afg2mps", graph, model], check=True, stdout=subprocess.DEVNULL)
        highs = highspy.Highs()
        options = {
            "output_flag": False,
            "threads": 1,
            "solve_relaxation": True,
            "solver": "ipm",
            "run_crossover": "off",
        }
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.readModel(model)
        highs.run()
        seconds = time.perf_counter() - started
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise SystemExit(f"HiGHS ended with {highs.getModelStatus()}")
    print(json.dumps({"objective": highs.getInfo().objective_function_value, "seconds": seconds}))


if __name__ == "__main__":
    main()
