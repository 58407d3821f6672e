"""Arc routing files in the layout of the University of Valencia."""

import re

import numpy as np

from cgcore.problems.base import Encoding
from cgcore.problems.carp._instance import MAX_EDGES, MAX_REQUIRED, Carp
from cgcore.toolkit import Path, Source, Tokens

_REQUIRED, _OTHERS = "LISTA_ARISTAS_REQ", "LISTA_ARISTAS_NOREQ"
_KEYS = ("VERTICES", "ARISTAS_REQ", "ARISTAS_NOREQ", "CAPACIDAD", "DEPOSITO", "TIPO_COSTES_ARISTAS", _REQUIRED, _OTHERS)
# The fleet is free, and COSTE_TOTAL_REQ contradicts the edges' own costs in many published files.
_IGNORED = ("NOMBRE", "COMENTARIO", "VEHICULOS", "COSTE_TOTAL_REQ")
_EDGE = re.compile(r"\(\s*([^\s,]+)\s*,\s*([^\s)]+)\s*\)\s*coste\s+(\S+)(?:\s+demanda\s+(\S+))?", re.IGNORECASE)

_Line = tuple[int, str]


def read_carp(path: Path, *, encoding: Encoding = None) -> Carp:
    """`KEY : value` lines, with the edges as `(u, v) coste c demanda d` under LISTA_ARISTAS_REQ and _NOREQ."""
    source = Source(path, encoding)
    if source.is_json:
        return source.json_instance(Carp)
    values, lists = _sections(source)

    def value_of(key: str) -> Tokens:
        if key not in values:
            raise source.error(f"{key} is missing; is the file cut short, or another problem's?")
        tokens = Tokens(source, [values[key]])
        if tokens.remaining != 1:
            raise source.error(f"{key} needs one value", values[key][0])
        return tokens

    if "TIPO_COSTES_ARISTAS" in values and value_of("TIPO_COSTES_ARISTAS").words[0].upper() != "EXPLICITOS":
        raise source.error("only explicit costs (EXPLICITOS) can be read", values["TIPO_COSTES_ARISTAS"][0])
    vertices = value_of("VERTICES").integer("VERTICES", low=1)
    for key, listing, most in (("ARISTAS_REQ", _REQUIRED, MAX_REQUIRED), ("ARISTAS_NOREQ", _OTHERS, MAX_EDGES)):
        stated = value_of(key).integer(key, low=0, high=most) if key in values or listing == _REQUIRED else 0
        if stated != len(lists[listing]):
            raise source.error(f"{key} is {stated}, but {listing} holds {len(lists[listing])} edges")

    edges = lists[_REQUIRED] + lists[_OTHERS]

    def field(position: int) -> Tokens:
        return Tokens(source, [(line, words[position]) for line, words in edges])

    ends = [field(position).integers(len(edges), "a vertex", low=1, high=vertices) for position in (0, 1)]
    costs, demands = field(2).numbers(len(edges), "coste", low=0), field(3).numbers(len(edges), "demanda", low=0)
    capacity = value_of("CAPACIDAD").number("CAPACIDAD", low=0)
    depot = value_of("DEPOSITO").integer("DEPOSITO", low=1, high=vertices)
    with source.blame():
        return Carp(np.transpose(ends), costs, demands, capacity, depot, np.arange(len(edges)) < len(lists[_REQUIRED]))


def _sections(source: Source) -> tuple[dict[str, _Line], dict[str, list[tuple[int, tuple[str, ...]]]]]:
    """Each key's line and value, and each list's edges as their line and four words."""
    values: dict[str, _Line] = {}
    lists: dict[str, list[tuple[int, tuple[str, ...]]]] = {_REQUIRED: [], _OTHERS: []}
    key = ""
    for line, text in source.lines:
        if text.startswith("(") and key in lists:
            edge = _EDGE.fullmatch(text)
            if edge is None or (key == _REQUIRED and edge[4] is None):
                raise source.error(f"an edge must read (u, v) coste c{' demanda d' * (key == _REQUIRED)}", line)
            lists[key].append((line, edge.groups("0")))
            continue
        name, _, value = text.partition(":")
        key = name.strip().upper()
        if key in _IGNORED:
            continue
        if key not in _KEYS:
            raise source.error(f"{name.strip()!r:.40} is no key of an arc routing file in the Valencia layout", line)
        if key in values:
            raise source.error(f"{key} appears twice", line)
        values[key] = line, value
    return values, lists
