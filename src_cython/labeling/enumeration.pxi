# The elementary paths below a cutoff, one for each set of rows: halves are listed from both ends, and then joined.

from growth cimport refill

cdef enum:
    SAMPLES = 32  # the join takes the halves in this many interleaved turns, so that its yield can be foreseen
    JOIN_WORK = 600  # for each half of the budget; an impatient join that would take more is given up
    MEETING_WORK = 8  # of a pair of halves that fit, in pairs that do not
    KEY_GROUPS = 16  # the halves at a node are grouped by their first resource, and sorted by value within a group


cdef struct Half:
    double rank
    uint64_t fingerprint  # of its rows
    uint64_t tag
    int32_t node
    bint beaten


cdef struct Candidate:
    double value
    double key
    uint64_t rows  # the first word of them
    int32_t half


cdef struct Whole:
    double value
    double rank
    uint64_t fingerprint  # of its rows and its tag
    int32_t near
    int32_t arc
    int32_t far  # -1 if the arc ends the path


cdef inline bint is_cheaper(const Candidate& a, const Candidate& b) noexcept nogil:
    return a.value < b.value or (a.value == b.value and a.half < b.half)


@cython.final
cdef class Halves:
    # Breadth first, in records like a label's, whose memory words hold all the rows visited.
    cdef Side side
    cdef const double[::1] ranks
    cdef const uint64_t[::1] tags
    cdef bint by_rank_alone
    cdef double tie  # values this close differ only by rounding
    cdef vector[Half] halves
    cdef vector[Cell] cells
    cdef vector[int32_t] slots  # an open hash table of the halves, from 1
    cdef vector[vector[Candidate]] groups
    cdef double group_scale
    cdef int64_t work

    def __init__(self, Side side, ranks, tags, bint by_rank_alone):
        self.side, self.ranks, self.tags, self.by_rank_alone = side, ranks, tags, by_rank_alone

    cdef inline Cell* record(self, size_t half) noexcept nogil:
        return self.cells.data() + half * self.side.stride

    cdef inline size_t home(self, const Half* half) noexcept nogil:
        return scramble(half.fingerprint + half.tag + half.node) & (self.slots.size() - 1)

    cdef int fill(self, Side far, const Rules* rules, const double* spans, double limit, size_t budget,
                  Watch* watch) except -1 nogil:
        # All whose first resource is at most `limit`. `far` must have been swept to its end. 0 if cut short.
        cdef size_t at = 0
        cdef int k, node
        for k in range(<int>self.side.steps.size()):
            self.tie = max(self.tie, 1e-14 * fabs(self.side.steps[k].value))
        self.halves.push_back(Half(0, 0, 0, self.side.root, False))
        self.cells.resize(self.side.stride)
        refill(self.slots, 1024, 0)
        while at < self.halves.size():
            node = self.halves[at].node
            if not self.halves[at].beaten:
                for k in range(self.side.step_starts[node], self.side.step_starts[node + 1]):
                    self.extend(at, &self.side.steps[k], far, rules, spans, limit)
            at += 1
            if self.halves.size() > budget or (at & 255 == 0 and expired(watch)):
                return 0
        return 1

    cdef inline int extend(self, size_t parent, const Step* step, Side far, const Rules* rules, const double* spans,
                           double limit) except -1 nogil:
        cdef int k, head = step.head, row = self.side.rows[head], first_word = self.side.resources + 1
        cdef const Cell* label = self.record(parent)
        cdef double key = max(label[1].number + step.use, self.side.lower[head, 0])
        cdef Meeting meeting = Meeting(rules.cutoff, step.arc, -1, -1)
        if head == self.side.goal or key > min(limit, self.side.upper[head, 0]):
            return 0
        if row >= 0 and has_row(&label[first_word].bits, row):
            return 0
        self.work += complete(self.side, far, rules, spans, label, label[0].number + step.value, key, step, True,
                              &meeting)
        if meeting.far < 0:
            return 0

        cdef size_t stride = self.side.stride, end = self.cells.size()
        self.cells.resize(end + stride)
        label = self.record(parent)
        cdef Cell* cells = self.cells.data() + end
        cdef Half made = self.halves[parent]
        memcpy(cells, label, stride * sizeof(Cell))
        cells[0].number += step.value + advance_states(
            &self.side.cuts, label + self.side.first_state, cells + self.side.first_state, step.arc, row + 1
        )
        for k in range(self.side.resources):
            cells[k + 1].number = max(label[k + 1].number + self.side.use[step.arc, k], self.side.lower[head, k])
            made.beaten |= cells[k + 1].number > self.side.upper[head, k]
        if row >= 0:
            cells[first_word + (row >> 6)].bits |= <uint64_t>1 << (row & 63)
            made.fingerprint += scramble(row)
        cells[stride - 1].bits = <uint64_t>parent << 32 | <uint64_t>step.arc
        made.rank += self.ranks[step.arc]
        made.tag += self.tags[step.arc]
        made.node = head
        if made.beaten or not self.admit(&made, cells):
            self.cells.resize(end)
        return 0

    cdef int admit(self, const Half* made, const Cell* cells) except -1 nogil:
        cdef size_t slot = self.home(made), at
        cdef int first_word = self.side.resources + 1
        cdef Half* other
        cdef const Cell* theirs
        while self.slots[slot]:
            other, theirs = &self.halves[self.slots[slot] - 1], self.record(self.slots[slot] - 1)
            slot = (slot + 1) & (self.slots.size() - 1)
            if other.fingerprint != made.fingerprint or other.node != made.node or other.tag != made.tag:
                continue
            if other.beaten or memcmp(cells + first_word, theirs + first_word, self.side.words * sizeof(Cell)):
                continue
            if self.beats(other, theirs, made, cells):
                return 0
            other.beaten = self.beats(made, cells, other, theirs)
        self.halves.push_back(made[0])
        self.slots[slot] = self.halves.size()
        if 2 * self.halves.size() > self.slots.size():
            refill(self.slots, 4 * self.slots.size(), 0)
            for at in range(1, self.halves.size()):
                slot = self.home(&self.halves[at])
                while self.slots[slot]:
                    slot = (slot + 1) & (self.slots.size() - 1)
                self.slots[slot] = at + 1
        return 1

    cdef inline bint beats(self, const Half* a, const Cell* a_cells, const Half* b, const Cell* b_cells) noexcept nogil:
        cdef int k, states = self.side.first_state
        cdef double lead = b_cells[0].number - a_cells[0].number + self.tie
        if a.rank > b.rank:
            return False
        for k in range(1, self.side.resources + 1):
            if a_cells[k].number > b_cells[k].number:
                return False
        return self.by_rank_alone or lead >= 0 and lead_suffices(
            &self.side.cuts, a_cells + states, b_cells + states, self.side.rows[a.node] + 1, lead
        )

    cdef int group(self, double limit) except -1 nogil:
        cdef size_t at
        cdef const Cell* cells
        self.group_scale = KEY_GROUPS / (max(limit, 0.0) + 1)
        self.groups.resize(<size_t>self.side.nodes * KEY_GROUPS)
        for at in range(1, self.halves.size()):
            if not self.halves[at].beaten:
                cells = self.record(at)
                self.groups[<size_t>self.halves[at].node * KEY_GROUPS + self.group_of(cells[1].number)].push_back(
                    Candidate(cells[0].number, cells[1].number, cells[self.side.resources + 1].bits, at)
                )
        for at in range(self.groups.size()):
            sort(self.groups[at].begin(), self.groups[at].end(), is_cheaper)
        return 0

    cdef inline int group_of(self, double key) noexcept nogil:
        return <int>min(key * self.group_scale, KEY_GROUPS - 1.0)

    cdef int trace(self, int64_t half, vector[int32_t]* arcs) except -1 nogil:
        cdef uint64_t link
        while half > 0:
            link = self.record(half)[self.side.stride - 1].bits
            arcs.push_back(<int32_t>link)
            half = link >> 32
        return 0


