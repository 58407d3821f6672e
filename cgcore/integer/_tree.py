"""Branch-and-price: best bound first, with plunging."""

from __future__ import annotations

import dataclasses
import functools
import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from cgcore.integer import _pseudo_costs as pseudo_costs
from cgcore.integer._cuts import CutRounds, NodeCuts, NodeSteps, cut_early
from cgcore.integer._heuristics import Heuristics
from cgcore.integer._mip import solve_mip
from cgcore.integer._progress import IntegerProgress, LimitReached
from cgcore.integer._relaxation import relaxation_of
from cgcore.integer._strong_branching import StagedChoice
from cgcore.integer.branching import Branch, BranchingRule, Node, OnOriginals, on_variables
from cgcore.result import Result, Round, Status
from cgcore.solver import Snapshot

# A plunge ends when its bound has used up this share of the gap.
_PLUNGE = 0.5
# When no rule can split a node, even a long list of columns is worth a try.
_ENUMERATED_AS_LAST_RESORT = 30_000
# A path takes this many branches on nearly integer values; an LP within its tolerances may ignore them all.
_MAX_NEAR_MISSES = 30


@dataclass(order=True)
class _Open:
    rank: tuple[float, float]
    bound: float = field(compare=False)
    depth: int = field(compare=False, default=0)
    parent: Snapshot | None = field(compare=False, default=None)
    branch: Branch | None = field(compare=False, default=None)
    up: bool = field(compare=False, default=False)
    parent_value: float = field(compare=False, default=0.0)
    cuts: NodeCuts = field(compare=False, default_factory=NodeCuts)
    near_misses: int = field(compare=False, default=0)


