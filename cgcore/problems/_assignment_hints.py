"""Hints for assignment and facility location."""

from cgcore.hints import Hints
from cgcore.problems._assignment import AssignmentPricer


def hints(pricer: AssignmentPricer) -> Hints:
    return Hints(duals=pricer.sign * (pricer.sign * pricer.costs).min(axis=0))
