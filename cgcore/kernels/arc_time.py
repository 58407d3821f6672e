"""An exact search for the best schedule of identical machines, on the arc-time graph."""

import math
import threading
import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats, Ints
from cgcore.errors import InputError
from cgcore.kernels._arc_time import Ascent, Beam, Graph
from cgcore.kernels.tardiness import MAX_HORIZON, sufficient_horizon

__all__ = ["ScheduleSearch"]

# Sums of costs stay exact in a float, and the rounding errors of a bound stay near one unit.
MAX_COST = 2**40
# The ascent keeps a matrix of jobs x jobs, and the graph a few tables of jobs x horizon.
_MAX_JOBS, _MAX_STARTS = 1_000, 5_000_000
# Up to 400 MB each: the arcs, and a beam's penalties for nodes x jobs.
_MAX_ARCS, _MAX_PENALTIES = 20_000_000, 100_000_000
# A beam's layers at work, and the steps that lead back from them, at 8 bytes each.
_BEAM_BYTES, _MAX_STEPS = 600_000_000, 25_000_000
# The ascent gains about a digit for each two evaluations a job; more than three digits of the gap do not pay.
_EVALUATIONS_PER_JOB, _ASCENT_TOLERANCE = 20, 1e-3
# The graph is made, and the prizes are improved, again when the gap has shrunk to this share.
_RENEWAL = 0.7
# A graph that is too large is made again for this many times less of a gap.
_THINNING = 4
# The first beam takes about as long as its table of penalties.
_FIRST_WIDTH, _WIDENING = 250, 4
# The direction with the better bound gets more of the work, and the other one at least about this share.
_LEAST_SHARE = 0.1


def fits(processing_times: Ints, machines: int) -> bool:
    """Whether the tables of a search are within its limits."""
    jobs = len(processing_times)
    return jobs <= _MAX_JOBS and jobs * sufficient_horizon(processing_times, min(machines, jobs)) <= _MAX_STARTS


@dataclass
class _Direction:
    """The beams that build schedules from their start, or from their end."""

    is_backward: bool
    width: int = _FIRST_WIDTH
    work: int = 0
    bound: float = 0.0


def _both_directions() -> tuple[_Direction, _Direction]:
    return _Direction(is_backward=True), _Direction(is_backward=False)


