"""Multi-commodity flow files in the layout of the planar and grid instances of Larsson and Yuan."""

from cgcore.problems.base import Encoding
from cgcore.problems.mcf._instance import Mcf
from cgcore.toolkit import Floats, Ints, Path, Source, Tokens


def read_mcf(path: Path, *, encoding: Encoding = None) -> Mcf:
    """The counts of nodes, arcs and commodities; `from to cost capacity` an arc; `from to demand` a commodity."""
    source = Source(path, encoding)
    if source.is_json:
        return source.json_instance(Mcf)
    tokens = Tokens(source)
    nodes, arcs, pairs = (tokens.integer(f"the number of {what}", low=1) for what in ("nodes", "arcs", "commodities"))
    tails, heads, (costs, capacities) = _records(tokens, arcs, 4, nodes, "the arcs")
    origins, destinations, (demands,) = _records(tokens, pairs, 3, nodes, "the commodities")
    tokens.end()
    with source.blame():
        return Mcf(nodes, tails, heads, costs, capacities, origins, destinations, demands)


def _records(tokens: Tokens, count: int, width: int, nodes: int, what: str) -> tuple[Ints, Ints, Floats]:
    """Records that start with two nodes, by field."""
    first = tokens.position
    records = tokens.numbers(count * width, what, low=0).reshape(count, width)
    wrong = (records < 1) | (records > nodes) | (records % 1 != 0)
    wrong[:, 2:] = False
    if wrong.any():
        position = first + int(wrong.argmax())
        raise tokens.error(f"{what}: {tokens.words[position]!r:.40} is not a node from 1 to {nodes}", position)
    return records[:, 0].astype("int64"), records[:, 1].astype("int64"), records[:, 2:].T
