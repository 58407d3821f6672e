"""The solution of a packing problem: how it is made from columns, shown, exported and checked."""

from __future__ import annotations

import csv
import io
import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from cgcore.columns import Columns
from cgcore.errors import SolutionError
from cgcore.model import MAX_MAGNITUDE
from cgcore.problems.base import TOLERANCE, Amount, Solution, as_cell, printable, require, table, wrapped
from cgcore.problems.packing._notation import show, show_with_unit
from cgcore.problems.packing._rows import Rows
from cgcore.problems.packing._workbook import workbook
from cgcore.toolkit import Floats, Ints

_LABELS_SHOWN = 3
_KEPT_TOGETHER = "\N{NO-BREAK SPACE}"
_CUT_HEADER = ("pattern", "count", "stock", "waste", "length", "quantity", "label")


@dataclass(frozen=True)
class Cut:
    """`quantity` pieces of one size in a pattern.

    `orders` counts the instance's sizes from 1. A whole plan names the one order that the pieces are for; a fractional
    plan names all the orders of this size.
    """

    size: float
    quantity: int
    orders: list[int]
    label: str


@dataclass(frozen=True)
class Pattern:
    """Cut `count` times from stock number `stock`, from 1.

    `waste` is what the pieces leave of one. Of that, the saw takes `kerf` and the ends `trim`; the rest is `offcut`.
    """

    count: float
    stock: int
    length: float
    waste: float
    cuts: list[Cut]
    kerf: float = 0.0
    trim: float = 0.0
    offcut: float = 0.0
    material: str = ""


@dataclass(frozen=True)
class CuttingPlan(Solution):
    """`used` is how many rolls or bins are taken, and `waste` the length of them that no order needs."""

    exports: ClassVar[dict[str, str]] = {".csv": "to_csv", ".xlsx": "to_xlsx"}

    cost: float
    used: float
    waste: float
    patterns: list[Pattern]
    unit: str | None = None
    notation: str = "point"

    def __str__(self) -> str:
        parts = [self._table(material) for material in dict.fromkeys(pattern.material for pattern in self.patterns)]
        bars = [
            f"{round(count, 6):.10g} x {self._with_unit(length)}" + f" of {material}" * bool(material)
            for (material, _, length), count in self._bars().items()
        ]
        share = self.waste / sum(pattern.count * pattern.length for pattern in self.patterns)
        lines = [f"{round(self.used, 6):.10g} used" + f" ({', '.join(bars)})" * (len(bars) > 1)]
        lines[0] += f"; waste {self._with_unit(self.waste)} ({share:.2%})"
        if kinds := self._kinds_of_loss():
            totals = {kind: sum(p.count * getattr(p, kind) for p in self.patterns) for kind in (*kinds, "offcut")}
            lines[0] += ": " + ", ".join(f"{kind} {self._with_unit(total)}" for kind, total in totals.items())
        if all(p.count % 1 == 0 for p in self.patterns) and (longest := max(p.offcut for p in self.patterns)):
            lines.append(f"longest offcut {self._with_unit(longest)}")
        return "\n\n".join(parts) + "\n" * (1 + (len(parts) > 1)) + "\n".join(map(wrapped, lines))

    def _with_unit(self, length: float) -> str:
        return show_with_unit(length, self.unit, self.notation).replace(" ", _KEPT_TOGETHER)

    def _kinds_of_loss(self) -> list[str]:
        return [kind for kind in ("kerf", "trim") if any(getattr(pattern, kind) for pattern in self.patterns)]

    def _bars(self) -> dict[tuple[str, int, float], float]:
        """How many are cut of each material and stock."""
        bars: dict[tuple[str, int, float], float] = defaultdict(float)
        for pattern in self.patterns:
            bars[pattern.material, pattern.stock, pattern.length] += pattern.count
        return bars

    def _table(self, material: str) -> str:
        patterns = [pattern for pattern in self.patterns if pattern.material == material]
        cuts = {(cut.size, cut.orders[0]) for pattern in patterns for cut in pattern.cuts}
        orders_of_size = Counter(size for size, _ in cuts)
        written = cache(lambda length: Amount(show(length, self.unit, self.notation)))

        def shown(cut: Cut) -> str:
            name = cut.label or (f"#{cut.orders[0]}" if orders_of_size[cut.size] > 1 else "")
            pieces = f"{cut.quantity} x " * (cut.quantity > 1) + written(cut.size)
            return pieces.replace(" ", _KEPT_TOGETHER) + f"{_KEPT_TOGETHER}({name})" * bool(name)

        losses = [*kinds, "offcut"] if (kinds := self._kinds_of_loss()) else ["waste"]
        rows = [
            (p.count, *(written(getattr(p, name)) for name in ("length", *losses)), " + ".join(map(shown, p.cuts)))
            for p in patterns
        ]
        return f"{printable(material)}\n" * bool(material) + table(("count", "stock", *losses, "pieces"), rows)

    def to_csv(self) -> str:
        """A line for each cut of each pattern."""
        text, has_materials = io.StringIO(), any(pattern.material for pattern in self.patterns)
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow((*_CUT_HEADER, *["material"] * has_materials))
        for number, pattern in enumerate(self.patterns, 1):
            head = number, *(f"{value:.15g}" for value in (pattern.count, pattern.length, pattern.waste))
            for cut in pattern.cuts:
                names = (as_cell(printable(name)) for name in (cut.label, *[pattern.material] * has_materials))
                writer.writerow((*head, f"{cut.size:.15g}", cut.quantity, *names))
        return text.getvalue()

    def to_xlsx(self) -> bytes:
        """A workbook with a sheet of the cuts, and one of the stock to order."""
        cuts = [
            (
                number,
                p.count,
                p.length,
                p.waste,
                cut.size,
                cut.quantity,
                cut.label,
                p.material,
                p.kerf,
                p.trim,
                p.offcut,
            )
            for number, p in enumerate(self.patterns, 1)
            for cut in p.cuts
        ]
        bars = [(material, length, count) for (material, _, length), count in self._bars().items()]
        sheets: dict[str, list[Sequence[Any]]] = {
            "cuts": [(*_CUT_HEADER, "material", "kerf", "trim", "offcut"), *cuts],
            "stock": [("material", "stock", "count"), *bars],
        }
        return workbook(sheets, {"stock", "waste", "length", "kerf", "trim", "offcut"}, self.unit, self.notation)


