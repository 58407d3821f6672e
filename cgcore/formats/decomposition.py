"""MPS and LP files, which HiGHS reads, with their `.dec` files."""

from cgcore.problems.decomposition._reader import read_decomposition

__all__ = ["read_decomposition"]
