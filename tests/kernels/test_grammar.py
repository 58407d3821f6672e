import functools
import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cgcore import InputError
from cgcore.kernels import grammar as module
from cgcore.kernels.grammar import Grammar

NAMES = ["S", "X", "Y"]
BRACKETS = {"S": {"options": ["a b", "a S b", "S S"]}}


@st.composite
def rule_sets(draw):
    """A lone symbol is a letter or a later name, so that no rule stands for itself."""
    rules = {}
    for at, name in enumerate(NAMES):
        lone = st.sampled_from([symbol + more for symbol in ["a", "b", *NAMES[at + 1 :]] for more in ("+", "")])
        several = st.lists(st.sampled_from(["a", "b", "a+", "Y+", *NAMES]), min_size=2, max_size=4).map(" ".join)
        options = [draw(lone), *draw(st.lists(several, max_size=2))]
        rules[name] = {"options": options, "span": draw(st.sampled_from([[1, None], [1, 2], [2, 4], [2, None]]))}
    return rules


def language(rules, length):
    @functools.cache
    def derives(symbols, word):
        first, rest = symbols[0], symbols[1:]
        if rest:
            return any(derives((first,), word[:cut]) and derives(rest, word[cut:]) for cut in range(1, len(word)))
        if first.endswith("+"):
            return derives((first[:-1],), word) or derives((first[:-1], first), word)
        if first not in rules:
            return word == ("ab".index(first),)
        least, most = rules[first].get("span", (1, None))
        fits = least <= len(word) <= (most or length)
        return fits and any(derives(tuple(option.split()), word) for option in rules[first]["options"])

    return [word for word in itertools.product((0, 1), repeat=length) if derives(("S",), word)]


@settings(max_examples=150)
@given(rule_sets(), st.integers(1, 6), st.integers(0, 2**32), st.sampled_from([0, 0.1]))
def test_words_match_enumeration(rules, length, seed, banning):
    random = np.random.default_rng(seed)
    costs, forbidden = random.integers(-5, 6, (length, 2)), random.random((length, 2)) < banning
    threshold, positions = random.choice([math.inf, 2]), np.arange(length)
    values = {
        word: costs[positions, word].sum() for word in language(rules, length) if not forbidden[positions, word].any()
    }
    found = Grammar(["a", "b"], rules, "S", length).cheapest(costs, count=4, threshold=threshold, forbidden=forbidden)
    words = [tuple(word) for word in found.letters.tolist()]
    assert found.bound == min(values.values(), default=math.inf)
    assert found.values[:1].tolist() == ([found.bound] if found.bound < threshold else [])
    assert [values[word] for word in words] == found.values.tolist() == sorted(found.values)
    assert len(set(words)) == len(words) <= 4 and (found.values < threshold).all()


def test_a_copy_prices_alike():
    costs = np.random.default_rng(0).random((10, 2))
    copy = pickle.loads(pickle.dumps(Grammar(["a", "b"], BRACKETS, "S", 10)))
    least = min(costs[np.arange(10), word].sum() for word in language(BRACKETS, 10))
    assert copy.cheapest(costs).bound == pytest.approx(least)


def test_a_search_that_is_cut_short_proves_nothing():
    assert Grammar(["a", "b"], BRACKETS, "S", 300).cheapest(np.ones((300, 2)), time_limit=0).bound == -math.inf


def test_a_hypergraph_over_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(module, "MAX_ARCS", 100)
    with pytest.raises(InputError, match="arcs"):
        Grammar(["a", "b"], BRACKETS, "S", 40)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ([], "must map"),
        ({"T": {"options": ["a"]}}, "start symbol"),
        ({"S": ["a"]}, "'options'"),
        ({"S": {"options": [""]}}, "list of strings"),
        ({"S": {"options": ["c"]}}, "neither"),
        ({"S": {"options": ["a++"]}}, "neither"),
        ({"S": {"options": ["a"], "span": [3, 2]}}, "at least 3"),
        ({"S": {"options": ["a"], "span": 3}}, "pair"),
        ({"S": {"options": ["T"]}, "T": {"options": ["S+"]}}, "itself"),
        ({"S": {"options": ["a"]}, "a": {"options": ["b"]}}, "is a letter"),
    ],
)
def test_bad_rules_are_refused(rules, message):
    with pytest.raises(InputError, match=message):
        Grammar(["a", "b"], rules, "S", 4)


@pytest.mark.parametrize("costs", [np.ones((3, 2)), np.full((4, 2), math.nan), np.full((4, 2), 1e308)])
def test_bad_costs_are_refused(costs):
    with pytest.raises(InputError):
        Grammar(["a", "b"], BRACKETS, "S", 4).cheapest(costs)
