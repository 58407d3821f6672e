"""PyVRP's best solution of a VRPLIB file, with rounded distances. The arguments are the file and the seconds."""

import json
import sys

import pyvrp
from pyvrp.stop import MaxRuntime

result = pyvrp.solve(pyvrp.read(sys.argv[1], round_func="round"), MaxRuntime(float(sys.argv[2])), seed=0)
print(json.dumps({"objective": result.cost()}))
