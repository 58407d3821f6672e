"""Grammars as people write them, checked and turned into rules with one or two symbols on the right."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from cgcore._support import checks
from cgcore._support.arrays import Ints
from cgcore.errors import InputError

MAX_RULE_SYMBOLS = 100_000


class Rule(NamedTuple):
    """What a name stands for: one of the options, over `shortest` to `longest` positions."""

    options: list[tuple[str, ...]]
    shortest: int = 1
    longest: int = checks.MAX_INTEGER


class NormalForm(NamedTuple):
    """The arguments of the kernel's builder."""

    first_rule: Ints
    bodies: Ints
    spans: Ints
    start: int


def is_name(name: Any) -> bool:
    return isinstance(name, str) and name.split() == [name] and "+" not in name


def parse_rules(rules: Any) -> dict[str, Rule]:
    """The rules as `Grammar` takes them, checked: for each name, its options and the limits of its span."""
    if not isinstance(rules, Mapping):
        raise InputError("rules must map each name to its options and span")
    return {name: _parse_rule(name, rule) for name, rule in rules.items()}


def _parse_rule(name: Any, rule: Any) -> Rule:
    if not is_name(name):
        raise InputError(f"a rule's name must be one word without +, not {name!r:.40}")
    where = f"rule {name!r:.40}"
    if not isinstance(rule, Mapping) or "options" not in rule or not set(rule) <= {"options", "span"}:
        raise InputError(f"{where} must have the key 'options', and may have 'span'")
    options, span = rule["options"], rule.get("span", (1, None))
    if not isinstance(options, list | tuple) or not all(isinstance(text, str) and text.split() for text in options):
        raise InputError(f"the options of {where} must be a list of strings, each with a symbol or more")
    if not isinstance(span, list | tuple) or len(span) != 2:
        raise InputError(f"the span of {where} must be a pair: the least length, and the greatest or null")
    shortest = checks.integer(span[0], f"the least span of {where}", low=1)
    longest = checks.MAX_INTEGER if span[1] is None else span[1]
    longest = checks.integer(longest, f"the greatest span of {where}", low=shortest)
    return Rule([tuple(text.split()) for text in options], shortest, longest)


def normal_form(letters: Sequence[str], rules: dict[str, Rule], start: Any) -> NormalForm:
    if not isinstance(start, str) or start not in rules:
        raise InputError(f"there is no rule for the start symbol {start!r:.40}")
    for letter in letters:
        if letter in rules:
            raise InputError(f"{letter!r:.40} is a letter, and cannot have a rule")
    size = sum(len(option) for rule in rules.values() for option in rule.options)
    checks.integer(size, "the number of symbols in the rules", high=MAX_RULE_SYMBOLS)
    short = _shortened(rules, {*letters, *rules})
    order = [*letters, *(name for name in _unit_rules_first(short) if name in short)]
    numbers = {name: number for number, name in enumerate(order)}
    listed = [short.get(name, Rule([], 1, 1)) for name in order]
    bodies = [
        (numbers[option[0]], numbers[option[1]] if len(option) > 1 else -1)
        for rule in listed
        for option in rule.options
    ]
    return NormalForm(
        np.cumsum([0, *(len(rule.options) for rule in listed)], dtype=np.int64),
        np.array(bodies, np.int64).reshape(-1, 2),
        np.array([(rule.shortest, rule.longest) for rule in listed], np.int64),
        numbers[start],
    )


def _shortened(rules: dict[str, Rule], known: set[str]) -> dict[str, Rule]:
    """With a rule for each `x+`, and for each tail of a long option. Tails are named with a blank, as no user's is."""
    short = {name: rule._replace(options=[]) for name, rule in rules.items()}
    tails: dict[tuple[str, str], str] = {}
    for name, rule in rules.items():
        for option in rule.options:
            for symbol in option:
                if (single := symbol.removesuffix("+")) not in known:
                    raise InputError(f"rule {name!r:.40} uses {symbol!r:.40}, which is neither a letter nor a rule")
                if single != symbol:
                    short[symbol] = Rule([(single,), (single, symbol)])
            rest = option[-1]
            for symbol in option[-2:0:-1]:
                pair = symbol, rest
                rest = tails.setdefault(pair, f"tail {len(tails)}")
                short[rest] = Rule([pair])
            short[name].options.append(option if len(option) == 1 else (option[0], rest))
    return short


def _unit_rules_first(rules: dict[str, Rule]) -> list[str]:
    needs = {name: [option[0] for option in rule.options if len(option) == 1] for name, rule in rules.items()}
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise InputError(f"rule {error.args[1][0]!r:.40} can stand for itself alone") from None
