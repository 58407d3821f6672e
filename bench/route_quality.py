"""Routing solutions against PyVRP's at equal time. PyVRP gives no bound, and cgcore spends time on one."""

import statistics
import sys

from bench import harness
from cgcore.problems.base import table

INSTANCES = ("X-n101-k25", "X-n143-k7", "X-n200-k36", "X-n313-k71", "X-n1001-k43")


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--only", nargs="+", default=INSTANCES, metavar="NAME", help="files of cvrp/, without .vrp")
    parser.add_argument("--time-limit", type=float, default=10, metavar="S", help="for each solve (default: 10)")
    arguments = parser.parse_args()
    python, rows, excesses = harness.peer_python("pyvrp"), [], []
    for name in arguments.only:
        path = arguments.data / "cvrp" / f"{name}.vrp"
        ours = harness.run_cgcore("cvrp", path, "--integer", "--time-limit", arguments.time_limit)["objective"]
        theirs = harness.run_json([python, harness.PEER_SCRIPTS / "pyvrp_routes.py", path, arguments.time_limit])
        if ours is None or theirs is None:
            sys.exit(f"{name}: a solver found no solution")
        excesses.append(ours / theirs["objective"] - 1)
        rows.append((name, ours, theirs["objective"], f"{excesses[-1]:+.2%}"))
        harness.progress(*rows[-1])
    print(table(("instance", "cgcore", "PyVRP", "ours is longer by"), rows))
    print(f"mean: {statistics.fmean(excesses):+.2%}")


if __name__ == "__main__":
    main()
