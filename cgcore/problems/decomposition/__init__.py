"""A general LP or MIP, with the block of each row."""

from cgcore.problems.decomposition._instance import Decomposition, VariableValues

__all__ = ["Decomposition", "VariableValues"]
