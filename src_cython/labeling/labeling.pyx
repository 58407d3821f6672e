# cython: auto_pickle=False
"""Shortest paths with resource windows, ng-memory and rank-1 cuts. cgcore.kernels.labeling checks the arguments."""

cimport cython
from growth cimport refill
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcmp, memcpy, memmove, memset
from libcpp.algorithm cimport binary_search, make_heap, nth_element, pop_heap, push_heap, reverse, sort
from libcpp.queue cimport priority_queue
from libcpp.unordered_set cimport unordered_set
from libcpp.utility cimport pair
from libcpp.vector cimport vector
from watch cimport Watch, expired, start_watch

import numpy as np

cdef enum:
    MAX_BUCKETS = 256
    MAX_TABLE = 4_000_000  # nodes times buckets
    MAX_SUBPATH_LABELS = 1000  # at one node
    MAX_TRACED_ARCS = 4_000_000  # from one join
    CYCLES_PER_PASS = 20  # how many infeasible paths make the memory grow
    LABEL_BYTES = 300 << 20  # in each direction
    LABEL_OVERHEAD = 56  # bytes in the queue and the list of settled labels
    KEPT_ENTRIES = 4096  # a bucket's list keeps this much room between sweeps
    SHADOWS_TRIED = 8  # of a node's cheapest labels
    MEETINGS_A_PATH = 10  # that are traced, so that varied paths can be picked
    RECORD_COST = 4  # reading a label's record takes as long as passing over so many labels in a front
    WORK_FOR_A_THREAD = 50_000  # a shorter sweep is over before another thread has woken up
    FORWARD = 0
    BACKWARD = 1
    BOTH = 2

include "cut_states.pxi"
include "labels.pxi"
include "sweep.pxi"
include "join.pxi"
include "subpaths.pxi"
include "enumeration.pxi"


