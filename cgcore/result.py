"""What a solve returns."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from cgcore._support.arrays import Floats
from cgcore.columns import Column, Columns


class Status(StrEnum):
    """Why a solve ended."""

    OPTIMAL = "optimal"  # a valid bound closed the gap
    INFEASIBLE = "infeasible"  # proved
    UNBOUNDED = "unbounded"  # proved
    CUTOFF = "cutoff"  # the bound passed the cutoff
    ROUNDED = "rounded"  # the bound and the objective round to the same multiple of the model's objective_step
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    NODE_LIMIT = "node_limit"
    INTERRUPTED = "interrupted"
    UNPROVEN = "unproven"  # nothing more was found, and nothing is proved


class Seconds(NamedTuple):
    """Wall-clock time: in all, inside the master's solver, and inside the pricers."""

    total: float
    master: float
    pricing: float


class Round(NamedTuple):
    """The state after one master round. `objective` and `bound` are the best so far."""

    iteration: int
    seconds: float
    objective: float | None
    bound: float | None
    master_value: float | None  # with any stabilizing terms; None in phase 1
    columns: int  # in the master
    alpha: float | None  # the smoothing factor
    dual_step: float | None  # distance between this round's priced point and the last one
    phase: str  # "feasibility", "crossover", or the name of the master that ran


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The outcome of a solve. A value that does not exist is None.

    objective:       of the best solution found, which holds no artificial or stabilizing variable.
    bound:           no solution is better than this.
    duals:           the point, over the model's rows, at which `bound` was proved; without a bound, the last duals.
    block_duals:     one a block, so that no column has `cost - duals @ column` better than its block's.
    row_duals:       the duals of the rows that `Solver.add_row` added, by number.
    columns, values: the columns in use, fixed variables among them, and their values.
    variable_values: the value of every fixed variable.
    iterations:      master rounds.
    pricing_calls:   how often the blocks were priced; all blocks at one point count once.
    generated:       how many distinct columns were found.
    message:         what the status alone does not say, such as the row that cannot be met.
    """

    status: Status
    maximize: bool = False
    objective: float | None = None
    bound: float | None = None
    duals: Floats | None = None
    block_duals: Floats | None = None
    row_duals: dict[int, float] | None = None
    columns: Columns | None = None
    values: Floats | None = None
    variable_values: Floats | None = None
    iterations: int = 0
    pricing_calls: int = 0
    generated: int = 0
    nodes: int | None = None  # of an integer solve
    seconds: Seconds = field(default=Seconds(0.0, 0.0, 0.0))
    history: tuple[Round, ...] = ()
    message: str = ""

    @property
    def gap(self) -> float | None:
        """The distance between objective and bound, relative to the larger of them in size."""
        return relative_gap(self.objective, self.bound)

    @property
    def used(self) -> list[tuple[Column, float]]:
        """The generated columns in use, each with its value; fixed variables are in `variable_values`."""
        if self.columns is None or self.values is None:
            return []
        return [pair for pair in zip(self.columns, self.values.tolist(), strict=True) if pair[0].block is not None]

    @property
    def phases(self) -> dict[str, int]:
        """How many rounds each phase took, in order: "feasibility", the method's master, and any finishing one."""
        return dict(Counter(round_.phase for round_ in self.history))

    def to_dict(self) -> dict[str, Any]:
        """The summary that `cgcore solve --json` prints."""
        return {
            "status": str(self.status),
            "sense": "max" if self.maximize else "min",
            "objective": self.objective,
            "bound": self.bound,
            "iterations": self.iterations,
            "pricing_calls": self.pricing_calls,
            "columns": self.generated,
            "nodes": self.nodes,
            "phases": self.phases,
            "seconds": self.seconds._asdict(),
            "message": self.message,
        }

    def __str__(self) -> str:
        work = f"{self.iterations} rounds, {self.pricing_calls} pricing calls, {self.generated} columns"
        lines = {
            "status": f"{self.status}: {self.message}" if self.message else self.status,
            "objective": None if self.objective is None else f"{self.objective:.10g}",
            "bound": None if self.bound is None else f"{self.bound:.10g}",
            "gap": None if self.gap is None or self.status == Status.OPTIMAL else f"{self.gap:.4%}",
            "work": work if self.nodes is None else f"{self.nodes} nodes, {work}",
            "phases": ", ".join(f"{name} {count}" for name, count in self.phases.items())
            if len(self.phases) > 1
            else None,
            "time": "{:.3f} s (master {:.3f}, pricing {:.3f})".format(*self.seconds),
        }
        return "\n".join(f"{name:<10} {text}" for name, text in lines.items() if text is not None)

    def __repr__(self) -> str:
        return f"<Result {self.status}: objective {self.objective}, bound {self.bound}>"


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """Their distance relative to the larger in size; None if either is missing."""
    if objective is None or bound is None:
        return None
    return 0.0 if objective == bound else abs(objective - bound) / max(abs(objective), abs(bound))
