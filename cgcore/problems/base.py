"""What every built-in problem offers: an instance that makes a model, and a solution in the problem's own terms."""

from __future__ import annotations

import dataclasses
import json
import math
import shutil
import textwrap
import types
import typing
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from cgcore._support import checks
from cgcore._support.source import Source
from cgcore._support.text import printable
from cgcore.columns import Columns
from cgcore.errors import InputError, SolutionError, UnsupportedError
from cgcore.integer import Rules
from cgcore.model import Model
from cgcore.result import Result

JSON_VERSION = RESULT_VERSION = 1
# How far a checked solution may miss a row or a whole number.
TOLERANCE = 1e-6
_NARROWEST_COLUMN, _NARROWEST_LINE = 24, 40


@dataclass(frozen=True)
class Flag:
    """Marks, through `Annotated`, a field or keyword argument that the command offers as `--its-name`."""

    help: str
    choices: tuple[str, ...] | None = None


# Keyword arguments that most readers have.
Which = Annotated[int | str | None, Flag("which instance of a file that holds several: a number from 1, or a name")]
Encoding = Annotated[str | None, Flag("the file's text encoding, if it is neither Unicode nor Windows-1252")]


def plain(value: Any) -> Any:
    """`value` in strict JSON's types; an infinite number becomes None."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        exact = value.dtype.kind in "biu" or (value.dtype.kind == "f" and np.isfinite(value).all())
        return value.tolist() if exact else plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _rebuilt(kind: Any, value: Any, name: str) -> Any:
    """The inverse of `plain`, for a value of this type."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return None if value is None and type(None) in parts else _rebuilt(parts[0], value, name)
    if origin is list and isinstance(value, list):
        return [_rebuilt(parts[0], item, name) for item in value]
    if origin is dict and isinstance(value, dict):
        return {key: _rebuilt(parts[1], item, name) for key, item in value.items()}
    if origin is np.ndarray and isinstance(value, list):
        dimensions, first = 0, typing.cast(Any, value)
        while isinstance(first, list):
            dimensions, first = dimensions + 1, first[0] if first else None
        return checks.floats(value, name, (None,) * dimensions).astype(typing.get_args(parts[1])[0])
    if isinstance(kind, type) and dataclasses.is_dataclass(kind) and isinstance(value, dict):
        hints, fields = typing.get_type_hints(kind), [field for field in dataclasses.fields(kind) if field.init]
        for field in fields:
            if field.name not in value and field.default is field.default_factory is dataclasses.MISSING:
                raise InputError(f"the key {field.name!r} is missing in {name}")
        return kind(**{f.name: _rebuilt(hints[f.name], value[f.name], f.name) for f in fields if f.name in value})
    if kind in (int, float):
        return checks.integer(value, name) if kind is int else checks.number(value, name)
    if kind in (str, bool) and isinstance(value, kind):
        return value
    raise InputError(f"{name} has the wrong form: {value!r:.40}")


def as_cell(label: str) -> str:
    """A label for a CSV file, marked so that no spreadsheet runs it as a formula."""
    return f"'{label}" if label.lstrip()[:1] in ("=", "+", "-", "@") or label[:1] in ("\t", "\r") else label


class Amount(str):
    """A number that is already written out, which a table aligns as a number."""


