"""When the primal heuristics and a problem's own search run. Shares are counted in work, so a run is repeatable."""

from __future__ import annotations

import math

import numpy as np

from cgcore.columns import Columns
from cgcore.integer._diving import dive
from cgcore.integer._mip import reduced_costs, solve_mip
from cgcore.integer._progress import IntegerProgress
from cgcore.integer._relaxation import relaxation_of
from cgcore.integer.branching import Node
from cgcore.integer.rules import Search
from cgcore.result import Result

# A dive's master rounds when a solution is known; without one it may take 30 times as many.
_DIVE_ROUNDS = 100
# Smaller trees end sooner than a MIP over their pool would.
_FIRST_MIP_NODE = 50
# HiGHS's nodes for a MIP over the start columns, over the pool, and when nothing else is left to try.
_START_NODES, _MIP_NODES, _LAST_RESORT_NODES = 20, 50, 5000
# After this share of the time limit, a solution matters more than the bound; a dive then hurries through its LPs.
_RESCUE_AFTER, _HURRIED_ROUNDS = 0.7, 3
# After a root that took this share of the time left, a dive may not end in time, so a MIP over the pool goes first.
_SLOW_ROOT = 0.03


class Heuristics:
    def __init__(self, progress: IntegerProgress) -> None:
        self.progress = progress
        self._next_node = 10
        self._next_mip = _FIRST_MIP_NODE
        self._cut_rounds, self._next_cut_round = 0, 2
        self._stuck = 0
        self._rescued = False
        self._search: Search | None = None

    def _own(self, node: Node | None) -> None:
        progress = self.progress
        if progress.rules.heuristic is not None and self.progress.is_open:
            progress.check_limits()
            with progress.doing("heuristic"):
                solution = progress.rules.heuristic(node, progress.seconds_left)
            if solution is not None:
                progress.offer(*solution)

    def _take_turn(self) -> None:
        """A better solution changes the cutoff, so the search goes on at once."""
        progress, improved = self.progress, True
        while self._search is not None and improved and progress.is_open:
            progress.check_limits()
            improved = progress.take_turn(self._search, progress.seconds_left / 2)

    def _dive(self, node: Node, discrepancies: int, rounds: float) -> None:
        if self.progress.integer_originals is None and self.progress.is_open:
            with self.progress.doing("dive"):
                dive(self.progress, node, discrepancies=discrepancies, rounds=rounds)

    def _restricted_mip(self, result: Result | None, size: int, nodes: int, share: float) -> None:
        """Over the columns of least reduced cost, and those of the best solution, for a share of the time left."""
        progress = self.progress
        if not progress.is_open:
            return
        chosen = [pool := progress.solver.pool]
        if result is not None and result.duals is not None:
            chosen = [pool.take(np.argsort(reduced_costs(progress, pool, result), kind="stable")[:size])]
        if progress.best is not None and (best := progress.best.columns) is not None:
            chosen.append(best.take(np.flatnonzero(best.blocks >= 0)))
        with progress.doing("pool MIP"):
            solve_mip(progress, Columns.join(chosen), share * progress.seconds_left, nodes=nodes)

    def before_root(self) -> None:
        """A second solver has one turn after another for as long as its attribute `replaces_root` is true."""
        progress = self.progress
        if progress.rules.second_solver is not None and progress.is_open and progress.seconds_left:
            progress.take_turn(progress.rules.second_solver, progress.seconds_left)
        self._own(None)
        while getattr(turn := progress.rules.second_solver, "replaces_root", False) and progress.is_open:
            assert turn is not None
            progress.log()
            progress.check_limits()
            progress.take_turn(turn, progress.seconds_left)
        if progress.best is None and progress.rules.heuristic is None and self._pool_touches_every_row():
            self._restricted_mip(None, 0, _START_NODES, 1 / 4)

    def _pool_touches_every_row(self) -> bool:
        model, pool = self.progress.model, self.progress.solver.pool
        touched = np.bincount(np.append(pool.rows, model.variables.rows), minlength=model.row_count) > 0
        return len(pool) > 0 and bool((touched | (model.row_lower <= 0) & (model.row_upper >= 0)).all())

    @property
    def seconds_until_rescue(self) -> float:
        """Time is kept back for a solution, unless there is one from a heuristic of the problem's own."""
        progress = self.progress
        if self._rescued or (progress.best is not None and progress.rules.heuristic is not None):
            return math.inf
        return max(0.0, _RESCUE_AFTER * (progress.limits.deadline - progress.started) - progress.elapsed)

    def rescue(self, result: Result) -> None:
        """The time limit is near, and this node's LP may be far from solved."""
        progress, self._rescued = self.progress, True
        self._restricted_mip(result, self._large_mip, _LAST_RESORT_NODES, 1 / 3)
        if (node := progress.node(result)) is not None:
            self._own(node)
            if progress.integer_originals is None and progress.is_open and progress.best is None:
                dive(progress, node, discrepancies=0, rounds=math.inf, rounds_a_step=_HURRIED_ROUNDS)

    @property
    def _large_mip(self) -> int:
        return 20 * self.progress.model.row_count + 1000

    @property
    def _own_suffices(self) -> bool:
        """A block's heuristic that has a solution beats dives, whose every step prices under the block's cuts."""
        rules = self.progress.rules
        return relaxation_of(rules) is not None and rules.heuristic is not None and self.progress.best is not None

    def at_root(self, node: Node) -> None:
        self._own(node)
        if self.progress.rules.search is not None and self.progress.is_open:
            self._search = self.progress.rules.search(node)
            self._take_turn()
        if self.progress.best is None and self.progress.elapsed > _SLOW_ROOT * self.progress.seconds_left:
            self._restricted_mip(node.result, self._large_mip, _START_NODES, 1 / 10)
        if not self._own_suffices:
            self._dive(node, 0, _DIVE_ROUNDS * (1 if self.progress.best is not None else 30))

    def between_cuts(self, node: Node) -> None:
        """A long root lives on its gap, and its columns get better with its bound; the calls thin out."""
        self._cut_rounds += 1
        if self._cut_rounds >= self._next_cut_round:
            self._next_cut_round = self._cut_rounds + max(2, self._cut_rounds // 2)
            self._own(node)

    def at_node(self, node: Node) -> None:
        progress = self.progress
        self._take_turn()
        if progress.nodes >= self._next_node:
            self._next_node = progress.nodes + max(10, progress.nodes // 4)
            self._own(node)
            if not self._own_suffices:
                self._dive(node, 1, progress.rounds / 30)
        if progress.nodes >= self._next_mip and not self._own_suffices:
            self._next_mip *= 4
            self._restricted_mip(node.result, 10 * progress.model.row_count + 200, _MIP_NODES, 1 / 10)
        if progress.best is None and not self.seconds_until_rescue:
            self.rescue(node.result)

    def last_resort(self, node: Node) -> None:
        """No rule splits this node, so the heuristics get what the tree would have had."""
        self._stuck += 1
        if self._stuck & (self._stuck - 1):  # each time that their number has doubled
            return
        self._dive(node, 3, max(2000, 10 * self.progress.rounds) if self._stuck == 1 else _DIVE_ROUNDS)
        self._restricted_mip(
            node.result, self._large_mip, _LAST_RESORT_NODES if self._stuck == 1 else _MIP_NODES, 1 / 3
        )
