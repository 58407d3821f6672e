"""Capacitated vehicle routing files in the VRPLIB layout."""

from cgcore.problems.cvrp._reader import read_cvrp

__all__ = ["read_cvrp"]
