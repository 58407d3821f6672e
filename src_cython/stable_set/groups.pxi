# Pairs that must stay together or apart, as changes to the graph; and the way back from groups to maximal sets.

from growth cimport copy_into, refill


@cython.final
cdef class Groups:
    # Vertices that must stay together act as one, their leader, which has all their edges and weight.
    cdef BitGraph graph
    cdef vector[int] leader
    cdef vector[double] weights
    cdef vector[Word] usable  # leaders of groups that are stable and whose weight is not negative

    def __cinit__(
        self, BitGraph graph, const double[::1] weights, const int32_t[:, ::1] together, const int32_t[:, ::1] apart
    ):
        cdef int vertex
        cdef Py_ssize_t at
        check_pairs(together, graph.size)
        check_pairs(apart, graph.size)
        self.graph = graph
        self.leader.resize(graph.size)
        self.weights.resize(graph.size)
        copy_into(self.usable, graph.everyone)
        for vertex in range(graph.size):
            self.leader[vertex] = vertex
        if together.shape[0] or apart.shape[0]:
            self.graph = BitGraph()
            self.graph.reset(graph.size, graph.flip)
            copy_into(self.graph.bits, graph.bits)
            for at in range(apart.shape[0]):
                self.graph.join(apart[at, 0], apart[at, 1])
            for at in range(together.shape[0]):
                self.merge(self.find(together[at, 0]), self.find(together[at, 1]))
        for vertex in range(graph.size):
            self.leader[vertex] = self.find(vertex)
            self.weights[self.leader[vertex]] += weights[vertex]
        for vertex in range(graph.size):
            if not 0 <= self.weights[vertex] < INFINITY or has(self.graph.row(vertex), vertex):
                drop(self.usable.data(), vertex)

    cdef int find(self, int vertex) noexcept:
        while self.leader[vertex] != vertex:
            self.leader[vertex] = self.leader[self.leader[vertex]]
            vertex = self.leader[vertex]
        return vertex

    cdef int merge(self, int kept, int absorbed) except -1:
        # An edge inside the group becomes a loop at its leader.
        cdef vector[int] neighbours
        cdef int at
        if kept == absorbed:
            return 0
        neighbours.resize(self.graph.size)
        for at in range(self.graph.members(self.graph.row(absorbed), neighbours.data())):
            self.graph.join(kept, kept if neighbours[at] == absorbed else neighbours[at])
        self.leader[absorbed] = kept
        drop(self.usable.data(), absorbed)
        return 0


@cython.final
cdef class Batch:
    # The sets to return: their leaders one after the other in `sets`, and by (-weight, position) in `ranking`.
    cdef Groups groups
    cdef uint64_t random
    cdef vector[Word] sets, chosen, free
    cdef vector[pair[double, size_t]] ranking
    cdef vector[int64_t] uses
    cdef vector[int] listed
    cdef vector[pair[pair[double, int64_t], int]] queue
    cdef unordered_set[uint64_t] seen

    def __cinit__(self, Groups groups, uint64_t seed):
        self.groups, self.random = groups, seed
        self.uses.resize(groups.graph.size)
        self.listed.resize(groups.graph.size)

    cdef int add(self, const int* leaders, int size, double above) except -1 nogil:
        cdef int at
        cdef uint64_t key = 0
        cdef double weight = 0
        refill(self.chosen, self.groups.graph.words, 0)
        copy_into(self.free, self.groups.usable)
        for at in range(size):
            self.take(leaders[at])
        self.extend()
        size = self.groups.graph.members(self.chosen.data(), self.listed.data())
        for at in range(size):
            key = scramble(key ^ self.listed[at])
            weight += self.groups.weights[self.listed[at]]
        if weight > above and self.seen.insert(key).second:
            self.ranking.push_back(pair[double, size_t](-weight, self.sets.size()))
            self.sets.insert(self.sets.end(), self.chosen.begin(), self.chosen.end())
            for at in range(size):
                self.uses[self.listed[at]] += 1
        return 0

    cdef inline void take(self, int leader) noexcept nogil:
        put(self.chosen.data(), leader)
        drop(self.free.data(), leader)
        self.groups.graph.subtract(self.free.data(), self.groups.graph.row(leader))

    cdef int extend(self) except -1 nogil:
        # Heavy groups first; among equals those that the batch has used least, so that its sets cover the graph.
        cdef int at, vertex
        self.queue.resize(self.groups.graph.members(self.free.data(), self.listed.data()))
        for at in range(<int>self.queue.size()):
            vertex = self.queue[at].second = self.listed[at]
            self.queue[at].first.first = -self.groups.weights[vertex]
            self.queue[at].first.second = 1024 * self.uses[vertex] + random_below(&self.random, 1024)
        sort(self.queue.begin(), self.queue.end())
        for at in range(<int>self.queue.size()):
            if has(self.free.data(), self.queue[at].second):
                self.take(self.queue[at].second)
        return 0

    cdef tuple arrays(self):
        cdef vector[int64_t] starts
        cdef vector[int32_t] vertices
        cdef vector[double] weights
        cdef pair[double, size_t] entry
        cdef int vertex
        sort(self.ranking.begin(), self.ranking.end())
        starts.push_back(0)
        for entry in self.ranking:
            for vertex in range(self.groups.graph.size):
                if has(self.sets.data() + entry.second, self.groups.leader[vertex]):
                    vertices.push_back(vertex)
            starts.push_back(vertices.size())
            weights.push_back(-entry.first)
        return (
            filled(np.empty(starts.size(), np.int64), starts.data()),
            filled(np.empty(vertices.size(), np.int32), vertices.data()),
            filled(np.empty(weights.size()), weights.data()),
        )


cdef object filled(array, const void* source):
    cdef unsigned char[::1] target = array.view(np.uint8)
    if target.shape[0]:
        memcpy(&target[0], source, target.shape[0])
    return array
