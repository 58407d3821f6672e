"""Shortest paths between many pairs of nodes: one run of Dijkstra's algorithm for all pairs that share an origin."""

cimport cython
from growth cimport refill
from libc.math cimport INFINITY
from libcpp.algorithm cimport reverse
from watch cimport Watch, expired, start_watch

include "vector_arrays.pxi"
include "flow_balancing.pxi"


cdef struct Entry:
    double distance
    int32_t node


cdef struct Node:
    double distance
    int32_t arc  # the one that reaches it, by its place in the adjacency lists
    int32_t place  # in the heap, or -1


@cython.final
cdef class PathFinder:
    """An object serves one thread. Arcs are sorted by tail: those of node v are `first_arc[v]:first_arc[v + 1]`."""

    cdef const int32_t[::1] first_arc, tails, heads
    cdef const double[::1] lengths
    cdef vector[Node] nodes
    cdef vector[uint8_t] wanted
    cdef vector[int32_t] reached
    cdef vector[Entry] heap  # 4-ary; the entries past the end are infinite, so every parent has four children
    cdef int32_t size
    cdef Watch watch

    def __init__(
        self,
        const int32_t[::1] first_arc,
        const int32_t[::1] tails,
        const int32_t[::1] heads,
        const double[::1] lengths,
    ):
        self.first_arc, self.tails, self.heads, self.lengths = first_arc, tails, heads, lengths
        refill(self.nodes, first_arc.shape[0], Node(INFINITY, -1, -1))
        self.wanted.resize(first_arc.shape[0])
        refill(self.heap, first_arc.shape[0] + 4, Entry(INFINITY, 0))

    cdef inline void lift(self, int32_t place, Entry entry) noexcept nogil:
        cdef int32_t parent
        while place:
            parent = (place - 1) >> 2
            if self.heap[parent].distance <= entry.distance:
                break
            self.heap[place] = self.heap[parent]
            self.nodes[self.heap[place].node].place = place
            place = parent
        self.heap[place] = entry
        self.nodes[entry.node].place = place

    cdef inline int32_t pop(self) noexcept nogil:
        # The hole sinks to the bottom along the least children, which takes no unpredictable branch.
        cdef Entry* heap = self.heap.data()
        cdef int32_t node = heap[0].node, place = 0, child = 1, low, high
        self.size -= 1
        cdef Entry last = heap[self.size]
        heap[self.size].distance = INFINITY
        while child < self.size:
            low = child + (heap[child + 1].distance < heap[child].distance)
            high = child + 2 + (heap[child + 3].distance < heap[child + 2].distance)
            child = low + (high - low) * (heap[high].distance < heap[low].distance)
            heap[place] = heap[child]
            self.nodes[heap[place].node].place = place
            place, child = child, 4 * child + 1
        if self.size:
            self.lift(place, last)
        return node

    cdef int grow(self, int32_t origin, Py_ssize_t missing) except -1 nogil:
        # Settles nodes until the `missing` wanted ones are among them. 0 if time ran out.
        cdef int32_t node, arc, head, settled = 0
        cdef double here, distance
        for node in self.reached:
            self.nodes[node] = Node(INFINITY, -1, -1)
        for node in range(self.size):
            self.heap[node].distance = INFINITY
        refill(self.reached, 1, origin)
        self.nodes[origin].distance, self.size = 0, 1
        self.lift(0, Entry(0, origin))
        while self.size and missing:
            if settled % 4096 == 0 and expired(&self.watch):
                return 0
            settled += 1
            node = self.pop()
            missing -= self.wanted[node]
            here = self.nodes[node].distance
            for arc in range(self.first_arc[node], self.first_arc[node + 1]):
                head, distance = self.heads[arc], here + self.lengths[arc]
                if distance < self.nodes[head].distance:
                    self.nodes[head].distance, self.nodes[head].arc = distance, arc
                    if self.nodes[head].place < 0:
                        self.nodes[head].place = self.size
                        self.size += 1
                        self.reached.push_back(head)
                    self.lift(self.nodes[head].place, Entry(distance, head))
        return 1

    def solve(
        self, const int64_t[::1] origins, const int64_t[::1] destinations, const double[::1] thresholds, double seconds
    ):
        """For pairs sorted by origin: those with a path, the paths' offsets and arcs, and all distances.

        A pair that was not reached in time has the distance -inf.
        """
        least = np.full(origins.shape[0], -np.inf)
        cdef double[::1] distances = least
        cdef vector[int32_t] pairs, arcs
        cdef vector[int64_t] offsets
        cdef Py_ssize_t first = 0, end, at, missing
        cdef int32_t arc
        with nogil:
            self.watch = start_watch(seconds)
            offsets.push_back(0)
            while first < origins.shape[0]:
                end, missing = first, 0
                while end < origins.shape[0] and origins[end] == origins[first]:
                    missing += not self.wanted[destinations[end]]
                    self.wanted[destinations[end]] = True
                    end += 1
                if not self.grow(origins[first], missing):
                    break
                for at in range(first, end):
                    self.wanted[destinations[at]] = False
                    distances[at], arc = self.nodes[destinations[at]].distance, self.nodes[destinations[at]].arc
                    if distances[at] < thresholds[at]:
                        while arc >= 0:
                            arcs.push_back(arc)
                            arc = self.nodes[self.tails[arc]].arc
                        reverse(arcs.begin() + offsets.back(), arcs.end())
                        offsets.push_back(arcs.size())
                        pairs.push_back(at)
                first = end
        return index_array(pairs), offset_array(offsets), index_array(arcs), least


def chain_arcs(
    Py_ssize_t node_count,
    const int64_t[::1] tails,
    const int64_t[::1] heads,
    const int64_t[::1] origins,
    const int64_t[::1] offsets,
    const int64_t[::1] arcs,
):
    """The arcs of each simple path in travel order; None if some set of arcs is no such path from its origin."""
    ordered = np.empty(arcs.shape[0], np.int64)
    cdef int64_t[::1] chained = ordered
    cdef int64_t[::1] leaving = np.full(node_count, -1, np.int64)
    cdef Py_ssize_t path, at, node
    for path in range(origins.shape[0]):
        for at in range(offsets[path], offsets[path + 1]):
            leaving[tails[arcs[at]]] = arcs[at]
        node = origins[path]
        for at in range(offsets[path], offsets[path + 1]):
            if leaving[node] < 0:
                return None
            chained[at] = leaving[node]
            leaving[node] = -1
            node = heads[chained[at]]
    return ordered
