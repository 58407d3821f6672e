"""The live log on a terminal."""

from __future__ import annotations

import sys

from cgcore.result import Round, relative_gap

_HEADER = f"{'round':>7} {'seconds':>8} {'master':>14} {'objective':>14} {'bound':>14} {'gap':>8} {'columns':>7} alpha"


class Progress:
    """Redraws one line ten times a second, and lets it stand at ever longer intervals."""

    def __init__(self) -> None:
        self._next_draw, self._next_kept = 0.1, 1.0
        self._started = False

    def __call__(self, round_: Round) -> None:
        if round_.seconds < self._next_draw:
            return
        if not self._started:
            print(_HEADER, file=sys.stderr)
            self._started = True
        self._next_draw = round_.seconds + 0.1
        values = (round_.master_value, round_.objective, round_.bound)
        gap = relative_gap(round_.objective, round_.bound)
        line = f"{round_.iteration:>7} {round_.seconds:>8.1f} "
        line += " ".join(f"{'-' if value is None else format(value, '.9g'):>14}" for value in values)
        line += f" {'-' if gap is None else format(gap, '.3%'):>8} {round_.columns:>7}"
        line += "      " if round_.alpha is None else f" {round_.alpha:5.2f}"
        kept = round_.seconds >= self._next_kept
        if kept:
            self._next_kept = 1.3 * round_.seconds + 0.5
        print(f"\r{line}", end="\n" if kept else "", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._started:
            print("\r" + " " * len(_HEADER) + "\r", end="", file=sys.stderr, flush=True)
