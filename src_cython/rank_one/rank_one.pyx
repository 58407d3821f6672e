# cython: auto_pickle=False
"""Rank-1 cuts with limited memory on paths: their entries, their separation, and scans of listed paths under them.

Path k is `steps[starts[k]:starts[k + 1]]`, and `step_rows` gives the row that each step visits, or -1.
cgcore.blocks.paths makes the arguments, and describes the arrays of a set of cuts.
"""

cimport cython
from growth cimport refill
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint64_t
from libcpp.algorithm cimport binary_search, sort
from libcpp.unordered_set cimport unordered_set
from libcpp.utility cimport pair
from libcpp.vector cimport vector
from splitmix cimport random_below, scramble
from watch cimport Watch, expired, start_watch

import numpy as np

cdef enum:
    MAX_ROWS = 5  # of one cut


cdef struct Term:
    int32_t cut
    int16_t numerator
    int16_t denominator


cdef struct Remainder:
    int64_t last_visit  # counted along all paths walked so far
    int32_t amount


cdef inline bint has_row(const uint64_t* words, int row) noexcept nogil:
    return (words[row >> 6] >> (row & 63)) & 1


@cython.final
cdef class Walker:
    # Follows paths through the cuts that have a weight other than 0.
    cdef const int32_t[::1] step_rows, pairs
    cdef const int64_t[::1] pair_starts
    cdef const uint64_t[:, ::1] members
    cdef const double[::1] weights
    cdef int row_count
    cdef vector[vector[Term]] terms  # by row
    cdef vector[Remainder] remainders
    cdef vector[char] forgets
    cdef int64_t clock

    def __init__(self, cuts, weights, step_rows):
        self.step_rows = step_rows
        if cuts is None:
            return
        cdef const int32_t[:, ::1] rows, numerators
        cdef const int32_t[::1] denominators
        cdef const uint8_t[::1] limited = cuts.limited.view(np.uint8)
        cdef int cut, k
        rows, numerators, denominators, self.members, self.pair_starts, self.pairs = cuts.arrays
        self.weights, self.row_count = weights, cuts.row_count
        self.terms.resize(self.row_count)
        refill(self.remainders, rows.shape[0], Remainder(-1, 0))
        for cut in range(rows.shape[0]):
            self.forgets.push_back(limited[cut])
            for k in range(MAX_ROWS if self.weights[cut] else 0):
                if rows[cut, k] >= 0:
                    self.terms[rows[cut, k]].push_back(Term(cut, numerators[cut, k], denominators[cut]))

    cdef bint remembers(self, int cut, const int32_t* first, const int32_t* last) noexcept nogil:
        # All the way from one visit to another.
        cdef int64_t start = self.pair_starts[cut], count = self.pair_starts[cut + 1] - start
        cdef int before = self.step_rows[first[0]], row
        while first != last:
            first += 1
            row = self.step_rows[first[0]]
            if row >= 0 and not has_row(&self.members[cut, 0], row):
                return False
            if count and row >= 0 and before >= 0 and not binary_search(
                &self.pairs[start], &self.pairs[start] + count, before * self.row_count + row
            ):
                return False
            before = row
        return True

    cdef inline double walk(self, const int32_t* steps, int64_t length, double total, double enough,
                            double* entries) noexcept nogil:
        # Add the weighted entries to `total` until it reaches `enough`, and the entries to `entries` unless NULL.
        cdef int64_t at, first = self.clock
        cdef const Term* term
        cdef const Term* end
        cdef Remainder* remainder
        cdef int row, amount, full
        if self.terms.empty():
            return total
        self.clock += length
        for at in range(length):
            row = self.step_rows[steps[at]]
            if row < 0:
                continue
            term = self.terms[row].data()
            end = term + self.terms[row].size()
            while term != end:
                remainder = &self.remainders[term.cut]
                amount = remainder.amount * (remainder.last_visit >= first)
                if self.forgets[term.cut] and amount and not self.remembers(
                    term.cut, steps + (remainder.last_visit - first), steps + at
                ):
                    amount = 0
                amount += term.numerator
                full = amount >= term.denominator
                remainder[0] = Remainder(first + at, amount - full * term.denominator)
                total += full * self.weights[term.cut]
                if entries != NULL:
                    entries[term.cut] += full
                term += 1
            if total >= enough:
                break
        return total


def cut_entries(cuts, const int64_t[::1] starts, const int32_t[::1] steps, step_rows):
    """A row for each path, with its entry in each cut."""
    entries = np.zeros((starts.shape[0] - 1, len(cuts)))
    cdef double[:, ::1] view = entries
    cdef Walker walker = Walker(cuts, np.ones(len(cuts)), step_rows)
    cdef Py_ssize_t path
    with nogil:
        for path in range(view.shape[0] if view.shape[1] else 0):
            if starts[path] < starts[path + 1]:
                walker.walk(&steps[starts[path]], starts[path + 1] - starts[path], 0, INFINITY, &view[path, 0])
    return entries


def cut_charges(cuts, weights, const int64_t[::1] starts, const int32_t[::1] steps, step_rows):
    """`cut_entries(...) @ weights`."""
    charges = np.zeros(starts.shape[0] - 1)
    cdef double[::1] view = charges
    cdef Walker walker = Walker(cuts, weights, step_rows)
    cdef Py_ssize_t path
    with nogil:
        for path in range(view.shape[0]):
            if starts[path] < starts[path + 1]:
                view[path] = walker.walk(&steps[starts[path]], starts[path + 1] - starts[path], 0, INFINITY, NULL)
    return charges


include "scans.pxi"
include "separation.pxi"
