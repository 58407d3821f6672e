"""Running HiGHS politely: silent, on one thread, within a deadline, and open to Ctrl-C."""

from __future__ import annotations

import time
from typing import Any

import highspy

from cgcore._support import interrupts

Status = highspy.HighsModelStatus
PRIMAL, DUAL = 4, 1  # values of simplex_strategy

# HiGHS drops entries up to the first, the least that it can be set to, and refuses those from the second on.
SMALLEST_ENTRY, LARGEST_ENTRY = 1e-12, 1e15

_CALLBACKS = highspy.cb.HighsCallbackType


def _poll(_kind: int, _message: str, _output: Any, request: Any, _data: Any) -> None:
    # Merely entering Python lets the signal handler run.
    request.user_interrupt = interrupts.pending()


def new_highs(**options: Any) -> Any:
    highs = highspy.Highs()
    configure(highs, output_flag=False, small_matrix_value=SMALLEST_ENTRY, **options)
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


def run(highs: Any, deadline: float, *, is_mip: bool = False) -> Any:
    """Solve, and return the model's status; what a signal handler raised surfaces once HiGHS has returned."""
    # For an LP, the time limit counts all runs of this object together; for a MIP, each run alone.
    spent = 0.0 if is_mip else highs.getRunTime()
    highs.setOptionValue("time_limit", spent + max(0.0, deadline - time.monotonic()))
    with interrupts.held(look_again=is_mip):
        if highs.getThreadSchedulerNumThreads() > 1:
            # The host's scheduler may have lost its threads in a fork. Each thread has a scheduler of its own.
            interrupts.in_new_thread(lambda: _run_alone(highs))
        else:
            _run_alone(highs)
    interrupts.check()
    return highs.getModelStatus()


def _run_alone(highs: Any) -> None:
    # The first run in a thread fixes the number of HiGHS threads for every later model, the host's included.
    # So leave no scheduler behind.
    first = not highs.getThreadSchedulerNumThreads()
    highs.setOptionValue("threads", 1)
    try:
        highs.run()
    finally:
        if first:
            highs.resetThreadScheduler(True)
