"""Multi-commodity flow: origin-destination demands share the capacities of a network's arcs, at least cost."""

from cgcore.problems.mcf._instance import Flow, Mcf

__all__ = ["Flow", "Mcf"]
