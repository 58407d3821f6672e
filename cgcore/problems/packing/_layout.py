"""Which column of an order list holds what. Where two readings fit, the list is refused."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from cgcore.errors import InputError
from cgcore.problems.packing import _headings as headings
from cgcore.problems.packing._headings import HEADER_WITHIN, is_unit_alone, role_of, roles_in, units_in
from cgcore.problems.packing._notation import UNITS, holds_amount, is_amount, unit_named
from cgcore.problems.packing._sheet import Row
from cgcore.toolkit import Source

FIELDS_HINT = "name the columns with --fields, such as --fields label,length,quantity"
_ROLES = ("length", "quantity", "label", "material", "unit", "feet", "inches")
_MAX_WIDTH = 50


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
    if header is not None and (len(header.cells) <= max(numeric) or len(header.cells) != len(rows[-1].cells)):
        header = None
    return Layout(columns, rows[first:], [row for row in above if row is not header], header, materials)


def _named(source: Source, layout: Layout, weights_are_usual: bool) -> Layout:
    assert layout.header is not None
    line, cells = layout.header
    roles, ranks = roles_in(cells), {column: role_of(cell) for column, cell in enumerate(cells)}
    orders = [row for row in layout.body if row.cells != cells and any(map(holds_amount, row.cells))]

    def values(column: int) -> set[str]:
        return {row.cell(column) for row in orders} - {""}

    def has_amounts(column: int) -> bool:
        return any(map(holds_amount, values(column)))

    def both(one: int, other: int, role: str) -> InputError:
        names = " and ".join(layout.name(column) for column in sorted((one, other)))
        return source.error(f"{names} could each be the {role}; {FIELDS_HINT}", line)

    lengths = {column: role[1] for column, role in ranks.items() if role and role[0] == "length"}
    feet, inches = (
        [column for column, rank in lengths.items() if rank <= headings.LOOSE and units_in(cells[column]) == [unit]]
        for unit in ("ft", "in")
    )
    if len(feet) == len(inches) == 1 and roles["length"][0] in (*feet, *inches):
        layout.columns |= {"length": feet[0], "inches": inches[0]}
    elif len(roles["length"]) > 1:
        raise both(roles["length"][0], roles["length"][1], "length")
    length = layout.columns.setdefault("length", roles["length"][0])
    rank = lengths[length]
    if re.search(r"[(\[][^)\]]*\d", cells[length]):
        raise source.error(f"the number in the heading {layout.name(length)} may scale the lengths; remove it", line)

    layout.materials = [column for column in roles.get("material", []) if values(column)]
    for column, other in lengths.items():
        if column in layout.columns.values() or other == headings.WEIGHT or not values(column):
            continue
        units = units_in(cells[column]), units_in(cells[length])
        if other == headings.SIZE:
            layout.materials.append(column)
        elif is_unit_alone(cells[column]) and has_amounts(column):
            raise both(length, column, "length, or a part of it")
        elif other == headings.WIDTH and (len(values(column)) > 1 or (all(units) and units[0] != units[1])):
            # Paper is slit by width, and boards of different widths come from different stock.
            raise both(length, column, "length to cut")
    unknown = [column for column, role in ranks.items() if role is None and has_amounts(column)]
    for column in unknown:
        if headings.names_part_of_inch(cells[column]):
            raise both(length, column, "length, or a part of it")
        if rank == headings.WEIGHT and (headings.speaks_of_length(cells[column]) or not weights_are_usual):
            raise both(length, column, "length")

    _find_unit_column(source, layout, orders, is_weight=rank == headings.WEIGHT)
    counts = {c: role[1] for c, role in ranks.items() if role and role[0] == "quantity"}
    counts.pop(layout.columns.get("unit", -1), None)
    best = [column for column, rank in counts.items() if rank == min(counts.values())]
    if len(best) > 1:
        raise both(best[0], best[1], "quantity")
    if not best and unknown:
        cause = f"no column is called quantity, but {layout.name(unknown[0])} could be it; {FIELDS_HINT}"
        raise source.error(cause, line)
    layout.columns |= {role: found[0] for role, found in (("quantity", best), ("label", roles.get("label"))) if found}
    layout.materials.sort()
    return layout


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
            or 2 * sum(row.cell(column)[:1].isdigit() for row in rows) > len(rows)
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
