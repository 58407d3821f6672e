"""A bound that was found without solving the master, and the dual point that proves it."""

from dataclasses import dataclass, field
from typing import Any

from cgcore._support.arrays import Floats
from cgcore.problems.base import plain

CERTIFICATE_VERSION = 1


@dataclass(frozen=True, eq=False)
class Certificate:
    """`duals` has one entry a row of the problem's model. No column costs less than its rows' duals add up to, so
    `bound`, the duals times the right-hand sides, is a lower bound on the master LP.

    `details` holds what else the problem reports, such as the number of colors that the heuristic used.
    """

    bound: float
    duals: Floats
    pricing_calls: int
    details: dict[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """What `cgcore bound` prints with `--json` and writes with `--output`."""
        return {"version": CERTIFICATE_VERSION, **plain(self)}
