# One knapsack as the searches see it, and the list into which they write their solutions.

from growth cimport refill

cdef struct Problem:
    Py_ssize_t size
    const double* profits
    const int64_t* weights
    const int64_t* copies  # never more than fit
    int64_t capacity
    double floor
    double tolerance  # relative to the LP bound
    double breadth  # the search keeps what can come this share of the way down from the best to the floor

cdef struct Ranked:
    double profit
    int64_t first
    int64_t second

ctypedef pair[int32_t, int64_t] Entry  # an item and its copies


cdef inline bint ranks_lower(const Ranked& a, const Ranked& b) noexcept nogil:
    return a.profit < b.profit


cdef inline bint ranks_higher(const Ranked& a, const Ranked& b) noexcept nogil:
    return a.profit > b.profit


cdef object to_array(const void* data, size_t count, object dtype):
    array = empty(count, dtype)
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_WRITABLE)
    if count:
        memcpy(view.buf, data, view.len)
    PyBuffer_Release(&view)
    return array


@cython.final
cdef class Solutions:
    cdef vector[double] bounds, profits, counts
    cdef vector[int32_t] knapsacks, items
    cdef vector[int64_t] starts
    cdef int32_t knapsack  # the one that is being solved
    cdef bint complete

    cdef int clear(self) except -1 nogil:
        self.bounds.clear()
        self.profits.clear()
        self.counts.clear()
        self.knapsacks.clear()
        self.items.clear()
        refill(self.starts, 1, 0)
        self.complete = True
        return 0

    cdef inline int put(self, int32_t item, int64_t copies) except -1 nogil:
        self.items.push_back(item)
        self.counts.push_back(copies)
        return 0

    cdef int close(self, double profit) except -1 nogil:
        # Ends the solution whose items were put since the last one.
        self.profits.push_back(profit)
        self.knapsacks.push_back(self.knapsack)
        self.starts.push_back(self.items.size())
        return 0

    cdef tuple arrays(self):
        return (
            to_array(self.bounds.data(), self.bounds.size(), FLOAT),
            to_array(self.knapsacks.data(), self.knapsacks.size(), INDEX),
            to_array(self.profits.data(), self.profits.size(), FLOAT),
            to_array(self.starts.data(), self.starts.size(), INTEGER),
            to_array(self.items.data(), self.items.size(), INDEX),
            to_array(self.counts.data(), self.counts.size(), FLOAT),
            self.complete,
        )
