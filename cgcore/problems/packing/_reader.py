"""Cutting stock and bin packing files: BPPLIB, OR-Library and ESICUP layouts, and order lists."""

from __future__ import annotations

import re
from itertools import islice
from typing import Annotated, Any, TypeVar

import numpy as np

from cgcore.problems.base import Encoding, Flag, Which
from cgcore.problems.packing._instance import MAX_DEMAND, MAX_ORDERS, BinPacking, CuttingStock
from cgcore.problems.packing._measures import Options, order_fields, with_options
from cgcore.problems.packing._notation import UNITS
from cgcore.problems.packing._order_list import read_order_list
from cgcore.problems.packing._sheet import is_workbook, read_sheet
from cgcore.toolkit import Path, Source, Tokens, checks, to_number

_FORMATS = ("bpplib", "orlib", "esicup", "csv")
_MARKS = ("point", "comma")

_Capacity = Annotated[
    float | str | None, Flag("the length of the stock, such as 5600, 6m or 8ft; an order list needs this or --stock")
]
_Kerf = Annotated[float | str | None, Flag("the width that is lost between two pieces, such as 3 or 1/8in")]
_Trim = Annotated[float | str | None, Flag("the length that is lost at each end of the stock")]
_Unit = Annotated[str | None, Flag("the unit of lengths that name none", tuple(UNITS))]
_Stock = Annotated[
    str | None, Flag("several stock lengths, as LENGTH[:COST[:SUPPLY]],...; a cost defaults to the length")
]
_Format = Annotated[str | None, Flag("the file's layout, if its content leaves doubt", _FORMATS)]
_Decimal = Annotated[str | None, Flag("an order list's decimal mark, if a number like 1,200 leaves doubt", _MARKS)]
_Fields = Annotated[str | None, Flag("what an order list's columns hold, such as label,length,-,quantity")]

_Kind = TypeVar("_Kind", CuttingStock, BinPacking)
_Lines = list[tuple[int, str]]
_Named = list[tuple[str, dict[str, Any]]]


def read_cutting_stock(
    path: Path,
    *,
    capacity: _Capacity = None,
    stock: _Stock = None,
    instance: Which = None,
    format: _Format = None,
    decimal: _Decimal = None,
    fields: _Fields = None,
    encoding: Encoding = None,
    kerf: _Kerf = None,
    trim: _Trim = None,
    unit: _Unit = None,
) -> CuttingStock:
    """Any packing layout. `capacity` or `stock` replaces all that the file says about the stock."""
    options = Options.parse(capacity, stock, kerf, trim, unit)
    return _read(CuttingStock, Source(path, encoding), options, instance, format, decimal, fields)


def read_bin_packing(
    path: Path,
    *,
    capacity: _Capacity = None,
    stock: _Stock = None,
    instance: Which = None,
    format: _Format = None,
    decimal: _Decimal = None,
    fields: _Fields = None,
    encoding: Encoding = None,
    kerf: _Kerf = None,
    trim: _Trim = None,
    unit: _Unit = None,
) -> BinPacking:
    """The same layouts as `read_cutting_stock`."""
    options = Options.parse(capacity, stock, kerf, trim, unit)
    return _read(BinPacking, Source(path, encoding), options, instance, format, decimal, fields)


def _read(
    kind: type[_Kind],
    source: Source,
    options: Options,
    instance: int | str | None,
    layout: str | None,
    decimal: str | None,
    fields: str | None,
) -> _Kind:
    if decimal is not None:
        checks.choice(decimal, "decimal", _MARKS)
    if layout is not None:
        checks.choice(layout, "format", _FORMATS)
    elif is_workbook(source):
        layout = "csv"
    elif source.is_json:
        layout = "json"
    else:
        layout = "csv" if decimal or fields else _recognise(source, bool(options.stocks))
    if layout != "csv" and (decimal or fields):
        raise source.error("--decimal and --fields are for order lists only")
    if layout == "csv":
        sheet = read_sheet(source, decimal, instance)
        orders = read_order_list(source, sheet, decimal, fields, options.longest, kind is BinPacking)
        if not options.stocks:
            raise source.error("an order list does not say how long the stock is; give --capacity or --stock")
        with source.blame():
            document, notes = order_fields(source, orders, options)
            return kind.from_dict(document)._noting(notes)
    if layout == "json":
        found = [("", source.json())]
    else:
        found = {"bpplib": _bpplib, "orlib": _orlib, "esicup": _esicup}[layout](source)
    document = found[source.pick([name for name, _ in found], instance)][1]
    with source.blame():
        return kind.from_dict(with_options(document, options))


