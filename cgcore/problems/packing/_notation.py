"""Lengths and quantities as people write them: decimals, fractions, feet and inches, and units."""

from __future__ import annotations

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

# A unit's size in millimetres or grams, and its system.
UNITS: dict[str, tuple[Fraction, str]] = {
    "mm": (Fraction(1), "metric"),
    "cm": (Fraction(10), "metric"),
    "m": (Fraction(1000), "metric"),
    "in": (Fraction("25.4"), "imperial"),
    "ft": (Fraction("304.8"), "imperial"),
    "yd": (Fraction("914.4"), "imperial"),
    "g": (Fraction(1), "mass"),
    "lb": (Fraction("453.59237"), "mass"),
    "kg": (Fraction(1000), "mass"),
}
_METRES = ("meter", "meters", "metre", "metres")
_UNIT_WORDS = (
    {unit: unit for unit in UNITS}
    | {prefix + word: unit for prefix, unit in (("milli", "mm"), ("centi", "cm"), ("", "m")) for word in _METRES}
    | dict.fromkeys(("inch", "inches", "ins", "zoll", '"'), "in")
    | dict.fromkeys(("foot", "feet", "'"), "ft")
    | {"yard": "yd", "yards": "yd", "yds": "yd", "lbs": "lb"}
)
NOTATIONS = ("point", "comma", "fractions", "feet")
# Beyond this, a fraction is no longer what anybody meant by a long decimal.
MAX_DENOMINATOR = 10_000
_LONGEST_CELL = 60
# Fractions are shown down to a 64th, and thirds of them.
_FINEST_SHOWN = 192

_UNIT = "|".join(sorted(_UNIT_WORDS, key=len, reverse=True))
_NUMERIC = r"[+-]?[.,]?\d(?:[\d.,]|[' ](?=\d{3}))*(?:e[+-]?\d{1,3})?"
_AMOUNT = rf"(?:(?:\d+(?: ?- ?| ))?\d+ ?/ ?\d+|{_NUMERIC})"
_FRACTION = re.compile(r"(?:(\d+)[ -]+)?(\d+) ?/ ?(\d+)", re.ASCII)
_LENGTH = re.compile(rf"({_AMOUNT}) ?(?:({_UNIT})\.?)?", re.ASCII)
_FEET = re.compile(rf"(\d+) ?(?:'|ft\.?|feet|foot) ?-? ?({_AMOUNT}) ?(?:\"|in\.?|inch|inches)?", re.ASCII)
COUNT_WORDS = "pcs|pc|pieces|piece|off|ea|each|nos|no|stk|st|stück|stueck"
_COUNT = re.compile(rf"x ?({_NUMERIC})|({_NUMERIC}) ?(?:x|{COUNT_WORDS})\.?")
_PRODUCT = re.compile(r"(.+?) ?(@|(?<![a-z])x|(?<=mm|cm|in|ft)x|(?<=\dm)x|\*|(?<= )(?:at|of|à)(?= )) ?(.+)")
_COUNT_FIRST = re.compile(rf"(\d+ ?(?:{COUNT_WORDS})\.?) (.+)")
_SPELLINGS = {
    mark: re.compile(rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|\d*)(?:[{point}]\d*)?(?:e[+-]?\d+)?")
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}
_RAISED = "\u2070\u00b9\u00b2\u00b3\u2074-\u2079"
_LOOKALIKES = {
    "'": "\u2019\u2018\u2032\u00b4",
    '"': "\u201d\u201c\u2033",
    "/": "\u2044\u2215",
    "x": "\u00d7",
    "-": "\u2013",
}
_MARKS = {ord(mark): plain for plain, marks in _LOOKALIKES.items() for mark in marks}


class Length(NamedTuple):
    """In the notation "feet", the value is in inches."""

    value: Fraction
    unit: str | None = None
    notation: str = "point"

    def to(self, unit: str | None) -> Fraction:
        if unit is None or self.unit in (None, unit):
            return self.value
        return self.value * UNITS[self.unit][0] / UNITS[unit][0]


class Product(NamedTuple):
    """The two sides of `4 x 1200`; `count_first` if the sign between them says so."""

    first: str
    second: str
    count_first: bool


class Exact(str):
    """A workbook's number, whose decimal mark is a point whatever the other cells use."""


