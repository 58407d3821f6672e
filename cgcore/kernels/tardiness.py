"""Job sequences of least weighted tardiness, less a prize for each job that they hold."""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats, Indices, Ints
from cgcore.errors import InputError
from cgcore.kernels import _dp_arguments as arguments
from cgcore.kernels._annealed_prizes import Annealing
from cgcore.kernels._tardiness import Ensemble, Scheduler, Sequencing

__all__ = ["Annealed", "Sequencer", "Sequences"]

MAX_JOBS = 20_000
MAX_HORIZON = 10_000_000
MAX_STARTS = 200_000_000
MAX_ANNEALED_JOBS = 1_000
MAX_ANNEALED_STARTS = 10_000_000
_MOVES_PER_JOB = 200
_HEAT = 0.2  # of what delaying a typical job by another one costs
_MAX_HEURISTIC_STEPS = 20_000_000


class Sequences(NamedTuple):
    """Sequence k runs `jobs[offsets[k]:offsets[k + 1]]` at `start_times` of the same slice; the first is the best.

    `bound` is the least value of any sequence: `inf` if there is none, `-inf` if time ran out.
    """

    values: Floats
    offsets: Ints
    jobs: Indices
    start_times: Indices
    bound: float


class Annealed(NamedTuple):
    """Prizes that are within some `temperature`s of optimal, and random sequences that are about as close to best."""

    prizes: Floats
    temperature: float
    offsets: Ints
    jobs: Indices


class Sequencer:
    """The sequences of one machine that start at time 0, never idle, hold a job or more, and end by `horizon`.

    A job may occur more than once, but without `immediate_repeats` not twice in a row. Threads may share the object.
    """

    def __init__(
        self,
        processing_times: ArrayLike,
        weights: ArrayLike,
        due_dates: ArrayLike,
        horizon: int,
        *,
        immediate_repeats: bool = True,
    ) -> None:
        self._times = checks.integers(processing_times, "processing_times", low=1, high=MAX_HORIZON).copy()
        jobs = checks.integer(len(self._times), "the number of jobs", low=1, high=MAX_JOBS)
        self._weights = arguments.quantities(weights, "weights", (jobs,)).copy()
        limit = arguments.MAX_QUANTITY
        self._due_dates = checks.floats(due_dates, "due_dates", (jobs,), low=-limit, high=limit).copy()
        self._horizon = checks.integer(horizon, "the horizon", low=1, high=min(MAX_HORIZON, MAX_STARTS // jobs))
        self._repeats = checks.flag(immediate_repeats, "immediate_repeats")

    def best(
        self,
        prizes: ArrayLike,
        *,
        count: int = 1,
        threshold: float = math.inf,
        cost_weight: float = 1.0,
        start_costs: ArrayLike | None = None,
        forbidden: ArrayLike | None = None,
        time_limit: float | None = None,
    ) -> Sequences:
        """The best sequence and up to `count - 1` other good ones, as far as their values are below `threshold`.

        Each job of a sequence adds `cost_weight * weight * tardiness - prize + start_costs[job, start]` to its value.
        `start_costs` and `forbidden` have the shape jobs x horizon.
        """
        question = self._question(prizes, cost_weight, start_costs, forbidden, time_limit)
        return Sequences(*question.best(arguments.count(count), arguments.threshold(threshold)))

    def best_through(
        self,
        prizes: ArrayLike,
        *,
        cost_weight: float = 1.0,
        start_costs: ArrayLike | None = None,
        forbidden: ArrayLike | None = None,
        time_limit: float | None = None,
    ) -> Floats:
        """For each job and start time, the least value of a sequence that has it; all `-inf` if time ran out."""
        return self._question(prizes, cost_weight, start_costs, forbidden, time_limit).best_through()

    def schedule(
        self,
        machines: int,
        ranks: ArrayLike | None = None,
        *,
        effort: float = 1,
        seed: int = 0,
        time_limit: float | None = None,
    ) -> list[Indices]:
        """A heuristic schedule that runs each job once: the jobs of each machine that has any, in order.

        The search starts from a dispatching rule or, with `ranks`, from dispatching the jobs of low rank first.
        `effort` multiplies its length; from 10 on, it also accepts worse schedules on the way.
        """
        jobs, machines = len(self._times), checks.integer(machines, "machines", low=1)
        if self._horizon < (needed := sufficient_horizon(self._times, machines)):
            raise InputError(f"a schedule on {machines} machines needs a horizon of {needed}")
        machines = min(machines, jobs)
        effort = checks.number(effort, "effort", low=0, high=10_000)
        moves = int(effort * min(_MOVES_PER_JOB * jobs, _MAX_HEURISTIC_STEPS * machines // jobs))
        heat = _HEAT * float(self._weights.mean() * self._times.mean()) if effort >= 10 else 0.0
        seconds = checks.seconds(time_limit)
        order = None if ranks is None else checks.floats(ranks, "ranks", (jobs,))
        scheduler = Scheduler(
            self._times, self._weights, self._due_dates, machines, self._horizon, checks.integer(seed, "seed", low=0)
        )
        return [sequence for sequence in scheduler.schedule(moves, order, heat, seconds) if len(sequence)]

    def anneal(
        self,
        prizes: ArrayLike,
        machines: int,
        first_temperature: float,
        last_temperature: float,
        *,
        samples: int = 0,
        time_limit: float | None = None,
    ) -> Annealed:
        """From `prizes`, approach the optimal duals of the LP in which at most `machines` sequences run each job once.

        This ignores `immediate_repeats`. Samples may repeat, and empty ones are left out.
        """
        jobs = checks.integer(len(self._times), "the number of jobs to anneal", high=MAX_ANNEALED_JOBS)
        checks.integer(jobs * self._horizon, "jobs x horizon to anneal", high=MAX_ANNEALED_STARTS)
        samples = checks.integer(samples, "samples", low=0, high=MAX_STARTS // self._horizon)
        first = checks.number(first_temperature, "first_temperature", low=1e-100, high=1e100)
        last = checks.number(last_temperature, "last_temperature", low=1e-12 * first)
        annealing = Annealing(
            lambda point, heat: Ensemble(self._times, self._weights, self._due_dates, point, self._horizon, heat),
            self._times,
            checks.integer(machines, "machines", low=1),
            checks.seconds(time_limit),
        )
        start = checks.floats(prizes, "prizes", (jobs,), low=-1e100, high=1e100)
        found, temperature, ensemble = annealing.cool(start, first, last)
        return Annealed(found, temperature, *ensemble.sample(samples))

    def _question(
        self,
        prizes: ArrayLike,
        cost_weight: float,
        start_costs: ArrayLike | None,
        forbidden: ArrayLike | None,
        time_limit: float | None,
    ) -> Sequencing:
        shape = len(self._times), self._horizon
        return Sequencing(
            self._times,
            arguments.weight(cost_weight) * self._weights,
            self._due_dates,
            arguments.prices(prizes, "prizes", shape[:1]),
            self._horizon,
            self._repeats,
            None if start_costs is None else arguments.prices(start_costs, "start_costs", shape).ravel(),
            None if forbidden is None else checks.flags(forbidden, "forbidden", shape).ravel(),
            checks.seconds(time_limit),
        )


def sufficient_horizon(processing_times: Ints, machines: int) -> int:
    """A time by which some best schedule has ended."""
    return -(-int(processing_times.sum()) // machines) + int(processing_times.max())
