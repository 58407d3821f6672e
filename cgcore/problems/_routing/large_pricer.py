"""The pricer of large instances, which builds its graphs late and knows a dual point that needs no search."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from cgcore.blocks.paths import RoutePricer, RouteSearch
from cgcore.columns import Columns
from cgcore.kernels.route_bound import RouteBound
from cgcore.pricing import Priced, Request
from cgcore.problems._routing.sparse_pricing import SparsePricing
from cgcore.toolkit import Floats, Ints

# An arc of the whole graphs takes about 100 bytes, and half a microsecond to set up.
_MANY_ARCS = 4_000_000


class LargePricer(RoutePricer):
    """The pricer that `build` makes. Its graphs take seconds and gigabytes, and a solve may end without pricing."""

    def __init__(self, build: Callable[..., RoutePricer], search: RouteSearch, fleet_row: bool) -> None:
        self._build, self._costs, self._fixed_costs = build, search.costs, search.fixed_costs
        self.block_count = len(search.capacities)
        self.original_count = self.block_count * search.costs.size
        self.fleet_row = search.customers if fleet_row else None
        self.rows, self.sign = np.arange(search.customers), 1.0
        self._proof: tuple[Floats, Floats] | None = None
        self._sparse: SparsePricing | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_sparse": None}

    def __getattr__(self, name: str) -> Any:
        if name not in ("networks", "graphs"):
            raise AttributeError(name)
        built = self._build()
        self.networks, self.graphs = built.networks, built.graphs
        return getattr(self, name)

    def learn(self, bound: RouteBound) -> None:
        """Keep what the bound has proved about this pricer's routes, and which arcs it found good."""
        if bound.route_limits is not None:
            self._proof = bound.duals, bound.route_limits
        if self.original_count > _MANY_ARCS:
            self._sparse = SparsePricing(self._build, bound)

    def __call__(self, request: Request) -> Priced:
        if request.cost_weight != 1 or request.original_costs is not None or request.row_duals:
            return super().__call__(request)
        fleet_dual, priced = self._fleet_dual(request), None
        if self._sparse is not None and request.forbidden is None and not request.rules:
            priced = self._sparse(request, fleet_dual)
        if priced is None:
            priced = super().__call__(request)
        if self._proof is None or not np.array_equal(request.duals[self.rows], self._proof[0]):
            return priced
        limits = self._proof[1][request.blocks] - fleet_dual
        return Priced(priced.columns, limits if priced.bound is None else np.maximum(priced.bound, limits))

    def through(self, blocks: Ints, starts: Ints, stops: Ints) -> Columns:
        tails, kinds, nodes = np.roll(stops, 1), np.repeat(blocks, np.diff(starts)), len(self._costs)
        costs = self._costs[tails, stops] + 0.5 * self._fixed_costs[kinds] * ((tails == 0) | (stops == 0))
        if self.fleet_row is None:
            rows, row_starts = stops[stops > 0] - 1, starts - np.arange(len(starts))
        else:
            rows, row_starts = np.where(stops > 0, stops - 1, self.fleet_row), starts
        routes = Columns(
            np.add.reduceat(costs, starts[:-1]),
            row_starts,
            rows,
            blocks=blocks.astype(np.int32),
            original_starts=starts,
            originals=((kinds * nodes + tails) * nodes + stops).astype(np.int32),
        )
        return routes.take(np.argsort(blocks, kind="stable"))
