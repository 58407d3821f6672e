# cython: auto_pickle=False
"""Cutting patterns in bulk. Sizes come in falling order, and patterns leave as (starts, rows, counts).

cgcore.kernels.patterns checks the arguments.
"""

cimport cython
from libc.math cimport INFINITY, fabs, rint
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy
from libcpp.algorithm cimport binary_search, fill, lower_bound, nth_element, sort
from libcpp.unordered_map cimport unordered_map
from libcpp.unordered_set cimport unordered_set
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from growth cimport copy_into, entry_of, refill
from knapsack_rows cimport relax
from splitmix cimport random_below
from watch cimport Watch, expired, start_watch

import numpy as np

ctypedef pair[int32_t, int64_t] Entry  # a row and its copies


@cython.final
cdef class PatternList:
    cdef vector[int64_t] starts
    cdef vector[int32_t] rows
    cdef vector[double] counts

    def __cinit__(self):
        self.starts.push_back(0)

    cdef void clear(self) noexcept nogil:
        self.starts.erase(self.starts.begin() + 1, self.starts.end())
        self.rows.clear()
        self.counts.clear()

    cdef int add(self, const vector[Entry]& pattern) except -1 nogil:
        cdef size_t at
        for at in range(pattern.size()):
            if pattern[at].second:
                self.rows.push_back(pattern[at].first)
                self.counts.push_back(pattern[at].second)
        self.starts.push_back(self.rows.size())
        return 0

    cdef tuple arrays(self):
        return (
            to_array(self.starts.data(), self.starts.size(), np.int64),
            to_array(self.rows.data(), self.rows.size(), np.int32),
            to_array(self.counts.data(), self.counts.size(), np.float64),
        )


cdef object to_array(const void* data, size_t count, object dtype):
    array = np.empty(count, dtype)
    cdef uint8_t[::1] view = array.view(np.uint8)
    if count:
        memcpy(&view[0], data, view.shape[0])
    return array


cdef inline bint exceeds(const int64_t& weight, const int64_t& room) noexcept nogil:
    return weight > room


cdef inline Py_ssize_t first_fitting(vector[int64_t]& weights, Py_ssize_t start, int64_t room) noexcept nogil:
    return lower_bound(weights.begin() + start, weights.end(), room, exceeds) - weights.begin()


cdef inline int64_t copies_of(const vector[Entry]& pattern, int32_t row) noexcept nogil:
    cdef size_t at
    for at in range(pattern.size()):
        if pattern[at].first == row:
            return pattern[at].second
    return 0


cdef inline int add_copies(vector[Entry]& pattern, int32_t row, int64_t copies) except -1 nogil:
    cdef size_t at
    for at in range(pattern.size()):
        if pattern[at].first == row:
            pattern[at].second += copies
            return 0
    pattern.push_back(Entry(row, copies))
    return 0


include "table.pxi"
include "varied.pxi"
include "plans.pxi"
include "covering.pxi"
include "nodes.pxi"
include "search.pxi"
