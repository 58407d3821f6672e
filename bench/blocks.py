"""Ready-made blocks against pricers written by hand on the same kernels: the time to a proof, set-up included."""

import runpy
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import cgcore
from bench import harness
from cgcore.kernels.labeling import PathGraph

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
CREWS = {100: 44, 300: 130, 500: 205}
P_MEDIANS = (1, 3, 5, 11)
Solve = Callable[[Path, float], cgcore.Result]


def crew_by_hand(path: Path, time_limit: float, crews: int) -> cgcore.Result:
    numbers = np.array(path.read_text().split(), int)
    count, limit = numbers[:2]
    starts, ends = numbers[2 : 2 + 2 * count].reshape(-1, 2).T
    before, after, connections = numbers[2 + 2 * count :].reshape(-1, 3).T
    tasks, zeros = np.arange(1, count + 1), np.zeros(count, int)
    tails, heads = np.concatenate((zeros, before, tasks)), np.concatenate((tasks, after, zeros + count + 1))
    minutes = np.concatenate((ends - starts, ends[after - 1] - ends[before - 1], zeros))
    costs = np.concatenate((zeros, connections, zeros))
    graph = PathGraph(tails, heads, minutes, lower=[0] * (count + 2), upper=[limit] * (count + 2))

    def price(request: cgcore.Request) -> cgcore.Priced:
        values = request.cost_weight * costs + (0 if request.original_costs is None else request.original_costs)
        if request.forbidden is not None:
            values[request.forbidden] = np.inf
        paths = graph.search(values, request.duals, count=request.max_columns, exact=request.exact)
        columns = [cgcore.Column(costs[arcs].sum(), heads[arcs[:-1]] - 1, originals=arcs) for arcs in paths]
        return cgcore.Priced(columns, paths.bound)

    model = cgcore.Model(np.ones(count), np.ones(count), objective_step=1, originals=len(costs))
    model.add_block(price, min_count=crews, max_count=crews, feasibility_pricing=True)
    return cgcore.solve_integer(model, time_limit=time_limit)


def p_median_by_hand(pricer: type, path: Path, time_limit: float) -> cgcore.Result:
    numbers = np.array(path.read_text().split()[2:], float).astype(int)
    count, medians, capacity = numbers[:3]
    _, x, y, demands = numbers[3:].reshape(count, 4).T
    distances = np.floor(np.hypot(x[:, None] - x, y[:, None] - y))
    model = cgcore.Model([1] * count + [None], [1] * count + [medians], objective_step=1, originals=count**2)
    model.add_blocks(pricer(distances, demands, capacity), count, max_count=1, feasibility_pricing=True)
    return cgcore.solve_integer(model, time_limit=time_limit)


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--time-limit", type=float, default=10, metavar="S", help="for each solve (default: 10)")
    arguments = parser.parse_args()
    crew, p_median, own_tree = (
        runpy.run_path(str(EXAMPLES / f"{name}.py")) for name in ("crew_scheduling", "p_median", "branch_and_price")
    )
    cases: dict[str, tuple[Solve, Solve]] = {
        f"crew/csp{tasks}.txt": (partial(crew["solve"], crews=crews), partial(crew_by_hand, crews=crews))
        for tasks, crews in CREWS.items()
    }
    by_hand = partial(p_median_by_hand, own_tree["ClusterPricer"])
    cases |= {f"p_median/{number}.txt": (p_median["solve"], by_hand) for number in P_MEDIANS}
    crew["solve"](EXAMPLES / "data" / "crew.txt")  # so that no timed solve waits for an import
    rows, ratios, marks = [], [], []
    for name, solvers in cases.items():
        optima, seconds = [], []
        for solve in solvers:
            started = time.perf_counter()
            result = solve(arguments.data / name, arguments.time_limit)
            seconds.append(time.perf_counter() - started)
            optima.append(result.objective if result.status == "optimal" else None)
        if None not in optima:
            harness.require_agreement(name, *optima)
        ratios.append(seconds[1] / seconds[0])
        marks.append(harness.bound_mark(optima[1] is None, optima[0] is None))
        rows.append((name, round(seconds[0], 3), round(seconds[1], 3), f"{marks[-1]}{ratios[-1]:.1f}"))
        harness.progress(*rows[-1])
    header = ("instance", "block s", "by hand s", "ratio")
    harness.report("blocks against pricers by hand", header, rows, ratios, harness.joint_mark(marks))


if __name__ == "__main__":
    main()
