"""Facility location files in the layouts of Holmberg, of Díaz and Fernández, and of the OR-Library."""

from cgcore.problems.facility_location._reader import read_facility_location

__all__ = ["read_facility_location"]
