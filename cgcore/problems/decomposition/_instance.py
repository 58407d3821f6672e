"""A general LP or MIP, with the block of each row."""

from __future__ import annotations

import csv
import dataclasses
import io
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from scipy import sparse

from cgcore.columns import Columns
from cgcore.errors import InputError
from cgcore.model import Model
from cgcore.problems.base import TOLERANCE, Flag, Instance, Solution, as_cell, require, table
from cgcore.problems.decomposition._dantzig_wolfe import DantzigWolfe
from cgcore.problems.decomposition._detect import propose
from cgcore.toolkit import Floats, checks, objective_step
from cgcore.toolkit.linear import LinearModel, checked_model, fields_of_highs


@dataclass(frozen=True)
class VariableValues(Solution):
    """Every variable's value by name, and the structure under which the model was solved."""

    exports: ClassVar[dict[str, str]] = {".csv": "to_csv"}

    objective: float
    variables: dict[str, float]
    structure: dict[str, int]

    def __str__(self) -> str:
        values = table(("variable", "value"), [pair for pair in self.variables.items() if pair[1]])
        structure = ", ".join(f"{count} {name.replace('_', ' ')}" for name, count in self.structure.items())
        return f"{values}\n(all other variables are 0)\n\n{structure}"

    def to_csv(self) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            [("variable", "value"), *((as_cell(n), v) for n, v in self.variables.items())]
        )
        return text.getvalue()


def _checked_names(names: Any, count: int, what: str) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Sequence | np.ndarray) or len(names) != count:
        raise InputError(f"{what} must hold {count} names")
    counts = Counter(map(str, names))
    if len(counts) < count:
        raise InputError(f"{what} holds {counts.most_common(1)[0][0]!r} twice")
    return tuple(counts)


