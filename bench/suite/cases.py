"""Instances, each named by one line: `PROBLEM FILE [FLAGS]` or `PROBLEM generate [FLAGS]`, as in the command."""

import csv
import glob
import io
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cgcore.cli import _arguments as flags
from cgcore.errors import InputError
from cgcore.problems._catalog import PROBLEMS
from cgcore.problems.base import Instance

GENERATE = "generate"


@dataclass(frozen=True)
class Case:
    """`source` is a file, under the data folder unless its path is absolute. `known` is the master LP's value."""

    problem: str
    source: str
    options: str = ""
    known: float | None = None

    def __post_init__(self) -> None:
        if self.problem not in PROBLEMS:
            raise InputError(f"there is no problem {self.problem!r}; there are {', '.join(PROBLEMS)}")

    @classmethod
    def parse(cls, line: str) -> "Case":
        words = _words(line)
        if len(words) < 2:
            raise InputError(f"a case is PROBLEM FILE [FLAGS] or PROBLEM {GENERATE} [FLAGS], not {line!r}")
        return cls(words[0], words[1], shlex.join(words[2:]))

    @property
    def name(self) -> str:
        return f"{self.source} {self.options}".strip()

    def arguments(self) -> Any:
        """The parsed options; InputError if the problem does not have them."""
        entry, command = PROBLEMS[self.problem], GENERATE if self.source == GENERATE else "solve"
        parser = flags.Parser(prog=f"cgcore {command} {self.problem}", add_help=False)
        parser.set_defaults(problem=self.problem)
        if self.source == GENERATE:
            flags.add_flags(parser, GENERATE, entry.instance_type().generate)
        else:
            flags.add_problem_flags(parser, entry)
        return parser.parse_args(_words(self.options))

    def load(self, data: Path, seed: int = 0) -> Instance[Any]:
        """`seed` draws a generated instance, unless the options fix that."""
        if self.source == GENERATE:
            return (
                PROBLEMS[self.problem]
                .instance_type()
                .generate(**{"seed": seed} | flags.given(self.arguments(), GENERATE))
            )
        return flags.read_instance(self.arguments(), str(data / self.source))

    def expanded(self, data: Path) -> list["Case"]:
        """A folder stands for its files, and a pattern such as `d*100` for the files that match."""
        if self.source == GENERATE or (data / self.source).is_file():
            return [self]
        pattern = f"{glob.escape(self.source.rstrip('/'))}/*" if (data / self.source).is_dir() else self.source
        # An absolute pattern must work where there is no data folder.
        names = sorted(glob.glob(pattern, root_dir=None if Path(pattern).is_absolute() else data))
        files = [name for name in names if (data / name).is_file() and not name.endswith((".dec", ".dec.gz"))]
        if not files:
            raise InputError(f"no instance at {data / self.source}; --data names the folder of public instances")
        return [Case(self.problem, name, self.options) for name in files]


def _words(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError as error:
        raise InputError(f"cannot split {text!r} into words: {error}") from None


def read_cases(path: Path, tag: str | None = None) -> list[Case]:
    """A CSV file with the columns `problem` and `file`, and perhaps `options`, `lp` and `tags`."""
    try:
        reader = csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig")), restval="")
        if not {"problem", "file"} <= set(reader.fieldnames or ()):
            raise InputError("the columns problem and file are needed")
        return [
            Case(row["problem"], row["file"], row.get("options", ""), float(row["lp"]) if row.get("lp") else None)
            for row in reader
            if tag is None or tag in row.get("tags", "").split()
        ]
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"cannot read the cases of {path}: {getattr(error, 'strerror', None) or error}") from None
