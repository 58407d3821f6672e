"""Multi-echelon lot sizing has no published layout, only its JSON form."""

from cgcore.problems.multi_echelon._reader import read_multi_echelon

__all__ = ["read_multi_echelon"]
