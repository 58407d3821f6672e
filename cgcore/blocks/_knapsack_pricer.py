"""Pricing, fixing, enumeration and branching for the knapsacks that users state."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from cgcore.columns import Columns
from cgcore.errors import UnsupportedError
from cgcore.integer import Node, OnCounts, OnOriginals, Rules, RyanFoster
from cgcore.integer.branching import BranchingRule
from cgcore.kernels.knapsack import Knapsacks, KnapsackSolutions
from cgcore.model import Model
from cgcore.pricing import Pairs, Priced, Request
from cgcore.solver import Solver
from cgcore.toolkit import Flags, Floats, Ints, segment_sums, tolerances

# HiGHS ends a MIP over this many fillings sooner than the tree would.
_MAX_ENUMERATED = 3000


class KnapsackData(NamedTuple):
    """`weights`, `costs` and `copies` are knapsacks x items."""

    weights: Ints
    capacities: Ints
    costs: Floats
    copies: Ints
    covers: Ints
    fixed_costs: Floats
    counts_in: Ints
    conflicts: Ints


class _Merged(NamedTuple):
    """The knapsacks under pair decisions. Items that go together are packed through the first of them, their leader."""

    pairs: tuple[Pairs, Pairs]
    leaders: Ints
    weights: Ints
    copies: Ints
    kernel: Knapsacks


class FillingPricer:
    """A column's originals are its items and then its knapsack, so that the empty filling has one too."""

    def __init__(self, data: KnapsackData, first: int, first_block: int, original_count: int, maximize: bool) -> None:
        self.data, self.first_block, self._original_count = data, first_block, original_count
        self._sign = -1.0 if maximize else 1.0
        count, items = data.costs.shape
        self.originals = first + np.arange(count * (items + 1)).reshape(count, items + 1)
        self._merged = self._merge((), ())

    def _item_in(self, row: int) -> int | None:
        items = np.flatnonzero(self.data.covers == row)
        if len(items) > 1 or (self.data.copies[:, items] > 1).any() or (self.data.counts_in == row).any():
            raise UnsupportedError(f"a knapsack can pair row {row} with another only if a single item covers it, once")
        return int(items[0]) if len(items) else None

    def _merge(self, together: Pairs, apart: Pairs) -> _Merged:
        data = self.data
        leaders, barred = np.arange(len(data.covers)), np.zeros(len(data.covers), np.bool_)
        for one, other in (map(self._item_in, pair) for pair in together):
            if one is not None and other is not None:
                leaders[leaders == leaders[[one, other]].max()] = leaders[[one, other]].min()
            else:
                barred[[item for item in (one, other) if item is not None]] = True
        pairs = [items for pair in apart if None not in (items := tuple(map(self._item_in, pair)))]
        conflicts = np.vstack((data.conflicts, np.array(pairs, np.int64).reshape(-1, 2)))
        within = conflicts[
            (conflicts[:, 0] != conflicts[:, 1]) & (leaders[conflicts[:, 0]] == leaders[conflicts[:, 1]])
        ]
        barred[within[:, 0]] = True
        weights, copies = np.zeros_like(data.weights), np.where(leaders == np.arange(len(leaders)), data.copies, 0)
        np.add.at(weights.T, leaders, data.weights.T)
        np.minimum.at(copies.T, leaders, np.where(barred, 0, data.copies).T)
        kernel = Knapsacks(weights, data.capacities, copies, conflicts=leaders[conflicts])
        return _Merged((together, apart), leaders, weights, copies, kernel)

    def _prices(self, request: Request) -> tuple[_Merged, Floats, Floats, Flags]:
        """As a minimisation: each leader's profit, the value of the empty filling, and what may not be used."""
        data, asked, merged = self.data, request.blocks, self._merged
        if request.row_duals:
            raise UnsupportedError("a knapsack can price rows on its originals, but not rows given by a function")
        if merged.pairs != (request.together, request.apart):
            merged = self._merged = self._merge(request.together, request.apart)
        duals, originals = np.append(request.duals, 0), self.originals[asked]
        values = np.column_stack(
            (
                request.cost_weight * data.costs[asked] - duals[data.covers],
                request.cost_weight * data.fixed_costs[asked] - duals[data.counts_in[asked]],
            )
        )
        if (extra := request.original_costs) is not None:
            values += extra[originals]
        barred = np.zeros(values.shape, np.bool_) if (forbidden := request.forbidden) is None else forbidden[originals]
        profits = -self._sign * values[:, :-1]
        if merged.pairs[0]:
            alone, profits = profits, np.zeros_like(profits)
            np.add.at(profits.T, merged.leaders, alone.T)
            np.logical_or.at(barred.T, merged.leaders, barred[:, :-1].T)
        return merged, profits, self._sign * values[:, -1], barred

    def __call__(self, request: Request) -> Priced:
        merged, profits, empty, barred = self._prices(request)
        profits[barred[:, :-1]] = -1.0
        usable, bounds = ~barred[:, -1], np.full(len(empty), np.inf)
        found = merged.kernel.solve(
            np.ascontiguousarray(profits[usable]),
            request.blocks[usable],
            count=request.max_columns,
            exact_ranking=False,
            time_limit=request.seconds_left,
        )
        bounds[usable] = empty[usable] - found.upper_bounds
        return Priced(self._columns(found, merged, request), self._sign * bounds)

    def _columns(self, found: KnapsackSolutions, merged: _Merged, request: Request) -> Columns:
        owners = np.repeat(np.arange(len(found.knapsacks)), np.diff(found.starts))
        items, counts = found.items.astype(np.int64), found.counts
        if merged.pairs[0]:
            entries, items = np.nonzero(items[:, None] == merged.leaders)
            owners, counts = owners[entries], counts[entries]
        columns = self.columns(found.knapsacks.astype(np.int64), owners, items, counts)
        if (forbidden := request.forbidden) is None or not forbidden[columns.originals].any():
            return columns
        barred = segment_sums(forbidden[columns.originals].astype(np.float64), columns.original_starts)
        return columns.take(np.flatnonzero(barred == 0))

    def columns(self, knapsacks: Ints, owners: Ints, items: Ints, counts: Floats) -> Columns:
        """A column for each of `knapsacks`; column `owners[k]` holds `counts[k]` copies of `items[k]`."""
        data, count = self.data, len(knapsacks)
        order = np.lexsort((np.append(items, np.full(count, len(data.covers))), np.append(owners, np.arange(count))))

        def with_knapsack(of_items: np.ndarray, of_knapsacks: np.ndarray) -> np.ndarray:
            return np.concatenate((of_items, of_knapsacks))[order]

        starts = np.append(0, np.cumsum(np.bincount(owners, minlength=count) + 1))
        rows, amounts = (
            with_knapsack(data.covers[items], data.counts_in[knapsacks]),
            with_knapsack(counts, np.ones(count)),
        )
        costs = with_knapsack(data.costs[knapsacks[owners], items], data.fixed_costs[knapsacks])
        originals = with_knapsack(self.originals[knapsacks[owners], items], self.originals[knapsacks, -1])
        return Columns(
            segment_sums(costs * amounts, starts),
            np.append(0, np.cumsum(rows >= 0))[starts],
            rows[rows >= 0].astype(np.int32),
            amounts[rows >= 0],
            blocks=knapsacks.astype(np.int32),
            original_starts=starts,
            originals=originals.astype(np.int32),
            original_values=amounts,
        )

    def useless_originals(self, request: Request) -> Flags:
        """By Dantzig's bound: an item costs at least what its profit falls short of its weight at the critical rate."""
        merged, profits, empty, barred = self._prices(request)
        asked, gains = request.blocks, np.where(barred[:, :-1], 0, np.maximum(profits, 0))
        weights, copies, capacities = merged.weights[asked], merged.copies[asked], self.data.capacities[asked]
        rates = np.where(weights > 0, gains / np.maximum(weights, 1), np.inf)
        order = np.argsort(-rates, axis=1, kind="stable")
        filled = np.cumsum(np.take_along_axis(weights * copies.astype(np.float64), order, 1), axis=1)
        beyond = np.where(filled > capacities[:, None], np.take_along_axis(rates, order, 1), 0)
        rate = beyond.max(axis=1, keepdims=True)
        most = rate[:, 0] * capacities + (np.maximum(gains - rate * weights, 0) * copies).sum(axis=1)
        needed = empty - self._sign * request.thresholds - tolerances.ROUNDING * (most + np.abs(empty))
        best = merged.kernel.solve(np.ascontiguousarray(gains), asked, time_limit=request.seconds_left).upper_bounds
        with_item = np.minimum(
            most[:, None] + np.minimum(profits - rate * weights, 0), best[:, None] + np.minimum(profits, 0)
        )
        marks = np.column_stack(((with_item < needed[:, None])[:, merged.leaders], best < needed))
        useless = np.ones(self._original_count, np.bool_)
        useless[self.originals[asked]] = marks
        return useless

    def list_columns(self, request: Request, limit: int) -> Columns | None:
        merged, profits, empty, barred = self._prices(request)
        floors, usable = empty - self._sign * request.thresholds, ~barred[:, -1]
        if not np.isfinite(floors).all():
            return None
        most = (np.maximum(profits, 0) * merged.copies[request.blocks]).sum(axis=1)
        profits = np.where(barred[:, :-1], -(2 * (most + np.abs(floors)) + 1)[:, None], profits)
        batches = []
        for at in np.flatnonzero(usable)[:, None]:
            found = merged.kernel.enumerate(
                profits[at], floors[at], request.blocks[at], limit=max(1, limit), time_limit=request.seconds_left
            )
            if not found.complete or (limit := limit - len(found.knapsacks)) < 0:
                return None
            batches.append(self._columns(found, merged, request))
        return Columns.join(batches)


