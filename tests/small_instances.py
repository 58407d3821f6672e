"""The generator options of a small instance of each problem."""

from cgcore.problems._catalog import PROBLEMS

SMALL = {
    "cutting-stock": {"items": 15},
    "bin-packing": {"items": 30},
    "gap": {"agents": 3, "jobs": 15},
    "facility-location": {"facilities": 4, "customers": 12},
    "cvrp": {"customers": 10},
    "vrptw": {"customers": 10},
    "vrp": {"customers": 9},
    "orienteering": {"customers": 12, "vehicles": 2},
    "carp": {"vertices": 7, "edges": 10},
    "coloring": {"vertices": 25},
    "tardiness": {"jobs": 8, "machines": 2},
    "lot-sizing": {"items": 4, "periods": 6},
    "multi-echelon": {"items": 2, "echelons": 2, "periods": 12},
    "shift-scheduling": {"activities": 1, "employees": 3},
    "mcf": {"side": 4, "commodities": 8},
    "decomposition": {"blocks": 3, "variables": 5, "rows": 2, "linking_rows": 2},
}


def generated(problem):
    return PROBLEMS[problem].instance_type().generate(seed=1, **SMALL[problem])
