"""The pricer of every problem whose columns are paths: a graph a block, and an original variable an arc."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from cgcore._support.arrays import Flags, Floats, Indices, Ints, sums_by
from cgcore.blocks.paths._network import Network, Steps
from cgcore.blocks.paths._rank_one import PackedCuts, RankOneCut, packed
from cgcore.blocks.paths._spaces import Graph, Space, Table, scope_among
from cgcore.columns import Column, Columns
from cgcore.errors import PricerError
from cgcore.kernels._label_search import ANY_LABELS, Preference, Prices, Room
from cgcore.kernels._path_setup import take_paths
from cgcore.kernels._rank_one import fingerprints
from cgcore.pricing import Priced, Request

# Far more half paths than this for each whole one are a sure sign of too many whole ones.
_HALVES_A_PATH = 100


class RoutePricer:
    """A column lists its originals in the order of its path.

    `rows` gives the model's row for each row of the graphs; by default they are the model's first rows. Every column
    also has a 1 in `fleet_row`, if there is one.
    """

    def __init__(
        self,
        networks: Sequence[Network],
        original_count: int,
        fleet_row: int | None = None,
        *,
        rows: Ints | None = None,
        maximize: bool = False,
    ) -> None:
        self.networks, self.block_count = list(networks), len(networks)
        self.original_count = original_count
        self.fleet_row = fleet_row
        self.rows: Ints = np.arange(self.networks[0].graph.row_count) if rows is None else rows
        self.sign = -1.0 if maximize else 1.0
        self.graphs = tuple(map(Graph.of, self.networks))

    @functools.cached_property
    def steps(self) -> Steps:
        return Steps(self.networks, self.original_count)

    def _fleet_dual(self, request: Request) -> float:
        return 0.0 if self.fleet_row is None else float(request.duals[self.fleet_row])

    def _charges(self, request: Request) -> tuple[PackedCuts, Floats] | None:
        if not (row_duals := request.row_duals):
            return None
        cuts, duals = zip(*row_duals, strict=True)
        if set(map(type, cuts)) != {RankOneCut}:
            raise PricerError("a block of paths can price rows on its arcs, but not rows given by a function")
        return packed(cuts), np.maximum(-self.sign * np.array(duals), 0)

    def _prices(self, request: Request, space: Space, charges: tuple[PackedCuts, Floats] | None) -> Prices:
        costs = space.costs if request.cost_weight == 1 else request.cost_weight * space.costs
        if (entries := space.network.entries) is not None:
            worth = sums_by(entries.arcs, entries.values * request.duals[entries.rows], len(space.network.costs))
            costs = costs - worth[space.arcs]
        if (extra := request.original_costs) is not None:
            costs = costs + extra[space.originals]
        if self.sign < 0:
            costs = -costs
        if (forbidden := request.forbidden) is not None:
            costs = np.where(forbidden[space.originals], np.inf, costs)
        return Prices(costs, self.sign * request.duals[self.rows], charges)

    def questions(self, request: Request) -> Iterator[tuple[int, Space, Prices, float]]:
        """For each asked block, as a minimisation: its space, its prices, and the value that a path must be below."""
        scope, charges = scope_among(request.rules), self._charges(request)
        for block, threshold in zip(request.blocks.tolist(), request.thresholds.tolist(), strict=True):
            space = (self.graphs if scope is None else scope.spaces)[block]
            below = self.sign * (threshold + self._fleet_dual(request))
            yield block, space, self._prices(request, space, charges), below

    def __call__(self, request: Request) -> Priced:
        batches, bounds, meter = [], [], None
        if (scope := scope_among(request.rules)) is not None:
            meter = scope.meter
            meter.note_round(len(request.duals) + len(request.row_duals))
        for block, space, prices, below in self.questions(request):
            paths = space.search(prices, below, request, meter)
            batches.append(self.columns(block, paths.starts, space.arcs[paths.arcs]))
            bounds.append(self.sign * paths.bound - self._fleet_dual(request))
        return Priced(Columns.join(batches), np.array(bounds))

    def columns(self, block: int, starts: Ints, arcs: Indices | Ints) -> Columns:
        """A column for each path `arcs[starts[k]:starts[k + 1]]` of the block's graph."""
        network = self.networks[block]
        rows = np.append(self.rows, -1)[network.graph.rows[network.graph.heads[arcs]]]
        if self.fleet_row is not None:
            rows[starts[1:] - 1] = self.fleet_row
        counts, rows, values = (rows >= 0).astype(np.int64), rows[rows >= 0], None
        if (entries := network.entries) is not None:
            ends, places = take_paths(entries.starts, np.arange(len(entries.rows), dtype=np.int32), arcs)
            visits = np.repeat(np.cumsum(counts), np.diff(ends))
            values = np.insert(np.ones(len(rows)), visits, entries.values[places])
            counts, rows = counts + np.diff(ends), np.insert(rows, visits, entries.rows[places])
        return Columns(
            np.add.reduceat(network.costs[arcs], starts[:-1]),
            np.concatenate(([0], np.cumsum(counts)))[starts],
            rows,
            values,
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
        batches, request = [], Request(inside_duals)
        for block in np.unique(columns.blocks).tolist():
            graph, own = self.graphs[block], columns.take(np.flatnonzero(columns.blocks == block))
            arcs = np.searchsorted(graph.originals, own.originals).astype(np.int32)
            best = graph.labeling.best_subpaths(self._prices(request, graph, None), own.original_starts, arcs)
            batches.append(self.columns(block, *best))
        return Columns.join(batches).take(np.argsort(np.argsort(columns.blocks, kind="stable")))

    def useless_originals(self, request: Request) -> Flags:
        """True where no column of the asked blocks that uses the original beats its block's threshold.

        That includes the originals that no asked block has.
        """
        useless = np.ones(self.original_count, np.bool_)
        for _, space, prices, below in self.questions(request):
            if isinstance(space, Graph):
                used = ~space.labeling.useless_arcs(prices, below, request.seconds_left, ANY_LABELS)
            else:
                assert isinstance(space, Table)
                used = space.shrunk(prices, below).arcs_in_use()
            useless[space.originals[used]] = False
        return useless

    def tags(self, space: Space) -> NDArray[np.uint64]:
        """A hash of each arc's entries. Paths with equal sums of these have the same entries."""
        tags = np.zeros(len(space.network.costs), np.uint64)
        if (entries := space.network.entries) is not None:
            np.add.at(tags, entries.arcs, term_hashes(entries.rows, entries.values))
        return tags[space.arcs]

    def list_columns(self, request: Request, limit: int) -> Columns | None:
        """Only what an integer solution needs: paths without repeats, and a best of those with the same entries."""
        batches = []
        for block, space, prices, below in self.questions(request):
            if isinstance(space, Graph):
                preference = Preference(self.sign * space.costs, self.tags(space))
                room = Room(limit, 10_000 + _HALVES_A_PATH * limit)
                _, paths = space.labeling.paths_below(prices, preference, below, room, request.seconds_left, ANY_LABELS)
                found = None if paths is None else (paths.starts, paths.arcs)
            else:
                assert isinstance(space, Table)
                table = space.shrunk(prices, below)
                found = table.paths(table.chosen) if len(table) <= limit else None
            if found is None:
                return None
            limit -= len(found[0]) - 1
            batches.append(self.columns(block, found[0], space.arcs[found[1]]))
        return Columns.join(batches)


def term_hashes(rows: Ints | Indices, values: Floats) -> NDArray[np.uint64]:
    words = np.column_stack((rows, np.ascontiguousarray(values).view(np.int32).reshape(-1, 2))).astype(np.int32)
    return fingerprints(3 * np.arange(len(rows) + 1), words.ravel(), None)
