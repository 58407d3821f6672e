"""The solution of a packing problem: how it is made from columns, shown, exported and checked."""

from __future__ import annotations

import csv
import io
import math
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import ClassVar

import numpy as np

from cgcore.columns import Columns
from cgcore.errors import SolutionError
from cgcore.problems.base import TOLERANCE, Solution, as_cell, printable, require, table
from cgcore.problems.packing._rows import Rows
from cgcore.toolkit import Floats, Ints

_LABELS_SHOWN = 3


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
    """Cut `count` times from stock number `stock`, from 1. `waste` is what the pieces leave of one, with the kerf."""

    count: float
    stock: int
    length: float
    waste: float
    cuts: list[Cut]


@dataclass(frozen=True)
class CuttingPlan(Solution):
    """`used` is how many rolls or bins are taken, and `waste` the length of them that no order needs."""

    exports: ClassVar[dict[str, str]] = {".csv": "to_csv"}

    cost: float
    used: float
    waste: float
    patterns: list[Pattern]

    def __str__(self) -> str:
        cuts = [cut for pattern in self.patterns for cut in pattern.cuts]
        orders_of_size = Counter(size for size, _ in {(cut.size, cut.orders[0]) for cut in cuts})

        def shown(cut: Cut) -> str:
            name = cut.label or (f"#{cut.orders[0]}" if orders_of_size[cut.size] > 1 else "")
            return f"{cut.quantity} x " * (cut.quantity > 1) + f"{cut.size:.15g}" + f" ({name})" * bool(name)

        rows = [(p.count, p.length, p.waste, " + ".join(map(shown, p.cuts))) for p in self.patterns]
        share = self.waste / sum(pattern.count * pattern.length for pattern in self.patterns)
        total = f"{round(self.used, 6):.10g} used; waste {round(self.waste, 6):.10g} ({share:.2%})"
        return f"{table(('count', 'stock', 'waste', 'pieces'), rows)}\n{total}"

    def to_csv(self) -> str:
        """A line for each cut of each pattern."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(("pattern", "count", "stock", "waste", "length", "quantity", "label"))
        for number, pattern in enumerate(self.patterns, 1):
            head = number, *(f"{value:.15g}" for value in (pattern.count, pattern.length, pattern.waste))
            for cut in pattern.cuts:
                writer.writerow((*head, f"{cut.size:.15g}", cut.quantity, as_cell(printable(cut.label))))
        return text.getvalue()


def joined_labels(labels: Sequence[str] | None, orders: list[int]) -> str:
    names = list(dict.fromkeys(labels[order] for order in orders if labels[order])) if labels else []
    return ", ".join(names[:_LABELS_SHOWN] + ["..."] * (len(names) > _LABELS_SHOWN))


# For each cut: its row, its quantity, and its first order, from 0.
_Layout = list[tuple[int, int, int]]


def make_plan(rows: Rows, demands: Ints, labels: Sequence[str] | None, columns: Columns, values: Floats) -> CuttingPlan:
    whole = bool((np.abs(values - np.rint(values)) < 1e-9).all())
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
        for count, layout in _allotted(entries, int(value), waiting, left) if whole else [(value, shared)]:
            spare = int(rows.capacities[stock]) - rows.kerf - sum(sizes[row] * quantity for row, quantity, _ in layout)
            cuts = [cut(*entry) for entry in layout]
            key = stock, *layout
            total = count + (merged[key].count if key in merged else 0)
            merged[key] = Pattern(total, stock + 1, float(rows.stocks[stock]), spare / rows.scale, cuts)
    patterns = list(merged.values())
    taken = math.fsum(p.count * (int(rows.capacities[p.stock - 1]) - rows.kerf) for p in patterns)
    needed = sum(size * demand for size, demand in zip(sizes, rows.demands.tolist(), strict=True))
    cost = math.fsum(pattern.count * rows.costs[pattern.stock - 1] for pattern in patterns)
    return CuttingPlan(cost, sum(pattern.count for pattern in patterns), max(0, taken - needed) / rows.scale, patterns)


def _allotted(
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


def check_plan(rows: Rows, sizes: Floats, demands: Ints, plan: CuttingPlan, integer: bool) -> float:
    @cache
    def units(length: float) -> int:
        return round(length * rows.scale)

    wanted: Counter[int] = Counter()
    for size, demand in zip(sizes.tolist(), demands.tolist(), strict=True):
        wanted[units(size)] += demand
    made = dict.fromkeys(wanted, 0.0)
    used = np.zeros(len(rows.stocks))
    for number, pattern in enumerate(plan.patterns, 1):
        require(1 <= pattern.stock <= len(used), f"pattern {number} is cut from an unknown stock")
        require(pattern.count >= 0, f"pattern {number} has a negative count")
        require(not integer or pattern.count == round(pattern.count), f"pattern {number} has a fractional count")
        held: Counter[int] = Counter()
        for cut in pattern.cuts:
            if cut.quantity < 0 or cut.quantity % 1 != 0:
                raise SolutionError(f"pattern {number} holds part of a piece")
            if (size := units(cut.size)) not in wanted:
                raise SolutionError(f"pattern {number} holds size {cut.size:g}, which nobody ordered")
            held[size] += cut.quantity
        length = sum(size * quantity for size, quantity in held.items()) + rows.kerf * (held.total() - 1)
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
