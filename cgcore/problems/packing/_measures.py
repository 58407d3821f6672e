"""Brings the orders, the stock, the kerf and the trim to one unit, in numbers that exact arithmetic can hold."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from cgcore.errors import InputError
from cgcore.model import MAX_MAGNITUDE
from cgcore.problems.packing._notation import (
    MAX_DENOMINATOR,
    UNITS,
    Length,
    as_fraction,
    parse_length,
    show_with_unit,
)
from cgcore.problems.packing._order_list import OrderList
from cgcore.problems.packing._rows import MAX_SCALED
from cgcore.toolkit import MAX_PLACES, Source, checks, to_number

_ROUNDED_PLACES = 6
# Rounding leaves room for thirds, and for millimetres in inches.
_USUAL_DENOMINATOR = 3 * 127


@dataclass(frozen=True)
class Options:
    """What the flags say of lengths. `stock` has the other fields that `--capacity` or `--stock` sets."""

    stocks: list[Length]
    stock: dict[str, Any]
    losses: dict[str, Length]
    unit: str | None

    @classmethod
    def parse(cls, capacity: Any, stock: Any, kerf: Any, trim: Any, unit: str | None) -> Options:
        if unit is not None:
            checks.choice(unit, "unit", UNITS)
        if capacity is not None and stock is not None:
            raise InputError("give --capacity or --stock, not both")
        given = {"kerf": kerf, "trim": trim}
        losses = {name: _length(value, name) for name, value in given.items() if value is not None}
        if stock is not None:
            return cls(*_stock(str(stock)), losses, unit)
        if capacity is None:
            return cls([], {}, losses, unit)
        listed = [capacity] if isinstance(capacity, str) or not hasattr(capacity, "__iter__") else list(capacity)
        return cls([_length(value, "capacity") for value in listed], {"costs": None, "supplies": None}, losses, unit)

    @property
    def longest(self) -> Length | None:
        positive = [stock for stock in self.stocks if stock.value > 0]
        return max(positive, key=lambda stock: stock.to("mm"), default=None)

    @property
    def named(self) -> list[tuple[str, Length]]:
        return [
            *(("the stock length", stock) for stock in self.stocks),
            *((f"the {n}", v) for n, v in self.losses.items()),
        ]


def _length(value: Any, name: str) -> Length:
    number = to_number(value.strip()) if isinstance(value, str) else value
    if number is not None:
        return Length(Fraction(repr(checks.number(number, name, low=0, high=MAX_MAGNITUDE))))
    point, comma = (parse_length(value, mark) for mark in ("point", "comma"))
    length = point or comma
    if length is None or not 0 <= length.value <= MAX_MAGNITUDE or ("," in value and point and comma):
        raise InputError(f"--{name} needs a length such as 5600, 2.4m, 8ft or 1/8in, not {value!r:.40}")
    return length


def _stock(text: str) -> tuple[list[Length], dict[str, Any]]:
    lengths, costs, supplies = [], [], []
    for entry in text.split(","):
        words = [word.strip() for word in entry.split(":")]
        if len(words) > 3 or not words[0] or any(word and to_number(word) is None for word in words[1:]):
            raise InputError(f"--stock needs LENGTH[:COST[:SUPPLY]] between its commas, not {entry!r:.40}")
        lengths.append(_length(words[0], "stock"))
        cost, supply = (to_number(word) for word in (*words, "", "")[1:3])
        costs.append(cost)
        supplies.append(supply)
    if len({length.unit is None for length in lengths}) > 1:
        raise InputError("--stock must give a unit for every length, or for none; its commas are no decimal marks")
    if None in costs and any(cost is not None for cost in costs):
        raise InputError("--stock must give a cost for every length, or for none")
    return lengths, {"costs": None if None in costs else costs, "supplies": supplies}


def with_options(document: dict[str, Any], options: Options) -> dict[str, Any]:
    """The fields of a file that is no order list, with those that the flags replace."""
    if not isinstance(document, dict):
        return document
    unit = document.get("unit") or options.unit
    if unit is not None and options.unit not in (None, checks.choice(unit, "unit", UNITS)):
        raise InputError(f"the lengths are in {unit}, not in {options.unit}")
    for name, length in options.named:
        if length.unit is not None and unit is None:
            raise InputError(f"{name} is in {length.unit}, but the sizes have no unit; give it with --unit")
    _refuse_mixed_kinds({unit, *(length.unit for _, length in options.named)})
    return document | _option_fields(options, unit, lambda value, is_stock: float(value)) | {"unit": unit}


def _option_fields(options: Options, unit: str | None, held: Callable[[Fraction, bool], float]) -> dict[str, Any]:
    def converted(length: Length) -> Fraction:
        return length._replace(unit=length.unit or options.unit).to(unit)

    fields: dict[str, Any] = {name: held(converted(length), False) for name, length in options.losses.items()}
    if options.stocks:
        fields |= options.stock | {"capacity": [held(converted(stock), True) for stock in options.stocks]}
    return fields


def _refuse_mixed_kinds(units: set[str | None]) -> None:
    named = sorted(filter(None, units))
    if len({UNITS[unit][1] == "mass" for unit in named}) > 1:
        raise InputError(f"lengths and weights are mixed: {', '.join(named)}")


def order_fields(source: Source, orders: OrderList, options: Options) -> tuple[dict[str, Any], list[str]]:
    """The fields of an instance, and notes on how the lengths were taken."""
    notes: list[str] = []
    sizes, unit, notation = _in_one_unit(source, orders, options, notes)
    flags = [length._replace(unit=length.unit or options.unit).to(unit) for _, length in options.named]
    rounding = _Rounding([*sizes, *flags])
    fields: dict[str, Any] = {"sizes": [rounding.held(size, False) for size in sizes], "demands": orders.demands}
    fields |= _option_fields(options, unit, rounding.held)
    total = math.fsum(size * demand for size, demand in zip(fields["sizes"], orders.demands, strict=True))
    counts = {"order": len(sizes), "piece": sum(orders.demands), "material": len(set(orders.materials or ()))}
    counted = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items() if count)
    summary = f"Read {counted}; {show_with_unit(total, unit, notation)} in all{'' if unit else ', in no named unit'}."
    others = {"labels": orders.labels, "materials": orders.materials, "unit": unit, "notation": notation}
    return fields | others, [summary, *orders.notes, *notes, *rounding.notes()]


def _in_one_unit(
    source: Source, orders: OrderList, options: Options, notes: list[str]
) -> tuple[list[Fraction], str | None, str]:
    notations, named = {size.notation for size in orders.sizes}, {size.unit for size in orders.sizes}
    bare = options.unit
    if named == {None} and bare is None:
        bare = _unit_of_bare_list(orders.sizes, options, notes)
    elif None in named and bare is None:
        line = next(line for line, size in zip(orders.lines, orders.sizes, strict=True) if size.unit is None)
        raise source.error("this length has no unit, but others have; write it, or give it with --unit", line)
    units = {own for unit in named if (own := unit or bare)}
    _refuse_mixed_kinds({*units, *(length.unit or options.unit for _, length in options.named)})
    if len(units) == 1 and "feet" not in notations and options.unit not in (None, *units):
        raise InputError(f"the lengths are in {units.pop()}, not in {options.unit}")
    if options.unit is None and (len(units) > 1 or "feet" in notations):
        written = " and ".join(sorted(units | ({"ft"} if "feet" in notations else set())))
        for name, length in options.named:
            if length.unit is None and length.value:
                raise InputError(f"the list is in {written}, so {name} needs a unit, as in 6m, 12ft or 1/8in")
    unit = min(units, key=lambda unit: UNITS[unit][0], default=None)
    if unit == "in" and ("feet" in notations or "ft" in units):
        notation = "feet"
    else:
        notation = "fractions" if "fractions" in notations and len(units) <= 1 else orders.mark
    sizes = [
        size.value if size.unit == unit else size._replace(unit=size.unit or bare).to(unit) for size in orders.sizes
    ]
    return sizes, unit, notation


def _unit_of_bare_list(sizes: list[Length], options: Options, notes: list[str]) -> str | None:
    """If the stock has a unit, the one of its system in which the pieces fit."""
    with_unit = [(name, length.unit) for name, length in options.named if length.unit]
    if not with_unit:
        return None
    stock = options.longest
    if stock is None or stock.unit is None or any(length.value and not length.unit for _, length in options.named):
        name, unit = with_unit[0]
        raise InputError(f"{name} is in {unit}, but the list names no unit; give it with --unit")
    longest = max(size.value for size in sizes)
    system = [unit for unit in UNITS if UNITS[unit][1] == UNITS[stock.unit][1] and unit != "yd"]
    fitting = [unit for unit in system if longest <= stock.to(unit)] or system[:1]
    if len(fitting) > 1:
        raise InputError(f"the list names no unit, and fits the stock in {' and in '.join(fitting)}; give --unit")
    notes.append(f"The list names no unit. It was read in {fitting[0]}, as in any larger unit it is too long.")
    return fitting[0]


class _Rounding:
    """A long decimal counts as the simple fraction that it is. Failing that, stock is rounded down and the rest up."""

    def __init__(self, values: Sequence[Fraction]) -> None:
        awkward = {value for value in values if 10**MAX_PLACES % value.denominator}
        self._simple: dict[Fraction, Fraction] = {}
        self._rounded = 0
        if not awkward:
            return
        longest = max(values)
        scale = math.lcm(*{value.denominator for value in values if value not in awkward})
        self._grid = 10 ** min(
            _ROUNDED_PLACES, max(0, int(math.log10(MAX_SCALED / _USUAL_DENOMINATOR / max(1.0, float(longest)))))
        )
        for value in sorted(awkward, key=lambda value: value.denominator)[:MAX_DENOMINATOR]:
            simple = as_fraction(float(value))
            if simple and math.lcm(scale, simple.denominator, self._grid) * longest <= MAX_SCALED:
                self._simple[value], scale = simple, math.lcm(scale, simple.denominator)

    def held(self, value: Fraction, is_stock: bool) -> float:
        if not 10**MAX_PLACES % value.denominator:
            return float(value)
        if value in self._simple:
            return float(self._simple[value])
        self._rounded += 1
        return (math.floor if is_stock else math.ceil)(value * self._grid) / self._grid

    def notes(self) -> list[str]:
        notes = []
        if changed := [(value, simple) for value, simple in self._simple.items() if value != simple]:
            value, simple = min(changed, key=lambda pair: pair[1].denominator)
            notes.append(
                f"Long decimals were rounded to the fractions that they stand for: {float(value)} is {simple}."
            )
        if self._rounded:
            count, step = self._rounded, 1 / self._grid
            notes.append(f"{count} of the lengths were rounded to steps of {step:g}, so that the plan still fits.")
        return notes
