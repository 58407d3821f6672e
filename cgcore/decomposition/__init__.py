"""Dantzig-Wolfe decomposition of a general LP or MIP."""

from cgcore.decomposition.instance import Decomposition, VariableValues

__all__ = ["Decomposition", "VariableValues"]
