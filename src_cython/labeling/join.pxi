# Whole paths from the labels of two directions, and the choice among them.

from growth cimport refill

cdef struct Meeting:
    double value
    int32_t arc
    int32_t near
    int32_t far


cdef inline bint fit(Side side, const Cell* near, const Cell* far, int arc, int enforced,
                     const double* spans) noexcept nogil:
    # On memory and the later resources. `far` is NULL at the goal.
    cdef int k
    for k in range(1, enforced):
        if near[k + 1].number + side.use[arc, k] + (far[k + 1].number if far != NULL else 0) > spans[k]:
            return False
    if far != NULL:
        for k in range(side.resources + 1, side.resources + 1 + side.words):
            if near[k].bits & far[k].bits:
                return False
    return True


cdef inline int64_t complete(Side near, Side far, const Rules* rules, const double* spans, const Cell* label,
                             double value, double key, const Step* step, bint any_will_do,
                             Meeting* best) noexcept nogil:
    # Improve `best` by a far label, for a near one that has this value and key after the step. Returns the work done.
    cdef size_t cell = <size_t>rules.twin[step.head] * far.buckets + far.bucket(near.span - key)
    if value + far.floor[cell] >= best.value:
        return 1
    cdef const Settled* theirs = far.settled[rules.twin[step.head]].data()
    cdef const Cell* record
    cdef int64_t other = far.ends[cell] - 1
    cdef double total
    while other >= 0 and value + theirs[other].least < best.value:
        total = value + theirs[other].value
        if total < best.value and key + theirs[other].key <= near.span:
            record = far.record(theirs[other].label)
            if fit(near, label, record, step.arc, rules.enforced, spans):
                total = joined_value(
                    &near.cuts, label + near.first_state, record + near.first_state, step.arc,
                    near.rows[step.head] + 1, total, best.value
                )
                if total < best.value:
                    best.value, best.far = total, theirs[other].label
                    if any_will_do:
                        break
        other -= 1
    return far.ends[cell] - other


cdef inline bint is_better(const Meeting& a, const Meeting& b) noexcept nogil:
    return a.value < b.value or (a.value == b.value and a.arc < b.arc)


cdef inline void meet(Side near, Side far, const Rules* rules, const double* spans, double middle, int node,
                      const Step* step, bint any_will_do, Meeting* best) noexcept nogil:
    # Improve `best` by a path that passes `middle` on this step. Blocks of hopeless labels are skipped at a gallop.
    cdef const Settled* mine = near.settled[node].data()
    cdef size_t twin = rules.twin[step.head]
    cdef const double* floor = far.floor.data() + twin * far.buckets
    cdef int64_t at = <int64_t>near.settled[node].size() - 1, block = 4, first
    cdef double key, before, lower = near.lower[step.head, 0]
    while at >= 0 and mine[at].least + step.value + floor[far.buckets - 1] < best.value:
        near.work += 1
        if max(mine[at].key + step.use, lower) <= middle:
            break
        first = max(at - block + 1, 0)
        key = max(mine[first].key + step.use, lower)
        if key > near.span or mine[at].least + step.value + floor[far.bucket(near.span - key)] >= best.value:
            at, block = first - 1, 2 * block
        elif first < at:
            block = (at - first + 1) // 2
        else:
            before = best.value
            near.work += complete(
                near, far, rules, spans, near.record(mine[at].label), mine[at].value + step.value, key, step,
                any_will_do, best
            )
            if best.value < before:
                best.near = mine[at].label
                if any_will_do:
                    break
            at -= 1


cdef inline void finish(Side near, const Rules* rules, const double* spans, int node, const Step* step,
                        Meeting* best) noexcept nogil:
    # Improve `best` by a path that ends on this step.
    cdef const Settled* mine = near.settled[node].data()
    cdef int64_t at = <int64_t>near.settled[node].size() - 1
    while at >= 0 and mine[at].least + step.value < best.value:
        if (
            mine[at].value + step.value < best.value
            and max(mine[at].key + step.use, near.lower[step.head, 0]) <= near.span
            and fit(near, near.record(mine[at].label), NULL, step.arc, rules.enforced, spans)
        ):
            best.value, best.near = mine[at].value + step.value, mine[at].label
        at -= 1


