"""Where a block's paths are looked for: in its graph, in what is left of it, or in a table of all that still matter."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cgcore._support.arrays import Flags, Floats, Indices, Ints
from cgcore.blocks.paths._network import Network, Steps
from cgcore.columns import Column, Columns
from cgcore.kernels import _rank_one as kernel
from cgcore.kernels._label_search import ANY_LABELS, LabelSearch, Layout, Paths, Prices
from cgcore.kernels._path_setup import take_paths
from cgcore.pricing import Request
from cgcore.solver import Solver

# The searches, from quick to exact: (arcs kept at each node, labels kept in its front).
_STAGES = ((8, 1), (12, 6), (25, 30), (50, 150))
_EXACT = len(_STAGES)
# What a master round costs in the labeling kernel's units of work: at least, and for each pair of rows.
_ROUND_WORK, _WORK_A_PAIR = 400_000, 20
# A stage is used unasked once the work done since its last turn, times this share, covers its own.
_SHARES = (math.inf, 1.0, 0.5, 0.3, 0.3)
# It gets this many times as much when the stage before has found less than a share of the columns asked for.
_LEEWAY, _ENOUGH_SHARE = 8, 0.3
# An unasked search stops at so many labels, and is then taken to need some times the work that it has done.
_UNASKED_LABELS, _CUT_SHORT = 150_000, 3
# A large master's rounds cost more, and its searches need more: so many labels for each pair of rows.
_UNASKED_LABELS_A_PAIR = 2
# The last heuristic stage is skipped while an exact search takes less than this many times its work.
_NEARLY_EXACT = 1.5
# In haste, no stage takes more.
_HASTY_WORK = 1_000_000
# A heuristic scan reads the paths of least reduced cost: this many, or this share if that is more.
_PROMISING_PATHS, _PROMISING_SHARE = 5000, 0.03
NO_PATHS = Paths(np.empty(0), np.zeros(1, np.int64), np.empty(0, np.int32))


@dataclass
class Meter:
    """The effort of one integer solve, in the labeling kernel's units of work.

    An exact search that passes `max_labels`, or uses up `spare_work`, sets `overrun`; no search runs while that is set.
    `in_haste` leaves out all slow searches, even when a bound is asked for.
    """

    total: int = 0
    round_work: int = _ROUND_WORK
    exact_work: int = 0
    exact_labels: int = 0
    max_labels: int = ANY_LABELS
    spare_work: float = math.inf
    overrun: bool = False
    in_haste: bool = False

    def note_round(self, rows: int) -> None:
        self.round_work = max(_ROUND_WORK, _WORK_A_PAIR * rows**2)
        self.total += self.round_work


class Space:
    """Some `arcs` of a network, which its paths count from 0."""

    def __init__(self, network: Network, arcs: Ints) -> None:
        self.network, self.arcs = network, arcs
        taken = slice(None) if len(arcs) == len(network.costs) else arcs  # a whole network is not copied
        self.costs, self.originals = network.costs[taken], network.originals[taken]

    @property
    def open_arcs(self) -> Ints:
        """The network's arcs that a path of this space may use."""
        return self.arcs

    def search(self, prices: Prices, below: float, request: Request, meter: Meter | None) -> Paths:
        raise NotImplementedError

    def excludes(self, starts: Ints, originals: Indices, steps: Steps) -> Flags:
        """For paths of the network, whether this space lacks them for another reason than a forbidden arc."""
        raise NotImplementedError


