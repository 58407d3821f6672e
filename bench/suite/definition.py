"""A suite, its TOML form, and the runs that it stands for."""

import dataclasses
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bench.suite.cases import Case
from cgcore import METHODS, InputError
from cgcore._support import checks

FOLDER = Path(__file__).resolve().parents[1] / "suites"
NO_HINTS = "auto-no-hints"
RIVALS = (*METHODS, NO_HINTS)
# A race never stops a rival sooner, so that a report can tell whether it takes this long.
SHORTEST_RACE = 0.25


class Job(NamedTuple):
    """One run."""

    case: Case
    method: str
    seed: int
    integer: bool
    profile: bool
    time_limit: float
    memory_limit: int


@dataclass(frozen=True)
class Suite:
    """methods:      the first is the reference. "all" stands for every method that is not listed.
    seeds:        each is the solver's seed, and draws the generated instances.
    time_limit:   seconds for each run.
    memory_limit: megabytes of address space for each run.
    race:         stop a rival at this multiple of the reference's time, if that comes before the limit.
    profile:      also measure the time inside HiGHS, LAPACK and the kernels.
    """

    description: str = ""
    cases: tuple[Case, ...] = ()
    methods: tuple[str, ...] = ("auto", "plain")
    seeds: tuple[int, ...] = (0,)
    time_limit: float = 60.0
    memory_limit: int = 8000
    race: float | None = None
    integer: bool = False
    profile: bool = False

    def __post_init__(self) -> None:
        if not all(isinstance(listed, list | tuple) and listed for listed in (self.methods, self.seeds)):
            raise InputError("methods and seeds must be lists that are not empty")
        named = [name for method in self.methods for name in (METHODS if method == "all" else [method])]
        methods = dict.fromkeys(checks.choice(method, "a method", RIVALS) for method in named)
        seeds = dict.fromkeys(checks.integer(seed, "a seed", low=0) for seed in self.seeds)
        object.__setattr__(self, "methods", tuple(methods))
        object.__setattr__(self, "seeds", tuple(seeds))
        checks.number(checks.positive(self.time_limit, "time_limit"), "time_limit", high=1e6)
        checks.integer(self.memory_limit, "memory_limit", low=1, high=10**9)
        checks.flag(self.integer, "integer")
        checks.flag(self.profile, "profile")
        if self.race is not None:
            checks.number(self.race, "race", low=1, infinite=True)

    def reference_jobs(self, data: Path) -> list[Job]:
        """Every file and flag is checked here, before anything runs."""
        cases = {(one.problem, one.name): one for case in self.cases for one in case.expanded(data)}
        if not cases:
            raise InputError("the suite has no instances; give --case or --cases")
        for case in cases.values():
            case.arguments()
        terms = self.integer, self.profile, self.time_limit, self.memory_limit
        return [Job(case, self.methods[0], seed, *terms) for seed in self.seeds for case in cases.values()]

    def rival_jobs(self, reference: Job, outcome: dict[str, Any]) -> list[Job]:
        limit = self.time_limit
        if self.race is not None and outcome["status"] == "optimal":
            limit = min(limit, max(SHORTEST_RACE, round(self.race * outcome["seconds"], 3)))
        return [reference._replace(method=method, time_limit=limit) for method in self.methods[1:]]


def names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def load(name: str) -> Suite:
    """A suite of `bench/suites`, or a TOML file with the fields of `Suite`."""
    path = FOLDER / f"{name}.toml" if name in names() else Path(name)
    if not path.is_file():
        raise InputError(f"{name} is neither a file nor one of the suites {', '.join(names())}")
    try:
        fields = tomllib.loads(path.read_text(encoding="utf-8"))
        known = [field.name for field in dataclasses.fields(Suite)]
        for key in fields.keys() - set(known):
            raise InputError(f"unknown key {key!r}; there are {', '.join(known)}")
        lines = fields.pop("cases", [])
        if not isinstance(lines, list) or not all(isinstance(line, str) for line in lines):
            raise InputError("cases must be a list of texts")
        return Suite(cases=tuple(map(Case.parse, lines)), **fields)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
