"""Rounded capacity cuts: a set of customers is entered and left by at least as many vehicles as its demand needs."""

from __future__ import annotations

import math
from typing import NamedTuple

from numpy.typing import ArrayLike

from cgcore import _checks as checks
from cgcore._checks import Ints
from cgcore.errors import InputError
from cgcore.kernels._capacity_cuts import separate

__all__ = ["CapacityCut", "violated_capacity_cuts"]

_MAX_NODES = 100_000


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
    last = checks.integer(len(demands), "the number of nodes", low=1, high=_MAX_NODES) - 1
    if demands.sum(dtype=float) > 2**62:
        raise InputError("the demands must sum to at most 2**62")
    tails = checks.integers(tails, "tails", low=0, high=last)
    found = separate(
        tails,
        checks.integers(heads, "heads", tails.shape, low=0, high=last),
        checks.floats(flows, "flows", tails.shape, low=-1e-6, high=1e15),
        demands,
        checks.integer(capacity, "capacity", low=1),
        checks.integer(count, "count", low=1),
        checks.positive(tolerance, "tolerance"),
        math.inf if time_limit is None else checks.number(time_limit, "time_limit", low=0, infinite=True),
    )
    return [CapacityCut(*cut) for cut in found]
