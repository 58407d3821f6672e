"""The vehicle types of a general routing problem, as users state them."""

from __future__ import annotations

from typing import Any

import numpy as np

from cgcore.errors import InputError
from cgcore.problems._routing.instance import MAX_NUMBER, MAX_TYPES
from cgcore.toolkit import checks

_KEYS = ("capacity", "count", "start", "end", "fixed_cost", "distance_cost", "max_distance", "max_duration")


def checked_types(types: Any, depots: int, capacities: int) -> list[dict[str, Any]]:
    """With every key: None is no limit, and for `end` no return."""
    if not isinstance(types, list | tuple) or not 0 < len(types) <= MAX_TYPES:
        raise InputError(f"vehicle_types must be a list of 1 to {MAX_TYPES} types")
    return [_checked(kind, depots, capacities) for kind in types]


def _checked(kind: Any, depots: int, capacities: int) -> dict[str, Any]:
    if not isinstance(kind, dict) or not kind.keys() <= set(_KEYS):
        raise InputError(f"a vehicle type is an object with some of the keys {', '.join(_KEYS)}")

    def amount(name: str, default: float | None = None) -> float | None:
        value = kind.get(name, default)
        is_absent = value is None and default is None
        return None if is_absent else checks.number(value, f"a vehicle type's {name}", low=0, high=MAX_NUMBER)

    start = checks.integer(kind.get("start", 0), "a vehicle type's start depot", low=0, high=depots - 1)
    capacity, count, end = kind.get("capacity"), kind.get("count"), kind.get("end", start)
    if capacity is not None:
        listed = [capacity] if np.isscalar(capacity) else capacity
        capacity = checks.floats(listed, "a vehicle type's capacity", (capacities,), low=0, high=MAX_NUMBER).tolist()
    return {
        "capacity": capacity[0] if capacity is not None and capacities == 1 else capacity,
        "count": None if count is None else checks.integer(count, "a vehicle type's count", low=0, high=10**9),
        "start": start,
        "end": None if end is None else checks.integer(end, "a vehicle type's end depot", low=0, high=depots - 1),
        "fixed_cost": amount("fixed_cost", 0),
        "distance_cost": amount("distance_cost", 1),
        "max_distance": amount("max_distance"),
        "max_duration": amount("max_duration"),
    }