class ScheduleSearch:
    """`costs[job, end]` are integers that never fall as `end` grows, from 0 to at least `sufficient_horizon`.

    `prizes` estimate the duals of the jobs' rows in the time-indexed LP. Where the order of jobs costs nothing, the
    search takes that of `ranks`. Both bear on its speed alone.
    """

    def __init__(
        self, processing_times: ArrayLike, costs: ArrayLike, machines: int, prizes: ArrayLike, ranks: ArrayLike
    ) -> None:
        self._times = times = checks.integers(processing_times, "processing_times", low=1, high=MAX_HORIZON).copy()
        jobs = checks.integer(len(times), "the number of jobs", low=1)
        self._machines = min(checks.integer(machines, "machines", low=1), jobs)
        if not fits(times, self._machines):
            raise InputError(f"the limits are {_MAX_JOBS} jobs, and {_MAX_STARTS} for jobs x horizon")
        table = checks.integers(costs, "costs", (jobs, None), low=0, high=MAX_COST)
        if table.shape[1] <= (horizon := sufficient_horizon(times, self._machines)):
            raise InputError(f"costs are needed for each end from 0 to {horizon}")
        self._costs = table[:, : horizon + 1].copy()
        if (np.diff(self._costs) < 0).any():
            raise InputError("a job's cost must not fall as it ends later")
        self._prizes: Floats = checks.floats(prizes, "prizes", (jobs,), low=-1e30, high=1e30).copy()
        places = np.argsort(np.argsort(checks.floats(ranks, "ranks", (jobs,)), kind="stable"))
        self._tie_weights = times * (jobs - places)  # by Smith's rule, these put jobs in the order of their places
        self._graph: Graph | None = None
        self._limit = MAX_COST  # the greatest cost that is still of interest
        self._graph_limit = MAX_COST  # the graph has the best schedules if they cost no more than this
        self._renewed_gap = math.inf
        self._directions = _both_directions()
        self._current: tuple[_Direction, Graph, Beam] | None = None
        self._bound = 0
        self._lock = threading.Lock()

    @property
    def bound(self) -> int:
        """No schedule costs less."""
        return self._bound

    def run(self, below: int, work: int, time_limit: float = math.inf) -> Ints | None:
        """Go on for about `work` steps, or until a schedule is found; then return each job's start.

        It costs less than every `below` so far, and than every schedule returned before.
        """
        limit = checks.integer(below, "below", low=0, high=MAX_COST) - 1
        work = checks.integer(work, "work", low=0)
        deadline = time.monotonic() + checks.number(time_limit, "time_limit", low=0, infinite=True)
        with self._lock:
            self._lower_limit(limit)
            while work > 0 and self._bound <= self._limit and time.monotonic() < deadline:
                if self._current is None and not self._start_beam(deadline):
                    break
                assert self._current is not None
                direction, graph, beam = self._current
                before = graph.work
                finished = beam.run(work, deadline - time.monotonic())
                work -= graph.work - before
                direction.work += graph.work - before
                if finished and (ends := self._finish_beam(direction, beam)) is not None:
                    return ends - self._times
            return None

    def _lower_limit(self, limit: int) -> None:
        if limit < self._limit:
            self._limit, self._current = limit, None

    def _raise_bound(self, bound: float) -> None:
        """From a bound on the graph's schedules within the limit."""
        self._bound = max(self._bound, math.ceil(min(bound, self._limit + 1, self._graph_limit + 1)))

    def _start_beam(self, deadline: float) -> bool:
        # Three buffers hold up to twice the width in states, each with its record and a share of the hash table.
        jobs = len(self._times)
        max_width = _BEAM_BYTES // (6 * (64 + 4 * self._machines + jobs // 8))
        if min(direction.width for direction in self._directions) >= _WIDENING * max_width:
            return False
        graph = self._reduced_graph(deadline)
        usable = [direction for direction in self._directions if direction.width < _WIDENING * max_width]
        if graph is None or self._bound > min(self._limit, self._graph_limit):
            return False
        cutoff = self._limit + 1
        least_gap = _LEAST_SHARE * (cutoff - self._bound)
        direction = min(usable, key=lambda one: one.work * max(cutoff - one.bound, least_gap))
        graph = graph.mirrored() if direction.is_backward else graph
        beam = Beam(graph, self._prizes, self._limit, min(direction.width, max_width), _MAX_STEPS)
        self._current = direction, graph, beam
        return True

    def _finish_beam(self, direction: _Direction, beam: Beam) -> Ints | None:
        direction.bound, ends = beam.result()
        self._raise_bound(direction.bound)
        self._current = None
        if ends is not None:
            self._lower_limit(int(self._costs[np.arange(len(ends)), ends].sum()) - 1)
        direction.width *= _WIDENING
        return ends

    def _reduced_graph(self, deadline: float) -> Graph | None:
        """The graph under the present limit, or None while it is too large."""
        if self._bound > self._graph_limit:
            self._graph = None
        is_due = self._limit + 1 - self._bound < _RENEWAL * self._renewed_gap
        if self._graph is None and is_due:
            self._build_graph(deadline)
        if self._graph is not None:
            bound = self._graph.reduce(self._prizes, self._limit, deadline - time.monotonic())
            if is_due and bound <= self._limit:
                ascent = Ascent(self._graph, self._prizes, self._limit, self._limit + 1 - bound)
                evaluations = _EVALUATIONS_PER_JOB * len(self._times)
                self._prizes = ascent.run(evaluations, _ASCENT_TOLERANCE, (deadline - time.monotonic()) / 2)
                bound = self._graph.reduce(self._prizes, self._limit, deadline - time.monotonic())
            self._raise_bound(bound)
        if is_due:
            self._renewed_gap = self._limit + 1 - self._bound
        return self._graph

    def _build_graph(self, deadline: float) -> None:
        """If it is too large, then for a lower limit. Such a graph proves less, but it has good schedules too."""
        limit, jobs = self._limit, len(self._times)
        while limit >= self._bound and time.monotonic() < deadline:
            graph = Graph(self._times, self._costs, self._tie_weights, self._machines)
            is_built = graph.build(self._prizes, limit, _MAX_ARCS, deadline - time.monotonic())
            self._bound = max(self._bound, math.ceil(min(graph.time_indexed_bound, limit + 1)))
            if is_built and graph.size[0] * jobs <= _MAX_PENALTIES:
                self._graph, self._graph_limit, self._directions = graph, limit, _both_directions()
                return
            limit = self._bound - 1 + (limit + 1 - self._bound) // _THINNING
