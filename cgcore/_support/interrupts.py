"""Holds Ctrl-C back while the engine's state is half updated, or while HiGHS is on the stack."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, TypeVar

T = TypeVar("T")


class _State(threading.local):
    """Only the main thread receives signals; a pricing thread learns of them through `abandoned`."""

    holding = False
    installed = False
    pending: BaseException | None = None
    abandoned: threading.Event | None = None


_state = _State()


def pending() -> bool:
    return _state.pending is not None or (_state.abandoned is not None and _state.abandoned.is_set())


def check_abandoned() -> None:
    """Kernels poll this: it ends the work of a pricing thread whose answer nobody waits for."""
    if _state.abandoned is not None and _state.abandoned.is_set():
        raise KeyboardInterrupt


def check() -> None:
    """Raise what was held back."""
    if (error := _state.pending) is not None:
        _state.pending = None
        raise error


@contextmanager
def held() -> Iterator[None]:
    """Inside, whatever the SIGINT handler raises waits for `check`, `allowing` or the end of the block."""
    previous: Any = None
    if not _state.installed and threading.current_thread() is threading.main_thread():
        previous = signal.getsignal(signal.SIGINT)

    def handler(number: int, frame: FrameType | None) -> None:
        try:
            previous(number, frame)
        except BaseException as error:
            if not _state.holding:
                raise
            _state.pending = error

    was_holding, _state.holding = _state.holding, True
    if callable(previous):
        signal.signal(signal.SIGINT, handler)
        _state.installed = True
    try:
        yield
    finally:
        if callable(previous):
            signal.signal(signal.SIGINT, previous)
            _state.installed = False
        _state.holding = was_holding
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