def knapsack_rules(
    model: Model, pricers: list[tuple[FillingPricer, Floats]], at_most_once: Flags, alone: bool
) -> Rules:
    """Branch on how often a knapsack is used, on pairs of items if it may be used again, and on its items."""
    blocks = np.concatenate([pricer.first_block + np.arange(len(most)) for pricer, most in pricers])
    items = np.concatenate([pricer.originals[:, :-1].ravel() for pricer, _ in pricers])
    rows = np.concatenate([np.tile(pricer.data.covers, len(most)) for pricer, most in pricers])
    on_pairs: list[BranchingRule] = []
    if alone and any((most > 1).any() for _, most in pricers):
        on_pairs = [RyanFoster(_pairable_rows(model, [pricer.data for pricer, _ in pricers], at_most_once))]
    once = np.append(at_most_once, False)
    return Rules(
        branching=[OnCounts(blocks), *on_pairs, OnOriginals(items[:, None], nonnegative=True)],
        recombine=partial(_recombine, [pricer for pricer, _ in pricers]),
        narrow=partial(_narrow, items[once[rows]], rows[once[rows]]),
        max_listed=_MAX_ENUMERATED,
    )


def _pairable_rows(model: Model, blocks: list[KnapsackData], at_most_once: Flags) -> Ints:
    """Rows that some best solution covers at most once, through one item of each knapsack."""
    sign = -1 if model.maximize else 1
    covering = (model.row_lower <= 1) & np.isinf(model.row_upper)
    covering[model.variables.rows] = False
    pairable = np.append(at_most_once | (covering & (not model.start_column_count)), False)
    for data in blocks:
        unfit = (data.copies > 1).any(axis=0) | (np.bincount(data.covers + 1)[data.covers + 1] > 1)
        unfit |= (sign * data.costs < 0).any(axis=0) & ~np.append(at_most_once, False)[data.covers]
        pairable[data.covers[unfit]] = pairable[data.counts_in] = False
    return np.flatnonzero(pairable[:-1])


