"""When the primal heuristics and a problem's own search run. Shares are counted in work, so a run is repeatable."""

from __future__ import annotations

import math

import numpy as np

from cgcore._support import checks
from cgcore.columns import Columns
from cgcore.integer._diving import dive
from cgcore.integer._mip import reduced_costs, solve_mip
from cgcore.integer._progress import Effort
from cgcore.integer.branching import Node
from cgcore.integer.rules import Search

_DIVE_ROUNDS = 100
_FIRST_MIP_NODE = 50


class Heuristics:
    def __init__(self, effort: Effort) -> None:
        self.effort = effort
        self._next_node = 10
        self._next_mip = _FIRST_MIP_NODE
        self._stuck = 0
        self._search: Search | None = None

    def _is_open(self) -> bool:
        return self.effort.lower < self.effort.threshold

    def _own(self, node: Node | None) -> None:
        effort = self.effort
        if effort.rules.heuristic is not None and self._is_open():
            effort.check_limits()
            if (solution := effort.rules.heuristic(node, effort.seconds_left)) is not None:
                effort.offer(*solution)

    def _take_turn(self) -> None:
        """A better solution changes the cutoff, so the search goes on at once."""
        effort, improved = self.effort, True
        while self._search is not None and improved and self._is_open():
            effort.check_limits()
            bound, solution = self._search(effort.sign * effort.threshold, effort.seconds_left / 2)
            improved = solution is not None and effort.offer(*solution)
            if bound is not None:
                effort.lower = max(effort.lower, effort.sign * checks.number(bound, "a search's bound", infinite=True))

    def _dive(self, node: Node, discrepancies: int, rounds: float) -> None:
        if self.effort.whole_originals is None and self._is_open():
            dive(self.effort, node, discrepancies=discrepancies, rounds=rounds)

    def _restricted_mip(self, node: Node, size: int, nodes: int, seconds: float) -> None:
        """Over the columns of least reduced cost, and those of the best solution."""
        effort = self.effort
        if not self._is_open() or node.result.duals is None:
            return
        pool = effort.solver.pool
        chosen = [pool.take(np.argsort(reduced_costs(effort, pool, node.result), kind="stable")[:size])]
        if effort.best is not None and (best := effort.best.columns) is not None:
            chosen.append(best.take(np.flatnonzero(best.blocks >= 0)))
        solve_mip(effort, Columns.join(chosen), min(seconds, effort.seconds_left / 3), nodes=nodes)

    def before_root(self) -> None:
        self._own(None)

    def at_root(self, node: Node) -> None:
        self._own(node)
        if self.effort.rules.search is not None and self._is_open():
            self._search = self.effort.rules.search(node)
            self._take_turn()
        self._dive(node, 0, _DIVE_ROUNDS * (1 if self.effort.best is not None else 30))

    def at_node(self, node: Node) -> None:
        effort = self.effort
        self._take_turn()
        if effort.nodes >= self._next_node:
            self._next_node = effort.nodes + max(10, effort.nodes // 4)
            self._own(node)
            self._dive(node, 1, effort.rounds / 30)
        if effort.nodes >= self._next_mip:
            self._next_mip *= 4
            self._restricted_mip(node, 10 * effort.model.row_count + 200, 200, max(0.5, effort.elapsed / 5))

    def last_resort(self, node: Node) -> None:
        """No rule splits this node, so the heuristics get what the tree would have had."""
        self._stuck += 1
        if self._stuck & (self._stuck - 1):  # each time that their number has doubled
            return
        size = 20 * self.effort.model.row_count + 1000
        self._dive(node, 3, max(2000, 10 * self.effort.rounds) if self._stuck == 1 else _DIVE_ROUNDS)
        self._restricted_mip(node, size, 5000, math.inf if self._stuck == 1 else 1.0)
