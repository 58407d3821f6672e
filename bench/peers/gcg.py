"""GCG on a model and its .dec file: `gcg.py root|integer MODEL DEC SECONDS`. Prints one JSON object."""

import json
import sys
import time

from pygcgopt import Model
from pyscipopt import SCIP_PARAMSETTING

mode, model_path, dec_path, seconds = sys.argv[1:]
model = Model()
model.hideOutput()
model.readProblem(model_path)
model.readProblem(dec_path)
model.setParam("limits/time", float(seconds))
model.setParam("pricing/masterpricer/stabilization/hybridascent", True)
if mode == "root":
    model.setParam("limits/nodes", 1)
    model.setParam("pricing/masterpricer/abortpricingint", False)
    model.setParam("sepa/master/enable", False)
    model.setParam("sepa/basis/enable", False)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
started = time.perf_counter()
model.optimize()
elapsed = time.perf_counter() - started
finished = model.getStatus() in ("optimal", "nodelimit")
print(
    json.dumps(
        {"seconds": elapsed, "finished": finished, "bound": model.getDualbound(), "primal": model.getPrimalbound()}
    )
)
