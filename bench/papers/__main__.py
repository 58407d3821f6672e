"""`python -m bench.papers`."""

import os

# Before NumPy loads, or its idle threads would count as CPU time.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from bench import harness, papers
from bench.papers import gondzio, haghani, pessoa
from cgcore import InputError

PAPERS = {"pessoa": pessoa, "gondzio": gondzio, "haghani": haghani}
# The papers' own cut in rounds against plain column generation.
TARGETS = {
    "gap directional": 4.0,
    "gap smooth-penalty": 6.5,
    "cutting-stock pdcgm": 1.5,
    "vrptw pdcgm": 3.2,
    "lot-sizing pdcgm": 1.8,
    "facility-location family": 9.9,
}


def main() -> None:
    parser = harness.parser(papers.__doc__)
    problems = dict.fromkeys([*pessoa.APPLICATIONS, *gondzio.EXPERIMENTS, "facility-location"])
    parser.add_argument("--only", nargs="+", choices=PAPERS, default=list(PAPERS), help="these papers alone")
    parser.add_argument("--problems", nargs="+", choices=problems, metavar="PROBLEM", help="these problems alone")
    parser.add_argument("--time-limit", type=float, default=15, metavar="S", help="CPU seconds a run (default: 15)")
    parser.add_argument("--seeds", type=int, default=2, metavar="N", help="how many of Haghani's instances")
    parser.add_argument("--sweep", action="store_true", help="every alpha, beta and column count of the papers")
    parser.add_argument("--targets", action="store_true", help="skip most of what the last table does not need")
    parser.add_argument(
        "--assignment", nargs="+", default=pessoa.ASSIGNMENT, metavar="NAME", help="instances, or all for Pessoa's 18"
    )
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")
    print("Ours, then (theirs). Where a run was stopped, > and < mark a bound, and ~ a ratio of two such runs.")
    cuts = {}
    for name in arguments.only:
        print(f"\n{PAPERS[name].__doc__.strip()}\n\nRounds on each instance:", flush=True)
        try:
            cuts |= PAPERS[name].tables(arguments)
        except InputError as error:
            parser.error(str(error))
    rows = [(*name.split(), str(cuts[name]), target) for name, target in TARGETS.items() if name in cuts]
    harness.report("The cut in rounds against plain", ("problem", "method", "ours", "paper"), rows)


if __name__ == "__main__":
    main()
