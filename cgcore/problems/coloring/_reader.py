"""DIMACS graphs: the text form `.col` and the binary form `.col.b`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cgcore.kernels.stable_set import MAX_VERTICES
from cgcore.problems.base import Encoding
from cgcore.problems.coloring._instance import Coloring
from cgcore.toolkit import Ints, Path, Source, Tokens

Lines = Sequence[tuple[int, str]]

# The length of the text part, then its first comment or its problem line.
_BINARY_START = re.compile(rb" *(\d{1,9}) *\n(?=[cp])", re.IGNORECASE)
_MAX_BINARY_EDGES = 20_000_000


class _Header(NamedTuple):
    line: int
    vertices: int
    edges: int


def read_coloring(path: Path, *, encoding: Encoding = None) -> Coloring:
    """`p edge VERTICES EDGES`, then `e FIRST SECOND` lines or, in the binary form, a triangle of bits."""
    source = Source(path, encoding)
    if start := _BINARY_START.match(source.data):
        header, edges = _binary(source, start.end(), start.end() + int(start[1]))
    elif source.is_json:
        return source.json_instance(Coloring)
    else:
        header, edges = _text(source, source.lines)
    loops = edges[:, 0] == edges[:, 1]
    with source.blame():
        graph = Coloring(header.vertices, edges[~loops])
    looped = np.unique(edges[loops, 0])
    _compare_counts(source, header, len(edges), len(graph.edges), len(looped))
    if len(looped):
        more = f" and {len(looped) - 1} more" if len(looped) > 1 else ""
        source.warn(f"dropped the self-loop at vertex {looped[0]}{more}")
    return graph


def _compare_counts(source: Source, header: _Header, listed: int, distinct: int, loops: int) -> None:
    """Files count the lines, the distinct edges, or each edge from both ends. Any more, and edges are missing."""
    from_both_ends = listed == distinct + loops and header.edges - 2 * distinct in (loops, 2 * loops)
    if from_both_ends or header.edges in (listed, distinct, distinct + loops):
        return
    message = f"{header.edges} edges are announced, but {listed} are listed"
    if header.edges > listed:
        raise source.error(f"{message}; if the file is not cut short, correct the count", header.line)
    source.warn(f"{message}; all of them were read", header.line)


def _text(source: Source, lines: Lines) -> tuple[_Header, Ints]:
    header = None
    pairs = []
    for number, text in lines:
        words = text.split()
        kind = words[0].lower()
        if kind == "e" and header is not None:
            if len(words) != 3:
                raise source.error(f"an edge is 'e' and two vertices, not {text!r:.40}", number)
            pairs.append((number, text[1:]))
        elif kind == "p":
            if header is not None:
                raise source.error("this is a second problem line", number)
            header = _header(source, number, words)
        elif kind == "n" and header is not None:
            raise source.error("vertex weights belong to multicoloring, which is another problem", number)
        elif not kind.startswith("c"):
            expected = "an edge" if header else "the line 'p edge VERTICES EDGES' of a DIMACS graph"
            raise source.error(f"expected {expected}, not {text!r:.40}", number)
    if header is None:
        raise source.error("the line 'p edge VERTICES EDGES' of a DIMACS graph is missing")
    return header, Tokens(source, pairs).integers(2 * len(pairs), "a vertex", low=1, high=header.vertices).reshape(
        -1, 2
    )


def _header(source: Source, number: int, words: list[str]) -> _Header:
    if len(words) != 4 or words[1].lower() not in ("edge", "edges", "col"):
        raise source.error(f"expected 'p edge VERTICES EDGES', not {' '.join(words)!r:.40}", number)
    counts = Tokens(source, [(number, " ".join(words[2:]))])
    vertices = counts.integer("the number of vertices", low=1, high=MAX_VERTICES)
    return _Header(number, vertices, counts.integer("the number of edges", low=0))


def _binary(source: Source, start: int, end: int) -> tuple[_Header, Ints]:
    """Row i, from 0, has i // 8 + 1 bytes; its bit j, from the highest, joins vertex i to vertex j <= i."""
    preamble = source.data[start:end].decode("latin-1").split("\n")
    header, listed = _text(source, [(k, text) for k, line in enumerate(preamble, 2) if (text := line.strip())])
    if len(listed):
        raise source.error("the file starts like a binary graph, but lists edges as text")
    starts = np.concatenate(([0], np.cumsum(np.arange(header.vertices) // 8 + 1)))
    body, needed = source.data[end:], int(starts[-1])
    if len(body) < needed or body[needed:].strip(b"\0\x1a\r\n"):
        raise source.error(f"{header.vertices} vertices take {needed} bytes of edges, but there are {len(body)}")
    packed = np.frombuffer(body, np.uint8, needed)
    if np.bitwise_count(packed).sum() > _MAX_BINARY_EDGES:
        raise source.error(f"the graph has more edges than the limit of {_MAX_BINARY_EDGES}")
    rows = [np.flatnonzero(np.unpackbits(row)) for row in np.split(packed, starts[1:-1])]
    edges = np.column_stack((np.repeat(np.arange(header.vertices), list(map(len, rows))), np.concatenate(rows)))
    if (edges[:, 1] > edges[:, 0]).any():
        raise source.error("the binary edges are damaged: a bit lies above the diagonal")
    return header, edges + 1
