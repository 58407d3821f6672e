"""A block that is a MIP, and how its variables enter the master."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cgcore.columns import Columns
from cgcore.toolkit import Floats, Ints, gather_segments
from cgcore.toolkit.linear import LinearModel


@dataclass(frozen=True, eq=False)
class LinearBlock:
    """Between `fewest` and `most` points of `own`, whose costs play no part.

    Its variables are the model's originals from `first` on, summed over those points.
    """

    own: LinearModel
    first: int
    fewest: float
    most: float

    @property
    def originals(self) -> slice:
        return slice(self.first, self.first + len(self.own.costs))

    @cached_property
    def may_be_empty(self) -> bool:
        """Whether all zeros is a solution, which then needs no column."""
        own = self.own
        return all(
            (low <= 0).all() and (high >= 0).all()
            for low, high in ((own.lower, own.upper), (own.row_lower, own.row_upper))
        )


@dataclass(frozen=True, eq=False)
class Linking:
    """The cost of each original and its entries in the master's rows, which `matrix` holds original by original."""

    costs: Floats
    matrix: Any

    def objective(self, cost_weight: float, duals: Floats, original_costs: Floats | None) -> Floats:
        values = cost_weight * self.costs - self.matrix @ duals
        return values if original_costs is None else values + original_costs

    def columns(self, points: Floats, firsts: Ints, blocks: Ints, rays: Any = None) -> Columns:
        """A column for each row of `points`, which holds the values of the originals from its `first` on."""
        owners, positions = np.nonzero(points)
        amounts, originals = points[owners, positions], positions + firsts[owners]
        original_starts = np.searchsorted(owners, np.arange(len(points) + 1))
        starts, entries = gather_segments(self.matrix.indptr, originals)
        return Columns(
            np.bincount(owners, amounts * self.costs[originals], len(points)).astype(np.float64),
            starts[original_starts],
            self.matrix.indices[entries].astype(np.int32),
            self.matrix.data[entries] * np.repeat(amounts, np.diff(starts)),
            blocks=blocks.astype(np.int32),
            original_starts=original_starts,
            originals=originals.astype(np.int32),
            original_values=amounts,
            rays=rays,
        )
