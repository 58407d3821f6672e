"""Rounds of cuts at a node, with reduced-cost fixing whenever they have narrowed the gap."""

from __future__ import annotations

import contextlib
import enum
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from cgcore.integer._progress import IntegerProgress
from cgcore.integer._relaxation import CREDIBLE_GAP, Fixing, Revision, Round, relaxation_of
from cgcore.integer.branching import Node
from cgcore.integer.rules import Cut
from cgcore.result import Result, Status

_ROOT_ROUNDS, _NODE_ROUNDS = 200, 20
# Before the first LP is solved: how often it is interrupted, and after how many master rounds.
_EARLY_ROUNDS, _ROUNDS_BEFORE_CUTS = 2, 40
# A round is weak if it closes less than this share of the gap; so many of them end a stage of cutting.
_TAILING_OFF, _NODE_TAILING_OFF = 0.04, 0.08
_WEAK_ROOT_ROUNDS, _WEAK_NODE_ROUNDS = 2, 1
# A cut leaves after this many solves in a row without a dual, unless cuts are few beside the model's rows.
_OLDEST_IDLE_CUT, _FEW_CUTS = 2, 0.25
# Fixing is tried again once the gap has shrunk to this share.
_NARROWER = 0.85


class Stage(enum.Enum):
    """Each keeps the means of those before it."""

    OWN_CUTS = "the cuts of the rules"
    PRICING = "a block's tighter pricing, and fixing"
    BLOCK_CUTS = "a block's own cuts"


@dataclass
class NodeCuts:
    """The cuts in force at a node by their numbers, how long each has been idle, and the gap at the last fixing."""

    cuts: dict[int, Cut] = field(default_factory=dict)
    ages: dict[int, int] = field(default_factory=dict)
    fixed_at: float = math.inf

    def copy(self) -> NodeCuts:
        return NodeCuts(dict(self.cuts), dict(self.ages), self.fixed_at)


def cut_early(progress: IntegerProgress, in_force: NodeCuts, solve: Callable[[int], Result]) -> None:
    """A first LP that is slow to converge is interrupted for cuts, since it is often their lack that makes it so.

    `solve` runs at most so many master rounds.
    """
    for _ in range(_EARLY_ROUNDS):
        if progress.rules.cuts is None or not progress.is_open:
            return
        result = solve(_ROUNDS_BEFORE_CUTS)
        node = progress.node(result) if result.status == Status.ITERATION_LIMIT else None
        if node is None or not (cuts := list(progress.rules.cuts(node))):
            return
        in_force.cuts.update(zip(progress.solver.add_rows(cuts), cuts, strict=True))


class NodeSteps(NamedTuple):
    """What the tree does for the rounds: solve the node again, look for a better solution, and take note that
    solutions from the threshold on may be lost."""

    solve: Callable[[], Result]
    search: Callable[[Node], None]
    note_fixing: Callable[[], None]


