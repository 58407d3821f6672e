"""Pricing in other processes: a `concurrent.futures` executor or a Dask client. Pricers are shipped once."""

from __future__ import annotations

import concurrent.futures as futures
import math
import os
import pickle
import threading
import time
import uuid
import warnings
from collections import OrderedDict
from collections.abc import Sequence
from functools import partial
from typing import Any

from cgcore._state.dispatch import Answer, Dispatcher, Task, ThreadDispatcher, answer
from cgcore.errors import InputError
from cgcore.pricing import Priced, Pricer

# How long after the deadline an answer is still waited for.
_GRACE = 1.0
# In a worker: the pricers of the last few solves, by solve and group.
_unpacked: OrderedDict[str, dict[int, Pricer]] = OrderedDict()
_unpacking = threading.Lock()
_SOLVES_KEPT = 8
# A cluster is looked at this often while an answer is awaited, and may be without workers this long, as in a restart.
_POLL_SECONDS, _PATIENCE = 0.5, 3.0


class _NoWorkersError(Exception):
    pass


def dispatcher_for(executor: Any, pricers: Sequence[Pricer]) -> Dispatcher:
    if isinstance(executor, futures.ThreadPoolExecutor):
        return ThreadDispatcher(pricers, executor._max_workers, executor)
    if isinstance(executor, futures.Executor):
        return _ExecutorDispatcher(pricers, executor, getattr(executor, "_max_workers", None) or os.cpu_count() or 1)
    if all(hasattr(executor, name) for name in ("submit", "nthreads", "cancel")):
        return _DaskDispatcher(pricers, executor, max(1, sum(executor.nthreads().values())))
    raise InputError("executor must be a concurrent.futures executor or a dask.distributed.Client")


def _pack(pricer: Pricer) -> bytes:
    try:
        import cloudpickle as packer
    except ImportError:
        packer = pickle
    try:
        return bytes(packer.dumps(pricer))
    except Exception as error:
        raise InputError(f"a pricer cannot be sent to a worker: {error}") from error


def _work(solve: str, parcels: dict[int, bytes], tasks: list[Task]) -> list[Answer] | None:
    """Runs in a worker. None says that it has not been given one of the pricers yet."""
    with _unpacking:
        pricers = _unpacked.setdefault(solve, {})
        _unpacked.move_to_end(solve)
        while len(_unpacked) > _SOLVES_KEPT:
            _unpacked.popitem(last=False)
        pricers.update({group: pickle.loads(parcel) for group, parcel in parcels.items() if group not in pricers})
    if any(task.group not in pricers for task in tasks):
        return None
    return [answer(pricers[task.group], task.request) for task in tasks]


def _keep(parcel: bytes) -> bytes:
    return parcel


class _Remote(Dispatcher):
    """Sends the tasks in a few bundles, each pricer always in the same one."""

    def __init__(self, pricers: Sequence[Pricer], executor: Any, workers: int) -> None:
        super().__init__(pricers, workers)
        self.executor = executor
        self.solve = uuid.uuid4().hex
        self.parcels: dict[int, Any] = {}
        self._broken = False

    def run(self, tasks: list[Task]) -> list[Answer]:
        if self._broken:
            return super().run(tasks)
        bundles: dict[int, list[int]] = {}
        for position, task in enumerate(tasks):
            share = position if len(tasks) > len(self.pricers) else task.group
            bundles.setdefault(share % (2 * self.workers), []).append(position)
        parts = [[tasks[position] for position in bundle] for bundle in bundles.values()]
        pending = [self._submit(part, again=False) for part in parts]
        answers: dict[int, Answer] = {}
        try:
            for bundle, part, future in zip(bundles.values(), parts, pending, strict=True):
                answers.update(zip(bundle, self._collect(part, future), strict=True))
        except BaseException:
            for future in filter(None, pending):
                future.cancel()
            raise
        return [answers[position] for position in range(len(tasks))]

    def _collect(self, tasks: list[Task], future: Any) -> list[Answer]:
        while future is not None:
            try:
                answers = self._wait(future, tasks[0].request.seconds_left + _GRACE)
            except Exception as error:
                if isinstance(error, TimeoutError) and not future.done():
                    future.cancel()
                    return [(Priced([]), set()) for _ in tasks]
                if not isinstance(error, _NoWorkersError) and not self._is_loss(error):
                    raise
                future.cancel()
                self._give_up(error)
                break
            if answers is not None:
                return list(answers)
            future = self._submit(tasks, again=True)
        return super().run(tasks)

    def _wait(self, future: Any, seconds: float) -> Any:
        return future.result(None if math.isinf(seconds) else seconds)

    def _submit(self, tasks: list[Task], *, again: bool) -> Any:
        try:
            return self._send(tasks, again)
        except Exception as error:
            if not self._is_loss(error):
                raise
            self._give_up(error)
            return None

    def _give_up(self, error: Exception) -> None:
        if not self._broken:
            warnings.warn(
                f"the workers are lost ({type(error).__name__.lstrip('_')}); pricing goes on here",
                RuntimeWarning,
                stacklevel=2,
            )
        self._broken = True

    def _send(self, tasks: list[Task], again: bool) -> Any:
        raise NotImplementedError

    def _is_loss(self, error: Exception) -> bool:
        raise NotImplementedError

    def close(self) -> None:
        """The caller may change a pricer before the next solve, so that one ships them anew."""
        self.solve, self.parcels = uuid.uuid4().hex, {}


class _ExecutorDispatcher(_Remote):
    """An executor cannot address a worker, so a pricer goes along only when a worker reports that it lacks it."""

    def _send(self, tasks: list[Task], again: bool) -> Any:
        new = {task.group for task in tasks} - self.parcels.keys()
        self.parcels.update({group: _pack(self.pricers[group]) for group in new})
        along = {task.group: self.parcels[task.group] for task in tasks if again or task.group in new}
        return self.executor.submit(_work, self.solve, along, tasks)

    def _is_loss(self, error: Exception) -> bool:
        return isinstance(error, futures.BrokenExecutor)


class _DaskDispatcher(_Remote):
    """Each pricer is a task's result, so work goes to where it lies, and the scheduler remakes it if a worker dies."""

    def _wait(self, future: Any, seconds: float) -> Any:
        """A scheduler without workers keeps its tasks for ever."""
        started = last_seen = time.monotonic()
        while not (self._broken and not future.done()):
            try:
                return future.result(max(0.0, min(_POLL_SECONDS, started + seconds - time.monotonic())))
            except TimeoutError:
                if future.done():
                    return future.result()
                if time.monotonic() >= started + seconds:
                    raise
            if self.executor.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _PATIENCE:
                break
        raise _NoWorkersError

    def _send(self, tasks: list[Task], again: bool) -> Any:
        for group in {task.group for task in tasks} - self.parcels.keys():
            self.parcels[group] = self.executor.submit(
                _keep, _pack(self.pricers[group]), key=f"cgcore-pricer-{self.solve}-{group}"
            )
        along = {task.group: self.parcels[task.group] for task in tasks}
        # Wrapped, so that Dask does not search the requests for futures.
        return self.executor.submit(
            partial(_work, self.solve, tasks=tasks), along, key=f"cgcore-pricing-{uuid.uuid4().hex}"
        )

    def _is_loss(self, error: Exception) -> bool:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        return isinstance(error, KilledWorker | CommClosedError | futures.CancelledError)
