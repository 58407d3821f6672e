"""The rules of shifts: a grammar over `off` and the activities `@1`, `@2`, ..., in which `@` is any one activity."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from cgcore.kernels.grammar import Grammar, parse_rules

START = "day"

DEFAULT_RULES: dict[str, Any] = {
    START: {"options": ["off+ part_time off+", "off+ full_time off+"]},
    "part_time": {"options": ["stretch break stretch"], "span": [13, 24]},
    "full_time": {"options": ["stretch break stretch lunch stretch break stretch"], "span": [30, 38]},
    "stretch": {"options": ["@+"], "span": [4, None]},
    "break": {"options": ["off"]},
    "lunch": {"options": ["off+"], "span": [4, 4]},
}


class ShiftRules:
    """A shift is a word with a letter for each period: 0 for off, or an activity from 1."""

    def __init__(self, rules: Any, activities: int) -> None:
        self.alphabet = ["off", *(f"@{number}" for number in range(1, activities + 1))]
        self._rules = {
            name: rule._replace(options=[filled for option in rule.options for filled in self._filled(option)])
            for name, rule in parse_rules(rules).items()
        }

    def _filled(self, option: tuple[str, ...]) -> list[tuple[str, ...]]:
        if not {"@", "@+"} & set(option):
            return [option]
        return [
            tuple({"@": letter, "@+": f"{letter}+"}.get(symbol, symbol) for symbol in option)
            for letter in self.alphabet[1:]
        ]

    def grammar(self, periods: int) -> Grammar:
        rules = {
            name: {"options": [" ".join(option) for option in rule.options], "span": (rule.shortest, rule.longest)}
            for name, rule in self._rules.items()
        }
        return Grammar(self.alphabet, rules, START, periods)

    def allow(self, shift: Sequence[int]) -> bool:
        """Whether the rules derive this shift, by a parser that shares no step with the kernel."""
        # For each symbol and start, a bit for every position at which the symbol can end.
        singles = [*(self.alphabet[letter] for letter in set(shift)), *self._rules]
        ends = {symbol + more: [0] * (len(shift) + 1) for symbol in singles for more in ("", "+")}
        # An option with a letter that the shift lacks derives no part of it.
        usable = {name: [o for o in rule.options if ends.keys() >= set(o)] for name, rule in self._rules.items()}
        repeated = {
            symbol for options in usable.values() for option in options for symbol in option if symbol[-1] == "+"
        }
        for start in reversed(range(len(shift))):
            ends[self.alphabet[shift[start]]][start] = 2 << start
            known = None
            while known != (known := [table[start] for table in ends.values()]):
                for symbol in repeated:
                    once = ends[symbol[:-1]][start]
                    ends[symbol][start] = once | _advance(once, ends[symbol])
                for name, rule in self._rules.items():
                    window = (2 << min(rule.longest, len(shift))) - (1 << min(rule.shortest, len(shift) + 1))
                    for option in usable[name]:
                        reached = ends[option[0]][start]
                        for symbol in option[1:]:
                            reached = _advance(reached, ends[symbol])
                        ends[name][start] |= reached & (window << start)
        return bool(ends[START][0] >> len(shift))


def _advance(positions: int, ends: list[int]) -> int:
    reached = 0
    while positions:
        last = positions.bit_length() - 1
        reached |= ends[last]
        positions ^= 1 << last
    return reached