class CutRounds:
    """One node's rounds. Cuts of the rules go first; a block's own means join them when those tail off."""

    def __init__(self, progress: IntegerProgress, node: Node, in_force: NodeCuts, depth: int, steps: NodeSteps) -> None:
        self._progress, self._depth, self._relaxation = progress, depth, relaxation_of(progress.rules)
        self._solve, self._search, self._note_fixing = steps
        self.node: Node | None = node  # None once it is closed, or has no solution
        self.in_force = in_force
        self._status = node.result.status

    def run(self) -> None:
        if not self._depth:
            with contextlib.nullcontext() if self._relaxation is None else self._relaxation.in_haste():
                self._cut(Stage.OWN_CUTS)
            if self._relaxation is not None:
                if self._status == Status.UNPROVEN:
                    self._take(self._solve())
                self._cut(Stage.PRICING)
        # A new table is a fresh start, since pricing is then cheap under any cuts.
        while self._depth or self._relaxation is not None:
            self._cut(Stage.OWN_CUTS if self._relaxation is None else Stage.BLOCK_CUTS)
            if self._relaxation is None or not self._is_open or not self.narrow(is_last=True):
                break

    @property
    def _is_open(self) -> bool:
        return self.node is not None and self._progress.is_open and self._gap > 0

    @property
    def _gap(self) -> float:
        assert self.node is not None
        return self._progress.threshold - self._progress.bound_of(self.node.result)

    @property
    def _value(self) -> float:
        assert self.node is not None and self.node.result.objective is not None
        return self._progress.sign * self.node.result.objective

    def _round(self) -> Round:
        assert self.node is not None
        return Round(self.node, self.in_force.cuts, self._depth, self._gap, self._progress.seconds_left)

    def _cut(self, stage: Stage) -> None:
        weak_rounds, least_share = 0, _NODE_TAILING_OFF if self._depth else _TAILING_OFF
        for _ in range(_NODE_ROUNDS if self._depth else _ROOT_ROUNDS):
            if self._is_open and stage is not Stage.OWN_CUTS and self.narrow():
                weak_rounds = 0
            if not self._is_open:
                return
            if (before := self._value) >= self._progress.threshold and self._status == Status.UNPROVEN:
                return
            wanted = least_share * min(self._progress.threshold - before, CREDIBLE_GAP * abs(before))
            if not self._add_cuts(stage) or not self._is_open:
                return
            weak_rounds += abs(self._value - before) <= wanted
            if weak_rounds >= (_WEAK_NODE_ROUNDS if self._depth else _WEAK_ROOT_ROUNDS):
                return
            if stage is Stage.BLOCK_CUTS and not self._depth:
                assert self.node is not None
                self._search(self.node)

    def _add_cuts(self, stage: Stage) -> bool:
        """False if there are none, or they were taken back."""
        progress, node, relaxation = self._progress, self.node, self._relaxation
        assert node is not None
        cuts = [] if progress.rules.cuts is None else list(progress.rules.cuts(node))
        snapshot, before = None, self.in_force.copy()
        revision = None
        if relaxation is not None and stage is not Stage.OWN_CUTS:
            snapshot = progress.solver.snapshot()
            revision = relaxation.strengthen(self._round(), with_cuts=stage is Stage.BLOCK_CUTS)
        if revision is None and not cuts:
            return False
        added, dropped = revision or Revision()
        with contextlib.nullcontext() if relaxation is None or revision is None else relaxation.on_trial():
            result = self._revise(Revision([*cuts, *added], dropped))
        if snapshot is None or result.status != Status.UNPROVEN:
            return True
        progress.solver.restore(snapshot)
        self.in_force = before
        self._take(self._solve())
        return False

    def _revise(self, revision: Revision) -> Result:
        solver, in_force = self._progress.solver, self.in_force
        self._drop({*revision.dropped, *self._idle(_OLDEST_IDLE_CUT)})
        if revision.added:
            in_force.cuts.update(zip(solver.add_rows(revision.added), revision.added, strict=True))
        self._take(result := self._solve())
        return result

    def _take(self, result: Result) -> None:
        self.node, self._status = self._progress.node(result), result.status
        duals, ages = result.row_duals or {}, self.in_force.ages
        self.in_force.ages = {row: 0 if duals.get(row) else ages.get(row, 0) + 1 for row in self.in_force.cuts}

    def _idle(self, age: float) -> list[int]:
        if len(self.in_force.cuts) <= _FEW_CUTS * self._progress.model.row_count:
            return []
        return [row for row, idle_for in self.in_force.ages.items() if idle_for >= age]

    def _drop(self, rows: set[int]) -> None:
        if rows:
            self._progress.solver.remove_rows(sorted(rows))
        for row in rows:
            del self.in_force.cuts[row]
            self.in_force.ages.pop(row, None)

    def narrow(self, *, is_last: bool = False) -> bool:
        """Reduced-cost fixing, if the gap has shrunk enough. True if the node was then solved again."""
        progress, solver, gap = self._progress, self._progress.solver, self._gap
        # Where columns may be mixed, one with a small weight can be in a good solution whatever its reduced cost.
        if progress.integer_originals is not None or not math.isfinite(gap):
            return False
        if gap > _NARROWER * self.in_force.fixed_at and not (is_last and (self._relaxation is None or not self._depth)):
            return False
        self.in_force.fixed_at, cutoff, started = gap, progress.sign * progress.threshold, time.perf_counter()
        revision = None
        if self._relaxation is None:
            if len(useless := solver.useless_originals(cutoff, time_limit=progress.seconds_left)):
                self._note_fixing()
                solver.forbid(useless)
        else:
            if not (requests := solver._requests_within(cutoff, progress.seconds_left)):
                self._take(self._solve())  # the last fixing was an edit, which voids the bound
                if not self._is_open or not (requests := solver._requests_within(cutoff, progress.seconds_left)):
                    return False
            self._note_fixing()
            branches = [terms for row, terms in solver._rows_on_originals() if row not in self.in_force.cuts]
            revision = self._relaxation.narrow(self._round(), Fixing(requests, branches, is_last))
        progress.pricing_seconds += time.perf_counter() - started
        if revision is not None:
            self._revise(revision)
        return revision is not None
