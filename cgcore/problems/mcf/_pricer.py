"""The pricer of multi-commodity flow, and its hints."""

from __future__ import annotations

import math
import time

import numpy as np

from cgcore.columns import Columns
from cgcore.hints import Hints
from cgcore.kernels.shortest_paths import Network, Paths
from cgcore.masters import InteriorPoint
from cgcore.methods import CleanUp, Method
from cgcore.pricing import Priced, Request
from cgcore.toolkit import Floats, Ints, segment_sums

# The interior point master eliminates the commodities' rows, but is dense in the arcs' rows.
_COMMODITIES_FOR_INTERIOR, _MAX_INTERIOR_TOLLS = 2000, 3000
_ROUNDS = 60
_STIFFNESS = 0.5  # the toll of an arc that carries twice its capacity, in mean arc costs
_SETTLED = 1e-6  # the share of the cost that new paths could save


class PathPricer:
    """Prices all commodities in one kernel call. A column is one unit on a path. Nodes count from 0."""

    def __init__(self, network: Network, costs: Floats, origins: Ints, destinations: Ints) -> None:
        self.network, self.costs, self.origins, self.destinations = network, costs, origins, destinations

    def __call__(self, request: Request) -> Priced:
        asked = request.blocks
        paths = self.network.shortest_paths(
            request.cost_weight * self.costs - request.duals,
            self.origins[asked],
            self.destinations[asked],
            thresholds=request.thresholds,
            time_limit=request.seconds_left,
        )
        return Priced(self._columns(paths, asked), paths.distances)

    def hints(self, capacities: Floats, demands: Floats, time_limit: float | None = None) -> Hints:
        """Tolls and paths from a few rounds of the method of multipliers, which needs no LP."""
        deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
        asked, tolls = np.flatnonzero(demands), np.zeros(len(capacities))
        paths = self.network.shortest_paths(self.costs, self.origins[asked], self.destinations[asked])
        if len(paths.pairs) < len(asked) or not len(asked):
            return Hints()
        columns = self._columns(paths, asked).take(np.argsort(paths.pairs))
        amounts = demands[columns.blocks]
        stiffness = _STIFFNESS * (self.costs.mean() or 1) / np.maximum(capacities, demands[asked].mean() + 1e-9)
        terms = {"costs": self.costs, "capacities": capacities, "stiffness": stiffness}
        for _ in range(_ROUNDS):
            amounts, tolls = self.network.balance(
                columns.blocks, columns.starts, columns.rows, amounts, tolls=tolls, **terms
            )
            lengths = columns.costs + segment_sums(tolls[columns.rows], columns.starts)
            known = np.full(len(demands), math.inf)
            np.minimum.at(known, columns.blocks, lengths * (1 - 1e-12))
            paths = self.network.shortest_paths(
                self.costs + tolls, self.origins[asked], self.destinations[asked], thresholds=known[asked]
            )
            kept = np.flatnonzero(np.append(amounts > 0, np.ones(len(paths.pairs), np.bool_)))
            columns = Columns.join([columns, self._columns(paths, asked)])
            order = kept[np.argsort(columns.blocks[kept], kind="stable")]
            columns, amounts = columns.take(order), np.append(amounts, np.zeros(len(paths.pairs)))[order]
            saving = demands[asked] @ (known[asked] - paths.distances)
            if saving <= _SETTLED * (demands[asked] @ known[asked]) or time.monotonic() >= deadline:
                break
        method = Method(clean_up=CleanUp())
        if len(asked) >= _COMMODITIES_FOR_INTERIOR and np.count_nonzero(tolls) <= _MAX_INTERIOR_TOLLS:
            method = Method(master=InteriorPoint(degree=5), clean_up=CleanUp())
        return Hints(duals=-tolls, columns=columns, method=method)

    def _columns(self, paths: Paths, asked: Ints) -> Columns:
        costs = segment_sums(self.costs[paths.arcs], paths.offsets)
        return Columns(costs, paths.offsets, paths.arcs, blocks=asked[paths.pairs].astype(np.int32))
