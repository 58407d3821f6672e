"""What the labeling kernel needs to know of a graph before any search: memory sets, symmetry, loose resources."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._support import checks
from cgcore._support.arrays import Floats, Indices, Ints
from cgcore.errors import InputError

# A line of bits for each node or row, in two words or more.
BitSets = NDArray[np.uint64]


def bit_sets(count: int, row_count: int, owners: Any, members: Any) -> BitSets:
    sets = np.zeros((count, max(2, (row_count + 63) // 64)), np.uint64)
    np.bitwise_or.at(sets, (owners, members >> 6), np.uint64(1) << (members & 63).astype(np.uint64))
    return sets


def neighbour_memory(neighbours: Any, rows: Indices, row_count: int) -> BitSets:
    """What each node remembers by its row's neighbours. A node without a row forgets nothing."""
    listed = neighbours.ndim > 0 if isinstance(neighbours, np.ndarray) else isinstance(neighbours, Sequence)
    if not listed or len(neighbours) != row_count:
        raise InputError(f"neighbours must hold a list of rows for each of the {row_count} rows")
    if isinstance(neighbours, np.ndarray) and neighbours.ndim == 2:
        members = checks.integers(neighbours, "neighbours", (None, None), low=0, high=row_count - 1).ravel()
        sizes = [neighbours.shape[1]] * row_count
    else:
        lists = [sorted(near) if isinstance(near, set | frozenset) else near for near in neighbours]
        lists = [checks.integers(near, "neighbours", low=0, high=row_count - 1) for near in lists]
        members, sizes = np.concatenate([np.empty(0, np.int64), *lists]), [len(near) for near in lists]
    sets = bit_sets(row_count + 1, row_count, np.repeat(np.arange(row_count), sizes), members)
    sets[-1] = ~np.uint64(0)
    return sets[rows]


def _components(nodes: int, tails: Indices, heads: Indices) -> Ints:
    # Imported here because few graphs get this far, and the import takes longer than most searches.
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    graph = csr_matrix((np.ones(len(tails)), (tails, heads)), (nodes, nodes))
    return connected_components(graph, connection="strong")[1].astype(np.int64)


def _may_cycle(tails: Indices, heads: Indices) -> bool:
    return bool((np.isin(tails, heads) & np.isin(heads, tails)).any())


def minimal_memory(tails: Indices, heads: Indices, rows: Indices, row_count: int) -> BitSets:
    """Each node's own row, and the rows that it shares a cycle of these arcs with; they use no resource."""
    visiting = np.flatnonzero(rows >= 0)
    groups = np.arange(len(rows))
    if _may_cycle(tails, heads):
        blind = (rows[tails] < 0) & (rows[heads] < 0)
        parts = _components(len(rows), tails[blind], heads[blind])
        if len(looping := tails[blind & (parts[tails] == parts[heads])]):
            raise InputError(f"node {looping[0]} lies on a cycle that uses no resource and visits no row")
        groups = _components(len(rows), tails, heads)
    return bit_sets(len(rows), row_count, groups[visiting], rows[visiting])[groups]


def mirror_arcs(tails: Indices, heads: Indices, mirror: Indices, use: Floats) -> Indices | None:
    """For each arc its mirror image, if all have one that uses the same resources."""
    keys = tails.astype(np.int64) * len(mirror) + heads
    images = mirror[heads].astype(np.int64) * len(mirror) + mirror[tails]
    arcs = np.empty(len(tails), np.int32)
    arcs[np.argsort(images, kind="stable")] = np.argsort(keys, kind="stable")
    return arcs if (keys[arcs] == images).all() and (use[arcs] == use).all() else None


def first_resource_suffices(tails: Indices, use: Floats, spans: Floats, nodes: int) -> bool:
    """Whether the first resource alone keeps paths about as short as all do, so that a search may start with it.

    The arcs are those between inner nodes.
    """
    if use.shape[1] == 1 or not len(tails) or (use[use[:, 0] == 0] > 0).any():
        return False
    lengths = []
    for amounts, span in zip(use.T, spans, strict=True):
        least = np.full(nodes, np.inf)
        np.minimum.at(least, tails, amounts)
        step = least[np.isfinite(least)].mean()
        lengths.append(span / step if step else np.inf)
    return bool(lengths[0] <= 2 * min(lengths[1:]))


def with_minimums(
    use: Floats, lower: Floats, upper: Floats, at_least: Floats, sink: int
) -> tuple[Floats, Floats, Floats]:
    """A minimum is one more resource, which falls from 0 by the use, stops at `-at_least`, and must end there."""
    demanded = np.flatnonzero(at_least)
    floors, ceilings = np.tile(-at_least[demanded], (len(lower), 1)), np.zeros((len(lower), len(demanded)))
    ceilings[sink] = floors[sink]
    parts = (use, -use[:, demanded]), (lower, floors), (upper, ceilings)
    use, lower, upper = (np.ascontiguousarray(np.hstack(part)) for part in parts)
    return use, lower, upper


def most_elementary_use(tails: Indices, heads: Indices, rows: Indices, use: Floats) -> Floats:
    """For each resource, a bound on its use by a path that visits no row twice.

    An arc uses at most a share for leaving its tail and a share for entering its head, and each row's are paid once.
    """
    most = np.full(use.shape[1], np.inf)
    if np.count_nonzero(rows < 0) > 2:
        return most
    for resource, amounts in enumerate(use.T):
        leaving, entering, by_row = np.full(len(rows), np.inf), np.zeros(len(rows)), np.zeros(rows.max() + 2)
        np.minimum.at(leaving, tails, amounts)
        leaving[np.isinf(leaving) | (rows < 0)] = 0
        np.maximum.at(entering, heads, amounts - leaving[tails])
        np.maximum.at(by_row, rows, leaving + entering)
        most[resource] = by_row.sum()
    return most


def take_paths(starts: Ints, arcs: Indices, numbers: Ints | Indices) -> tuple[Ints, Indices]:
    """The starts and the arcs of the paths with these numbers."""
    lengths = starts[numbers + 1] - starts[numbers]
    taken = np.concatenate(([0], np.cumsum(lengths)))
    return taken, arcs[np.arange(taken[-1]) + np.repeat(starts[numbers] - taken[:-1], lengths)]
