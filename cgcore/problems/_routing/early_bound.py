"""When the bound that needs no master runs: before a large root, beside a slow one, and in place of a hopeless one."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Protocol, cast

import numpy as np

from cgcore.blocks.paths import RoutePricer, RouteSearch
from cgcore.hints import Hints
from cgcore.integer import Node, Rules
from cgcore.integer.rules import Solution
from cgcore.kernels.route_bound import RouteBound
from cgcore.masters import InteriorPoint
from cgcore.methods import CleanUp, Method
from cgcore.problems._routing.large_pricer import LargePricer
from cgcore.stabilization import Boxstep
from cgcore.toolkit import Floats, Ints

# With fewer customers the root's LP ends about as soon as the ascent would.
LARGE = 150
# The ascent before the root: its steps, unless they take more work than this, which is a second or two.
_FIRST_STEPS, _FIRST_WORK = 34, 500_000_000
# A root takes about as long as this many of those steps, and its graphs as this many of the ascent's set-ups.
_STEPS_A_ROOT, _SET_UPS_A_ROOT = 300, 20
# A root is slow once it has taken this share of the time limit.
_PATIENCE = 0.15
# The ascent's share of the time beside a slow root, which may yet lead to a proof, and in place of a hopeless one.
_SHARE_BESIDE, _SHARE_INSTEAD = 0.1, 0.3
# The end of the time limit that goes to the route search, if the gap is then wider than this.
_LAST_SHARE, _WIDE_GAP = 0.2, 0.005
# Without a time limit, the ascent takes a step after so many rounds of a large root.
_ROUNDS_A_STEP = 8
# An LP with this many rows gets the interior point master, in a box of this share of the ascent's mean dual.
_ROWS_FOR_INTERIOR, _BOX_SHARE, _COLUMNS_A_ROW = 400, 0.04, 0.6


def route_bound(search: RouteSearch, ng_sets: Ints | None = None) -> RouteBound:
    """Where a customer has two directions, each arc takes the better ones at its ends."""
    costs = search.costs
    if len(costs) > len(search.loads):
        firsts = np.append(0, np.arange(1, len(costs), 2))
        costs = np.minimum.reduceat(np.minimum.reduceat(costs, firsts, axis=0), firsts, axis=1)
    return RouteBound(
        costs,
        search.loads,
        search.capacities,
        fixed_costs=search.fixed_costs,
        counts=search.limits,
        legs=None if search.timing is None else search.timing[0],
        windows=None if search.timing is None else np.column_stack(search.timing[1:]),
        ng_sets=ng_sets,
        fewest=search.fewest,
        most=search.most,
    )


def _interior_method(duals: Floats) -> Method:
    """A large partitioning master is so degenerate that the simplex takes a second a round, and its duals jump."""
    return Method(
        master=InteriorPoint(crossover=True),
        stabilizers=[Boxstep(_BOX_SHARE * float(np.abs(duals).mean()))],
        columns=int(_COLUMNS_A_ROW * len(duals)),
        heuristic_pricing=True,
        clean_up=CleanUp(),
    )


class _Search(Protocol):
    """The heuristic that `path_rules` makes for a routing problem."""

    def __call__(self, node: Node | None, seconds: float) -> Solution | None: ...
    def improve(self, seconds: float) -> Solution | None: ...


class EarlyBound:
    """Adds a `RouteBound` to a model's hints and rules. An integer solve goes on from the ascent behind its hints.

    `prizes` has what the model's columns earn at each customer; with `maximize`, that less the costs is the objective.
    """

    def __init__(self, make: Callable[[], RouteBound], prizes: Floats, maximize: bool = False) -> None:
        self._make, self._prizes, self._maximize = make, prizes, maximize
        self.is_large = len(prizes) >= LARGE
        self._from_hints: list[_Ascent] = []

    def hints(self, others: Callable[[float], Hints], pricer: RoutePricer, time_limit: float) -> Hints:
        if not self.is_large:
            return others(time_limit)
        deadline = time.monotonic() + time_limit
        hints, ascent = others(time_limit / 2), _Ascent(self._make)
        ascent.begin(deadline)
        self._from_hints = [ascent]
        if (bound := ascent.bound) is None:
            return hints
        if isinstance(pricer, LargePricer):
            pricer.learn(bound)
        # The first duals are a poor start, but their bound is welcome where time is too short for more.
        if not ascent.has_risen and not (isinstance(pricer, LargePricer) and time.monotonic() >= deadline):
            return hints
        duals = np.append(bound.duals - self._prizes, [bound.fleet_dual] * (pricer.fleet_row is not None))
        method = _interior_method(duals) if len(duals) >= _ROWS_FOR_INTERIOR and duals.any() else hints.method
        return dataclasses.replace(hints, duals=-duals if self._maximize else duals, method=method)

    def rules(self, rules: Rules) -> Rules:
        self._from_hints = []
        turns = _Turns(self, cast(_Search, rules.heuristic))
        return dataclasses.replace(rules, heuristic=turns.heuristic, second_solver=turns)

    def as_objective(self, bound: float | None) -> float | None:
        if bound is None or not self._maximize:
            return bound
        return math.nextafter(math.nextafter(math.fsum(self._prizes), math.inf) - bound, math.inf)

    def take_ascent(self) -> _Ascent:
        """No two solves share one, so that each is repeatable."""
        waiting, self._from_hints = self._from_hints, []
        return waiting.pop() if waiting else _Ascent(self._make)


class _Ascent:
    def __init__(self, make: Callable[[], RouteBound]) -> None:
        self._make = make
        self.bound: RouteBound | None = None
        self.steps, self.seconds, self._set_up_seconds = 0, 0.0, 0.0
        self.has_risen = False

    @property
    def value(self) -> float | None:
        return None if self.bound is None else self.bound.bound

    @property
    def root_seconds(self) -> float:
        """An estimate of what the root's LP would take."""
        pricing = _STEPS_A_ROOT * self.seconds / self.steps if self.steps else 0.0
        return pricing + _SET_UPS_A_ROOT * self._set_up_seconds

    def step(self, deadline: float) -> bool:
        """False if there is no time or nothing left to do."""
        if (started := time.monotonic()) >= deadline:
            return False
        if self.bound is None:
            self.bound = self._make()
            self._set_up_seconds = time.monotonic() - started
        if self.bound.is_finished:
            return False
        started, before = time.monotonic(), self.bound.bound
        self.has_risen |= self.bound.advance(1, time_limit=max(0.0, deadline - started)) > before
        self.steps, self.seconds = self.steps + 1, self.seconds + time.monotonic() - started
        return True

    def begin(self, deadline: float) -> None:
        while self.steps < _FIRST_STEPS and (self.bound is None or self.bound.work < _FIRST_WORK):
            if not self.step(deadline):
                return

    def rise(self, deadline: float) -> bool:
        """Go on until the bound is better."""
        before = self.value
        while self.value == before and self.step(deadline):
            pass
        return self.value != before


