"""Small passes over sets of items in bins, for assignment and facility location."""

import numpy as np

from libc.stdint cimport int32_t, int64_t


def describe_assignments(
    const double[:, ::1] costs, const double[::1] opening, const int32_t[::1] bins, const int64_t[::1] starts,
    const int32_t[::1] items,
):
    """The cost of each set, and its originals: `bin * items + item`, then `bins * items + bin` with opening costs."""
    cdef Py_ssize_t at, entry, count = bins.shape[0], size = 0, width = costs.shape[1]
    cdef bint opens = opening is not None
    totals_array, starts_array = np.empty(count), np.empty(count + 1, np.int64)
    originals_array = np.empty(items.shape[0] + opens * count, np.int32)
    cdef double[::1] totals = totals_array
    cdef int64_t[::1] original_starts = starts_array
    cdef int32_t[::1] originals = originals_array
    cdef double total
    original_starts[0] = 0
    for at in range(count):
        total = opening[bins[at]] if opens else 0
        for entry in range(starts[at], starts[at + 1]):
            total += costs[bins[at], items[entry]]
            originals[size] = bins[at] * width + items[entry]
            size += 1
        if opens:
            originals[size] = costs.shape[0] * width + bins[at]
            size += 1
        totals[at], original_starts[at + 1] = total, size
    return totals_array, starts_array, originals_array
