"""The pricer of shift scheduling, and its hints."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from cgcore.columns import Columns
from cgcore.hints import Hints
from cgcore.integer import Node, OnCounts, OnOriginals, Rules
from cgcore.kernels.grammar import Grammar
from cgcore.masters import Bundle
from cgcore.methods import CleanUp, Method
from cgcore.pricing import Priced, Request
from cgcore.stabilization import Volume
from cgcore.toolkit import Floats, Indices

# From here on the simplex spends its time on degenerate pivots.
_ROWS_FOR_BUNDLE = range(150, 3000)
_HEURISTIC_PASSES = 3
_MAX_HEURISTIC_SHIFTS = 500


@dataclass(frozen=True, eq=False)
class Coverage:
    """For each cell `period * activities + activity`: its demand, and the cost of a unit too few and too many."""

    demand: Floats
    under_costs: Floats
    over_costs: Floats


class ShiftPricer:
    """One block of identical employees. An original is a cell, and so is a row, but only if the cell has a demand.

    Work in any other cell is all excess, so a shift pays for that itself.
    """

    def __init__(self, grammar: Grammar, activities: int, coverage: Coverage, work_cost: float, employees: int) -> None:
        self.grammar, self.activities, self.coverage, self.employees = grammar, activities, coverage, employees
        needed = coverage.demand > 0
        self.row_cells = np.flatnonzero(needed)
        self._rows = np.where(needed, np.cumsum(needed) - 1, -1).astype(np.int32)
        self._costs = work_cost + np.where(needed, 0, coverage.over_costs)

    def _by_letter(self, cells: Any) -> Any:
        """A table of periods x letters, with zeros for the periods off."""
        letters = np.zeros((len(cells) // self.activities, self.activities + 1), cells.dtype)
        letters[:, 1:] = cells.reshape(-1, self.activities)
        return letters

    def __call__(self, request: Request) -> Priced:
        values = request.cost_weight * self._costs
        values[self.row_cells] -= request.duals
        if (extra := request.original_costs) is not None:
            values += extra
        forbidden = request.forbidden
        words = self.grammar.cheapest(
            self._by_letter(values),
            count=request.max_columns,
            threshold=request.thresholds[0],
            forbidden=None if forbidden is None else self._by_letter(forbidden),
            time_limit=request.seconds_left,
        )
        return Priced(self._columns(words.letters), words.bound)

    def hints(self) -> Hints:
        duals = np.clip(self._costs, -self.coverage.over_costs, self.coverage.under_costs)[self.row_cells]
        method = None
        if len(self.row_cells) in _ROWS_FOR_BUNDLE:
            method = Method(master=Bundle(crossover=True), warm_start=Volume(), columns=40, clean_up=CleanUp())
        return Hints(columns=self._whole_roster(None), duals=duals, method=method)

    def rules(self) -> Rules:
        def heuristic(node: Node | None, _: float) -> tuple[Columns, Floats]:
            shifts = self._whole_roster(node)
            return shifts, np.ones(len(shifts))

        return Rules(branching=[OnCounts(), OnOriginals(nonnegative=True)], heuristic=heuristic)

    def _whole_roster(self, node: Node | None) -> Columns:
        """Starting from a node's rounded solution, each employee in turn takes the shift that saves most."""
        coverage, team = self.coverage, min(self.employees, _MAX_HEURISTIC_SHIFTS)
        shifts = np.zeros((team, len(self._costs) // self.activities), np.int32)
        if node is not None:
            reached = np.cumsum(np.where(node.columns.blocks >= 0, node.values, 0))
            for shift, position in zip(shifts, np.searchsorted(reached, np.arange(team) + 0.5).tolist(), strict=True):
                if position < len(reached):
                    periods, activities = np.divmod(node.columns[position].originals, self.activities)
                    shift[periods] = activities + 1
        missing = coverage.demand - np.bincount(self._cells(shifts)[1], minlength=len(self._costs))
        for _ in range(_HEURISTIC_PASSES):
            for shift in shifts:
                missing[self._cells(shift[None])[1]] += 1
                useful = np.clip(missing, 0, 1)
                change = (1 - useful) * coverage.over_costs * (self._rows >= 0) - useful * coverage.under_costs
                words = self.grammar.cheapest(self._by_letter(self._costs + change), threshold=0)
                shift[:] = words.letters[0] if len(words.values) else 0
                missing[self._cells(shift[None])[1]] -= 1
        return self._columns(shifts[shifts.any(axis=1)])

    def _cells(self, shifts: Indices) -> tuple[Any, Indices]:
        """Each worked period's shift and cell."""
        owners, periods = np.nonzero(shifts)
        return owners, (periods * self.activities + shifts[owners, periods] - 1).astype(np.int32)

    def _columns(self, shifts: Indices) -> Columns:
        (owners, cells), numbers = self._cells(shifts), np.arange(len(shifts) + 1)
        rows = self._rows[cells]
        return Columns(
            np.bincount(owners, self._costs[cells], len(shifts)),
            np.searchsorted(owners[rows >= 0], numbers),
            rows[rows >= 0],
            original_starts=np.searchsorted(owners, numbers),
            originals=cells,
        )
