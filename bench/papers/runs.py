"""One method on one instance, counted in rounds and limited in CPU time, so that a busy machine changes little."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cgcore
from bench.harness import bound_mark, require_agreement
from cgcore.problems.base import Instance

Build = Callable[[Instance[Any]], cgcore.Model]


class Run(NamedTuple):
    rounds: int
    calls: int
    columns: int
    seconds: float
    master_seconds: float
    finished: bool


class Cut(NamedTuple):
    """How many times fewer rounds a method needs than `plain`. `mark` says if a time limit made it a mere bound."""

    ratio: float
    mark: str

    def __str__(self) -> str:
        return f"{self.mark}{self.ratio:.2f}"


def mark(plain: Sequence[Run], other: Sequence[Run]) -> str:
    """A stopped run would have needed more of everything."""
    return bound_mark(*(not all(run.finished for run in runs) for runs in (plain, other)))


class Subject:
    """An instance that several methods solve. All that finish must agree on its value."""

    def __init__(self, name: str, instance: Instance[Any], time_limit: float, build: Build | None = None) -> None:
        self._name, self._time_limit = name, time_limit
        self._model = instance.model if build is None else lambda: build(instance)
        self._value: float | None = None

    def run(self, method: str | cgcore.Method, **options: Any) -> Run:
        model, started = self._model(), time.process_time()
        deadline = started + self._time_limit
        result = cgcore.solve(model, method, callback=lambda _: time.process_time() > deadline, **options)
        seconds = time.process_time() - started
        if result.status == cgcore.Status.INTERRUPTED and time.process_time() <= deadline:
            raise KeyboardInterrupt
        if finished := result.status == cgcore.Status.OPTIMAL:
            self._value = result.objective if self._value is None else self._value
            require_agreement(f"{self._name} with {method}", result.objective, self._value)
        master = seconds * result.seconds.master / result.seconds.total
        return Run(result.iterations, result.pricing_calls, result.generated, seconds, master, finished)

    def best(self, methods: Sequence[cgcore.Method]) -> tuple[int, Run]:
        """The position and the run of the method with the fewest rounds."""
        at, best = 0, self.run(methods[0])
        for position, method in enumerate(methods[1:], 1):
            run = self.run(method, max_iterations=best.rounds - 1 if best.finished else None)
            if run.finished:
                at, best = position, run
        return at, best

    def show(self, runs: dict[Any, Run]) -> dict[Any, Run]:
        counts = (f"{name} {'' if run.finished else '>'}{run.rounds}" for name, run in runs.items())
        seconds = sum(run.seconds for run in runs.values())
        print(f"{self._name} ({seconds:.1f} s): {', '.join(counts)}", flush=True)
        return runs
