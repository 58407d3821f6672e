# cython: auto_pickle=False
"""Knapsacks with float profits and integer weights. cgcore.kernels.knapsack checks the arguments."""

cimport cython
from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy
from libcpp.algorithm cimport fill, lower_bound, make_heap, pop_heap, push_heap, sort, sort_heap, upper_bound
from libcpp.unordered_set cimport unordered_set
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from knapsack_rows cimport is_taken, relax
from watch cimport Watch, expired, start_watch

import numpy as np

cdef object empty = np.empty
cdef object FLOAT = np.dtype(np.float64), INDEX = np.dtype(np.int32), INTEGER = np.dtype(np.int64)

cdef enum:
    POLL_WORK = 16384
    TABLE_ENTRIES = 1 << 23
    LIST_POINTS = 1 << 23
    KEPT_SCRATCH_BYTES = 1 << 27
    MAX_SCRATCH_BYTES = 1 << 30

# Ends a list of states: above any weight, and safe to add one to.
cdef int64_t END_WEIGHT = 1LL << 62

MAX_PROFIT = 1e100

include "solutions.pxi"
include "order.pxi"
include "core.pxi"
include "extras.pxi"
include "completions.pxi"
include "ranking.pxi"


@cython.final
cdef class Workspace:
    cdef Core core
    cdef Extras extras
    cdef Ranking ranking
    cdef Solutions out

    def __cinit__(self):
        self.core, self.extras, self.ranking, self.out = Core(), Extras(), Ranking(), Solutions()

    cdef size_t footprint(self) noexcept:
        return self.core.footprint() + self.ranking.completions.footprint() + 12 * self.out.items.capacity()

    cdef int solve(
        self, const Problem* problem, Conflicts conflicts, Py_ssize_t count, bint exact_ranking, Watch* watch
    ) except -1 nogil:
        cdef size_t before = self.out.profits.size()
        self.core.solve(problem, watch)
        if conflicts.starts or (exact_ranking and count > 1):
            self.ranking.solve(self.core, conflicts, count, watch)
            self.ranking.write(self.out)
            self.out.bounds.push_back(self.ranking.bound)
            self.out.complete &= self.ranking.finished
            if self.out.profits.size() == before and not conflicts.starts:
                self.extras.write(self.core, 1, self.out)
        else:
            self.extras.write(self.core, count, self.out)
            self.out.bounds.push_back(self.core.bound)
            self.out.complete &= self.core.finished
        return 0


# A call takes one for itself, so threads never share scratch memory.
cdef list idle_workspaces = []


@cython.final
cdef class Batch:
    """Knapsacks over the same number of items. No item has more copies than fit."""

    cdef const int64_t[:, ::1] weights, copies
    cdef const int64_t[::1] capacities, conflict_starts
    cdef const int32_t[::1] conflict_others
    cdef Conflicts conflicts

    def __init__(self, weights, capacities, copies, conflict_starts, conflict_others):
        self.weights, self.capacities, self.copies = weights, capacities, copies
        self.conflict_starts, self.conflict_others = conflict_starts, conflict_others
        if self.conflict_others.shape[0]:
            self.conflicts = Conflicts(&self.conflict_starts[0], &self.conflict_others[0])

    def solve(
        self,
        const double[:, ::1] profits,
        const int64_t[::1] which,
        const double[::1] floors,
        Py_ssize_t count,
        bint exact_ranking,
        double breadth,
        double tolerance,
        double seconds,
    ):
        """The fields of KnapsackSolutions, or None if an argument is not valid."""
        if not self._accepts(profits, which, floors) or count < 1 or not seconds >= 0:
            return None
        cdef Workspace workspace = idle_workspaces.pop() if idle_workspaces else Workspace()
        cdef Watch watch = start_watch(seconds)
        cdef Problem problem = Problem(profits.shape[1], NULL, NULL, NULL, 0, -INFINITY, tolerance, breadth)
        cdef Py_ssize_t asked, knapsack
        cdef bint all_in_order = which is None, has_floors = floors is not None
        with nogil:
            workspace.out.clear()
            for asked in range(profits.shape[0]):
                knapsack = asked if all_in_order else which[asked]
                if problem.size:
                    problem.profits = &profits[asked, 0]
                    problem.weights, problem.copies = &self.weights[knapsack, 0], &self.copies[knapsack, 0]
                problem.capacity = self.capacities[knapsack]
                if has_floors:
                    problem.floor = floors[asked]
                workspace.out.knapsack = knapsack
                workspace.solve(&problem, self.conflicts, count, exact_ranking, &watch)
        arrays = workspace.out.arrays()
        if workspace.footprint() <= KEPT_SCRATCH_BYTES:
            idle_workspaces.append(workspace)
        return arrays

    cdef bint _accepts(self, const double[:, ::1] profits, const int64_t[::1] which, const double[::1] floors):
        cdef Py_ssize_t asked, item, known = self.weights.shape[0]
        cdef Py_ssize_t count = known if which is None else which.shape[0]
        cdef double largest = MAX_PROFIT
        cdef bint valid = True
        if profits is None or profits.shape[0] != count or profits.shape[1] != self.weights.shape[1]:
            return False
        if floors is not None and floors.shape[0] != count:
            return False
        for asked in range(count):
            valid &= which is None or 0 <= which[asked] < known
            valid &= floors is None or floors[asked] == floors[asked]
            for item in range(profits.shape[1]):
                valid &= fabs(profits[asked, item]) <= largest
        return valid
