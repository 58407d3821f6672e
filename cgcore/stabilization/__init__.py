"""Stabilizers: who move the master's dual point before it is priced. Give any number to `cgcore.Method`."""

from cgcore.stabilization.base import Stabilizer
from cgcore.stabilization.smoothing import Directional, Neame, Weighted, Wentges

__all__ = ["Directional", "Neame", "Stabilizer", "Weighted", "Wentges"]
