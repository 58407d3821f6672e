"""General routing files: VRPLIB with its extensions, and the layout of Cordeau."""

from typing import Any

import numpy as np

from cgcore.problems._routing.instance import MAX_NODES
from cgcore.problems._routing.vrplib import Vrplib, is_vrplib
from cgcore.problems.base import Encoding
from cgcore.problems.vrp._instance import Vrp
from cgcore.toolkit import Path, Source, Tokens

_SEVERAL_DEPOTS = 2  # Cordeau's number for this kind of problem


def read_vrp(path: Path, *, encoding: Encoding = None) -> Vrp:
    """VRPLIB, Cordeau's layout for several depots, or JSON."""
    source = Source(path, encoding)
    if source.is_json:
        return source.json_instance(Vrp)
    with source.blame():
        return Vrp(**(Vrplib(source).general_fields() if is_vrplib(source) else _cordeau(source)))


def _cordeau(source: Source) -> dict[str, Any]:
    """`2 m n t`; t lines `duration capacity`; n customers `number x y service demand ...`; t depots likewise."""
    head = Tokens(source, source.lines[:1])
    if head.remaining != 4:
        raise head.error("this is neither VRPLIB, with DIMENSION, nor Cordeau's layout, which starts `2 m n t`", 0)
    if head.integer("the kind of problem") != _SEVERAL_DEPOTS:
        raise head.error("of Cordeau's kinds of problem only 2, with several depots, is supported")
    vehicles = head.integer("the number of vehicles", low=0)
    customers, depots = (
        head.integer(f"the number of {what}", low=1, high=MAX_NODES) for what in ("customers", "depots")
    )
    if (found := len(source.lines) - 1) != customers + 2 * depots:
        raise source.error(
            f"{customers + 2 * depots} lines should follow the first, not {found}; is the file cut short?"
        )

    def first_numbers(lines: list[tuple[int, str]], count: int, what: str) -> np.ndarray:
        return np.array([Tokens(source, [line]).numbers(count, what) for line in lines])

    limits = first_numbers(source.lines[1 : 1 + depots], 2, "a depot's duration and capacity")
    nodes = np.roll(
        first_numbers(source.lines[1 + depots :], 5, "a node's number, x, y, service and demand"), depots, axis=0
    )
    kinds = [
        {"start": depot, "count": vehicles, "capacity": capacity, "max_duration": duration or None}
        for depot, (duration, capacity) in enumerate(limits.tolist())
    ]
    service = nodes[:, 3] if nodes[:, 3].any() else None
    by_node = {
        "node_numbers": nodes[:, 0],
        "coordinates": nodes[:, 1:3],
        "service_times": service,
        "demands": nodes[:, 4],
    }
    return by_node | {"depots": depots, "vehicle_types": kinds}
