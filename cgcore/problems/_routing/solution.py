"""The solution of a vehicle routing problem."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import ClassVar

from cgcore.problems.base import Solution, table
from cgcore.toolkit import Source, Tokens


@dataclass(frozen=True)
class Route:
    """A trip from the depot through `stops` and back, driven `amount` times. Vehicle types count from 1.

    With time windows, `times` holds the earliest start of service at each stop, and then the time of return.
    """

    stops: list[int]
    amount: float = 1.0
    vehicle_type: int = 1
    cost: float = 0.0
    load: float = 0.0
    times: list[float] | None = None


@dataclass(frozen=True)
class Routes(Solution):
    """Stops have the instance's own `node_numbers`, of which the first is the depot's."""

    exports: ClassVar[dict[str, str]] = {".sol": "to_vrplib"}

    cost: float
    routes: list[Route]
    node_numbers: list[int]

    def to_vrplib(self) -> str:
        """A CVRPLIB solution file. By its custom, the depot is 0 and customers count from 1 in the file's order."""
        place_of = {number: place for place, number in enumerate(self.node_numbers)}
        lines = [
            f"Route #{number}: {' '.join(str(place_of[stop]) for stop in route.stops)}"
            for number, route in enumerate(self.routes, 1)
        ]
        lines.append(f"Cost {self.cost:.12g}")
        if any(route.vehicle_type != 1 for route in self.routes):
            lines.append("Types: " + " ".join(str(route.vehicle_type) for route in self.routes))
        if any(route.amount != 1 for route in self.routes):
            lines.append("Amounts: " + " ".join(f"{route.amount:.12g}" for route in self.routes))
        return "\n".join(lines) + "\n"

    def __str__(self) -> str:
        depot = self.node_numbers[0]
        columns: dict[str, list[object]] = {"route": list(range(1, len(self.routes) + 1))}
        if any(route.amount != 1 for route in self.routes):
            columns["amount"] = [route.amount for route in self.routes]
        if any(route.vehicle_type != 1 for route in self.routes):
            columns["type"] = [route.vehicle_type for route in self.routes]
        columns["cost"] = [route.cost for route in self.routes]
        columns["load"] = [route.load for route in self.routes]
        if any(route.times for route in self.routes):
            columns["back at"] = [route.times[-1] if route.times else "" for route in self.routes]
        columns["stops"] = [" ".join(map(str, (depot, *route.stops, depot))) for route in self.routes]
        return table(list(columns), zip(*columns.values(), strict=True))


def read_routes(source: Source, counts: list[int | None], nodes: int) -> list[tuple[int, list[int], float]]:
    """The vehicle type, from 1, the places and the amount of each route of a VRPLIB solution file.

    Without a line `Types:`, route k is driven by the k-th vehicle of a fleet with these counts.
    """
    routes, listed = [], {}
    for number, text in source.lines:
        head, colon, rest = text.partition(":")
        tokens, word = Tokens(source, [(number, rest)]), head.split()[0].lower() if head.split() else ""
        if colon and re.fullmatch(r"route\s*#?\s*\d+\s*", head, re.IGNORECASE):
            routes.append(tokens.integers(tokens.remaining, "a stop", low=0, high=nodes - 1).tolist())
        elif word in ("types", "amounts"):
            listed[word] = tokens.numbers(tokens.remaining, word, low=0).tolist()
        elif not word.isalpha() or word == "route":
            raise source.error(f"a line `Route #k: stops` is needed, not {text!r:.40}", number)
    is_plan = routes or source.lines[0][1].lower().startswith("cost")
    if not is_plan or any(len(values) != len(routes) for values in listed.values()):
        raise source.error("this needs lines `Route #k: stops`, and as many Types and Amounts, if any")
    kinds = listed.get("types") or [
        kind
        for kind, count in enumerate(counts, 1)
        for _ in range(len(routes) if count is None else min(count, len(routes)))
    ]
    kinds += [len(counts)] * (len(routes) - len(kinds))
    amounts = listed.get("amounts") or [1.0] * len(routes)
    return [(int(kind), places, amount) for kind, places, amount in zip(kinds, routes, amounts, strict=False) if places]
