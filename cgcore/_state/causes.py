"""Ends of messages about a block's pricer, which name what all its columns lack."""

from cgcore._state.restricted import RestrictedMaster
from cgcore.columns import Columns


def _made_beside(restricted: RestrictedMaster, block: int) -> tuple[Columns, range]:
    """The columns of the pricer that serves this block, and all its blocks."""
    pool, group = restricted.pool, next(group for group in restricted.groups[::-1] if group.first <= block)
    blocks = range(group.first, group.first + len(group.min_count))
    own = pool.live & ~pool.given & (pool.blocks >= blocks.start) & (pool.blocks < blocks.stop)
    return pool.columns(own.nonzero()[0]), blocks


def missing_blocks(restricted: RestrictedMaster, block: int) -> str:
    columns, blocks = _made_beside(restricted, block)
    is_suspect = len(columns) > 1 and len(blocks) > 1 and bool((columns.blocks == blocks.start).all())
    return "; all the pricer's columns are of its first block, so they may lack their block=" * is_suspect


def missing_originals(restricted: RestrictedMaster, block: int) -> str:
    columns, _ = _made_beside(restricted, block)
    is_suspect = len(columns) > 0 and restricted.model.originals > 0 and not len(columns.originals)
    return "; no column of the pricer has original variables, so they may lack their originals=" * is_suspect


def likely_cause(restricted: RestrictedMaster, block: int) -> str:
    return missing_blocks(restricted, block) or missing_originals(restricted, block)
