"""The cells of an order list, from text with any delimiter or from a workbook."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from cgcore.errors import InputError
from cgcore.problems.packing._headings import HEADER_WITHIN, roles_in
from cgcore.problems.packing._instance import MAX_ORDERS
from cgcore.problems.packing._notation import Exact, as_fraction, holds_amount, is_amount, show, tidy, unit_named
from cgcore.toolkit import Source

_DELIMITERS = "\t;,| "
_MAX_UNPACKED = 2**29
_MAX_SHEET_COLUMNS = 200
# The most words of one amount, as in `4 pcs x 2 ft 6 1/2 in`.
_AMOUNT_WORDS = 8


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    """The rows that hold anything. A workbook has no delimiter."""

    rows: list[Row]
    delimiter: str = ""
    name: str = ""


def is_workbook(source: Source) -> bool:
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("this is an old or encrypted Office file; save it as .xlsx or CSV")
    return source.data.startswith(b"PK\x03\x04")


def read_sheet(source: Source, decimal: str | None, instance: int | str | None) -> Sheet:
    if is_workbook(source):
        return _workbook_sheet(source, instance)
    source.pick([""], instance)
    source.refuse_debris()
    delimiter = _delimiter(source, decimal)
    if source.text.count("\n") >= MAX_ORDERS:
        # Far quicker than reading them all first.
        head = _rows(source, delimiter, HEADER_WITHIN)
        first = next((row.line for row in head if any(map(holds_amount, row.cells))), 1)
        orders = re.subn(r"(?m)^[^\d\n#]*\d", "", source.text.split("\n", first - 1)[-1])[1]
        if orders > MAX_ORDERS:
            raise too_many(source, orders)
    return Sheet(_rows(source, delimiter), delimiter)


def too_many(source: Source, orders: int) -> InputError:
    return source.error(f"an order list must hold between 1 and {MAX_ORDERS} orders, not {orders}")


def _rows(source: Source, delimiter: str, most: int | None = None) -> list[Row]:
    """With `most`, the first few, read leniently."""
    text = source.text if most is None else source.text[: 2**20]
    text = text if delimiter != " " else text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells) and not cells[0].lower().startswith("sep="):
                rows.append(Row(reader.line_num, _joined(cells) if delimiter == " " else cells))
            if most is None and any("\n" in cell for cell in cells) and rows:
                _refuse_open_quote(source, rows[-1], delimiter)
            if len(rows) == most:
                break
    except csv.Error as error:
        if most is None:
            raise source.error(f"invalid CSV: {error}", reader.line_num) from None
    return rows


def _joined(words: list[str]) -> list[str]:
    """The words of one amount, such as `23 1/2 in`, or of one heading, such as `length (mm)`, as one cell."""
    if all(map(str.isdecimal, words)):
        return words
    cells: list[str] = []
    at = 0
    while at < len(words):
        ends = range(min(len(words), at + _AMOUNT_WORDS), at + 1, -1)
        end = next((end for end in ends if _is_one_amount(words[at:end])), at + 1)
        if cells and words[at][:1] in ("(", "[") and unit_named(words[at]):
            cells[-1] += f" {words[at]}"
        else:
            cells.append(" ".join(words[at:end]))
        at = end
    return cells


def _is_one_amount(words: list[str]) -> bool:
    """Here a blank never groups digits, and bare inches do not follow feet: `8' 4` is a length and a quantity."""
    text = tidy(" ".join(words))
    return holds_amount(text) and not re.search(r"\d \d+(?![\d/])|(?:'|ft|feet|foot)\.? [\d.,]+(?:$| ?[x*])", text)


def _refuse_open_quote(source: Source, row: Row, delimiter: str) -> None:
    """A quote that is never closed would swallow the orders after it."""
    for cell in row.cells:
        swallowed = [part for line in cell.split("\n")[1:] if delimiter in line for part in line.split(delimiter)]
        if any(is_amount(part.strip()) for part in swallowed):
            raise source.error("a quoted cell runs on over later orders; close its quote", row.line - cell.count("\n"))


def _delimiter(source: Source, decimal: str | None) -> str:
    """The first that shows a header, or else splits most lines. A comma comes late, since it may be a decimal mark."""
    splitting = []
    for delimiter in _DELIMITERS:
        rows = _rows(source, delimiter, 2 * HEADER_WITHIN)
        named = [at for at, row in enumerate(rows) if "length" in roles_in(row.cells)]
        header = next((at for at in named if len(rows[at].cells) > 1), None)
        body = rows if header is None else rows[header + 1 :]
        split = sum(len(row.cells) > 1 and any(map(holds_amount, row.cells)) for row in body)
        if header is not None and (split or not body):
            return delimiter
        # Under the one heading of a single column, a comma is a decimal mark.
        is_single = bool(named) and not any(len(row.cells) > 1 and roles_in(row.cells) for row in rows)
        with_digits = sum(any(map(str.isdigit, "".join(row.cells))) for row in rows)
        if header is None and 2 * split >= max(1, with_digits) and not is_single:
            splitting.append(delimiter)
    if decimal == "comma" and not re.search(r'(?m)(?:^|,) *"', source.text):
        splitting = [delimiter for delimiter in splitting if delimiter != ","]
    return splitting[0] if splitting else ";"


def _workbook_sheet(source: Source, instance: int | str | None) -> Sheet:
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise source.error("reading a workbook needs openpyxl: install the extra cgcore[xlsx]") from None
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not touch the values
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED:
                raise source.error(f"the workbook unpacks to more than the limit of {_MAX_UNPACKED >> 20} MiB")
            values, formulas = (
                load_workbook(io.BytesIO(source.data), read_only=True, data_only=computed) for computed in (True, False)
            )
            filled = [sheet.title for sheet in formulas.worksheets if any(map(_is_filled, _cells(sheet)))]
            if not filled:
                raise source.error("the workbook is empty")
            name = filled[source.pick(filled, instance)]
            return Sheet(list(_sheet_rows(source, values[name], formulas[name])), name=name)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its ZIP and XML parsers raise
        raise source.error(f"this is no readable .xlsx workbook ({error!s:.80})") from None


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state them wrongly, which would cut the list short
    return islice(sheet.iter_rows(), 2**20)


def _is_filled(cells: Any) -> bool:
    return any(cell.value is not None for cell in cells)


def _sheet_rows(source: Source, values: Any, formulas: Any) -> Iterator[Row]:
    for line, (computed, written) in enumerate(zip(_cells(values), _cells(formulas), strict=True), 1):
        if _is_filled(written[_MAX_SHEET_COLUMNS:]):
            raise source.error(f"the sheet has more than the limit of {_MAX_SHEET_COLUMNS} columns", line)
        pairs = list(zip(computed[:_MAX_SHEET_COLUMNS], written, strict=False))
        for result, formula in pairs:
            if result.value is None and formula.data_type == "f" and result.data_type == "n":
                cause = f"the formula in {formula.coordinate} has no stored value; open the workbook and save it"
                raise source.error(cause, line)
        if any(cells := [_as_text(result) for result, _ in pairs]):
            yield Row(line, cells)


def _as_text(cell: Any) -> str:
    """A number's format may hold its unit, or show it as a fraction."""
    if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
        return "" if cell.value is None else str(cell.value).strip()
    form = cell.number_format.split(";")[0]
    literal = "".join(quoted + escaped for quoted, escaped in re.findall(r'"([^"]*)"|\\(.)', form)).strip()
    text = show(cell.value, None, "fractions") if "?/" in form and cell.value > 0 else ""
    if "/" not in text or as_fraction(cell.value) is None:
        text = f"{cell.value:.15g}"
    return Exact(f"{text} {unit_named(literal) or ''}".strip())
