"""Small array operations that NumPy lacks, or does too slowly for a loop."""

import numpy as np

from cgcore._checks import Flags, Floats, Ints


def among(values: Ints, members: Ints) -> Flags:
    """`np.isin`, without its overhead and without the import of `numpy.ma` that its first call costs."""
    if not len(members):
        return np.zeros(len(values), np.bool_)
    ordered = np.sort(members)
    return ordered[np.minimum(np.searchsorted(ordered, values), len(ordered) - 1)] == values


def segment_sums(values: Floats, starts: Ints) -> Floats:
    """The sum of `values[starts[k]:starts[k + 1]]` for each k; empty segments give zero."""
    sums = np.add.reduceat(np.append(values, 0.0), starts)[:-1]
    return np.where(starts[1:] > starts[:-1], sums, 0.0)
