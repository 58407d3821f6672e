"""Generalized assignment: each job goes to exactly one agent, within the agents' capacities."""

from cgcore.problems.gap._instance import Assignment, Gap

__all__ = ["Assignment", "Gap"]
