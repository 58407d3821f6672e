"""Ryan-Foster branching for packing with demands: glue one piece of a kind to one of another, or keep the kinds apart.

In an integer plan, either some pattern holds both kinds, and then two such pieces may be treated as one, or none does.
A glued piece is a kind of its own, with an original variable and a row that asks for exactly its demand.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from cgcore.columns import Column, Columns
from cgcore.integer import Branch, Node, OnCounts, Rules
from cgcore.pricing import Priced, Request
from cgcore.problems.packing._corner import Corner
from cgcore.problems.packing._heuristic import rounded_plan
from cgcore.problems.packing._pricer import PatternPricer
from cgcore.problems.packing._rows import Rows
from cgcore.problems.packing._search import Search
from cgcore.solver import Solver
from cgcore.toolkit import Flags, Floats, Ints, gather_segments, segment_sums

MAX_GLUED = 2000
_CANDIDATES = 10


@dataclass(frozen=True, eq=False)
class Kinds:
    """The kinds of piece at a node: the model's rows, then the glued ones. As a rule, it excludes other patterns.

    `glued` holds the rows that each glued kind consists of, and `glue_rows` the number of its row in the solver.
    """

    rows: Rows
    demands: Ints
    glued: tuple[tuple[int, ...], ...] = ()
    glue_rows: tuple[int, ...] = ()
    conflicts: tuple[tuple[int, int], ...] = ()

    @cached_property
    def _parts(self) -> tuple[Ints, Ints]:
        sizes = len(self.rows.weights)
        starts = np.cumsum([0, *[1] * sizes, *map(len, self.glued)])
        return starts, np.array([*range(sizes), *(row for rows in self.glued for row in rows)], np.int64)

    def summed(self, by_row: Floats) -> Floats:
        """For each kind, the total over its rows."""
        return segment_sums(by_row[self._parts[1]], self._parts[0])

    def counts(self, columns: Columns) -> tuple[Ints, Ints, Floats]:
        """Column, kind and count of every kind in these columns. Glued kinds that do not exist here are kind -1."""
        sizes, positions = len(self.rows.weights), np.arange(len(columns))
        owners = np.repeat(positions, np.diff(columns.starts))
        if not len(columns.originals):
            return owners, columns.rows.astype(np.int64), columns.values
        glue_owners = np.repeat(positions, np.diff(columns.original_starts))
        kinds = np.where(columns.originals < len(self.glued), columns.originals + sizes, -1)
        starts, entries = gather_segments(self._parts[0], np.maximum(kinds, 0))
        lengths = np.diff(starts)
        keys = np.concatenate(
            (owners * sizes + columns.rows, np.repeat(glue_owners, lengths) * sizes + self._parts[1][entries])
        )
        keys, places = np.unique(keys, return_inverse=True)
        loose = np.bincount(places, np.concatenate((columns.values, -np.repeat(columns.original_values, lengths))))
        keys, loose = keys[loose != 0], loose[loose != 0]
        return (
            np.concatenate((keys // sizes, glue_owners)),
            np.concatenate((keys % sizes, kinds)),
            np.concatenate((loose, columns.original_values)),
        )

    def on_batch(self, columns: Columns) -> Flags:
        owners, kinds, counts = self.counts(columns)
        excluded = np.zeros(len(columns), np.bool_)
        excluded[owners[(kinds < 0) | (counts < 0) | (counts > self.demands[kinds])]] = True
        if self.conflicts:
            pairs = np.array(self.conflicts)
            involved, places = np.unique(pairs, return_inverse=True)
            line = np.full(len(self.demands) + 1, len(involved))
            line[involved] = np.arange(len(involved))
            held = np.zeros((len(involved) + 1, len(columns)), np.int8)
            held[line[kinds], owners] = np.minimum(counts, 2)
            one, other = places.reshape(pairs.shape).T
            excluded |= ((held[one] > 0) & (held[other] > (one == other)[:, None])).any(axis=0)
        return excluded

    def __call__(self, column: Column) -> bool:
        return bool(self.on_batch(Columns.of([column]))[0])

    @cached_property
    def present(self) -> Ints:
        """The kinds that are still wanted, from the largest down."""
        wanted = np.flatnonzero(self.demands > 0)
        return wanted[np.argsort(-self.summed(self.rows.weights.astype(float))[wanted], kind="stable")]

    @cached_property
    def pricer(self) -> PatternPricer:
        """Over the `present` kinds."""
        weights = self.summed(self.rows.weights.astype(float))[self.present].astype(np.int64)
        rows = self.rows.of_kinds(weights, self.demands[self.present], np.diff(self._parts[0])[self.present])
        places = np.full(len(self.demands), -1)
        places[self.present] = np.arange(len(self.present))
        pairs = places[np.array(self.conflicts, np.int64).reshape(-1, 2)]
        return PatternPricer(rows, pairs[(pairs >= 0).all(axis=1)])

    def columns(self, stocks: np.ndarray, starts: Ints, places: np.ndarray, counts: Floats) -> Columns:
        """Patterns over the `present` kinds, as the model's columns."""
        kinds, sizes = self.present[places], len(self.rows.weights)
        part_starts, entries = gather_segments(self._parts[0], kinds)
        is_glued = kinds >= sizes
        return Columns(
            self.rows.costs[stocks],
            part_starts[starts],
            self._parts[1][entries].astype(np.int32),
            np.repeat(counts, np.diff(part_starts)),
            blocks=stocks,
            original_starts=np.concatenate(([0], np.cumsum(is_glued)))[starts],
            originals=(kinds[is_glued] - sizes).astype(np.int32),
            original_values=counts[is_glued],
        )


