"""Diving with limited discrepancy: fix columns that the LP likes, solve again, and back up a few times.

It needs no branching rule.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from cgcore.columns import Column
from cgcore.integer._progress import IntegerProgress
from cgcore.integer.branching import WHOLE, Node, on_variables
from cgcore.result import Status

# A dive needs a good solution from each LP, not a proof.
_ROUNDS_A_STEP = 60


def _identity(column: Column) -> Hashable:
    return column.block, column.cost, column.rows.tobytes(), column.values.tobytes(), column.originals.tobytes()


def dive(
    progress: IntegerProgress, node: Node, *, discrepancies: int, rounds: float, rounds_a_step: int = _ROUNDS_A_STEP
) -> None:
    """Explore from the solver's node for about `rounds` master rounds; the solver ends at that node again."""
    solver, last_round = progress.solver, progress.rounds + rounds
    top = solver.snapshot()
    # Each entry: a solved node, what is fixed there, the columns not to pick, and the detours that are left.
    stack: list[tuple] = [(top, node, {}, frozenset(), discrepancies)]
    while stack and progress.rounds < last_round:
        snapshot, node, fixed, tabu, detours = stack.pop()
        if progress.bound_of(node.result) >= progress.threshold:
            continue
        solver.restore(snapshot)
        picked, now_fixed = _fix_some(progress, node, fixed, tabu)
        if picked is None:
            continue
        result = progress.solve(rounds=rounds_a_step)
        if result.status == Status.ITERATION_LIMIT and result.objective is None and rounds_a_step < _ROUNDS_A_STEP:
            result = progress.solve(rounds=_ROUNDS_A_STEP)
        child = progress.node(result) if progress.bound_of(result) < progress.threshold else None
        # Backing up near the top gives variety; a step that fails at once may always try a neighbour.
        if detours or (child is None and len(tabu) < 3 + discrepancies):
            entry = (snapshot, node, fixed, tabu | {picked}, max(0, detours - 1))
            stack.append(entry) if child is None else stack.insert(0, entry)
        if child is not None:
            stack.append((solver.snapshot(), child, now_fixed, tabu, detours))
    solver.restore(top)


def _fix_some(
    progress: IntegerProgress, node: Node, fixed: dict[Hashable, float], tabu: frozenset[Hashable]
) -> tuple[Hashable | None, dict[Hashable, float]]:
    """Fix the integer part of every column, and round up the one that is nearest to it."""
    solver, fixed = progress.solver, dict(fixed)
    columns = list(node.columns)
    names = [_identity(column) for column in columns]
    floors = np.floor(node.values + WHOLE)
    open_ = [j for j, column in enumerate(columns) if column.block is not None and names[j] not in tabu]
    fractional = [j for j in open_ if node.values[j] - floors[j] > WHOLE]
    if not fractional:
        for branch in on_variables(node):
            if branch.key not in tabu:
                (branch.up if branch.fraction > 0.5 else branch.down)(solver)
                return branch.key, fixed
        return None, fixed
    picked = max(fractional, key=lambda j: node.values[j] - floors[j])
    floors[picked] += 1
    changed = [j for j in open_ if floors[j] > fixed.get(names[j], 0)]
    # Rounding up may displace a column that is integer now, so those are fixed first, in a step of their own.
    if len(changed) > 1:
        floors[picked] -= 1
        changed = [j for j in changed if floors[j] > fixed.get(names[j], 0)]
        picked = changed[0]
    amounts = np.array([floors[j] - fixed.get(names[j], 0) for j in changed])
    for j in changed:
        fixed[names[j]] = floors[j]
        solver.fix_column(columns[j], floors[j])
    if progress.rules.narrow is not None:
        progress.rules.narrow(solver, node.columns.take(changed), amounts)
    return names[picked], fixed
