# Branch and reduce: shrink the graph and split it into components. Each goes to the cover search or, with `branches`,
# is branched on and reduced again for as long as it is large and sparse.

from growth cimport copy_into


@cython.final
cdef class ReducingSearch(Rival):
    cdef Budget budget
    cdef BitGraph graph
    cdef CoverSearch dense
    cdef vector[Weight] weights, unpaid
    cdef vector[pair[int, Weight]] old_weights  # undone on the way back
    cdef vector[int] deferred  # removed vertices that join the solution if none of their neighbours does
    cdef vector[int] listed, layers
    cdef vector[Word] pending, shared
    cdef bint branches, reduces

    # The question that `answer` and `attempt` settle, and the best set that was found for it.
    cdef Weight target, best
    cdef vector[Word] best_set
    cdef bint complete

    def __cinit__(self, Budget budget, BitGraph graph):
        self.budget, self.graph, self.dense = budget, graph, CoverSearch(budget)

    cdef int prepare(self, const Weight* weights, bint branches, bint reduces) except -1 nogil:
        self.branches, self.reduces = branches, reduces
        self.best_set.resize(self.graph.words)
        self.weights.assign(weights, weights + self.graph.size)
        self.unpaid.resize(self.graph.size)
        self.listed.resize(self.graph.size)
        self.layers.resize(self.graph.size + 1)
        self.pending.resize(self.graph.words)
        self.shared.resize(self.graph.words)
        return 0

    cdef void ask(self, Weight target) noexcept nogil:
        self.target, self.best, self.complete = target, NOTHING, False

    cdef int answer(self) except -1 nogil:
        cdef vector[Word] among
        copy_into(among, self.graph.everyone)
        self.best = self.solve(among.data(), self.target, self.best_set.data(), 0)
        self.complete = not self.budget.stopped
        return self.complete

    cdef int attempt(self, int64_t work) except -1 nogil:
        self.budget.allow(work)
        return self.answer()

    cdef Weight upper_bound(self) except -2 nogil:
        cdef vector[Word] among
        copy_into(among, self.graph.everyone)
        cdef Weight bound = self.reduce(among.data())
        bound += self.cover_price(among.data())
        self.undo(0, 0, NULL)
        return bound

    cdef Weight solve(self, Word* among, Weight to_beat, Word* solution, int depth) except -2 nogil:
        # Write to `solution` the heaviest stable set in `among` and return its weight; NOTHING unless it beats
        # `to_beat`. `among` is used up. Once the budget has stopped, the set may not be the heaviest.
        cdef size_t weights_mark = self.old_weights.size(), deferred_mark = self.deferred.size()
        cdef Weight weight = NOTHING, gained = self.reduce(among)
        memset(solution, 0, self.graph.words * sizeof(Word))
        if depth >= DEPTH_LIMIT:
            self.budget.stopped = True
        if not self.budget.stopped:
            weight = self.solve_components(among, to_beat - gained, solution, depth)
        self.undo(weights_mark, deferred_mark, <Word*>NULL if weight == NOTHING else solution)
        return NOTHING if weight == NOTHING else weight + gained

    cdef Weight solve_components(self, Word* among, Weight to_beat, Word* solution, int depth) except -2 nogil:
        cdef vector[Word] part
        cdef Weight weight, total = 0, ahead = self.cover_price(among)
        cdef int k, size, left = self.graph.common(among, among)
        if ahead <= to_beat:
            return NOTHING
        part.resize(self.graph.words)
        while left:
            size = self.split_off(among, part.data())
            if size < left < 2 * size:
                # The largest comes last, when the exact weight of all others sharpens its target.
                for k in range(self.graph.words):
                    among[k], part[k] = part[k], among[k]
                size = left - size
                ahead -= self.cover_price(part.data())
                weight = self.solve_components(part.data(), to_beat - total - ahead, solution, depth + 1)
            else:
                ahead = 0 if size == left else ahead - self.cover_price(part.data())
                weight = self.solve_connected(part.data(), size, to_beat - total - ahead, solution, depth + 1)
            if weight == NOTHING:
                return NOTHING
            total += weight
            left -= size
        return total

    cdef Weight solve_connected(self, Word* among, int size, Weight to_beat, Word* solution, int depth) except -2 nogil:
        cdef int k, words = self.graph.words
        cdef vector[Word] sets
        cdef Weight taken, skipped
        cdef int vertex = self.branching_vertex(among, size) if self.branches and size > 30 else -1
        if vertex < 0:
            return self.dense.solve(self.graph, self.weights.data(), among, to_beat, solution)

        sets.resize(3 * words)
        cdef Word* compatible = sets.data()
        cdef Word* with_vertex = compatible + words
        cdef Word* without_vertex = with_vertex + words
        drop(among, vertex)
        memcpy(compatible, among, words * sizeof(Word))
        self.graph.subtract(compatible, self.graph.row(vertex))
        skipped = self.solve(among, to_beat, without_vertex, depth + 1)
        taken = self.solve(compatible, max(to_beat, skipped) - self.weights[vertex], with_vertex, depth + 1)
        if taken == NOTHING and skipped == NOTHING:
            return NOTHING
        put(with_vertex, vertex)
        for k in range(words):
            solution[k] |= without_vertex[k] if taken == NOTHING else with_vertex[k]
        return skipped if taken == NOTHING else taken + self.weights[vertex]

    cdef int branching_vertex(self, const Word* among, int size) noexcept nogil:
        # The vertex of highest degree, in a thin cut if there is one; -1 if the component is too dense to branch on.
        cdef int* queue = self.listed.data()
        cdef int at, degree, layer, smaller_side, first = 0, last = size, vertex = -1, highest = -1
        cdef int64_t degrees = 0
        cdef double best_ratio = 4
        # Layers around a vertex on the rim cut a long graph across.
        self.spread(among, self.first_of(among))
        for layer in range(self.spread(among, queue[size - 1])):
            smaller_side = min(self.layers[layer], size - self.layers[layer + 1])
            if smaller_side > best_ratio * (self.layers[layer + 1] - self.layers[layer]):
                first, last = self.layers[layer], self.layers[layer + 1]
                best_ratio = <double>smaller_side / (last - first)
        for at in range(size):
            degree = self.graph.common(self.graph.row(queue[at]), among)
            degrees += degree
            if degree > highest and first <= at < last:
                vertex, highest = queue[at], degree
        return -1 if 3 * degrees > size * size else vertex

    cdef inline int first_of(self, const Word* among) noexcept nogil:
        cdef int k = 0
        while not among[k]:
            k += 1
        return 64 * k + lowest_bit(among[k])

    cdef int spread(self, const Word* among, int start) noexcept nogil:
        # Breadth-first search: `listed` gets the vertices reached, `layers` where each layer starts in it, and
        # `pending` the other vertices. Returns the number of layers.
        cdef int* queue = self.listed.data()
        cdef Word* unreached = self.pending.data()
        cdef int head, at, found, size = 1, count = 0
        memcpy(unreached, among, self.graph.words * sizeof(Word))
        drop(unreached, start)
        queue[0], self.layers[0] = start, 0
        while self.layers[count] < size:
            count += 1
            self.layers[count] = size
            for head in range(self.layers[count - 1], self.layers[count]):
                found = self.graph.select(unreached, self.graph.row(queue[head]), 0, queue + size)
                for at in range(size, size + found):
                    drop(unreached, queue[at])
                size += found
        return count

    cdef int split_off(self, Word* among, Word* part) noexcept nogil:
        # Move one component from `among` to `part`, and return its size.
        cdef int k, layer_count = self.spread(among, self.first_of(among))
        for k in range(self.graph.words):
            part[k], among[k] = among[k] & ~self.pending[k], self.pending[k]
        return self.layers[layer_count]

    cdef Weight cover_price(self, const Word* among) except -2 nogil:
        # The price of a greedy clique cover. No clique spans two components, so their prices add up to this.
        cdef Word* waiting = self.pending.data()
        cdef Word* joinable = self.shared.data()
        cdef const Word* row
        cdef int at, k, j, vertex, words = self.graph.words, size = self.graph.members(among, self.listed.data())
        cdef Weight price, total = 0
        memcpy(waiting, among, words * sizeof(Word))
        for at in range(size):
            self.unpaid[self.listed[at]] = self.weights[self.listed[at]]
        for at in range(size):
            vertex = self.listed[at]
            price = self.unpaid[vertex]
            if price <= 0:
                continue
            total += price
            drop(waiting, vertex)
            row = self.graph.row(vertex)
            for j in range(words):
                joinable[j] = waiting[j] & row[j]
            for k in range(words):
                while joinable[k]:
                    vertex = 64 * k + lowest_bit(joinable[k])
                    self.unpaid[vertex] -= price
                    if self.unpaid[vertex] <= 0:
                        drop(waiting, vertex)
                    row = self.graph.row(vertex)
                    for j in range(k, words):
                        joinable[j] &= row[j]
        self.budget.spend(size * (8 + 2 * words))
        return total

    cdef Weight reduce(self, Word* among) except -2 nogil:
        # Apply the rules until none fits, and return the weight that they secured.
        cdef Word* pending = self.pending.data()
        cdef Weight gained = 0
        cdef int k, vertex
        cdef bint again = self.reduces
        memcpy(pending, among, self.graph.words * sizeof(Word))
        while again:
            again = False
            for k in range(self.graph.words):
                while pending[k] & among[k]:
                    vertex = 64 * k + lowest_bit(pending[k] & among[k])
                    drop(pending, vertex)
                    again = True
                    if self.budget.spend(4 + self.graph.words) and self.budget.work > LEAST_REDUCTION_WORK:
                        return gained
                    gained += self.reduce_at(vertex, among)
        return gained

    cdef Weight reduce_at(self, int vertex, Word* among) except -2 nogil:
        cdef int* others = self.listed.data()
        cdef const Word* row = self.graph.row(vertex)
        cdef Weight weight = self.weights[vertex]
        cdef int at, other, count, degree
        if self.outweighs_neighbours(vertex, among):
            return self.settle(vertex, among)
        if not self.find_shared(vertex, among):
            return 0
        degree = self.graph.common(row, among)
        if self.graph.common(row, self.shared.data()) == degree:  # the neighbours form a clique
            return self.settle(vertex, among)
        count = self.graph.members(self.shared.data(), others)
        for at in range(count):
            other = others[at]
            if has(row, other):
                if self.weights[other] <= weight:  # `vertex` can stand in for it in any set
                    self.remove(other, among)
                    return 0
            elif self.graph.common(self.graph.row(other), among) == degree:  # twins go together
                self.reweigh(other, self.weights[other] + weight)
                self.deferred.push_back(vertex)
                self.remove(vertex, among)
                put(self.pending.data(), other)
                return 0
        return 0

    cdef inline bint outweighs_neighbours(self, int vertex, const Word* among) noexcept nogil:
        cdef Weight spare = self.weights[vertex]
        cdef Word word
        cdef int k
        for k in range(self.graph.words):
            word = self.graph.row(vertex)[k] & among[k]
            while word:
                spare -= self.weights[64 * k + lowest_bit(word)]
                if spare < 0:
                    return False
                word &= word - 1
        return True

    cdef inline bint find_shared(self, int vertex, const Word* among) noexcept nogil:
        # `shared` becomes the other vertices that are, or are adjacent to, each neighbour of `vertex`.
        cdef Word* shared = self.shared.data()
        cdef const Word* row
        cdef Word word, own, left
        cdef int k, j, words = self.graph.words
        memcpy(shared, among, words * sizeof(Word))
        drop(shared, vertex)
        for k in range(words):
            word = self.graph.row(vertex)[k] & among[k]
            while word:
                row = self.graph.row(64 * k + lowest_bit(word))
                left = own = shared[k] & word & ~(word - 1)
                for j in range(words):
                    shared[j] &= row[j]
                    left |= shared[j]
                if not left:
                    return False
                shared[k] |= own
                word &= word - 1
        return True

    cdef Weight settle(self, int vertex, Word* among) except -2 nogil:
        # Secure the weight of a vertex that at most one neighbour can profitably replace, and charge them for it.
        cdef Weight weight = self.weights[vertex]
        cdef int at, other
        self.deferred.push_back(vertex)
        drop(among, vertex)
        for at in range(self.graph.select(among, self.graph.row(vertex), 0, self.listed.data())):
            other = self.listed[at]
            self.remove(other, among)
            if self.weights[other] > weight:
                self.reweigh(other, self.weights[other] - weight)
                put(among, other)
                put(self.pending.data(), other)
        return weight

    cdef inline void remove(self, int vertex, Word* among) noexcept nogil:
        cdef int k
        drop(among, vertex)
        for k in range(self.graph.words):
            self.pending[k] |= self.graph.row(vertex)[k]

    cdef inline int reweigh(self, int vertex, Weight weight) except -1 nogil:
        self.old_weights.push_back(pair[int, Weight](vertex, self.weights[vertex]))
        self.weights[vertex] = weight
        return 0

    cdef void undo(self, size_t weights_mark, size_t deferred_mark, Word* solution) noexcept nogil:
        while self.old_weights.size() > weights_mark:
            self.weights[self.old_weights.back().first] = self.old_weights.back().second
            self.old_weights.pop_back()
        while self.deferred.size() > deferred_mark:
            if solution != NULL and not self.graph.meet(self.graph.row(self.deferred.back()), solution):
                put(solution, self.deferred.back())
            self.deferred.pop_back()
