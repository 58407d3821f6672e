"""Exact arithmetic on decimal data: 0.1 + 0.2 must fit into 0.3."""

from typing import Any

import numpy as np

from cgcore._support.arrays import Ints
from cgcore._support.checks import MAX_INTEGER
from cgcore.errors import InputError

MAX_PLACES = 9


def decimal_places(*arrays: Any) -> int | None:
    """The fewest decimal places that spell all the finite numbers, or None if MAX_PLACES are too few."""
    values = np.concatenate([np.ravel(np.asarray(array, dtype=np.float64)) for array in arrays])
    values = values[np.isfinite(values)]
    for places in range(MAX_PLACES + 1):
        scaled = values * 10.0**places
        # A few units in the last place allow for a decimal's binary form and one rounded sum or product.
        if (np.abs(scaled - np.rint(scaled)) <= 4 * np.spacing(np.abs(scaled))).all():
            return places
    return None


def to_integers(name: str, *arrays: Any) -> tuple[int, list[Ints]]:
    """The least power of ten that makes all the finite arrays whole, and the arrays multiplied by it."""
    places = decimal_places(*arrays)
    if places is None:
        raise InputError(f"{name} need more than {MAX_PLACES} decimal places; round them")
    scaled = [np.rint(np.asarray(array, dtype=np.float64) * 10.0**places) for array in arrays]
    if any(np.abs(array).max(initial=0) > MAX_INTEGER for array in scaled):
        raise InputError(f"{name} are too large for exact arithmetic at {places} decimal places")
    return 10**places, [array.astype(np.int64) for array in scaled]


def objective_step(*costs: Any) -> float | None:
    """The largest step of which every sum of these costs is a multiple, if they are short decimals."""
    places = decimal_places(*costs)
    if places is None or places > 6 or max(np.abs(cost).max(initial=0) for cost in costs) * 10**places > MAX_INTEGER:
        return None
    scale, whole = to_integers("costs", *costs)
    return max(1, int(np.gcd.reduce(np.concatenate([np.ravel(array) for array in whole])))) / scale