class BranchingPatternPricer(PatternPricer):
    """Prices over the node's kinds once a decision is in force."""

    def _kinds(self, request: Request) -> tuple[Kinds | None, Floats]:
        """The kinds in force, if any, and the dual value of a piece of each present one."""
        extra = request.original_costs
        kinds = next((rule for rule in request.rules if isinstance(rule, Kinds)), None)
        if kinds is None:
            return None, request.duals
        profits = kinds.summed(request.duals)
        if extra is not None:
            profits[len(request.duals) :] -= extra[: len(kinds.glued)]
        return kinds, profits[kinds.present]

    def __call__(self, request: Request) -> Priced:
        kinds, profits = self._kinds(request)
        if kinds is None:
            return super().__call__(request)
        costs = request.cost_weight * self.rows.costs[request.blocks]
        if not len(profits):
            return Priced([], costs)
        settings = {
            name: getattr(request, name) for name in ("cost_weight", "max_columns", "deadline", "blocks", "thresholds")
        }
        priced = kinds.pricer(Request(profits, exact=request.exact, **settings))
        found = priced.columns
        return Priced(kinds.columns(found.blocks, found.starts, found.rows, found.values), priced.bound)

    def list_columns(self, request: Request, limit: int) -> Columns | None:
        """Without those to which a piece could be added: rows are covered, so the fuller pattern serves as well."""
        kinds, profits = self._kinds(request)
        if kinds is None:
            kinds = Kinds(self.rows, self.rows.demands)
            profits = profits[kinds.present]
        floors = self.rows.costs[request.blocks] - request.thresholds
        found = kinds.pricer.knapsacks.enumerate(
            np.tile(profits, (len(floors), 1)), floors, request.blocks, limit=4 * limit, time_limit=request.seconds_left
        )
        if not found.complete:
            return None
        rows, columns = kinds.pricer.rows, kinds.columns(found.knapsacks, found.starts, found.items, found.counts)
        places = (rows.piece_limit or math.inf) - segment_sums(found.counts * rows.pieces[found.items], found.starts)
        if kinds.conflicts or kinds.glued:
            return columns.take(np.flatnonzero(places >= 0))
        room = rows.capacities[found.knapsacks] - segment_sums(found.counts * rows.weights[found.items], found.starts)
        fitting = np.searchsorted(rows.weights[::-1], room, "right")
        owners = np.repeat(np.arange(len(columns)), np.diff(found.starts))
        exhausted = (found.counts >= rows.demands[found.items]) & (rows.weights[found.items] <= room[owners])
        full = fitting == segment_sums(exhausted.astype(float), found.starts)
        return columns.take(np.flatnonzero((places == 0) | (full & (places > 0))))


