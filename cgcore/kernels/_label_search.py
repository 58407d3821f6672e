"""The labeling kernel on arguments that are known to be right, with what branch-cut-and-price needs of it."""

from __future__ import annotations

import dataclasses
import functools
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgcore._support import threads
from cgcore._support.arrays import Flags, Floats, Indices, Ints
from cgcore.kernels import _path_setup as setup
from cgcore.kernels._labeling import Labeler

DIRECTIONS = ("forward", "backward", "both")
# The kernel has a limit of its own on the memory for labels.
ANY_LABELS = 2**30
# Heuristic stages: (arcs kept at each node, labels kept in its front, or 0 for all).
# The careful one saves more master rounds than it costs, so it goes first as long as it stays within its labels.
_CAREFUL = (10, 0)
_CARELESS = ((8, 1), (30, 1))
_HEURISTIC_LABELS = 300_000
# Storing and queueing a label takes as long as trying so many steps.
_LABEL_WORK = 20


@dataclass(frozen=True, eq=False)
class Paths:
    """Paths from the source to the sink: path k has the value `values[k]` and `arcs[starts[k]:starts[k + 1]]`.

    bound:  no path has a lower value; `-inf` if nothing was proved, `inf` if there is no path.
    exact:  the first path is a best one, or no path is below the threshold.
    labels: how many labels were made.
    """

    values: Floats
    starts: Ints
    arcs: Indices
    bound: float = -math.inf
    exact: bool = False
    labels: int = 0

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, position: int) -> Indices:
        position = range(len(self))[position]
        return self.arcs[self.starts[position] : self.starts[position + 1]]


class Prices(NamedTuple):
    """A path's value: its arcs' `costs`, less the dual of each visit, plus a price for each entry in a rank-1 cut.

    `charges` is None, or the cuts as the kernels take them and their prices, none of which is negative.
    """

    costs: Floats
    duals: Floats
    charges: tuple[Any, Floats] | None = None


class Preference(NamedTuple):
    """Which of the paths over one set of rows an enumeration keeps: of those with equal sums of `tags`, a least by
    `ranks`. With `by_rank_alone` it may lose a set if a path over it that ranks no worse is not below the cutoff."""

    ranks: Floats
    tags: NDArray[np.uint64]
    by_rank_alone: bool = False


class Room(NamedTuple):
    """What an enumeration may hold: whole paths, half paths in each direction, and arcs of whole paths.

    An `impatient` one gives up as soon as a sample suggests too many paths.
    """

    paths: int
    halves: int
    arcs: int = 2**62
    impatient: bool = False


@dataclass(frozen=True, eq=False)
class Layout:
    """The arguments of `PathGraph`, with windows counted from the source's start, and a memory for each node."""

    tails: Indices
    heads: Indices
    use: Floats
    lower: Floats
    upper: Floats
    at_least: Floats
    source: int
    sink: int
    rows: Indices
    row_count: int
    memory: setup.BitSets | None
    elementary: bool
    mirror: Indices | None

    def with_arcs(self, arcs: Ints) -> Layout:
        return dataclasses.replace(self, tails=self.tails[arcs], heads=self.heads[arcs], use=self.use[arcs])

    def remembering(self, holders: Ints, rows: Ints) -> Layout:
        """A visit to `holders[k]` no longer forgets `rows[k]`."""
        assert self.memory is not None
        more = setup.bit_sets(self.row_count + 1, self.row_count, holders, rows)
        return dataclasses.replace(self, memory=self.memory | more[self.rows])

    def without_spare_room(self) -> Layout:
        """Windows end where those of no elementary path can, so that other paths have less room to circle."""
        most = setup.most_elementary_use(self.tails, self.heads, self.rows, self.use) + self.lower.max(axis=0)
        return dataclasses.replace(self, upper=np.minimum(self.upper, most))


