"""Writes tables as an .xlsx workbook."""

from __future__ import annotations

import io
from collections.abc import Collection, Sequence
from typing import Any

from cgcore.errors import InputError
from cgcore.problems.base import printable

_WIDTHS = 8, 40


def workbook(
    sheets: dict[str, list[Sequence[Any]]], lengths: Collection[str], unit: str | None, notation: str
) -> bytes:
    """Each table starts with its header. Columns with a name in `lengths` stay numbers, shown in the notation."""
    try:
        from openpyxl import Workbook
        from openpyxl.styles import Font
    except ImportError:
        raise InputError("writing a workbook needs openpyxl: install the extra cgcore[xlsx]") from None
    book = Workbook()
    book.remove(book.active)
    for title, (header, *rows) in sheets.items():
        sheet = book.create_sheet(title)
        sheet.append([f"{name} ({unit})" if unit and name in lengths else name for name in header])
        for row in rows:
            sheet.append([printable(value) if isinstance(value, str) else value for value in row])
        sheet.freeze_panes = "A2"
        for name, (heading, *cells) in zip(header, sheet.columns, strict=True):
            heading.font = Font(bold=True)
            for cell in cells:
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # a label that starts with = is no formula
                elif name in lengths and notation in ("fractions", "feet"):
                    cell.number_format = "# ??/??"
            widest = max(len(cell.value) for cell in (heading, *cells) if isinstance(cell.value, str))
            sheet.column_dimensions[heading.column_letter].width = min(max(widest, _WIDTHS[0]), _WIDTHS[1]) + 2
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
