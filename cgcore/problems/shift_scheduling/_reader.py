"""Shift scheduling files in the layout of the shoe store instances of Demassey, Pesant and Rousseau."""

import numpy as np

from cgcore.problems.base import Encoding
from cgcore.problems.shift_scheduling._instance import ShiftScheduling
from cgcore.toolkit import Floats, Path, Source, Tokens

_MATRICES = ("demand", "undercost", "overcost")
_TITLE_LINES = 2
_PUNCTUATION = str.maketrans({"[": " [ ", "]": " ] ", ",": " "})


def read_shift_scheduling(path: Path, *, encoding: Encoding = None) -> ShiftScheduling:
    """Titles, `ACT n`, `SHIFT periods`, and the bracketed matrices `demand`, `overcost` and `undercost`."""
    source = Source(path, encoding)
    if source.is_json:
        return source.json_instance(ShiftScheduling)
    firsts = [text.split()[0].casefold() for _, text in source.lines[: _TITLE_LINES + 1]]
    if "act" not in firsts:
        raise source.error("no line `ACT n` follows the titles; is this another problem's file?")
    lines = source.lines[firsts.index("act") :]
    tokens = Tokens(source, [(number, text.translate(_PUNCTUATION)) for number, text in lines])
    _expect(tokens, "act")
    activities = tokens.integer("the number of activities", low=1)
    _expect(tokens, "shift")
    periods = tokens.integer("the number of periods", low=1)
    matrices: dict[str, Floats] = {}
    for _ in _MATRICES:
        name = _expect(tokens, *(name for name in _MATRICES if name not in matrices))
        _expect(tokens, "[")
        matrices[name] = np.array([_row(tokens, activities, name) for _ in range(periods)])
        _expect(tokens, "]")
    tokens.end()
    with source.blame():
        return ShiftScheduling(matrices["demand"], matrices["undercost"], matrices["overcost"])


def _expect(tokens: Tokens, *words: str) -> str:
    wanted = " or ".join(f"`{word}`" for word in words)
    (found,) = tokens.take(1, wanted)
    if found.casefold() not in words:
        raise tokens.error(f"expected {wanted}, not {found!r:.40}")
    return found.casefold()


def _row(tokens: Tokens, activities: int, name: str) -> Floats:
    _expect(tokens, "[")
    values = tokens.numbers(activities, f"a row of {name}", low=0)
    _expect(tokens, "]")
    return values