class Graph(Space):
    def __init__(self, network: Network, arcs: Ints, labeling: LabelSearch) -> None:
        super().__init__(network, arcs)
        self.labeling = labeling
        self._lp_meter = Meter()
        # By stage: the work of its last turn, and all work since.
        self._works, self._since = np.zeros((2, _EXACT + 1))
        self._is_out_of_reach = False

    @classmethod
    def of(cls, network: Network) -> Graph:
        return cls(network, np.arange(len(network.costs)), network.graph._search)

    @property
    def layout(self) -> Layout:
        return self.labeling.layout

    def fresh(self) -> Graph:
        return Graph(self.network, self.arcs, self.labeling)

    def changed(self, layout: Layout, kept: Ints | None = None) -> Graph:
        """With other windows or memory, and only the `kept` arcs."""
        arcs, layout = (self.arcs, layout) if kept is None else (self.arcs[kept], layout.with_arcs(kept))
        graph = Graph(self.network, arcs, LabelSearch(layout))
        graph._works, graph._since = self._works, self._since
        return graph

    def search(self, prices: Prices, below: float, request: Request, meter: Meter | None) -> Paths:
        question = prices, below, request.max_columns
        if meter is None:
            meter = self._lp_meter
            meter.note_round(len(request.duals))
            # An exact search that is cheap beats a heuristic: its bound and better columns save many master rounds.
            is_cheap = not request.exact and not self._is_out_of_reach
            if is_cheap and (paths := self._run_stage(_EXACT, question, request, meter)).exact:
                return paths
        return self._search_in_stages(question, request, meter)

    def _search_in_stages(self, question: tuple[Prices, float, int], request: Request, meter: Meter) -> Paths:
        if meter.overrun:
            return NO_PATHS
        self._since += meter.round_work
        stages = list(range(_EXACT + 1))
        if self._works[_EXACT] and self._works[_EXACT] < _NEARLY_EXACT * self._works[_EXACT - 1]:
            stages.remove(_EXACT - 1)
        if meter.in_haste:
            stages = [stage for stage in stages if not stage or self._works[stage] <= _HASTY_WORK]
            if request.exact and _EXACT not in stages:
                return NO_PATHS
        affordable = self._works <= np.array(_SHARES) * self._since
        first = _EXACT if request.exact else max(stage for stage in stages if affordable[stage])
        best = NO_PATHS
        for stage in stages[stages.index(first) :]:
            # A few poor columns would also mislead the stabilizer, so the next stage gets more leeway then.
            if stage > first and (
                len(best) >= _ENOUGH_SHARE * request.max_columns
                or (len(best) and self._works[stage] > _LEEWAY * _SHARES[stage] * self._since[stage])
                or (stage == _EXACT and self._is_out_of_reach)
            ):
                break
            paths = self._run_stage(stage, question, request, meter)
            best = paths if paths.exact or len(paths) >= len(best) else best
        return best

    def _run_stage(self, stage: int, question: tuple[Prices, float, int], request: Request, meter: Meter) -> Paths:
        unasked = max(_UNASKED_LABELS, _UNASKED_LABELS_A_PAIR * self.layout.row_count**2)
        labels = meter.max_labels if request.exact else min(unasked, meter.max_labels)
        if stage < _EXACT:
            paths = self.labeling.among_best_arcs(*question, request.seconds_left, labels, *_STAGES[stage])
        else:
            paths = self.labeling.exactly(*question, request.seconds_left, labels)
            self._is_out_of_reach = not paths.exact or paths.labels > unasked
            meter.spare_work -= self.labeling.work
            is_too_slow = meter.spare_work < 0 or (not paths.exact and labels < ANY_LABELS)
            meter.overrun = request.exact and is_too_slow
            if paths.exact or request.exact:
                meter.exact_work, meter.exact_labels = self.labeling.work, paths.labels
        work = self.labeling.work
        meter.total += work
        self._works[stage] = work * (_CUT_SHORT if paths.labels > labels and not paths.exact else 1)
        self._since += work
        self._since[: stage + 1] = 0
        return paths

    def excludes(self, starts: Ints, originals: Indices, steps: Steps) -> Flags:
        return self.labeling.break_memory(starts, steps.nodes[originals])


class Listed:
    """The outcome of one enumeration, which the tables that are cut from it share."""

    def __init__(self, graph: Graph, paths: Paths) -> None:
        self.starts, self.steps = paths.starts, paths.arcs
        self.step_rows = graph.layout.rows[graph.layout.heads]
        self._originals = graph.originals

    @property
    def bytes(self) -> int:
        return self.steps.nbytes + 3 * self.starts.nbytes

    @cached_property
    def _sorted(self) -> tuple[NDArray[np.uint64], Indices]:
        hashes = kernel.fingerprints(self.starts, self.steps, self._originals)
        order = np.argsort(hashes).astype(np.int32)
        return hashes[order], order

    def numbers_of(self, starts: Ints, originals: Indices) -> Indices:
        """-1 for a path that is not listed."""
        (hashes, order), wanted = self._sorted, kernel.fingerprints(starts, originals, None)
        places = np.minimum(np.searchsorted(hashes, wanted), len(hashes) - 1)
        return np.where(hashes[places] == wanted, order[places], -1).astype(np.int32)


