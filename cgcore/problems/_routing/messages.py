"""What routing problems tell the user about their data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cgcore.toolkit import Floats

_ROUNDINGS = {
    "nearest": "rounded to the nearest integer",
    "truncate": "truncated to one decimal",
    "up": "rounded up to integers",
    "down": "rounded down to integers",
    "none": "not rounded",
}
# A solution's arcs are mostly among each node's few shortest, which a sample of the nodes shows well enough.
_SHORT_ARCS, _SAMPLE = 5, 200
# Rounding matters once it moves a short arc by this share on average, or all of them together by the second.
_LARGE_CHANGE, _LARGE_BIAS = 0.1, 0.03


def rounding_note(rounding: str) -> str:
    return f"Distances are {_ROUNDINGS[rounding]} (--rounding {rounding})."


def rounding_cautions(coordinates: Floats | None, distances: Floats | None, costs: Floats, rounding: str) -> list[str]:
    nodes = np.unique(np.linspace(0, len(costs) - 1, _SAMPLE).astype(np.int64))
    if distances is None:
        assert coordinates is not None
        distances = np.hypot(*np.moveaxis(coordinates[nodes, None] - coordinates, -1, 0))
    else:
        distances = distances[nodes]
    exact = np.where((distances > 0) & (nodes[:, None] != np.arange(len(costs))), distances, np.inf)
    short = np.argsort(exact, axis=1)[:, :_SHORT_ARCS]
    before, after = (np.take_along_axis(table, short, 1) for table in (exact, costs[nodes]))
    changes, total = (after - before)[np.isfinite(before)], before[np.isfinite(before)].sum()
    if not total or (np.abs(changes).sum() < _LARGE_CHANGE * total and abs(changes.sum()) < _LARGE_BIAS * total):
        return []
    effect = (
        "makes the short distances 0"
        if not after[np.isfinite(before)].any()
        else f"changes the short distances by {np.abs(changes).sum() / total:.0%} on average"
    )
    return [f"--rounding {rounding} {effect}; --rounding none keeps them"]


def too_much_demand(demands: Floats, names: Sequence[int], fleet: Sequence[tuple[float, int]], most: int) -> str | None:
    """`demands` has those of the customers that must be served, and `fleet` each type's capacity and count."""
    fleet = sorted((kind for kind in fleet if kind[1]), reverse=True)
    if not fleet or not most:
        return "there are no vehicles" if len(demands) else None
    for at in np.flatnonzero(demands > fleet[0][0]).tolist():
        demand, largest = demands[at], fleet[0][0]
        return f"customer {names[at]} has a demand of {demand:.12g}, more than any vehicle carries ({largest:.12g})"
    carried, left = 0.0, most
    for capacity, count in fleet:
        carried, left = carried + (capacity * min(count, left) if left else 0), left - min(count, left)
    return f"the fleet carries {carried:.12g} of a demand of {demands.sum():.12g}" if carried < demands.sum() else None
