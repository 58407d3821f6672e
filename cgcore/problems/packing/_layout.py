"""Which column of an order list holds what. Where two readings fit, the list is refused."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from cgcore.errors import InputError
from cgcore.problems.packing import _headings as headings
from cgcore.problems.packing._headings import HEADER_WITHIN, is_unit_alone, role_of, roles_in, units_in
from cgcore.problems.packing._notation import UNITS, holds_amount, is_amount, parse_length, unit_named
from cgcore.problems.packing._sheet import Row
from cgcore.toolkit import Source

FIELDS_HINT = "name the columns with --fields, such as --fields label,length,quantity"
_ROLES = ("length", "quantity", "label", "material", "unit", "feet", "inches")
_MAX_WIDTH = 50
_UNIT_STEPS = 1, 10, 12, 36, 100, 1000


@dataclass
class Layout:
    """`body` has the rows from the first order on, and `above` those before it but for the header.

    With `inches`, the column `length` holds feet. `is_guessed` if neither a header nor the user has named the columns.
    """

    columns: dict[str, int]
    body: list[Row]
    above: list[Row]
    header: Row | None = None
    materials: list[int] = field(default_factory=list)
    is_guessed: bool = False

    def name(self, column: int) -> str:
        heading = self.header.cell(column) if self.header else ""
        return f"{heading!r:.40}" if heading else f"column {column + 1}"


def find_layout(source: Source, rows: list[Row], fields: str | None, *, weights_are_usual: bool) -> Layout:
    if fields is not None:
        return _given(rows, fields)
    named = [
        (len(roles), not all(is_unit_alone(row.cells[column]) for column in roles["length"]), -at)
        for at, row in enumerate(rows[:HEADER_WITHIN])
        if "length" in (roles := roles_in(row.cells))
    ]
    if named:
        at = -max(named)[2]
        for row in rows[:at]:
            if len(row.cells) == len(rows[at].cells) and all(row.cells) and _fits_under(row, rows[at]):
                raise source.error("this line looks like an order, but stands above the header", row.line)
        return _named(source, Layout({}, rows[at + 1 :], rows[:at], rows[at]), weights_are_usual)
    first = next((at for at, row in enumerate(rows) if any(map(holds_amount, row.cells))), None)
    if first is None:
        raise source.error("no packing layout fits, and no line holds a length; is this another problem's file?")
    if first and sum(map(bool, rows[first - 1].cells)) > 1 and not _is_title(rows[first - 1], rows[first]):
        raise source.error(f"no column is called length, size or width; {FIELDS_HINT}", rows[first - 1].line)
    for row in rows[:first]:
        if row.cells[0][:1].isdigit():
            raise source.error(f"{' '.join(row.cells)!r:.40} is neither a title nor an order", row.line)
    return _guessed(source, Layout({}, rows[first:], rows[:first], is_guessed=True))


def _is_title(row: Row, order: Row) -> bool:
    return row.cells[0].startswith("#") and len(row.cells) != len(order.cells)


def _fits_under(row: Row, header: Row) -> bool:
    roles = roles_in(header.cells)
    return all(holds_amount(row.cell(roles[role][0])) for role in ("length", "quantity") if role in roles)


def _given(rows: list[Row], fields: str) -> Layout:
    names = [name.strip().lower() for name in str(fields).split(",")]
    used = [name for name in names if name not in ("", "-", "material")]
    has_length = {"length", "feet", "inches"} & set(used) in ({"length"}, {"feet", "inches"})
    if not has_length or len(set(used)) < len(used) or not set(used) <= set(_ROLES):
        raise InputError(
            "--fields must list length, or feet and inches, and may list quantity, label, material, unit and - "
            f"(ignore), not {fields!r:.60}"
        )
    columns = {"length" if name == "feet" else name: names.index(name) for name in used}
    numeric = [columns[role] for role in ("length", "quantity", "inches") if role in columns]
    first = next((at for at, row in enumerate(rows) if any(holds_amount(row.cell(c)) for c in numeric)), len(rows))
    above, materials = rows[:first], [at for at, name in enumerate(names) if name == "material"]
    # The header's names no longer count, but its units do.
    header = next((row for row in above[::-1] if units_in(row.cell(columns["length"]))), above[-1] if above else None)
    if header is not None and len(header.cells) <= max(numeric):
        header = None
    elif header is not None:
        header.cells.extend([""] * (len(names) - len(header.cells)))
    return Layout(columns, rows[first:], [row for row in above if row is not header], header, materials)


def _named(source: Source, layout: Layout, weights_are_usual: bool) -> Layout:
    header = _Header(source, layout)
    header.find_length()
    _find_unit_column(source, layout, header.orders, is_weight=header.rank == headings.WEIGHT)
    header.find_quantity()
    header.weigh_other_lengths()
    header.weigh_unknown_columns(weights_are_usual)
    layout.materials.sort()
    return layout


class _Header:
    """Fills in a layout from its header, and refuses it where another column could be meant."""

    def __init__(self, source: Source, layout: Layout) -> None:
        assert layout.header is not None
        self._source, self._layout, self._columns = source, layout, layout.columns
        self._line, self._cells = layout.header
        self.orders = [row for row in layout.body if row.cells != self._cells and any(map(holds_amount, row.cells))]
        self._roles, roles = roles_in(self._cells), list(enumerate(map(role_of, self._cells)))
        self._lengths, self._counts = (
            {column: role[1] for column, role in roles if role and role[0] == name} for name in ("length", "quantity")
        )
        self._unknown = [column for column, role in roles if role is None]

    @property
    def rank(self) -> int:
        return self._lengths[self._columns["length"]]

    def _values(self, column: int) -> set[str]:
        return {row.cell(column) for row in self.orders} - {""}

    def _has_amounts(self, column: int) -> bool:
        return any(map(holds_amount, self._values(column)))

    def _error(self, cause: str) -> InputError:
        return self._source.error(f"{cause}; {FIELDS_HINT}", self._line)

    def _both(self, one: int, other: int, role: str) -> InputError:
        return self._error(f"{' and '.join(map(self._layout.name, sorted((one, other))))} could each be the {role}")

    def find_length(self) -> None:
        best, kinds = self._roles["length"], (headings.PLAIN, headings.LOOSE, headings.UNIT)
        feet, inches = (
            [at for at, rank in self._lengths.items() if rank in kinds and units_in(self._cells[at]) == [unit]]
            for unit in ("ft", "in")
        )
        if len(feet) == len(inches) == 1 and (best[0] in (*feet, *inches) or self._lengths[best[0]] not in kinds):
            self._columns |= {"length": feet[0], "inches": inches[0]}
        elif len(best) > 1:
            raise self._both(best[0], best[1], "length")
        length = self._columns.setdefault("length", best[0])
        if re.search(r"[(\[][^)\]]*\d", self._cells[length]):
            cause = f"the number in the heading {self._layout.name(length)} may scale the lengths; remove it"
            raise self._source.error(cause, self._line)
        self._layout.materials = [column for column in self._roles.get("material", []) if self._values(column)]

    def find_quantity(self) -> None:
        self._counts.pop(self._columns.get("unit", -1), None)
        best = [column for column, rank in self._counts.items() if rank == min(self._counts.values())]
        labels, others = self._roles.get("label", []), list(filter(self._has_amounts, self._unknown))
        if len(best) > 1:
            raise self._both(best[0], best[1], "quantity")
        if best and others and self._numbers_lines(best[0]) and headings.names_identifier(self._cells[best[0]]):
            raise self._both(best[0], others[0], "quantity")
        for column in () if best else (*others, *filter(self._may_count, labels)):
            raise self._error(f"no column is called quantity, but {self._layout.name(column)} could be it")
        self._columns |= {role: found[0] for role, found in (("quantity", best), ("label", labels)) if found}

    def _numbers_lines(self, column: int) -> bool:
        return [row.cell(column) for row in self.orders] == [str(line + 1) for line in range(len(self.orders))]

    def _may_count(self, column: int) -> bool:
        values = self._values(column)
        is_short = all(value.isdecimal() for value in values) and any(len(value) < 4 for value in values)
        return is_short and not self._numbers_lines(column) and not headings.names_identifier(self._cells[column])

    def weigh_other_lengths(self) -> None:
        length = self._columns["length"]
        for column, rank in self._lengths.items():
            if column in self._columns.values() or rank == headings.WEIGHT or not self._values(column):
                continue
            units = units_in(self._cells[column]), units_in(self._cells[length])
            if rank == headings.SIZE:
                if self.rank == headings.LOOSE and self._has_amounts(column):
                    raise self._both(length, column, "length to cut")
                self._layout.materials.append(column)
            elif rank == headings.UNIT and self._has_amounts(column) and not self._holds_totals(column):
                raise self._both(length, column, "length, or a part of it")
            elif rank == headings.WIDTH and (len(self._values(column)) > 1 or (all(units) and units[0] != units[1])):
                # Paper is slit by width, and boards of different widths come from different stock.
                raise self._both(length, column, "length to cut")

    def _holds_totals(self, column: int) -> bool:
        """Whether its first cell is the length times the quantity, in the same unit or a larger one."""
        row, columns = self.orders[0], (self._columns["length"], self._columns.get("quantity", column), column)
        for mark in ("point", "comma"):
            length, count, total = (parse_length(row.cell(at), mark) for at in columns)
            if length and count and total and total.value and column != columns[0] + 1:
                return any(abs(length.value * count.value / total.value / step - 1) < 0.02 for step in _UNIT_STEPS)
        return False

    def weigh_unknown_columns(self, weights_are_usual: bool) -> None:
        length = self._columns["length"]
        for column in self._unknown:
            heading = self._cells[column]
            is_stock_count = heading.lower() == "stock" and self._has_amounts(column)
            if headings.may_name_stock(heading) and len(self._values(column)) > 1 and not is_stock_count:
                raise self._error(f"{self._layout.name(column)} may be a material, each with stock of its own, or not")
            if not self._has_amounts(column):
                continue
            if headings.names_part_of_inch(heading) or (not heading and column == length + 1):
                raise self._both(length, column, "length, or a part of it")
            is_rival = headings.speaks_of_length(heading) or not weights_are_usual
            if (self.rank == headings.WEIGHT and is_rival) or (self.rank and headings.is_only_cut(heading)):
                raise self._both(length, column, "length")


def _find_unit_column(source: Source, layout: Layout, orders: list[Row], *, is_weight: bool) -> None:
    length, found = layout.columns["length"], []
    for column in set(range(min(_MAX_WIDTH, max((len(row.cells) for row in orders), default=0)))) - {length}:
        role = role_of(layout.header.cell(column)) if layout.header else None
        cells = {row.cell(column) for row in orders} - {""} if role is None or role[0] == "quantity" else set()
        units = [unit for cell in cells if (unit := unit_named(cell)) and (UNITS[unit][1] == "mass") == is_weight]
        # Labels may run through the letters, M among them.
        is_called_so = layout.header is not None and re.match("(?i)u|einheit", layout.header.cell(column))
        if units and (len(units) == len(cells) or is_called_so or 2 * len(units) > len(cells)):
            found.append(column)
    if layout.is_guessed:
        found = [column for column in found if column > length]
    if len(found) > 1 and length + 1 not in found:
        raise source.error(f"several columns could be the lengths' unit; {FIELDS_HINT},unit")
    if found:
        layout.columns["unit"] = length + 1 if length + 1 in found else found[0]


def _guessed(source: Source, layout: Layout) -> Layout:
    """Without a header, the first column of numbers is taken for the length and the second for the quantity."""
    rows = layout.body
    width = max(len(row.cells) for row in rows)
    if width > _MAX_WIDTH:
        raise source.error("no packing layout fits; is this another problem's file?")
    filled = [column for column in range(width) if any(row.cell(column) for row in rows)]
    numeric = [column for column in filled if 2 * sum(is_amount(row.cell(column)) for row in rows) > len(rows)]
    if len(numeric) < 2:
        # Such a column may be the length or the quantity in a notation that is not understood.
        numeric = [
            column
            for column in filled
            if column in numeric
            or 2 * sum(bool(re.match(r"\d(?!\d*[A-Z]\d*$)", row.cell(column))) for row in rows) > len(rows)
            or 2 * sum(holds_amount(row.cell(column)) for row in rows) >= len(rows)
        ]
    if not 1 <= len(numeric) <= 2:
        cause = f"there is no header, and {len(numeric)} columns hold numbers; if this is an order list, {FIELDS_HINT}"
        raise source.error(cause, rows[0].line)
    layout.columns = dict(zip(("length", "quantity"), numeric, strict=False))
    _find_unit_column(source, layout, rows, is_weight=False)
    if texts := [column for column in filled if column not in layout.columns.values()]:
        layout.columns["label"] = texts[0]
    return layout
