"""What assignment and facility location share: each item goes to one bin, and each bin is a knapsack block."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from cgcore.columns import Columns
from cgcore.errors import InputError
from cgcore.hints import Hints
from cgcore.kernels.assignment import AssignmentTables
from cgcore.kernels.knapsack import Knapsacks
from cgcore.model import MAX_MAGNITUDE
from cgcore.pricing import Priced, Request
from cgcore.problems.base import TOLERANCE, Flag, require
from cgcore.toolkit import Flags, Floats, Ints, among, checks, to_integers, tolerances

MAX_PAIRS = 50_000_000
# Reduced-cost fixing fills a table of items by capacity; beyond this size, a cruder test takes over.
_MAX_TABLE = 1_000_000
FAMILIES = ("subsets", "exchanges")
FamilyKind = Annotated[str, Flag("a column's relatives, for the method family", FAMILIES)]


def checked_costs(costs: Any) -> Floats:
    matrix = checks.floats(costs, "costs", (None, None), low=-MAX_MAGNITUDE, high=MAX_MAGNITUDE)
    if not 0 < matrix.size <= MAX_PAIRS:
        raise InputError(f"costs must hold between 1 and {MAX_PAIRS} numbers, not {matrix.size}")
    return matrix


class AssignmentPricer:
    """Prices all bins in one kernel call.

    Original `bin * items + item` assigns an item; with opening costs, `bins * items + bin` opens a bin.
    """

    def __init__(
        self,
        costs: Floats,
        weights: Floats,
        capacities: Floats,
        opening: Floats | None = None,
        maximize: bool = False,
        family: str = "subsets",
    ) -> None:
        self.family = family
        self.costs, self.opening = costs, opening
        self.sign = -1.0 if maximize else 1.0
        _, (self.weights, self.capacities) = to_integers("the weights and capacities", weights, capacities)
        self.weights = np.ascontiguousarray(self.weights)
        self._knapsacks = Knapsacks(self.weights, self.capacities)
        self.fixed = np.zeros(len(costs)) if opening is None else opening
        self.tables = AssignmentTables(self.sign * costs, self.weights, self.capacities, opening)

    @property
    def original_count(self) -> int:
        return self.costs.size + (0 if self.opening is None else len(self.opening))

    def _terms(self, request: Request) -> tuple[Floats, Floats]:
        """The profit of each item in each asked bin, and what opening that bin adds, as if minimising."""
        bins: Ints | slice = request.blocks if len(request.blocks) < len(self.costs) else slice(None)
        values = (
            self.costs[bins] if request.cost_weight == 1 else request.cost_weight * self.costs[bins]
        ) - request.duals
        fixed = request.cost_weight * self.fixed[bins]
        pairs = self.costs.size
        if (extra := request.original_costs) is not None:
            values += extra[:pairs].reshape(self.costs.shape)[bins]
            if self.opening is not None:
                fixed += extra[pairs:][bins]
        profits = values if self.sign < 0 else np.negative(values, out=values)
        if (forbidden := request.forbidden) is not None:
            profits[forbidden[:pairs].reshape(self.costs.shape)[bins]] = -1.0  # no best solution holds a loss
            if self.opening is not None:
                fixed[forbidden[pairs:][bins]] = np.inf
        return profits, self.sign * fixed

    def __call__(self, request: Request) -> Priced:
        profits, fixed = self._terms(request)
        found = self._knapsacks.solve(
            profits, request.blocks, count=request.max_columns, exact_ranking=False, time_limit=request.seconds_left
        )
        columns = self.columns(found.knapsacks, found.starts, found.items)
        if np.isinf(fixed).any():  # a bin that may not open
            columns = columns.take(np.flatnonzero(among(columns.blocks, request.blocks[np.isfinite(fixed)])))
        return Priced(columns, self.sign * (fixed - found.upper_bounds))

    def best_with_each(self, holder: int, profits: Floats) -> Floats:
        """For each item, a limit on the profit of the bin's knapsacks that hold it."""
        if self.tables.capacities[holder] <= _MAX_TABLE // len(profits):
            return self.tables.best_with_each(holder, profits)
        return np.minimum(profits, 0) + self._knapsacks.solve(profits[None], [holder]).upper_bounds[0]

    def useless_originals(self, request: Request) -> Flags:
        profits, fixed = self._terms(request)
        useless = np.ones(self.original_count, np.bool_)
        pairs = useless[: self.costs.size].reshape(self.costs.shape)
        for holder, gains, needed in zip(request.blocks, profits, fixed - self.sign * request.thresholds, strict=True):
            pairs[holder] = self.best_with_each(holder, gains) <= needed
            if self.opening is not None:
                useless[self.costs.size + holder] = pairs[holder].all() and needed >= 0
        return useless

    def hints(self) -> Hints:
        """Each item's cheapest bin is worth knowing as a start; the volume algorithm does the rest."""
        return Hints(duals=self.sign * (self.sign * self.costs).min(axis=0))

    def best_in_family(self, columns: Columns, inside_duals: Floats, outside_duals: Floats) -> Columns:
        """Sections 6.1 (subsets) and 7.1 (exchanges) of Haghani, Yarkony and Regan."""
        inside = self.sign * (self.costs - inside_duals)
        sets = columns.blocks, columns.starts, columns.rows
        if self.family == "subsets":
            return self.columns(columns.blocks, *self.tables.best_subsets(inside, *sets))
        outside = self.sign * (self.costs - outside_duals)
        return self.columns(columns.blocks, *self.tables.best_exchanges(inside, outside, *sets))

    def columns(self, bins: np.ndarray, starts: Ints, items: np.ndarray) -> Columns:
        """A column for each of `bins`, which holds `items[starts[k]:starts[k + 1]]`."""
        costs, original_starts, originals = self.tables.describe(bins, starts, items)
        return Columns(
            self.sign * costs + 0.0, starts, items, blocks=bins, original_starts=original_starts, originals=originals
        )

    def solution(self, holders: Ints) -> tuple[Columns, Floats]:
        """The solution that puts each item into its holder."""
        sizes = np.bincount(holders, minlength=len(self.costs))
        used = np.flatnonzero(sizes).astype(np.int32)
        members = np.argsort(holders, kind="stable").astype(np.int32)
        return self.columns(used, np.append(0, np.cumsum(sizes[used])), members), np.ones(len(used))


