"""Single-source capacitated facility location: each customer is served by exactly one open facility."""

from cgcore.problems.facility_location._instance import FacilityLocation, Locations

__all__ = ["FacilityLocation", "Locations"]
