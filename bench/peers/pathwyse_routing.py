"""PathWyse as the pricer of a plain column generation loop on HiGHS. Reads the instance that bench.routing wrote."""

import json
import sys
import time
from pathlib import Path

import highspy
import numpy as np

SETTINGS = """\
verbosity = -1
problem/decimal_digits = 3
algo/default/parallel = 0
algo/default/autoconfig = 0
algo/default/dssr = off
algo/default/ng = standard
algo/default/ng/set_size = 8
algo/requested_solutions = {columns}
"""
TOLERANCE = 1e-6


def build(instance: dict, columns: int) -> object:
    Path("pathwyse.set").write_text(SETTINGS.format(columns=columns))
    from routepricer import PWSolver

    costs, loads, timing = instance["costs"], instance["loads"], instance["timing"]
    sink = len(loads)
    solver = PWSolver()
    solver.createProblem()
    solver.setNumNodes(sink + 1)
    solver.setOrigin(0)
    solver.setDestination(sink)
    solver.setDirected(True)
    solver.setCyclic(True)
    solver.setSymmetric(False)
    solver.initProblem()
    if timing:
        legs, ready, due = timing
        solver.addResource("TW")
        solver.setResBounds(0, 0, due[0])
        for node in range(sink + 1):
            solver.setResNodeBound(0, node, ready[node % sink], due[node % sink])
    load = 1 if timing else 0
    solver.addResource("CAP")
    solver.setResBounds(load, 0, instance["capacity"])
    for tail in range(sink):
        solver.setResNodeConsumption(load, tail, loads[tail])
        for head in range(1, sink + 1):
            place = head % sink
            if tail != place and (not timing or ready[tail] + legs[tail][place] <= due[place]):
                solver.addArc(tail, head)
                solver.setArcCost(tail, head, costs[tail][place])
                if timing:
                    solver.setResArcConsumption(0, tail, head, legs[tail][place])
    solver.buildProblem()
    solver.setAlgorithms(["PWDefaultRelaxDom", "PWDefault"])
    solver.setupAlgorithms()
    return solver


def main() -> None:
    instance = json.loads(Path(sys.argv[1]).read_text())
    costs = np.array(instance["costs"])
    customers = len(costs) - 1
    started = time.perf_counter()
    solver = build(instance, int(sys.argv[2]))
    master = highspy.Highs()
    master.setOptionValue("output_flag", False)
    master.setOptionValue("threads", 1)
    for _ in range(customers):
        master.addRow(1, 1, 0, [], [])

    def add(stops: list[int], duals: np.ndarray) -> bool:
        cost, rows = costs[[0, *stops], [*stops, 0]].sum(), np.array(stops) - 1
        if improving := cost - duals[rows].sum() < -TOLERANCE:
            rows, visits = np.unique(rows, return_counts=True)
            master.addCol(cost, 0, highspy.kHighsInf, len(rows), rows.astype(np.int32), visits.astype(float))
        return bool(improving)

    for customer in range(1, customers + 1):
        add([customer], np.full(customers, np.inf))
    pricing, rounds, points, improved = 0.0, 0, [], True
    while improved:
        master.run()
        rounds += 1
        duals = np.array(master.getSolution().row_dual)
        points.append(duals.tolist())
        for algorithm in (0, 1):
            before = time.perf_counter()
            solver.setNodeCosts([0.0, *(-duals).tolist(), 0.0])
            solver.disableAllAlgorithms()
            solver.enableAlgorithm(algorithm)
            solver.resetAllAlgorithms(0)
            solver.clearSolutions()
            solver.solve()
            tours = {tuple(solver.getSolutionTour(number)) for number in range(solver.getNumberOfSolutions())}
            pricing += time.perf_counter() - before
            if improved := sum(add(list(tour[1:-1]), duals) for tour in sorted(tours) if len(tour) > 2) > 0:
                break
    total = time.perf_counter() - started
    answer = {"objective": master.getObjectiveValue(), "total": total, "pricing": pricing, "rounds": rounds}
    print("\n" + json.dumps(answer | {"duals": points}))


if __name__ == "__main__":
    main()
