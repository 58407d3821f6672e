# Branch and bound on bit sets. A stable set takes at most one vertex of a clique, so cliques whose prices add up to
# the weight of each vertex in them bound it. Only the vertices that the incumbent's weight cannot pay for are branched
# on (Held, Cook and Sewell).

# The search is compiled for each of these widths, so that short sets stay in registers.
cdef struct OneWord:
    Word words[1]

cdef struct TwoWords:
    Word words[2]

cdef struct FourWords:
    Word words[4]

cdef struct ManyWords:
    Word words[1]  # unused: long sets live on the heap

ctypedef fused Width:
    OneWord
    TwoWords
    FourWords
    ManyWords


# A node with this many branches is worth sorting and packing its candidates afresh.
cdef int MANY_BRANCHES = 14


cdef int search_order(BitGraph graph, const Weight* weights, const Word* among, int* order) except -1 nogil:
    # List the vertices, the light ones with few neighbours first: covers start with those, and branching with the rest.
    cdef vector[pair[double, int]] keyed
    cdef int at, size = graph.members(among, order)
    cdef double total = 0, tilt
    for at in range(size):
        total += weights[order[at]]
    tilt = 6 * size / total if size else 0  # the mean weight counts as six neighbours
    keyed.resize(size)
    for at in range(size):
        keyed[at].first = graph.common(graph.row(order[at]), among) + tilt * weights[order[at]]
        keyed[at].second = order[at]
    sort(keyed.begin(), keyed.end())
    for at in range(size):
        order[at] = keyed[at].second
    return size


