"""From routing data to the graphs of the labeling kernel. The depot is node 0, and again the last node."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cgcore.blocks.paths import Network, RoutePricer
from cgcore.errors import InputError
from cgcore.kernels.labeling import PathGraph
from cgcore.toolkit import MAX_PLACES, Floats, Ints, decimal_places, to_integers

_MAX_UNITS = 2**48
_ROWS_AT_ONCE = 32  # of a large table, so that the work stays in the cache
_SAMPLED_STOPS, _LIKELY_SUCCESSORS = 256, 4
# Windows also order the customers, which keeps labels few, so time stays first unless it allows clearly more stops.
_CLEARLY_MORE = 1.15


class Timing(NamedTuple):
    """In integer units: from the start of service at one node to the arrival at another, and the windows."""

    legs: Ints
    ready: Ints
    due: Ints


def in_parts(table: np.ndarray) -> list[np.ndarray]:
    return [table[first : first + _ROWS_AT_ONCE] for first in range(0, len(table), _ROWS_AT_ONCE)]


def whole_loads(demands: Floats, capacities: Sequence[float]) -> tuple[Ints, Ints]:
    """Demands and capacities in the largest unit that measures all demands."""
    _, (loads, limits) = to_integers("the demands and capacities", demands, capacities)
    if max(loads.max(), limits.max()) > _MAX_UNITS:
        raise InputError("the demands and capacities have too many digits for exact arithmetic; round them")
    unit = max(1, int(np.gcd.reduce(loads)))
    return loads // unit, limits // unit


def whole_times(travel: Floats, service: Floats, windows: Floats) -> Timing:
    """Exact for decimals. Times that have too many digits are rounded in favour of the route, so bounds stay valid."""
    largest = max(travel.max(), service.max(), np.abs(windows).max(), 1)
    finest = min(MAX_PLACES, int(math.log10(_MAX_UNITS / largest)))
    places = 0
    for part in (service, windows, *in_parts(travel)):
        if places < finest and (np.rint(part * 10.0**places) / 10.0**places != part).any():
            places = finest if (own := decimal_places(part)) is None else max(places, own)
    scale = 10.0 ** min(places, finest)

    def down(times: Floats) -> Ints:
        scaled = times * scale
        return np.floor(scaled + 4 * np.spacing(np.abs(scaled))).astype(np.int64)

    legs = np.empty(travel.shape, np.int64)
    for rows, stays, ways in zip(in_parts(legs), in_parts(service), in_parts(travel), strict=True):
        rows[:] = down(stays)[:, None] + down(ways)
    return Timing(legs, down(windows[:, 0]), -down(-windows[:, 1]))


def nearest(costs: Floats, size: int) -> Ints:
    """Each customer's ng-set, in rows: itself and its nearest other customers, ties to the lower index."""
    customers = np.arange(len(costs) - 1)
    size, sets = min(size, len(customers)), []
    for own in in_parts(customers):
        distances = costs[own + 1, 1:]
        distances[np.arange(len(own)), own] = -np.inf
        rows, near = np.nonzero(distances <= np.partition(distances, size - 1, axis=1)[:, size - 1, None])
        order = np.lexsort((distances[rows, near], rows))
        sets.append(near[order][np.searchsorted(rows, np.arange(len(own)))[:, None] + np.arange(size)])
    return np.concatenate(sets)


def outlasts(timing: Timing, stops: float) -> bool:
    """Whether the day has room for more than the `stops` that another resource allows, which then orders the labels.

    A search starts with its first resource alone, and prunes little if routes can then be far too long.
    """
    legs, ready, due = timing
    sample = np.arange(1, len(legs), len(legs) // _SAMPLED_STOPS + 1)
    onward = np.where(ready[sample, None] + legs[sample] <= due, legs[sample], np.inf)
    onward[:, 0] = onward[np.arange(len(sample)), sample] = np.inf
    near = np.argsort(onward, axis=1, kind="stable")[:, :_LIKELY_SUCCESSORS]
    steps = np.maximum(np.take_along_axis(onward, near, 1), ready[near] - due[sample, None])  # with the least wait
    if not len(steps := steps[np.isfinite(steps)]):
        return False
    return bool(due[0] - ready[0] - legs[0, 1:].mean() > _CLEARLY_MORE * stops * steps.mean())


def route_pricer(
    costs: Floats,
    loads: Ints,
    capacities: Ints,
    fixed_costs: Floats,
    timing: Timing | None,
    neighbours: Ints,
    elementary: bool,
    fleet_row: bool,
    arcs: tuple[Ints, Ints] | None = None,
) -> RoutePricer:
    """Given `arcs` between customers, its graphs have only those, their reverses, and the depot's."""
    nodes = len(costs)
    possible = np.full((nodes, nodes), arcs is None)
    if arcs is not None:
        possible[arcs] = possible[arcs[::-1]] = possible[0] = possible[:, 0] = True
    np.fill_diagonal(possible, False)
    if timing is not None:
        possible &= timing.legs <= timing.due - timing.ready[:, None]
    places = np.append(np.arange(nodes), 0)
    mirror = np.array([nodes, *range(1, nodes), 0])
    if elementary:  # room beyond the total demand would only let the search's relaxations circle for longer
        capacities = np.minimum(capacities, loads.sum())
    networks = []
    for kind, (capacity, fixed_cost) in enumerate(zip(capacities.tolist(), fixed_costs.tolist(), strict=True)):
        tails, heads = np.nonzero(possible & (loads[:, None] <= capacity - loads))
        # Loads and the fixed cost count on the way in and on the way out, so that a reversed route looks the same.
        use, lower, upper = [loads[tails] + loads[heads]], [np.zeros(nodes + 1)], [np.full(nodes + 1, 2 * capacity)]
        if timing is not None:
            rank = int(loads.any() and outlasts(timing, capacity / loads[1:].mean()))
            use.insert(rank, timing.legs[tails, heads])
            lower.insert(rank, timing.ready[places])
            upper.insert(rank, timing.due[places])
        graph = PathGraph(
            tails,
            np.where(heads == 0, nodes, heads),
            *(np.column_stack(amounts) for amounts in (use, lower, upper)),
            neighbours=neighbours,
            elementary=elementary,
            mirror=mirror if timing is None else None,
        )
        arc_costs = costs[tails, heads] + 0.5 * fixed_cost * ((tails == 0) | (heads == 0))
        networks.append(Network(graph, arc_costs, ((kind * nodes + tails) * nodes + heads).astype(np.int32)))
    return RoutePricer(networks, len(networks) * nodes**2, nodes - 1 if fleet_row else None)