@dataclass(frozen=True)
class Load:
    """What one agent or facility takes: `shares[k]` of `items[k]`, counted from 1."""

    items: list[int]
    shares: list[float]
    cost: float
    load: float
    capacity: float

    def listed(self) -> str:
        pairs = zip(self.items, self.shares, strict=True)
        return " ".join(str(item) if share == 1 else f"{item}({share:.3g})" for item, share in pairs)


def loads(columns: Columns, values: Floats, costs: Floats, weights: Floats, capacities: Floats) -> list[Load]:
    shares = tolerances.snapped(columns.original_totals(values, costs.size)[: costs.size].reshape(costs.shape))
    return [
        Load(
            (np.flatnonzero(line) + 1).tolist(), line[line != 0].tolist(), float(line @ cost), float(line @ size), room
        )
        for line, cost, size, room in zip(shares, costs, weights, capacities.tolist(), strict=True)
    ]


def share_matrix(held: list[Load], shape: tuple[int, ...]) -> Floats:
    require(len(held) == shape[0], "the solution has another number of agents or facilities")
    shares = np.zeros(shape)
    for line, load in zip(shares, held, strict=True):
        require(all(1 <= item <= shape[1] for item in load.items), "the solution names an unknown job or customer")
        np.add.at(line, np.array(load.items, np.int64) - 1, load.shares)
    return shares


def check_shares(amounts: Floats, weights: Floats, room: Floats, integer: bool, item: str, holder: str) -> None:
    """`room` is each bin's capacity, times how far it is open."""
    require((amounts >= 0).all(), "a share is negative")
    require(not integer or np.isin(amounts, (0, 1)).all(), f"a {item} is split")
    for wrong in np.flatnonzero(np.abs(amounts.sum(axis=0) - 1) > TOLERANCE):
        require(False, f"{item} {wrong + 1} is not assigned exactly once")
    slack = 1e-12 if integer else TOLERANCE
    for wrong in np.flatnonzero((amounts * weights).sum(axis=1) > room + slack * (room + weights.max(axis=1))):
        require(False, f"{holder} {wrong + 1} is over its capacity")


def columns_of(pricer: AssignmentPricer, filled: list[Load]) -> tuple[Columns, Floats]:
    """The columns of an integer solution, for the bins that it uses."""
    held = [[item - 1 for item, share in zip(load.items, load.shares, strict=True) if share > 0.5] for load in filled]
    bins = np.flatnonzero([bool(items) for items in held])
    starts = np.cumsum([0, *(len(held[at]) for at in bins)])
    items = np.array([item for at in bins for item in sorted(held[at])], np.int32)
    return pricer.columns(bins.astype(np.int32), starts, items), np.ones(len(bins))


def why_infeasible(weights: Floats, capacities: Floats, item: str, owner: str) -> str | None:
    """`item` and `owner` are the problem's words."""
    for at in np.flatnonzero((weights > capacities[:, None]).all(axis=0)).tolist():
        return f"{item} {at + 1} is too large for every {owner}"
    if (needed := weights.min(axis=0).sum()) > (room := capacities.sum()):
        return f"the {item}s need a capacity of at least {needed:.12g}, but there is only {room:.12g} in all"
    return None
