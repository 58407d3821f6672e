"""Vehicle routing with time windows: service starts inside each customer's window, and waiting is free."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from cgcore.errors import InputError
from cgcore.problems._routing.generator import Customers, Layout, RouteLength, Seed, Types, random_fields
from cgcore.problems._routing.graphs import Timing, whole_times
from cgcore.problems._routing.instance import MAX_NUMBER, Routing
from cgcore.problems.base import Flag, require
from cgcore.toolkit import Floats, checks


@dataclass(frozen=True, eq=False, kw_only=True)
class Vrptw(Routing):
    """The fields of `Cvrp`, and `windows`: a pair (ready, due) for each node. The depot's bounds start and return.

    Travel times are the distances unless given. Distances between coordinates are truncated to one decimal unless
    `rounding` says otherwise.
    """

    names = ("vrptw",)
    _custom = "truncate"
    _per_node = (*Routing._per_node, "windows")
    _per_pair = (*Routing._per_pair, "travel_times")

    windows: Floats
    travel_times: Floats | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        nodes = len(self.demands)
        self._set(windows=checks.floats(self.windows, "windows", (nodes, 2), low=-MAX_NUMBER, high=MAX_NUMBER))
        self._check_optional("travel_times", (nodes, nodes))
        for place in np.flatnonzero(self.windows[:, 0] > self.windows[:, 1]):
            raise InputError(f"the time window of node {self._numbers[place]} closes before it opens")

    @property
    def _travel(self) -> Floats:
        return self.costs if self.travel_times is None else self.travel_times

    def _timing(self) -> Timing:
        return whole_times(self._travel, self._service, self.windows)

    def _schedule(self, places: list[int]) -> list[float]:
        tails, heads = [0, *places], [*places, 0]
        legs = self._service[tails] + self._travel[tails, heads]
        times = [float(self.windows[0, 0])]
        for leg, ready in zip(legs.tolist(), self.windows[heads, 0].tolist(), strict=True):
            times.append(max(times[-1] + leg, ready))
        return [round(time, 9) for time in times[1:]]

    def _check_schedule(self, places: list[int], name: str) -> None:
        # Each leg may have been rounded to the model's finest unit of time.
        slack = 2 * (len(places) + 2) * max(1e-9, 1e-13 * np.abs(self.windows).max())
        for place, time in zip([*places, 0], self._schedule(places), strict=True):
            require(time <= self.windows[place, 1] + slack, f"{name} is late at node {self._numbers[place]}")

    @classmethod
    def generate(
        cls,
        *,
        customers: Customers = 50,
        route_length: RouteLength = 10,
        width: Annotated[float, Flag("the mean width of a window, as a share of the day")] = 0.15,
        layout: Layout = "random",
        types: Types = 1,
        seed: Seed = 0,
    ) -> Self:
        """The customers of `Cvrp.generate`, with 10 units of service and windows that a direct trip can meet."""
        random = np.random.default_rng(checks.integer(seed, "seed", low=0))
        fields = random_fields(random, customers, route_length, layout, types)
        away = np.ceil(np.hypot(*(fields["coordinates"] - fields["coordinates"][0]).T))
        day = 160 + 20 * route_length
        centres = np.rint(random.uniform(away, day - 10 - away))
        reach = np.rint(checks.number(width, "width", low=0, high=2) * day * random.uniform(0.25, 0.75, len(away)))
        windows = np.column_stack((centres - reach, centres + reach)).clip(0, day)
        windows[0] = 0, day
        return cls(**fields, windows=windows, service_times=np.append(0.0, np.full(len(away) - 1, 10)))
