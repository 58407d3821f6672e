"""Capacitated vehicle routing: routes from one depot visit each customer exactly once."""

from cgcore.problems._routing.solution import Route, Routes
from cgcore.problems.cvrp._instance import Cvrp

__all__ = ["Cvrp", "Route", "Routes"]
