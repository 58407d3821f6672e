# Passes over a table of paths, none of which is empty. `chosen` holds the numbers of the paths that take part.

include "vector_arrays.pxi"


def paths_below(const int64_t[::1] starts, const int32_t[::1] steps, const int32_t[::1] chosen,
                const double[::1] step_values, step_rows, charges, double below):
    """The numbers and values of the paths whose value, with the prices of the cuts, is less than `below`."""
    cuts, prices = charges or (None, None)
    cdef Walker walker = Walker(cuts, prices, step_rows)
    cdef Watch watch = start_watch(INFINITY)
    cdef vector[int32_t] numbers
    cdef vector[double] values
    cdef Py_ssize_t k
    cdef int64_t at, first, last
    cdef double value
    with nogil:
        for k in range(chosen.shape[0]):
            first, last, value = starts[chosen[k]], starts[chosen[k] + 1], 0
            for at in range(first, last):
                value += step_values[steps[at]]
            if value < below:
                value = walker.walk(&steps[first], last - first, value, below, NULL)
                if value < below:
                    numbers.push_back(chosen[k])
                    values.push_back(value)
            if k & 0xFFFF == 0xFFFF:
                expired(&watch)
    return index_array(numbers), float_array(values)


def steps_in_use(const int64_t[::1] starts, const int32_t[::1] steps, const int32_t[::1] chosen, Py_ssize_t count):
    """For each of `count` steps, whether a chosen path takes it."""
    used = np.zeros(count, np.bool_)
    cdef uint8_t[::1] marks = used.view(np.uint8)
    cdef Py_ssize_t k
    cdef int64_t at
    with nogil:
        for k in range(chosen.shape[0]):
            for at in range(starts[chosen[k]], starts[chosen[k] + 1]):
                marks[steps[at]] = True
    return used


def fingerprints(const int64_t[::1] starts, const int32_t[::1] steps, const int32_t[::1] names):
    """For each path, a hash of the `names` of its steps, in their order. Without names, of the steps themselves."""
    hashes = np.zeros(starts.shape[0] - 1, np.uint64)
    cdef uint64_t[::1] view = hashes
    cdef bint renamed = names is not None
    cdef Py_ssize_t path
    cdef int64_t at
    with nogil:
        for path in range(view.shape[0]):
            for at in range(starts[path], starts[path + 1]):
                view[path] = scramble(view[path] + (names[steps[at]] if renamed else steps[at]))
    return hashes
