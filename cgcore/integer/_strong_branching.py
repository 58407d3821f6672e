"""Strong branching in stages, for trees whose nodes cost far more than a probe (Pecin et al. 2017)."""

from __future__ import annotations

import math
import time

from cgcore.integer._progress import IntegerProgress
from cgcore.integer._pseudo_costs import PseudoCosts
from cgcore.integer.branching import Branch, Node
from cgcore.solver import Snapshot

# Probes on the master alone, and then with pricing, for each node that the subtree is likely to have; and their limits.
_PROBES_A_NODE, _FEWEST_PROBES, _MOST_PROBES = 1.5, 4, 16
_PRICED_A_NODE, _MOST_PRICED = 0.1, 2
_PROBE_PIVOTS = 30
_PRICED_ROUNDS = 3
# The weight of the newest child in the mean rise of the bound.
_FORGETTING = 0.2
# Levels below a node: before any child has been solved, and at most.
_FIRST_GUESS, _DEEPEST_GUESS = 3, 20


class StagedChoice:
    """Pseudo-costs pick the candidates, short probes of the master a few of them, and some pricing the best."""

    def __init__(self, progress: IntegerProgress, costs: PseudoCosts) -> None:
        self._progress, self._costs = progress, costs
        self._rise: float | None = None

    def note_child(self, rise: float) -> None:
        """How much a child's value rose over its parent's, cuts included."""
        self._rise = rise if self._rise is None else self._rise + _FORGETTING * (rise - self._rise)

    def _subtree_size(self, gap: float) -> float:
        levels = gap / self._rise if self._rise else _FIRST_GUESS
        return 2 ** (1 + min(levels, _DEEPEST_GUESS))

    def choose(self, node: Node, here: Snapshot, branches: list[Branch]) -> tuple[Branch, bool]:
        """The branch, and whether to go up first."""
        assert node.result.objective is not None
        value = self._progress.sign * node.result.objective
        gap, tiny = self._progress.threshold - value, 1e-7 * (abs(value) or 1.0)
        size, most = self._subtree_size(gap), min(gap, 0.05 * abs(value) + 1e5 * tiny)
        ranked = sorted(branches, key=lambda branch: math.prod(self._costs.gains(branch)), reverse=True)
        # Half of the candidates are the rule's own favourites, so that new branches get known.
        count = int(min(max(_PROBES_A_NODE * size, _FEWEST_PROBES), _MOST_PROBES))
        ranked = list({branch.key: branch for branch in (*ranked[: count // 2], *branches)}.values())[:count]
        gains = {ranked[0].key: self._costs.gains(ranked[0])}
        for probe, count in (
            (self._estimate, len(ranked)),
            (self._price, min(int(_PRICED_A_NODE * size), _MOST_PRICED)),
        ):
            if min(count, len(ranked)) < 2:
                break
            ranked, gains, best = ranked[:count], {}, 0.0
            for branch in ranked:
                down = min(max(probe(here, branch, False) - value, tiny), most)
                up = min(max(probe(here, branch, True) - value, tiny), most) if down * most > best else tiny
                gains[branch.key], best = (down, up), max(best, down * up)
                if min(down, up) >= gap and probe == self._price:
                    break
            ranked = [branch for branch in ranked if branch.key in gains]
            ranked.sort(key=lambda branch: math.prod(gains[branch.key]), reverse=True)
        down, up = gains[ranked[0].key]
        return ranked[0], up <= down

    def _enter(self, here: Snapshot, branch: Branch, up: bool) -> None:
        self._progress.check_limits()
        self._progress.solver.restore(here)
        (branch.up if up else branch.down)(self._progress.solver)

    def _estimate(self, here: Snapshot, branch: Branch, up: bool) -> float:
        progress, started = self._progress, time.perf_counter()
        self._enter(here, branch, up)
        estimate = progress.solver.estimate(time_limit=progress.seconds_left, max_pivots=_PROBE_PIVOTS)
        progress.master_seconds += time.perf_counter() - started
        return math.inf if estimate is None else progress.sign * estimate

    def _price(self, here: Snapshot, branch: Branch, up: bool) -> float:
        progress = self._progress
        self._enter(here, branch, up)
        result = progress.solve(rounding=False, rounds=_PRICED_ROUNDS)
        values = [state.master_value for state in result.history if state.master_value is not None]
        return max(progress.bound_of(result), progress.sign * values[-1] if values else -math.inf)
