"""HiGHS on the compact LP whose value is the master's: compact_lp.py PROBLEM INSTANCE.json SOLVER TIME_LIMIT.

Only `run()` is timed. The interior point method is spared its crossover.
"""

import json
import sys
import time
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from cgcore._support.arrays import Floats
from cgcore.formats import read
from cgcore.problems.lot_sizing import LotSizing
from cgcore.problems.mcf import Mcf
from cgcore.problems.tardiness import Tardiness


class Lp(NamedTuple):
    """Minimise over variables that are not negative."""

    costs: Floats
    matrix: sparse.sparray
    lower: Floats
    upper: Floats


def _entries(rows: np.ndarray, row_count: int, values: Floats | float = 1.0) -> sparse.sparray:
    """One entry in each column."""
    return sparse.coo_array((values + np.zeros(len(rows)), (rows, np.arange(len(rows)))), (row_count, len(rows)))


def time_indexed(instance: Tardiness) -> Lp:
    """A variable for each job and start, as a flow over time, which is the sparsest form."""
    times, moments = instance.processing_times, instance.horizon + 1
    jobs, starts = np.nonzero(np.arange(moments) + times[:, None] < moments)
    ends, once = starts + times[jobs], np.ones(len(times))
    return Lp(
        instance.weights[jobs] * np.maximum(ends - instance.due_dates[jobs], 0),
        sparse.vstack((_entries(jobs, len(times)), _entries(starts, moments) - _entries(ends, moments))),
        np.concatenate((once, np.full(moments, -np.inf))),
        np.concatenate((once, [instance.machines], np.zeros(moments - 1))),
    )


def facility_location(instance: LotSizing) -> Lp:
    """A variable for the share of each demand that each period makes, then one for each setup."""
    data = instance._tables()
    periods, cells = len(data.capacities), data.demands.size
    items, made, due = np.nonzero(np.triu(np.ones((periods, periods))) * data.demands[:, None])
    amounts, held = data.demands[items, due], np.cumsum(data.holding_costs, axis=1) - data.holding_costs
    rates = data.unit_costs[items, made] + held[items, due] - held[items, made]
    setup_times = _entries(np.arange(cells) % periods, periods, data.setup_times.ravel())
    blocks = [
        [_entries(items * periods + due, cells), None],
        [sparse.eye_array(len(items)), -_entries(items * periods + made, cells).T],
        [_entries(made, periods, amounts * data.unit_times[items, made]), setup_times],
    ]
    needed = (data.demands.ravel() > 0).astype(np.float64)
    return Lp(
        np.concatenate((amounts * rates, data.setup_costs.ravel())),
        sparse.block_array(blocks),
        np.concatenate((needed, np.full(len(items) + periods, -np.inf))),
        np.concatenate((needed, np.zeros(len(items)), data.capacities)),
    )


def arc_flow(instance: Mcf) -> Lp:
    """A variable for each arc and origin: commodities that share an origin travel as one."""
    origins, group = np.unique(instance.origins, return_inverse=True)
    supplies = np.zeros((len(origins), instance.nodes))
    np.add.at(supplies, (group, instance.origins - 1), instance.demands)
    np.add.at(supplies, (group, instance.destinations - 1), -instance.demands)
    incidence = _entries(instance.tails - 1, instance.nodes) - _entries(instance.heads - 1, instance.nodes)
    arcs = len(instance.costs)
    shared = _entries(np.tile(np.arange(arcs), len(origins)), arcs)
    return Lp(
        np.tile(instance.costs, len(origins)),
        sparse.vstack((sparse.kron(sparse.eye_array(len(origins)), incidence, format="csr"), shared)),
        np.concatenate((supplies.ravel(), np.full(arcs, -np.inf))),
        np.concatenate((supplies.ravel(), instance.capacities)),
    )


def main(problem: str, path: str, solver: str, time_limit: str) -> None:
    build = {"tardiness": time_indexed, "lot-sizing": facility_location, "mcf": arc_flow}[problem]
    lp, highs = build(read(problem, path)), highspy.Highs()
    options = {"output_flag": False, "threads": 1, "solver": solver, "run_crossover": "off"}
    for name, value in (options | {"time_limit": float(time_limit)}).items():
        highs.setOptionValue(name, value)
    matrix, count = sparse.csc_array(lp.matrix), len(lp.costs)
    highs.addRows(len(lp.lower), lp.lower, lp.upper, 0, [], [], [])
    bounds = np.zeros(count), np.full(count, np.inf)
    highs.addCols(count, lp.costs, *bounds, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    started = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - started
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    print(json.dumps({"objective": highs.getObjectiveValue() if solved else None, "seconds": seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])
