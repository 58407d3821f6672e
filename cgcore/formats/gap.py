"""Generalized assignment files: Yagiura's single instances and the OR-Library's counted ones."""

from cgcore.problems.gap._reader import read_gap

__all__ = ["read_gap"]
