# Whether a graph has a coloring with a given number of colors: reductions, then DSATUR with conflict-directed
# backjumping. The search keeps its own stack, so that it can pause.

# Tests of dominance stop after this many word operations, a fraction of a second.
cdef int64_t DOMINANCE_WORK = 200000000


@cython.final
cdef class Dsatur:
    cdef BitGraph graph, core
    cdef int color_count, depth, outcome
    cdef bint reduced
    cdef vector[int] kept, removed, listed
    # By vertex of the core. `urgency` is saturation * size + uncolored neighbours.
    cdef vector[int] colors, urgency
    cdef vector[Word] uncolored
    # By vertex and color: the first level that gave the color to a neighbour, or -1.
    cdef vector[int] blocked_at
    # By level: its vertex, the number of colors in use above it, and the levels that its failures are due to.
    cdef vector[int] vertices, in_use
    cdef vector[Word] culprits

    def __cinit__(self, int size, const int32_t[:, ::1] edges not None, int color_count):
        self.graph, self.core = BitGraph(), BitGraph()
        self.graph.load(size, edges)
        self.color_count = min(color_count, size)
        self.listed.resize(size)

    def run(self, int64_t work, double seconds):
        """Go on for about `work` steps, and return the outcome so far."""
        cdef Watch watch = start_watch(seconds)
        cdef int64_t steps = 0
        with nogil:
            if not self.reduced:
                self.reduce(&watch)
                self.prepare()
            while self.outcome == OPEN and work > 0:
                steps += 1
                if steps % 256 == 0 and expired(&watch):
                    break
                work -= self.advance()
        return self.outcome

    def coloring(self):
        """The core's coloring, extended to the removed vertices in reverse order: each still has a free color."""
        cdef vector[int] colors, seen_by
        cdef int at, vertex, other, color
        if self.outcome != FOUND:
            return None
        refill(colors, self.graph.size, self.color_count)
        refill(seen_by, self.color_count + 1, -1)
        for at in range(self.core.size):
            colors[self.kept[at]] = self.colors[at]
        for at in range(<int>self.removed.size() - 1, -1, -1):
            vertex, color = self.removed[at], 0
            for other in range(self.graph.members(self.graph.row(vertex), self.listed.data())):
                seen_by[colors[self.listed[other]]] = vertex
            while seen_by[color] == vertex:
                color += 1
            colors[vertex] = color
        return renumbered(colors)

    cdef int reduce(self, Watch* watch) except -1 nogil:
        # Remove the vertices with fewer neighbours than colors, and those that can copy the color of another.
        cdef vector[Word] left, dominating
        cdef int vertex, degree, at, k
        cdef int64_t work = DOMINANCE_WORK
        cdef size_t before = -1
        cdef bint needed
        self.removed.clear()
        copy_into(left, self.graph.everyone)
        while before != self.removed.size() and not expired(watch):
            before = self.removed.size()
            for vertex in range(self.graph.size):
                if not has(left.data(), vertex):
                    continue
                degree = self.graph.select(left.data(), self.graph.row(vertex), 0, self.listed.data())
                needed = degree >= self.color_count
                if needed and work > 0:
                    copy_into(dominating, left)
                    drop(dominating.data(), vertex)
                    for at in range(degree):
                        for k in range(self.graph.words):
                            dominating[k] &= self.graph.row(self.listed[at])[k]
                    work -= degree * self.graph.words
                    needed = not self.graph.meet(dominating.data(), dominating.data())
                if not needed:
                    drop(left.data(), vertex)
                    self.removed.push_back(vertex)
        self.kept.resize(self.graph.size)
        self.core.induce(self.graph, self.kept.data(), self.graph.members(left.data(), self.kept.data()))
        return 0

    cdef int prepare(self) except -1 nogil:
        cdef int vertex, size = self.core.size
        refill(self.colors, size, -1)
        refill(self.urgency, size, 0)
        refill(self.blocked_at, <size_t>size * self.color_count, -1)
        refill(self.vertices, size + 1, -1)
        refill(self.in_use, size + 1, 0)
        refill(self.culprits, <size_t>(size + 1) * self.core.words, 0)
        copy_into(self.uncolored, self.core.everyone)
        for vertex in range(size):
            self.urgency[vertex] = self.core.common(self.core.row(vertex), self.uncolored.data())
        self.reduced = True
        self.open_level()
        return 0

    cdef void open_level(self) noexcept nogil:
        cdef int at, vertex = -1, most = -1
        for at in range(self.core.members(self.uncolored.data(), self.listed.data())):
            if self.urgency[self.listed[at]] > most:
                vertex, most = self.listed[at], self.urgency[self.listed[at]]
        if vertex < 0:
            self.outcome = FOUND
            return
        self.vertices[self.depth], self.colors[vertex] = vertex, -1
        for at in range(self.core.words):
            self.culprits[<size_t>self.depth * self.core.words + at] = 0

    cdef int64_t advance(self) noexcept nogil:
        # Give the deepest level's vertex its next color, or jump back. Returns the work done.
        cdef int vertex = self.vertices[self.depth], color = self.colors[vertex] + 1
        cdef const int* blocked_at = self.blocked_at.data() + <size_t>vertex * self.color_count
        # Unused colors are alike, so one stands for all.
        cdef int choices = min(self.color_count, self.in_use[self.depth] + 1)
        while color < choices and blocked_at[color] >= 0:
            color += 1
        if color >= choices:
            self.jump_back(blocked_at, choices)
            return 16 + choices
        self.colors[vertex] = color
        self.spread(True)
        self.in_use[self.depth + 1] = max(self.in_use[self.depth], color + 1)
        self.depth += 1
        self.open_level()
        return 32 + 3 * (self.core.size - self.depth) + 4 * self.core.words

    cdef void jump_back(self, const int* blocked_at, int choices) noexcept nogil:
        # Undo everything down to the latest level that has a part in this failure.
        cdef Word* culprits = self.culprits.data() + <size_t>self.depth * self.core.words
        cdef int k, target = -1
        for k in range(choices):
            if blocked_at[k] >= 0:
                put(culprits, blocked_at[k])
        for k in range(self.core.words):
            if culprits[k]:
                target = 64 * k + highest_bit(culprits[k])
        if target < 0:
            self.outcome = REFUTED
            return
        drop(culprits, target)
        for k in range(self.core.words):
            self.culprits[<size_t>target * self.core.words + k] |= culprits[k]
        while self.depth > target:
            self.depth -= 1
            self.spread(False)

    cdef inline void spread(self, bint coloring) noexcept nogil:
        # Tell the uncolored neighbours that the deepest level's vertex takes its color, or gives it up.
        cdef int at, other, vertex = self.vertices[self.depth], size = self.core.size
        cdef int* blocked_at
        if coloring:
            drop(self.uncolored.data(), vertex)
        else:
            put(self.uncolored.data(), vertex)
        for at in range(self.core.select(self.uncolored.data(), self.core.row(vertex), 0, self.listed.data())):
            other = self.listed[at]
            blocked_at = &self.blocked_at[<size_t>other * self.color_count + self.colors[vertex]]
            self.urgency[other] += -1 if coloring else 1
            if blocked_at[0] == (-1 if coloring else self.depth):
                blocked_at[0] = self.depth if coloring else -1
                self.urgency[other] += size if coloring else -size
