"""Order lists as people and spreadsheets save them: a length, a quantity and perhaps a label on each line."""

from __future__ import annotations

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from itertools import dropwhile
from typing import Any, NamedTuple

from cgcore.errors import InputError
from cgcore.problems.packing._instance import MAX_DEMAND, MAX_ORDERS
from cgcore.toolkit import Source

# The usual names of each column, without accents. An earlier group wins over a later one.
_NAMES = {
    "length": (
        "length len lengths lange laenge longueur longitud largo lunghezza lengte comprimento",
        "size sizes width widths breite largeur ancho larghezza breedte largura taille",
        "weight weights gewicht",
    ),
    "quantity": (
        "quantity quantities qty demand demands anzahl menge stuck stueck stuckzahl stk quantite qte cantidad quantita "
        "aantal quantidade",
        "count pcs pieces amount copies units",
        "number num rolls",
    ),
    "label": (
        "label labels name bezeichnung nom libelle nombre etiqueta nome naam",
        "description designation descripcion item part piece product article artikel",
        "order customer client kunde job id ref reference code mark sku pos position",
    ),
}
_RANKS = {
    name: (role, rank) for role, groups in _NAMES.items() for rank, group in enumerate(groups) for name in group.split()
}
_UNITS = ("mm", "cm", "m", "in", "inch", "inches", "ft", "kg")
# Words that may stand beside a name without changing what it means.
_FILLERS = {
    *_UNITS,
    "of",
    "the",
    "no",
    "nr",
    "cut",
    "piece",
    "pieces",
    "part",
    "item",
    "order",
    "ordered",
    "required",
    "finished",
    "roll",
}
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt")
_DELIMITERS = "\t;,| "
_HEADER_WITHIN = 30
_FIELDS_HINT = "name the columns with --fields, such as --fields label,length,quantity"

_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,' ]*(?:e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|\d*)(?:[{point}]\d*)?(?:e[+-]?\d+)?", re.IGNORECASE
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}


class _Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def read_order_list(source: Source, decimal: str | None, fields: str | None) -> dict[str, Any]:
    """The `sizes`, `demands` and `labels` of an instance."""
    source.refuse_debris()
    delimiter = _delimiter(source, decimal)
    header, rows, columns = _find_columns(source, _rows(source, delimiter), fields)
    orders = [row for row in rows if not _is_aside(row, header, columns)]
    if not 0 < len(orders) <= MAX_ORDERS:
        raise source.error(f"an order list must hold between 1 and {MAX_ORDERS} orders, not {len(orders)}")
    width = len(header.cells) if header else Counter(len(row.cells) for row in orders).most_common(1)[0][0]
    for row in orders:
        if any(row.cells[width:]):
            cause = f"this line has {len(row.cells)} cells instead of {width}; quote a cell that holds {delimiter!r}"
            raise source.error(cause, row.line)

    numeric = [columns[role] for role in ("length", "quantity") if role in columns]
    cells = [(row.line, _plain(row.cell(column))) for row in orders for column in numeric]
    mark = decimal or _decimal_mark(source, cells, delimiter)
    sizes: list[float] = []
    demands: list[float] = []
    labels = []
    for row in orders:
        size = _number(source, row, columns["length"], "length", mark)
        demand = _number(source, row, columns["quantity"], "quantity", mark) if "quantity" in columns else 1.0
        if _says_total(row):
            if demand == sum(demands) or math.isclose(size, sum(sizes)):
                source.warn("this line holds the totals of those above it, so it was skipped", row.line)
                continue
            source.warn("this line is called a total but is not one, so it was read as an order", row.line)
        if size <= 0:
            raise source.error(f"the length must be positive, not {size:g}", row.line)
        if not (0 <= demand <= MAX_DEMAND and demand.is_integer()):
            raise source.error(f"the quantity must be a whole number from 0 to {MAX_DEMAND}, not {demand:g}", row.line)
        sizes.append(size)
        demands.append(demand)
        if "label" in columns:
            labels.append(" ".join(unicodedata.normalize("NFC", row.cell(columns["label"])).split()))
    if header is None and fields is None and "quantity" in columns and min(demands, default=0) > max(sizes, default=0):
        source.warn("there is no header, so the first numbers were read as lengths, small as they are; see --fields")
    return {"sizes": sizes, "demands": demands, "labels": labels or None}


