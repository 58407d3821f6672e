"""The cheapest words of a context-free grammar with span limits, for costs by position and letter."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats, Indices
from cgcore.errors import InputError
from cgcore.kernels import _dp_arguments as arguments
from cgcore.kernels._grammar import Hypergraph, HypergraphBuilder
from cgcore.kernels._grammar_rules import is_name, normal_form, parse_rules

__all__ = ["Grammar", "Words", "parse_rules"]

MAX_LENGTH = 2_000
MAX_NODES = 100_000_000
MAX_ARCS = 50_000_000


class Words(NamedTuple):
    """`letters[k]` is word k, as positions in the alphabet; the first word is the cheapest.

    `bound` is the least value of any word: `inf` if there is none, `-inf` if time ran out.
    """

    values: Floats
    letters: Indices
    bound: float


class Grammar:
    """The words of `length` letters that the rule `start` derives. Threads may share the object.

    `rules` maps a name to `{"options": [...], "span": [least, greatest]}`. An option is a string of letters and names,
    separated by blanks, in which `x+` is one `x` or more. `span` is optional, and its greatest length may be None.
    """

    def __init__(self, alphabet: Sequence[str], rules: Mapping[str, Any], start: str, length: int) -> None:
        if not isinstance(alphabet, list | tuple) or not alphabet or not all(map(is_name, alphabet)):
            raise InputError("alphabet must be a list of words without +")
        if len(set(alphabet)) < len(alphabet):
            raise InputError("alphabet has a letter twice")
        self._shape = checks.integer(length, "length", low=1, high=MAX_LENGTH), len(alphabet)
        self._form = normal_form(alphabet, parse_rules(rules), start)
        checks.integer(len(self._form.spans) * self._shape[0] ** 2, "symbols x length x length", high=MAX_NODES)
        self._graph = self._build()

    def _build(self) -> Hypergraph:
        (length, letters), form = self._shape, self._form
        graph = HypergraphBuilder(letters, form.first_rule, form.bodies, form.spans, length).build(form.start, MAX_ARCS)
        if graph is None:
            raise InputError(f"the grammar's hypergraph has more than {MAX_ARCS} arcs; limit the spans of its rules")
        return graph

    def __getstate__(self) -> tuple[Any, ...]:
        return self._shape, self._form

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._shape, self._form = state
        self._graph = self._build()

    @property
    def arc_count(self) -> int:
        """The size of the hypergraph, to which the time of `cheapest` is proportional; 0 if there is no word."""
        return self._graph.arc_count

    def cheapest(
        self,
        costs: ArrayLike,
        *,
        count: int = 1,
        threshold: float = math.inf,
        forbidden: ArrayLike | None = None,
        time_limit: float | None = None,
    ) -> Words:
        """The cheapest word and up to `count - 1` other good ones, as far as their values are below `threshold`.

        `costs` and `forbidden` have the shape length x letters.
        """
        leaves = arguments.prices(costs, "costs", self._shape)
        if forbidden is not None:
            leaves = np.where(checks.flags(forbidden, "forbidden", self._shape), math.inf, leaves)
        limits = arguments.count(count), arguments.threshold(threshold), checks.seconds(time_limit)
        return Words(*self._graph.cheapest(leaves.ravel(), *limits))
