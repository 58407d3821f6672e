"""The searches for integer assignments, which share the best one: tabu search, exact passes and neighbourhoods."""

from __future__ import annotations

import math
import time

from cgcore.integer import Node
from cgcore.integer.rules import Search, Solution
from cgcore.kernels.assignment import AssignmentTree
from cgcore.problems._assignment import neighbourhoods
from cgcore.problems._assignment.deepening import Deepening
from cgcore.problems._assignment.pricer import AssignmentPricer
from cgcore.problems._assignment.tabu import regrets_at, tabu_assignment
from cgcore.toolkit import Ints

# The work of the first turn for each item. Turns double up to a limit, as the general tree seldom proves more.
_TURN_AN_ITEM, _MAX_TURN = 20_000_000, 8_000_000_000
# The exact passes work alone at first, which ends easy instances.
_HEAD_START = 100_000_000
# After so many failures a neighbourhood waits for as much exact work as it takes itself; a success forgives half.
_PATIENCE = 10


class AssignmentSearch:
    def __init__(self, pricer: AssignmentPricer) -> None:
        self._pricer = pricer
        self._holders: Ints | None = None
        self._cost, self._failures = math.inf, 0

    def _solution(self, holders: Ints | None) -> Solution | None:
        """The assignment's columns, if it is the best so far."""
        if holders is None or (cost := self._pricer.tables.cost_of(holders)) >= self._cost:
            return None
        self._holders, self._cost, self._failures = holders, cost, self._failures // 2
        return self._pricer.solution(holders)

    def heuristic(self, node: Node | None, seconds: float) -> Solution | None:
        if node is None:  # a solve begins
            self._holders, self._cost, self._failures = None, math.inf, 0
        return self._solution(tabu_assignment(self._pricer, node, seconds))

    def start(self, root: Node) -> Search | None:
        """None for tables that are too large, and for a model with more in it than the instance."""
        model, result, tables, sign = root.solver.model, root.result, self._pricer.tables, self._pricer.sign
        extended = model.variable_count or model.block_count != len(tables.costs) or model.start_column_count
        if extended or model.offset or not AssignmentTree.fits(tables) or result.bound is None or result.duals is None:
            return None
        duals, step = sign * result.duals, model.objective_step
        exact = Deepening(tables, duals, sign * result.bound, step)
        nearby = neighbourhoods.Neighbourhoods(tables, duals, regrets_at(self._pricer, root), step)
        turn_work = min(_TURN_AN_ITEM * len(duals), _MAX_TURN)
        turn_end, next_neighbourhood = turn_work, _HEAD_START

        def turn(cutoff: float, seconds: float) -> tuple[float, Solution | None]:
            nonlocal turn_work, turn_end, next_neighbourhood
            deadline, solution, cutoff = time.monotonic() + seconds, None, sign * cutoff
            if tables.opening is not None and not exact.tree.work:
                exact.tighten(cutoff, seconds)
            while solution is None and not exact.is_done(cutoff) and (left := deadline - time.monotonic()) > 0:
                work = exact.tree.work
                if work >= turn_end:
                    turn_work = min(2 * turn_work, _MAX_TURN)
                    turn_end = work + turn_work
                    break
                if self._holders is not None and work >= next_neighbourhood:
                    next_neighbourhood = work + neighbourhoods.WORK * self._failures // _PATIENCE
                    self._failures += 1
                    solution = self._solution(nearby.improve(self._holders, deadline))
                else:
                    until = turn_end if self._holders is None else min(turn_end, next_neighbourhood)
                    solution = self._solution(exact.run(cutoff, until - work, left))
            return sign * exact.bound, solution

        return turn
