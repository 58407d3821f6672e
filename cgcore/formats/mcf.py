"""Multi-commodity flow files in the layout of the planar and grid instances of Larsson and Yuan."""

from cgcore.problems.mcf._reader import read_mcf

__all__ = ["read_mcf"]
