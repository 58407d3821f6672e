"""LPs and MIPs over arrays, solved so that the answer holds at any scale of numbers."""

from cgcore._support.linear.accurate import repaired
from cgcore._support.linear.mip import MipSolutions, MipSolver
from cgcore._support.linear.model import LinearModel

__all__ = ["LinearModel", "MipSolutions", "MipSolver", "repaired"]
