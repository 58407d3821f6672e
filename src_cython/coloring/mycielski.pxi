# A lower bound that needs no large clique.
#
# Take a vertex w, and a subgraph H without it in which each vertex v has a *shadow*: a neighbour of w that is adjacent
# to all of v's neighbours in H. Every vertex of H with the color of w can take that of its shadow instead. So the graph
# needs one color more than H does.

# In word operations, some hundredths of a second. Once they are spent, a step tries only the vertex of highest degree.
cdef int64_t PEELING_WORK = 30000000


def mycielski_bound(int size, const int32_t[:, ::1] edges not None, double seconds):
    """Again and again, go on with the subgraph H that has the most edges; a greedy clique bounds each."""
    cdef Peeler peeler = Peeler(size, edges, seconds)
    cdef int bound = 0, steps = 0
    with nogil:
        while True:
            bound = max(bound, steps + peeler.greedy_clique())
            if not peeler.peel():
                break
            steps += 1
    return bound


@cython.final
cdef class Peeler:
    cdef BitGraph graph
    cdef Watch watch
    cdef int64_t work_left
    cdef vector[Word] left, inner, densest, shadows, fitting
    cdef vector[int] listed

    def __cinit__(self, int size, const int32_t[:, ::1] edges, double seconds):
        self.graph = BitGraph()
        self.graph.load(size, edges)
        self.watch, self.work_left = start_watch(seconds), PEELING_WORK
        self.listed.resize(size)
        self.shadows.resize(self.graph.words)
        copy_into(self.left, self.graph.everyone)

    cdef int busiest(self, const Word* vertices) noexcept nogil:
        # The one of these vertices with the most neighbours among them, or -1.
        cdef int at, degree, vertex = -1, most = -1
        for at in range(self.graph.members(vertices, self.listed.data())):
            degree = self.graph.common(vertices, self.graph.row(self.listed[at]))
            if degree > most:
                vertex, most = self.listed[at], degree
        return vertex

    cdef inline void keep_neighbours(self, int vertex) noexcept nogil:
        cdef int k
        for k in range(self.graph.words):
            self.fitting[k] &= self.graph.row(vertex)[k]

    cdef int greedy_clique(self) except -1 nogil:
        cdef int size = 0, vertex = self.busiest(self.left.data())
        copy_into(self.fitting, self.left)
        while vertex >= 0:
            size += 1
            self.keep_neighbours(vertex)
            vertex = -1 if expired(&self.watch) else self.busiest(self.fitting.data())
        return size

    cdef int peel(self) except -1 nogil:
        # Whether a subgraph with an edge is left.
        cdef int apex
        cdef int64_t edges, most = self.shadowed(self.busiest(self.left.data()))
        copy_into(self.densest, self.inner)
        for apex in range(self.graph.size):
            if self.work_left > 0 and has(self.left.data(), apex):
                edges = self.shadowed(apex)
                if edges > most:
                    most = edges
                    copy_into(self.densest, self.inner)
        copy_into(self.left, self.densest)
        return most > 0 and not expired(&self.watch)

    cdef int64_t shadowed(self, int apex) except -1 nogil:
        # Set `inner` to a subgraph H for this vertex w, and return the number of its edges.
        cdef int at, k, vertex, degree
        cdef int64_t ends = 0
        copy_into(self.inner, self.left)
        drop(self.inner.data(), apex)
        for k in range(self.graph.words):
            self.shadows[k] = self.left[k] & self.graph.row(apex)[k]
        self.graph.subtract(self.inner.data(), self.shadows.data())
        for vertex in range(self.graph.size):
            if has(self.inner.data(), vertex):
                copy_into(self.fitting, self.shadows)
                degree = self.graph.select(self.inner.data(), self.graph.row(vertex), 0, self.listed.data())
                for at in range(degree):
                    self.keep_neighbours(self.listed[at])
                if not self.graph.meet(self.fitting.data(), self.fitting.data()):
                    drop(self.inner.data(), vertex)
                self.work_left -= (4 + degree) * self.graph.words
        for at in range(self.graph.members(self.inner.data(), self.listed.data())):
            ends += self.graph.common(self.inner.data(), self.graph.row(self.listed[at]))
        self.work_left -= self.graph.size
        return ends // 2
