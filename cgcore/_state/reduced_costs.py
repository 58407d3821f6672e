"""What the last bound says about columns that were never generated.

A solution that uses a column is worse than the bound by at least that column's value less its block's dual.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cgcore._state.progress import Search
from cgcore._support import checks
from cgcore._support.arrays import Ints
from cgcore.columns import Columns
from cgcore.errors import PricerError
from cgcore.model import _Group
from cgcore.pricing import FixesOriginals, ListsColumns, Request


def _requests(search: Search, cutoff: float) -> Iterator[tuple[_Group, Request]]:
    """Thresholds at which a column can no longer be in a solution better than the cutoff."""
    master, bound = search.master, search.bound
    assert bound is not None
    thresholds = bound.block_duals(master) + (cutoff - bound.value) + 1e-11 * bound.size + 10 * master.tolerance
    for group in master.groups:
        blocks = np.arange(len(group.min_count))
        yield group, search.oracle.request(bound.duals, blocks, thresholds[group.first + blocks])


def _require_read(group: _Group, request: Request) -> None:
    # Restrictions only remove columns, so ignoring them is safe here; ignoring a dual is not.
    for name in request._unread & {"original_costs", "row_duals"}:
        raise PricerError(f"the pricer of block {group.first} ignored request.{name}")


def useless_originals(search: Search, cutoff: float) -> Ints:
    master, pool = search.master, search.master.pool
    if search.bound is None or not all(isinstance(group.pricer, FixesOriginals) for group in master.groups):
        return np.empty(0, np.int64)
    useless = np.ones(master.model.originals, np.bool_)
    for group, request in _requests(search, cutoff):
        answer = search.oracle.timed(group.pricer.useless_originals, request)  # type: ignore[attr-defined]
        useless &= checks.flags(answer, "useless_originals", useless.shape)
        _require_read(group, request)
    outside = np.concatenate((master.singles, np.flatnonzero(pool.given & pool.allowed)))
    useless[pool.store.gather(outside, True)[1]] = False
    if (forbidden := master.restrictions.forbidden) is not None:
        useless &= ~forbidden
    return np.flatnonzero(useless)


def columns_within(search: Search, cutoff: float, limit: int) -> Columns | None:
    master, pool = search.master, search.master.pool
    if search.bound is None or not all(isinstance(group.pricer, ListsColumns) for group in master.groups):
        return None
    outside = np.flatnonzero((pool.given & pool.allowed | (pool.lower > 0)) & (pool.blocks >= 0))
    batches = [pool.columns(outside)]
    for group, request in _requests(search, cutoff):
        listed = search.oracle.timed(group.pricer.list_columns, request, max(1, limit))  # type: ignore[attr-defined]
        if listed is None or (limit := limit - len(listed)) < 0:
            return None
        _require_read(group, request)
        batch = master.model._checked(listed)
        own = (
            checks.integers(batch.blocks, "blocks", low=0, high=len(group.min_count) - 1)
            if len(group.min_count) > 1
            else 0
        )
        batch.blocks[:] = group.first + own
        batches.append(batch)
    return Columns.join(batches)
