"""Branch-cut-and-price for a problem that builds its own graphs; `cgcore.blocks.Paths` is the short way to the same.

`RoutePricer` prices a `Network` for each block, and `path_rules` gives the integer rules over their `Arcs`.
`RouteSearch` describes vehicle routing from one depot, for start routes, a heuristic and capacity cuts.
"""

from cgcore.blocks.paths._arcs import Arcs
from cgcore.blocks.paths._local_search import RouteSearch, start_routes
from cgcore.blocks.paths._network import Network
from cgcore.blocks.paths._pricer import RoutePricer
from cgcore.blocks.paths._rules import path_rules

__all__ = ["Arcs", "Network", "RoutePricer", "RouteSearch", "path_rules", "start_routes"]
