"""LPs and MIPs over arrays, solved so that the answer holds at any scale of numbers."""

from cgcore._support.linear.accurate import repaired
from cgcore._support.linear.arguments import checked_matrix, checked_model, fields_of_highs
from cgcore._support.linear.mip import MipSolutions, MipSolver
from cgcore._support.linear.model import LinearModel
from cgcore._support.linear.turns import MipInTurns

__all__ = [
    "LinearModel",
    "MipInTurns",
    "MipSolutions",
    "MipSolver",
    "checked_matrix",
    "checked_model",
    "fields_of_highs",
    "repaired",
]
