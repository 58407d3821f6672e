"""Integer plans: annealing, the compiled tree over all setups, and the same tree around the best plan."""

from __future__ import annotations

import dataclasses
import math
import time

import numpy as np

from cgcore.integer import Node, Rules
from cgcore.integer.rules import Search, Solution
from cgcore.kernels.capacitated_lots import LotTables, SetupTree, anneal_setups
from cgcore.problems._production.setups import setup_rules
from cgcore.problems.lot_sizing._pricer import LotPricer
from cgcore.toolkit import Flags, Floats, tolerances

# Annealing works so much for each setup; a first plan for the tree needs less.
_WORK_A_SETUP, _FIRST_WORK_A_SETUP, _MAX_WORK = 100_000, 20_000, 200_000_000
# The tree solves about a thousand nodes while the general one solves one, so its turns are long.
_TURN = 400_000_000
# Stretches of the tree alternate with neighbourhoods, whose share halves after so many failures in a row.
_STRETCH, _NEIGHBOURHOOD_WORK, _PATIENCE = 20_000_000, 10_000_000, 40
# The share of the setups that a neighbourhood frees at first, and the factor by which that adapts.
_FIRST_SHARE, _ADAPTATION = 0.3, 1.1


def overloaded(tables: LotTables, setups: Floats | Flags, quantities: Floats) -> Flags:
    """The periods in which an integer plan passes the capacity, by more than the tolerance on these two terms."""
    loads = (tables.setup_times * setups + tables.unit_times * quantities).sum(axis=0)
    return loads - tables.capacities > tolerances.CONTINUOUS_FEASIBILITY * (loads + tables.capacities)


def rules(pricer: LotPricer) -> Rules:
    search = PlanSearch(pricer)
    return dataclasses.replace(setup_rules(pricer.tables.demands.size), heuristic=search.anneal, search=search.start)


class PlanSearch:
    """Keeps the best plan, which annealing and the trees share."""

    def __init__(self, pricer: LotPricer) -> None:
        self._pricer, self._tables = pricer, pricer.tables
        self._has_tree = SetupTree.fits(*self._tables.demands.shape)
        self._reset()

    def _reset(self) -> None:
        self._setups: Flags | None = None
        self._cost, self._share, self._failures, self._next_neighbourhood = math.inf, _FIRST_SHARE, 0, _STRETCH
        self._random = np.random.default_rng(0)

    def _solution(self, quantities: Floats | None) -> Solution | None:
        """The plan's columns, if it fits and is the best so far."""
        if quantities is None or overloaded(self._tables, quantities > 0, quantities).any():
            return None
        columns = self._pricer.columns(np.arange(len(quantities), dtype=np.int32), quantities > 0, quantities)
        if (cost := float(columns.costs.sum())) >= self._cost:
            return None
        self._setups, self._cost, self._failures = quantities > 0, cost, 0
        return columns, np.ones(len(columns))

    def anneal(self, node: Node | None, seconds: float) -> Solution | None:
        """From the setups that the node's solution mostly takes."""
        if node is None:  # a solve begins
            self._reset()
            return None
        shape, size = self._tables.demands.shape, self._tables.demands.size
        setups = node.originals[:size].reshape(shape) > 0.5
        work = min(
            size * (_FIRST_WORK_A_SETUP if self._has_tree and self._setups is None else _WORK_A_SETUP), _MAX_WORK
        )
        return self._solution(
            anneal_setups(self._tables, setups, work=work, seed=node.result.generated, time_limit=seconds / 2)
        )

    def start(self, root: Node) -> Search | None:
        """None for an instance that is too large, and for a model with more in it than the instance."""
        model = root.solver.model
        extended = model.variable_count or model.block_count != len(self._tables.demands) or model.start_column_count
        if extended or model.offset or not self._has_tree:
            return None
        tree = SetupTree(self._tables)
        turn_end = _TURN

        def turn(cutoff: float, seconds: float) -> tuple[float, Solution | None]:
            nonlocal turn_end
            deadline, solution = time.monotonic() + seconds, None
            while solution is None and not tree.finished and (left := deadline - time.monotonic()) > 0:
                if tree.work >= turn_end:
                    turn_end = tree.work + _TURN
                    break
                if self._setups is not None and tree.work >= self._next_neighbourhood:
                    self._next_neighbourhood = tree.work + _NEIGHBOURHOOD_WORK * self._failures // _PATIENCE
                    solution = self._search_neighbourhood(self._setups, cutoff, deadline)
                else:
                    work = _STRETCH if self._setups is None else self._next_neighbourhood - tree.work
                    solution = self._solution(tree.run(cutoff, work=work, time_limit=left))
            return tree.bound, solution

        return turn

    def _free_setups(self) -> Flags:
        """Those of a run of periods, or of some items in a longer run."""
        items, periods = self._tables.demands.shape
        item_share = self._share ** self._random.choice([0, 0.5, 1])
        length = min(periods, max(2, round(periods * self._share / item_share)))
        first = int(np.clip(self._random.integers(-length // 2, periods - length // 2), 0, periods - length))
        free = np.zeros((items, periods), np.bool_)
        free[self._random.permutation(items)[: max(2, round(items * item_share))], first : first + length] = True
        return free

    def _search_neighbourhood(self, setups: Flags, cutoff: float, deadline: float) -> Solution | None:
        fixed = ~self._free_setups()
        tree, best = SetupTree(self._tables, forced_on=setups & fixed, forced_off=~setups & fixed), None
        self._failures += 1
        while not tree.finished and tree.work < _NEIGHBOURHOOD_WORK and (left := deadline - time.monotonic()) > 0:
            cutoff = min(cutoff, self._cost * (1 - tolerances.DEFAULT_GAP))
            best = self._solution(tree.run(cutoff, work=_NEIGHBOURHOOD_WORK - tree.work, time_limit=left)) or best
        self._share = min(1.0, self._share * _ADAPTATION) if tree.finished else self._share / _ADAPTATION
        return best
