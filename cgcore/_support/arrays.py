"""Small array operations that NumPy lacks, or does too slowly for a loop."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]


def among(values: Ints | Indices, members: Ints) -> Flags:
    """`np.isin`, without its overhead and without the import of `numpy.ma` that its first call costs."""
    if not len(members):
        return np.zeros(len(values), np.bool_)
    ordered = np.sort(members)
    return ordered[np.minimum(np.searchsorted(ordered, values), len(ordered) - 1)] == values


def middle(values: Floats) -> float:
    """The upper median; `np.median` imports `numpy.ma` too."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def sums_by(owners: Ints | Indices, values: Floats, size: int = 0) -> Floats:
    """`np.bincount` with weights, which would give integers when there are no values."""
    return np.bincount(owners, values, size).astype(np.float64, copy=False)


def segment_sums(values: Floats, starts: Ints) -> Floats:
    """The sum of `values[starts[k]:starts[k + 1]]` for each k; empty segments give zero."""
    sums = np.add.reduceat(np.append(values, 0.0), starts)[:-1]
    return np.where(starts[1:] > starts[:-1], sums, 0.0)


def gather_segments(starts: Ints, picked: Ints) -> tuple[Ints, Ints]:
    """The starts of the picked segments when laid end to end, and the old position of each of their entries."""
    firsts = starts[picked]
    lengths = starts[picked + 1] - firsts
    new_starts = np.zeros(len(picked) + 1, np.int64)
    np.cumsum(lengths, out=new_starts[1:])
    return new_starts, np.repeat(firsts - new_starts[:-1], lengths) + np.arange(new_starts[-1])