class Tree:
    def __init__(self, progress: IntegerProgress) -> None:
        self.progress, self.solver = progress, progress.solver
        given = progress.rules.branching
        if given is None:
            integer = progress.integer_originals
            given = (
                [OnOriginals(None if integer is None else np.flatnonzero(integer)[:, None])]
                if progress.model.originals
                else []
            )
        self.rules: list[BranchingRule] = [*given, on_variables]
        self.heuristics = Heuristics(progress)
        self.relaxation = relaxation_of(progress.rules)
        self.costs = pseudo_costs.PseudoCosts()
        self.staged = None if self.relaxation is None else StagedChoice(progress, self.costs)
        self.open: list[_Open] = []
        self.current: _Open | None = _Open((-math.inf, 0), -math.inf)
        self.closed_bound = math.inf  # the least bound among the nodes that were cut off
        self.stuck_bound = math.inf  # and among those that no rule could split
        self.root: Result | None = None
        self._created = 0
        self._enumerable_gap = math.inf

    def update_bound(self) -> None:
        waiting = [node.bound for node in (self.current, *self.open[:1]) if node is not None]
        self.progress.raise_bound(min(self.closed_bound, self.stuck_bound, *waiting))

    def run(self) -> None:
        progress = self.progress
        self.heuristics.before_root()
        if self.current is not None and self.relaxation is not None and progress.limits.nodes and progress.is_open:
            progress.check_limits()  # a relaxation's start may build large graphs
            self.relaxation.start(self.solver)
            cut_early(progress, self.current.cuts, self._start_root)
        while self.current is not None and progress.lower < progress.threshold:
            children = self._process(self.current) if self.current.bound < progress.threshold else []
            if not children:
                self.closed_bound = min(self.closed_bound, self.current.bound)
            for child in children[1:]:
                heapq.heappush(self.open, child)
            self.current = self._next(children[0] if children else None)
            self.update_bound()
            progress.log()

    def _next(self, child: _Open | None) -> _Open | None:
        """Stay with the child, whose LP is warm, unless its bound is far from the best."""
        if child is None:
            return heapq.heappop(self.open) if self.open else None
        best = self.open[0].bound
        if (
            math.isfinite(best)
            and child.bound > best + _PLUNGE * (self.progress.threshold - best)
            and child.rank[0] > self.open[0].rank[0]
        ):
            return heapq.heappushpop(self.open, child)
        return child

    def _process(self, open_: _Open) -> list[_Open]:
        """Solve a node, raising `open_.bound`, and return its children, the more promising first."""
        progress, solver = self.progress, self.solver
        if progress.nodes >= progress.limits.nodes:
            raise LimitReached(Status.NODE_LIMIT)
        if open_.parent is not None and open_.branch is not None:
            solver.restore(open_.parent)
            (open_.branch.up if open_.up else open_.branch.down)(solver)
        progress.nodes += 1
        if (node := progress.node(self._solve(open_, first=True))) is not None and self._is_open(open_):
            if open_.depth == 0:
                self.heuristics.at_root(node)
            solve = functools.partial(self._solve, open_)
            steps = NodeSteps(solve, self.heuristics.between_cuts, self._note_fixing)
            rounds = CutRounds(progress, node, open_.cuts.copy(), open_.depth, steps)
            rounds.run()
            node, open_.cuts = rounds.node, rounds.in_force
        if self.staged is not None and open_.depth and math.isfinite(reached := min(open_.bound, progress.threshold)):
            self.staged.note_child(max(0.0, reached - open_.parent_value))
        if node is None and open_.bound < progress.threshold:
            self.stuck_bound = min(self.stuck_bound, open_.bound)
        if node is None or not self._is_open(open_):
            return []
        self.heuristics.at_node(node)
        if not self._is_open(open_) or self._settle_by_enumeration(open_, node):
            return []
        branches = self._branches(node)
        if branches is None and open_.near_misses < _MAX_NEAR_MISSES:
            # Every value is nearly integer, yet rounding did not settle the node.
            open_.near_misses += 1
            branches = self._branches(dataclasses.replace(node, integrality=0.0))
        if branches is None:
            self.heuristics.last_resort(node)
            if open_.bound < progress.threshold and not self._settle_by_enumeration(open_, node, insist=True):
                self.stuck_bound = min(self.stuck_bound, open_.bound)
            return []
        if self.relaxation is None:
            rounds.narrow(is_last=True)
        return self._split(open_, node, branches)

    def _is_open(self, open_: _Open) -> bool:
        return max(open_.bound, self.progress.lower) < self.progress.threshold

    def _note_fixing(
        self,
    ) -> None:
        self.closed_bound = min(self.closed_bound, self.progress.threshold)

    def _branches(self, node: Node) -> list[Branch] | None:
        return next((found for rule in self.rules if (found := list(rule(node)))), None)

    def _start_root(self, rounds: int) -> Result:
        seconds = self.heuristics.seconds_until_rescue
        return self.progress.solve(rounding=False, rounds=rounds, seconds=seconds, callback=self._watch_root)

    def _solve_root(self) -> Result:
        """The first LP. If it takes most of the time, the heuristics get their turn before it goes on."""
        progress, heuristics = self.progress, self.heuristics
        while True:
            result = progress.solve(rounding=False, seconds=heuristics.seconds_until_rescue, callback=self._watch_root)
            if result.status != Status.INFEASIBLE or progress.best is not None:
                progress.note_root_bound(progress.bound_of(result))
            progress.raise_bound(progress.bound_of(result))
            if result.status != Status.TIME_LIMIT or progress.stop is not None:
                return result
            heuristics.rescue(result)

    def _solve(self, open_: _Open, *, first: bool = False) -> Result:
        progress = self.progress
        at_root = open_.depth == 0
        if self.root is None:
            result = self._solve_root()
        else:
            # Fixing and tailing off go by the LP's own value, so a block that relies on them gets no early stop.
            rounding = not at_root and self.relaxation is None
            result = progress.solve(rounding=rounding, callback=self._watch_root if at_root else None)
        open_.bound = max(open_.bound, progress.bound_of(result))
        if at_root:
            self.root = self.root or result
            self.update_bound()
        if progress.stop is not None or result.status == Status.ITERATION_LIMIT:
            progress.check_limits()
        if first and open_.branch is not None:
            reached = (
                progress.threshold
                if result.objective is None
                else min(progress.sign * result.objective, progress.threshold)
            )
            if math.isfinite(reached):
                self.costs.record(open_.branch, open_.up, reached - open_.parent_value)
        return result

    def _watch_root(self, state: Round) -> None:
        if self.root is None and state.bound is not None:
            self.progress.raise_bound(self.progress.sign * state.bound)
        self.progress.log()

    def _settle_by_enumeration(self, open_: _Open, node: Node, *, insist: bool = False) -> bool:
        """When few columns are cheap enough to be in a better solution, list them all and solve that MIP."""
        progress = self.progress
        gap = progress.threshold - progress.bound_of(node.result)
        limit = _ENUMERATED_AS_LAST_RESORT if insist else progress.rules.max_listed
        if (
            progress.integer_originals is not None
            or not limit
            or not gap < (math.inf if insist else self._enumerable_gap)
        ):
            return False
        if self.relaxation is not None:  # its fixing has voided the solver's bound
            self._solve(open_)
        threshold = progress.threshold
        columns = self.solver.columns_within(progress.sign * threshold, limit=limit, time_limit=progress.seconds_left)
        bound = -math.inf if columns is None else solve_mip(progress, columns, math.inf, nodes=None if insist else 2000)
        if bound < progress.threshold:
            self._enumerable_gap = 0.7 * gap
            return False
        open_.bound = max(open_.bound, min(bound, threshold))
        return True

    def _split(self, open_: _Open, node: Node, branches: list[Branch]) -> list[_Open]:
        progress, here = self.progress, self.solver.snapshot()
        if self.staged is None:
            branch, up_first = pseudo_costs.choose(progress, node, here, branches, self.costs)
        else:
            branch, up_first = self.staged.choose(node, here, branches)
        assert node.result.objective is not None
        value, children = progress.sign * node.result.objective, []
        # Among bounds that are as good as equal, the newest node goes first.
        within_a_step = progress.threshold - open_.bound < (progress.model.objective_step or 0)
        level = progress.rounded(open_.bound) if within_a_step else open_.bound
        for up in (not up_first, up_first):
            self._created += 1
            rank = (level, -self._created)
            children.append(
                _Open(rank, open_.bound, open_.depth + 1, here, branch, up, value, open_.cuts, open_.near_misses)
            )
        return children[::-1]
