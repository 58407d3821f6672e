"""Multi-commodity flow: origin-destination demands share the capacities of a network's arcs, at least cost."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np

from cgcore.columns import Columns
from cgcore.kernels.shortest_paths import MAX_ARCS, MAX_NODES, MAX_PAIRS, Network
from cgcore.model import MAX_MAGNITUDE, Model
from cgcore.problems.base import TOLERANCE, Flag, Instance, Solution, require, table
from cgcore.problems.mcf._pricer import PathPricer
from cgcore.toolkit import Floats, Ints, checks

_MAX_SIDE = 1_000


@dataclass(frozen=True, eq=False)
class Flow(Solution):
    """Path k carries `amounts[k]` of commodity `commodities[k]` over the arcs `paths[k]`. All count from 1."""

    cost: float
    arc_flows: Floats
    commodities: Ints
    amounts: Floats
    paths: list[Ints]

    def __str__(self) -> str:
        arcs = (" ".join(map(str, path.tolist())) for path in self.paths)
        rows = zip(self.commodities.tolist(), self.amounts.tolist(), arcs, strict=True)
        return table(("commodity", "amount", "arcs"), rows)


@dataclass(frozen=True, eq=False)
class Mcf(Instance[Flow]):
    """Arcs run from `tails` to `heads`, and commodities from `origins` to `destinations`. Nodes count from 1."""

    names = ("mcf",)
    continuous: ClassVar[bool] = True

    nodes: int
    tails: Ints
    heads: Ints
    costs: Floats
    capacities: Floats
    origins: Ints
    destinations: Ints
    demands: Floats

    def __post_init__(self) -> None:
        nodes = checks.integer(self.nodes, "nodes", low=1, high=MAX_NODES)
        tails = checks.integers(self.tails, "tails", low=1, high=nodes)
        origins = checks.integers(self.origins, "origins", low=1, high=nodes)
        checks.integer(len(tails), "the number of arcs", low=1, high=MAX_ARCS)
        checks.integer(len(origins), "the number of commodities", low=1, high=MAX_PAIRS)
        self._set(
            nodes=nodes,
            tails=tails,
            heads=checks.integers(self.heads, "heads", tails.shape, low=1, high=nodes),
            costs=checks.floats(self.costs, "costs", tails.shape, low=0, high=MAX_MAGNITUDE),
            capacities=checks.floats(self.capacities, "capacities", tails.shape, low=0, high=MAX_MAGNITUDE),
            origins=origins,
            destinations=checks.integers(self.destinations, "destinations", origins.shape, low=1, high=nodes),
            demands=checks.floats(self.demands, "demands", origins.shape, low=0, high=MAX_MAGNITUDE),
        )

    def _network(self) -> Network:
        return Network(self.nodes, self.tails - 1, self.heads - 1)

    def model(self) -> Model:
        pricer = PathPricer(self._network(), self.costs, self.origins - 1, self.destinations - 1)
        model = Model(
            row_upper=self.capacities,
            lazy_rows=np.ones(len(self.capacities), np.bool_),
            row_names=lambda arc: f"the capacity of arc {arc + 1}, from {self.tails[arc]} to {self.heads[arc]}",
            block_names=lambda at: f"commodity {at + 1} (from {self.origins[at]} to {self.destinations[at]})",
            hints=functools.partial(pricer.hints, self.capacities, self.demands),
        )
        model.add_blocks(pricer, len(self.demands), self.demands, self.demands, feasibility_pricing=True)
        return model

    def _solution(self, columns: Columns, values: Floats) -> Flow:
        order = np.lexsort((-values, columns.blocks))
        columns, values = columns.take(order), values[order]
        arcs = self._network().in_travel_order(self.origins[columns.blocks] - 1, columns.starts, columns.rows) + 1
        paths = [arcs[first:end] for first, end in itertools.pairwise(columns.starts.tolist())]
        arc_flows = columns.row_totals(values, len(self.costs))
        return Flow(float(columns.costs @ values), arc_flows, columns.blocks.astype(np.int64) + 1, values, paths)

    def check(self, solution: Flow, *, integer: bool = False) -> float:
        owners, amounts = np.asarray(solution.commodities, np.int64) - 1, np.asarray(solution.amounts, np.float64)
        require(len(owners) == len(amounts) == len(solution.paths), "the solution's lists differ in length")
        require(((owners >= 0) & (owners < len(self.demands))).all(), "the solution names an unknown commodity")
        require((amounts >= -TOLERANCE).all(), "an amount is negative")
        require(not integer or (np.abs(amounts - np.rint(amounts)) <= TOLERANCE).all(), "an amount is not whole")
        lengths = np.array([len(path) for path in solution.paths], np.int64)
        arcs, ends = np.concatenate([[], *solution.paths]).astype(np.int64) - 1, np.cumsum(lengths)
        require(((arcs >= 0) & (arcs < len(self.costs))).all(), "the solution names an unknown arc")
        # Origin and heads must equal tails and destination.
        arrivals = np.insert(self.heads[arcs], ends - lengths, self.origins[owners])
        departures = np.insert(self.tails[arcs], ends, self.destinations[owners])
        require((arrivals == departures).all(), "a path does not lead from its origin to its destination")
        missed = np.abs(np.bincount(owners, amounts, len(self.demands)) - self.demands)
        wrong = missed > TOLERANCE * np.maximum(self.demands, 1)
        require(not wrong.any(), f"commodity {wrong.argmax() + 1} does not get its demand")
        flows = np.bincount(arcs, np.repeat(amounts, lengths), len(self.costs))
        over = flows > self.capacities + TOLERANCE * np.maximum(self.capacities, 1)
        require(not over.any(), f"arc {over.argmax() + 1} is over its capacity")
        return float(self.costs @ flows)

    @classmethod
    def generate(
        cls,
        *,
        side: Annotated[int, Flag("the grid has side x side nodes")] = 10,
        commodities: Annotated[int, Flag("how many commodities")] = 100,
        seed: Annotated[int, Flag("the same seed gives the same instance")] = 0,
    ) -> Self:
        """A grid with arcs both ways, whose capacities carry a routing that ignores the costs."""
        side = checks.integer(side, "side", low=2, high=_MAX_SIDE)
        commodities = checks.integer(commodities, "commodities", low=1, high=MAX_PAIRS // side)
        random = np.random.default_rng(checks.integer(seed, "seed", low=0))
        grid = np.arange(side * side).reshape(side, side)
        ends = np.append(grid[:, :-1], grid[:-1]), np.append(grid[:, 1:], grid[1:])
        tails, heads = np.concatenate(ends), np.concatenate(ends[::-1])
        origins = random.integers(0, grid.size, commodities)
        destinations = (origins + random.integers(1, grid.size, commodities)) % grid.size
        demands, costs = (random.integers(1, 101, size).astype(np.float64) for size in (commodities, len(tails)))
        routing = Network(grid.size, tails, heads).shortest_paths(1 + random.random(len(tails)), origins, destinations)
        loads = np.bincount(routing.arcs, np.repeat(demands[routing.pairs], np.diff(routing.offsets)), len(tails))
        capacities = np.maximum(loads, np.ceil(2 * loads.mean()))
        return cls(grid.size, tails + 1, heads + 1, costs, capacities, origins + 1, destinations + 1, demands)
