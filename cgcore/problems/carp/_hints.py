"""Start routes, a dual estimate and a method for arc routing."""

from __future__ import annotations

import numpy as np

from cgcore.hints import Hints
from cgcore.methods import CleanUp, Method
from cgcore.problems.carp._pricer import CarpPricer, Tasks
from cgcore.stabilization import Boxstep
from cgcore.toolkit import Floats


def hints(pricer: CarpPricer) -> Hints:
    tasks = pricer.tasks
    singles = [[2 * edge] for edge in np.flatnonzero(tasks.fits).tolist()]
    # The estimate is near enough for a box, which needs fewer rounds than smoothing here.
    method = Method(
        stabilizers=[Boxstep()], columns=min(max(10, len(tasks) // 2), 200), heuristic_pricing=True, clean_up=CleanUp()
    )
    return Hints(duals=dual_estimate(tasks), columns=pricer.routes(singles + _scan_paths(tasks)), method=method)


def dual_estimate(tasks: Tasks) -> Floats:
    """An edge pays for its own length, and for its share of a full vehicle's way there and back."""
    shares = np.where(tasks.fits, tasks.demands, 0) / max(tasks.capacity, 1)
    return tasks.lengths + shares * (tasks.round_trips - tasks.lengths)


def _scan_paths(tasks: Tasks) -> list[list[int]]:
    """Golden, DeArmon and Baker's path scanning: serve a nearest edge, heading outwards until half full."""
    starts, demands = tasks.ends.ravel(), np.repeat(tasks.demands, 2)
    way_home = tasks.distances[tasks.depot, tasks.ends[:, ::-1].ravel()]
    waiting = demands <= tasks.capacity
    routes = []
    while waiting.any():
        route, vertex, room = [], tasks.depot, tasks.capacity
        while len(possible := np.flatnonzero(waiting & (demands <= room))):
            gaps = tasks.distances[vertex, starts[possible]]
            nearest = possible[gaps == gaps.min()]
            service = int(
                nearest[way_home[nearest].argmax() if 2 * room > tasks.capacity else way_home[nearest].argmin()]
            )
            route.append(service)
            waiting[[service, service ^ 1]] = False
            vertex, room = starts[service ^ 1], room - demands[service]
        routes.append(route)
    return routes
