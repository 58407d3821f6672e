# The elementary paths below a cutoff: one for each set of rows, found breadth first under completion bounds.

from growth cimport entry_of

cdef struct Partial:
    double value
    double rank
    uint64_t fingerprint  # of its rows
    int32_t node
    int32_t arc
    int32_t parent
    int32_t alike  # an earlier one with this node and fingerprint, or -1
    bint beaten


@cython.final
cdef class Listing:
    cdef Side side
    cdef const double[::1] ranks
    cdef double tie  # values this close differ only by rounding
    cdef vector[Partial] partials
    cdef vector[Cell] cells  # for each partial path, its resources and then its rows
    cdef unordered_map[uint64_t, int32_t] latest
    cdef int stride
    cdef int64_t complete

    def __init__(self, Side side, ranks):
        self.side, self.ranks, self.stride = side, ranks, side.resources + side.words

    cdef int fill(self, Side far, const Rules* rules, int64_t limit, int64_t budget, Watch* watch) except -1 nogil:
        # `far` must have been swept to its end. 0 if there are more than `limit` paths, or the work is cut short.
        cdef size_t at = 0
        cdef int k, node
        for k in range(<int>self.side.steps.size()):
            self.tie = max(self.tie, 1e-14 * fabs(self.side.steps[k].value))
        self.partials.push_back(Partial(0, 0, 0, self.side.root, -1, -1, -1, False))
        self.cells.resize(self.stride)
        while at < self.partials.size():
            node = self.partials[at].node
            if not self.partials[at].beaten:
                for k in range(self.side.step_starts[node], self.side.step_starts[node + 1]):
                    self.extend(at, &self.side.steps[k], far, rules)
            at += 1
            if self.complete > limit or <int64_t>self.partials.size() > budget or (at & 1023 == 0 and expired(watch)):
                return 0
        return 1

    cdef inline int extend(self, size_t parent, const Step* step, Side far, const Rules* rules) except -1 nogil:
        cdef int k, head = step.head, row = self.side.rows[head], resources = self.side.resources
        cdef size_t start = parent * self.stride, end = self.cells.size()
        cdef double amount = max(self.cells[start].number + step.use, self.side.lower[head, 0]), rest = 0
        cdef Partial made = self.partials[parent]
        if amount > self.side.upper[head, 0]:
            return 0
        if head != self.side.goal:
            rest = far.floor[<size_t>rules.twin[head] * far.buckets + far.bucket(far.span - amount)]
        made.value += step.value
        if made.value + rest >= rules.cutoff or (row >= 0 and has_row(&self.cells[start + resources].bits, row)):
            return 0
        self.cells.resize(end + self.stride)
        memcpy(&self.cells[end], &self.cells[start], self.stride * sizeof(Cell))
        for k in range(resources):
            amount = max(self.cells[start + k].number + self.side.use[step.arc, k], self.side.lower[head, k])
            self.cells[end + k].number = amount
            made.beaten |= amount > self.side.upper[head, k]
        if row >= 0:
            self.cells[end + resources + (row >> 6)].bits |= <uint64_t>1 << (row & 63)
            made.fingerprint ^= scramble(row)
        made.rank += self.ranks[step.arc]
        made.node, made.arc, made.parent = head, step.arc, parent
        if made.beaten or not self.admit(&made, &self.cells[end]):
            self.cells.resize(end)
        return 0

    cdef int admit(self, Partial* made, const Cell* cells) except -1 nogil:
        # Counted from 1, so that a new entry is none.
        cdef int32_t* latest = entry_of(self.latest, <uint64_t>(made.fingerprint + made.node))
        cdef int32_t number = latest[0] - 1
        cdef int resources = self.side.resources
        cdef Partial* other
        cdef const Cell* theirs
        made.alike = number
        while number >= 0:
            other, theirs = &self.partials[number], &self.cells[<size_t>number * self.stride]
            number = other.alike
            if other.beaten or other.node != made.node or memcmp(
                cells + resources, theirs + resources, self.side.words * sizeof(Cell)
            ):
                continue
            if self.beats(other, theirs, made, cells):
                return 0
            other.beaten = self.beats(made, cells, other, theirs)
            self.complete -= other.beaten and made.node == self.side.goal
        self.partials.push_back(made[0])
        latest[0] = self.partials.size()
        self.complete += made.node == self.side.goal
        return 1

    cdef inline bint beats(self, const Partial* a, const Cell* a_cells, const Partial* b,
                           const Cell* b_cells) noexcept nogil:
        cdef int k
        if a.rank > b.rank or a.node == self.side.goal:
            return a.rank <= b.rank
        for k in range(self.side.resources):
            if a_cells[k].number > b_cells[k].number:
                return False
        return a.value <= b.value + self.tie

    cdef int harvest(self, Harvest harvest) except -1 nogil:
        cdef vector[int32_t] path
        cdef int32_t at, number
        for at in range(<int32_t>self.partials.size()):
            if self.partials[at].node == self.side.goal and not self.partials[at].beaten:
                path.clear()
                number = at
                while number > 0:
                    path.push_back(self.partials[number].arc)
                    number = self.partials[number].parent
                reverse(path.begin(), path.end())
                harvest.add(&path, self.partials[at].value, at)
        return 0
