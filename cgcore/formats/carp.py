"""Arc routing files in the layout of the University of Valencia."""

from cgcore.problems.carp._reader import read_carp

__all__ = ["read_carp"]
