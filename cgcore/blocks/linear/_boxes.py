"""Branching on merged blocks: how many copies lie in a box of the original integer variables."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cgcore.blocks.linear._parts import LinearBlock
from cgcore.columns import Column, Columns
from cgcore.integer.branching import Branch, Node
from cgcore.solver import Solver
from cgcore.toolkit import Flags, Floats


def points_in(columns: Columns, originals: slice) -> Floats:
    """An array row for each column, with its values of these originals."""
    owners = np.repeat(np.arange(len(columns)), np.diff(columns.original_starts))
    own = (columns.originals >= originals.start) & (columns.originals < originals.stop)
    points = np.zeros((len(columns), originals.stop - originals.start))
    points[owners[own], columns.originals[own] - originals.start] = columns.original_values[own]
    return points


@dataclass(frozen=True)
class InBox:
    """Is 1 for the columns of a block whose variables lie within `limits`, each (variable, least, greatest)."""

    block: int
    first: int
    size: int
    limits: tuple[tuple[int, float, float], ...]

    def __call__(self, column: Column) -> bool:
        return bool(self.on_batch(Columns.of([column]))[0])

    def on_batch(self, columns: Columns) -> Flags:
        points = points_in(columns, slice(self.first, self.first + self.size))
        inside = (columns.blocks == self.block) & ~columns.rays
        for variable, least, greatest in self.limits:
            inside &= (points[:, variable] >= least) & (points[:, variable] <= greatest)
        return inside

    def holds(self, lower: Floats, upper: Floats) -> bool:
        return all(least <= lower[at] and upper[at] <= greatest for at, least, greatest in self.limits)

    def meets(self, lower: Floats, upper: Floats) -> bool:
        return all(least <= upper[at] and lower[at] <= greatest for at, least, greatest in self.limits)

    def split(self, lower: Floats, upper: Floats) -> Iterator[tuple[Floats, Floats]]:
        """A region's parts that each break one limit, and then its part inside the box."""
        lower, upper = lower.copy(), upper.copy()
        for at, least, greatest in self.limits:
            low, high = lower.copy(), upper.copy()
            if math.isfinite(least):
                high[at], lower[at] = min(high[at], least - 1), max(lower[at], least)
            else:
                low[at], upper[at] = max(low[at], greatest + 1), min(upper[at], greatest)
            if (low <= high).all():
                yield low, high
        yield lower, upper


def _count_in(box: InBox, lower: float | None, upper: float | None, solver: Solver) -> None:
    solver.add_row(box, lower=lower, upper=upper)


def on_boxes(blocks: Sequence[LinearBlock], first_block: int, node: Node) -> Iterator[Branch]:
    """For each merged block whose solution cannot be dealt out to its copies, a box that holds a fractional number."""
    for number, block in enumerate(blocks, first_block):
        used = np.flatnonzero((node.columns.blocks == number) & ~node.columns.rays)
        if block.most <= 1 or not len(used):
            continue
        integer = np.flatnonzero(block.own.integer)
        points, kinds = np.unique(
            points_in(node.columns.take(used), block.originals)[:, integer], axis=0, return_inverse=True
        )
        weights = np.bincount(kinds.ravel(), node.values[used])
        limits: list[tuple[int, float, float]] = []
        while (fractional := np.abs(weights - np.rint(weights)) > node.integrality).any() and len(points) > 1:
            # Every way to cut the points in two: by one variable, at a value that a point takes.
            cuts = [
                (at, least) for at in np.flatnonzero(np.ptp(points, axis=0)) for least in np.unique(points[:, at])[1:]
            ]
            sides = np.array([points[:, at] >= least for at, least in cuts])
            totals = sides @ weights
            distances = np.abs(totals - np.rint(totals))
            if distances.max() > node.integrality:
                at, least = cuts[best := int(distances.argmax())]
                box = InBox(
                    number, block.first, len(block.own.costs), (*limits, (int(integer[at]), float(least), math.inf))
                )
                below = math.floor(totals[best])
                yield Branch(
                    box,
                    totals[best] - below,
                    partial(_count_in, box, None, below),
                    partial(_count_in, box, below + 1, None),
                )
                break
            promising = np.flatnonzero((sides & fractional).any(axis=1))
            best = int(promising[sides[promising].sum(axis=1).argmin()]) if len(promising) else 0
            at, least = cuts[best]
            limits.append(
                (int(integer[at]), float(least), math.inf)
                if len(promising)
                else (int(integer[at]), -math.inf, float(least - 1))
            )
            side = sides[best] if len(promising) else ~sides[best]
            points, weights = points[side], weights[side]
