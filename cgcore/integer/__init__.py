"""Integer solutions by diving, a restricted MIP and branch-and-price, on the public `Solver` alone."""

from cgcore.integer.branching import Branch, Node, OnChoices, OnCounts, OnOriginals, RyanFoster
from cgcore.integer.rules import Cut, Rules
from cgcore.integer.solve import solve_integer

__all__ = ["Branch", "Cut", "Node", "OnChoices", "OnCounts", "OnOriginals", "Rules", "RyanFoster", "solve_integer"]