def _rows(source: Source, delimiter: str, most: int | None = None) -> list[_Row]:
    """The rows that hold anything; with `most`, the first few, read leniently."""
    text = source.text if delimiter != " " else source.text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[_Row] = []
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells) and not cells[0].lower().startswith("sep="):
                rows.append(_Row(reader.line_num, cells))
            if any("\n" in cell for cell in cells) and most is None:
                _refuse_open_quote(source, rows[-1], delimiter)
            if len(rows) == most:
                break
    except csv.Error as error:
        if most is None:
            raise source.error(f"invalid CSV: {error}", reader.line_num) from None
    return rows


def _refuse_open_quote(source: Source, row: _Row, delimiter: str) -> None:
    """A quote that is never closed would swallow the orders after it."""
    for cell in row.cells:
        swallowed = [part for line in cell.split("\n")[1:] if delimiter in line for part in line.split(delimiter)]
        if any(map(_is_numeric, swallowed)):
            raise source.error("a quoted cell runs on over later orders; close its quote", row.line - cell.count("\n"))


def _delimiter(source: Source, decimal: str | None) -> str:
    """The first that shows a header, or else splits most lines. A comma comes late, since it may be a decimal mark."""
    samples = {delimiter: _rows(source, delimiter, 2 * _HEADER_WITHIN) for delimiter in _DELIMITERS}
    splitting = []
    for delimiter, rows in samples.items():
        header = next((at for at, row in enumerate(rows) if "length" in _roles(row)), None)
        body = rows if header is None else rows[header + 1 :]
        split = sum(len(row.cells) > 1 and any(map(_is_numeric, row.cells)) for row in body)
        if header is not None and len(rows[header].cells) > 1 and (split or not body):
            return delimiter
        if header is None and 2 * split >= max(1, sum(any(map(str.isdigit, "".join(row.cells))) for row in body)):
            splitting.append(delimiter)
    if decimal == "comma" and '"' not in source.text:
        splitting = [delimiter for delimiter in splitting if delimiter != ","]
    return splitting[0] if splitting else ";"


def _plain(cell: str) -> str:
    """With the spaces and apostrophes that group digits in their ASCII forms."""
    return unicodedata.normalize("NFKC", cell).replace("\u2019", "'").removeprefix("'")


def _is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(_plain(cell)) is not None


def _role(cell: str) -> tuple[str, int] | None:
    """What a header cell names, and how well: `Cut length (mm)` is a length, `Stock length` is not."""
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell[:100]))
    words = re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower())
    telling = [word for word in words if word not in _FILLERS]
    if not telling:  # `Part no` is a label, `No of pieces` a quantity
        telling = [word for word in words if word in _RANKS][-1:]
    elif telling in (["number"], ["num"]) and words[0] != telling[0]:
        return "label", 2
    found = [_RANKS.get(word) for word in telling]
    if not found or None in found or len({entry[0] for entry in found if entry}) > 1:
        return None
    return min(entry for entry in found if entry)


def _roles(row: _Row) -> dict[str, list[int]]:
    """For each role, the columns that name it best; nothing unless the row can be a header."""
    ranked: dict[str, dict[int, list[int]]] = {}
    if not any(map(_is_numeric, row.cells)):
        for column, cell in enumerate(row.cells):
            if role := _role(cell):
                ranked.setdefault(role[0], {}).setdefault(role[1], []).append(column)
    return {role: columns[min(columns)] for role, columns in ranked.items()}


def _find_columns(
    source: Source, rows: list[_Row], fields: str | None
) -> tuple[_Row | None, list[_Row], dict[str, int]]:
    """The header, the rows from the first order on, and the column of each role."""
    if fields is not None:
        columns = _given_columns(fields)
        numeric = [column for role, column in columns.items() if role != "label"]
        return None, list(dropwhile(lambda row: not any(_is_numeric(row.cell(at)) for at in numeric), rows)), columns
    named = [(len(roles), -at) for at, row in enumerate(rows[:_HEADER_WITHIN]) if "length" in (roles := _roles(row))]
    if named:
        header = -max(named)[1]
        return rows[header], rows[header + 1 :], _named_columns(source, rows, header)
    first = next((at for at, row in enumerate(rows) if any(map(_is_numeric, row.cells))), None)
    if first is None:
        raise source.error("no packing layout fits, and no line holds a length; is this another problem's file?")
    if first and sum(map(bool, rows[first - 1].cells)) > 1:
        raise source.error(f"no column is called length, size or width; {_FIELDS_HINT}", rows[first - 1].line)
    return None, rows[first:], _guessed_columns(source, rows[first:])


