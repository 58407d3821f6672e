"""The one tokenizer under all readers of blank-separated numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from cgcore._support.arrays import Floats, Ints
from cgcore._support.checks import MAX_INTEGER
from cgcore._support.source import FileError, Source


def to_number(word: str) -> float | None:
    """The finite number that a word spells, or None."""
    try:
        value = float(word)
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in word else None


class Tokens:
    """A cursor over the words of a source, or of some of its `lines`. Every error names the line and the cause.

    Counts are compared with the words that are left before anything is allocated, so a false header costs nothing.
    """

    def __init__(self, source: Source, lines: Sequence[tuple[int, str]] | None = None) -> None:
        self.source = source
        self._lines = source.lines if lines is None else lines
        self.words = " ".join(text for _, text in self._lines).split()
        self.position = 0

    @property
    def remaining(self) -> int:
        """How many words are left."""
        return len(self.words) - self.position

    def error(self, message: str, position: int | None = None) -> FileError:
        """An error to raise at the word in this position; by default, the last one read."""
        left = max(self.position - 1, 0) if position is None else position
        line = None
        for line, text in self._lines:  # noqa: B007
            left -= len(text.split())
            if left < 0:
                break
        return self.source.error(message, line)

    def take(self, count: int, what: str) -> list[str]:
        """The next `count` words."""
        if count > self.remaining:
            found = f": {count} values are needed and {self.remaining} are left" if count > 1 else ""
            raise self.error(f"the data ends before {what}{found}", len(self.words))
        self.position += count
        return self.words[self.position - count : self.position]

    def numbers(self, count: int, what: str, *, low: float = -math.inf, high: float = math.inf) -> Floats:
        """The next `count` words, as finite numbers between the limits."""
        words = self.take(count, what)
        try:
            values = np.array(words, dtype=np.float64)
            clean = "_" not in "".join(words)
        except ValueError:
            clean = False
        if not clean:
            values = np.array([to_number(word) for word in words], dtype=np.float64)
        self._refuse(~np.isfinite(values), what, "a number")
        self._refuse(values < low, what, f"at least {low}")
        self._refuse(values > high, what, f"at most {high}")
        return values

    def integers(self, count: int, what: str, *, low: int = -MAX_INTEGER, high: int = MAX_INTEGER) -> Ints:
        """Whole numbers, also when spelled like `49.`."""
        values = self.numbers(count, what, low=low, high=high)
        self._refuse(values != np.floor(values), what, "a whole number")
        return values.astype(np.int64)

    def number(self, what: str, *, low: float = -math.inf, high: float = math.inf) -> float:
        """The next word, as a finite number between the limits."""
        return float(self.numbers(1, what, low=low, high=high)[0])

    def integer(self, what: str, *, low: int = -MAX_INTEGER, high: int = MAX_INTEGER) -> int:
        """The next word, as an integer between the limits."""
        return int(self.integers(1, what, low=low, high=high)[0])

    def end(self) -> None:
        """Refuse anything that is left over, since it means that the layout was misread."""
        if self.remaining:
            message = f"{self.remaining} values are left after the end of the instance; is this another problem's file?"
            raise self.error(message, self.position)

    def _refuse(self, wrong: np.ndarray, what: str, rule: str) -> None:
        if wrong.any():
            position = self.position - len(wrong) + int(wrong.argmax())
            raise self.error(f"{what}: {self.words[position]!r:.40} is not {rule}", position)