def wrapped(text: str, indent: int = 2) -> str:
    """Broken between words to the terminal's width; a no-break space holds two words together."""
    width = max(_NARROWEST_LINE, shutil.get_terminal_size().columns)
    options = {"subsequent_indent": " " * indent, "break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill(printable(text), width, **options).replace("\N{NO-BREAK SPACE}", " ")  # type: ignore[arg-type]


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Aligned text: numbers to the right, the rest to the left. A last column that is too wide wraps between words."""
    listed = [list(row) for row in rows]
    right = [
        any(isinstance(row[at], int | float | np.number | Amount) for row in listed)
        for at in range(len(header or listed[0]))
    ]
    cells = [list(header)] if header else []
    cells += [[f"{round(c, 6):.10g}" if isinstance(c, float) else printable(str(c)) for c in row] for row in listed]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    indent = sum(widths[:-1]) + 2 * (len(widths) - 1)
    room = max(_NARROWEST_COLUMN, shutil.get_terminal_size().columns - indent)
    lines = []
    for row in cells:
        line = "  ".join(c.rjust(w) if r else c.ljust(w) for c, w, r in zip(row, widths, right, strict=True)).rstrip()
        if len(line) - indent > room:
            parts = textwrap.wrap(line[indent:], room, break_long_words=False, break_on_hyphens=False)
            line = line[:indent] + f"\n{' ' * indent}".join(parts)
        lines.append(line.replace("\N{NO-BREAK SPACE}", " "))
    return "\n".join(lines)


def require(condition: Any, fault: str) -> None:
    """One step of a solution's check."""
    if not condition:
        raise SolutionError(fault)


class Solution(ABC):
    """A dataclass that holds a solution in the problem's own terms; amounts may be fractional after an LP solve."""

    # File suffix -> the method that gives that file's text, beyond `.json` and `.txt`.
    exports: ClassVar[dict[str, str]] = {}

    def to_dict(self) -> dict[str, Any]:
        """The `solution` of `cgcore solve --json`."""
        return plain(self)

    @classmethod
    def from_dict(cls, document: Any) -> Self:
        """The solution that `to_dict` gave, in this release or an earlier one."""
        return _rebuilt(cls, document, "the solution")

    @abstractmethod
    def __str__(self) -> str:
        """The solution for a person to read."""


SolutionType = TypeVar("SolutionType", bound=Solution)


class Instance(ABC, Generic[SolutionType]):
    """A frozen dataclass that checks its fields when it is made. Its fields, options included, are its JSON form."""

    # The names under which the command and JSON files know it; the first is written.
    names: ClassVar[tuple[str, ...]]
    # True for a problem that has no integer version.
    continuous: ClassVar[bool] = False

    @abstractmethod
    def model(self) -> Model:
        """The master problem, with fresh pricers."""

    @classmethod
    def solution_type(cls) -> type[Solution]:
        """The class of what `solution` returns."""
        return typing.get_type_hints(cls._solution)["return"]

    def solution(self, result: Result) -> SolutionType | None:
        """The result's solution in the problem's own terms, or None if it has none."""
        if result.columns is None or result.values is None:
            return None
        return self._solution(result.columns, result.values)

    @abstractmethod
    def _solution(self, columns: Columns, values: np.ndarray) -> SolutionType: ...

    @abstractmethod
    def check(self, solution: SolutionType, *, integer: bool = False) -> float:
        """The solution's objective, recomputed from the instance without any pricer; SolutionError if it is invalid."""

    def start_from(self, solution: SolutionType) -> Any:
        """An integer solution in the problem's own terms, checked, as the `start` of `solve_integer`."""
        if self.continuous or not isinstance(solution, self.solution_type()):
            raise InputError(f"a start must be an integer solution of {self.names[0]}")
        try:
            self.check(solution, integer=True)
            return self._columns(solution)
        except SolutionError as error:
            raise InputError(f"the start is no solution: {error}") from None

    def _columns(self, solution: SolutionType) -> Any:
        """The inverse of `_solution`, for a checked integer solution."""
        raise UnsupportedError(f"{self.names[0]} takes no start solution")

    def _read_solution(self, source: Source) -> SolutionType:
        """A solution from a file that is not JSON."""
        raise source.error(f"a solution of {self.names[0]} must be the JSON that --output or --json writes")

    def notes(self) -> list[str]:
        """How the input was understood, for a person to check."""
        return list(vars(self).get("_notes", ()))

    def _noting(self, notes: Sequence[str]) -> Self:
        """Keep a reader's notes, which are no part of the JSON form."""
        self._set(_notes=tuple(notes))
        return self

    def _cautions(self) -> list[str]:
        """What is valid but probably not meant; `formats.read` warns of each."""
        return []

    def _verified(self, rules: Rules) -> Rules:
        """The rules, with every integer solution sent through `check`."""

        def objective(result: Result) -> float:
            assert result.columns is not None and result.values is not None
            return self.check(self._solution(result.columns, result.values), integer=True)

        return dataclasses.replace(rules, check=objective)

    def _set(self, **fields: Any) -> None:
        """Store checked fields from `__post_init__`; arrays are copied and frozen."""
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                value = value.copy()
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def _json_fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self) if field.init}  # type: ignore[arg-type]

    def to_json(self) -> str:
        """The instance in its JSON form, a field a line."""
        fields = {"problem": self.names[0], "version": JSON_VERSION, **plain(self._json_fields())}
        lines = (f"{json.dumps(name)}: {json.dumps(value, allow_nan=False)}" for name, value in fields.items())
        return "{\n " + ",\n ".join(lines) + "\n}\n"

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> Self:
        """The instance that a parsed JSON form describes."""
        if not isinstance(document, dict):
            raise InputError("an instance in JSON must be an object")
        given = dict(document)
        problem, version = given.pop("problem", cls.names[0]), given.pop("version", JSON_VERSION)
        if problem not in cls.names:
            raise InputError(f"this is an instance of {problem!r:.40}, not of {cls.names[0]}")
        if version != JSON_VERSION:
            raise InputError(f"format version {version!r:.40} is unknown; this release reads version {JSON_VERSION}")
        fields = {field.name: field for field in dataclasses.fields(cls) if field.init}  # type: ignore[arg-type]
        for name in given:
            if name not in fields:
                raise InputError(f"unknown key {name!r:.40}; {cls.names[0]} has {', '.join(fields)}")
        for name, field in fields.items():
            if name not in given and field.default is field.default_factory is dataclasses.MISSING:
                raise InputError(f"the key {name!r} is missing")
        return cls(**given)