@cython.final
cdef class CoverSearch:
    cdef Budget budget
    cdef BitGraph graph
    cdef CoverSearch inner  # takes over large subtrees
    cdef vector[int] order, listed, path, best_path
    cdef vector[Weight] weights, unpaid
    cdef vector[Word] levels  # two sets a level: the candidates, and those of them to branch on
    cdef vector[Word] long_sets
    cdef Weight best, to_beat
    cdef bint overpays  # long cliques are slow to pay off one vertex at a time, so they get their mean debt

    def __cinit__(self, Budget budget, int nesting=2):
        self.budget, self.graph = budget, BitGraph()
        self.inner = CoverSearch(budget, nesting - 1) if nesting else None

    cdef Weight solve(
        self, BitGraph parent, const Weight* weights, const Word* among, Weight to_beat, Word* solution
    ) except -2 nogil:
        # Add to `solution` the heaviest stable set in `among` and return its weight; NOTHING unless it beats `to_beat`.
        cdef int vertex, words
        self.arrange(parent, weights, among)
        words = self.graph.words
        self.levels.resize(2 * words * (min(self.graph.size, <int>DEPTH_LIMIT) + 2))
        self.long_sets.resize(2 * words)
        memcpy(self.levels.data(), self.graph.everyone.data(), words * sizeof(Word))
        self.best, self.to_beat = NOTHING, to_beat
        self.best_path.clear()
        if words == 1:
            branch(self, <OneWord*>NULL, 0, 0)
        elif words == 2:
            branch(self, <TwoWords*>NULL, 0, 0)
        elif words == 4:
            branch(self, <FourWords*>NULL, 0, 0)
        else:
            branch(self, <ManyWords*>NULL, 0, 0)
        for vertex in self.best_path:
            put(solution, self.order[vertex])
        return self.best

    cdef int hand_over(self, const Word* candidates, int depth, Weight weight) except -1 nogil:
        cdef Word* found = self.long_sets.data()
        cdef int size
        memset(found, 0, self.graph.words * sizeof(Word))
        cdef Weight more = self.inner.solve(self.graph, self.weights.data(), candidates, self.to_beat - weight, found)
        if more != NOTHING:
            size = self.graph.members(found, self.path.data() + depth)
            self.improve(depth + size, weight + more)
        return 0

    cdef int improve(self, int depth, Weight weight) except -1 nogil:
        self.best, self.to_beat = weight, past_ties(weight)
        self.best_path.assign(self.path.begin(), self.path.begin() + depth)
        return 0

    cdef int arrange(self, BitGraph parent, const Weight* weights, const Word* among) except -1 nogil:
        cdef int at, size
        self.order.resize(parent.size)
        size = search_order(parent, weights, among, self.order.data())
        self.listed.resize(size)
        self.graph.induce(parent, self.order.data(), size)
        self.overpays = self.graph.density() > 0.75
        self.weights.resize(size)
        self.unpaid.resize(size)
        self.path.resize(size + 1)
        for at in range(size):
            self.weights[at] = weights[self.order[at]]
        self.budget.spend(size * size // 16)
        return 0


cdef int branch(CoverSearch search, Width* width, int depth, Weight weight) except -1 nogil:
    cdef int words = search.graph.words if Width is ManyWords else sizeof(width[0]) // sizeof(Word)
    cdef Word* candidates = search.levels.data() + 2 * words * depth
    cdef Word* branches = candidates + words
    cdef Word* child = branches + words
    cdef const Word* row
    cdef int k, j, vertex
    if weight > search.to_beat:
        search.improve(depth, weight)
    if depth >= DEPTH_LIMIT:
        search.budget.stopped = True
    search.budget.spend(cover(search, width, candidates, search.to_beat - weight, branches))
    if Width is not OneWord:
        if depth and search.inner is not None and search.graph.common(branches, branches) >= MANY_BRANCHES:
            return search.hand_over(candidates, depth, weight)
    for k in range(words - 1, -1, -1):
        while branches[k]:
            if search.budget.stopped:
                return 0
            vertex = 64 * k + highest_bit(branches[k])
            drop(branches, vertex)
            drop(candidates, vertex)
            row = search.graph.bits.data() + vertex * words
            for j in range(words):
                child[j] = candidates[j] & ~row[j]
            search.path[depth] = vertex
            branch(search, width, depth + 1, weight + search.weights[vertex])
    return 0


cdef inline int64_t cover(
    CoverSearch search, Width* width, const Word* candidates, Weight funds, Word* branches
) noexcept nogil:
    # Buy cliques for at most `funds`; `branches` become the vertices that are not paid in full. Returns the work done.
    cdef int words = search.graph.words if Width is ManyWords else sizeof(width[0]) // sizeof(Word)
    cdef const Word* rows = search.graph.bits.data()
    cdef const Weight* weights = search.weights.data()
    cdef Weight* unpaid = search.unpaid.data()
    cdef int* clique = search.listed.data()
    cdef Width short_waiting, short_joinable
    cdef Word* waiting = search.long_sets.data() if Width is ManyWords else &short_waiting.words[0]
    cdef Word* joinable = waiting + words if Width is ManyWords else &short_joinable.words[0]
    cdef Word word
    cdef Weight price, owed
    cdef int first, k, j, vertex, size
    cdef int64_t work = 4 * words
    for k in range(words):
        word = waiting[k] = candidates[k]
        branches[k] = 0
        while word:
            vertex = 64 * k + lowest_bit(word)
            unpaid[vertex] = weights[vertex]
            word &= word - 1
            work += 1
    for first in range(words):
        while waiting[first]:
            vertex = 64 * first + lowest_bit(waiting[first])
            price = unpaid[vertex]
            if price > funds:
                put(branches, vertex)
                waiting[first] &= waiting[first] - 1
                continue
            for j in range(words):
                joinable[j] = waiting[j] & rows[vertex * words + j]
            clique[0], size, owed = vertex, 1, price
            for k in range(words):
                while joinable[k]:
                    vertex = 64 * k + lowest_bit(joinable[k])
                    clique[size] = vertex
                    size += 1
                    price = min(price, unpaid[vertex])
                    owed += unpaid[vertex]
                    for j in range(k, words):
                        joinable[j] &= rows[vertex * words + j]
            if search.overpays and size > 2:
                price = min(funds, owed // size)
            for j in range(size):
                vertex = clique[j]
                unpaid[vertex] -= price
                waiting[vertex >> 6] ^= (<Word>(unpaid[vertex] <= 0)) << (vertex & 63)
            work += size
            funds -= price
    return work
