"""A guess at a node's value that costs no pricing."""

from __future__ import annotations

import math

import numpy as np

from cgcore._engine.loop import Loop
from cgcore.masters import Bundle
from cgcore.masters.base import Piece
from cgcore.stabilization.boxes import REACH_TO_WIDTH

# Without a warm start's reach, the duals may move by this many times the largest of them.
_WIDE_BOX = 10


def estimate(loop: Loop, max_pivots: int | None, cutoff: float) -> float:
    """One master solve. A penalty around the centre stands in for the columns that pricing would find."""
    progress, restricted = loop.progress, loop.restricted
    if restricted.contradicts_itself:
        return math.inf
    centre = progress.project(loop.guess)
    if isinstance(loop.master, Bundle) and (value := loop.master.estimate(loop.view, centre)) is not None:
        return value
    width = REACH_TO_WIDTH * (progress.reach or 0) or _WIDE_BOX * max(restricted.scale, np.abs(centre).max(initial=0))
    box = Piece(centre - width, centre + width, np.full(len(centre), math.inf))
    return loop.simplex.probe(loop.view, [box], max_pivots, cutoff)