@dataclass(frozen=True, eq=False)
class Decomposition(Instance[VariableValues]):
    """Optimise `costs @ x + offset` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    `matrix` is dense or SciPy sparse; None in any bound is no limit. `blocks` gives each row's block as a number
    from 0, or -1 for a linking row; None proposes a structure, which is then found in `blocks`.
    """

    names = ("decomposition",)

    costs: Floats
    matrix: Any
    row_lower: Any = None
    row_upper: Any = None
    blocks: Any = None
    lower: Any = 0
    upper: Any = None
    integer: Any = False
    maximize: Annotated[bool, Flag("maximise, whatever the file says")] = False
    offset: float = 0.0
    variable_names: Sequence[str] | None = None
    row_names: Sequence[str] | None = None

    def __post_init__(self) -> None:
        given = self.costs, self.matrix, self.row_lower, self.row_upper, self.lower, self.upper, self.integer
        compact = checked_model(*given)
        rows, variables = compact.matrix.shape
        self._set(**{field.name: getattr(compact, field.name) for field in dataclasses.fields(compact)})
        self._set(
            maximize=checks.flag(self.maximize, "maximize"),
            offset=checks.number(self.offset, "offset"),
            variable_names=_checked_names(self.variable_names, variables, "variable_names"),
            row_names=_checked_names(self.row_names, rows, "row_names"),
        )
        blocks = propose(self._compact, self.row_names) if self.blocks is None else self.blocks
        if blocks is None:
            raise InputError(
                "no block structure was found: without its linking rows, the model does not fall into parts"
            )
        self._set(blocks=checks.integers(blocks, "blocks", (rows,), low=-1))

    @classmethod
    def from_highs(cls, model: Any, blocks: Any = None) -> Self:
        """From a `highspy.Highs`, `HighsModel` or `HighsLp`."""
        return cls(**fields_of_highs(model), blocks=blocks)

    @property
    def _compact(self) -> LinearModel:
        return LinearModel(
            self.costs, self.matrix, self.row_lower, self.row_upper, self.lower, self.upper, self.integer
        )

    @cached_property
    def _reformulation(self) -> DantzigWolfe:
        return DantzigWolfe(self._compact, self.blocks, self.maximize)

    def _row_name(self, row: int) -> str:
        return f"r{row}" if self.row_names is None else self.row_names[row]

    @cached_property
    def _variable_names(self) -> Sequence[str]:
        return self.variable_names or [f"x{variable}" for variable in range(len(self.costs))]

    def model(self) -> Model:
        reformulation = self._reformulation
        linking, tied = reformulation.structure.linking_rows, reformulation.structure.tied_variables

        def name(row: int) -> str:
            if row < len(linking):
                return f"row {self._row_name(linking[row])}"
            return f"a block's copy of {self._variable_names[tied[row - len(linking)]]}"

        return reformulation.model(
            self._verified,
            offset=self.offset,
            objective_step=None if self.costs[~self.integer].any() else objective_step(self.costs),
            row_names=name,
        )

    def structure(self) -> dict[str, int]:
        """How the model falls apart, in counts."""
        reformulation = self._reformulation
        shared = len(set(reformulation.structure.tied_variables.tolist()))
        return {
            "blocks": sum(len(block.copies) for block in reformulation.blocks),
            "distinct_blocks": len(reformulation.blocks),
            "knapsack_blocks": reformulation.linear.knapsack_count,
            "linking_rows": len(reformulation.structure.linking_rows),
            "shared_variables": shared,
            "master_variables": len(reformulation.structure.outside) - shared,
        }

    def to_dec(self) -> str:
        """The block structure as the text of a `.dec` file."""
        numbers = np.unique(self.blocks[self.blocks >= 0])
        lines = ["PRESOLVED", "0", "NBLOCKS", str(len(numbers))]
        for heading, block in (*((f"BLOCK {at}", number) for at, number in enumerate(numbers, 1)), ("MASTERCONSS", -1)):
            lines += [heading, *map(self._row_name, np.flatnonzero(self.blocks == block).tolist())]
        return "\n".join(lines) + "\n"

    def _json_fields(self) -> dict[str, Any]:
        rows = {"starts": self.matrix.indptr, "variables": self.matrix.indices, "values": self.matrix.data}
        return super()._json_fields() | {"matrix": rows}

    def _solution(self, columns: Columns, values: Floats) -> VariableValues:
        found = self._reformulation.variables(columns, values)
        named = dict(zip(self._variable_names, found.tolist(), strict=True))
        return VariableValues(float(self.costs @ found) + self.offset, named, self.structure())

    def _columns(self, solution: VariableValues) -> tuple[Columns, Floats, Floats]:
        return self._reformulation.solution_of(np.array([solution.variables[name] for name in self._variable_names]))

    def check(self, solution: VariableValues, *, integer: bool = False) -> float:
        require(
            solution.variables.keys() == set(self._variable_names), "the solution has other variables than the model"
        )
        values = np.array([solution.variables[name] for name in self._variable_names])
        names, compact = self._variable_names, self._compact
        if integer:
            for at in np.flatnonzero(self.integer & (np.abs(values - np.rint(values)) > TOLERANCE)).tolist():
                require(False, f"{names[at]} breaks its integrality")
            values = np.where(self.integer, np.rint(values), values)
            rows, bounds = compact.missed_rows(values), compact.missed_bounds(values)
        else:
            activity, sizes = self.matrix @ values, abs(self.matrix) @ np.abs(values)
            rows = np.maximum(self.row_lower - activity, activity - self.row_upper) > TOLERANCE * (1 + sizes)
            bounds = np.maximum(self.lower - values, values - self.upper) > TOLERANCE * (1 + np.abs(values))
        for row in np.flatnonzero(rows).tolist():
            require(False, f"row {self._row_name(row)} is violated")
        for at in np.flatnonzero(bounds).tolist():
            require(False, f"{names[at]} breaks its bound")
        return float(self.costs @ values) + self.offset

    @classmethod
    def generate(
        cls,
        *,
        blocks: Annotated[int, Flag("how many blocks")] = 8,
        variables: Annotated[int, Flag("binary variables in each block")] = 20,
        rows: Annotated[int, Flag("knapsack rows in each block")] = 3,
        linking_rows: Annotated[int, Flag("knapsack rows over all variables")] = 5,
        seed: Annotated[int, Flag("the same seed gives the same instance")] = 0,
    ) -> Self:
        """Multi-dimensional knapsacks that share some more capacities; profits follow the weights loosely."""
        blocks = checks.integer(blocks, "blocks", low=1, high=10_000)
        variables = checks.integer(variables, "variables", low=1, high=10**6 // blocks)
        most = 10**7 // (blocks * variables)
        rows, linking_rows = (
            checks.integer(rows, "rows", low=1, high=most),
            checks.integer(linking_rows, "linking_rows", low=0, high=most),
        )
        random = np.random.default_rng(checks.integer(seed, "seed", low=0))
        own, shared = (
            random.integers(1, 100, (blocks, rows, variables)),
            random.integers(1, 100, (linking_rows, blocks * variables)),
        )
        matrix = sparse.vstack((sparse.csr_array(shared), sparse.block_diag(list(own))), "csr")
        room = np.floor(np.concatenate((0.3 * shared.sum(axis=1), 0.4 * own.sum(axis=2).ravel())))
        profits = np.rint(own.mean(axis=1).ravel() + random.integers(1, 50, blocks * variables))
        owners = np.concatenate((np.full(linking_rows, -1), np.repeat(np.arange(blocks), rows)))
        return cls(profits, matrix, None, room, owners, upper=1, integer=True, maximize=True)
