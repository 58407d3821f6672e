"""Pricing for an LP whose whole graphs would take gigabytes: columns from a few arcs, and bounds from a relaxation."""

from __future__ import annotations

import threading
from collections.abc import Callable

import numpy as np

from cgcore.blocks.paths import RoutePricer
from cgcore.kernels.route_bound import RouteBound
from cgcore.pricing import Priced, Request
from cgcore.toolkit import Floats, Ints

# A relaxed route that leads by this share of the largest dual does so only by its margin for rounding.
_NO_LEAD = 1e-8


class SparsePricing:
    """`build` makes a pricer on some arcs. Requests carry no decisions."""

    def __init__(self, build: Callable[[tuple[Ints, Ints]], RoutePricer], relaxed: RouteBound) -> None:
        self._build, self._relaxed = build, relaxed
        self._pricer: RoutePricer | None = None
        self._arc_count = 0
        self._lock = threading.Lock()

    def __call__(self, request: Request, fleet_dual: float) -> Priced | None:
        """None if only the whole graphs can tell whether there is a better column."""
        with self._lock:
            if not request.exact:
                return Priced(self._on_good_arcs(request).columns)
            duals = request.duals[: len(self._relaxed.duals)]
            limits = self._relaxed.price(duals, time_limit=request.seconds_left)
            found = self._on_good_arcs(request)
        if limits is not None:
            limits = limits[request.blocks] - fleet_dual
        # If time or labels ran out on these few arcs, they would on all.
        is_cut_short = found.bound is None or np.isneginf(found.bound).any()
        if len(found.columns) or is_cut_short or _rule_out(limits, request):
            return Priced(found.columns, limits)
        return None

    def _on_good_arcs(self, request: Request) -> Priced:
        if not request.seconds_left:
            return Priced([])
        if len((arcs := self._relaxed.good_arcs())[0]) > self._arc_count or self._pricer is None:
            self._pricer, self._arc_count = self._build(arcs), len(arcs[0])
        return self._pricer(request)


def _rule_out(limits: Floats | None, request: Request) -> bool:
    return limits is not None and bool((limits >= request.thresholds - _NO_LEAD * np.abs(request.duals).max()).all())