def _given_columns(fields: str) -> dict[str, int]:
    names = [name.strip().lower() for name in str(fields).split(",")]
    used = [name for name in names if name not in ("", "-")]
    if "length" not in used or len(set(used)) < len(used) or not set(used) <= set(_NAMES):
        raise InputError(f"--fields must list length, and may list quantity, label and - (ignore), not {fields!r:.60}")
    return {name: names.index(name) for name in used}


def _named_columns(source: Source, rows: list[_Row], header: int) -> dict[str, int]:
    line, cells = rows[header]
    roles = _roles(rows[header])
    for role in ("length", "quantity"):
        if len(roles.get(role, ())) > 1:
            names = " and ".join(repr(cells[column]) for column in roles[role])
            raise source.error(f"{names} could each be the {role}; {_FIELDS_HINT}", line)
    columns = {role: found[0] for role, found in roles.items()}
    if "quantity" not in columns:
        for column, name in enumerate(cells):
            if not _role(name) and any(_is_numeric(row.cell(column)) for row in rows[header + 1 :]):
                raise source.error(f"no column is called quantity, but {name!r:.40} could be it; {_FIELDS_HINT}", line)
    return columns


def _guessed_columns(source: Source, rows: list[_Row]) -> dict[str, int]:
    """Without a header, the first column of numbers is the length and the second the quantity."""
    width = max(len(row.cells) for row in rows)
    if width > 50:
        raise source.error("no packing layout fits; is this another problem's file?")
    filled = [column for column in range(width) if any(row.cell(column) for row in rows)]
    numeric = [column for column in filled if 2 * sum(_is_numeric(row.cell(column)) for row in rows) > len(rows)]
    if not 1 <= len(numeric) <= 2:
        cause = f"there is no header, and {len(numeric)} columns hold numbers; if this is an order list, {_FIELDS_HINT}"
        raise source.error(cause, rows[0].line)
    texts = [column for column in filled if column not in numeric]
    return dict(zip(("length", "quantity"), numeric, strict=False)) | ({"label": texts[0]} if texts else {})


def _is_aside(row: _Row, header: _Row | None, columns: dict[str, int]) -> bool:
    """A comment, a repeated header, or a line of units or totals."""
    if header is not None and row.cells == header.cells:
        return True
    if _is_numeric(row.cell(columns["length"])):
        return False
    is_units = row.cell(columns["length"]).strip("[]()").lower() in (*_UNITS, "-") and not any(
        map(_is_numeric, row.cells)
    )
    return is_units or _says_total(row) or (row.cells[0].startswith("#") and not any(map(_is_numeric, row.cells)))


def _says_total(row: _Row) -> bool:
    return any(cell.lower().rstrip(":") in _TOTALS for cell in row.cells)


def _read_as(cell: str, mark: str) -> float | None:
    if not _NUMERIC.fullmatch(cell) or not _SPELLINGS[mark].fullmatch(cell):
        return None
    digits = re.sub("[' ,]" if mark == "point" else "[' .]", "", cell)
    return float(digits.replace(",", "."))


def _decimal_mark(source: Source, cells: list[tuple[int, str]], delimiter: str) -> str:
    """The mark that some number proves. Without proof, only a point in a file with commas between cells is safe."""
    doubtful = None
    for line, cell in cells:
        point, comma = (_read_as(cell, "point"), _read_as(cell, "comma")) if not cell.isdecimal() else (0, 0)
        if (point is None) != (comma is None):
            return "comma" if point is None else "point"
        if point != comma and doubtful is None and ("," in cell or delimiter != ","):
            doubtful = f"{cell!r} may mean {point:g} (--decimal point) or {comma:g} (--decimal comma)", line
    if doubtful:
        raise source.error(*doubtful)
    return "point"


def _number(source: Source, row: _Row, column: int, what: str, mark: str) -> float:
    cell = row.cell(column)
    value = _read_as(_plain(cell), mark)
    if value is None or abs(value) == float("inf"):
        rule = f"a number with a decimal {mark}" if _is_numeric(cell) else "a number"
        raise source.error(f"the {what} {cell!r:.40} is not {rule}" if cell else f"the {what} is missing", row.line)
    return value
