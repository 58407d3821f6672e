# Tabu search. A move pushes one vertex into the set and its neighbours out. The walk is cut into runs by random kicks,
# and the best set of each run is kept, so that the sets differ by more than one swap.

from growth cimport copy_into

cdef enum:
    # Moves are chosen by 32-bit weights that add up to less than 2**GAIN_BITS, which compilers turn into vector code.
    GAIN_BITS = 28
    BARRED = 1 << 30
    LONGEST_TENURE = 16

# For each byte, eight masks: all ones where its bit is set.
cdef int32_t[256][8] BYTE_MASKS
BYTE_MASKS = [[-(byte >> bit & 1) for bit in range(8)] for byte in range(256)]


cdef inline void add_where_set(int32_t* values, Word word, int32_t amount) noexcept nogil:
    cdef int32_t[64] masks  # a copy, which the compiler knows not to overlap `values`
    cdef Py_ssize_t at
    for at in range(8):
        memcpy(&masks[8 * at], BYTE_MASKS[(word >> (8 * at)) & 255], 8 * sizeof(int32_t))
    for at in range(64):
        values[at] += masks[at] & amount


@cython.final
cdef class TabuSearch:
    cdef Budget budget
    cdef BitGraph graph
    cdef const Weight* weights
    cdef uint64_t random
    cdef int64_t step
    cdef Weight weight
    cdef int size
    cdef vector[Word] current, run_best
    cdef vector[int32_t] coarse_weights
    cdef vector[int32_t] gains  # what a push would add, up to a constant; less BARRED for members and tabu vertices
    cdef vector[vector[int]] releases  # the tabu vertices, by the step at which they are free again
    cdef bint by_bytes
    cdef vector[int] listed, ejected

    # The distinct sets that were kept: one after the other in `sets`, and by (-weight, position) in `ranking`.
    cdef Weight floor, best
    cdef vector[Word] sets
    cdef vector[pair[Weight, size_t]] ranking
    cdef unordered_set[uint64_t] seen

    def __cinit__(self, Budget budget, BitGraph graph, uint64_t seed):
        self.budget, self.graph, self.random = budget, graph, scramble(seed)

    cdef int prepare(self, const Weight* weights, Weight floor, double density) except -1 nogil:
        cdef Weight total = 1
        cdef int vertex, shift
        self.weights, self.floor, self.best = weights, floor, NOTHING
        self.by_bytes = 0.06 < density < 0.94
        for vertex in range(self.graph.size):
            total += weights[vertex]
        shift = max(0, highest_bit(total) + 1 - GAIN_BITS)
        for vertex in range(self.graph.size):
            self.coarse_weights.push_back(weights[vertex] >> shift)
        copy_into(self.gains, self.coarse_weights)
        self.gains.resize(64 * self.graph.words, -BARRED)
        self.releases.resize(LONGEST_TENURE)
        self.listed.resize(self.graph.size)
        self.ejected.resize(self.graph.size)
        self.current.resize(self.graph.words)
        return self.keep(self.current.data(), 0) if self.graph.size == 0 else 0

    cdef int keep(self, const Word* vertices, Weight weight) except -1 nogil:
        cdef uint64_t key = 0
        cdef int k
        if weight <= self.floor:
            return 0
        for k in range(self.graph.words):
            key = scramble(key ^ vertices[k])
        if self.seen.insert(key).second or weight > self.best:
            self.best = max(self.best, weight)
            self.ranking.push_back(pair[Weight, size_t](-weight, self.sets.size()))
            self.sets.insert(self.sets.end(), vertices, vertices + self.graph.words)
        return 0

    cdef int walk(self, int64_t runs, const Word* home) except -1 nogil:
        # With `home`, every run starts from that set.
        cdef int vertex
        while runs > 0 and self.graph.size and not self.budget.stopped:
            runs -= 1
            for vertex in range(self.graph.size if home != NULL else 0):
                if has(home, vertex) and not has(self.current.data(), vertex):
                    self.release_all()
                    self.push(vertex)
            self.release_all()
            for _ in range(1 + random_below(&self.random, 2 + min(self.size // 4, 8))):
                vertex = random_below(&self.random, self.graph.size)
                if self.gains[vertex] > -BARRED // 2:
                    self.push(vertex)
            self.run()
        return 0

    cdef int run(self) except -1 nogil:
        cdef Weight best = self.weight
        cdef int vertex, idle = 0
        copy_into(self.run_best, self.current)
        while idle < 3 + min(self.size, 30) and not self.budget.spend(self.graph.size // 8 + 16):
            vertex = self.best_move()
            if vertex < 0:
                break
            self.push(vertex)
            idle += 1
            if self.weight > best:
                best, idle = self.weight, 0
                copy_into(self.run_best, self.current)
        return self.keep(self.run_best.data(), best)

    cdef inline int best_move(self) noexcept nogil:
        cdef const int32_t* gains = self.gains.data()
        cdef int32_t[16] lanes
        cdef Py_ssize_t block, lane, vertex, blocks = (self.graph.size + 15) // 16
        cdef int32_t top = -BARRED // 2
        for lane in range(16):
            lanes[lane] = top
        for block in range(blocks):
            for lane in range(16):
                lanes[lane] = max(lanes[lane], gains[16 * block + lane])
        for lane in range(16):
            top = max(top, lanes[lane])
        if top == -BARRED // 2:
            return -1
        # The look for it starts anywhere, which breaks ties at random.
        vertex = random_below(&self.random, 16 * blocks)
        while lanes[vertex & 15] != top:
            vertex += 1
        if vertex >= 16 * blocks:
            vertex &= 15
        while gains[vertex] != top:
            vertex = vertex + 16 if vertex + 16 < 16 * blocks else vertex & 15
        return vertex

    cdef int push(self, int vertex) except -1 nogil:
        cdef int at, other, tenure
        self.step += 1
        self.release(self.step % LONGEST_TENURE)
        for at in range(self.graph.select(self.current.data(), self.graph.row(vertex), 0, self.ejected.data())):
            other = self.ejected[at]
            drop(self.current.data(), other)
            self.account(other, -1)
            tenure = 3 + random_below(&self.random, 8)
            self.releases[(self.step + tenure) % LONGEST_TENURE].push_back(other)
        put(self.current.data(), vertex)
        self.account(vertex, 1)
        self.gains[vertex] -= BARRED
        return 0

    cdef inline void release(self, int slot) noexcept nogil:
        cdef int vertex
        for vertex in self.releases[slot]:
            self.gains[vertex] += BARRED
        self.releases[slot].clear()

    cdef void release_all(self) noexcept nogil:
        cdef int slot
        for slot in range(LONGEST_TENURE):
            self.release(slot)

    cdef inline void account(self, int vertex, int change) noexcept nogil:
        # In a dense graph, the non-neighbours gain what the neighbours would lose.
        cdef int32_t* gains = self.gains.data()
        cdef int32_t shift = change * self.coarse_weights[vertex] * (1 if self.graph.flip else -1)
        cdef const Word* row = self.graph.row(vertex)
        cdef Word word
        cdef int k
        self.size += change
        self.weight += change * self.weights[vertex]
        for k in range(self.graph.words):
            word = (row[k] ^ self.graph.flip) & self.graph.everyone[k]
            if self.by_bytes:
                add_where_set(gains + 64 * k, word, shift)
            else:
                while word:
                    gains[64 * k + lowest_bit(word)] += shift
                    word &= word - 1
