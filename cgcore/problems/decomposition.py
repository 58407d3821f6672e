"""The general model, under the name by which the command knows it."""

from cgcore.decomposition import Decomposition, VariableValues

__all__ = ["Decomposition", "VariableValues"]
