"""Branch-and-price: best bound first, with plunging."""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from cgcore.integer import _pseudo_costs as pseudo_costs
from cgcore.integer._cuts import CutLoop
from cgcore.integer._heuristics import Heuristics
from cgcore.integer._mip import solve_mip
from cgcore.integer._progress import Effort, LimitReached
from cgcore.integer.branching import Branch, BranchingRule, Node, OnOriginals, on_variables
from cgcore.result import Result, Status
from cgcore.solver import Snapshot

# A plunge ends when its bound has used up this share of the gap.
_PLUNGE = 0.5
# When no rule can split a node, even a long list of columns is worth a try.
_LISTED_AS_LAST_RESORT = 30_000


@dataclass(order=True)
class _Open:
    rank: tuple[float, float]
    bound: float = field(compare=False)
    depth: int = field(compare=False, default=0)
    parent: Snapshot | None = field(compare=False, default=None)
    branch: Branch | None = field(compare=False, default=None)
    up: bool = field(compare=False, default=False)
    parent_value: float = field(compare=False, default=0.0)
    cuts: tuple[int, ...] = field(compare=False, default=())


class Tree:
    def __init__(self, effort: Effort) -> None:
        self.effort, self.solver = effort, effort.solver
        given = effort.rules.branching
        if given is None:
            whole = effort.whole_originals
            given = (
                [OnOriginals(None if whole is None else np.flatnonzero(whole)[:, None])]
                if effort.model.originals
                else []
            )
        self.rules: list[BranchingRule] = [*given, on_variables]
        self.heuristics = Heuristics(effort)
        self.cuts = CutLoop(effort)
        self.costs = pseudo_costs.PseudoCosts()
        self.open: list[_Open] = []
        self.current: _Open | None = _Open((-math.inf, 0), -math.inf)
        self.closed_bound = math.inf  # the least bound among the nodes that were cut off
        self.stuck_bound = math.inf  # and among those that no rule could split
        self.root: Result | None = None
        self._created = 0
        self._listable_gap = math.inf

    def update_bound(self) -> None:
        waiting = [node.bound for node in (self.current, *self.open[:1]) if node is not None]
        self.effort.lower = max(self.effort.lower, min(self.closed_bound, self.stuck_bound, *waiting))

    def run(self) -> None:
        effort = self.effort
        self.heuristics.before_root()
        while self.current is not None and effort.lower < effort.threshold:
            children = self._process(self.current) if self.current.bound < effort.threshold else []
            if not children:
                self.closed_bound = min(self.closed_bound, self.current.bound)
            for child in children[1:]:
                heapq.heappush(self.open, child)
            self.current = self._next(children[0] if children else None)
            self.update_bound()
            effort.log()

    def _next(self, child: _Open | None) -> _Open | None:
        """Stay with the child, whose LP is warm, unless its bound is far from the best."""
        if child is None:
            return heapq.heappop(self.open) if self.open else None
        best = self.open[0].bound
        if (
            math.isfinite(best)
            and child.bound > best + _PLUNGE * (self.effort.threshold - best)
            and child.rank[0] > self.open[0].rank[0]
        ):
            return heapq.heappushpop(self.open, child)
        return child

    def _process(self, open_: _Open) -> list[_Open]:
        """Solve a node, raising `open_.bound`, and return its children, the more promising first."""
        effort, solver = self.effort, self.solver
        if effort.nodes >= effort.limits.nodes:
            raise LimitReached(Status.NODE_LIMIT)
        if open_.parent is not None and open_.branch is not None:
            solver.restore(open_.parent)
            (open_.branch.up if open_.up else open_.branch.down)(solver)
        effort.nodes += 1
        node = self._solve(open_, first=True)
        if node is not None and open_.depth == 0:
            self.heuristics.at_root(node)
        if node is not None:
            node, open_.cuts = self.cuts.tighten(node, open_.cuts, open_.depth, lambda: self._solve(open_))
        if node is not None:
            self.heuristics.at_node(node)
        if node is None or max(open_.bound, effort.lower) >= effort.threshold or self._settle_by_listing(open_, node):
            return []
        branches = next((found for rule in self.rules if (found := list(rule(node)))), None)
        if branches is None:
            self.heuristics.last_resort(node)
            if open_.bound < effort.threshold and not self._settle_by_listing(open_, node, insist=True):
                self.stuck_bound = min(self.stuck_bound, open_.bound)
            return []
        if math.isfinite(effort.threshold) and len(
            useless := solver.useless_originals(effort.sign * effort.threshold, time_limit=effort.seconds_left)
        ):
            self.closed_bound = min(self.closed_bound, effort.threshold)
            solver.forbid(useless)
        return self._split(open_, node, branches)

    def _solve(self, open_: _Open, *, first: bool = False) -> Node | None:
        effort = self.effort
        at_root = open_.depth == 0
        result = effort.solve(rounding=not at_root, callback=self._watch_root if at_root else None)
        open_.bound = max(open_.bound, effort.bound_of(result))
        if at_root:
            self.root = self.root or result
            self.update_bound()
        if effort.stop is not None or result.status == Status.ITERATION_LIMIT:
            effort.check_limits()
        node = effort.node(result)
        if first and open_.branch is not None:
            reached = (
                effort.threshold if result.objective is None else min(effort.sign * result.objective, effort.threshold)
            )
            if math.isfinite(reached):
                self.costs.record(open_.branch, open_.up, reached - open_.parent_value)
        if open_.bound >= effort.threshold:
            return None
        if node is None:
            self.stuck_bound = min(self.stuck_bound, open_.bound)
        return node

    def _watch_root(self, state: object) -> bool:
        self.effort.log()
        return self.effort.stop is not None

    def _settle_by_listing(self, open_: _Open, node: Node, *, insist: bool = False) -> bool:
        """When few columns are cheap enough to be in a better solution, list them all and solve that MIP."""
        effort = self.effort
        gap = effort.threshold - effort.bound_of(node.result)
        limit = _LISTED_AS_LAST_RESORT if insist else effort.rules.max_listed
        if effort.whole_originals is not None or not limit or not gap < (math.inf if insist else self._listable_gap):
            return False
        threshold = effort.threshold
        columns = self.solver.columns_within(effort.sign * threshold, limit=limit, time_limit=effort.seconds_left)
        bound = -math.inf if columns is None else solve_mip(effort, columns, math.inf, nodes=None if insist else 2000)
        if bound < effort.threshold:
            self._listable_gap = 0.7 * gap
            return False
        open_.bound = max(open_.bound, min(bound, threshold))
        return True

    def _split(self, open_: _Open, node: Node, branches: list[Branch]) -> list[_Open]:
        effort, here = self.effort, self.solver.snapshot()
        branch, up_first = pseudo_costs.choose(effort, node, here, branches, self.costs)
        assert node.result.objective is not None
        value, children = effort.sign * node.result.objective, []
        # Among bounds that are as good as equal, the newest node goes first.
        within_a_step = effort.threshold - open_.bound < (effort.model.objective_step or 0)
        level = effort.rounded(open_.bound) if within_a_step else open_.bound
        for up in (not up_first, up_first):
            self._created += 1
            rank = (level, -self._created)
            children.append(_Open(rank, open_.bound, open_.depth + 1, here, branch, up, value, open_.cuts))
        return children[::-1]