class _Turns:
    """The second solver of one integer solve. Without a time limit, the clock decides nothing."""

    def __init__(self, source: EarlyBound, search: _Search) -> None:
        self._source, self._search = source, search
        self._ascent: _Ascent | None = None
        self._limit = self._first_seconds = 0.0  # what the first turn was given, and the ascent had used by its end
        self._rounds = 0
        self._node_value: float | None = None
        self.replaces_root = self._has_root = False

    def heuristic(self, node: Node | None, seconds: float) -> Solution | None:
        if node is not None:
            self._has_root, self._node_value = True, node.result.objective
        return self._search(node, seconds)

    def __call__(self, cutoff: float, seconds: float) -> tuple[float | None, Solution | None]:
        if self._has_root:
            return None, self._last_search(cutoff, seconds)
        deadline, solution = time.monotonic() + seconds, None
        if (ascent := self._ascent) is None:
            ascent = self._ascent = self._source.take_ascent()
            self._limit = seconds
            if self._source.is_large:
                ascent.begin(time.monotonic() + _SHARE_INSTEAD * seconds)
                self.replaces_root = ascent.root_seconds > deadline - time.monotonic()
                if not self.replaces_root and ascent.root_seconds > _PATIENCE * seconds:
                    # One exact search of a slow root may take all the time that is left, so the ascent goes first.
                    ascent.rise(time.monotonic() + _PATIENCE * seconds)
            self._first_seconds = ascent.seconds
        elif math.isinf(seconds):
            self._rounds += 1
            if self._source.is_large and self._rounds % _ROUNDS_A_STEP == 0:
                ascent.step(math.inf)
        elif self.replaces_root and math.isinf(cutoff):
            # The search has no plan; the master may find one, or prove that there is none.
            self.replaces_root = False
        elif self.replaces_root:
            if not ascent.rise(min(deadline, time.monotonic() + self._owed(ascent, _SHARE_INSTEAD * self._limit))):
                solution = self._search.improve(deadline - time.monotonic())
        else:
            share = _SHARE_BESIDE * ((1 - _PATIENCE) * self._limit - seconds)
            while self._owed(ascent, share) > 0 and ascent.step(deadline):
                pass
        return self._source.as_objective(ascent.value), solution

    def _last_search(self, cutoff: float, seconds: float) -> Solution | None:
        """A gap that is still wide near the time limit will not be closed, so a better plan is worth more."""
        value = self._node_value
        if value is None or not seconds < _LAST_SHARE * self._limit or abs(cutoff - value) <= _WIDE_GAP * abs(value):
            return None
        return self._search.improve(seconds)

    def _owed(self, ascent: _Ascent, seconds: float) -> float:
        """What is left of so many seconds for the steps after the first turn."""
        return seconds - (ascent.seconds - self._first_seconds)
