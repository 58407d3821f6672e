"""Running HiGHS politely: silent, on one thread, within a deadline, and open to Ctrl-C."""

from __future__ import annotations

import time
from typing import Any

import highspy

from cgcore._support import interrupts

Status = highspy.HighsModelStatus
PRIMAL, DUAL = 4, 1  # values of simplex_strategy

_CALLBACKS = highspy.cb.HighsCallbackType


def _poll(_kind: int, _message: str, _output: Any, request: Any, _data: Any) -> None:
    # Merely entering Python lets the signal handler run.
    request.user_interrupt = interrupts.pending()


def new_highs(**options: Any) -> Any:
    highs = highspy.Highs()
    configure(highs, output_flag=False, **options)
    highs.setCallback(_poll, None)
    for kind in (
        _CALLBACKS.kCallbackSimplexInterrupt,
        _CALLBACKS.kCallbackIpmInterrupt,
        _CALLBACKS.kCallbackMipInterrupt,
    ):
        highs.startCallback(kind)
    return highs


def configure(highs: Any, **options: Any) -> None:
    for name, value in options.items():
        succeed(highs.setOptionValue(name, value), f"the option {name}")


def succeed(status: Any, what: str) -> None:
    """HiGHS reports a refused change through its return value only."""
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refused {what}")


def run(highs: Any, deadline: float) -> Any:
    """Solve, and return the model's status; Ctrl-C surfaces as KeyboardInterrupt once HiGHS has returned."""
    # The time limit counts all runs of this object together.
    highs.setOptionValue("time_limit", highs.getRunTime() + max(0.0, deadline - time.monotonic()))
    # The first run in a thread fixes the number of HiGHS threads for every later model, the user's included.
    # So join a scheduler that exists, and leave none behind.
    first = not highs.getThreadSchedulerNumThreads()
    highs.setOptionValue("threads", int(first))
    with interrupts.held():
        try:
            highs.run()
        finally:
            if first:
                highs.resetThreadScheduler(True)
    interrupts.check()
    return highs.getModelStatus()
