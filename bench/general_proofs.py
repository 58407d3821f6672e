"""General models against HiGHS's MIP solver on the same file: the time to a proof."""

import re
import time
from pathlib import Path

import highspy

import cgcore
from bench import harness
from bench.proofs import SETS
from cgcore.formats import read


def by_highs(path: Path, limit: float) -> tuple[float | None, float]:
    """The proved optimum or None, and the seconds without reading."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "time_limit": limit, "mip_rel_gap": 1e-6}.items():
        highs.setOptionValue(name, value)
    highs.readModel(str(path))
    started = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - started
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None, seconds


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="MPS or LP files; by default the set `general`")
    parser.add_argument("--time-limit", type=float, default=10, metavar="S", help="for each solve (default: 10)")
    arguments = parser.parse_args()
    public = sorted(arguments.data.glob("dec/*/*"))
    general = [
        path for path in public if re.fullmatch(SETS["general"].files, path.relative_to(arguments.data).as_posix())
    ]
    rows, ratios, marks = [], [], []
    for path in arguments.files or general:
        instance, started = read("decomposition", path), time.perf_counter()
        ours = cgcore.solve_integer(instance.model(), time_limit=arguments.time_limit)
        our_seconds, is_proved = time.perf_counter() - started, ours.status == "optimal"
        theirs, their_seconds = by_highs(path, arguments.time_limit)
        if is_proved and theirs is not None:
            harness.require_agreement(path.name, ours.objective, theirs)
        ratios.append(their_seconds / our_seconds)
        marks.append(harness.bound_mark(theirs is None, not is_proved))
        rows.append((path.name, round(our_seconds, 3), round(their_seconds, 3), f"{marks[-1]}{ratios[-1]:.1f}"))
        harness.progress(*rows[-1])
    header = ("instance", "cgcore s", "HiGHS s", "ratio")
    harness.report("general models, proved optimal", header, rows, ratios, harness.joint_mark(marks))


if __name__ == "__main__":
    main()
