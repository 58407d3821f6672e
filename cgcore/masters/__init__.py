"""Masters: who turns the known columns into a dual point. Give one to `cgcore.Method`."""

from cgcore.masters.aggregated import Aggregated
from cgcore.masters.base import Master
from cgcore.masters.dense import DenseSimplex
from cgcore.masters.interior import AnalyticCentre, Bundle, InteriorPoint
from cgcore.masters.simplex import Barrier, Simplex

__all__ = ["Aggregated", "AnalyticCentre", "Barrier", "Bundle", "DenseSimplex", "InteriorPoint", "Master", "Simplex"]
