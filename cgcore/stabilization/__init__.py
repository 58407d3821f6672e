"""Stabilizers: who move the master's dual point before it is priced. Give any number to `cgcore.Method`."""

from cgcore.stabilization.base import Stabilizer
from cgcore.stabilization.boxes import Boxstep, DuMerle, TrustRegion
from cgcore.stabilization.family import Family
from cgcore.stabilization.penalties import Curvature, Penalty
from cgcore.stabilization.smoothing import Directional, Neame, Weighted, Wentges
from cgcore.stabilization.volume import Volume

__all__ = [
    "Boxstep",
    "Curvature",
    "Directional",
    "DuMerle",
    "Family",
    "Neame",
    "Penalty",
    "Stabilizer",
    "TrustRegion",
    "Volume",
    "Weighted",
    "Wentges",
]
