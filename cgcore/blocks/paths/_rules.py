"""Branch-cut-and-price for any model whose columns are paths."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from cgcore._support.arrays import Ints
from cgcore.blocks.paths._arcs import Arcs
from cgcore.blocks.paths._branching import branching_rules
from cgcore.blocks.paths._local_search import RouteHeuristic, RouteSearch
from cgcore.blocks.paths._method import tree_method
from cgcore.blocks.paths._relaxation import PathRelaxation
from cgcore.integer import Cut, Node, Rules
from cgcore.integer._relaxation import BlockRules
from cgcore.integer.branching import BranchingRule
from cgcore.integer.rules import Heuristic
from cgcore.kernels.route_search import RoutingProblem


def path_rules(
    arcs: Arcs,
    *,
    routing: RouteSearch | RoutingProblem | None = None,
    loads: tuple[Ints, int] | None = None,
    heuristic: Heuristic | None = None,
    branching: Sequence[BranchingRule] = (),
    cuts: Callable[[Node], Iterable[Cut]] = lambda node: (),
) -> Rules:
    """The rules for `Arcs(RoutePricer(networks, original_count, rows=..., maximize=...), mirror, partition=...)`.

    They bring ng-sets that grow, rank-1 cuts, arc fixing, enumeration, and branching on counts, visits and arcs.

    All the model's blocks of paths go through that one pricer, and their graphs count rows alike. A graph's row must
    be a row of the model that is at most 1, in which no column or variable has a negative entry; entries in any other
    row belong in `Network.entries`. Costs may have either sign.

    routing:   for vehicle routing from one depot; it gives the loads, a heuristic, and with time windows two-path cuts.
               A `RoutingProblem`, whose vehicle types are the blocks, gives the heuristic alone.
    loads:     for rounded capacity cuts: an integer for each site, with 0 first, and the most that a path collects.
    branching: rules whose candidates compete with clusters and pairs of sites, once counts and visits are integer.
    cuts:      further cuts on arcs.
    """

    timing = None
    if isinstance(routing, RouteSearch):
        timing, loads = routing.timing, loads or (routing.loads, int(routing.capacities.max()))
    if routing is not None:
        heuristic = heuristic or RouteHeuristic(routing, arcs.pricer)

    def all_cuts(node: Node) -> list[Cut]:
        return [*arcs.cuts(node, loads, timing), *cuts(node)]

    return BlockRules(
        branching=branching_rules(arcs, branching),
        recombine=None if arcs.mirror is None else arcs.recombine,
        cuts=all_cuts,
        heuristic=heuristic,
        narrow=arcs.narrow,
        method=tree_method(arcs.pricer.block_count),
        relaxation=PathRelaxation(arcs.pricer),
    )
