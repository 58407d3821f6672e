"""Lot sizing files in the layout of Trigeiro, Thomas and McClain."""

import numpy as np

from cgcore.problems.base import Encoding
from cgcore.problems.lot_sizing._instance import LotSizing
from cgcore.toolkit import Floats, Path, Source, Tokens, to_number


def read_lot_sizing(path: Path, *, encoding: Encoding = None) -> LotSizing:
    """`n T`, `1`, the capacity, `unit_time holding_cost setup_time setup_cost` for each item, and the demands."""
    source = Source(path, encoding)
    if source.is_json:
        return source.json_instance(LotSizing)
    tokens = Tokens(source)
    items, periods = tokens.integer("the number of items", low=1), tokens.integer("the number of periods", low=1)
    tokens.integer("the number of machines", low=1, high=1)
    capacity = tokens.number("the capacity", low=0)
    terms = tokens.numbers(4 * items, "the items' times and costs", low=0).reshape(items, 4)
    unit_times, holding_costs, setup_times, setup_costs = terms.T
    demands = _demands(tokens, items, periods)
    # The published files end in column headings.
    if tokens.remaining and to_number(tokens.words[tokens.position]) is not None:
        tokens.end()
    with source.blame():
        return LotSizing(demands, np.array(capacity), unit_times, setup_times, holding_costs, setup_costs)


def _demands(tokens: Tokens, items: int, periods: int) -> Floats:
    """Tables with a line for each period, one below the other. The published ones are 15 items wide."""
    widths = np.array([len(text.split()) for _, text in tokens.source.lines])
    starts, first = np.cumsum(widths) - widths, tokens.position
    values = tokens.numbers(items * periods, "the demands", low=0)
    line, done, tables = int(np.searchsorted(starts, first)), 0, []
    while done < items:
        position, lines = first + done * periods, widths[line : line + periods]
        if len(lines) < periods or starts[line] != position or (lines != lines[0]).any() or done + lines[0] > items:
            raise tokens.error(f"the demands must form tables of {periods} equally long lines, one a period", position)
        tables.append(values[done * periods : (done + lines[0]) * periods].reshape(periods, -1))
        line, done = line + periods, done + int(lines[0])
    return np.hstack(tables).T
