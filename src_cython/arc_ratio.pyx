"""The arc route with the least ratio of cost to integer profit.

Edge e is served along arc 2e or arc 2e + 1; arc a runs from `tails[a]` to `tails[a ^ 1]`. A state is the arc served
last and the profit collected. Routes grow in order of load, so a state's earlier labels are never heavier than a new
one, and only cost and memory are left to compare.

Where the least ratio lies between `low` and `ratio`, a label also beats those of other profits on its arc whose
`cost - t * profit` is no better for any t in that window. The window is a guess: a route below it shows that the
guess was wrong, and starts another pass.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport reverse, sort
from libcpp.vector cimport vector

from watch cimport Watch, expired, now, start_watch

include "arc_ratio_bounds.pxi"

cdef double WINDOW = 1.0 / 256
# Bounds prune only beyond this share of the sums in them, which is far above their rounding errors.
cdef double SLACK = 1e-11
# Of a time limit, the search gets this share. The rest proves a step if the search is cut short.
cdef double SEARCH_SHARE = 0.8
cdef int BISECTIONS = 12
cdef int64_t STEPS_BETWEEN_POLLS = 50000


cdef struct Label:
    double cost
    int64_t profit
    int32_t parent
    int32_t arc
    int32_t vertex


cdef struct Entry:
    # A label that no later one on its arc has beaten. `digest` is the union of its memory's words.
    int64_t profit
    double cost
    uint64_t digest
    int32_t label


cdef struct Candidate:
    double value
    double cost
    int64_t profit
    int32_t parent


cdef struct Level:
    # The labels from `first` to before `end` carry this load.
    int64_t load
    int32_t first
    int32_t end


cdef bint lower_value(const Candidate& one, const Candidate& other) noexcept nogil:
    return one.value < other.value or (one.value == other.value and one.parent < other.parent)


@cython.final
cdef class RatioSearch:
    """The scratch memory of one search. Bit f of `sets[e]` says that serving edge e keeps edge f in the memory."""

    cdef const double[:, ::1] approaches
    cdef const int32_t[::1] tails
    cdef const int64_t[::1] demands
    cdef const double[::1] costs
    cdef const int64_t[::1] profits
    cdef int64_t capacity
    cdef Py_ssize_t depot, edges, words, max_labels
    cdef bint elementary
    cdef Completions completions
    cdef Watch watch
    cdef int64_t steps

    # `grown` is `sets` with what it takes to rule out the cycles that were met.
    cdef vector[uint64_t] sets, grown, memories, memory
    cdef vector[Label] labels
    cdef vector[Level] levels
    cdef vector[size_t] cursors
    cdef vector[vector[Entry]] states  # for each arc, in order of profit
    cdef vector[Candidate] candidates
    cdef bint exact
    cdef double low, slack

    # The best route under `sets`, and the best one that the caller accepts; they differ only if `elementary`.
    cdef double ratio, accepted_ratio
    cdef vector[int32_t] route, accepted

    def __init__(
        self, distances, tails, demands, int64_t capacity, Py_ssize_t depot, const uint64_t[:, ::1] sets,
        bint elementary, relaxed_distances, int64_t unit, costs, profits, Py_ssize_t max_labels,
    ):
        self.approaches = np.ascontiguousarray(distances.T)
        self.tails, self.demands, self.costs, self.profits = tails, demands, costs, profits
        self.capacity, self.depot, self.elementary, self.max_labels = capacity, depot, elementary, max_labels
        self.edges, self.words = sets.shape[0], sets.shape[1]
        self.completions = Completions(relaxed_distances, tails, demands, capacity, unit, depot)
        self.sets.assign(&sets[0, 0], &sets[0, 0] + self.edges * self.words)
        self.grown.assign(self.sets.begin(), self.sets.end())
        self.memory.resize(self.words)
        self.states.resize(2 * self.edges)
        self.ratio = self.accepted_ratio = INFINITY

    def run(self, double seconds):
        """A step that no route's ratio is below, whether it is the least ratio, and the arcs of the best route."""
        cdef double step = 0, deadline = now() + seconds
        cdef bint finished
        with nogil:
            self.watch = start_watch(SEARCH_SHARE * seconds)
            finished = self.search(&step)
            if not finished:
                self.watch.deadline = deadline
                step = self.bisect(step)
        return step, finished, np.array(self.accepted, np.int64)

    cdef int search(self, double* step) except -1 nogil:
        # Returns 0 if it was cut short.
        cdef double before = INFINITY
        self.try_single_edges()
        while 0 < self.ratio < before * (1 - WINDOW):
            before = self.ratio
            if not self.sweep(False):
                return 0
        while True:
            while 0 < self.ratio < INFINITY:
                if not self.sweep(True):
                    return 0
                if self.ratio >= self.low:
                    break
            step[0] = self.ratio
            if self.ratio == self.accepted_ratio:
                return 1
            self.sets.assign(self.grown.begin(), self.grown.end())
            self.ratio = self.accepted_ratio

    cdef double bisect(self, double low) except -1 nogil:
        # The largest step that the completion bounds prove on their own.
        cdef double middle, high = self.ratio
        cdef int _
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            if not self.completions.fill(middle, &self.costs[0], &self.profits[0], &self.watch):
                break
            if self.completions.at(0, self.depot).best >= self.completions.rebate:
                low = middle
            else:
                high = middle
        return low

    cdef int try_single_edges(self) except -1 nogil:
        cdef int32_t arc
        cdef double cost
        for arc in range(2 * self.edges):
            if self.profits[arc >> 1] > 0 and self.demands[arc >> 1] <= self.capacity:
                cost = self.approaches[self.tails[arc], self.depot] + self.costs[arc >> 1]
                self.close(cost, self.profits[arc >> 1], 0, arc)
        return 0

    cdef int sweep(self, bint exact) except -1 nogil:
        # One pass over all loads; returns 0 if it was cut short. A pass that is not exact ignores the memory when
        # it compares labels.
        cdef Py_ssize_t edge
        cdef int64_t load
        cdef Level level
        if not self.completions.fill(self.ratio, &self.costs[0], &self.profits[0], &self.watch):
            return 0
        self.start_sweep(exact)
        while self.ratio > 0:
            load = self.capacity + 1
            for edge in range(self.edges):
                load = min(load, self.next_load(edge))
            if load > self.capacity:
                break
            level.load, level.first = load, self.labels.size()
            for edge in range(self.edges):
                if self.next_load(edge) == load:
                    self.serve(2 * edge, self.levels[self.cursors[edge]], load)
                    self.serve(2 * edge + 1, self.levels[self.cursors[edge]], load)
                    self.cursors[edge] += 1
                    if self.must_stop():
                        return 0
            level.end = self.labels.size()
            if level.end > level.first:
                self.levels.push_back(level)
        return 1

    cdef int start_sweep(self, bint exact) except -1 nogil:
        cdef Py_ssize_t arc
        cdef double profit = 0
        self.exact = exact
        self.low = self.ratio * (1 - WINDOW) if exact else self.ratio
        for arc in range(2 * self.edges):
            self.states[arc].clear()
            profit += abs(<double> self.profits[arc >> 1])
        self.slack = SLACK * self.ratio * profit + self.completions.rebate
        self.labels.assign(1, Label(0, 0, -1, -1, self.depot))
        self.memories.assign(self.words, 0)
        self.levels.assign(1, Level(0, 0, 1))
        self.cursors.assign(self.edges, 0)
        return 0

    cdef inline int64_t next_load(self, Py_ssize_t edge) noexcept nogil:
        # The load after serving this edge, from the first level that has not tried it yet.
        if self.cursors[edge] == self.levels.size():
            return self.capacity + 1
        return self.levels[self.cursors[edge]].load + self.demands[edge]

    cdef int must_stop(self) except -1 nogil:
        if <Py_ssize_t> self.labels.size() > self.max_labels:
            return 1
        if self.steps < STEPS_BETWEEN_POLLS:
            return 0
        if expired(&self.watch):
            return 1
        self.steps = 0
        return 0

    cdef int serve(self, int32_t arc, Level level, int64_t load) except -1 nogil:
        # Extend a level's labels along one arc, the most promising first.
        cdef int32_t parent, edge = arc >> 1
        cdef const double* approach = &self.approaches[self.tails[arc], 0]
        cdef const Label* labels = self.labels.data()
        cdef double step = self.completions.step, service = self.costs[edge]
        cdef double limit = self.slack - avoiding(self.completions.at(load, self.tails[arc ^ 1]), edge)
        cdef int64_t profit = self.profits[edge]
        cdef Candidate candidate
        self.candidates.clear()
        for parent in range(level.first, level.end):
            candidate.cost = labels[parent].cost + approach[labels[parent].vertex] + service
            candidate.profit = labels[parent].profit + profit
            candidate.value = candidate.cost - step * candidate.profit
            if candidate.value < limit and not self.memories[parent * self.words + (edge >> 6)] >> (edge & 63) & 1:
                candidate.parent = parent
                self.candidates.push_back(candidate)
        self.steps += level.end - level.first + 8
        sort(self.candidates.begin(), self.candidates.end(), lower_value)
        for candidate in self.candidates:
            self.admit(arc, &candidate)
            if self.must_stop():
                break
        return 0

    cdef int admit(self, int32_t arc, const Candidate* candidate) except -1 nogil:
        cdef Py_ssize_t word, edge = arc >> 1
        cdef Entry entry = Entry(candidate.profit, candidate.cost, 0, self.labels.size())
        cdef uint64_t* memory = self.memory.data()
        for word in range(self.words):
            memory[word] = self.memories[candidate.parent * self.words + word]
            if self.exact or not self.elementary:
                memory[word] &= self.sets[edge * self.words + word]
        memory[edge >> 6] |= <uint64_t> 1 << (edge & 63)
        if self.exact:
            for word in range(self.words):
                entry.digest |= memory[word]
        if self.enter(&self.states[arc], entry):
            self.labels.push_back(Label(entry.cost, entry.profit, candidate.parent, arc, self.tails[arc ^ 1]))
            self.memories.insert(self.memories.end(), self.memory.begin(), self.memory.end())
            self.close(entry.cost, entry.profit, candidate.parent, arc)
        return 0

    cdef int enter(self, vector[Entry]* states, Entry new) except -1 nogil:
        # Put a label, whose memory is `self.memory`, among its arc's states, unless one of them beats it.
        cdef Entry* entries = states.data()
        cdef const uint64_t* memory = self.memory.data()
        cdef Py_ssize_t at, place = 0, kept = 0, count = states.size()
        cdef double low = min(self.low, self.ratio), high = self.ratio
        self.steps += count
        # More profit is worth least at the low end of the window, and less profit hurts most at the high end.
        while place < count and entries[place].profit < new.profit:
            if self.beats(&entries[place], self.memory_of(&entries[place]), &new, memory, high):
                return 0
            place += 1
        for at in range(place, count):
            if self.beats(&entries[at], self.memory_of(&entries[at]), &new, memory, low):
                return 0
        for at in range(place):
            if not self.beats(&new, memory, &entries[at], self.memory_of(&entries[at]), low):
                entries[kept] = entries[at]
                kept += 1
        at, place = place, kept
        while at < count:
            if not self.beats(&new, memory, &entries[at], self.memory_of(&entries[at]), high):
                entries[kept] = entries[at]
                kept += 1
            at += 1
        states.resize(kept)
        states.insert(states.begin() + place, new)
        return 1

    cdef inline const uint64_t* memory_of(self, const Entry* entry) noexcept nogil:
        return self.memories.data() + entry.label * self.words

    cdef inline bint beats(
        self, const Entry* one, const uint64_t* one_memory, const Entry* other, const uint64_t* other_memory,
        double step,
    ) noexcept nogil:
        cdef Py_ssize_t word
        if one.digest & ~other.digest or one.cost - other.cost > step * (one.profit - other.profit):
            return False
        if self.exact:
            for word in range(self.words):
                if one_memory[word] & ~other_memory[word]:
                    return False
        return True

    cdef int close(self, double cost, int64_t profit, int32_t parent, int32_t arc) except -1 nogil:
        # Return to the depot after `arc`, and keep the route if it is the best so far.
        if profit <= 0:
            return 0
        cdef double ratio = (cost + self.approaches[self.depot, self.tails[arc ^ 1]]) / profit
        if ratio >= self.accepted_ratio:
            return 0
        self.route.assign(1, arc)
        while parent > 0:
            self.route.push_back(self.labels[parent].arc)
            parent = self.labels[parent].parent
        reverse(self.route.begin(), self.route.end())
        if not (self.elementary and self.rule_out_cycles(ratio < self.ratio)):
            self.accepted_ratio = ratio
            self.accepted.swap(self.route)
        self.ratio = min(self.ratio, ratio)
        return 0

    cdef bint rule_out_cycles(self, bint grow) noexcept nogil:
        # Whether `route` serves an edge twice; with `grow`, the edges in between will remember it in the next round.
        cdef Py_ssize_t first, second, between, edge, length = self.route.size()
        cdef bint found = False
        for first in range(length):
            edge = self.route[first] >> 1
            for second in range(first + 1, length):
                if self.route[second] >> 1 == edge:
                    if not grow:
                        return True
                    found = True
                    for between in range(first + 1, second):
                        self.grown[(self.route[between] >> 1) * self.words + (edge >> 6)] |= <uint64_t> 1 << (edge & 63)
                    break
        return found
