"""Choosing a branch: pseudo-costs where they are known, strong branching where they are not."""

from __future__ import annotations

import math
import time
from collections.abc import Hashable

from cgcore.integer._progress import IntegerProgress
from cgcore.integer.branching import Branch, Node
from cgcore.solver import Snapshot

_TRIALS = 8


class PseudoCosts:
    """The mean gain in the bound for each unit of distance, by branch key and side."""

    def __init__(self) -> None:
        self._sums: dict[tuple[Hashable, bool], tuple[float, int]] = {}
        self.trials = _TRIALS
        self._overall = {False: (0.0, 0), True: (0.0, 0)}

    def record(self, branch: Branch, up: bool, gain: float) -> None:
        rate = max(gain, 0.0) / max(_distance(branch, up), 0.05)
        total, count = self._sums.get((branch.key, up), (0.0, 0))
        self._sums[branch.key, up] = total + rate, count + 1
        self._overall[up] = self._overall[up][0] + rate, self._overall[up][1] + 1

    def is_known(self, branch: Branch) -> bool:
        return all((branch.key, up) in self._sums for up in (False, True))

    def gains(self, branch: Branch) -> tuple[float, float]:
        def gain(up: bool) -> float:
            total, count = self._sums.get((branch.key, up), self._overall[up])
            return (total / count if count else 1.0) * _distance(branch, up)

        return gain(False), gain(True)


def _distance(branch: Branch, up: bool) -> float:
    return 1 - branch.fraction if up else branch.fraction


def choose(
    progress: IntegerProgress, node: Node, here: Snapshot, branches: list[Branch], costs: PseudoCosts
) -> tuple[Branch, bool]:
    """The branch whose two sides promise most, and whether to go up first. A few unknown ones are tried
    on the restricted master, which costs no pricing."""
    assert node.result.objective is not None
    value, solver = progress.sign * node.result.objective, progress.solver
    tiny, room = 1e-7 * (abs(value) or 1.0), progress.threshold - value

    def score(branch: Branch) -> float:
        return math.prod(
            max(gain, tiny * _distance(branch, up)) for up, gain in zip((False, True), costs.gains(branch), strict=True)
        )

    ranked = sorted(branches, key=score, reverse=True)
    unknown = [branch for branch in ranked[: 2 * costs.trials] if not costs.is_known(branch)]
    tried = unknown[: costs.trials] if len(ranked) > 1 else []
    for branch in tried:
        for up, decide in ((False, branch.down), (True, branch.up)):
            progress.check_limits()
            solver.restore(here)
            decide(solver)
            started = time.perf_counter()
            estimate = solver.estimate(time_limit=progress.seconds_left)
            progress.master_seconds += time.perf_counter() - started
            gain = math.inf if estimate is None else progress.sign * estimate - value
            costs.record(branch, up, min(gain, 2 * room, 0.05 * abs(value) + 1e5 * tiny))
    if tried:  # where no branch moves the bound on both sides, as in packing, trials tell nothing
        useful = any(min(costs.gains(branch)) > tiny for branch in tried)
        costs.trials = min(_TRIALS, 2 * costs.trials) if useful else costs.trials // 2
    known = [branch for branch in ranked if costs.is_known(branch)]
    best = max(known, key=score) if known else ranked[0]
    down, up_gain = costs.gains(best)
    return best, best.fraction >= 0.3 if abs(down - up_gain) <= tiny else up_gain < down
