"""Where pricers run: in the caller's thread, or in a pool of threads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from cgcore._support import threads
from cgcore._support.arrays import Ints
from cgcore.pricing import Priced, Pricer, Request

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

T = TypeVar("T")
Answer = tuple[Priced, set[str]]


class Task(NamedTuple):
    group: int
    request: Request


def answer(pricer: Pricer, request: Request) -> Answer:
    """The pricer's answer, and the decisions that it did not read."""
    return pricer(request), request._unread


class Dispatcher:
    """Runs tasks one after the other. Every dispatcher gives the answers in the order of the tasks."""

    def __init__(self, pricers: Sequence[Pricer], workers: int = 1) -> None:
        self.pricers = pricers
        self.workers = workers

    def split(self, blocks: Ints) -> list[Ints]:
        """Share one pricer's blocks among the workers."""
        parts = min(self.workers, len(blocks))
        return [blocks] if parts == 1 else np.array_split(blocks, parts)

    def run(self, tasks: list[Task]) -> list[Answer]:
        return [answer(self.pricers[task.group], task.request) for task in tasks]

    def close(self) -> None:
        """Release threads and remote memory; a later `run` takes them again."""


class ThreadDispatcher(Dispatcher):
    """Runs tasks in the caller's pool of threads, or in one of its own with the calling thread as a member."""

    def __init__(self, pricers: Sequence[Pricer], workers: int, given: ThreadPoolExecutor | None = None) -> None:
        super().__init__(pricers, workers)
        self._given = self._threads = given

    def run(self, tasks: list[Task]) -> list[Answer]:
        if len(tasks) > 1:
            return self._at_once([partial(answer, self.pricers[task.group], task.request) for task in tasks])
        if self._given is not None:  # the solve may itself be what keeps that pool busy
            return super().run(tasks)
        with threads.lending(self._at_once):
            return super().run(tasks)

    def _at_once(self, calls: Sequence[Callable[[], T]]) -> list[T]:
        from concurrent.futures import ThreadPoolExecutor

        if self._threads is None:
            self._threads = ThreadPoolExecutor(self.workers - 1, "cgcore-pricing")
        return threads.run_at_once(self._threads, calls, caller_helps=self._given is None)

    def close(self) -> None:
        if self._threads is not None and self._threads is not self._given:
            self._threads.shutdown()
            self._threads = None
