"""What the last bound says about columns that were never generated.

A solution that uses a column is worse than the bound by at least that column's value less its block's dual.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cgcore._state.bounds import Bound
from cgcore._state.progress import Progress
from cgcore._support import checks
from cgcore._support.arrays import Ints
from cgcore._support.tolerances import ROUNDING
from cgcore.columns import Columns
from cgcore.errors import PricerError
from cgcore.model import _Group
from cgcore.pricing import FixesOriginals, ListsColumns, Request

_MARGIN = 256 * ROUNDING


def requests(progress: Progress, bound: Bound, cutoff: float) -> Iterator[tuple[_Group, Request]]:
    """Thresholds at which a column can no longer be in a solution better than the cutoff."""
    restricted = progress.restricted
    # The pricers' own sums round too, so a column just beyond the threshold is kept.
    margin = _MARGIN * (bound.size + abs(cutoff) + np.abs(bound.duals).sum())
    thresholds = bound.block_duals(restricted) + (cutoff - bound.value) + margin
    for group in restricted.groups:
        blocks = np.arange(len(group.min_count))
        yield (
            group,
            progress.oracle.request(bound.duals, blocks, thresholds[group.first + blocks])._about(group.concerns),
        )


def _require_read(group: _Group, request: Request) -> None:
    # Restrictions only remove columns, so ignoring them is safe here; ignoring a dual is not.
    for name in request._unread & {"original_costs", "row_duals"}:
        raise PricerError(f"the pricer of block {group.first} ignored request.{name}")


def useless_originals(progress: Progress, bound: Bound | None, cutoff: float) -> Ints:
    restricted, pool = progress.restricted, progress.restricted.pool
    if bound is None or not all(isinstance(group.pricer, FixesOriginals) for group in restricted.groups):
        return np.empty(0, np.int64)
    useless = np.ones(restricted.model.originals, np.bool_)
    for group, request in requests(progress, bound, cutoff):
        answer = progress.oracle.timed(group.pricer.useless_originals, request)  # type: ignore[attr-defined]
        known = len(useless) if np.shape(answer) == useless.shape else restricted.model._own_originals
        useless[:known] &= checks.flags(answer, "useless_originals", (known,))
        _require_read(group, request)
    outside = np.concatenate((restricted.singles, np.flatnonzero(pool.given & pool.allowed)))
    useless[pool.store.gather(outside, True)[1]] = False
    if (forbidden := restricted.restrictions.forbidden) is not None:
        useless &= ~forbidden
    return np.flatnonzero(useless)


def columns_within(progress: Progress, bound: Bound | None, cutoff: float, limit: int) -> Columns | None:
    restricted, pool = progress.restricted, progress.restricted.pool
    if bound is None or not all(isinstance(group.pricer, ListsColumns) for group in restricted.groups):
        return None
    outside = np.flatnonzero((pool.given & pool.allowed | (pool.lower > 0)) & (pool.blocks >= 0))
    batches = [pool.columns(outside)]
    for group, request in requests(progress, bound, cutoff):
        listed = progress.oracle.timed(group.pricer.list_columns, request, max(1, limit))  # type: ignore[attr-defined]
        if listed is None or (limit := limit - len(listed)) < 0:
            return None
        _require_read(group, request)
        batch = restricted.model._checked(listed)
        own = (
            checks.integers(batch.blocks, "blocks", low=0, high=len(group.min_count) - 1)
            if len(group.min_count) > 1
            else 0
        )
        batch.blocks[:] = group.first + own
        batches.append(batch)
    return Columns.join(batches)
