"""Multi-echelon lot sizing: items pass machines in series, and a machine makes one item in a period."""

from cgcore.problems.multi_echelon._instance import EchelonPlan, MultiEchelon

__all__ = ["EchelonPlan", "MultiEchelon"]