class LabelSearch:
    """Calls from several threads take turns. `work` counts the last one's steps, labels and comparisons."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        tails, heads, rows, mirror = layout.tails, layout.heads, layout.rows, layout.mirror
        use, lower, upper, spans = layout.use, layout.lower, layout.upper, layout.upper[layout.sink]
        inner = (tails != layout.source) & (heads != layout.sink)
        free = inner & ~use.any(axis=1)
        minimal = setup.minimal_memory(tails[free], heads[free], rows, layout.row_count)
        active = minimal.copy() if layout.memory is None else layout.memory | minimal
        wanted = np.full_like(minimal, ~np.uint64(0)) if layout.elementary else active.copy()
        images = None
        if mirror is not None and (rows[mirror] == rows).all() and (lower[mirror] + upper == spans).all():
            images = setup.mirror_arcs(tails, heads, mirror, use)
        may_relax = not layout.at_least.any() and setup.first_resource_suffices(
            tails[inner], use[inner], spans, len(rows)
        )
        amounts = setup.with_minimums(use, lower, upper, layout.at_least, layout.sink)
        ends, memories = (layout.source, layout.sink), (wanted, minimal, active)
        mirrors = None if images is None else mirror, images
        self._labeler = Labeler(
            tails, heads, rows, layout.row_count, *amounts, *ends, *memories, *mirrors, may_relax, use.shape[1]
        )
        self._care_is_expensive = False
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return LabelSearch, (self.layout,)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with self._lock:
            self._labeler.at_once = threads.lent()
            try:
                yield
            finally:
                self._labeler.at_once = None

    @property
    def work(self) -> int:
        return self._labeler.work + _LABEL_WORK * self._labeler.labels

    def exactly(
        self, prices: Prices, below: float, count: int, seconds: float, labels: int, direction: str = "both"
    ) -> Paths:
        way = DIRECTIONS.index(direction)
        with self._turn():
            values, starts, arcs, bound = self._labeler.search(*prices, below, count, 0, 0, True, way, seconds, labels)
            return Paths(values, starts, arcs, bound, self._labeler.finished, self._labeler.labels)

    def heuristically(
        self, prices: Prices, below: float, count: int, seconds: float, labels: int, direction: str = "both"
    ) -> Paths:
        """Stages run until one finds a path."""
        run = functools.partial(self._labeler.search, *prices, below, count)
        way, deadline = DIRECTIONS.index(direction), time.monotonic() + seconds
        made, labels = 0, min(labels, _HEURISTIC_LABELS)
        with self._turn():
            for degree, beam in (*_CARELESS, _CAREFUL) if self._care_is_expensive else (_CAREFUL, _CARELESS[-1]):
                values, starts, arcs, bound = run(degree, beam, False, way, deadline - time.monotonic(), labels)
                made += self._labeler.labels
                if not beam:
                    self._care_is_expensive = bound == -math.inf
                if len(values):
                    break
        return Paths(values, starts, arcs, labels=made)

    def among_best_arcs(
        self, prices: Prices, below: float, count: int, seconds: float, labels: int, degree: int, beam: int
    ) -> Paths:
        """One heuristic stage, on `degree` arcs of each node and the `beam` cheapest labels of its front."""
        with self._turn():
            values, starts, arcs, _ = self._labeler.search(
                *prices, below, count, degree, beam, False, DIRECTIONS.index("both"), seconds, labels
            )
            return Paths(values, starts, arcs, labels=self._labeler.labels)

    def useless_arcs(self, prices: Prices, below: float, seconds: float, labels: int) -> Flags:
        with self._turn():
            return self._labeler.useless_arcs(*prices, below, seconds, labels)

    def paths_below(
        self, prices: Prices, preference: Preference, below: float, room: Room, seconds: float, labels: int
    ) -> tuple[Flags, Paths | None]:
        """The useless arcs, which the enumeration finds on its way, and the paths in no order, if there is room."""
        with self._turn():
            useless, found = self._labeler.paths_below(
                *prices, *preference, below, room.paths, room.arcs, seconds, labels, room.halves, room.impatient
            )
            return useless, None if found is None else Paths(*found, labels=self._labeler.labels)

    def best_subpaths(self, prices: Prices, starts: Ints, arcs: Indices) -> tuple[Ints, Indices]:
        with self._lock:
            return self._labeler.best_subpaths(prices.costs, prices.duals, starts, arcs)

    def break_memory(self, starts: Ints, nodes: Indices) -> Flags:
        """Whether each sequence `nodes[starts[k]:starts[k + 1]]` returns to a row that it remembers."""
        return self._labeler.break_memory(starts, nodes)
