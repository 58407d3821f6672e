"""Good solutions of vehicle routing problems, by ruin and recreate, crossover and set partitioning."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore.errors import InputError
from cgcore.kernels._route_planner import Evolution
from cgcore.kernels._route_setup import Route, RouteData, Vehicle

__all__ = ["Plan", "RoutePlanner", "RoutingProblem", "Vehicle"]


class Plan(NamedTuple):
    """Disjoint feasible routes, each a vehicle type's number and its stops. `cost` is inf if they are no solution."""

    cost: float
    routes: list[tuple[int, list[int]]]


class RoutingProblem:
    """Node 0 is a depot, the customers follow, and any further nodes are more depots. All limits are integers.

    costs:     between nodes; inf forbids an arc.
    demands:   for node 0 and each customer; a row each if vehicles have several capacities.
    distances: between nodes, for the vehicles' `max_distance`.
    times:     of travel between nodes, for `windows` and the vehicles' `max_duration`.
    windows:   a pair for each node, between which its `service` starts.
    prizes:    for node 0 and each customer, paid when it is left out; inf if it must be served.
    two_way:   customer c is served at one of the nodes 2c - 1 and 2c, its two directions.
    fewest, most: routes in all.
    """

    def __init__(
        self,
        costs: ArrayLike,
        demands: ArrayLike,
        vehicles: Sequence[Vehicle],
        *,
        distances: ArrayLike | None = None,
        times: ArrayLike | None = None,
        windows: ArrayLike | None = None,
        service: ArrayLike | None = None,
        prizes: ArrayLike | None = None,
        two_way: bool = False,
        fewest: int = 0,
        most: int | None = None,
    ) -> None:
        self.data = RouteData(
            costs, demands, vehicles, distances, times, windows, service, prizes, two_way, fewest, most
        )


class RoutePlanner:
    """A search that goes on where it stopped. The same seed and calls give the same plans, unless time runs out."""

    def __init__(self, problem: RoutingProblem, *, seed: int = 0) -> None:
        if not isinstance(problem, RoutingProblem):
            raise InputError("problem must be a RoutingProblem")
        self._data = problem.data
        self._evolution = Evolution(self._data, checks.integer(seed, "seed", low=0))

    @property
    def best(self) -> Plan:
        cost, table = self._evolution.best
        return Plan(cost, table.routes())

    def search(
        self, rounds: int, *, start: Sequence[Route] = (), routes: Sequence[Route] = (), time_limit: float | None = None
    ) -> Plan:
        """The best plan after about so many more rounds of ruin and recreate.

        The first rounds complete and rework `start`, less each route that meets an earlier one or finds no vehicle.
        The feasible ones of `start` and `routes` take part in set partitioning.
        """
        rounds = checks.integer(rounds, "rounds", low=0)
        seconds = checks.seconds(time_limit)
        deadline = time.monotonic() + seconds
        given = self._data.checked_routes(start, "start"), self._data.checked_routes(routes, "routes")
        self._evolution.advance(rounds, *given, deadline)
        return self.best
