"""Which columns enter the master, and which leave it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cgcore._state.point import MasterPoint
from cgcore._state.pool import INEQUALITY
from cgcore._state.restricted import RestrictedMaster
from cgcore._support import checks
from cgcore._support.arrays import Floats, Ints, segment_sums
from cgcore._support.tolerances import ENTERING

RULES = ("reduced-cost", "per-row", "lambda")
# A column that has come back this often stays, so no clean-up can make the loop cycle.
MAX_REMOVALS = 3


@dataclass(frozen=True)
class CleanUp:
    """Once the master has more than `limit` columns a row, those of worst reduced cost leave until `keep` a row stay.

    Basic columns always stay. The pool forgets the columns that were unused longest once it holds more than
    `pool_entries` numbers, at 12 bytes each.
    """

    limit: float = 6.0
    keep: float = 3.0
    pool_entries: int = 4_000_000

    def __post_init__(self) -> None:
        checks.number(self.keep, "keep", low=0, high=checks.number(self.limit, "limit", low=0))
        checks.integer(self.pool_entries, "pool_entries", low=0)


def entering(
    restricted: RestrictedMaster,
    point: MasterPoint,
    cost_weight: float,
    candidates: Ints,
    per_block: int,
    rule: str,
    *,
    strict: bool = False,
) -> Ints:
    """The best `per_block` columns of each block among the candidates that would improve the master.

    `strict` takes any negative reduced cost, however small.
    """
    pool = restricted.pool
    candidates = candidates[~pool.active[candidates]]
    if not len(candidates):
        return candidates
    reduced = restricted.reduced_costs(candidates, point.duals, point.block_duals, cost_weight)
    improving = reduced < (0 if strict else -restricted.tolerance if cost_weight else -ENTERING)
    candidates, reduced = candidates[improving], reduced[improving]
    if len(candidates) <= per_block:
        return candidates
    blocks = pool.blocks[candidates]
    if np.bincount(blocks).max() <= per_block:
        return candidates
    order = np.lexsort((_ranking(restricted, candidates, reduced, cost_weight, rule), blocks))
    rank = np.arange(len(order)) - np.searchsorted(blocks[order], blocks[order])
    return candidates[order[rank < per_block]]


def waiting_columns(restricted: RestrictedMaster, point: MasterPoint) -> Ints:
    """The columns of the pool that are worth a look from outside the master.

    Entries in `ColumnRow`s are expensive. Where their duals can only penalise, as those of rank-1 cuts do, a column
    that does not improve without them is passed over. If that is wrong, its pricer will find it again.
    """
    pool, first = restricted.pool, restricted.model_rows
    numbers = (pool.allowed & ~pool.active & (pool.blocks > INEQUALITY)).nonzero()[0]
    if not restricted.added.by_class or not len(numbers):
        return numbers
    positions = first + np.concatenate([positions for _, positions, _ in restricted.added.by_class])
    if point.duals[positions].max() > 0:
        return numbers
    duals = point.duals.copy()
    duals[positions] = 0
    return numbers[(restricted.reduced_costs(numbers, duals, point.block_duals, 1.0) < 0) | pool.given[numbers]]


def _ranking(restricted: RestrictedMaster, numbers: Ints, reduced: Floats, cost_weight: float, rule: str) -> Floats:
    """Lübbecke and Desrosiers, "Selected topics in column generation", (31) and (32)."""
    if rule == "per-row":
        starts, _, values = restricted.pool.store.gather(numbers, False)
        covered = segment_sums(np.abs(values), starts)
        return reduced / np.where(covered > 0, covered, 1)
    costs = cost_weight * restricted.pool.costs[numbers]
    if rule == "lambda" and (costs > 0).all():  # the ratio means nothing for other costs
        return costs / (costs - reduced)
    return reduced


def clean(restricted: RestrictedMaster, point: MasterPoint, rule: CleanUp) -> None:
    pool = restricted.pool
    rows = int(restricted.in_master.sum())
    spare = restricted.block_count + len(restricted.singles)
    if np.count_nonzero(pool.active) <= rule.limit * rows + 2 * spare:
        return
    removable = pool.active & (pool.blocks >= 0) & (pool.removals < MAX_REMOVALS)
    removable[point.basic] = removable[restricted.singles] = False
    numbers = np.flatnonzero(removable)
    reduced = restricted.reduced_costs(numbers, point.duals, point.block_duals, 1.0)
    excess = np.count_nonzero(pool.active) - int(rule.keep * rows) - spare
    worst = np.argsort(-reduced, kind="stable")[:excess]
    pool.retire(numbers[worst[reduced[worst] > restricted.tolerance]])


def shrink_pool(restricted: RestrictedMaster, rule: CleanUp, in_use: list[Ints]) -> None:
    pool = restricted.pool
    if pool.store.entries + 8 * pool.store.slots <= rule.pool_entries or pool.store.entries <= pool.entries_kept * 1.5:
        return
    idle = pool.live & ~pool.active & ~pool.given & ~pool.pinned & (pool.blocks >= 0) & (pool.lower == 0)
    for numbers in in_use:
        idle[numbers[numbers >= 0]] = False
    numbers = np.flatnonzero(idle)
    pool.discard(numbers[np.argsort(pool.last_used[numbers], kind="stable")[: (2 * len(numbers) + 2) // 3]])
