"""What arc routing adds to the rules for routes: it branches and cuts on deadheading between vertices."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from cgcore.blocks.paths import Arcs, RouteSearch, path_rules
from cgcore.integer import Cut, Node, Rules
from cgcore.kernels.capacity_cuts import violated_capacity_cuts
from cgcore.problems._routing.early_bound import EarlyBound, route_bound
from cgcore.problems.carp._pricer import CarpPricer, Tasks
from cgcore.toolkit import Flags, Floats, Ints

_ODD_CUTS_A_ROUND, _CAPACITY_CUTS_A_ROUND = 50, 30
_LEAST_VIOLATION = 0.05


def rules(pricer: CarpPricer) -> Rules:
    tasks, arcs = pricer.tasks, Arcs(pricer, pricer.mirror, partition=True)
    entries = np.concatenate(([tasks.depot], tasks.ends.ravel(), [tasks.depot]))
    exits, halves = entries[pricer.mirror], np.append(0, np.repeat(tasks.lengths / 2, 2))
    search = RouteSearch(
        tasks.distances[np.ix_(exits[:-1], entries[:-1])] + (halves[:, None] + halves),
        np.append(0, tasks.demands),
        capacities=np.array([tasks.capacity]),
        fixed_costs=np.zeros(1),
        limits=np.array([len(tasks)]),
        fewest=0,
        most=len(tasks),
    )
    origins, goals = exits[arcs.tails], entries[arcs.heads]
    deadheading = arcs.on_sums(
        lambda: np.where(
            origins == goals, -1, np.minimum(origins, goals) * len(tasks.distances) + np.maximum(origins, goals)
        )
    )
    degrees = np.bincount(tasks.ends.ravel(), minlength=len(tasks.distances))

    def cuts(node: Node) -> list[Cut]:
        odd = _odd_cuts(arcs, origins, goals, degrees, tasks.depot, node)
        return [*odd, *_road_capacity_cuts(arcs, origins, goals, tasks, node)]

    early = EarlyBound(partial(route_bound, search), np.zeros(len(tasks)))
    return early.rules(path_rules(arcs, routing=search, branching=[deadheading], cuts=cuts))


def _road_capacity_cuts(arcs: Arcs, origins: Ints, goals: Ints, tasks: Tasks, node: Node) -> list[Cut]:
    """Capacity cuts that show on the roads, where all the ways to pass from one edge to the next add up.

    The search's nodes are the depot, a point in the middle of each required edge, and the other vertices.
    """
    (used, flows), edges = arcs.flows(node), 1 + np.arange(len(tasks))
    places = 1 + len(tasks) + np.arange(len(tasks.distances))
    places[tasks.depot] = 0
    found = violated_capacity_cuts(
        np.append(places[origins[used]], places[tasks.ends.ravel()]),
        np.append(places[goals[used]], np.repeat(edges, 2)),
        np.append(flows, np.ones(2 * len(tasks))),
        np.concatenate(([0], tasks.demands, np.zeros(len(places), np.int64))),
        max(1, tasks.capacity),
        count=_CAPACITY_CUTS_A_ROUND,
        tolerance=_LEAST_VIOLATION,
    )
    sets = {tuple(cut.customers[cut.customers <= len(tasks)].tolist()): cut.vehicles for cut in found}
    return arcs.entered_at_least(node, [(np.array(sites), vehicles) for sites, vehicles in sets.items()])


def _odd_cuts(arcs: Arcs, origins: Ints, goals: Ints, degrees: Ints, depot: int, node: Node) -> Iterator[Cut]:
    """Routes are closed, so where an odd number of required edges leave a set of vertices, a deadhead leaves it too.

    Each end of a required edge meets one arc. So for a set without the depot, the arcs within it pair off its ends,
    and one end must be left over.
    """
    used, flows = arcs.flows(node)
    open_arcs = arcs.open_at(node)
    originals = arcs.originals[open_arcs]
    for inside in _odd_sets(origins[used], goals[used], flows, degrees % 2 == 1)[:_ODD_CUTS_A_ROUND]:
        if inside[depot]:
            inside = ~inside
        leaves, enters, ends = inside[origins[open_arcs]], inside[goals[open_arcs]], int(degrees[inside].sum())
        if 3 * ends <= 2 * degrees.sum():
            yield Cut(originals[leaves & enters], upper=ends // 2)
        else:
            yield Cut(originals[leaves != enters], lower=1)


def _odd_sets(origins: Ints, goals: Ints, flows: Floats, odd: Flags) -> list[Flags]:
    """Odd sets that too little flow leaves, the worst first, among those that form as vertices merge by their flows."""
    count = len(odd)
    between = np.zeros((count, count))
    np.add.at(between, (origins, goals), flows)
    between += between.T
    np.fill_diagonal(between, 0)
    ones, others = np.nonzero(np.triu(between))
    order = np.argsort(-between[ones, others], kind="stable")
    groups, boundaries, odd = np.arange(count), between.sum(axis=1), odd.copy()
    found = [(boundaries[v], groups == v) for v in np.flatnonzero(odd & (boundaries < 1 - _LEAST_VIOLATION))]
    for one, other in zip(ones[order].tolist(), others[order].tolist(), strict=True):
        kept, gone = groups[one], groups[other]
        if kept != gone:
            groups[groups == gone] = kept
            inside = groups == kept
            boundary = flows[inside[origins] != inside[goals]].sum()
            odd[kept] ^= odd[gone]
            if odd[kept] and boundary < 1 - _LEAST_VIOLATION:
                found.append((boundary, inside))
    return [inside for _, inside in sorted(found, key=lambda entry: entry[0])]
