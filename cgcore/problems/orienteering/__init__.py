"""Team orienteering: a few routes of limited length collect the most prizes."""

from cgcore.problems.orienteering._instance import Orienteering, Tour, Tours

__all__ = ["Orienteering", "Tour", "Tours"]