@cython.final
cdef class Labeler:
    """One graph and its scratch memory; one thread at a time. Windows run from 0 at the source to the sink's upper.

    The resources from `limited` on stand for minimums: they fall from 0 to `lower`, which the sink demands.
    """

    cdef Side forward, backward
    cdef Harvest harvest
    cdef Subpaths subpaths
    cdef CutStates states
    cdef int row_count, words, resources
    cdef const int32_t[::1] tails, heads, rows, mirror, mirror_arcs, identity
    cdef const double[::1] spans
    # What each node remembers: in the paths asked for, in the relaxation being searched, and at the very least.
    cdef const uint64_t[:, ::1] wanted, minimal
    cdef uint64_t[:, ::1] active
    cdef bint has_mirror, symmetric, may_relax, passes_rowless
    cdef int enforced
    cdef size_t beam
    cdef double middles[2]  # as shares of the span, for careful and careless searches
    cdef vector[char] usable
    cdef vector[double] values, prizes
    cdef vector[Meeting] meetings
    cdef vector[int32_t] path
    cdef vector[int64_t] last_visit
    cdef int64_t visits
    cdef Watch watch
    cdef int64_t shorter_halves[2]  # the work of the last sweep to the middle that had less, without and with a beam
    cdef public object at_once  # None, or calls a list of functions in threads and returns their results
    cdef readonly int64_t labels, work
    cdef readonly int passes
    cdef readonly bint finished  # the last search's bound is attained; two passes may round one path's value apart

    def __init__(self, tails, heads, rows, int row_count, use, lower, upper, int source, int sink, wanted, minimal,
                 active, mirror, mirror_arcs, bint may_relax, int limited):
        self.tails, self.heads, self.rows, self.row_count = tails, heads, rows, row_count
        self.wanted, self.minimal, self.active = wanted, minimal, active
        self.words, self.resources, self.may_relax = wanted.shape[1], use.shape[1], may_relax
        self.identity = np.arange(len(rows), dtype=np.int32)
        self.has_mirror = mirror is not None
        self.mirror = mirror if self.has_mirror else self.identity
        self.mirror_arcs = mirror_arcs if self.has_mirror else self.identity
        spans = upper[sink].copy()
        self.spans = spans
        early, late = np.maximum(lower, 0), np.maximum(spans - upper, 0)
        early[:, limited:] = late[:, limited:] = spans[limited:]
        early_limit, late_limit = spans - late, spans - early
        self.forward = Side(tails, heads, rows, use, early, early_limit, source, sink, self.words, max(spans[0], 0))
        self.backward = Side(heads, tails, rows, use, late, late_limit, sink, source, self.words, max(spans[0], 0))
        with nogil:
            self.forward.raise_lower_limits(limited)
            self.backward.raise_lower_limits(limited)
        early_limit[:], late_limit[:] = spans - late, spans - early
        early_limit[sink, limited:] = spans[limited:]
        self.harvest, self.subpaths, self.states = Harvest(), Subpaths(self.forward), CutStates()
        self.passes_rowless = np.count_nonzero(np.asarray(rows) < 0) > 2
        self.middles[0] = self.middles[1] = 0.5
        self.values.resize(len(tails))
        self.prizes.resize(len(rows))
        refill(self.last_visit, row_count, -1)
        refill(self.usable, len(tails), True)
        cdef int arc, r
        for arc in range(self.tails.shape[0]):
            for r in range(limited):
                if (
                    self.forward.lower[self.tails[arc], r] + self.forward.use[arc, r]
                    + self.backward.lower[self.heads[arc], r] > self.spans[r]
                ):
                    self.usable[arc] = False

    cdef int begin(self, const double[::1] costs, const double[::1] duals, double seconds,
                   int64_t budget) except -1 nogil:
        # Half of a dual goes to the arc in and half to the arc out, which keeps symmetric costs symmetric.
        cdef Py_ssize_t node, arc
        self.watch = start_watch(seconds)
        self.labels = self.passes = self.work = self.beam = 0
        for node in range(self.rows.shape[0]):
            self.prizes[node] = 0.5 * duals[self.rows[node]] if self.rows[node] >= 0 else 0
        for arc in range(costs.shape[0]):
            self.values[arc] = (
                costs[arc] - (self.prizes[self.tails[arc]] + self.prizes[self.heads[arc]])
                if self.usable[arc] else INFINITY
            )
        self.symmetric = self.has_mirror
        for arc in range(costs.shape[0] if self.has_mirror else 0):
            if costs[arc] != costs[self.mirror_arcs[arc]]:
                self.symmetric = False
                break
        self.enforced = 1 if self.may_relax else self.resources
        self.states.build(self.forward, self.values.data(), self.passes_rowless)
        self.forward.prepare(self.states.tables, budget)
        self.backward.prepare(self.states.tables, budget)
        return self.harvest.clear()

    cdef int choose_steps(self, int degree) except -1 nogil:
        self.forward.choose_steps(self.values.data(), self.prizes.data(), degree)
        if not self.symmetric:
            self.backward.choose_steps(self.values.data(), self.prizes.data(), degree)
        return 0

    cdef Rules rules(self, double below, bint careless) noexcept nogil:
        cdef Rules rules
        # Under a relaxation, infeasible labels would crowd the others out of a beam.
        rules.keep = &self.wanted[0, 0] if self.beam else &self.active[0, 0]
        rules.enforced = self.resources if self.beam else self.enforced
        rules.careless, rules.beam = careless, self.beam
        rules.cutoff = min(below, self.harvest.least)
        rules.twin = &self.mirror[0] if self.symmetric else &self.identity[0]
        rules.floor = NULL
        rules.known = 0
        return rules

    cdef int sweep(self, Side side, Rules rules, double limit, Side bounds) except -1 nogil:
        if bounds is not None:
            rules.floor, rules.known = bounds.floor.data(), bounds.known
        cdef int finished = side.sweep(&rules, limit, &self.watch)
        self.labels += side.count
        self.passes += 1
        return finished

    cdef int resume(self, Side side, Rules rules, Side bounds) except -1 nogil:
        rules.floor, rules.known = bounds.floor.data(), bounds.known
        self.labels -= side.count
        cdef int finished = side.resume(&rules, &self.watch)
        self.labels += side.count
        return finished

    cdef int halves(self, Side far, Rules rules, double* middle) except -1 nogil:
        # Sweep from both ends, then move the midpoint of the next search towards the side that had more to do.
        cdef double share = 0.5 if self.symmetric else self.middles[rules.careless]
        middle[0] = share * self.forward.span
        cdef int64_t near_work = self.forward.work, far_work = far.work
        cdef double rest = far.span - <int64_t>middle[0]
        cdef int finished
        if self.symmetric:
            return self.sweep(self.forward, rules, middle[0], None)
        if self.at_once is not None and self.shorter_halves[rules.beam != 0] >= WORK_FOR_A_THREAD:
            with gil:
                finished = all(self.at_once([
                    planned_sweep(self.forward, rules, middle[0], self.watch),
                    planned_sweep(far, rules, rest, self.watch),
                ]))
            self.labels += self.forward.count + far.count
            self.passes += 2
        else:
            finished = self.sweep(self.forward, rules, middle[0], None)
            finished &= self.sweep(far, rules, rest, None)
        near_work, far_work = self.forward.work - near_work, far.work - far_work
        self.shorter_halves[rules.beam != 0] = min(near_work, far_work)
        share += 0.05 * (far_work - near_work) / (far_work + near_work + 1.0)
        self.middles[rules.careless] = min(max(share, 0.05), 0.95)
        return finished

    cdef int one_pass(self, Side near, Side far, Rules rules, bint two_way, bint bounded,
                      size_t wanted) except -1 nogil:
        cdef double middle = near.span
        cdef int finished
        if two_way:
            finished = self.halves(far, rules, &middle)
        elif bounded:
            finished = self.sweep(near, rules, middle, far)
        else:
            finished = self.sweep(near, rules, middle, None)
        return finished & join(near, far, &rules, &self.spans[0], middle, wanted, &self.meetings, &self.watch)

    cdef double gather(self, Side near, Side far, size_t count) except? -1 nogil:
        # Harvest the feasible paths among the best meetings. The others tighten the relaxation.
        # Returns the least value of all.
        cdef vector[pair[double, int]] order
        cdef const Meeting* meeting
        cdef size_t at, k, half, traced = 0
        cdef int lessons = 0
        cdef bint learn
        cdef uint64_t fingerprint
        for at in range(self.meetings.size()):
            order.push_back(pair[double, int](self.meetings[at].value, at))
        count = min(order.size(), count)
        nth_element(order.begin(), order.begin() + count, order.end())
        sort(order.begin(), order.begin() + count)
        for at in range(count):
            meeting = &self.meetings[order[at].second]
            self.path.clear()
            near.trace(meeting.near, &self.path)
            reverse(self.path.begin(), self.path.end())
            self.path.push_back(meeting.arc)
            half = self.path.size()
            far.trace(meeting.far, &self.path)
            if near is self.backward:
                reverse(self.path.begin(), self.path.end())
            fingerprint = 0
            for k in range(self.path.size()):
                if self.symmetric and k >= half:
                    self.path[k] = self.mirror_arcs[self.path[k]]
                fingerprint += scramble(
                    min(self.path[k], self.mirror_arcs[self.path[k]]) if self.symmetric else self.path[k]
                )
            learn = lessons < CYCLES_PER_PASS and meeting.value < self.harvest.least
            if self.obeys_memory(learn) & self.obeys_windows(learn):
                self.harvest.add(&self.path, meeting.value, fingerprint)
            else:
                lessons += 1
            traced += self.path.size()
            if traced > MAX_TRACED_ARCS:
                break
        return order[0].first if count else INFINITY

    cdef bint obeys_memory(self, bint learn) noexcept nogil:
        cdef int64_t at, before, k, row, first = self.visits
        cdef int node
        cdef bint obeys = True
        self.visits += self.path.size()
        for at in range(<int64_t>self.path.size()):
            row = self.rows[self.heads[self.path[at]]]
            if row < 0:
                continue
            before = self.last_visit[row] - first
            self.last_visit[row] = first + at
            if before < 0:
                continue
            k = before + 1
            while k < at and has_row(&self.wanted[self.heads[self.path[k]], 0], row):
                k += 1
            if k == at:
                if not learn:
                    return False
                obeys = False
                for k in range(before + 1, at):
                    node = self.heads[self.path[k]]
                    self.active[node, row >> 6] |= <uint64_t>1 << (row & 63)
                    self.active[self.mirror[node], row >> 6] |= <uint64_t>1 << (row & 63)
        return obeys

    cdef bint obeys_windows(self, bint learn) noexcept nogil:
        cdef int r, arc
        cdef double amount
        for r in range(1, self.resources):
            amount = 0
            for arc in self.path:
                amount = max(amount + self.forward.use[arc, r], self.forward.lower[self.heads[arc], r])
                if amount > self.forward.upper[self.heads[arc], r]:
                    if learn:
                        self.enforced = self.resources
                    return False
        return True

    cdef int refine(self, Side near, Side far, double below, size_t count, bint two_way, bint careless,
                    bint to_the_end, double* bound) except -1 nogil:
        # Search ever tighter relaxations, each pruned by the labels of the one before, until the best path is feasible.
        cdef Rules rules = self.rules(below, careless), loose = rules
        cdef double least
        cdef size_t wanted = MEETINGS_A_PATH * count + CYCLES_PER_PASS
        cdef bint bounded = not two_way and not careless, turned = False
        if bounded:
            loose.keep = &self.minimal[0, 0]
            self.sweep(far, loose, far.span, None)
        while True:
            if turned:
                finished = self.one_pass(far, near, rules, False, True, wanted)
                least = self.gather(far, near, wanted)
            else:
                finished = self.one_pass(near, far, rules, two_way, bounded, wanted)
                least = self.gather(near, far, wanted)
            if not finished:
                if rules.enforced == self.resources or expired(&self.watch):
                    return 0
                # The budget ran out, and the ignored resources may be what keeps paths short.
                self.enforced = self.resources
                finished = self.refine(near, far, below, count, two_way, careless, to_the_end, bound)
                self.may_relax = not finished
                return finished
            bound[0] = min(least, rules.cutoff)
            if bound[0] >= min(below, self.harvest.least) or (not to_the_end and self.harvest.ranked.size()):
                return 1
            if two_way:
                # Labels that were made under the old memory stay a relaxation under the grown one.
                rules.cutoff = min(below, self.harvest.least)
                self.resume(near, rules, far)
            rules = self.rules(below, careless)
            two_way, bounded, turned = False, True, not turned

    def search(self, const double[::1] costs, const double[::1] duals, charges, double below, size_t count, int degree,
               size_t beam, bint to_the_end, int direction, double seconds, int64_t budget):
        """(values, starts, arcs, bound); the bound holds for the arcs and the dominance that were used.

        A `degree` limits the arcs out of each node, and a `beam` its front; 0 is no limit.
        """
        cdef double bound = -INFINITY
        cdef bint careless = beam == 1
        self.states.load(charges, self.row_count)
        with nogil:
            self.begin(costs, duals, seconds, budget)
            self.symmetric &= direction == BOTH
            self.beam = beam
            self.choose_steps(degree)
            if self.symmetric:
                self.refine(self.forward, self.forward, below, count, True, careless, to_the_end, &bound)
            elif direction == BACKWARD:
                self.refine(self.backward, self.forward, below, count, False, careless, to_the_end, &bound)
            else:
                self.refine(self.forward, self.backward, below, count, direction == BOTH, careless, to_the_end, &bound)
        self.work = self.forward.work + self.backward.work
        self.finished = bound >= min(below, self.harvest.least)
        return (*self.harvest.pick(count, self.heads, self.rows, self.row_count), bound)

    cdef int mark_useless(self, Side far, double below, uint8_t[::1] marks, double* middle) except -1 nogil:
        # Sweep both directions to their ends and join them on every arc. If cut short, marks only the forbidden arcs.
        self.enforced = self.resources
        self.choose_steps(0)
        cdef Rules rules = self.rules(below, False)
        cdef Meeting meeting
        cdef Py_ssize_t arc
        cdef bint finished = (
            self.halves(far, rules, middle)
            and self.resume(self.forward, rules, far)
            and (self.symmetric or self.resume(far, rules, self.forward))
            and join(self.forward, far, &rules, &self.spans[0], -1, 0, &self.meetings, &self.watch)
        )
        for arc in range(marks.shape[0]):
            marks[arc] = finished or self.values[arc] == INFINITY
        if finished:
            for meeting in self.meetings:
                marks[meeting.arc] = False
                if self.symmetric:
                    marks[self.mirror_arcs[meeting.arc]] = False
        self.work = self.forward.work + self.backward.work
        return finished

    def useless_arcs(self, const double[::1] costs, const double[::1] duals, charges, double below, double seconds,
                     int64_t budget):
        useless = np.zeros(costs.shape[0], np.bool_)
        cdef uint8_t[::1] marks = useless.view(np.uint8)
        cdef double middle
        self.states.load(charges, self.row_count)
        self.begin(costs, duals, seconds, budget)
        cdef Side far = self.forward if self.symmetric else self.backward
        with nogil:
            self.mark_useless(far, below, marks, &middle)
        return useless

    def paths_below(self, const double[::1] costs, const double[::1] duals, charges, ranks, tags, bint by_rank_alone,
                    double below, size_t limit, int64_t most_arcs, double seconds, int64_t budget, size_t room,
                    bint impatient):
        """The useless arcs, and (values, starts, arcs) or None.

        `budget` limits the labels of the bounds, and `room` the half paths of each direction.
        """
        useless = np.zeros(costs.shape[0], np.bool_)
        cdef uint8_t[::1] marks = useless.view(np.uint8)
        self.states.load(charges, self.row_count)
        self.begin(costs, duals, seconds, budget)
        if self.symmetric:
            images = np.asarray(self.mirror_arcs)
            self.symmetric = np.array_equal(ranks[images], ranks) and np.array_equal(tags[images], tags)
        cdef Side far = self.forward if self.symmetric else self.backward
        cdef Halves halves = Halves(self.forward, ranks, tags, by_rank_alone)
        cdef Enumeration listed = Enumeration(
            halves, halves if self.symmetric else Halves(far, ranks, tags, by_rank_alone)
        )
        cdef Rules rules
        cdef double middle
        cdef Py_ssize_t arc
        cdef bint finished
        with nogil:
            finished = self.mark_useless(far, below, marks, &middle)
            if finished:
                for arc in range(marks.shape[0]):
                    if marks[arc]:
                        self.values[arc] = INFINITY
                self.choose_steps(0)
                rules = self.rules(below, False)
                room = min(room, <size_t>self.forward.budget)
                finished = listed.run(&rules, &self.spans[0], middle, limit, room, impatient, &self.watch)
        self.work += listed.work + listed.near.work + (0 if self.symmetric else listed.far.work)
        self.labels = max(listed.near.halves.size(), listed.far.halves.size())
        return useless, listed.paths(self.mirror_arcs, most_arcs) if finished else None

    def break_memory(self, const int64_t[::1] starts, const int32_t[::1] nodes):
        """For each sequence of nodes, whether it returns to a row that it remembers."""
        broken = np.zeros(starts.shape[0] - 1, np.bool_)
        cdef uint8_t[::1] marks = broken.view(np.uint8)
        cdef vector[uint64_t] memory
        cdef Py_ssize_t path
        cdef int64_t at
        cdef int k, row
        with nogil:
            for path in range(marks.shape[0]):
                refill(memory, self.words, 0)
                for at in range(starts[path], starts[path + 1]):
                    row = self.rows[nodes[at]]
                    if row >= 0:
                        marks[path] |= has_row(memory.data(), row)
                        memory[row >> 6] |= <uint64_t>1 << (row & 63)
                    for k in range(self.words):
                        memory[k] &= self.wanted[nodes[at], k]
        return broken

    def best_subpaths(self, const double[::1] costs, const double[::1] duals, const int64_t[::1] starts,
                      const int32_t[::1] arcs):
        cdef vector[int32_t] found
        cdef Py_ssize_t k
        new_starts = np.zeros(starts.shape[0], np.int64)
        cdef int64_t[::1] start_view = new_starts
        self.states.load(None, self.row_count)
        with nogil:
            self.begin(costs, duals, INFINITY, 0)
            for k in range(starts.shape[0] - 1):
                self.subpaths.best(
                    &arcs[starts[k]], starts[k + 1] - starts[k], self.values.data(), &self.wanted[0, 0], &found,
                    &self.watch
                )
                start_view[k + 1] = found.size()
        new_arcs = np.empty(found.size(), np.int32)
        cdef int32_t[::1] arc_view = new_arcs
        for k in range(arc_view.shape[0]):
            arc_view[k] = found[k]
        return new_starts, new_arcs
