"""Integer lot sizing against HiGHS's MIP solver on the facility-location form: the time to a proof."""

import time
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

import cgcore
from bench import harness
from bench.peers.compact_lp import facility_location
from cgcore.formats import read
from cgcore.problems.lot_sizing import LotSizing

INSTANCES = [*(f"F{number}" for number in range(1, 71, 6) if number != 43), "G30", "G53", "G57", "G69", "G72"]
GAP = 1e-6


def by_cgcore(instance: LotSizing, limit: float) -> tuple[float | None, float]:
    """The proved optimum or None, and the seconds, which include building the model."""
    started = time.perf_counter()
    result = cgcore.solve_integer(instance.model(), time_limit=limit, gap=GAP, threads=1)
    return result.objective if result.status == "optimal" else None, time.perf_counter() - started


def by_highs(instance: LotSizing, limit: float) -> tuple[float | None, float]:
    """The same, but only `run()` is timed."""
    lp, highs = facility_location(instance), highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "time_limit": limit, "mip_rel_gap": GAP}.items():
        highs.setOptionValue(name, value)
    matrix, count = sparse.csc_array(lp.matrix), len(lp.costs)
    highs.addRows(len(lp.lower), lp.lower, lp.upper, 0, [], [], [])
    bounds = np.zeros(count), np.ones(count)
    highs.addCols(count, lp.costs, *bounds, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    setups = np.arange(count - instance.demands.size, count, dtype=np.int32)
    highs.changeColsIntegrality(len(setups), setups, np.ones(len(setups), np.uint8))
    started = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - started
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None, seconds


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--only", nargs="+", default=INSTANCES, metavar="NAME", help="Trigeiro's names, such as F1")
    parser.add_argument("--time-limit", type=float, default=30, metavar="S", help="for each solve (default: 30)")
    arguments = parser.parse_args()
    rows, ratios, marks = [], [], []
    for name in arguments.only:
        instance = read("lot-sizing", Path(arguments.data, "lot_sizing", name[0], f"{name}.DAT"))
        assert isinstance(instance, LotSizing)
        (ours, our_seconds), (theirs, their_seconds) = (
            solve(instance, arguments.time_limit) for solve in (by_cgcore, by_highs)
        )
        if ours is not None and theirs is not None:
            harness.require_agreement(name, ours, theirs)
        ratios.append(their_seconds / our_seconds)
        marks.append(harness.bound_mark(theirs is None, ours is None))
        rows.append((name, round(our_seconds, 3), round(their_seconds, 3), f"{marks[-1]}{ratios[-1]:.1f}"))
        harness.progress(*rows[-1])
    header = ("instance", "cgcore s", "HiGHS s", "ratio")
    harness.report("lot sizing, proved optimal", header, rows, ratios, harness.joint_mark(marks))


if __name__ == "__main__":
    main()