cdef int join(Side near, Side far, const Rules* rules, const double* spans, double middle, size_t wanted,
              vector[Meeting]* meetings, Watch* watch) except -1 nogil:
    # For each arc, the best path below the cutoff that passes `middle` on it, or ends on it; at least the `wanted` best
    # of them. If none is wanted, any such path for each arc. 0 if time ran out.
    cdef int node, k
    cdef int64_t next_poll = near.work + 1_000_000
    cdef double cutoff = rules.cutoff
    cdef Meeting best
    cdef const Step* step
    meetings.clear()
    for node in range(near.nodes):
        for k in range(near.step_starts[node], near.step_starts[node + 1]):
            step = &near.steps[k]
            best = Meeting(cutoff, step.arc, -1, 0)
            if step.head == near.goal:
                finish(near, rules, spans, node, step, &best)
            elif middle < near.span:
                meet(near, far, rules, spans, middle, node, step, not wanted, &best)
            if best.near >= 0:
                meetings.push_back(best)
                if meetings.size() == wanted + wanted // 2 + 1 and wanted:
                    nth_element(meetings.begin(), meetings.begin() + wanted, meetings.end(), is_better)
                    cutoff = meetings[0][wanted].value
                    meetings.resize(wanted)
            if near.work > next_poll:
                next_poll = near.work + 1_000_000
                if expired(watch):
                    return 0
    return 1


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    bits = (bits + 1) * <uint64_t>0x9E3779B97F4A7C15ULL
    bits = (bits ^ (bits >> 31)) * <uint64_t>0xBF58476D1CE4E5B9ULL
    return bits ^ (bits >> 29)


@cython.final
cdef class Harvest:
    # The distinct feasible paths of one call.
    cdef vector[int32_t] arcs
    cdef vector[int64_t] starts
    cdef vector[pair[double, int]] ranked
    cdef unordered_set[uint64_t] seen
    cdef double least

    cdef int clear(self) except -1 nogil:
        self.arcs.clear()
        refill(self.starts, 1, 0)
        self.ranked.clear()
        self.seen.clear()
        self.least = INFINITY
        return 0

    cdef int add(self, const vector[int32_t]* path, double value, uint64_t fingerprint) except -1 nogil:
        self.least = min(self.least, value)
        if self.seen.insert(fingerprint).second:
            self.ranked.push_back(pair[double, int](value, self.ranked.size()))
            self.arcs.insert(self.arcs.end(), path.const_begin(), path.const_end())
            self.starts.push_back(self.arcs.size())
        return 0

    cdef tuple pick(self, size_t count, const int32_t[::1] heads, const int32_t[::1] rows, int row_count):
        # The best path, then good ones whose rows the earlier picks cover least: a master gains little from twins.
        cdef vector[int32_t] covered = vector[int32_t](row_count + 1)
        cdef vector[char] taken = vector[char](self.ranked.size())
        cdef size_t at, picked = 0
        cdef int64_t k, first, last, overlap, size = 0
        cdef double allowed = 0.5 if self.ranked.size() > count else INFINITY
        sort(self.ranked.begin(), self.ranked.end())
        count = min(count, self.ranked.size())
        while picked < count:
            for at in range(self.ranked.size()):
                if taken[at] or picked == count:
                    continue
                first, last = self.starts[self.ranked[at].second], self.starts[self.ranked[at].second + 1]
                overlap = 0
                for k in range(first, last):
                    overlap += covered[rows[heads[self.arcs[k]]] + 1]
                if overlap <= allowed * (last - first):
                    taken[at] = True
                    picked += 1
                    size += last - first
                    for k in range(first, last):
                        covered[rows[heads[self.arcs[k]]] + 1] += 1
                    covered[0] = 0
            allowed *= 1.5

        values, starts, arcs = np.empty(count), np.zeros(count + 1, np.int64), np.empty(size, np.int32)
        cdef double[::1] value_view = values
        cdef int64_t[::1] start_view = starts
        cdef int32_t[::1] arc_view = arcs
        picked = size = 0
        for at in range(self.ranked.size()):
            if taken[at]:
                for k in range(self.starts[self.ranked[at].second], self.starts[self.ranked[at].second + 1]):
                    arc_view[size] = self.arcs[k]
                    size += 1
                value_view[picked] = self.ranked[at].first
                picked += 1
                start_view[picked] = size
        return values, starts, arcs
