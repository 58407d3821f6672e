"""General vehicle routing: depots, open routes, limits, costs by vehicle, optional customers and forbidden arcs."""

from cgcore.problems.vrp._instance import Vrp
from cgcore.problems.vrp._solution import FleetPlan, FleetRoute

__all__ = ["FleetPlan", "FleetRoute", "Vrp"]
