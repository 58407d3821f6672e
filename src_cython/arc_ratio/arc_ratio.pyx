"""The arc route with the least ratio of cost to integer profit.

Edge e is served along arc 2e or arc 2e + 1; arc a runs from `tails[a]` to `tails[a ^ 1]`. A state is the arc served
last and the profit collected. Routes grow in order of load, so a state's earlier labels are never heavier than a new
one, and only cost and memory are left to compare.

Where the least ratio lies in a window from `low` to `high`, a label also beats those of other profits on its arc
whose `cost - t * profit` is no better for any t in the window. The window is a guess: a route below it shows that
the guess was wrong, and starts another pass.

Passes remember only the edges that have been seen to cause forbidden cycles. Distances are symmetric, so the labels
of one pass, read backwards, bound the completions of the next (Martinelli, Pecin and Poggi).
"""

import numpy as np

cimport cython
from growth cimport refill
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport fill, reverse, sort
from libcpp.vector cimport vector

from watch cimport Watch, expired, now, start_watch

include "bounds.pxi"

cdef double WINDOW = 1.0 / 256
# After a pass, the cycles of this many routes are ruled out.
cdef Py_ssize_t OFFENDERS = 100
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
    bint cyclic  # it breaks the full memory's rule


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


cdef inline bint has(const uint64_t* bits, Py_ssize_t edge) noexcept nogil:
    return bits[edge >> 6] >> (edge & 63) & 1


cdef inline void put(uint64_t* bits, Py_ssize_t edge) noexcept nogil:
    bits[edge >> 6] |= <uint64_t> 1 << (edge & 63)


cdef bint lower_value(const Candidate& one, const Candidate& other) noexcept nogil:
    return one.value < other.value or (one.value == other.value and one.parent < other.parent)