def tidy(cell: str) -> str:
    """In lower case, with marks, spaces and fractions in their ASCII forms."""
    if not cell.isascii():
        # Unicode's own folding would turn 23½ into 231/2, and 10² into 102.
        cell = re.sub(f"([\u00bc-\u00be\u2150-\u215e]|[{_RAISED}]+[/\u2044])", r" \1", cell.translate(_MARKS))
        cell = re.sub(f"[{_RAISED}]+(?![{_RAISED}/\u2044])", "^", cell)
        cell = unicodedata.normalize("NFKC", cell).translate(_MARKS)
    text = " ".join(cell.lower().replace("''", '"').split())
    return text[1:] if text[:1] == "'" and len(text) > 1 else text


def unit_named(text: str) -> str | None:
    return _UNIT_WORDS.get(tidy(text).strip("[]().")) if len(text) <= _LONGEST_CELL else None


def _number(text: str, mark: str) -> Fraction | None:
    if fraction := _FRACTION.fullmatch(text):
        whole, above, below = (int(part or 0) for part in fraction.groups())
        # 231/2 may be 23 1/2 without its space, and 12/5 a date.
        return whole + Fraction(above, below) if above < below else None
    if not _SPELLINGS[mark].fullmatch(text):
        return None
    return Fraction(re.sub("[' ,]" if mark == "point" else "[' .]", "", text).replace(",", "."))


def parse_length(cell: str, mark: str) -> Length | None:
    if len(cell) > _LONGEST_CELL:
        return None
    if cell.isascii() and cell.isdecimal():
        return Length(Fraction(int(cell)))
    text, mark = tidy(cell), "point" if isinstance(cell, Exact) else mark
    if match := _LENGTH.fullmatch(text):
        value = _number(match[1], mark)
        notation = "fractions" if "/" in text else "point"
        return None if value is None else Length(value, _UNIT_WORDS.get(match[2]), notation)
    if (match := _FEET.fullmatch(text)) and (inches := _number(match[2], mark)) is not None and 0 <= inches < 12:
        return Length(12 * int(match[1]) + inches, "in", "feet")
    return None


def parse_count(cell: str, mark: str) -> Fraction | None:
    """A number, perhaps as `4 pcs` or `4x`."""
    if len(cell) <= _LONGEST_CELL and (match := _COUNT.fullmatch(tidy(cell))):
        return _number(match[1] or match[2], mark)
    length = parse_length(cell, mark)
    return length.value if length is not None and length.unit is None and length.notation == "point" else None


@lru_cache(maxsize=4096)
def is_amount(cell: str) -> bool:
    """Whether a cell has the shape of a length or a count, under either decimal mark."""
    text = tidy(cell) if len(cell) <= _LONGEST_CELL else ""
    return any(shape.fullmatch(text) for shape in (_LENGTH, _FEET, _COUNT))


def split_product(cell: str) -> Product | None:
    if len(cell) > _LONGEST_CELL or is_amount(cell):
        return None
    text = tidy(cell)
    if (match := _PRODUCT.fullmatch(text)) and is_amount(match[1]) and is_amount(match[3]):
        return Product(match[1], match[3], match[2] not in "x*")
    if (match := _COUNT_FIRST.fullmatch(text)) and is_amount(match[2]):
        return Product(match[1], match[2], True)
    return None


def holds_amount(cell: str) -> bool:
    return is_amount(cell) or split_product(cell) is not None


def as_fraction(value: float) -> Fraction | None:
    """The simple fraction that a number is to 15 digits, as 33.3333333333333 is a third of 100."""
    fraction = Fraction(value).limit_denominator(MAX_DENOMINATOR)
    return fraction if abs(fraction - value) <= 1e-14 * abs(value) else None


def show(value: float, unit: str | None, notation: str) -> str:
    """A length in a notation, with no unit but the marks for feet and inches."""
    exact = as_fraction(value) if notation in ("fractions", "feet") else None
    if notation == "feet" and value >= 12:
        feet, inches = divmod(round(value, 9) if exact is None else exact, 12)
        return f"{feet}'" + f" {show(float(inches), unit, notation)}" * bool(inches)
    if exact is None or _FINEST_SHOWN % exact.denominator:
        text = f"{round(value, 9 if round(value, 9) == value else 6):.15g}"
        text = text.replace(".", ",") if notation == "comma" else text
    else:
        whole, part = divmod(exact, 1)
        text = " ".join(str(number) for number in (whole, part) if number) or "0"
    return text + '"' * _is_marked(unit, notation)


def show_with_unit(value: float, unit: str | None, notation: str) -> str:
    return show(value, unit, notation) + ("" if unit is None or _is_marked(unit, notation) else f" {unit}")


def _is_marked(unit: str | None, notation: str) -> bool:
    return unit == "in" and notation in ("fractions", "feet")
