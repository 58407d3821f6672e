"""The pricer of every problem whose columns are paths: a graph a block, and an original variable an arc."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cgcore._support.arrays import Flags, Floats, Indices, Ints
from cgcore.columns import Column, Columns
from cgcore.kernels.labeling import PathGraph, Paths
from cgcore.pricing import Priced, Request

# Up to here an exact search beats a heuristic: its bound and its better columns save many master rounds.
_CHEAP_LABELS = 200_000
_LONGEST_WAIT = 32


@dataclass(frozen=True, eq=False)
class Network:
    """One block: its graph, and for each arc the cost and the number of its original variable, in rising order."""

    graph: PathGraph
    costs: Floats
    originals: Indices

    @functools.cached_property
    def _keys(self) -> tuple[Ints, Ints]:
        graph = self.graph
        keys = graph.tails.astype(np.int64) * graph.sink + graph.heads % graph.sink
        order = np.argsort(keys, kind="stable")
        return keys[order], order

    def arcs_between(self, tails: Ints, heads: Ints) -> Indices:
        """The source is node 0 and the sink the last node; a head of 0 stands for the sink."""
        keys, order = self._keys
        return order[np.searchsorted(keys, tails * self.graph.sink + heads)].astype(np.int32)


class RoutePricer:
    """The graphs' rows are the model's first rows. A column lists its originals in the order of its path.

    Every column also has a 1 in `fleet_row`, if there is one.
    """

    def __init__(self, networks: Sequence[Network], original_count: int, fleet_row: int | None = None) -> None:
        self.networks = list(networks)
        self.original_count = original_count
        self.fleet_row = fleet_row
        # After an exact search proved too dear, ever more heuristic calls pass before the next attempt.
        self._waits, self._patience = [0] * len(self.networks), [1] * len(self.networks)

    def _fleet_dual(self, request: Request) -> float:
        return 0.0 if self.fleet_row is None else float(request.duals[self.fleet_row])

    def _prices(self, request: Request, block: int) -> tuple[Floats, Floats]:
        network = self.networks[block]
        costs = network.costs if request.cost_weight == 1 else request.cost_weight * network.costs
        if (extra := request.original_costs) is not None:
            costs = costs + extra[network.originals]
        if (forbidden := request.forbidden) is not None:
            costs = np.where(forbidden[network.originals], np.inf, costs)
        return costs, request.duals[: network.graph.row_count]

    def _search(self, request: Request, block: int, below: float) -> Paths:
        graph = self.networks[block].graph
        search = functools.partial(graph.search, *self._prices(request, block), below=below, count=request.max_columns)
        if request.exact:
            return search(time_limit=request.seconds_left)
        self._waits[block] -= 1
        if self._waits[block] < 0:
            paths = search(time_limit=request.seconds_left, max_labels=_CHEAP_LABELS)
            if paths.exact:
                self._patience[block] = 1
                return paths
            self._waits[block] = self._patience[block] = min(2 * self._patience[block], _LONGEST_WAIT)
        return search(exact=False, time_limit=request.seconds_left)

    def __call__(self, request: Request) -> Priced:
        batches, bounds = [], []
        for block, threshold in zip(request.blocks.tolist(), request.thresholds.tolist(), strict=True):
            paths = self._search(request, block, threshold + self._fleet_dual(request))
            batches.append(self.columns(block, paths.starts, paths.arcs))
            bounds.append(paths.bound - self._fleet_dual(request))
        return Priced(Columns.join(batches), bounds)

    def columns(self, block: int, starts: Ints, arcs: Indices) -> Columns:
        """A column for each path `arcs[starts[k]:starts[k + 1]]` of the block's graph."""
        network = self.networks[block]
        rows = network.graph.rows[network.graph.heads[arcs]]
        if self.fleet_row is not None:
            rows[starts[1:] - 1] = self.fleet_row
        visits = rows >= 0
        return Columns(
            np.add.reduceat(network.costs[arcs], starts[:-1]),
            np.concatenate(([0], np.cumsum(visits)))[starts],
            rows[visits],
            blocks=np.full(len(starts) - 1, block, np.int32),
            original_starts=starts,
            originals=network.originals[arcs],
        )

    def through(self, blocks: Ints, starts: Ints, stops: Ints) -> Columns:
        """A column for each feasible route `stops[starts[k]:starts[k + 1]]`, which ends with 0 for the sink.

        They come in the order of their blocks.
        """
        owners, tails, batches = np.repeat(blocks, np.diff(starts)), np.roll(stops, 1), []
        for block in np.unique(blocks).tolist():
            network, own = self.networks[block], owners == block
            arcs = network.arcs_between(tails[own], stops[own])
            batches.append(self.columns(block, np.append(0, np.flatnonzero(stops[own] == 0) + 1), arcs))
        return Columns.join(batches)

    def stops(self, column: Column) -> Indices:
        """The nodes between a column's source and sink."""
        network = self.networks[column.block or 0]
        return network.graph.heads[np.searchsorted(network.originals, column.originals[:-1])]

    def best_in_family(self, columns: Columns, inside_duals: Floats, outside_duals: Floats) -> Columns:
        """A route's family is the feasible routes that visit some of its stops, in its order."""
        batches = []
        for block in np.unique(columns.blocks).tolist():
            network, own = self.networks[block], columns.take(np.flatnonzero(columns.blocks == block))
            arcs = np.searchsorted(network.originals, own.originals)
            duals = inside_duals[: network.graph.row_count]
            paths = network.graph.best_subpaths(network.costs, duals, own.original_starts, arcs)
            batches.append(self.columns(block, paths.starts, paths.arcs))
        return Columns.join(batches).take(np.argsort(np.argsort(columns.blocks, kind="stable")))

    def useless_originals(self, request: Request) -> Flags:
        """True where every column of the asked blocks that uses the original is worth its block's threshold or more.

        That includes the originals that no asked block has.
        """
        useless = np.ones(self.original_count, np.bool_)
        for block, threshold in zip(request.blocks.tolist(), request.thresholds.tolist(), strict=True):
            network = self.networks[block]
            prices = self._prices(request, block)
            marks = network.graph.useless_arcs(
                *prices, below=threshold + self._fleet_dual(request), time_limit=request.seconds_left
            )
            useless[network.originals[~marks]] = False
        return useless

    def list_columns(self, request: Request, limit: int) -> Columns | None:
        """Only what an integer solution needs: routes without repeats, and of those over one set of rows a cheapest."""
        batches = []
        for block, threshold in zip(request.blocks.tolist(), request.thresholds.tolist(), strict=True):
            network = self.networks[block]
            paths = network.graph.paths_below(
                *self._prices(request, block),
                below=threshold + self._fleet_dual(request),
                limit=max(1, min(limit, 10_000_000)),
                ranks=network.costs,
                time_limit=request.seconds_left,
            )
            if paths is None or (limit := limit - len(paths)) < 0:
                return None
            batches.append(self.columns(block, paths.starts, paths.arcs))
        return Columns.join(batches)
