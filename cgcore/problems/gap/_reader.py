"""Generalized assignment files: Yagiura's single instances and the OR-Library's counted ones."""

from cgcore.problems.base import Encoding, Which
from cgcore.problems.gap._instance import Gap
from cgcore.toolkit import Path, Source, Tokens


def read_gap(path: Path, *, instance: Which = None, encoding: Encoding = None) -> Gap:
    """`m n`, m x n costs, m x n weights, m capacities; a file of several starts with their count."""
    source = Source(path, encoding)
    if source.is_json:
        source.pick([""], instance)
        return source.json_instance(Gap)
    tokens = Tokens(source)
    count = tokens.integer("the number of instances", low=1) if _is_counted(tokens) else 1
    instances = [_one(tokens) for _ in range(count)]
    tokens.end()
    return instances[source.pick([""] * count, instance)]


def _is_counted(tokens: Tokens) -> bool:
    """A count alone above the two sizes is a count even if the file is cut short. Else the number of values decides."""
    widths = [len(text.split()) for _, text in tokens.source.lines[:2]]
    if widths == [1, 2]:
        return True
    sizes = [int(word) if word.isdecimal() and len(word) < 10 else 0 for word in tokens.words]
    if len(sizes) >= 2 and len(sizes) == 2 + sizes[0] * (2 * sizes[1] + 1):
        return False
    position, found = 1, 0
    while position + 2 <= len(sizes) and found < sizes[0]:
        position, found = position + 2 + sizes[position] * (2 * sizes[position + 1] + 1), found + 1
    return (position, found) == (len(sizes), sizes[0]) or widths[0] == 1


def _one(tokens: Tokens) -> Gap:
    agents, jobs = tokens.integer("the number of agents", low=1), tokens.integer("the number of jobs", low=1)
    costs = tokens.numbers(agents * jobs, "the costs").reshape(agents, jobs)
    weights = tokens.numbers(agents * jobs, "the weights", low=0).reshape(agents, jobs)
    capacities = tokens.numbers(agents, "the capacities", low=0)
    with tokens.source.blame():
        return Gap(costs, weights, capacities)
