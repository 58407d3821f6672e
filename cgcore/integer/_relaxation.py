"""What a block may do to its own pricing problem between a node's rounds of cuts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from cgcore._support.arrays import Floats, Ints
from cgcore.integer.branching import Node
from cgcore.integer.rules import Cut, Rules
from cgcore.pricing import Pricer, Request
from cgcore.solver import Solver

# A wider gap, as a share of the objective, is taken to be the fault of the best solution, not of the bound.
CREDIBLE_GAP = 0.01


class Revision(NamedTuple):
    """Cuts to add, and the numbers of those that they make redundant. The node is then solved again."""

    added: Sequence[Cut] = ()
    dropped: Sequence[int] = ()


@dataclass(frozen=True)
class Round:
    """A solved node between two rounds.

    cuts:     those in force, by their numbers.
    gap:      from the node's bound to the cutoff; it may be infinite.
    seconds:  what is left of the time limit.
    """

    node: Node
    cuts: Mapping[int, Cut]
    depth: int
    gap: float
    seconds: float


@dataclass(frozen=True)
class Fixing:
    """What reduced-cost fixing goes by.

    requests: for each pricer, thresholds that a column must beat to be in a solution better than the cutoff.
    branches: the originals and coefficients of each row in force that is no cut, and so excludes integer solutions.
    is_last:  no more cuts follow, so the alternative is to branch.
    """

    requests: Sequence[tuple[Pricer, Request]]
    branches: Sequence[tuple[Ints, Floats]]
    is_last: bool


class Relaxation(Protocol):
    """All that it changes goes through the solver, so that a snapshot holds it."""

    def start(self, solver: Solver) -> None:
        """Before the root is solved."""

    def narrow(self, round_: Round, fixing: Fixing) -> Revision | None:
        """Drop what no better solution can use. None if the node's solution stands."""

    def strengthen(self, round_: Round, *, with_cuts: bool) -> Revision | None:
        """Cut the solution off by means that make pricing harder; the most costly of them only `with_cuts`."""

    def on_trial(self) -> AbstractContextManager[None]:
        """Meanwhile a pricer that has become too slow gives up, so that the round ends unproven and is taken back."""

    def in_haste(self) -> AbstractContextManager[None]:
        """Meanwhile pricing may skip its proofs: a nearly optimal solution shows most of the violated cuts."""

    def listed(self, solver: Solver) -> int | None:
        """How many columns are left, if they have been enumerated."""


@dataclass(frozen=True, kw_only=True)
class BlockRules(Rules):
    relaxation: Relaxation


def relaxation_of(rules: Rules) -> Relaxation | None:
    return rules.relaxation if isinstance(rules, BlockRules) else None
