"""Propose a block structure: take some rows out as linking rows, and see into how many parts the rest falls."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy import sparse

from cgcore.toolkit import Flags, Ints
from cgcore.toolkit.linear import LinearModel

_MAX_CLASSES = 6
_LEAST_SCORE = 0.2
# Entries of the matrix, summed over the candidates that are tried.
_MAX_WORK = 3e8


def propose(compact: LinearModel, row_names: Sequence[str] | None) -> Ints | None:
    """The block of each row, -1 for a linking row; None if nothing worth the name was found."""
    matrix = compact.matrix
    lengths = np.diff(matrix.indptr)
    owners = np.repeat(np.arange(len(lengths)), lengths)
    # Rows of ones over integer variables, such as "each job once", make the masters with the best bounds.
    unlike = (matrix.data != 1) | ~compact.integer[matrix.indices]
    choosing = (np.bincount(owners, unlike, len(lengths)) == 0) & (lengths > 0)
    best, best_score = None, _LEAST_SCORE
    seen: set[bytes] = set()
    for linking in _candidates(compact, lengths, choosing, row_names):
        if (key := linking.tobytes()) in seen or linking.all():
            continue
        if len(seen) * matrix.nnz > _MAX_WORK:
            break
        seen.add(key)
        blocks, separation = _components(matrix, linking | (lengths == 0))
        natural = linking.any() and choosing[linking].mean() > 0.9 and not choosing[blocks >= 0].all()
        if (score := separation * (1.0 if natural else 0.7 * (1 - linking.mean()))) > best_score + 1e-9:
            best, best_score = blocks, score
    return best


def _candidates(
    compact: LinearModel, lengths: Ints, choosing: Flags, row_names: Sequence[str] | None
) -> Iterator[Flags]:
    yield np.zeros(len(lengths), np.bool_)
    sides = (
        np.isfinite(compact.row_lower) + 2 * np.isfinite(compact.row_upper) + (compact.row_lower == compact.row_upper)
    )
    labelings = [2 * sides + choosing, 2 * lengths + choosing]
    if row_names is not None:
        labelings.insert(0, np.array([re.sub(r"\d+", "", name) for name in row_names]))
    for labels in labelings:
        _, classes, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        # The smallest classes move together, so that there are few enough to try every subset.
        classes = np.minimum(np.argsort(np.argsort(-sizes, kind="stable"))[classes], _MAX_CLASSES - 1)
        count = min(len(sizes), _MAX_CLASSES)
        for subset in (s for size in range(1, count) for s in combinations(range(count), size)):
            yield np.isin(classes, subset)
    longest_first = np.argsort(np.argsort(-lengths, kind="stable"))
    for count in np.unique(np.geomspace(1, max(1, len(lengths) // 2), 30).astype(np.int64)):
        yield longest_first < count
        yield np.arange(len(lengths)) < count
        yield np.arange(len(lengths))[::-1] < count


def _components(matrix: sparse.csr_array, linking: Flags) -> tuple[Ints, float]:
    """The blocks, and a score from 0 to 1 for how many variables they hold and how evenly they split them."""
    from scipy.sparse.csgraph import connected_components

    rest = matrix[np.flatnonzero(~linking)]
    rows, variables = rest.shape
    starts = np.concatenate((rest.indptr, np.full(variables, rest.nnz)))
    graph = sparse.csr_array((np.ones(rest.nnz), rest.indices + rows, starts), (rows + variables,) * 2)
    labels = connected_components(graph, directed=False)[1]
    blocks = np.full(len(linking), -1)
    used, blocks[~linking] = np.unique(labels[:rows], return_inverse=True)
    widths = np.bincount(labels[rows:], minlength=labels.max(initial=0) + 1)[used]
    widths = widths[widths > 1]  # a row on one variable is only a bound
    if len(widths) < 2:
        return blocks, 0.0
    return blocks, float((1 - (widths**2).sum() / widths.sum() ** 2) * widths.sum() / variables)
