# cython: auto_pickle=False
"""Hashed storage for sparse columns, and the products that the engine takes with them every round."""

import numpy as np

from growth cimport entry_of
from libc.math cimport INFINITY, fabs
from libc.stdint cimport UINT16_MAX, int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy, memmove
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

include "added_rows.pxi"
include "storage.pxi"


cdef class ColumnStore(Storage):
    """Columns by number. A number is given out again after `discard`. Callers pass only live numbers."""

    def __cinit__(self, int64_t row_count, int64_t original_count):
        self.smallest_entry = self.largest_entry = 1
        self.row_count = row_count
        self.original_count = original_count

    def price(
        self, const int64_t[::1] numbers, double cost_weight, const double[::1] duals, const double[::1] original_costs
    ):
        """`cost_weight * cost - duals @ column + original_costs @ originals` for each; original_costs may be None."""
        result = np.empty(numbers.shape[0])
        cdef double[::1] priced = result
        cdef Py_ssize_t at
        cdef int64_t entry, end
        cdef double first, second, third, fourth
        cdef const Stored* column
        cdef const int32_t* indices = self.indices.data()
        cdef const double* values = self.values.data()
        cdef const uint16_t* visit
        cdef bint with_originals = original_costs is not None
        cdef vector[double] padded
        if self.visits.size():
            padded.resize(self.row_count + 1)
            memcpy(padded.data(), &duals[0], self.row_count * sizeof(double))
        with nogil:
            for at in range(numbers.shape[0]):
                column = &self.columns[numbers[at]]
                end, first, second, third, fourth = column.start + column.length, 0, 0, 0, 0
                visit = self.visits.data() + column.first_visit
                for _ in range(column.visit_count // 4):
                    first += padded[visit[0]]
                    second += padded[visit[1]]
                    third += padded[visit[2]]
                    fourth += padded[visit[3]]
                    visit += 4
                if column.visit_count < 0:
                    for entry in range(column.start, end):
                        first += values[entry] * duals[indices[entry]]
                if with_originals and column.unit_originals:
                    for entry in range(end, end + column.original_length):
                        second -= original_costs[indices[entry]]
                elif with_originals:
                    for entry in range(end, end + column.original_length):
                        second -= values[entry] * original_costs[indices[entry]]
                priced[at] = cost_weight * column.cost - ((first + second) + (third + fourth))
        return result

    def sizes(
        self, const int64_t[::1] numbers, double cost_weight, const double[::1] duals, const double[::1] original_costs
    ):
        """The total size of the terms that `price` adds up, for each column; 0 where the number is negative."""
        result = np.zeros(numbers.shape[0])
        cdef double[::1] totals = result
        cdef Py_ssize_t at
        cdef int64_t entry, end
        cdef const Stored* column
        for at in range(numbers.shape[0]):
            if numbers[at] < 0:
                continue
            column = &self.columns[numbers[at]]
            end, totals[at] = column.start + column.length, fabs(cost_weight * column.cost)
            for entry in range(column.start, end):
                totals[at] += fabs(self.values[entry] * duals[self.indices[entry]])
            if original_costs is not None:
                for entry in range(end, end + column.original_length):
                    totals[at] += fabs(self.values[entry] * original_costs[self.indices[entry]])
        return result

    def improve_best(
        self, const int64_t[::1] numbers, const double[::1] priced, double ray_tolerance, double[::1] best,
        int64_t[::1] best_numbers,
    ):
        """Lower each block's `best` to the least priced value of its columns; an improving ray makes it -inf."""
        cdef Py_ssize_t at
        cdef const Stored* column
        for at in range(numbers.shape[0]):
            column = &self.columns[numbers[at]]
            if column.block < 0:
                continue
            if column.ray:
                if priced[at] < -ray_tolerance:
                    best[column.block] = -INFINITY
            elif priced[at] < best[column.block]:
                best[column.block] = priced[at]
                best_numbers[column.block] = numbers[at]

    def activity(self, const int64_t[::1] numbers, const double[::1] weights, bint sizes=False):
        """The row totals of these columns at these values; with `sizes`, of the sizes of the terms."""
        result = np.zeros(self.row_count)
        cdef double term
        cdef double[::1] totals = result
        cdef Py_ssize_t at
        cdef int64_t entry
        cdef const Stored* column
        for at in range(numbers.shape[0]):
            if weights[at] != 0:
                column = &self.columns[numbers[at]]
                for entry in range(column.start, column.start + column.length):
                    term = weights[at] * self.values[entry]
                    totals[self.indices[entry]] += fabs(term) if sizes else term
        return result

    def gather(self, const int64_t[::1] numbers, bint originals):
        """The rows, or else the originals, of these columns as (starts, indices, values)."""
        cdef Py_ssize_t at, count = numbers.shape[0]
        cdef const Stored* column
        starts_array = np.zeros(count + 1, np.int64)
        cdef int64_t[::1] starts = starts_array
        for at in range(count):
            column = &self.columns[numbers[at]]
            starts[at + 1] = starts[at] + (column.original_length if originals else column.length)
        indices_array, values_array = np.empty(starts[count], np.int32), np.empty(starts[count])
        cdef int32_t[::1] indices = indices_array
        cdef double[::1] values = values_array
        cdef int64_t first, length
        for at in range(count):
            column = &self.columns[numbers[at]]
            first, length = column.start + (column.length if originals else 0), starts[at + 1] - starts[at]
            if length:
                memcpy(&indices[starts[at]], &self.indices[first], length * sizeof(int32_t))
                memcpy(&values[starts[at]], &self.values[first], length * sizeof(double))
        return starts_array, indices_array, values_array

    def matrix(
        self, const int64_t[::1] numbers, const int32_t[::1] row_places, const double[:, ::1] added,
        const int32_t[::1] block_places,
    ):
        """These columns as a master sees them: (starts, rows, values) with rows renumbered, -1 meaning left out.

        `added` has a line for each column with its entries in the rows that follow the stored ones in `row_places`.
        A column that is no ray also gets a 1 at its block's place.
        """
        cdef Py_ssize_t at, extra, count = numbers.shape[0]
        cdef int64_t entry, size = 0
        cdef const Stored* column
        for at in range(count):
            size += self.columns[numbers[at]].length + 1
            for extra in range(added.shape[1]):
                size += added[at, extra] != 0
        if size >= 2**31:
            raise MemoryError("the master has more than 2**31 entries")
        starts_array, rows_array, values_array = np.zeros(count + 1, np.int32), np.empty(size, np.int32), np.empty(size)
        cdef int32_t[::1] starts = starts_array, rows = rows_array
        cdef double[::1] values = values_array
        size = 0
        for at in range(count):
            column = &self.columns[numbers[at]]
            for entry in range(column.start, column.start + column.length):
                if row_places[self.indices[entry]] >= 0:
                    rows[size], values[size] = row_places[self.indices[entry]], self.values[entry]
                    size += 1
            for extra in range(added.shape[1]):
                if added[at, extra] != 0 and row_places[self.row_count + extra] >= 0:
                    rows[size], values[size] = row_places[self.row_count + extra], added[at, extra]
                    size += 1
            if column.block >= 0 and not column.ray and block_places[column.block] >= 0:
                rows[size], values[size] = block_places[column.block], 1
                size += 1
            starts[at + 1] = size
        return starts_array, rows_array[:size], values_array[:size]

    def original_products(
        self, const int64_t[::1] numbers, const int64_t[::1] starts, const int32_t[::1] rows, const double[::1] values,
        Py_ssize_t row_count,
    ):
        """A line for each column with its entries in rows on the originals, which are given original by original."""
        result = np.zeros((numbers.shape[0], row_count))
        cdef double[:, ::1] products = result
        cdef Py_ssize_t at
        cdef int64_t entry, first, term
        cdef const Stored* column
        with nogil:
            for at in range(numbers.shape[0]):
                column = &self.columns[numbers[at]]
                first = column.start + column.length
                for entry in range(first, first + column.original_length):
                    for term in range(starts[self.indices[entry]], starts[self.indices[entry] + 1]):
                        products[at, rows[term]] += values[term] * self.values[entry]
        return result

    def break_decisions(
        self, const int64_t[::1] numbers, const uint8_t[::1] forbidden, const int64_t[:, ::1] together,
        const int64_t[:, ::1] apart,
    ):
        """Whether each column uses a forbidden original (None: there are none), splits a pair or joins one."""
        result = np.zeros(numbers.shape[0], np.uint8)
        cdef uint8_t[::1] broken = result
        cdef vector[int64_t] covered_by = vector[int64_t](self.row_count, -1)
        cdef Py_ssize_t at, couple
        cdef int64_t entry, end
        cdef const Stored* column
        for at in range(numbers.shape[0]):
            column = &self.columns[numbers[at]]
            end = column.start + column.length
            if forbidden is not None:
                for entry in range(end, end + column.original_length):
                    broken[at] |= forbidden[self.indices[entry]]
            if column.block < 0 or together.shape[0] + apart.shape[0] == 0:
                continue
            for entry in range(column.start, end):
                covered_by[self.indices[entry]] = at
            for couple in range(together.shape[0]):
                broken[at] |= (covered_by[together[couple, 0]] == at) != (covered_by[together[couple, 1]] == at)
            for couple in range(apart.shape[0]):
                broken[at] |= covered_by[apart[couple, 0]] == at and covered_by[apart[couple, 1]] == at
        return result.view(np.bool_)
