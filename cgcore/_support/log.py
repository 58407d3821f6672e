"""The live log of a solve. A thread reads the solve's state, so the log moves during a long pricing call too."""

from __future__ import annotations

import logging
import sys
import threading
import time
from collections.abc import Callable
from typing import NamedTuple, Self

_LOGGER = logging.getLogger("cgcore")
_REDRAW_SECONDS = 0.1
# The header comes again after this many lines, so that it stays in view on a terminal of 24.
_LINES_A_HEADER = 20
# A line is kept after this many seconds, and then each time that the solve has taken this much longer.
_FIRST_KEPT, _GROWTH = 0.5, 1.3


class Line(NamedTuple):
    """`nodes` is None in an LP solve."""

    stage: str
    rounds: int = 0
    nodes: int | None = None
    objective: float | None = None
    bound: float | None = None
    columns: int = 0


class Log:
    """Prints if `shown`, and gives the same lines to the logger `cgcore` if that takes INFO.

    On a terminal, the last line is redrawn ten times a second. `source` says what a line holds.
    """

    def __init__(self, shown: bool, *, integer: bool = False) -> None:
        self.source: Callable[[], Line] = lambda: Line("set-up", nodes=0 if integer else None)
        # A notebook shows standard error as an error.
        self._stream = None if not shown else sys.stdout if "ipykernel" in sys.modules else sys.stderr
        self._redraws = self._stream is not None and self._stream.isatty()
        self._logs, self._integer = _LOGGER.isEnabledFor(logging.INFO), integer
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        if self._stream is not None or self._logs:
            self._started, self._kept, self._ended = time.monotonic(), 0, threading.Event()
            self._keep(self._header())
            self._thread = threading.Thread(target=self._follow, name="cgcore-log", daemon=True)
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._thread is not None:
            self._ended.set()
            self._thread.join()
            self._thread = None
            self._keep(self._text(self.source()))

    def _header(self) -> str:
        counted = "nodes" if self._integer else "columns"
        return f"{'seconds':>7} {'rounds':>7} {counted:>7} {'objective':>15} {'bound':>15} {'gap':>8}  stage"

    def _text(self, line: Line) -> str:
        objective, bound = ("-" if value is None else f"{value:.10g}" for value in (line.objective, line.bound))
        gap = "-"
        if line.objective is not None and line.bound is not None:
            gap = f"{abs(line.objective - line.bound) / (max(abs(line.objective), abs(line.bound)) or 1):.3%}"
        seconds, counted = time.monotonic() - self._started, line.columns if line.nodes is None else line.nodes
        return f"{seconds:7.1f} {line.rounds:7} {counted:7} {objective:>15} {bound:>15} {gap:>8}  {line.stage[:13]}"

    def _follow(self) -> None:
        next_kept, best = _FIRST_KEPT, None
        while not self._ended.wait(_REDRAW_SECONDS):
            line, seconds = self.source(), time.monotonic() - self._started
            if seconds >= next_kept or (self._integer and line.objective != best):
                next_kept, best = _GROWTH * seconds + _FIRST_KEPT, line.objective
                if self._kept % _LINES_A_HEADER == 0:
                    self._keep(self._header())
                self._keep(self._text(line))
            elif self._redraws:
                self._write(self._text(line), "")

    def _keep(self, text: str) -> None:
        self._kept += 1
        self._write(text, "\n")
        if self._logs:
            _LOGGER.info("%s", text)

    def _write(self, text: str, end: str) -> None:
        if self._stream is not None:
            try:
                print(f"\r{text:<79}" if self._redraws else text, end=end, file=self._stream, flush=True)
            except (OSError, ValueError):  # nobody reads it any more, which is no reason to lose the solve
                self._stream = None