def _width(text: str) -> int:
    """How many numbers a line holds; 0 if it holds anything else."""
    words = text.split()
    return len(words) if all(to_number(word) is not None for word in words) else 0


def _recognise(source: Source, has_stock: bool) -> str:
    widths = [_width(line[0]) for line in islice(re.finditer(r"\S.*", source.text), 4)]
    if widths[:3] == [1, 0, 3]:
        return "orlib"
    if widths == [0, 1, 1, 2]:
        return "esicup"
    # With a stock length given, a bare column of numbers may be a list of sizes too.
    if has_stock and widths == [1] * len(widths):
        if to_number(source.lines[0][1]) == len(source.lines) - 2:
            raise source.error("this is a BPPLIB file or a bare list of sizes; say which: --format bpplib or csv")
        raise source.error(
            "this is a bare list of sizes, or a BPPLIB file whose count is wrong; for a list, give --format csv"
        )
    return "bpplib" if widths[:2] == [1, 1] or widths == [1] else "csv"


def _count(tokens: Tokens) -> int:
    return tokens.integer("the number of items", low=1, high=MAX_ORDERS)


def _lengths(tokens: Tokens, count: int, what: str) -> np.ndarray:
    lengths = tokens.numbers(count, what, low=0)
    if not lengths.all():
        raise tokens.error(f"{what}: 0 is not positive", tokens.position - count + int(lengths.argmin()))
    return lengths


def _listed_items(source: Source, lines: _Lines) -> dict[str, Any]:
    """The count, the capacity, then a line for each item: its size, and its demand if the first item has one."""
    tokens = Tokens(source, lines)
    count, capacity = _count(tokens), _lengths(tokens, 1, "the capacity")[0]
    width = 2 if len(lines) > 2 and len(lines[2][1].split()) == 2 else 1
    for number, text in lines[2:]:
        if len(text.split()) != width:
            expected = "a size and a demand" if width == 2 else "one size"
            raise source.error(f"{expected} should be on this line, not {text!r:.40}", number)
    start = tokens.position
    values = tokens.numbers(count * width, "the items", low=0).reshape(count, width)
    tokens.end()
    demands = values[:, 1] if width == 2 else np.ones(count)
    for item in np.flatnonzero((values[:, 0] == 0) | (demands != np.floor(demands)) | (demands > MAX_DEMAND)):
        rule = f"a size must be positive, and a demand a whole number up to {MAX_DEMAND}"
        raise tokens.error(rule, start + int(item) * width)
    return {"sizes": values[:, 0], "demands": demands, "capacity": capacity}


def _bpplib(source: Source) -> _Named:
    return [("", _listed_items(source, source.lines))]


def _esicup(source: Source) -> _Named:
    lines, found, at = source.lines, [], 0
    while at < len(lines):
        if at + 1 == len(lines):
            raise source.error("the data ends before the number of items", lines[at][0])
        end = at + 3 + _count(Tokens(source, lines[at + 1 : at + 2]))
        found.append((lines[at][1].strip("'\""), _listed_items(source, lines[at + 1 : end])))
        at = end
    return found


def _orlib(source: Source) -> _Named:
    tokens, found = Tokens(source), []
    for _ in range(tokens.integer("the number of instances", low=1)):
        name = tokens.take(1, "an instance's name")[0]
        capacity, count = _lengths(tokens, 1, "the capacity")[0], _count(tokens)
        tokens.integer("the best known number of bins", low=0)
        sizes = _lengths(tokens, count, "the sizes")
        found.append((name, {"sizes": sizes, "demands": np.ones(count), "capacity": capacity}))
    tokens.end()
    return found
