"""Cutting stock and bin packing: the cheapest stock from which all the pieces can be cut."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Annotated, Any, Self

import numpy as np

from cgcore.columns import Columns
from cgcore.errors import InputError
from cgcore.model import MAX_MAGNITUDE, Model
from cgcore.problems.base import Flag, Instance
from cgcore.problems.packing import _branching as branching
from cgcore.problems.packing._hints import hints
from cgcore.problems.packing._plan import CuttingPlan, check_plan, joined_labels, make_plan
from cgcore.problems.packing._rows import Rows
from cgcore.toolkit import Floats, Ints, checks, objective_step

MAX_ORDERS = 1_000_000
MAX_DEMAND = 10**9
MAX_STOCKS = 1000
# Distinct sizes times stock lengths.
MAX_PAIRS = 10_000_000

# Pessoa, Sadykov, Uchoa and Vanderbeck's classes: the number is how many pieces a roll holds on average.
_BIN_CLASSES = {"a2": (1000, 3000), "a3": (1000, 1500), "a4": (800, 1300)}
_ROLL_CLASSES = {"a2": (3000, 5000), "a3": (2500, 4000), "a4": (1500, 3500), "a5": (1000, 3000)}
_KIND = "about how many pieces fit together"
_Seed = Annotated[int, Flag("the same seed gives the same instance")]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Packing(Instance[CuttingPlan]):
    sizes: Floats
    demands: Any
    capacity: Any
    costs: Any = None
    supplies: Sequence[int | None] | None = None
    labels: Sequence[str] | None = None
    kerf: Annotated[float, Flag("the width that is lost between two pieces")] = 0.0
    unbounded: Annotated[bool, Flag("let a pattern hold a size more often than it is demanded")] = False
    max_pieces: Annotated[int | None, Flag("the most pieces that may be cut from one piece of stock")] = None

    def __post_init__(self) -> None:
        sizes = _lengths(self.sizes, "sizes", MAX_ORDERS)
        demands = np.ones(len(sizes), np.int64) if self.demands is None else self.demands
        demands = checks.integers(demands, "demands", sizes.shape, low=0, high=MAX_DEMAND)
        if not demands.any():
            raise InputError("all demands are 0, so there is nothing to cut")
        stocks = _lengths(_listed(self.capacity), "capacity", MAX_STOCKS)
        costs = self.costs
        if costs is not None:
            costs = checks.floats(_listed(costs), "costs", stocks.shape, low=0, high=MAX_MAGNITUDE)
        self._set(
            sizes=sizes,
            demands=demands,
            capacity=float(stocks[0]) if len(stocks) == 1 else stocks,
            costs=costs,
            supplies=_supplies(self.supplies, len(stocks)),
            labels=_labels(self.labels, len(sizes)),
            kerf=checks.number(self.kerf, "kerf", low=0, high=MAX_MAGNITUDE),
            unbounded=checks.flag(self.unbounded, "unbounded"),
            max_pieces=None if self.max_pieces is None else checks.integer(self.max_pieces, "max_pieces", low=1),
        )
        checks.integer(len(self._rows.weights) * len(stocks), "distinct sizes times stock lengths", high=MAX_PAIRS)

    @cached_property
    def _rows(self) -> Rows:
        return Rows(
            self.sizes,
            self.demands,
            self.capacity,
            self.costs,
            self.supplies,
            self.kerf,
            self.unbounded,
            self.max_pieces,
        )

    def model(self) -> Model:
        rows = self._rows
        pricer = branching.BranchingPatternPricer(rows)
        model = Model(
            rows.demands,
            objective_step=objective_step(rows.costs),
            originals=branching.MAX_GLUED,
            integer_rules=lambda: self._verified(branching.rules(pricer)),
            row_names=self._row_name,
            hints=partial(hints, pricer),
        )
        model.add_blocks(
            pricer, len(rows.costs), max_count=rows.supplies, min_cost=rows.costs, feasibility_pricing=True
        )
        return model

    def _row_name(self, row: int) -> str:
        orders = self._rows.orders[row]
        label = joined_labels(self.labels, orders)
        return f"size {self.sizes[orders[0]]:.15g}" + (f" ({label})" if label else "")

    def _solution(self, columns: Columns, values: Floats) -> CuttingPlan:
        return make_plan(self._rows, self.demands, self.labels, columns, values)

    def check(self, solution: CuttingPlan, *, integer: bool = False) -> float:
        return check_plan(self._rows, self.sizes, self.demands, solution, integer)


@dataclass(frozen=True, eq=False)
class CuttingStock(_Packing):
    """`demands[i]` pieces of `sizes[i]` are to be cut from stock of length `capacity`, which may list several lengths.

    costs:    of one piece of each stock; by default 1, or its length if there are several.
    supplies: how many of each stock there are; None is no limit.
    labels:   a name for each order, which the plan repeats.
    max_pieces: the most pieces in one pattern; None is no limit.
    """

    names = ("cutting-stock", "bin-packing")

    sizes: Floats
    demands: Ints
    capacity: float | Floats

    @classmethod
    def generate(
        cls,
        *,
        items: Annotated[int, Flag("how many orders")] = 250,
        kind: Annotated[str, Flag(_KIND, tuple(_ROLL_CLASSES))] = "a4",
        seed: _Seed = 0,
    ) -> Self:
        """The classes of Pessoa, Sadykov, Uchoa and Vanderbeck: rolls of 10000, and demands from 1 to 10."""
        random, sizes = _random_sizes(_ROLL_CLASSES, kind, items, seed)
        return cls(sizes, random.integers(1, 11, len(sizes)), 10_000)


@dataclass(frozen=True, eq=False)
class BinPacking(_Packing):
    """`CuttingStock` in which each item is wanted once, unless `demands` says otherwise."""

    names = ("bin-packing", "cutting-stock")

    sizes: Floats
    capacity: float | Floats
    demands: Ints | None = field(default=None, kw_only=True)

    @classmethod
    def generate(
        cls,
        *,
        items: Annotated[int, Flag("how many items")] = 400,
        kind: Annotated[str, Flag(_KIND, tuple(_BIN_CLASSES))] = "a3",
        seed: _Seed = 0,
    ) -> Self:
        """The classes of Pessoa, Sadykov, Uchoa and Vanderbeck, for bins of 4000."""
        return cls(_random_sizes(_BIN_CLASSES, kind, items, seed)[1], 4000)


def _random_sizes(
    classes: dict[str, tuple[int, int]], kind: str, items: int, seed: int
) -> tuple[np.random.Generator, Floats]:
    low, high = classes[checks.choice(kind, "kind", classes)]
    random = np.random.default_rng(checks.integer(seed, "seed", low=0))
    count = checks.integer(items, "items", low=1, high=MAX_ORDERS)
    return random, random.integers(low, high + 1, count).astype(np.float64)


def _listed(values: Any) -> Any:
    return values if isinstance(values, list | tuple | range) or getattr(values, "shape", ()) != () else [values]


def _lengths(values: Any, name: str, most: int) -> Floats:
    lengths = checks.floats(values, name, low=0, high=MAX_MAGNITUDE)
    if not 0 < len(lengths) <= most:
        raise InputError(f"{name} must hold between 1 and {most} numbers, not {len(lengths)}")
    if not lengths.all():
        raise InputError(f"{name}[{lengths.argmin()}] is 0, but must be positive")
    return lengths


def _supplies(supplies: Any, stocks: int) -> tuple[int | None, ...] | None:
    if supplies is None:
        return None
    listed = list(_listed(supplies))
    if len(listed) != stocks:
        raise InputError(f"supplies must have one entry for each of the {stocks} stock lengths, not {len(listed)}")
    return tuple(
        None
        if supply is None or checks.number(supply, "a supply", infinite=True) == np.inf
        else checks.integer(supply, "a supply", low=0, high=int(MAX_MAGNITUDE))
        for supply in listed
    )


def _labels(labels: Any, orders: int) -> tuple[str, ...] | None:
    if labels is None:
        return None
    listed = [] if isinstance(labels, str) else list(_listed(labels))
    if len(listed) != orders or not all(isinstance(label, str) for label in listed):
        raise InputError(f"labels must hold one text for each of the {orders} sizes")
    return tuple(map(str, listed))