def _kinds_of(solver: Solver, rows: Rows) -> Kinds:
    in_force = (restriction.rule for restriction in solver.restrictions)
    return next((rule for rule in in_force if isinstance(rule, Kinds)), None) or Kinds(rows, rows.demands)


def _impose(solver: Solver, kinds: Kinds) -> None:
    for restriction in solver.restrictions:
        if isinstance(restriction.rule, Kinds):
            solver.lift(restriction)
    solver.switch_off(kinds)


def _keep_apart(kinds: Kinds, one: int, other: int, solver: Solver) -> None:
    _impose(solver, dataclasses.replace(kinds, conflicts=(*kinds.conflicts, (one, other))))


def _glue(kinds: Kinds, one: int, other: int, solver: Solver) -> None:
    sizes, new = len(kinds.rows.weights), len(kinds.demands)
    demands = np.append(kinds.demands, 1)
    parts: tuple[int, ...] = ()
    for kind in (one, other):
        demands[kind] -= 1
        parts += kinds.glued[kind - sizes] if kind >= sizes else (kind,)
        if kind >= sizes:
            solver.set_row_bounds(kinds.glue_rows[kind - sizes], demands[kind], demands[kind])
    # The new piece may not join what either of its parts may not.
    inherited = {(pair[1 - side], new) for pair in kinds.conflicts for side in (0, 1) if pair[side] in (one, other)}
    conflicts = tuple(pair for pair in (*kinds.conflicts, *sorted(inherited)) if demands[list(pair)].all())
    row = solver.add_row([new - sizes], lower=1, upper=1)
    _impose(solver, Kinds(kinds.rows, demands, (*kinds.glued, parts), (*kinds.glue_rows, row), conflicts))


def _branches(rows: Rows, node: Node) -> Iterator[Branch]:
    """Pairs of kinds that share fractional patterns, the larger pieces first."""
    kinds = _kinds_of(node.solver, rows)
    if len(kinds.glued) >= node.solver.model.originals:
        return
    owners, members, counts = kinds.counts(node.columns)
    used, places = np.unique(members, return_inverse=True)
    held = np.zeros((len(node.columns), len(used)))
    held[owners, places] = np.minimum(counts, kinds.demands[members])
    fractional = np.abs(node.values - np.rint(node.values)) > node.integrality

    def meetings(weights: Floats) -> Floats:
        together = (held.T * weights) @ held
        return np.triu(together, 1) + np.diag((np.diag(together) - weights @ held) / 2)

    affinity = meetings(node.values)
    ones, others = np.nonzero(meetings(fractional.astype(float)) > 0.5)
    shares = affinity[ones, others] % 1
    lengths = kinds.summed(rows.weights.astype(float))[used]
    order = np.lexsort((-(lengths[ones] + lengths[others]), np.minimum(shares, 1 - shares) < 0.1))
    for position in order[:_CANDIDATES].tolist():
        one, other = int(used[ones[position]]), int(used[others[position]])
        key = (lengths[ones[position]], lengths[others[position]])
        share = min(max(affinity[ones[position], others[position]], 0.05), 0.95)
        yield Branch(key, share, partial(_keep_apart, kinds, one, other), partial(_glue, kinds, one, other))


def _narrow(rows: Rows, solver: Solver, fixed: Columns, values: Floats) -> None:
    """A dive's patterns should hold no more of a kind than is still missing."""
    kinds = _kinds_of(solver, rows)
    owners, members, counts = kinds.counts(fixed)
    missing = kinds.demands - np.bincount(members, counts * values[owners], len(kinds.demands))
    _impose(solver, dataclasses.replace(kinds, demands=np.maximum(np.rint(missing), 0).astype(np.int64)))


def rules(pricer: BranchingPatternPricer) -> Rules:
    rows = pricer.rows
    return Rules(
        branching=[*[OnCounts()] * (len(rows.costs) > 1), partial(_branches, rows)],
        heuristic=partial(rounded_plan, pricer),
        search=partial(Corner, rows, pricer) if len(rows.costs) > 1 else partial(Search.at_root, pricer),
        narrow=partial(_narrow, rows),
    )
