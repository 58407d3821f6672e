"""Holds back what signal handlers raise while the engine's state is half updated, or while HiGHS is on the stack."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, TypeVar

T = TypeVar("T")
_POLL_SECONDS = 0.05


class _State(threading.local):
    """Only the main thread receives signals; a pricing thread learns of them through `abandoned`."""

    holding = False
    installed = False
    pending: BaseException | None = None
    abandoned: threading.Event | None = None


_state = _State()
# Hosts leave the real-time signals to C code, and looking at each would cost every solve some microseconds.
_SIGNALS = [number for number in signal.valid_signals() if number < getattr(signal, "SIGRTMIN", signal.NSIG) - 2]


class _Holder:
    """Stands in for a handler of the host's."""

    def __init__(self, handler: Callable[[int, FrameType | None], Any]) -> None:
        self.handler = handler

    def __call__(self, number: int, frame: FrameType | None) -> None:
        try:
            self.handler(number, frame)
        except BaseException as error:
            if not _state.holding:
                raise
            # A Ctrl-C ends as a status, so it must not displace what the host is waiting for.
            if _state.pending is None or isinstance(_state.pending, KeyboardInterrupt):
                _state.pending = error


def pending() -> bool:
    return _state.pending is not None or (_state.abandoned is not None and _state.abandoned.is_set())


def check_abandoned() -> None:
    """Kernels poll this: it ends the work of a pricing thread whose answer nobody waits for."""
    if _state.abandoned is not None and _state.abandoned.is_set():
        raise KeyboardInterrupt


def check() -> None:
    """Raise what was held back."""
    check_abandoned()
    if (error := _state.pending) is not None:
        _state.pending = None
        raise error


@contextmanager
def held(*, look_again: bool = False) -> Iterator[None]:
    """Inside, whatever a signal handler raises waits for `check`, `allowing` or the end of the block.

    A nested block finds the handlers that were set since the outer one began only with `look_again`.
    """
    was_holding, was_installed, holders = _state.holding, _state.installed, {}
    try:
        _state.holding = _state.installed = True
        if (look_again or not was_installed) and threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if callable(handler := signal.getsignal(number)) and not isinstance(handler, _Holder):
                    holders[number] = _Holder(handler)
                    signal.signal(number, holders[number])
        yield
    finally:
        try:
            for number, holder in holders.items():
                if signal.getsignal(number) is holder:  # a callback may have set a handler of its own
                    signal.signal(number, holders[number].handler)
        finally:
            _state.holding, _state.installed = was_holding, was_installed
        if not was_holding:
            check()


def until(abandoned: threading.Event, function: Callable[..., T], *arguments: Any) -> T:
    """Call a function in a pricing thread; once the event is set, HiGHS stops there too."""
    _state.abandoned = abandoned
    try:
        return function(*arguments)
    finally:
        _state.abandoned = None


def allowing(function: Callable[..., T], *arguments: Any) -> T:
    """Call a user's code, or wait for it, with Ctrl-C let through."""
    was_holding, _state.holding = _state.holding, False
    try:
        check()
        return function(*arguments)
    finally:
        _state.holding = was_holding


def in_new_thread(function: Callable[[], T]) -> T:
    """Call a function in a thread of its own, which stops as it would here."""
    abandoned, done, outcome = threading.Event(), threading.Event(), list[Any]()

    def work() -> None:
        try:
            outcome.append(until(abandoned, function))
        except BaseException as error:
            outcome.append(error)
        finally:
            done.set()

    with held():
        threading.Thread(target=work, name="cgcore-highs").start()
        while not done.wait(_POLL_SECONDS):
            if pending():
                abandoned.set()
    check()
    if isinstance(outcome[0], BaseException):
        raise outcome[0]
    return outcome[0]
