"""Multi-activity shift scheduling: identical employees work shifts that a grammar allows, to meet a demand."""

from cgcore.problems.shift_scheduling._instance import MAX_ACTIVITIES, MAX_EMPLOYEES, Roster, Shift, ShiftScheduling

__all__ = ["MAX_ACTIVITIES", "MAX_EMPLOYEES", "Roster", "Shift", "ShiftScheduling"]
