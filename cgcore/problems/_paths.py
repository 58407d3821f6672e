"""The pricer of multi-commodity flow."""

from __future__ import annotations

import numpy as np

from cgcore._checks import Floats, Ints
from cgcore.columns import Columns
from cgcore.kernels.shortest_paths import Network, Paths
from cgcore.pricing import Priced, Request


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

    def _columns(self, paths: Paths, asked: Ints) -> Columns:
        owners = np.repeat(np.arange(len(paths.pairs)), np.diff(paths.offsets))
        costs = np.bincount(owners, self.costs[paths.arcs], len(paths.pairs))
        return Columns(costs, paths.offsets, paths.arcs, blocks=asked[paths.pairs].astype(np.int32))
