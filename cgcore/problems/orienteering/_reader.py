"""Team orienteering files in the layout of Chao, Golden and Wasil."""

from cgcore.problems._routing.instance import MAX_NODES
from cgcore.problems.base import Encoding
from cgcore.problems.orienteering._instance import Orienteering
from cgcore.toolkit import Path, Source, Tokens


def read_orienteering(path: Path, *, encoding: Encoding = None) -> Orienteering:
    """`n N`, `m M`, `tmax T`, then `x y prize` for each node; or JSON."""
    source = Source(path, encoding)
    if source.is_json:
        return source.json_instance(Orienteering)
    tokens = Tokens(source, [(number, text.replace(";", " ")) for number, text in source.lines])

    def after(keyword: str) -> Tokens:
        if tokens.take(1, keyword)[0].lower() != keyword:
            raise tokens.error(f"{keyword} is needed here; the file must start with `n N`, `m M` and `tmax T`")
        return tokens

    nodes = after("n").integer("the number of nodes", low=3, high=MAX_NODES)
    vehicles, limit = after("m").integer("the number of routes", low=0), after("tmax").number("tmax", low=0)
    table = tokens.numbers(3 * nodes, "the nodes").reshape(nodes, 3)
    tokens.end()
    with source.blame():
        return Orienteering(table[:, 2], limit, vehicles, coordinates=table[:, :2])
