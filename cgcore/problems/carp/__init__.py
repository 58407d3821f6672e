"""Capacitated arc routing: serve each required edge of a road network once, on routes from one depot."""

from cgcore.problems.carp._instance import MAX_EDGES, MAX_REQUIRED, ArcRoute, ArcRoutes, Carp

__all__ = ["MAX_EDGES", "MAX_REQUIRED", "ArcRoute", "ArcRoutes", "Carp"]
