"""Row aggregation beside the other methods for large masters: seconds to the LP optimum, or the gap at the limit."""

import runpy
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cgcore
from bench import harness
from cgcore.formats import read
from cgcore.problems.base import table

METHODS = ("auto", "aggregation", "plain", "pdcgm", "bundle", "volume")
ROUTING = ("X-n200-k36", "X-n469-k138", "X-n733-k159")
CREWS = {"csp200": 93, "csp500": 205}
EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "crew_scheduling.py"


def models(data: Path) -> dict[str, Callable[[], cgcore.Model]]:
    state = runpy.run_path(str(EXAMPLE))["state"]

    def crew(name: str) -> cgcore.Model:
        return state(data / "crew" / f"{name}.txt", CREWS[name])[0]

    def routing(name: str) -> cgcore.Model:
        return read("cvrp", next(data.glob(f"cvrp/**/{name}.vrp"))).model()

    return {name: partial(crew, name) for name in CREWS} | {name: partial(routing, name) for name in ROUTING}


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--only", nargs="+", default=[*CREWS, *ROUTING], metavar="NAME", help="these instances")
    parser.add_argument("--methods", nargs="+", default=METHODS, choices=cgcore.METHODS, metavar="NAME")
    parser.add_argument("--time-limit", type=float, default=20, metavar="S", help="for each solve (default: 20)")
    arguments = parser.parse_args()
    built, rows = models(Path(arguments.data)), []
    for name in arguments.only:
        cells, optimum = [], None
        for method in arguments.methods:
            columns = None if method in ("auto", "aggregation") else 50
            result = cgcore.solve(built[name](), method, time_limit=arguments.time_limit, columns=columns)
            if result.status == "optimal" and result.objective is not None:
                optimum = result.objective if optimum is None else optimum
                harness.require_agreement(name, result.objective, optimum)
                cells.append(f"{result.seconds.total:.2f} s")
            else:
                cells.append("no gap" if result.gap is None else f"gap {result.gap:.2%}")
            harness.progress(name, method, cells[-1], result.iterations, f"master {result.seconds.master:.2f} s")
        rows.append((name, *cells))
    print(table(("instance", *arguments.methods), rows))


if __name__ == "__main__":
    main()
