"""CP-SAT proves a MIP's optimum on one thread: `cp_sat.py MODEL SECONDS`. Prints one JSON object."""

import json
import sys
import time

from ortools.linear_solver.python import model_builder

path, seconds = sys.argv[1:]
model = model_builder.Model()
if not model.import_from_mps_file(path):
    raise SystemExit(f"OR-Tools cannot read {path}")
solver = model_builder.Solver("sat")
# A single worker uses the full LP relaxation only when it is told to.
solver.set_solver_specific_parameters("num_workers:1 linearization_level:2")
solver.set_time_limit_in_seconds(float(seconds))
started = time.perf_counter()
finished = solver.solve(model) == model_builder.SolveStatus.OPTIMAL
elapsed = time.perf_counter() - started
print(json.dumps({"seconds": elapsed, "finished": finished, "primal": solver.objective_value if finished else None}))
