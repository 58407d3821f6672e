"""The arcs of all blocks, and the branches and cuts on them, which reach the pricer as costs on arcs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from cgcore._support.arrays import Flags, Floats, Indices, Ints, among
from cgcore.blocks.paths._pricer import RoutePricer
from cgcore.blocks.paths._spaces import scope_among
from cgcore.columns import Columns
from cgcore.integer import Branch, Cut, Node, OnOriginals
from cgcore.integer.branching import WHOLE, BranchingRule
from cgcore.kernels.capacity_cuts import violated_capacity_cuts, violated_two_path_cuts
from cgcore.solver import Solver

_CUTS_A_ROUND = 30
_LEAST_VIOLATION = 0.05


def pair_keys(ones: Ints | Indices, others: Ints | Indices, *, ordered: bool) -> Ints:
    """A number for each pair, which only equal pairs share."""
    if not ordered:
        ones, others = np.minimum(ones, others), np.maximum(ones, others)
    return ones.astype(np.int64) * (int(others.max(initial=0)) + 1) + others


class Arcs:
    """A site is 1 + a row of the graphs, or 0 for every node without a row, such as a depot.

    mirror:    the node that stands for each node in a reversed path, if every path of every block may be reversed
               with no change in its cost or its entries.
    partition: every solution visits each site exactly once on these paths.
    """

    def __init__(self, pricer: RoutePricer, mirror: Ints | None = None, *, partition: bool = False) -> None:
        self.pricer, self.mirror, self.partition = pricer, mirror, partition
        self.site_count = len(pricer.rows) + 1

    # The tables are made when they are first read, since a large solve may end before its pricer has any graph.
    @functools.cached_property
    def originals(self) -> Indices:
        return np.concatenate([network.originals for network in self.pricer.networks])

    @functools.cached_property
    def blocks(self) -> Ints:
        return np.repeat(np.arange(self.pricer.block_count), [len(network.costs) for network in self.pricer.networks])

    @functools.cached_property
    def tails(self) -> Indices:
        return np.concatenate([network.graph.tails for network in self.pricer.networks])

    @functools.cached_property
    def heads(self) -> Indices:
        return np.concatenate([network.graph.heads for network in self.pricer.networks])

    @functools.cached_property
    def from_sites(self) -> Indices:
        return np.concatenate([network.graph.rows[network.graph.tails] for network in self.pricer.networks]) + 1

    @functools.cached_property
    def to_sites(self) -> Indices:
        return np.concatenate([network.graph.rows[network.graph.heads] for network in self.pricer.networks]) + 1

    @functools.cached_property
    def links(self) -> Ints:
        """A number that an arc shares with its mirror image, and with the arcs between those nodes in other blocks."""
        if self.mirror is None:
            return pair_keys(self.tails, self.heads, ordered=True)
        return pair_keys(self.mirror[self.tails], self.heads, ordered=False)

    @functools.cached_property
    def site_pairs(self) -> Ints:
        """A number for the arcs between two sites; -1 for those that touch none."""
        keys = pair_keys(self.from_sites, self.to_sites, ordered=False)
        return np.where(self.from_sites + self.to_sites > 0, keys, -1)

    def flows(self, node: Node) -> tuple[Ints, Floats]:
        """The arcs that the node's solution uses, and how much."""
        flows = node.originals[self.originals]
        used = np.flatnonzero(flows > WHOLE)
        return used, flows[used]

    def open_at(self, node: Node) -> Ints:
        """The arcs that paths may still use at this node, and perhaps some more."""
        if (scope := scope_among([restriction.rule for restriction in node.solver.restrictions])) is None:
            return np.arange(len(self.originals))
        firsts = np.searchsorted(self.blocks, np.arange(len(scope.spaces)))
        return np.concatenate([first + space.open_arcs for first, space in zip(firsts, scope.spaces, strict=True)])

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

    def cuts(self, node: Node, loads: tuple[Ints, int] | None, timing: tuple[Ints, Ints, Ints] | None) -> list[Cut]:
        """Rounded capacity cuts, and with time windows two-path cuts."""
        used, flows = self.flows(node)
        flow = self.from_sites[used], self.to_sites[used], flows
        if not self.partition:  # as if a trip of its own made up for what a site lacks
            sites, depots = np.arange(1, self.site_count), np.zeros(self.site_count - 1, np.int64)
            lacking = np.maximum(1 - np.bincount(flow[1], flows, self.site_count)[1:], 0)
            flow = np.append(flow[0], depots), np.append(flow[1], sites), np.append(flows, 2 * lacking)
        limits: dict[str, Any] = {"count": _CUTS_A_ROUND, "tolerance": _LEAST_VIOLATION}
        found = []
        if loads is not None:
            capacity = max(1, loads[1])
            found += violated_capacity_cuts(*flow, np.minimum(loads[0], capacity), capacity, **limits)
        if timing is not None:
            found += violated_two_path_cuts(*flow, timing[0], np.column_stack(timing[1:]), **limits)
        return self.entered_at_least(node, [(cut.customers, cut.vehicles) for cut in found])

    def entered_at_least(self, node: Node, demands: Sequence[tuple[Ints, int]]) -> list[Cut]:
        """For each `(sites, times)`, the cut that paths which visit all these sites enter them so many times."""
        arcs = self.open_at(node) if demands else np.empty(0, np.int64)
        ends = self.originals[arcs], self.from_sites[arcs], self.to_sites[arcs]
        return [self._entered(among(np.arange(self.site_count), sites), times, *ends) for sites, times in demands]

    def _entered(self, inside: Flags, times: int, originals: Indices, origins: Indices, goals: Indices) -> Cut:
        """As each site is entered once, the arcs within the set, or within the rest, tell how often the set is."""
        leaves, enters, size = inside[origins], inside[goals], int(inside.sum())
        if 2 * size <= self.site_count or not self.partition:
            return Cut(originals[leaves & enters], upper=size - times)
        weights = 0.5 * (origins == 0) + 0.5 * (goals == 0) - (~leaves & ~enters)
        return Cut(originals[weights != 0], weights[weights != 0], lower=times - (self.site_count - 1 - size))

    def narrow(self, solver: Solver, columns: Columns, amounts: Floats) -> None:
        """No other path may visit the sites of a fixed one."""
        served = np.zeros(self.site_count, np.bool_)
        served[self.pricer.steps.rows[columns.originals] + 1] = True
        served[0] = False
        solver.forbid(self.originals[served[self.from_sites] | served[self.to_sites]])

    def recombine(self, node: Node) -> tuple[Columns, Floats] | None:
        """A path and its reverse count as one."""
        columns, starts = node.columns, node.columns.original_starts.tolist()
        places = np.minimum(np.searchsorted(self.originals, columns.originals), len(self.originals) - 1)
        links = np.where(self.originals[places] == columns.originals, self.links[places], -1).tolist()
        firsts: dict[Hashable, int] = {}
        values = np.zeros(len(columns))
        for position, block in enumerate(columns.blocks.tolist()):
            path = links[starts[position] : starts[position + 1]]
            name = (block, *min(path, path[::-1])) if path and min(path) >= 0 else position
            values[firsts.setdefault(name, position)] += node.values[position]
        generated = values[columns.blocks >= 0]
        return (columns, np.rint(values)) if (np.abs(generated - np.rint(generated)) <= WHOLE).all() else None
