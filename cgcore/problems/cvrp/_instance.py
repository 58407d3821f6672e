"""Capacitated vehicle routing: routes from one depot visit each customer exactly once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from cgcore.problems._routing.generator import Customers, Layout, RouteLength, Seed, Types, random_fields
from cgcore.problems._routing.instance import Routing
from cgcore.toolkit import checks


@dataclass(frozen=True, eq=False)
class Cvrp(Routing):
    """Arrays list the depot first. Give `coordinates` or `distances`, and `capacity` or `vehicle_types`.

    Distances between coordinates are rounded to the nearest integer unless `rounding` says otherwise.
    """

    names = ("cvrp",)
    _custom = "nearest"

    @classmethod
    def generate(
        cls,
        *,
        customers: Customers = 50,
        route_length: RouteLength = 10,
        layout: Layout = "random",
        types: Types = 1,
        seed: Seed = 0,
    ) -> Self:
        """Customers around a central depot in a square of side 100, with demands from 1 to 30."""
        random = np.random.default_rng(checks.integer(seed, "seed", low=0))
        return cls(**random_fields(random, customers, route_length, layout, types))
