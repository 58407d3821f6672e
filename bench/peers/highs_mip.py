"""HiGHS proves a MIP's optimum on one thread: `highs_mip.py MODEL SECONDS`. Prints one JSON object."""

import json
import sys
import time

import highspy

path, seconds = sys.argv[1:]
highs = highspy.Highs()
for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "time_limit": float(seconds)}.items():
    highs.setOptionValue(name, value)
if highs.readModel(path) == highspy.HighsStatus.kError:
    raise SystemExit(f"HiGHS cannot read {path}")
started = time.perf_counter()
highs.run()
elapsed = time.perf_counter() - started
finished = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
print(json.dumps({"seconds": elapsed, "finished": finished, "primal": highs.getObjectiveValue() if finished else None}))
