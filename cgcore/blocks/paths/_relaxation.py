"""How pricing for paths changes in an integer solve: more memory, rank-1 cuts, fewer arcs, and at last a table."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import weakref
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgcore._support.arrays import Flags, Floats, Ints
from cgcore.blocks.paths._memory import MemoryGrowth
from cgcore.blocks.paths._pricer import RoutePricer, term_hashes
from cgcore.blocks.paths._rank_one import Memory, RankOneCut, violated_rank_one_cuts
from cgcore.blocks.paths._spaces import Graph, Listed, Meter, Scope, Space, Table, scope_of
from cgcore.integer import Cut
from cgcore.integer._relaxation import Fixing, Revision, Round
from cgcore.kernels._label_search import ANY_LABELS, Preference, Prices, Room
from cgcore.solver import Solver

# Effort is counted in the labeling kernel's units of work. A half path of an enumeration costs this much.
_HALF_PATH_WORK = 400
# Once an exact search takes this much, no more cuts are added.
_SLOW_PRICING = 5e7
# A round is taken back if an exact search needs this many times the labels that it did, beyond a harmless number;
# or if its exact searches together take many slow ones' work.
_TOLERATED_GROWTH, _HARMLESS_LABELS, _EXACT_WORK_A_ROUND = 8, 400_000, 20 * _SLOW_PRICING

_CUTS_A_ROW, _MOST_CUTS_A_ROUND = 1.0, 150
_LEAST_VIOLATION = 0.02
# Node memory needs fewer rounds, but on paths with more visits than this it takes in most of the graph; nor
# can an exact search afford it beyond this work.
_LONG_PATH, _NODE_MEMORY_WORK = 14, 2e6

# Enumerations that fail may take this share of the effort; more at the root when the alternative is to branch.
_ENUMERATION_SHARE, _LAST_SHARE = 0.3, 0.5
_FEWEST_HALVES, _MOST_HALVES, _PATHS_A_HALF = 2000, 700_000, 5
# The number of paths within a gap grows at least like this power of it.
_GROWTH_POWER = 3
_TABLE_BYTES = 500 * 2**20  # of all tables that nodes hold
# A graph is built anew once fixing has left no more than this share of its arcs.
_WORTH_REBUILDING = 0.8


class Question(NamedTuple):
    graph: Graph
    prices: Prices
    below: float


class PathRelaxation:
    """See `cgcore.integer._relaxation.Relaxation`. What it changes is the node's `Scope`."""

    def __init__(self, pricer: RoutePricer) -> None:
        self._pricer = pricer

    def start(self, solver: Solver) -> None:
        self._meter = Meter()
        self._enumerations: weakref.WeakSet[Listed] = weakref.WeakSet()
        self._failed_gap, self._failed_halves, self._effort_at_failure = math.inf, 0, 0.0
        self._separations = 0
        self._slow, self._growth = _SLOW_PRICING, MemoryGrowth(self._pricer.steps)
        spaces = []
        for graph in self._pricer.graphs:
            layout = graph.layout.without_spare_room()
            spaces.append(graph.changed(layout) if (layout.upper < graph.layout.upper).any() else graph.fresh())
        solver.switch_off(Scope(tuple(spaces), self._pricer.steps, self._meter))

    def listed(self, solver: Solver) -> int | None:
        return scope_of(solver).listed

    @contextlib.contextmanager
    def on_trial(self) -> Iterator[None]:
        meter, work = self._meter, self._meter.exact_work
        meter.max_labels = min(ANY_LABELS, max(_HARMLESS_LABELS, _TOLERATED_GROWTH * meter.exact_labels))
        meter.spare_work = _EXACT_WORK_A_ROUND
        try:
            yield
        finally:
            # What failed is tried again only after fixing has made pricing much quicker.
            if meter.overrun and self._growth.is_on_trial and not self._growth.is_over:
                self._growth.is_over = True
            elif meter.overrun:
                self._slow = work / 2
            meter.max_labels, meter.spare_work, meter.overrun = ANY_LABELS, math.inf, False

    @contextlib.contextmanager
    def in_haste(self) -> Iterator[None]:
        self._meter.in_haste = True
        try:
            yield
        finally:
            self._meter.in_haste = False

    def _move_to(self, solver: Solver, spaces: Sequence[Space]) -> None:
        scope = scope_of(solver)
        solver.lift(next(restriction for restriction in solver.restrictions if restriction.rule is scope))
        solver.switch_off(dataclasses.replace(scope, spaces=tuple(spaces)))

    def strengthen(self, round_: Round, *, with_cuts: bool) -> Revision | None:
        node = round_.node
        spaces, grown = scope_of(node.solver).spaces, None
        graphs = [space for space in spaces if isinstance(space, Graph)]
        if graphs and self._meter.exact_work > self._slow:
            return None
        # Each graph keeps its own labels, so only the root makes new ones.
        if graphs and not round_.depth:
            grown = self._growth.next_graphs(graphs, round_, self._meter.exact_work)
        if grown is not None:
            self._move_to(node.solver, grown)
        revision = self._rank_one_cuts(round_, limited=bool(graphs)) if with_cuts else Revision()
        return revision if revision.added or grown is not None else None

    def _rank_one_cuts(self, round_: Round, *, limited: bool) -> Revision:
        node, steps = round_.node, self._pricer.steps
        visits = node.originals[steps.rows >= 0].sum() / max(1e-9, node.values[node.columns.blocks >= 0].sum())
        is_crowded = visits > _LONG_PATH or self._meter.exact_work > _NODE_MEMORY_WORK
        self._separations += 1
        found = violated_rank_one_cuts(
            *(steps, node.columns, node.values),
            (Memory.ARCS if is_crowded else Memory.NODES) if limited else Memory.FULL,
            count=min(_MOST_CUTS_A_ROUND, math.ceil(_CUTS_A_ROW * steps.row_count)),
            tolerance=_LEAST_VIOLATION,
            seed=self._separations,
            seconds=round_.seconds,
        )
        in_force = {cut.multipliers: (number, cut) for number, cut in _rank_one_among(round_).items()}
        added, dropped = [], []
        for cut in found:
            number, weaker = in_force.get(cut.multipliers, (None, None))
            added.append(Cut(cut if weaker is None else cut.with_memory_of(weaker), upper=cut.limit))
            dropped += [] if number is None else [number]
        return Revision(added, dropped)

    def narrow(self, round_: Round, fixing: Fixing) -> Revision | None:
        solver = round_.node.solver
        request = next(request for pricer, request in fixing.requests if pricer is self._pricer)
        asked = [question[1:] for question in self._pricer.questions(request)]
        if shrunk := [space.shrunk(prices, below) for space, prices, below in asked if isinstance(space, Table)]:
            self._move_to(solver, shrunk)
            return None
        questions = [Question(space, prices, below) for space, prices, below in asked if isinstance(space, Graph)]
        useless, tables = self._fix_and_enumerate(round_, fixing, questions)
        if tables is not None:
            return self._price_by_scans(round_, tables)
        fixed = list(zip(questions, useless, strict=True))
        newly = [graph.originals[marks & (prices.costs < np.inf)] for (graph, prices, _), marks in fixed]
        if len(originals := np.concatenate(newly)):
            solver.forbid(originals)
        if not round_.depth and np.concatenate(useless).mean() >= 1 - _WORTH_REBUILDING:
            self._move_to(
                solver, [graph.changed(graph.layout, np.flatnonzero(~marks)) for (graph, _, _), marks in fixed]
            )
        return None

    def _halves_allowed(self, round_: Round, fixing: Fixing) -> int:
        """0 if an enumeration would most likely fail again."""
        effort = self._meter.total
        if fixing.is_last and not round_.depth:
            work = _LAST_SHARE * effort
        else:
            work = _ENUMERATION_SHARE * (effort - self._effort_at_failure)
        halves = min(_MOST_HALVES, int(work / _HALF_PATH_WORK))
        too_few = 1.3 * self._failed_halves * (round_.gap / self._failed_gap) ** _GROWTH_POWER
        return halves if halves >= max(too_few, _FEWEST_HALVES) else 0

    def _fix_and_enumerate(
        self, round_: Round, fixing: Fixing, questions: list[Question]
    ) -> tuple[list[Flags], list[Table] | None]:
        """Each block's useless arcs, and its table if all blocks have one."""
        halves, useless, tables = self._halves_allowed(round_, fixing), [], list[Table]()
        spare = _TABLE_BYTES - sum(listed.bytes for listed in self._enumerations)
        room = Room(min(_PATHS_A_HALF * halves, spare // 64), halves, spare // 8, impatient=True)
        for block, (graph, prices, below) in enumerate(questions):
            limits = round_.seconds, ANY_LABELS
            if room.paths <= 0 or len(tables) < block:
                useless.append(graph.labeling.useless_arcs(prices, below, *limits))
                self._meter.total += graph.labeling.work
                continue
            # Swapping a path for a cheaper one with the same entries leaves a solution within the gap.
            preference = Preference(self._pricer.sign * graph.costs, self._tags(graph, fixing.branches), True)
            marks, paths = graph.labeling.paths_below(prices, preference, below, room, *limits)
            useless.append(marks)
            if paths is None:
                self._failed_gap, self._failed_halves = round_.gap, halves
                self._effort_at_failure = self._meter.total
            else:
                tables.append(Table.of(graph, paths))
                room = room._replace(paths=room.paths - len(paths), arcs=room.arcs - len(paths.arcs))
        return useless, tables if len(tables) == len(questions) else None

    def _tags(self, graph: Graph, branches: Sequence[tuple[Ints, Floats]]) -> NDArray[np.uint64]:
        """Paths that differ in a branching row cannot stand in for each other."""
        tags = np.zeros(self._pricer.original_count, np.uint64)
        for number, (originals, coefficients) in enumerate(branches):
            np.add.at(tags, originals, term_hashes(np.full(len(originals), -1 - number), coefficients))
        return tags[graph.originals] + self._pricer.tags(graph)

    def _price_by_scans(self, round_: Round, tables: list[Table]) -> Revision:
        """A scan costs no more under cuts that forget nothing."""
        solver, duals = round_.node.solver, round_.node.result.row_duals or {}
        self._enumerations.update(table.listed for table in tables)
        self._move_to(solver, tables)
        limited = _rank_one_among(round_)
        lifted = [Cut(cut.with_full_memory(), upper=cut.limit) for number, cut in limited.items() if duals.get(number)]
        return Revision(lifted, list(limited))


def _rank_one_among(round_: Round) -> dict[int, RankOneCut]:
    return {number: cut.originals for number, cut in round_.cuts.items() if isinstance(cut.originals, RankOneCut)}
