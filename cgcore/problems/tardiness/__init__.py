"""Total weighted tardiness on identical parallel machines."""

from cgcore.problems.tardiness._instance import MachineSequence, Schedule, Tardiness

__all__ = ["MachineSequence", "Schedule", "Tardiness"]