def joined_labels(labels: Sequence[str] | None, orders: list[int]) -> str:
    names = list(dict.fromkeys(labels[order] for order in orders if labels[order])) if labels else []
    return ", ".join(names[:_LABELS_SHOWN] + ["..."] * (len(names) > _LABELS_SHOWN))


# For each cut: its row, its quantity, and its first order, from 0.
_Layout = list[tuple[int, int, int]]


def is_whole(values: Floats) -> bool:
    return bool((np.abs(values - np.rint(values)) < 1e-9).all())


def make_plan(
    rows: Rows, demands: Ints, labels: Sequence[str] | None, columns: Columns, values: Floats, material: str
) -> CuttingPlan:
    whole, lengths = is_whole(values), (rows.capacities - rows.kerf + 2 * rows.trim).tolist()
    sizes = (rows.weights - rows.kerf).tolist()
    held = list(zip(columns.rows.tolist(), np.rint(columns.values).astype(np.int64).tolist(), strict=True))
    amounts, spans = (np.rint(values) if whole else values).tolist(), pairwise(columns.starts.tolist())
    layouts = [
        (max(stock, 0), sorted(held[start:end]), value)
        for stock, (start, end), value in zip(columns.blocks.tolist(), spans, amounts, strict=True)
        if value > 0
    ]

    @cache
    def cut(row: int, quantity: int, first_order: int) -> Cut:
        orders = [first_order] if whole else rows.orders[row]
        return Cut(sizes[row] / rows.scale, quantity, [order + 1 for order in orders], joined_labels(labels, orders))

    waiting, left = [deque(orders) for orders in rows.orders], demands.tolist()
    merged: dict[tuple[object, ...], Pattern] = {}
    for stock, entries, value in sorted(layouts):
        shared = [(row, quantity, rows.orders[row][0]) for row, quantity in entries]
        for count, layout in allotted(entries, int(value), waiting, left) if whole else [(value, shared)]:
            spare = lengths[stock] - sum(sizes[row] * quantity for row, quantity, _ in layout)
            # The last piece needs a cut too, unless it ends the bar.
            kerf = min(rows.kerf * sum(quantity for _, quantity, _ in layout), spare - 2 * rows.trim)
            losses = {"kerf": kerf, "trim": 2 * rows.trim, "offcut": spare - kerf - 2 * rows.trim}
            cuts = [cut(*entry) for entry in layout]
            key = stock, *layout
            total = count + (merged[key].count if key in merged else 0)
            head = total, stock + 1, float(rows.stocks[stock]), spare / rows.scale
            merged[key] = Pattern(
                *head, cuts, material=material, **{name: n / rows.scale for name, n in losses.items()}
            )
    patterns = list(merged.values())
    taken = math.fsum(p.count * lengths[p.stock - 1] for p in patterns)
    needed = sum(size * demand for size, demand in zip(sizes, rows.demands.tolist(), strict=True))
    cost = math.fsum(pattern.count * rows.costs[pattern.stock - 1] for pattern in patterns)
    return CuttingPlan(cost, sum(pattern.count for pattern in patterns), max(0, taken - needed) / rows.scale, patterns)


