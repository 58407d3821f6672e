# Whether k maximal stable sets cover a graph, given integer vertex weights that nearly prove that they do not.
#
# Let W be the weight of the heaviest stable set. A set *loses* W less the weight of the vertices that it is the first
# to cover. The losses of a cover by k sets add up to k * W - (all weights), the *budget*. So only the sets that lose
# no more than that are enumerated, and the search among them stops wherever the budget is spent.

from libcpp.algorithm cimport sort
from libcpp.utility cimport pair

# With more sets than this, one node of the search takes too long to be of use.
cdef size_t SET_LIMIT = 400000
# In words for the sets, and in entries for the candidates of all levels: 64 and 128 MB.
cdef size_t MEMORY_LIMIT = 8000000

ctypedef pair[int64_t, int] Candidate  # its loss, and the number of its set

cdef enum:
    WEIGHING, ENUMERATING, COVERING

cdef enum:  # the vertex sets of a level of the enumeration
    CHOSEN, ALLOWED, PASSED, BRANCHES, PARTS


cdef struct CoverLevel:
    # The level's candidates end at `end`. Those from `next` to `last` cover its vertex, and are still to be tried.
    size_t next
    size_t last
    size_t end
    int64_t budget


@cython.final
cdef class Cover:
    cdef BitGraph graph
    cdef int color_count, stage, outcome
    cdef int64_t total, heaviest, work_left
    cdef vector[int64_t] weights, scratch, chosen_weights
    cdef vector[Word] stack, sets, uncovered, unpaid, clique
    cdef vector[int] listed, counts
    cdef vector[Candidate] candidates
    cdef vector[CoverLevel] levels

    def __cinit__(self, int size, const int32_t[:, ::1] edges not None, int color_count, const int64_t[::1] weights):
        cdef int vertex
        self.graph = BitGraph()
        self.graph.load(size, edges)
        self.color_count = color_count
        for vertex in range(size):
            self.weights.push_back(weights[vertex])
            self.total += weights[vertex]
        self.listed.resize(size)
        self.counts.resize(size)
        self.scratch.resize(size)
        self.unpaid.resize(self.graph.words)
        self.clique.resize(self.graph.words)
        self.start_enumeration()

    def run(self, int64_t work, double seconds):
        """Go on for about `work` steps, and return the outcome so far."""
        cdef Watch watch = start_watch(seconds)
        cdef int64_t next_poll = work
        self.work_left = work
        with nogil:
            while self.outcome == OPEN and self.work_left > 0:
                if self.work_left <= next_poll:
                    next_poll = self.work_left - 100000
                    if expired(&watch):
                        break
                if self.stage == COVERING:
                    self.cover_step()
                elif not self.chosen_weights.empty():
                    self.enumeration_step()
                elif self.stage == WEIGHING:
                    self.stage = ENUMERATING
                    self.start_enumeration()
                else:
                    self.stage = COVERING
                    copy_into(self.uncovered, self.graph.everyone)
                    self.open_cover_level(0, self.budget())
        return self.outcome

    def coloring(self):
        cdef vector[int] colors
        cdef int at, level
        if self.outcome != FOUND:
            return None
        colors.resize(self.graph.size)
        for level in range(<int>self.levels.size()):
            for at in range(self.graph.members(self.set_at(self.levels[level].next - 1), self.listed.data())):
                colors[self.listed[at]] = level
        return renumbered(colors)

    cdef inline int64_t budget(self) noexcept nogil:
        return self.color_count * self.heaviest - self.total

    cdef inline Word* set_at(self, size_t position) noexcept nogil:
        return self.sets.data() + <size_t>self.candidates[position].second * self.graph.words

    cdef inline Word* part(self, size_t level, int which) noexcept nogil:
        return self.stack.data() + (level * PARTS + which) * self.graph.words

    cdef int start_enumeration(self) except -1 nogil:
        cdef int k
        refill(self.stack, PARTS * self.graph.words, 0)
        for k in range(self.graph.words):
            self.part(0, ALLOWED)[k] = self.graph.everyone[k]
        return self.open_enumeration_level(0)

    cdef int enumeration_step(self) except -1 nogil:
        # Bron and Kerbosch's algorithm: extend the deepest level's set by its next vertex.
        cdef size_t level = self.chosen_weights.size() - 1
        cdef int k, vertex = self.first(self.part(level, BRANCHES))
        if vertex < 0:
            self.chosen_weights.pop_back()
            return 0
        self.stack.resize(max(self.stack.size(), (level + 2) * PARTS * self.graph.words))
        drop(self.part(level, BRANCHES), vertex)
        drop(self.part(level, ALLOWED), vertex)
        for k in range(self.graph.words):
            self.part(level + 1, CHOSEN)[k] = self.part(level, CHOSEN)[k]
            self.part(level + 1, ALLOWED)[k] = self.part(level, ALLOWED)[k] & ~self.graph.row(vertex)[k]
            self.part(level + 1, PASSED)[k] = self.part(level, PASSED)[k] & ~self.graph.row(vertex)[k]
        put(self.part(level + 1, CHOSEN), vertex)
        put(self.part(level, PASSED), vertex)
        self.work_left -= 16 + 4 * self.graph.words
        return self.open_enumeration_level(self.chosen_weights[level] + self.weights[vertex])

    cdef int open_enumeration_level(self, int64_t weight) except -1 nogil:
        cdef size_t level = self.chosen_weights.size()
        cdef Word* allowed = self.part(level, ALLOWED)
        cdef int k, at, which, count, branches, pivot = -1, fewest = INT32_MAX
        cdef int64_t needed = self.heaviest + 1 if self.stage == WEIGHING else self.heaviest - self.budget()
        if not self.may_weigh(allowed, needed - weight):
            return 0
        for which in range(ALLOWED, PASSED + 1):
            count = self.graph.members(self.part(level, which), self.listed.data())
            self.work_left -= 4 * count * self.graph.words
            for at in range(count):
                branches = self.graph.common(allowed, self.graph.row(self.listed[at])) + (which == ALLOWED)
                if branches < fewest:
                    pivot, fewest = self.listed[at], branches
        if pivot < 0:
            return self.keep(self.part(level, CHOSEN), weight)
        for k in range(self.graph.words):
            self.part(level, BRANCHES)[k] = allowed[k] & self.graph.row(pivot)[k]
        if has(allowed, pivot):
            put(self.part(level, BRANCHES), pivot)
        self.chosen_weights.push_back(weight)
        return 0

    cdef int keep(self, const Word* vertices, int64_t weight) except -1 nogil:
        cdef int k
        if self.stage == WEIGHING:
            self.heaviest = weight
        elif self.candidates.size() >= SET_LIMIT or self.sets.size() >= MEMORY_LIMIT:
            self.outcome = ABANDONED
        else:
            self.candidates.push_back(Candidate(self.heaviest - weight, <int>self.candidates.size()))
            for k in range(self.graph.words):
                self.sets.push_back(vertices[k])
        return 0

    cdef inline int first(self, const Word* vertices) noexcept nogil:
        cdef int k
        for k in range(self.graph.words):
            if vertices[k]:
                return 64 * k + lowest_bit(vertices[k])
        return -1

    cdef bint may_weigh(self, const Word* vertices, int64_t needed) noexcept nogil:
        # False if cliques that pay off all these vertices' weights cost less than `needed`.
        cdef int k, at, vertex, size = self.graph.members(vertices, self.listed.data())
        cdef int64_t payment
        for k in range(self.graph.words):
            self.unpaid[k] = 0
        for at in range(size):
            vertex = self.listed[at]
            self.scratch[vertex] = self.weights[vertex]
            if self.weights[vertex]:
                put(self.unpaid.data(), vertex)
        self.work_left -= 2 * size
        while needed > 0:
            vertex = self.first(self.unpaid.data())
            if vertex < 0:
                return False
            for k in range(self.graph.words):
                self.clique[k] = self.unpaid[k]
            size, payment = 0, INT64_MAX
            while vertex >= 0:
                self.listed[size], payment = vertex, min(payment, self.scratch[vertex])
                size += 1
                for k in range(self.graph.words):
                    self.clique[k] &= self.graph.row(vertex)[k]
                vertex = self.first(self.clique.data())
            for at in range(size):
                self.scratch[self.listed[at]] -= payment
                if not self.scratch[self.listed[at]]:
                    drop(self.unpaid.data(), self.listed[at])
            needed -= payment
            self.work_left -= size * (6 + self.graph.words)
        return True

    cdef int cover_step(self) except -1 nogil:
        # Take the deepest level's next set. Those before it were tried, so the new level does without them.
        cdef int k, at, words = self.graph.words
        cdef size_t position, depth = self.levels.size()
        cdef int64_t loss, budget
        cdef const Word* vertices
        cdef Word* covered = self.clique.data()
        cdef Word* left
        if not depth:
            self.outcome = REFUTED
            return 0
        cdef CoverLevel level = self.levels.back()
        if level.next == level.last:
            self.levels.pop_back()
            return 0
        if level.end > MEMORY_LIMIT:
            self.outcome = ABANDONED
            return 0
        self.levels[depth - 1].next = level.next + 1
        self.candidates.resize(level.end)
        self.uncovered.resize((depth + 1) * words)
        left, budget = &self.uncovered[depth * words], level.budget - self.candidates[level.next].first
        for k in range(words):
            covered[k] = self.uncovered[(depth - 1) * words + k] & self.set_at(level.next)[k]
            left[k] = self.uncovered[(depth - 1) * words + k] & ~covered[k]
        for position in range(level.next + 1, level.end):
            loss = self.candidates[position].first
            if loss > budget:
                continue
            vertices = self.set_at(position)
            for at in range(self.graph.select(vertices, covered, 0, self.listed.data())):
                loss += self.weights[self.listed[at]]
            if loss <= budget and self.graph.meet(vertices, left):
                self.candidates.push_back(Candidate(loss, self.candidates[position].second))
        self.work_left -= 32 + (level.end - level.next) * (4 + words)
        return self.open_cover_level(level.end, budget)

    cdef int open_cover_level(self, size_t begin, int64_t budget) except -1 nogil:
        # Branch on the vertex that the fewest candidates cover. Each vertex must bear a share of some set's loss.
        cdef const Word* left = &self.uncovered[self.levels.size() * self.graph.words]
        cdef size_t position, last = begin, end = self.candidates.size()
        cdef int at, vertex, size, rarest = -1
        cdef int64_t share, spare = budget
        cdef Candidate moved
        for at in range(self.graph.members(left, self.listed.data())):
            self.counts[self.listed[at]], self.scratch[self.listed[at]] = 0, INT64_MAX
        for position in range(begin, end):
            size = self.graph.select(self.set_at(position), left, 0, self.listed.data())
            share = self.candidates[position].first // size
            self.work_left -= 8 + 2 * size
            for at in range(size):
                vertex = self.listed[at]
                self.counts[vertex] += 1
                self.scratch[vertex] = min(self.scratch[vertex], share)
        size = self.graph.members(left, self.listed.data())
        self.work_left -= 2 * size
        for at in range(size):
            vertex = self.listed[at]
            if self.scratch[vertex] > spare or not self.counts[vertex]:
                return 0
            spare -= self.scratch[vertex]
            if rarest < 0 or self.counts[vertex] < self.counts[rarest]:
                rarest = vertex
        if rarest < 0:
            self.outcome = FOUND
            return 0
        for position in range(begin, end):
            if has(self.set_at(position), rarest):
                moved = self.candidates[position]
                self.candidates[position] = self.candidates[last]
                self.candidates[last] = moved
                last += 1
        sort(self.candidates.begin() + begin, self.candidates.begin() + last)
        self.levels.push_back(CoverLevel(begin, last, end, budget))
        return 0
