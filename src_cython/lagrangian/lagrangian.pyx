"""The arithmetic of the Lagrangian, which the engine does at every priced point.

It has a term for each block, then one for each column with bounds of its own. With v the least value
`cost - duals @ column` in a term and [lower, upper] its count bounds, the term adds v * (upper if v < 0 else lower).
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs, isinf, sqrt
from libc.stdint cimport int64_t


@cython.final
cdef class Lagrangian:
    """Duals must have the signs that their rows allow."""

    cdef const double[::1] row_lower, row_upper, dual_lower, dual_upper, term_lower, term_upper, usual
    cdef const int64_t[::1] singles
    cdef Py_ssize_t rows, blocks, terms

    def __init__(self, row_lower, row_upper, dual_lower, dual_upper, term_lower, term_upper, singles):
        self.row_lower, self.row_upper, self.dual_lower, self.dual_upper = row_lower, row_upper, dual_lower, dual_upper
        self.term_lower, self.term_upper, self.singles = term_lower, term_upper, singles
        self.rows, self.terms, self.blocks = len(row_lower), len(term_lower), len(term_lower) - len(singles)
        self.usual = np.ones(self.terms)

    def expect(self, const double[::1] usual):
        """Say how much of each term is likely to be used, at most."""
        self.usual = usual

    def row_part(self, const double[::1] duals):
        """The rows' share, and the sum of the sizes of its terms."""
        cdef Py_ssize_t row
        cdef double term, total = 0, size = 0
        for row in range(self.rows):
            if duals[row] != 0:
                term = duals[row] * (self.row_lower[row] if duals[row] > 0 else self.row_upper[row])
                total += term
                size += fabs(term)
        return total, size

    def proved_part(self, const double[::1] limits, const double[::1] sizes):
        """The terms' share of a valid bound, from limits on their values, and the total size of what was added up.

        `sizes` has the size of the terms behind each limit, or is None. A term without a count limit makes the bound
        infinite as soon as its value is negative.
        """
        cdef Py_ssize_t term
        cdef double count, total = 0, size = 0
        for term in range(self.terms):
            if limits[term] == -INFINITY:  # a ray, or a block that was not priced exactly
                return -INFINITY, 0.0
            count = self.term_upper[term] if limits[term] < 0 else self.term_lower[term]
            if count != 0 and limits[term] != 0:
                if isinf(count):
                    return -INFINITY, 0.0
                total += count * limits[term]
                size += fabs(count) * (fabs(limits[term]) + (0 if sizes is None else sizes[term]))
        return total, size

    cdef inline double likely_count(self, Py_ssize_t term, double value) noexcept:
        if value < 0:
            return max(min(self.term_upper[term], self.usual[term]), self.term_lower[term])
        return min(max(self.term_lower[term], -self.usual[term]), self.term_upper[term])

    def likely_part(self, const double[::1] values):
        """The terms' share when none is used more than is likely; -inf if a value is unknown or unbounded."""
        cdef Py_ssize_t term
        cdef double count, total = 0
        for term in range(self.terms):
            count = self.likely_count(term, values[term])
            if count != 0:
                if isinf(values[term]):
                    return -INFINITY
                total += count * values[term]
        return total

    def likely_columns(self, const double[::1] values, const int64_t[::1] best):
        """The numbers and counts of the columns behind `likely_part`."""
        numbers_array, counts_array = np.empty(self.terms, np.int64), np.empty(self.terms)
        cdef int64_t[::1] numbers = numbers_array
        cdef double[::1] counts = counts_array
        cdef Py_ssize_t term, size = 0
        for term in range(self.terms):
            numbers[size] = best[term] if term < self.blocks else self.singles[term - self.blocks]
            counts[size] = self.likely_count(term, values[term])
            size += numbers[size] >= 0 and counts[size] != 0
        return numbers_array[:size], counts_array[:size]

    def thresholds(self, const double[::1] values):
        """What a new column must beat in each block: the known columns, and zero if the block may stay unused."""
        result = np.empty(self.blocks)
        cdef double[::1] limits = result
        cdef Py_ssize_t block
        for block in range(self.blocks):
            limits[block] = values[block] if self.term_lower[block] > 0 else min(values[block], 0)
            if limits[block] == -INFINITY:
                limits[block] = 0
        return result

    def reconcile(self, const double[::1] values, double[::1] limits, double tolerance):
        """Lower each block's limit to its best known value. Returns whether all blocks had one, and (block, limit)
        for each that a column beat by more than `tolerance`."""
        cdef Py_ssize_t block
        cdef bint complete = True
        beaten = []
        for block in range(self.blocks):
            complete = complete and limits[block] > -INFINITY
            if values[block] < limits[block]:
                if -INFINITY < values[block] < limits[block] - tolerance:
                    beaten.append((block, limits[block]))
                limits[block] = values[block]
        return complete, beaten

    cdef inline double shortfall_of(self, Py_ssize_t row, double dual, double activity) noexcept:
        if dual > 0 or (dual == 0 and activity < self.row_lower[row]):
            return self.row_lower[row] - activity
        return self.row_upper[row] - activity if dual < 0 or activity > self.row_upper[row] else 0

    def shortfall(self, const double[::1] duals, const double[::1] activity):
        """By how much each row misses the side that its dual prices: a subgradient, for the best columns' activity."""
        result = np.empty(self.rows)
        cdef double[::1] missing = result
        cdef Py_ssize_t row
        for row in range(self.rows):
            missing[row] = self.shortfall_of(row, duals[row], activity[row])
        return result

    def step_uphill(self, const double[::1] duals, const double[::1] activity, double length, double[::1] direction):
        """The point that lies `length` along the shortfall, within the duals' limits; None if there is no way up."""
        cdef Py_ssize_t row
        cdef double way, steepness = 0
        for row in range(self.rows):
            way = self.shortfall_of(row, duals[row], activity[row])
            # A dual at its limit cannot follow, and must not shorten the others' step.
            if (way < 0 and duals[row] <= self.dual_lower[row]) or (way > 0 and duals[row] >= self.dual_upper[row]):
                way = 0
            direction[row] = way
            steepness += way * way
        if steepness == 0:
            return None
        result = np.empty(self.rows)
        cdef double[::1] point = result
        length /= sqrt(steepness)
        for row in range(self.rows):
            point[row] = min(max(duals[row] + length * direction[row], self.dual_lower[row]), self.dual_upper[row])
        return result


def blend(double[::1] mean, const double[::1] latest, const double[::1] direction, double least, double most):
    """Move a mean activity towards the latest, by the weight within [least, most] that makes the next direction
    shortest. Returns whether the latest activity's own shortfall still points along `direction`."""
    cdef Py_ssize_t row
    cdef double change, weight, spread = 0, along = 0, steepness = 0
    for row in range(mean.shape[0]):
        change = latest[row] - mean[row]
        spread += change * change
        along += change * direction[row]
        steepness += direction[row] * direction[row]
    weight = min(most, max(least, along / spread)) if spread > 0 else most
    for row in range(mean.shape[0]):
        mean[row] += weight * (latest[row] - mean[row])
    return steepness > along
