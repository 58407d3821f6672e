"""Order lists as people and spreadsheets save them. Whatever is not read is named in the notes."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from cgcore.model import MAX_MAGNITUDE
from cgcore.problems.packing._headings import units_in
from cgcore.problems.packing._instance import MAX_DEMAND, MAX_ORDERS
from cgcore.problems.packing._layout import FIELDS_HINT, Layout, find_layout
from cgcore.problems.packing._notation import (
    UNITS,
    Exact,
    Length,
    holds_amount,
    is_amount,
    parse_count,
    parse_length,
    split_product,
    unit_named,
)
from cgcore.problems.packing._sheet import Row, Sheet, too_many
from cgcore.toolkit import Source

_TOTAL = re.compile(r"(?i)(?:(?:grand|sub|sous)[ -]?)?(?:tota(?:ls?|le|al)|sum|(?:zwischen|gesamt)?summe|gesamt)\b")
# If even the longest piece is a smaller share of the stock, the numbers are hardly lengths.
_LEAST_SHARE = 1 / 50
# A first column is still read as lengths if it falls short of that by this factor.
_BENEFIT_OF_CUSTOM = 3
_LINES_NAMED = 5


@dataclass
class OrderList:
    sizes: list[Length]
    demands: list[int]
    lines: list[int]
    labels: list[str] | None
    materials: list[str] | None
    mark: str
    notes: list[str]


class _Order(NamedTuple):
    row: Row
    length: str
    quantity: str | None


def read_order_list(
    source: Source, sheet: Sheet, decimal: str | None, fields: str | None, stock: Length | None, weights_are_usual: bool
) -> OrderList:
    """`stock` is the longest one; it tells lengths from quantities where nothing else does."""
    rows = sheet.rows
    if fields is not None and "quantity" in str(fields).lower():
        rows = _with_products_split(rows, len(str(fields).split(",")))
    layout = find_layout(source, rows, fields, weights_are_usual=weights_are_usual)
    is_aside = [_is_aside(row, layout) for row in layout.body]
    asides = [row for row, aside in zip(layout.body, is_aside, strict=True) if aside]
    rows = [row for row, aside in zip(layout.body, is_aside, strict=True) if not aside]
    if not 0 < len(rows) <= MAX_ORDERS:
        raise too_many(source, len(rows))
    width = len(layout.header.cells) if layout.header else Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in rows if sheet.delimiter else ():
        if any(row.cells[width:]):
            cause = f"this line has {len(row.cells)} cells instead of {width}"
            raise source.error(f"{cause}; quote a cell that holds {sheet.delimiter!r}", row.line)

    reader = _Reader(source, layout, rows, asides, stock)
    reader.mark = decimal or reader.decimal_mark(sheet.delimiter)
    found = reader.read()
    if sheet.name:
        found.notes[0] = f"Sheet {sheet.name!r}. {found.notes[0]}"
    return found


def _with_products_split(rows: list[Row], width: int) -> list[Row]:
    """Where `--fields` names more columns than a line has, it counts each side of `4 x 1200` as one."""
    return [row if len(row.cells) >= width else Row(row.line, [*chain(*map(_sides, row.cells))]) for row in rows]


def _sides(cell: str) -> tuple[str, ...]:
    return product[:2] if (product := split_product(cell)) else (cell,)


def _is_aside(row: Row, layout: Layout) -> bool:
    """A comment, a repeated header, or a line of units or totals."""
    length = row.cell(layout.columns["length"])
    if length.isdecimal() or holds_amount(length):
        return False
    if layout.header is not None and row.cells == layout.header.cells:
        return True
    is_wordy = length == "-" or unit_named(length) or row.cells[0].startswith("#")
    return _says_total(row) or bool(is_wordy and not any(map(holds_amount, row.cells)))


def _says_total(row: Row) -> bool:
    return any(map(_TOTAL.match, row.cells))


def _sums_to(size: Length, demand: int, sizes: list[Length], demands: list[int]) -> tuple[bool, bool]:
    """Whether the length, and the quantity, are the totals of these orders."""
    lengths = [one.to(size.unit) for one in sizes]
    totals = sum(lengths), sum(length * count for length, count in zip(lengths, demands, strict=True))
    return any(math.isclose(size.value, total) for total in totals), demand == sum(demands)


def _text(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).split())


def _spelling(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


class _Reader:
    def __init__(
        self, source: Source, layout: Layout, rows: list[Row], asides: list[Row], stock: Length | None
    ) -> None:
        self._source, self._layout, self._rows, self._asides, self._stock = source, layout, rows, asides, stock
        self._columns = layout.columns
        self.mark = "point"
        self._length = lru_cache(maxsize=2**16, typed=True)(lambda cell: parse_length(cell, self.mark))
        self._count = lru_cache(maxsize=2**16, typed=True)(lambda cell: parse_count(cell, self.mark))
        self._of_products = ""

    def decimal_mark(self, delimiter: str) -> str:
        """The mark that some number proves. Without proof, only a point in a file with commas between cells is safe."""
        doubtful = None
        columns = [self._columns[role] for role in ("length", "quantity", "inches") if role in self._columns]
        for line, cell in ((row.line, row.cell(column)) for row in self._rows for column in columns):
            if isinstance(cell, Exact) or not ("." in cell or "," in cell):
                continue
            for part in _sides(cell):
                point, comma = (parse_length(part, mark) for mark in ("point", "comma"))
                if (point is None) != (comma is None):
                    return "comma" if point is None else "point"
                if point and comma and point != comma and doubtful is None and ("," in part or delimiter != ","):
                    if self._is_only_length(min(point, comma)):
                        return "point" if point < comma else "comma"
                    meanings = f"{float(point.value):g} (--decimal point) or {float(comma.value):g} (--decimal comma)"
                    doubtful = f"{part!r} may mean {meanings}", line
        if doubtful:
            raise self._source.error(*doubtful)
        return "point"

    def _is_only_length(self, length: Length) -> bool:
        """Whether `40.125` suits the stock, so that 40125 is many times too long."""
        unit, stock = length.unit or self._heading_unit(), self._stock
        if stock is None or "unit" in self._columns or (unit is None) != (stock.unit is None):
            return False
        return _LEAST_SHARE <= length.value / stock.to(unit) <= 1

    def read(self) -> OrderList:
        sizes: list[Length] = []
        demands: list[int] = []
        rows: list[Row] = []
        section = 0
        orders, heading_unit = self._orders(), self._heading_unit()
        for row, length, quantity in orders:
            size = self._size(row, length, heading_unit)
            demand = 1 if quantity is None else self._demand(row, quantity)
            is_called_total, is_unnamed = _says_total(row), len(rows) > 1 and self._lacks_label(row, rows[-1])
            if is_called_total or is_unnamed:
                matches = [_sums_to(size, demand, sizes[first:], demands[first:]) for first in (0, section)]
                if any(map(any if is_called_total else all, matches)):
                    self._source.warn("this line holds the totals of those above it, so it was skipped", row.line)
                    self._asides.append(row)
                    section = len(rows)
                    continue
            if is_called_total:
                self._source.warn("this line is called a total but is not one, so it was read as an order", row.line)
            if not 0 < size.value <= MAX_MAGNITUDE:
                raise self._source.error(f"the length must be positive and at most 1e15, not {length:.40}", row.line)
            sizes.append(size)
            demands.append(demand)
            rows.append(row)
        if not rows:
            raise too_many(self._source, 0)
        labels = [_text(row.cell(self._columns["label"])) for row in rows] if "label" in self._columns else None
        lines = [row.line for row in rows]
        return OrderList(sizes, demands, lines, labels, self._materials(rows), self.mark, self._notes())

    def _lacks_label(self, row: Row, before: Row) -> bool:
        column = self._columns.get("label")
        return column is not None and not row.cell(column) and bool(before.cell(column)) and row is self._rows[-1]

    def _orders(self) -> list[_Order]:
        columns, rows = self._columns, self._rows
        if "quantity" not in columns:
            return self._products()
        if self._layout.is_guessed and "unit" not in columns:
            pairs = [(row.cell(columns["length"]), row.cell(columns["quantity"])) for row in rows]
            if self._count_comes_first(pairs, rows[0].line, is_product=False):
                columns["length"], columns["quantity"] = columns["quantity"], columns["length"]
        return [_Order(row, row.cell(columns["length"]), row.cell(columns["quantity"])) for row in rows]

    def _products(self) -> list[_Order]:
        cells = [(row, row.cell(self._columns["length"])) for row in self._rows]
        products = {
            row.line: product for row, cell in cells if not cell.isdecimal() and (product := split_product(cell))
        }
        in_doubt = {line: product[:2] for line, product in products.items() if not product.count_first}
        count_first = not in_doubt or self._count_comes_first(list(in_doubt.values()), min(in_doubt), is_product=True)
        if products:
            self._of_products = "the number before each length" if count_first else "the number after each length"
        orders = []
        for row, cell in cells:
            if (product := products.get(row.line)) is None:
                orders.append(_Order(row, cell, None))
            elif count_first or product.count_first:
                orders.append(_Order(row, product.second, product.first))
            else:
                orders.append(_Order(row, product.first, product.second))
        return orders

    def _count_comes_first(self, pairs: list[tuple[str, str]], line: int, *, is_product: bool) -> bool:
        """The custom is the length first in columns, and the quantity first in `4 x 1200`."""
        firsts, seconds = ({pair[side] for pair in pairs} for side in (0, 1))
        can_be = [self._can_be(seconds, firsts), self._can_be(firsts, seconds)]
        if not all(can_be):
            return can_be[0] if any(can_be) else is_product
        low, high = ([float(self._count(pair[side]) or 0) for pair in pairs] for side in (0, 1))
        likely = [self._suits_stock(max(high)), self._suits_stock(max(low))]
        if is_product:
            is_rising = all(first < second for first, second in zip(low, high, strict=True))
            if likely[0] != likely[1] or is_rising:
                return likely[0] or not likely[1]
        elif likely[1] or not likely[0] or max(low) > max(high) or self._suits_stock(_BENEFIT_OF_CUSTOM * max(low)):
            if min(high) > max(low):
                self._source.warn(
                    "there is no header, so the first numbers were read as lengths, small as they are; see --fields"
                )
            return False
        first, second = pairs[0]
        raise self._source.error(
            f"this may be {first} pieces of {second} (--fields quantity,length) or {second} pieces of {first} "
            "(--fields length,quantity)",
            line,
        )

    def _can_be(self, lengths: Iterable[str], counts: Iterable[str]) -> bool:
        return all(self._length(cell) is not None for cell in lengths) and all(
            (count := self._count(cell)) is not None and count.denominator == 1 for cell in counts
        )

    def _suits_stock(self, longest: float) -> bool:
        if self._stock is None:
            return True
        system = UNITS[self._stock.unit][1] if self._stock.unit else None
        units = [unit for unit in UNITS if UNITS[unit][1] == system and unit in ("mm", "in", "g", self._stock.unit)]
        return any(_LEAST_SHARE <= longest / self._stock.to(unit) <= 1 for unit in units or [None])  # type: ignore[list-item]

    def _heading_unit(self) -> str | None:
        """That of the header, or of a line of units under it."""
        column, header = self._columns["length"], self._layout.header
        units = set(units_in(header.cell(column))) if header else set()
        if len(units) > 1:
            return None
        for row in self._asides:
            if unit := unit_named(row.cell(column)):
                units.add(unit)
                if len(units) > 1 or row.line > self._rows[0].line:
                    raise self._source.error("the unit changes here; write it in the cells or in a column", row.line)
        return units.pop() if units else None

    def _size(self, row: Row, cell: str, heading_unit: str | None) -> Length:
        if "inches" in self._columns:
            return self._feet_and_inches(row, cell, row.cell(self._columns["inches"]))
        size, unit = self._parsed(row, cell), heading_unit
        if "unit" in self._columns and (named := row.cell(self._columns["unit"])):
            unit = unit_named(named)
            if unit is None:
                raise self._source.error(f"the unit {named!r:.40} is none of {', '.join(UNITS)}", row.line)
            if (size.unit or heading_unit) not in (None, unit) and size.notation != "feet":
                raise self._source.error(f"this length is in {size.unit or heading_unit} and in {unit}", row.line)
        return size if size.unit or not unit else size._replace(unit=unit)

    def _feet_and_inches(self, row: Row, *cells: str) -> Length:
        feet, inches = (self._parsed(row, cell or "0" * any(cells)) for cell in cells)
        if feet.unit not in (None, "ft") or inches.unit not in (None, "in") or min(feet.value, inches.value) < 0:
            raise self._source.error(f"{' and '.join(cells)!r:.40} are not feet and inches", row.line)
        if feet.value and (inches.value >= 12 or (inches.value and feet.value.denominator > 1)):
            cause = f"{cells[0]:.20} ft and {cells[1]:.20} in may be one length in two units, or its parts"
            raise self._source.error(f"{cause}; {FIELDS_HINT}", row.line)
        return Length(12 * feet.value + inches.value, "in", "feet")

    def _parsed(self, row: Row, cell: str) -> Length:
        if (size := self._length(cell)) is None:
            raise self._source.error(self._fault("length", cell), row.line)
        return size

    def _demand(self, row: Row, cell: str) -> int:
        count: Fraction | None = self._count(cell)
        if count is None:
            raise self._source.error(self._fault("quantity", cell), row.line)
        if count.denominator != 1 or not 0 <= count.numerator <= MAX_DEMAND:
            cause = f"the quantity must be a whole number from 0 to {MAX_DEMAND}, not {cell:.40}"
            raise self._source.error(cause, row.line)
        return count.numerator

    def _fault(self, what: str, cell: str) -> str:
        has_mark = is_amount(cell) and ("," in cell or "." in cell)
        rule = f"a number with a decimal {self.mark}" if has_mark else f"understood as a {what}"
        return f"the {what} {cell!r:.40} is not {rule}" if cell else f"the {what} is missing"

    def _materials(self, rows: list[Row]) -> list[str] | None:
        """Spellings that differ in case and blanks are one material, and so are 12 and 12.0."""
        if not self._layout.materials:
            return None
        names: dict[tuple[object, ...], str] = {}
        materials = []
        for row in rows:
            cells = [_text(row.cell(column)) for column in self._layout.materials]
            if not any(cells):
                cause = f"{self._layout.name(self._layout.materials[0])} is empty, so this order has no stock"
                raise self._source.error(f"{cause}; fill it in, or ignore the column with --fields", row.line)
            key = tuple(self._length(cell) or _spelling(cell) for cell in cells)
            materials.append(names.setdefault(key, " ".join(filter(None, cells))))
        return materials

    def _notes(self) -> list[str]:
        layout, columns = self._layout, self._columns
        roles: dict[str, str] = {
            role: layout.name(columns[role]) for role in ("length", "unit", "quantity", "label") if role in columns
        }
        if "inches" in columns:
            roles["length"] += f" in feet and {layout.name(columns['inches'])} in inches"
        roles.setdefault("quantity", self._of_products or "1 for each line")
        if layout.materials:
            roles["material"] = " and ".join(map(layout.name, layout.materials))
        used = {*columns.values(), *layout.materials}
        others = sorted(set(range(max(len(row.cells) for row in self._rows))) - used)
        ignored = [layout.name(column) for column in others if any(row.cell(column) for row in self._rows)]
        skipped = sorted((*layout.above, *self._asides))
        skipped = [row for row in skipped if not unit_named(row.cell(columns["length"]))]
        ignored += [f"line {row.line} ({' '.join(filter(None, row.cells)):.40})" for row in skipped[:_LINES_NAMED]]
        ignored += [f"{len(skipped) - _LINES_NAMED} more lines"] * (len(skipped) > _LINES_NAMED)
        read = "; ".join(f"{role}: {name}" for role, name in roles.items())
        return [f"L{read[1:]}.", *[f"Ignored: {', '.join(ignored)}."] * bool(ignored)]
