# Two-path cuts: sets of customers whose time windows let no vehicle serve them all in a row.

from growth cimport entry_of

cdef enum:
    LARGEST_SET = 24
    SETS_A_SEED = 60
    STEPS_A_SET = 3000


@cython.final
cdef class WindowSeparator(Separator):
    cdef const int64_t[:, ::1] legs
    cdef vector[int64_t] ready, due
    cdef vector[pair[int64_t, int]] chosen  # (due, customer), in rising order
    cdef int64_t last_departure[LARGEST_SET]  # from any other of the chosen, to be in time for this one
    cdef unordered_map[uint64_t, int64_t] failed_at  # by the customers that are left and the latest one
    cdef int sets_left, steps_left

    cdef int tighten(self, vector[int64_t]* limits, bint backwards) except -1 nogil:
        # By the quickest ways from the depot, or back to it with times negated: a direct leg need not be the quickest.
        cdef int sign = -1 if backwards else 1
        cdef vector[int64_t] reached = vector[int64_t](self.nodes, INT64_MAX)
        cdef vector[char] done = vector[char](self.nodes)
        cdef int other, following, node = 0
        reached[0] = sign * limits[0][0]
        while node >= 0:
            done[node], following = True, -1
            limits[0][node] = sign * reached[node]
            for other in range(self.nodes):
                if not done[other]:
                    reached[other] = min(reached[other], max(
                        reached[node] + (self.legs[other, node] if backwards else self.legs[node, other]),
                        sign * limits[0][other]
                    ))
                    if following < 0 or reached[other] < reached[following]:
                        following = other
            node = following
        return 0

    cdef int may_finish(self, int last, int64_t time, uint64_t left) except -1 nogil:
        # 0 only if no order serves the chosen that are `left` after `last`; it says 1 when it runs out of steps.
        cdef int k, node, size = self.chosen.size()
        cdef int64_t start
        cdef uint64_t state = left * LARGEST_SET + last
        self.steps_left -= 1
        if not left or self.steps_left < 0:
            return 1
        for k in range(size):
            if left >> k & 1 and time > self.last_departure[k]:
                return 0
        if self.failed_at.count(state) and self.failed_at[state] <= time:
            return 0
        for k in range(size):
            if left >> k & 1:
                node = self.chosen[k].second
                start = max(time + self.legs[self.chosen[last].second, node], self.ready[node])
                if start <= self.due[node] and self.may_finish(k, start, left ^ (<uint64_t>1 << k)):
                    return 1
        entry_of(self.failed_at, state)[0] = time
        return 0

    cdef int may_be_one_path(self, const Subset* subset) except -1 nogil:
        cdef int k, other, node, size = subset.size
        cdef int64_t quickest
        self.chosen.clear()
        for node in range(1, self.nodes):
            if subset.inside[node]:
                self.chosen.push_back(pair[int64_t, int](self.due[node], node))
        sort(self.chosen.begin(), self.chosen.end())
        for k in range(size):
            node, quickest = self.chosen[k].second, INT64_MAX // 2
            for other in range(size):
                if other != k:
                    quickest = min(quickest, self.legs[self.chosen[other].second, node])
            self.last_departure[k] = self.due[node] - quickest
        if not self.failed_at.empty():
            self.failed_at.clear()
        self.steps_left = STEPS_A_SET
        for k in range(size):
            if self.may_finish(k, self.ready[self.chosen[k].second], ((<uint64_t>1 << size) - 1) ^ (<uint64_t>1 << k)):
                return 1
        return 0

    cdef int explore(self, Subset* subset) except -1 nogil:
        # Depth first through the connected sets that fewer than two vehicles enter.
        cdef vector[pair[double, int]] options
        cdef pair[double, int] option
        cdef int node
        if not self.grown.insert(subset.fingerprint).second:
            return 0
        self.sets_left -= 1
        if not self.may_be_one_path(subset):
            return self.note_for(subset, 2)
        if self.steps_left < 0 or subset.size == LARGEST_SET:
            return 0
        for node in range(1, self.nodes):
            if subset.pull[node] > 0 and not subset.inside[node]:
                options.push_back(pair[double, int](subset.boundary + self.boundary_change(subset, node), node))
        sort(options.begin(), options.end())
        for option in options:
            if option.first < 4 - self.tolerance and self.sets_left > 0:
                self.toggle(subset, option.second)
                self.explore(subset)
                self.toggle(subset, option.second)
        return 0

    cdef int search_from(self, int seed) except -1 nogil:
        cdef Subset subset
        self.empty(&subset)
        self.toggle(&subset, seed)
        self.sets_left = SETS_A_SEED
        return self.explore(&subset)


def separate_by_windows(tails, heads, flows, legs, ready, due, size_t count, double tolerance, double seconds):
    """As `separate`, for sets that need two vehicles because of their windows."""
    cdef WindowSeparator separator = WindowSeparator(tails, heads, flows, np.zeros(len(legs), np.int64), 1, tolerance)
    separator.legs, separator.ready, separator.due = legs, ready.tolist(), due.tolist()
    with nogil:
        separator.tighten(&separator.ready, False)
        separator.tighten(&separator.due, True)
    return separator.most_violated(count, seconds)
