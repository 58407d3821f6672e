"""Calls that share a pool of threads, and the loan of idle threads to a kernel."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from cgcore._support import interrupts

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

T = TypeVar("T")
AtOnce = Callable[[Sequence[Callable[[], Any]]], list[Any]]


class _Loan(threading.local):
    at_once: AtOnce | None = None


_loan = _Loan()


def run_at_once(pool: ThreadPoolExecutor, calls: Sequence[Callable[[], T]], *, caller_helps: bool = True) -> list[T]:
    """The results in order. When one call fails, the others are stopped and waited for."""
    from concurrent.futures import wait

    abandoned = threading.Event()
    futures = [pool.submit(interrupts.until, abandoned, call) for call in calls]
    try:
        # A thread that is already running saves the wait for another to wake up and find a free core.
        here = {at: call() for at, call in enumerate(calls) if at and caller_helps and futures[at].cancel()}
        return [here[at] if at in here else future.result() for at, future in enumerate(futures)]
    except BaseException:
        abandoned.set()
        # No pricer may still be running when the next solve calls it.
        wait([future for future in futures if not future.cancel()])
        raise


@contextmanager
def lending(at_once: AtOnce) -> Iterator[None]:
    """Inside, the kernels that this thread calls may split their work."""
    before, _loan.at_once = _loan.at_once, at_once
    try:
        yield
    finally:
        _loan.at_once = before


def lent() -> AtOnce | None:
    return _loan.at_once
