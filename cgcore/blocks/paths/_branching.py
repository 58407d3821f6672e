"""The branching rules for paths. All are sums of arcs, so they reach the pricer as costs on arcs."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from cgcore._support.arrays import Flags, Floats, Ints
from cgcore.blocks.paths._arcs import Arcs, pair_keys
from cgcore.integer import Branch, Node, OnCounts
from cgcore.integer.branching import BranchingRule, most_fractional
from cgcore.solver import Solver

# The hierarchy of clusters takes a number for each pair of sites.
_MOST_CLUSTERED_SITES = 2000
# A cluster whose entries are nearer than this to an integer is no candidate; there is always an arc.
_LEAST_FRACTION = 0.1


def branching_rules(arcs: Arcs, own: Sequence[BranchingRule]) -> list[BranchingRule]:
    """From coarse to fine. Once single arcs are integer, each site has one successor, and so one path."""

    def by_visit(keys: Ints) -> Ints:
        return np.where(arcs.to_sites > 0, keys, -1)

    coarse: list[BranchingRule] = [OnCounts()]
    if not arcs.partition:
        coarse.append(arcs.on_sums(lambda: by_visit(arcs.to_sites.astype(np.int64))))
    rivals = [*own, arcs.on_sums(lambda: arcs.site_pairs)]
    if 3 < arcs.site_count <= _MOST_CLUSTERED_SITES:
        rivals.insert(len(own), _OnClusters(arcs))
    if arcs.pricer.block_count > 1:
        rivals.append(arcs.on_sums(lambda: by_visit(pair_keys(arcs.to_sites, arcs.blocks, ordered=True))))
    fine = [arcs.on_sums(lambda: arcs.originals.astype(np.int64))]
    if arcs.mirror is not None:
        fine.insert(0, arcs.on_sums(lambda: pair_keys(arcs.links, arcs.blocks, ordered=True)))
    return [*coarse, partial(_in_turns, rivals), *fine]


def _in_turns(rules: Sequence[BranchingRule], node: Node) -> Iterator[Branch]:
    """Strong branching chooses among the candidates of all these rules."""
    turns = itertools.zip_longest(*(rule(node) for rule in rules))
    return (branch for turn in turns for branch in turn if branch is not None)


def _hierarchy(gaps: Floats) -> Flags:
    """The members of each cluster that average linkage forms, by the nearest-neighbour chain."""
    members, sizes, clusters, chain = np.eye(len(gaps), dtype=np.bool_), np.ones(len(gaps)), [], [0]
    np.fill_diagonal(gaps, np.inf)
    for _ in range(len(gaps) - 1):
        while len(chain) < 2 or gaps[chain[-1]].min() < gaps[chain[-1], chain[-2]]:
            chain.append(int(gaps[chain[-1]].argmin()))
        gone, kept = chain.pop(), chain.pop()
        gaps[kept] = gaps[:, kept] = np.average(gaps[[kept, gone]], axis=0, weights=sizes[[kept, gone]])
        gaps[gone] = gaps[:, gone] = np.inf
        members[kept] |= members[gone]
        sizes[kept] += sizes[gone]
        clusters.append(members[kept].copy())
        chain = chain or [kept]
    return np.array(clusters)


class _OnClusters:
    """Rounds how often paths enter a cluster of sites.

    Where sites lie close, one arc is easily replaced by another, so a branch on it hardly moves the bound.
    """

    def __init__(self, arcs: Arcs) -> None:
        self._arcs = arcs

    @cached_property
    def _clusters(self) -> Flags:
        """The sites of each cluster of an average-linkage hierarchy on the arcs' costs."""
        arcs, count = self._arcs, self._arcs.site_count
        costs = arcs.pricer.sign * np.concatenate([network.costs for network in arcs.pricer.networks])
        costs = costs - costs.min()
        gaps = np.full((count, count), costs.max())
        np.minimum.at(gaps, (arcs.from_sites, arcs.to_sites), costs)
        return np.pad(_hierarchy(np.minimum(gaps, gaps.T)[1:, 1:]), ((0, 0), (1, 0)))

    def __call__(self, node: Node) -> Iterator[Branch]:
        arcs, (used, flows) = self._arcs, self._arcs.flows(node)
        entries = (self._clusters[:, arcs.to_sites[used]] & ~self._clusters[:, arcs.from_sites[used]]) @ flows
        open_arcs = arcs.open_at(node)
        for cluster in most_fractional(entries, _LEAST_FRACTION):
            below, add = math.floor(entries[cluster]), partial(self._add_row, cluster, open_arcs)
            sides = partial(add, None, below), partial(add, below + 1, None)
            yield Branch((id(self), cluster), entries[cluster] - below, *sides)

    def _add_row(self, cluster: int, open_arcs: Ints, lower: int | None, upper: int | None, solver: Solver) -> None:
        """Arcs in and out count half each, so that a path and its reverse stay alike."""
        arcs, inside = self._arcs, self._clusters[cluster]
        crossing = open_arcs[inside[arcs.from_sites[open_arcs]] != inside[arcs.to_sites[open_arcs]]]
        solver.add_row(arcs.originals[crossing], np.full(len(crossing), 0.5), lower=lower, upper=upper)
