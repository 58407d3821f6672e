"""Facility location files in the layouts of Holmberg, of Díaz and Fernández, and of the OR-Library."""

from itertools import accumulate
from typing import Annotated

from cgcore.problems.base import Encoding, Flag
from cgcore.problems.facility_location._instance import FacilityLocation
from cgcore.toolkit import Path, Source, Tokens, checks

_LAYOUTS = ("holmberg", "diaz", "orlib")
_Layout = Annotated[str | None, Flag("the file's layout, where its line breaks do not tell", _LAYOUTS)]


def read_facility_location(path: Path, *, format: _Layout = None, encoding: Encoding = None) -> FacilityLocation:
    source = Source(path, encoding)
    if source.is_json:
        return source.json_instance(FacilityLocation)
    tokens = Tokens(source)
    first, second = tokens.integer("the first size", low=1), tokens.integer("the second size", low=1)
    layout = _recognise(tokens, first, second) if format is None else checks.choice(format, "format", _LAYOUTS)
    if layout == "diaz":
        customers, facilities = first, second
        costs = tokens.numbers(customers * facilities, "the costs").reshape(customers, facilities).T
        demands = tokens.numbers(customers, "the demands", low=0)
        opening = tokens.numbers(facilities, "the opening costs", low=0)
        capacities = tokens.numbers(facilities, "the capacities", low=0)
    else:
        facilities, customers = first, second
        capacities, opening = tokens.numbers(2 * facilities, "the capacities and opening costs", low=0).reshape(-1, 2).T
        if layout == "holmberg":
            demands = tokens.numbers(customers, "the demands", low=0)
            costs = tokens.numbers(facilities * customers, "the costs").reshape(facilities, customers)
        else:
            lines = tokens.numbers(customers * (1 + facilities), "the demands and costs").reshape(customers, -1).T
            demands, costs = lines[0], lines[1:]
    tokens.end()
    with source.blame():
        return FacilityLocation(costs, demands, capacities, opening)


def _recognise(tokens: Tokens, first: int, second: int) -> str:
    """The number of values cannot tell all three layouts apart, but each part of a layout starts a line."""
    sizes = {"holmberg": 2 * first + second, "diaz": first + 2 * second, "orlib": 2 * first + second}
    fitting = [name for name, size in sizes.items() if tokens.remaining == size + first * second]
    if not fitting:
        expected = " or ".join(str(size + first * second) for size in sorted(set(sizes.values())))
        raise tokens.error(
            f"sizes {first} and {second} call for {expected} more values, but the file has {tokens.remaining}; "
            "is it cut short, or another problem's?",
            len(tokens.words),
        )
    # An assignment file with two agents holds as many values as Díaz's layout with two customers.
    if len(fitting) == 1 and first != 2:
        return fitting[0]
    line_starts = set(accumulate((len(text.split()) for _, text in tokens.source.lines), initial=-2))
    pairs, costs = range(0, 2 * first + 1, 2), first * second
    part_starts = {
        "holmberg": [*pairs, *range(2 * first + second, tokens.remaining, second)],
        "orlib": [*pairs, *range(2 * first, tokens.remaining, first + 1)],
        "diaz": [0, costs, costs + first, costs + first + second],
    }
    aligned = [name for name in fitting if line_starts.issuperset(part_starts[name])]
    if "diaz" in aligned and line_starts.issuperset(pairs) and len(aligned) > 1 and second > 2:
        aligned.remove("diaz")  # its cost matrix would not begin with lines of two
    if len(aligned) == 1:
        return aligned[0]
    if len(fitting) == 1:
        raise tokens.source.error(
            f"the lines do not follow the layout {fitting[0]}; if it is that, say so with --format"
        )
    names = " and ".join(aligned or fitting)
    raise tokens.source.error(f"the layouts {names} fit this file equally well; choose with --format")