class Table(Space):
    """The `chosen` paths of an enumeration, by rising number; `values` tell which are promising."""

    def __init__(self, space: Space, listed: Listed, chosen: Indices, values: Floats) -> None:
        self.network, self.arcs, self.costs, self.originals = space.network, space.arcs, space.costs, space.originals
        self.listed, self.chosen = listed, chosen
        count = max(_PROMISING_PATHS, int(_PROMISING_SHARE * len(chosen)))
        self._promising = chosen if len(chosen) <= 2 * count else chosen[np.sort(_least(values, count))]

    @classmethod
    def of(cls, graph: Graph, paths: Paths) -> Table:
        return cls(graph, Listed(graph, paths), np.arange(len(paths), dtype=np.int32), paths.values)

    def __len__(self) -> int:
        return len(self.chosen)

    def _below(self, prices: Prices, below: float, among: Indices) -> tuple[Indices, Floats]:
        listed = self.listed
        values = prices.costs - np.append(prices.duals, 0)[listed.step_rows]
        return kernel.paths_below(listed.starts, listed.steps, among, values, listed.step_rows, prices.charges, below)

    def paths(self, numbers: Indices) -> tuple[Ints, Indices]:
        return take_paths(self.listed.starts, self.listed.steps, numbers)

    def search(self, prices: Prices, below: float, request: Request, meter: Meter | None) -> Paths:
        among = self.chosen if request.exact else self._promising
        numbers, values = self._below(prices, below, among)
        best = _least(values, request.max_columns)
        exact = among is self.chosen
        bound = float(values.min(initial=below)) if exact else -math.inf
        return Paths(values[best], *self.paths(numbers[best]), bound, exact)

    def shrunk(self, prices: Prices, below: float) -> Table:
        """The table of the paths whose value is less than `below`."""
        return Table(self, self.listed, *self._below(prices, below, self.chosen))

    def arcs_in_use(self) -> Flags:
        return kernel.steps_in_use(self.listed.starts, self.listed.steps, self.chosen, len(self.arcs))

    @cached_property
    def open_arcs(self) -> Ints:
        return self.arcs[self.arcs_in_use()]

    def excludes(self, starts: Ints, originals: Indices, steps: Steps) -> Flags:
        if not len(self):
            return np.ones(len(starts) - 1, np.bool_)
        numbers = self.listed.numbers_of(starts, originals)
        return self.chosen[np.minimum(np.searchsorted(self.chosen, numbers), len(self) - 1)] != numbers


def _least(values: Floats, count: int) -> Ints:
    return np.arange(len(values)) if len(values) <= count else np.argpartition(values, count)[:count]


@dataclass(frozen=True, eq=False)
class Scope:
    """The space of each block at a node of the tree.

    It is a rule for `Solver.switch_off`, so it is part of every snapshot, keeps the master free of other paths, and
    reaches the pricer in `request.rules`. The model's own pricer thus never changes.
    """

    spaces: tuple[Space, ...]
    steps: Steps
    meter: Meter

    @property
    def listed(self) -> int | None:
        """The paths in all tables; None before the enumeration."""
        tables = [space for space in self.spaces if isinstance(space, Table)]
        return sum(map(len, tables)) if tables else None

    def __call__(self, column: Column) -> bool:
        return bool(self.on_batch(Columns.of([column]))[0])

    def on_batch(self, columns: Columns) -> Flags:
        starts, excluded = columns.original_starts, np.zeros(len(columns), np.bool_)
        paths = np.flatnonzero(np.diff(starts))
        blocks = self.steps.blocks[columns.originals[starts[paths]]]
        for block in np.unique(blocks[blocks >= 0]).tolist():
            own = paths[blocks == block]
            found = (
                (starts, columns.originals) if len(own) == len(columns) else take_paths(starts, columns.originals, own)
            )
            excluded[own] = self.spaces[block].excludes(*found, self.steps)
        return excluded


def scope_among(rules: Iterable[object]) -> Scope | None:
    return next((rule for rule in rules if isinstance(rule, Scope)), None)


def scope_of(solver: Solver) -> Scope:
    scope = scope_among(restriction.rule for restriction in solver.restrictions)
    assert scope is not None
    return scope
