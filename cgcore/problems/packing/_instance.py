"""Cutting stock and bin packing: the cheapest stock from which all the pieces can be cut."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np

from cgcore.columns import Column, Columns
from cgcore.errors import InputError
from cgcore.model import MAX_MAGNITUDE, Model
from cgcore.problems.base import Flag, Instance, require
from cgcore.problems.packing._materials import Part, joint_model, model_of
from cgcore.problems.packing._notation import NOTATIONS, UNITS, show_with_unit
from cgcore.problems.packing._offcut import gathered
from cgcore.problems.packing._plan import CuttingPlan, Pattern, check_plan, is_whole, joined_labels, make_plan
from cgcore.problems.packing._rows import Rows
from cgcore.result import Result
from cgcore.toolkit import Floats, Ints, checks

MAX_ORDERS = 1_000_000
MAX_DEMAND = 10**9
MAX_STOCKS = MAX_MATERIALS = 1000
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
    kerf: float = 0.0
    unbounded: Annotated[bool, Flag("let a pattern hold a size more often than it is demanded")] = False
    max_pieces: Annotated[int | None, Flag("the most pieces that may be cut from one piece of stock")] = None
    trim: float = 0.0
    materials: Sequence[str] | None = None
    unit: str | None = None
    notation: str = "point"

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
            labels=_texts(self.labels, "labels", len(sizes)),
            materials=_texts(self.materials, "materials", len(sizes)),
            trim=checks.number(self.trim, "trim", low=0, high=MAX_MAGNITUDE),
            unit=None if self.unit is None else checks.choice(self.unit, "unit", UNITS),
            notation=checks.choice(self.notation, "notation", NOTATIONS),
            kerf=checks.number(self.kerf, "kerf", low=0, high=MAX_MAGNITUDE),
            unbounded=checks.flag(self.unbounded, "unbounded"),
            max_pieces=None if self.max_pieces is None else checks.integer(self.max_pieces, "max_pieces", low=1),
        )
        if self.notation == "feet" and self.unit != "in":
            raise InputError("the notation 'feet' needs the unit 'in'")
        materials = checks.integer(len(set(self.materials or ())), "the number of materials", high=MAX_MATERIALS)
        checks.integer(materials * len(sizes), "materials times orders", high=MAX_PAIRS)
        rows = sum(len(part.rows.weights) for part in self._parts)
        checks.integer(rows * len(stocks), "distinct sizes times stock lengths", high=MAX_PAIRS)

    def _demands_of(self, material: str) -> Ints:
        return self.demands if self.materials is None else self.demands * (self._material_array == material)

    @cached_property
    def _material_array(self) -> np.ndarray:
        return np.array(self.materials, object)

    @cached_property
    def _parts(self) -> list[Part]:
        """One for each material of which anything is wanted."""
        stock = self.capacity, self.costs, self.supplies, self.kerf, self.unbounded, self.max_pieces, self.trim
        parts: list[Part] = []
        first_row = 0
        for material in dict.fromkeys(self.materials or [""]):
            if (demands := self._demands_of(material)).any():
                rows = Rows(self.sizes, demands, *stock)
                parts.append(Part(material, rows, first_row, len(parts) * len(rows.stocks)))
                first_row += len(rows.weights)
        return parts

    def model(self) -> Model:
        options = {"row_names": self._row_name, "why_infeasible": self._why_infeasible}
        if len(self._parts) > 1:
            return joint_model(self._parts, self._verified, **options)
        return model_of(self._parts[0].rows, self._verified, **options)

    def _shown(self, length: float) -> str:
        return show_with_unit(length, self.unit, self.notation)

    def _why_infeasible(self) -> str | None:
        for part in self._parts:
            rows, of = part.rows, f" of {part.material}" * bool(part.material)
            rooms = [(int(room), supply) for room, supply in zip(rows.capacities, rows.supplies, strict=True) if supply]
            if not rooms:
                return "there is no stock"
            if rows.weights[0] > (longest := max(rooms)[0]):
                usable = self._shown((longest - rows.kerf) / rows.scale) + " after the trim" * bool(self.trim)
                return f"the piece of {self._row_name(part.first_row)} is longer than any stock ({usable})"
            needed = float((rows.weights - rows.kerf).astype(float) @ rows.demands) / rows.scale
            if needed > (held := sum((room - rows.kerf) * supply for room, supply in rooms) / rows.scale):
                return f"there is too little stock{of}: {self._shown(held)}, for pieces of {self._shown(needed)} in all"
        return "the supplies of stock are too few for the ways in which the pieces fit" if self.supplies else None

    def _row_name(self, row: int) -> str:
        part = next(part for part in self._parts[::-1] if part.first_row <= row)
        orders = part.rows.orders[row - part.first_row]
        names = ", ".join(filter(None, (joined_labels(self.labels, orders), part.material)))
        return f"size {self._shown(self.sizes[orders[0]])}" + f" ({names})" * bool(names)

    def solution(self, result: Result) -> CuttingPlan | None:
        if result.columns is None or result.values is None:
            return None
        return self._plan(result.columns, result.values, gather=is_whole(result.values))

    def _solution(self, columns: Columns, values: Floats) -> CuttingPlan:
        return self._plan(columns, values, gather=False)

    def _plan(self, columns: Columns, values: Floats, *, gather: bool) -> CuttingPlan:
        plans = []
        for part in self._parts:
            own = part.own(columns, values)
            own = gathered(part.rows, *own) if gather and own[1].any() else own
            plans.append(make_plan(part.rows, self.demands, self.labels, *own, part.material))
        cost, used, waste = (sum(getattr(plan, name) for plan in plans) for name in ("cost", "used", "waste"))
        patterns = [pattern for plan in plans for pattern in plan.patterns]
        return CuttingPlan(cost, used, waste, patterns, self.unit, self.notation)

    def _columns(self, solution: CuttingPlan) -> tuple[Columns, Floats]:
        columns, counts = [], []
        for part in self._parts:
            rows = part.rows
            row_of = {weight - rows.kerf: part.first_row + row for row, weight in enumerate(rows.weights.tolist())}
            for pattern in self._patterns_of(solution, part).values():
                held: Counter[int] = Counter()
                for cut in pattern.cuts:
                    if (row := row_of.get(round(cut.size * rows.scale))) is not None and cut.quantity:
                        held[row] += cut.quantity
                if held and pattern.count:
                    block = part.first_block + pattern.stock - 1
                    columns.append(Column(rows.costs[pattern.stock - 1], list(held), list(held.values()), block=block))
                    counts.append(pattern.count)
        return Columns.of(columns), np.array(counts, np.float64)

    def _patterns_of(self, plan: CuttingPlan, part: Part) -> dict[int, Pattern]:
        return {number: p for number, p in enumerate(plan.patterns, 1) if p.material == part.material}

    def check(self, solution: CuttingPlan, *, integer: bool = False) -> float:
        known = {part.material for part in self._parts}
        require(all(pattern.material in known for pattern in solution.patterns), "a pattern's material is not ordered")
        return sum(
            check_plan(
                part.rows, self.sizes, self._demands_of(part.material), self._patterns_of(solution, part), integer
            )
            for part in self._parts
        )


@dataclass(frozen=True, eq=False)
class CuttingStock(_Packing):
    """`demands[i]` pieces of `sizes[i]` are to be cut from stock of length `capacity`, which may list several lengths.

    costs:    of one piece of each stock; by default 1, or its length if there are several.
    supplies: how many of each stock there are; None is no limit.
    labels:   a name for each order, which the plan repeats.
    max_pieces: the most pieces in one pattern; None is no limit.
    kerf, trim: what is lost between two pieces, and at each end of the stock.
    materials: a name for each order. Each material is cut from stock of its own, with the same lengths and supplies.
    unit, notation: how the plan shows lengths; "feet" is feet and inches, and "comma" a decimal comma.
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


def _texts(labels: Any, name: str, orders: int) -> tuple[str, ...] | None:
    if labels is None:
        return None
    listed = [] if isinstance(labels, str) else list(_listed(labels))
    if len(listed) != orders or not all(isinstance(label, str) for label in listed):
        raise InputError(f"{name} must hold one text for each of the {orders} sizes")
    return tuple(map(str, listed))
