"""Vehicle routing with time windows: service starts inside each customer's window, and waiting is free."""

from cgcore.problems._routing.solution import Route, Routes
from cgcore.problems.vrptw._instance import Vrptw

__all__ = ["Route", "Routes", "Vrptw"]
