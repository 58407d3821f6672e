"""Rounds of cuts at a node, through the Solver's own rows."""

from __future__ import annotations

from collections.abc import Callable

from cgcore.integer._progress import IntegerProgress
from cgcore.integer.branching import Node

_ROOT_ROUNDS, _NODE_ROUNDS = 50, 3
# A round that gains less than this share of the objective is the last but one.
_TAILING_OFF = 1e-4


class CutLoop:
    def __init__(self, progress: IntegerProgress) -> None:
        self.progress = progress

    def tighten(
        self, node: Node, rows: tuple[int, ...], depth: int, solve: Callable[[], Node | None]
    ) -> tuple[Node | None, tuple[int, ...]]:
        """The node after its cuts, None if they close it, and the numbers of the cuts that are then in force."""
        progress, weak_rounds = self.progress, 0
        for _ in range(_NODE_ROUNDS if depth else _ROOT_ROUNDS) if progress.rules.cuts is not None else ():
            assert progress.rules.cuts is not None
            if not (cuts := list(progress.rules.cuts(node))):
                break
            duals = node.result.row_duals or {}
            idle = [row for row in rows if not duals.get(row)] if len(rows) > progress.model.row_count // 2 else []
            for row in idle:
                progress.solver.remove_row(row)
            added = [progress.solver.add_row(c.originals, c.coefficients, lower=c.lower, upper=c.upper) for c in cuts]
            rows = (*(row for row in rows if row not in idle), *added)
            before = node.result.objective
            if (solved := solve()) is None:
                return None, rows
            node = solved
            assert before is not None and node.result.objective is not None
            weak_rounds += abs(node.result.objective - before) <= _TAILING_OFF * abs(before)
            if weak_rounds >= (1 if depth else 3):
                break
        return node, rows