def _recombine(pricers: list[FillingPricer], node: Node) -> tuple[Columns, Floats] | None:
    """A mix of fillings of a knapsack that is used once is a filling, if it has integer items without a conflict."""
    columns, values = node.columns, node.values.copy()
    batches = [columns]
    for pricer in pricers:
        totals, conflicts = node.originals[pricer.originals], pricer.data.conflicts
        if (np.abs(totals - (counts := np.rint(totals))) > tolerances.INTEGRALITY).any():
            return None
        alone = conflicts[:, 0] == conflicts[:, 1]
        clashes = (counts[:, conflicts[:, 0]] > alone) & (counts[:, conflicts[:, 1]] > alone)
        once = np.flatnonzero((counts[:, -1] == 1) & ~clashes.any(axis=1))
        owners, items = np.nonzero(counts[once, :-1])
        batches.append(pricer.columns(once, owners, items, counts[once[owners], items]))
        batches[-1].blocks += pricer.first_block
        values[np.isin(columns.blocks, batches[-1].blocks)] = 0
    joined = Columns.join(batches)
    return joined, np.append(values, np.ones(len(joined) - len(values)))


def _narrow(items: Ints, rows: Ints, solver: Solver, columns: Columns, amounts: Floats) -> None:
    """No other filling may cover the rows of a fixed one."""
    if (taken := np.isin(rows, columns.rows)).any():
        solver.forbid(items[taken])
