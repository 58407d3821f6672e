"""A general LP or MIP, with the block of each row."""

from cgcore.problems.decomposition import Decomposition, VariableValues

__all__ = ["Decomposition", "VariableValues"]
