"""Cuts that make as many vehicles enter and leave a set of customers as its demand or its time windows need."""

from __future__ import annotations

from typing import NamedTuple

from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats, Ints
from cgcore.errors import InputError
from cgcore.kernels._capacity_cuts import separate, separate_by_windows

__all__ = ["CapacityCut", "violated_capacity_cuts", "violated_two_path_cuts"]

_MAX_NODES = 100_000
_MAX_TIME = 2**50


class CapacityCut(NamedTuple):
    """The flow into and out of `customers` must sum to `2 * vehicles` or more, and falls short by `violation`."""

    customers: Ints
    vehicles: int
    violation: float


def violated_capacity_cuts(
    tails: ArrayLike,
    heads: ArrayLike,
    flows: ArrayLike,
    demands: ArrayLike,
    capacity: int,
    *,
    count: int = 50,
    tolerance: float = 1e-3,
    time_limit: float | None = None,
) -> list[CapacityCut]:
    """Up to `count` distinct cuts that the flows violate by more than `tolerance`, the most violated first.

    Node 0 is the depot; `demands` has a whole number for each node. Directions are ignored, so `flows` may be on arcs
    or on edges. The search is a heuristic, but when the flows form whole routes it finds a cut if one is overloaded.
    """
    demands = checks.integers(demands, "demands", low=0)
    nodes = checks.integer(len(demands), "the number of nodes", low=1, high=_MAX_NODES)
    if demands.sum(dtype=float) > 2**62:
        raise InputError("the demands must sum to at most 2**62")
    flow = _checked_flow(tails, heads, flows, nodes)
    found = separate(
        *flow, demands, checks.integer(capacity, "capacity", low=1), *_limits(count, tolerance, time_limit)
    )
    return [CapacityCut(*cut) for cut in found]


def violated_two_path_cuts(
    tails: ArrayLike,
    heads: ArrayLike,
    flows: ArrayLike,
    legs: ArrayLike,
    windows: ArrayLike,
    *,
    count: int = 50,
    tolerance: float = 1e-3,
    time_limit: float | None = None,
) -> list[CapacityCut]:
    """As `violated_capacity_cuts`, for sets whose time windows let no vehicle serve them all in a row.

    `windows` has a pair of whole numbers for each node, between which service starts. `legs[i, j]` is the time from
    the start of service at i to the arrival at j; the triangle inequality need not hold.
    """
    windows = checks.integers(windows, "windows", (None, 2), low=-_MAX_TIME, high=_MAX_TIME)
    nodes = checks.integer(len(windows), "the number of nodes", low=1, high=_MAX_NODES)
    legs = checks.integers(legs, "legs", (nodes, nodes), low=0, high=_MAX_TIME)
    flow = _checked_flow(tails, heads, flows, nodes)
    found = separate_by_windows(*flow, legs, windows[:, 0], windows[:, 1], *_limits(count, tolerance, time_limit))
    return [CapacityCut(*cut) for cut in found]


def _checked_flow(tails: ArrayLike, heads: ArrayLike, flows: ArrayLike, nodes: int) -> tuple[Ints, Ints, Floats]:
    tails = checks.integers(tails, "tails", low=0, high=nodes - 1)
    heads = checks.integers(heads, "heads", tails.shape, low=0, high=nodes - 1)
    return tails, heads, checks.floats(flows, "flows", tails.shape, low=-1e-6, high=1e15)


def _limits(count: int, tolerance: float, time_limit: float | None) -> tuple[int, float, float]:
    seconds = checks.seconds(time_limit)
    return checks.integer(count, "count", low=1), checks.positive(tolerance, "tolerance"), seconds
