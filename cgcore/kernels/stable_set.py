"""Maximum-weight stable sets, and cliques."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cgcore._support import checks
from cgcore._support.arrays import Floats, Indices, Ints
from cgcore.errors import InputError
from cgcore.kernels import _stable_set

__all__ = ["MAX_VERTICES", "StableSetSolver", "StableSets"]

MAX_VERTICES = _stable_set.MAX_VERTICES
_MAX_COUNT = 100_000
_MAX_TOTAL_WEIGHT = 1e307
_NO_PAIRS: Indices = np.empty((0, 2), np.int32)


@dataclass(frozen=True, eq=False)
class StableSets:
    """Distinct stable sets, heaviest first; set k is `vertices[starts[k]:starts[k + 1]]`, in rising order.

    bound: no stable set is heavier, whatever stopped the search. It allows for rounding errors.
    exact: the search was complete: no set beats the first or, if there is none, `above`, by more than a relative 1e-9.
    """

    starts: Ints
    vertices: Indices
    weights: Floats
    bound: float
    exact: bool

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, position: int) -> Indices:
        position = range(len(self))[position]
        return self.vertices[self.starts[position] : self.starts[position + 1]]


class StableSetSolver:
    """A graph, prepared once for many searches. It can be pickled, and shared between threads.

    `edges` are pairs of different vertices, which count from 0; repeats do no harm. With `complement`, they are the
    pairs that are *not* adjacent, so that the sets found are the cliques of the graph given.
    """

    def __init__(self, vertex_count: int, edges: ArrayLike, complement: bool = False) -> None:
        self._size = checks.integer(vertex_count, "vertex_count", low=0, high=MAX_VERTICES)
        self._edges = self._pairs(edges, "edges")
        self._complement = checks.flag(complement, "complement")
        self._graph = _stable_set.Graph(self._size, self._edges, self._complement)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._size, self._edges, self._complement)

    def _pairs(self, pairs: ArrayLike, name: str) -> Indices:
        if type(pairs) is tuple and not pairs:
            return _NO_PAIRS
        checked = checks.integers(pairs, name, (None, 2), low=0, high=self._size - 1)
        if (loops := checked[:, 0] == checked[:, 1]).any():
            raise InputError(f"{name}[{loops.argmax()}] names the same vertex twice")
        return checked.astype(np.int32)

    def solve(
        self,
        weights: ArrayLike,
        *,
        count: int = 1,
        above: float = -math.inf,
        exact: bool = True,
        together: ArrayLike = (),
        apart: ArrayLike = (),
        time_limit: float = math.inf,
        seed: int = 0,
    ) -> StableSets:
        """The heaviest stable set, and other heavy ones: at most `count` in all, each heavier than `above`.

        A set holds both or neither of each pair in `together`, and at most one of each pair in `apart`. It is maximal:
        whatever else could join it has a negative weight. Without `exact`, the search does a limited amount of work.
        """
        values = checks.floats(weights, "weights", (self._size,))
        if (np.abs(values) / _MAX_TOTAL_WEIGHT).sum() > 1:
            raise InputError(f"the sizes of the weights must add up to at most {_MAX_TOTAL_WEIGHT:g}")
        return StableSets(
            *self._graph.search(
                values,
                self._pairs(together, "together"),
                self._pairs(apart, "apart"),
                checks.integer(count, "count", low=1, high=_MAX_COUNT),
                checks.number(above, "above", infinite=True),
                checks.flag(exact, "exact"),
                checks.number(time_limit, "time_limit", low=0, infinite=True),
                checks.integer(seed, "seed", low=0),
            )
        )
