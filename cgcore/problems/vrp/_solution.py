"""The solution of a general routing problem."""

from __future__ import annotations

from dataclasses import dataclass, field

from cgcore.problems._routing.solution import Route, Routes
from cgcore.problems.base import table


@dataclass(frozen=True)
class FleetRoute(Route):
    """A `Route` from the depot `start` to the depot `end`, which is None if it stays at its last stop.

    `loads` has an entry for each capacity, and `load` is the first of them.
    """

    start: int = 0
    end: int | None = None
    loads: list[float] = field(default_factory=list)
    distance: float = 0.0
    duration: float = 0.0


@dataclass(frozen=True)
class FleetPlan(Routes):
    """`left_out` has the optional customers that no route visits in full. Their prizes are part of `cost`."""

    routes: list[FleetRoute]  # type: ignore[assignment]
    left_out: list[int] = field(default_factory=list)

    def __str__(self) -> str:
        routes = self.routes
        columns: dict[str, list[object]] = {"route": list(range(1, len(routes) + 1))}
        if any(route.amount != 1 for route in routes):
            columns["amount"] = [route.amount for route in routes]
        if any(route.vehicle_type != 1 for route in routes):
            columns["type"] = [route.vehicle_type for route in routes]
        columns["cost"] = [round(route.cost, 3) for route in routes]
        if any(any(route.loads) for route in routes):
            columns["load"] = [
                route.load if len(route.loads) == 1 else "/".join(map("{:g}".format, route.loads)) for route in routes
            ]
        if any(route.duration != route.distance for route in routes):
            columns["duration"] = [round(route.duration, 3) for route in routes]
        columns["stops"] = [
            " ".join(str(stop) for stop in (r.start, *r.stops, r.end) if stop is not None) for r in routes
        ]
        text = table(list(columns), zip(*columns.values(), strict=True))
        return text + "\n" + table((), [("left out:", " ".join(map(str, self.left_out)))]) if self.left_out else text
