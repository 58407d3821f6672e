"""Files of vehicle routing with time windows: Solomon's layout and VRPLIB's."""

from cgcore.problems.vrptw._reader import read_vrptw

__all__ = ["read_vrptw"]