@cython.final
cdef class RatioSearch:
    """The scratch memory of one search. Bit f of `sets[e]` says that serving edge e keeps edge f in the memory."""

    cdef const double[:, ::1] distances
    cdef const int32_t[::1] tails
    cdef const int64_t[::1] demands
    cdef const double[::1] costs
    cdef const int64_t[::1] profits
    cdef const uint64_t[:, ::1] sets
    cdef int64_t capacity
    cdef Py_ssize_t depot, edges, words, max_labels
    cdef Completions completions
    cdef Watch watch
    cdef int64_t steps

    # `watched` is the part of `sets` that exact passes obey. A label has two memories of `words` words each: the
    # one that its pass obeys, then the full one.
    cdef vector[uint64_t] watched, memories, memory
    cdef vector[Label] labels
    cdef vector[Level] levels
    cdef vector[size_t] cursors
    cdef vector[vector[Entry]] states  # for each arc, in order of profit
    cdef vector[Candidate] candidates
    cdef vector[Candidate] offenders  # for each arc, the least ratio of a cyclic route that ends there, and its label
    cdef bint exact
    cdef double low, high, slack

    cdef double ratio
    cdef vector[int32_t] route

    def __init__(
        self, distances, tails, demands, int64_t capacity, Py_ssize_t depot, sets, relaxed_distances, int64_t unit,
        costs, profits, Py_ssize_t max_labels,
    ):
        self.distances, self.tails, self.demands, self.costs, self.profits = distances, tails, demands, costs, profits
        self.capacity, self.depot, self.sets, self.max_labels = capacity, depot, sets, max_labels
        self.edges, self.words = sets.shape
        self.completions = Completions(relaxed_distances, tails, demands, capacity, unit, depot)
        self.memory.resize(2 * self.words)
        self.states.resize(2 * self.edges)
        self.ratio = INFINITY

    def run(self, double seconds):
        """A step that no route's ratio is below, whether it is the least ratio, and the arcs of the best route."""
        cdef double step, deadline = now() + seconds
        cdef bint finished
        with nogil:
            self.watch = start_watch(SEARCH_SHARE * seconds)
            finished = self.search()
            self.watch.deadline = deadline
            step = self.ratio if finished else self.bisect()
        return step, finished, np.array(self.route, np.int64)

    cdef int search(self) except -1 nogil:
        # Like the other steps of a search, returns 0 if it was cut short.
        cdef double before
        self.try_single_edges()
        self.watch_free_edges()
        while 0 < self.ratio < INFINITY:
            before = self.ratio
            if not self.completions.fill(self.ratio, &self.costs[0], &self.profits[0], &self.watch):
                return 0
            if not self.sweep(False):
                return 0
            if self.ratio < before * (1 - WINDOW):
                continue
            while True:
                if not self.sweep(True):
                    return 0
                if self.ratio < self.low:
                    break
                if not self.watch_cycles():
                    return 1
                self.tighten_completions()
        return 1

    cdef double bisect(self) except -1 nogil:
        # The largest step that the completion bounds prove on their own.
        cdef double middle, low = 0, high = self.ratio
        cdef int _
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            if not self.completions.fill(middle, &self.costs[0], &self.profits[0], &self.watch):
                break
            if self.completions.least >= 0:
                low = middle
            else:
                high = middle
        return low

    cdef int try_single_edges(self) except -1 nogil:
        cdef int32_t arc
        cdef double cost
        refill(self.labels, 2, Label(0, 0, -1, -1, self.depot, False))
        for arc in range(2 * self.edges):
            if self.demands[arc >> 1] <= self.capacity:
                cost = self.distances[self.depot, self.tails[arc]] + self.costs[arc >> 1]
                self.labels[1] = Label(cost, self.profits[arc >> 1], 0, arc, self.tails[arc ^ 1], False)
                self.close(1)
        return 0

    cdef int watch_free_edges(self) except -1 nogil:
        # Only the memory keeps a route from serving these for ever.
        cdef Py_ssize_t edge, other
        refill(self.watched, self.edges * self.words, 0)
        for edge in range(self.edges):
            if self.demands[edge] == 0:
                for other in range(self.edges):
                    put(&self.watched[other * self.words], edge)
        return 0

    cdef int sweep(self, bint exact) except -1 nogil:
        # One pass over all loads. One that is not exact obeys the full memory, but compares labels without any.
        cdef Py_ssize_t edge
        cdef int64_t load
        cdef Level level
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
        self.high = self.completions.step
        self.low = self.high * (1 - 2 * WINDOW)
        for arc in range(2 * self.edges):
            self.states[arc].clear()
            profit += abs(<double> self.profits[arc >> 1])
        self.slack = SLACK * self.high * profit
        self.labels.resize(1)
        refill(self.memories, 2 * self.words, 0)
        refill(self.offenders, 2 * self.edges, Candidate(INFINITY, 0, 0, 0))
        refill(self.levels, 1, Level(0, 0, 1))
        refill(self.cursors, self.edges, 0)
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
        cdef const double* approach = &self.distances[self.tails[arc], 0]
        cdef const Label* labels = self.labels.data()
        cdef double step = self.high, service = self.costs[edge]
        cdef double limit = self.slack - self.completions.after(arc, load)
        cdef int64_t profit = self.profits[edge]
        cdef Candidate candidate
        self.candidates.clear()
        for parent in range(level.first, level.end):
            candidate.cost = labels[parent].cost + approach[labels[parent].vertex] + service
            candidate.profit = labels[parent].profit + profit
            candidate.value = candidate.cost - step * candidate.profit
            if candidate.value < limit and not has(&self.memories[2 * parent * self.words], edge):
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
        cdef const uint64_t* before = &self.memories[2 * candidate.parent * self.words]
        cdef bint cyclic = self.labels[candidate.parent].cyclic or has(before + self.words, edge)
        for word in range(self.words):
            memory[word] = memory[self.words + word] = before[self.words + word] & self.sets[edge, word]
            if self.exact:
                memory[word] = before[word] & self.watched[edge * self.words + word]
        put(memory, edge)
        put(memory + self.words, edge)
        if self.exact:
            for word in range(self.words):
                entry.digest |= memory[word]
        if self.enter(&self.states[arc], entry):
            self.labels.push_back(Label(entry.cost, entry.profit, candidate.parent, arc, self.tails[arc ^ 1], cyclic))
            self.memories.insert(self.memories.end(), self.memory.begin(), self.memory.end())
            self.close(entry.label)
        return 0

    cdef int enter(self, vector[Entry]* states, Entry new) except -1 nogil:
        # Put a label, whose memory is `self.memory`, among its arc's states, unless one of them beats it.
        cdef Entry* entries = states.data()
        cdef const uint64_t* memory = self.memory.data()
        cdef Py_ssize_t at, place = 0, kept = 0, count = states.size()
        cdef double low = self.low if self.exact else self.ratio
        cdef double high = self.high if self.exact else self.ratio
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
        return self.memories.data() + 2 * entry.label * self.words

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

    cdef int close(self, int32_t number) except -1 nogil:
        # Return to the depot, and keep the route if it is the best so far.
        cdef const Label* label = &self.labels[number]
        if label.profit <= 0:
            return 0
        cdef double ratio = (label.cost + self.distances[self.depot, label.vertex]) / label.profit
        if label.cyclic:
            if ratio < self.offenders[label.arc].value:
                self.offenders[label.arc] = Candidate(ratio, 0, 0, number)
        elif ratio < self.ratio:
            self.ratio = ratio
            self.trace(number, &self.route)
        return 0

    cdef int trace(self, int32_t number, vector[int32_t]* arcs) except -1 nogil:
        arcs.clear()
        while number > 0:
            arcs.push_back(self.labels[number].arc)
            number = self.labels[number].parent
        reverse(arcs.begin(), arcs.end())
        return 0

    cdef int watch_cycles(self) except -1 nogil:
        # Rule out the forbidden cycles of the best cyclic routes; 0 if none of them beats the best true route.
        cdef Py_ssize_t rank, first, last, between, edge
        cdef vector[int32_t] arcs
        sort(self.offenders.begin(), self.offenders.end(), lower_value)
        for rank in range(min(OFFENDERS, 2 * self.edges)):
            if self.offenders[rank].value >= self.ratio:
                return rank > 0
            self.trace(self.offenders[rank].parent, &arcs)
            for first in range(<Py_ssize_t> arcs.size()):
                edge = arcs[first] >> 1
                for last in range(first + 1, <Py_ssize_t> arcs.size()):
                    if arcs[last] >> 1 == edge:
                        for between in range(first + 1, last):
                            put(&self.watched[(arcs[between] >> 1) * self.words], edge)
                    if arcs[last] >> 1 == edge or not has(&self.sets[arcs[last] >> 1, 0], edge):
                        break
        return 1

    cdef void tighten_completions(self) noexcept nogil:
        # The route before a label's last arc, reversed, is a way to go on after serving that edge the other way.
        cdef const Label* label
        cdef Level level
        cdef Py_ssize_t number, edge
        self.completions.clear()
        for level in self.levels:
            for number in range(max(1, level.first), level.end):
                label, edge = &self.labels[number], self.labels[number].arc >> 1
                self.completions.add(
                    label.arc ^ 1,
                    level.load - self.demands[edge],
                    label.cost - self.costs[edge] - self.high * (label.profit - self.profits[edge]),
                )
        self.completions.spread()
