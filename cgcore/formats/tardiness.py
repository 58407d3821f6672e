"""Weighted tardiness files: single instances, and the OR-Library's runs of instances without a job count."""

from cgcore.problems.tardiness._reader import Jobs, read_tardiness

__all__ = ["Jobs", "read_tardiness"]
