"""The parts of a random routing instance that do not depend on time windows."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

from cgcore.problems._routing.instance import MAX_NODES, MAX_TYPES
from cgcore.problems.base import Flag
from cgcore.toolkit import Floats, checks

_LAYOUTS = ("random", "clustered", "mixed")

Customers = Annotated[int, Flag("how many customers")]
RouteLength = Annotated[int, Flag("about how many customers fill the largest vehicle")]
Layout = Annotated[str, Flag("how the customers are spread", _LAYOUTS)]
Types = Annotated[int, Flag("how many vehicle types; several differ in capacity and fixed cost")]
Seed = Annotated[int, Flag("the same seed gives the same instance")]


def random_fields(
    random: np.random.Generator, customers: int, route_length: int, layout: str, types: int
) -> dict[str, Any]:
    customers = checks.integer(customers, "customers", low=1, high=MAX_NODES - 1)
    demands = np.append(0.0, random.integers(1, 31, customers))
    return {
        "demands": demands,
        "coordinates": _sites(random, customers, layout),
        **_fleet(demands, route_length, types),
    }


def _sites(random: np.random.Generator, customers: int, layout: str) -> Floats:
    """A depot in the middle of a square of side 100, and customers at whole coordinates."""
    sites = random.uniform(0, 100, (customers + 1, 2))
    clustered = {"random": 0, "clustered": customers, "mixed": customers // 2}[
        checks.choice(layout, "layout", _LAYOUTS)
    ]
    centres = random.uniform(10, 90, (clustered // 10 + 1, 2))
    sites[1 : clustered + 1] = centres[random.integers(len(centres), size=clustered)] + random.normal(
        0, 4, (clustered, 2)
    )
    sites[0] = 50
    return np.rint(sites.clip(0, 100))


def _fleet(demands: Floats, route_length: int, types: int) -> dict[str, Any]:
    """The fields for vehicles of which the largest holds about `route_length` customers."""
    route_length = checks.integer(route_length, "route_length", low=1, high=MAX_NODES)
    capacity = float(max(demands.max(), np.ceil(route_length * demands[1:].mean())))
    if checks.integer(types, "types", low=1, high=MAX_TYPES) == 1:
        return {"capacity": capacity}
    shares = np.linspace(0.4, 1, types)
    return {"vehicle_types": [{"capacity": np.ceil(s * capacity), "fixed_cost": round(100 * s**1.5)} for s in shares]}
