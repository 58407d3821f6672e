# The best feasible path that visits some of a given path's nodes, in their order.

from growth cimport refill


@cython.final
cdef class Subpaths:
    cdef Side side
    cdef vector[Cell] cells  # labels as in a sweep, in the order of their places on the path
    cdef vector[int64_t] firsts
    cdef vector[vector[int32_t]] places  # of each node on the path
    cdef vector[vector[pair[int, int]]] arrivals  # (earlier place, arc) for each place

    def __init__(self, Side side):
        self.side = side
        self.places.resize(side.nodes)

    cdef int link(self, const int32_t* path, int length, const double* values) except -1 nogil:
        cdef int place, node, k, arc, later
        self.arrivals.clear()
        self.arrivals.resize(length + 1)
        for place in range(length):
            self.places[self.side.heads[path[place]]].clear()
        for place in range(length):
            self.places[self.side.heads[path[place]]].push_back(place + 1)
        for place in range(length):
            node = self.side.tails[path[place]]
            for k in range(self.side.out_starts[node], self.side.out_starts[node + 1]):
                arc = self.side.out_arcs[k]
                if values[arc] < INFINITY:
                    for later in self.places[self.side.heads[arc]]:
                        if later > place:
                            self.arrivals[later].push_back(pair[int, int](place, arc))
        for place in range(length):
            self.places[self.side.heads[path[place]]].clear()
        return 0

    cdef int best(self, const int32_t* path, int length, const double* values, const uint64_t* keep,
                  vector[int32_t]* arcs, Watch* watch) except -1 nogil:
        # Append the best one's arcs; those of `path` itself unless another is better.
        cdef int place, k, stride = self.side.stride
        cdef int64_t label, winner = -1
        cdef size_t start = arcs.size()
        cdef double least = 0
        cdef pair[int, int] arrival
        self.link(path, length, values)
        self.cells.clear()
        self.cells.resize(stride)
        refill(self.firsts, 1, 0)
        for place in range(1, length + 1):
            self.firsts.push_back(self.cells.size() // stride)
            for arrival in self.arrivals[place]:
                for label in range(self.firsts[arrival.first], self.firsts[arrival.first + 1]):
                    self.offer(label, arrival.second, values, keep)
            expired(watch)
        for k in range(length):
            least += values[path[k]]
        for label in range(self.firsts.back(), <int64_t>self.cells.size() // stride):
            if self.cells[label * stride].number < least:
                least, winner = self.cells[label * stride].number, label
        if winner < 0:
            for k in range(length):
                arcs.push_back(path[k])
        else:
            while winner > 0:
                arcs.push_back(<int32_t>self.cells[winner * stride + stride - 1].bits)
                winner = self.cells[winner * stride + stride - 1].bits >> 32
            reverse(arcs.begin() + start, arcs.end())
        return 0

    cdef int offer(self, int64_t parent, int arc, const double* values, const uint64_t* keep) except -1 nogil:
        cdef int k, head = self.side.heads[arc], row = self.side.rows[head]
        cdef int resources = self.side.resources, words = self.side.words
        cdef size_t stride = self.side.stride, end = self.cells.size(), at = self.firsts.back() * stride
        self.cells.resize(end + stride)
        cdef const Cell* label = &self.cells[parent * stride]
        cdef Cell* made = &self.cells[end]
        cdef Cell* other
        cdef bint useless = row >= 0 and (label[resources + 1 + (row >> 6)].bits >> (row & 63)) & 1
        made[0].number = label[0].number + values[arc]
        for k in range(resources):
            made[k + 1].number = max(label[k + 1].number + self.side.use[arc, k], self.side.lower[head, k])
            useless |= made[k + 1].number > self.side.upper[head, k]
        for k in range(words):
            made[resources + 1 + k].bits = label[resources + 1 + k].bits & keep[<size_t>head * words + k]
        if row >= 0:
            made[resources + 1 + (row >> 6)].bits |= <uint64_t>1 << (row & 63)
        made[stride - 1].bits = <uint64_t>parent << 32 | <uint64_t>arc
        while at < end and not useless:
            other = &self.cells[at]
            if self.beats(other, made):
                useless = True
            elif self.beats(made, other):
                end -= stride
                memmove(other, &self.cells[end], stride * sizeof(Cell))
            else:
                at += stride
        if not useless and end // stride - self.firsts.back() < MAX_SUBPATH_LABELS:
            memmove(&self.cells[end], made, stride * sizeof(Cell))
            end += stride
        self.cells.resize(end)
        return 0

    cdef inline bint beats(self, const Cell* a, const Cell* b) noexcept nogil:
        return a[0].number <= b[0].number and a[1].number <= b[1].number and dominates(
            a, b, self.side.resources, self.side.resources + 1, self.side.words
        )
