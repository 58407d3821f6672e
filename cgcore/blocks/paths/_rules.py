"""Branching and cuts for every problem whose columns are routes. All of it reaches the pricer as costs on arcs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterable, Sequence

import numpy as np

from cgcore._support.arrays import Flags, Floats, Indices, Ints, among
from cgcore.blocks.paths._local_search import RouteHeuristic, RouteSearch
from cgcore.blocks.paths._pricer import RoutePricer
from cgcore.columns import Columns
from cgcore.integer import Branch, Cut, Node, OnCounts, OnOriginals, Rules
from cgcore.integer.branching import WHOLE, BranchingRule
from cgcore.kernels.capacity_cuts import violated_capacity_cuts, violated_two_path_cuts
from cgcore.solver import Solver

_CUTS_A_ROUND = 30
LEAST_VIOLATION = 0.05


def pair_keys(ones: Ints | Indices, others: Ints | Indices, *, ordered: bool) -> Ints:
    """A number for each pair, which only equal pairs share."""
    if not ordered:
        ones, others = np.minimum(ones, others), np.maximum(ones, others)
    return ones.astype(np.int64) * (int(others.max(initial=0)) + 1) + others


class Arcs:
    """The arcs of all blocks. A site is a customer, from 1, or the depot 0.

    `mirror` gives the node that stands for each node in a reversed route, if every route may be reversed at no cost.
    """

    def __init__(self, pricer: RoutePricer, mirror: Ints | None) -> None:
        networks = pricer.networks
        self.mirror = mirror
        self.originals = np.concatenate([network.originals for network in networks])
        self.blocks = np.repeat(np.arange(len(networks)), [len(network.originals) for network in networks])
        self.tails = np.concatenate([network.graph.tails for network in networks])
        self.heads = np.concatenate([network.graph.heads for network in networks])
        sites = networks[0].graph.rows + 1
        self.site_count = networks[0].graph.row_count + 1
        self.from_sites, self.to_sites = sites[self.tails], sites[self.heads]

    @functools.cached_property
    def links(self) -> Ints:
        """A number that an arc shares with its mirror image, and with both in other blocks."""
        if self.mirror is None:
            return pair_keys(self.tails, self.heads, ordered=True)
        return pair_keys(self.mirror[self.tails], self.heads, ordered=False)

    def flows(self, node: Node) -> tuple[Ints, Floats]:
        """The arcs that the node's solution uses, and how much."""
        used = np.flatnonzero(node.originals > WHOLE)
        return np.searchsorted(self.originals, used), node.originals[used]

    def on_sums(self, keys: Callable[[], Ints]) -> BranchingRule:
        """Branches on the total of the arcs that share a key; arcs with a negative key take no part."""

        # Most solves never get to the later rules, whose tables are as large as the graphs.
        @functools.cache
        def rule() -> OnOriginals:
            chosen = keys()
            order = np.argsort(chosen, kind="stable")[np.count_nonzero(chosen < 0) :]
            _, firsts, groups, sizes = np.unique(chosen[order], True, True, True)
            sums = np.full((len(sizes), sizes.max(initial=1)), -1)
            sums[groups, np.arange(len(order)) - firsts[groups]] = self.originals[order]
            return OnOriginals(sums, nonnegative=True)

        def branches(node: Node) -> Iterable[Branch]:
            return rule()(node)

        return branches

    def branching(self, first: Sequence[BranchingRule]) -> list[BranchingRule]:
        """From coarse to fine. Once single arcs are whole, each customer has one successor, and so one route."""
        keys: list[Callable[[], Ints]] = [lambda: self.links]
        if self.blocks.any():
            keys.append(lambda: pair_keys(self.links, self.blocks, ordered=True))
        if self.mirror is not None:
            keys.append(lambda: self.originals.astype(np.int64))
        return [OnCounts(), *first, *map(self.on_sums, keys)]

    def cuts(self, node: Node, search: RouteSearch) -> list[Cut]:
        """Rounded capacity cuts, and with time windows two-path cuts."""
        used, flows = self.flows(node)
        flow = self.from_sites[used], self.to_sites[used], flows
        capacity = max(1, int(search.capacities.max()))
        found = violated_capacity_cuts(*flow, search.loads, capacity, count=_CUTS_A_ROUND, tolerance=LEAST_VIOLATION)
        if search.timing is not None:
            legs, windows = search.timing.legs, np.column_stack(search.timing[1:])
            found += violated_two_path_cuts(*flow, legs, windows, count=_CUTS_A_ROUND, tolerance=LEAST_VIOLATION)
        return [self._entered(among(np.arange(self.site_count), cut.customers), cut.vehicles) for cut in found]

    def _entered(self, inside: Flags, times: int) -> Cut:
        """As each customer is entered once, the arcs within the set, or within the rest, tell how often the set is."""
        leaves, enters, size = inside[self.from_sites], inside[self.to_sites], int(inside.sum())
        if 2 * size <= self.site_count:
            return Cut(self.originals[leaves & enters], upper=size - times)
        at_depot = (self.from_sites == 0) | (self.to_sites == 0)
        weights = 0.5 * at_depot - (~leaves & ~enters)
        return Cut(self.originals[weights != 0], weights[weights != 0], lower=times - (self.site_count - 1 - size))

    def narrow(self, solver: Solver, columns: Columns, amounts: Floats) -> None:
        """No other route may visit the customers of a fixed one."""
        served = np.zeros(self.site_count, np.bool_)
        served[self.to_sites[np.searchsorted(self.originals, columns.originals)]] = True
        served[0] = False
        solver.forbid(self.originals[served[self.from_sites] | served[self.to_sites]])

    def recombine(self, node: Node) -> tuple[Columns, Floats] | None:
        """A route and its reverse count as one."""
        columns, starts = node.columns, node.columns.original_starts.tolist()
        links = self.links[np.searchsorted(self.originals, columns.originals)].tolist()
        firsts: dict[Hashable, int] = {}
        values = np.zeros(len(columns))
        for position, block in enumerate(columns.blocks.tolist()):
            route = links[starts[position] : starts[position + 1]]
            values[firsts.setdefault((block, *min(route, route[::-1])), position)] += node.values[position]
        return (columns, np.rint(values)) if (np.abs(values - np.rint(values)) <= WHOLE).all() else None


def route_rules(
    pricer: RoutePricer,
    search: RouteSearch,
    arcs: Arcs,
    first: Sequence[BranchingRule] = (),
    more_cuts: Callable[[Node], Iterable[Cut]] = lambda node: (),
) -> Rules:
    return Rules(
        branching=arcs.branching(first),
        recombine=arcs.recombine,
        cuts=lambda node: [*arcs.cuts(node, search), *more_cuts(node)],
        heuristic=RouteHeuristic(search, pricer),
        narrow=arcs.narrow,
    )