def allotted(
    entries: list[tuple[int, int]], count: int, waiting: list[deque[int]], left: list[int]
) -> Iterator[tuple[int, _Layout]]:
    """Give each piece of a pattern to an order that still needs it, and leave the surplus uncut."""
    while count:
        layout: _Layout = []
        for row, quantity in entries:
            while quantity and waiting[row]:
                order = waiting[row][0]
                taken = min(quantity, left[order])
                layout.append((row, taken, order))
                quantity -= taken
                left[order] -= taken
                if not left[order]:
                    waiting[row].popleft()
        repeats = min([count - 1, *(left[order] // taken for _, taken, order in layout)])
        for row, taken, order in layout:
            left[order] -= repeats * taken
            if repeats and not left[order]:
                waiting[row].popleft()
        count -= 1 + repeats
        yield 1 + repeats, layout


def check_plan(rows: Rows, sizes: Floats, demands: Ints, patterns: dict[int, Pattern], integer: bool) -> float:
    """The cost of one material's patterns, which are given by their numbers."""

    @cache
    def units(length: float) -> int:
        return round(length * rows.scale)

    wanted: Counter[int] = Counter()
    for size, demand in zip(sizes.tolist(), demands.tolist(), strict=True):
        wanted[units(size)] += demand
    made = dict.fromkeys(wanted, 0.0)
    used = np.zeros(len(rows.stocks))
    for number, pattern in patterns.items():
        require(1 <= pattern.stock <= len(used), f"pattern {number} is cut from an unknown stock")
        require(pattern.count >= 0, f"pattern {number} has a negative count")
        require(not integer or pattern.count == round(pattern.count), f"pattern {number} has a fractional count")
        held: Counter[int] = Counter()
        for cut in pattern.cuts:
            if cut.quantity < 0 or cut.quantity % 1 != 0:
                raise SolutionError(f"pattern {number} holds part of a piece")
            if not abs(cut.size) <= MAX_MAGNITUDE or (size := units(cut.size)) not in wanted:
                raise SolutionError(f"pattern {number} holds size {cut.size:g}, which nobody ordered")
            held[size] += cut.quantity
        length = sum(size * quantity for size, quantity in held.items()) + rows.kerf * (held.total() - 1)
        length += 2 * rows.trim
        require(length <= units(rows.stocks[pattern.stock - 1]), f"pattern {number} is longer than its stock")
        require(held.total() <= (rows.max_pieces or math.inf), f"pattern {number} holds too many pieces")
        within_demand = rows.unbounded or all(quantity <= wanted[size] for size, quantity in held.items())
        require(within_demand, f"pattern {number} holds a size more often than it is demanded")
        for size, quantity in held.items():
            made[size] += pattern.count * quantity
        used[pattern.stock - 1] += pattern.count
    slack = 0 if integer else TOLERANCE
    for size, demand in wanted.items():
        require(made[size] >= demand * (1 - slack), f"too few pieces of size {size / rows.scale:g} are cut")
    require((used <= rows.supplies * (1 + slack) + slack).all(), "a stock is used more often than it is supplied")
    return float(used @ rows.costs)