@cython.final
cdef class Enumeration:
    cdef Halves near, far
    cdef vector[Whole] wholes
    cdef vector[int32_t] slots  # an open hash table of the whole paths, from 1
    cdef int64_t work

    def __init__(self, Halves near, Halves far):
        self.near, self.far = near, far

    cdef int run(self, const Rules* rules, const double* spans, double middle, size_t limit, size_t budget,
                 bint impatient, Watch* watch) except -1 nogil:
        # 0 if there are more than `limit` paths, or than `budget` halves on one side, or time runs out.
        # If `impatient`, also once it looks like too many paths or too much work. Later samples repeat many sets.
        cdef double rest = spans[0] - middle
        cdef int sample
        cdef double done
        if not self.near.fill(self.far.side, rules, spans, middle, budget, watch):
            return 0
        if self.far is not self.near and not self.far.fill(self.near.side, rules, spans, rest, budget, watch):
            return 0
        self.far.group(rest)
        refill(self.slots, 1024, 0)
        for sample in range(SAMPLES):
            if not self.join_sample(sample, rules, spans, middle, limit, watch):
                return 0
            done = (sample + 1.0) / SAMPLES
            if impatient and (self.wholes.size() > limit * sqrt(done) or self.work > done * JOIN_WORK * budget):
                return 0
        return 1

    cdef int join_sample(self, size_t at, const Rules* rules, const double* spans, double middle, size_t limit,
                         Watch* watch) except -1 nogil:
        cdef int k, node
        while at < self.near.halves.size():
            node = self.near.halves[at].node
            if not self.near.halves[at].beaten:
                for k in range(self.near.side.step_starts[node], self.near.side.step_starts[node + 1]):
                    self.cross(at, &self.near.side.steps[k], rules, spans, middle)
            if self.wholes.size() > limit or (at // SAMPLES & 63 == 0 and expired(watch)):
                return 0
            at += SAMPLES
        return 1

    cdef inline int cross(self, int32_t half, const Step* step, const Rules* rules, const double* spans,
                          double middle) except -1 nogil:
        # The paths that start with this half, and pass the middle or end on this step.
        cdef const Cell* label = self.near.record(half)
        cdef const Cell* other
        cdef double key = max(label[1].number + step.use, self.near.side.lower[step.head, 0]), total
        cdef double value = label[0].number + step.value, room = spans[0] - key
        cdef int group, states = self.near.side.first_state, row = self.near.side.rows[step.head]
        cdef uint64_t rows = label[self.near.side.resources + 1].bits
        cdef const Candidate* candidate
        cdef const Candidate* end
        if room < 0:
            return 0
        if step.head == self.near.side.goal:
            if value < rules.cutoff and fit(self.near.side, label, NULL, step.arc, rules.enforced, spans):
                self.keep(value, half, step.arc, -1)
            return 0
        if key <= middle or (row >= 0 and has_row(&label[self.near.side.resources + 1].bits, row)):
            return 0
        if value + self.far.side.floor[
            <size_t>rules.twin[step.head] * self.far.side.buckets + self.far.side.bucket(room)
        ] >= rules.cutoff:
            return 0
        for group in range(self.far.group_of(room) + 1):
            candidate = self.far.groups[<size_t>rules.twin[step.head] * KEY_GROUPS + group].data()
            end = candidate + self.far.groups[<size_t>rules.twin[step.head] * KEY_GROUPS + group].size()
            while candidate != end and value + candidate.value < rules.cutoff:
                self.work += 1
                if not candidate.rows & rows and candidate.key <= room:
                    other = self.far.record(candidate.half)
                    self.work += MEETING_WORK
                    if fit(self.near.side, label, other, step.arc, rules.enforced, spans):
                        total = joined_value(
                            &self.near.side.cuts, label + states, other + states, step.arc, row + 1,
                            value + candidate.value, rules.cutoff
                        )
                        if total < rules.cutoff:
                            self.keep(total, half, step.arc, candidate.half)
                candidate += 1
        return 0

    cdef int keep(self, double value, int32_t near, int32_t arc, int32_t far) except -1 nogil:
        cdef const Half* first = &self.near.halves[near]
        cdef const Half* second = &self.far.halves[max(far, 0)]  # the empty half adds nothing
        cdef uint64_t tag = first.tag + self.near.tags[arc] + second.tag
        cdef Whole made = Whole(
            value, first.rank + self.near.ranks[arc] + second.rank,
            scramble(first.fingerprint + second.fingerprint) + tag, near, arc, far
        )
        cdef size_t slot = scramble(made.fingerprint) & (self.slots.size() - 1), at
        cdef Whole* other
        while self.slots[slot]:
            other = &self.wholes[self.slots[slot] - 1]
            if other.fingerprint == made.fingerprint and self.same_rows(other, &made):
                if made.rank < other.rank:
                    other[0] = made
                return 0
            slot = (slot + 1) & (self.slots.size() - 1)
        self.wholes.push_back(made)
        self.slots[slot] = self.wholes.size()
        if 2 * self.wholes.size() > self.slots.size():
            refill(self.slots, 4 * self.slots.size(), 0)
            for at in range(self.wholes.size()):
                slot = scramble(self.wholes[at].fingerprint) & (self.slots.size() - 1)
                while self.slots[slot]:
                    slot = (slot + 1) & (self.slots.size() - 1)
                self.slots[slot] = at + 1
        return 0

    cdef inline bint same_rows(self, const Whole* a, const Whole* b) noexcept nogil:
        cdef int k
        for k in range(self.near.side.resources + 1, self.near.side.first_state):
            if (self.near.record(a.near)[k].bits | self.far.record(max(a.far, 0))[k].bits) != (
                self.near.record(b.near)[k].bits | self.far.record(max(b.far, 0))[k].bits
            ):
                return False
        return True

    cdef object paths(self, const int32_t[::1] mirror_arcs, int64_t most_arcs):
        # (values, starts, arcs), or None if that is more than `most_arcs` arcs.
        cdef vector[int32_t] near_lengths = self.lengths(self.near), far_lengths = self.lengths(self.far), path
        cdef size_t at, k, half
        values, starts = np.empty(self.wholes.size()), np.zeros(self.wholes.size() + 1, np.int64)
        cdef double[::1] value_view = values
        cdef int64_t[::1] start_view = starts
        for at in range(self.wholes.size()):
            value_view[at] = self.wholes[at].value
            start_view[at + 1] = (
                start_view[at] + near_lengths[self.wholes[at].near] + 1 + far_lengths[max(self.wholes[at].far, 0)]
            )
        if start_view[self.wholes.size()] > most_arcs:
            return None
        arcs = np.empty(start_view[self.wholes.size()], np.int32)
        cdef int32_t[::1] arc_view = arcs
        with nogil:
            for at in range(self.wholes.size()):
                path.clear()
                self.near.trace(self.wholes[at].near, &path)
                reverse(path.begin(), path.end())
                path.push_back(self.wholes[at].arc)
                half = path.size()
                self.far.trace(self.wholes[at].far, &path)
                for k in range(path.size()):
                    arc_view[start_view[at] + k] = (
                        mirror_arcs[path[k]] if k >= half and self.far is self.near else path[k]
                    )
        return values, starts, arcs

    cdef vector[int32_t] lengths(self, Halves halves) except *:
        cdef vector[int32_t] lengths
        cdef size_t at
        refill(lengths, halves.halves.size(), 0)
        for at in range(1, lengths.size()):
            lengths[at] = lengths[halves.record(at)[halves.side.stride - 1].bits >> 32] + 1
        return lengths
