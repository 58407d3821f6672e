# Rows on the original variables. They come as (starts, originals, coefficients), row by row, already checked.

def by_original(
    const int64_t[::1] starts, const int64_t[::1] originals, const double[::1] coefficients, Py_ssize_t original_count
):
    """The same terms as (starts, rows, coefficients), original by original."""
    cdef Py_ssize_t row, at, term, count = originals.shape[0]
    result = np.zeros(original_count + 1, np.int64), np.empty(count, np.int32), np.empty(count)
    cdef int64_t[::1] ends = result[0]
    cdef int32_t[::1] rows = result[1]
    cdef double[::1] values = result[2]
    for term in range(count):
        ends[originals[term]] += 1
    for at in range(original_count):
        ends[at + 1] += ends[at]
    # Filling each original's stretch from its end leaves its start behind.
    for row in reversed(range(starts.shape[0] - 1)):
        for term in range(starts[row], starts[row + 1]):
            at = ends[originals[term]] - 1
            ends[originals[term]], rows[at], values[at] = at, row, coefficients[term]
    return result


def original_costs(
    const int64_t[::1] starts, const int64_t[::1] originals, const double[::1] coefficients, const double[::1] duals,
    Py_ssize_t original_count,
):
    """What the rows' duals add to the cost of each original."""
    result = np.zeros(original_count)
    cdef double[::1] costs = result
    cdef Py_ssize_t row, term
    cdef double dual
    for row in range(starts.shape[0] - 1):
        dual = duals[row]
        if dual != 0:
            for term in range(starts[row], starts[row + 1]):
                costs[originals[term]] -= dual * coefficients[term]
    return result
