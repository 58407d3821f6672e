"""The pricers of blocks that are MIPs."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Sequence

import numpy as np

from cgcore.blocks.linear._boxes import InBox
from cgcore.blocks.linear._parts import LinearBlock, Linking
from cgcore.blocks.linear._subproblems import KnapsackBlock, KnapsackForm, MipBlock, points_of
from cgcore.columns import Columns
from cgcore.errors import UnsupportedError
from cgcore.kernels.knapsack import Knapsacks
from cgcore.model import MAX_MAGNITUDE
from cgcore.pricing import Priced, Request
from cgcore.toolkit import Floats, segment_sums, tolerances
from cgcore.toolkit.linear import MipSolutions

_LARGEST_ENTRY = 0.99 * MAX_MAGNITUDE


def _storable(columns: Columns) -> Columns:
    """Without the columns whose entries are too large for a master. The bound still covers them."""
    if np.abs(columns.values).sum() < _LARGEST_ENTRY:
        return columns
    return columns.take(np.flatnonzero(segment_sums(np.abs(columns.values), columns.starts) < _LARGEST_ENTRY))


class BlockPricer:
    """Prices one block, under any decisions. It holds only its own share of the model, since it may be shipped."""

    def __init__(
        self, block: LinearBlock, number: int, linking: Linking, sign: float, subproblem: KnapsackBlock | MipBlock
    ) -> None:
        self.own, self.originals, self.number, self.sign = block.own, block.originals, number, sign
        self.linking = Linking(linking.costs[self.originals], linking.matrix[self.originals])
        self.subproblem = subproblem
        self._sizes = Linking(np.abs(self.linking.costs), abs(self.linking.matrix))

    def __call__(self, request: Request) -> Priced:
        extra, forbidden = request.original_costs, request.forbidden
        objective = self.linking.objective(
            request.cost_weight, request.duals, None if extra is None else extra[self.originals]
        )
        lower, upper = self.own.lower, self.own.upper
        if forbidden is not None:
            lower = np.where(forbidden[self.originals], np.maximum(lower, 0), lower)
            upper = np.where(forbidden[self.originals], np.minimum(upper, 0), upper)
        charges: list[tuple[InBox, float]] = []
        for box, dual in request.row_duals:
            if not isinstance(box, InBox):
                raise UnsupportedError("the pricers of MIP blocks honour rows on originals, not on functions")
            if box.block == self.number and dual:
                charges.append((box, -self.sign * dual))
        added = None if extra is None else np.abs(extra[self.originals])
        noise = tolerances.ROUNDING * self._sizes.objective(request.cost_weight, -np.abs(request.duals), added)
        found = self._search(self.sign * objective, noise, lower, upper, charges, request)

        points = found.points if found.ray is None else np.vstack((found.points, found.ray))
        zeros = np.zeros(len(points), np.int64)
        columns = self.linking.columns(points, zeros, zeros, np.arange(len(points)) >= len(found.points))
        columns.originals += self.originals.start
        return Priced(_storable(columns), float(self.sign * found.bound))

    def _search(
        self,
        objective: Floats,
        noise: Floats,
        lower: Floats,
        upper: Floats,
        charges: list[tuple[InBox, float]],
        request: Request,
    ) -> MipSolutions:
        """Minimise the objective plus the charge of each box that the point lies in.

        Best-first over regions of the variables: a region counts every bonus that it may earn and every charge that
        it must pay, and is split along a box on which its best point disagrees with that.
        """
        order = itertools.count()
        enough = math.inf if charges else float((self.sign * request.thresholds).max())
        regions = [(-math.inf, next(order), lower, upper)]
        points, best, proved = [np.empty((0, len(objective)))], math.inf, math.inf
        while regions and regions[0][0] < best:
            _, _, low, high = heapq.heappop(regions)
            found = self.subproblem.minimize(objective, low, high, request, enough, noise)
            points.append(found.points)
            if found.bound == -math.inf or (charges and not request.seconds_left):
                return MipSolutions(np.vstack(points), -math.inf, found.ray)
            if not len(found.points):
                proved = min(proved, found.bound)
                continue
            assumed = [box.meets(low, high) if charge < 0 else box.holds(low, high) for box, charge in charges]
            actual = [box.holds(found.points[0], found.points[0]) for box, _ in charges]
            bound = found.bound + sum(charge for (_, charge), inside in zip(charges, assumed, strict=True) if inside)
            paid = sum(charge for (_, charge), inside in zip(charges, actual, strict=True) if inside)
            best = min(best, objective @ found.points[0] + paid)
            if assumed == actual:
                proved = min(proved, bound)
                continue
            box = next(box for (box, _), one, other in zip(charges, assumed, actual, strict=True) if one != other)
            for part in box.split(low, high):
                heapq.heappush(regions, (bound, next(order), *part))
        return MipSolutions(np.vstack(points), min(proved, regions[0][0] if regions else math.inf))


class KnapsackPricer:
    """Prices all the blocks that are knapsacks in one kernel call; the model numbers them from `first_block`."""

    def __init__(
        self,
        blocks: Sequence[LinearBlock],
        forms: Sequence[KnapsackForm],
        linking: Linking,
        sign: float,
        first_block: int,
    ) -> None:
        self.blocks, self.linking, self.sign, self.first_block = blocks, linking, sign, first_block
        self.firsts = np.array([block.first for block in blocks])
        sizes = np.array([len(form.weights) for form in forms])
        self.present = np.arange(sizes.max()) < sizes[:, None]
        self.originals = np.where(self.present, self.firsts[:, None] + np.arange(sizes.max()), 0)
        weights, copies = np.ones(self.present.shape, np.int64), np.zeros(self.present.shape, np.int64)
        self.base, self.signs = np.zeros((2, *self.present.shape))
        for table, field in ((weights, "weights"), (copies, "copies"), (self.base, "base"), (self.signs, "signs")):
            table[self.present] = np.concatenate([getattr(form, field) for form in forms])
        self._knapsacks = Knapsacks(weights, [form.capacity for form in forms], copies)
        self._plain = (self.base == 0) & (self.signs > 0) | ~self.present
        self._alone: dict[int, BlockPricer] = {}

    def __call__(self, request: Request) -> Priced:
        objective = self.sign * self.linking.objective(request.cost_weight, request.duals, request.original_costs)
        asked = request.blocks
        values = objective[self.originals[asked]]
        profits = -self.signs[asked] * values
        special = np.zeros(len(asked), np.bool_)
        if (forbidden := request.forbidden) is not None:
            barred = forbidden[self.originals[asked]]
            profits[barred] = -1.0
            special = (barred & ~self._plain[asked]).any(axis=1)
        for box, _ in request.row_duals:
            special |= asked + self.first_block == box.block if isinstance(box, InBox) else True
        found = self._knapsacks.solve(
            profits[~special],
            asked[~special],
            count=request.max_columns,
            exact_ranking=False,
            time_limit=request.seconds_left,
        )
        bounds = (values * self.base[asked]).sum(axis=1)
        bounds[~special] -= found.upper_bounds
        bounds *= self.sign
        points = points_of(found, self.base, self.signs)
        batches = [self.linking.columns(points, self.firsts[found.knapsacks], found.knapsacks.astype(np.int64))]
        for position in np.flatnonzero(special).tolist():
            number = int(asked[position])
            if number not in self._alone:
                self._alone[number] = BlockPricer(
                    self.blocks[number],
                    self.first_block + number,
                    self.linking,
                    self.sign,
                    KnapsackBlock(self.blocks[number].own),
                )
            priced = self._alone[number](request)
            priced.columns.blocks[:], bounds[position] = number, priced.bound
            batches.append(priced.columns)
        return Priced(_storable(Columns.join(batches)), bounds)
