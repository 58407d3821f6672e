"""A list of several materials: independent packing problems side by side in one model."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cgcore.columns import Columns
from cgcore.hints import Hints
from cgcore.integer import Rules, solve_integer
from cgcore.model import Model
from cgcore.pricing import Priced, Request
from cgcore.problems.packing import _branching as branching
from cgcore.problems.packing._hints import hints
from cgcore.problems.packing._pricer import PatternPricer
from cgcore.problems.packing._rows import Rows
from cgcore.result import Status
from cgcore.toolkit import Floats, objective_step

# Each material first gets a short try, which is enough for most, and for a solve that accepts a gap.
_FIRST_NODES = 10


@dataclass(frozen=True, eq=False)
class Part:
    """One material's rows and stock, and where they start in the whole model."""

    material: str
    rows: Rows
    first_row: int = 0
    first_block: int = 0

    def placed(self, columns: Columns, first_block: int) -> Columns:
        rows, blocks = columns.rows + self.first_row, columns.blocks + first_block
        return Columns(columns.costs, columns.starts, rows, columns.values, blocks=blocks)

    def own(self, columns: Columns, values: Floats) -> tuple[Columns, Floats]:
        """This part's share of a solution, in its own numbering."""
        stocks = np.maximum(columns.blocks, 0) - self.first_block
        at = np.flatnonzero((stocks >= 0) & (stocks < len(self.rows.stocks)))
        own = columns.take(at)
        return Columns(own.costs, own.starts, own.rows - self.first_row, own.values, blocks=stocks[at]), values[at]


def model_of(rows: Rows, verified: Callable[[Rules], Rules] = lambda rules: rules, **options: Any) -> Model:
    pricer = branching.BranchingPatternPricer(rows)
    model = Model(
        rows.demands,
        objective_step=objective_step(rows.costs),
        originals=branching.MAX_GLUED,
        integer_rules=lambda: verified(branching.rules(pricer)),
        hints=partial(hints, pricer),
        **options,
    )
    _add_stock(model, pricer, rows)
    return model


def joint_model(parts: Sequence[Part], verified: Callable[[Rules], Rules], **options: Any) -> Model:
    pricers = [PatternPricer(part.rows) for part in parts]

    def joint_hints(time_limit: float = math.inf) -> Hints:
        each: list[Any] = [hints(pricer, time_limit / len(parts)) for pricer in pricers]
        columns = [part.placed(own.columns, part.first_block) for part, own in zip(parts, each, strict=True)]
        method = max((own.method for own in each), key=lambda method: method.columns)
        return Hints(duals=np.concatenate([own.duals for own in each]), columns=Columns.join(columns), method=method)

    model = Model(
        np.concatenate([part.rows.demands for part in parts]),
        objective_step=objective_step(parts[0].rows.costs),
        integer_rules=lambda: verified(Rules(second_solver=_OneByOne(parts))),
        hints=joint_hints,
        **options,
    )
    for part, pricer in zip(parts, pricers, strict=True):
        _add_stock(model, partial(_price, part, pricer), part.rows)
    return model


def _add_stock(model: Model, pricer: Callable[[Request], Priced], rows: Rows) -> None:
    model.add_blocks(pricer, len(rows.costs), max_count=rows.supplies, min_cost=rows.costs, feasibility_pricing=True)


def _price(part: Part, pricer: PatternPricer, request: Request) -> Priced:
    names = ("cost_weight", "exact", "max_columns", "deadline", "blocks", "thresholds")
    duals = request.duals[part.first_row : part.first_row + len(part.rows.demands)]
    priced = pricer(Request(duals, **{name: getattr(request, name) for name in names}))
    return Priced(part.placed(priced.columns, 0), priced.bound)


class _OneByOne:
    """Solves each material alone: one tree for all would multiply their nodes, and round only the sum of the bounds."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = parts
        self._bounds = [0.0] * len(parts)
        self._plans: dict[int, tuple[Columns, Floats]] = {}
        self._open = list(range(len(parts)))
        self._turns = 0

    def __call__(self, cutoff: float, seconds: float) -> tuple[float, tuple[Columns, Floats] | None]:
        deadline, waiting = time.monotonic() + seconds, len(self._open)
        for done, number in enumerate(tuple(self._open)):
            self._solve(number, max(0.0, deadline - time.monotonic()) / (waiting - done))
        self._turns += 1
        if not waiting or len(self._plans) < len(self._parts):
            return math.fsum(self._bounds), None
        plans = [(part, self._plans[number]) for number, part in enumerate(self._parts)]
        columns = Columns.join([part.placed(plan[0], part.first_block) for part, plan in plans])
        return math.fsum(self._bounds), (columns, np.concatenate([plan[1] for _, plan in plans]))

    def _solve(self, number: int, seconds: float) -> None:
        result = solve_integer(
            model_of(self._parts[number].rows),
            time_limit=None if math.isinf(seconds) else seconds,
            max_nodes=None if self._turns else _FIRST_NODES,
            start=self._plans.get(number),
        )
        if result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        bound = math.inf if result.status == Status.INFEASIBLE else result.bound
        self._bounds[number] = max(self._bounds[number], bound or 0.0)
        if (found := result.columns) is not None and result.values is not None:
            # Without the glued pieces of the tree in which the patterns were found.
            patterns = Columns(found.costs, found.starts, found.rows, found.values, blocks=found.blocks)
            self._plans[number] = patterns, result.values
        if result.status not in (Status.TIME_LIMIT, Status.NODE_LIMIT):
            self._open.remove(number)
