"""Cheapest words of a context-free grammar with span limits: a hypergraph, built once and priced many times.

Symbols below `letters` are terminals. Node `position * letters + letter` is a leaf. The node after the leaves is free,
and stands in for the right part that a unit rule lacks. Every other node is a symbol over a stretch of the word, and
comes after the nodes that its arcs lead to.
"""

cimport cython
from growth cimport refill
from libc.math cimport INFINITY
from libcpp.algorithm cimport sort
from libcpp.utility cimport pair
from watch cimport Watch, expired, start_watch

include "vector_arrays.pxi"


cdef struct Arc:
    int32_t left
    int32_t right


cdef struct Context:
    # The cheapest way to complete a node to a whole word.
    double value
    int32_t parent
    int32_t sibling


@cython.final
cdef class Hypergraph:
    """Read-only once built, so threads may share it."""

    cdef int32_t length, letters, free
    cdef int32_t root  # -1 if the grammar has no word of this length
    cdef vector[int32_t] first_arc  # of each node after the free one
    cdef vector[Arc] arcs

    @property
    def arc_count(self):
        return self.arcs.size()

    cdef int inside(self, vector[double]& values, Watch* watch) except -1 nogil:
        # Extends the values of the leaves to all nodes. 0 if time ran out.
        cdef int32_t node, arc = 0
        cdef double least, value
        values.resize(self.root + 1)
        for node in range(self.root - self.free):
            if node % 16384 == 16383 and expired(watch):
                return 0
            least = INFINITY
            for arc in range(self.first_arc[node], self.first_arc[node + 1]):
                value = values[self.arcs[arc].left] + values[self.arcs[arc].right]
                least = value if value < least else least
            values[self.free + 1 + node] = least
        return 1

    cdef int outside(self, vector[double]& values, vector[Context]& contexts, Watch* watch) except -1 nogil:
        cdef int32_t node, at
        cdef Arc arc
        cdef double around
        refill(contexts, self.root + 1, Context(INFINITY, -1, -1))
        contexts[self.root].value = 0
        for node in range(self.root, self.free, -1):
            if node % 16384 == 16383 and expired(watch):
                return 0
            around = contexts[node].value
            for at in range(self.first_arc[node - self.free - 1], self.first_arc[node - self.free]):
                arc = self.arcs[at]
                if around + values[arc.right] < contexts[arc.left].value:
                    contexts[arc.left] = Context(around + values[arc.right], node, arc.right)
                if around + values[arc.left] < contexts[arc.right].value:
                    contexts[arc.right] = Context(around + values[arc.left], node, arc.left)
        return 1

    cdef int spell(self, vector[int32_t]& pending, vector[double]& values, vector[int32_t]& words) except -1 nogil:
        # Appends the word made of the cheapest derivations of the pending nodes, which cover every position once.
        cdef size_t start = words.size()
        cdef int32_t node, at, best
        cdef double value, least
        words.resize(start + self.length)
        while not pending.empty():
            node = pending.back()
            pending.pop_back()
            if node < self.free:
                words[start + node // self.letters] = node % self.letters
            elif node > self.free:
                least, best = INFINITY, self.first_arc[node - self.free - 1]
                for at in range(best, self.first_arc[node - self.free]):
                    value = values[self.arcs[at].left] + values[self.arcs[at].right]
                    if value < least:
                        least, best = value, at
                pending.push_back(self.arcs[best].left)
                pending.push_back(self.arcs[best].right)
        return 0

    cdef int add_alternatives(
        self,
        vector[double]& values,
        size_t count,
        double threshold,
        vector[double]& found,
        vector[int32_t]& words,
        Watch* watch,
    ) except -1 nogil:
        # The best words that each have a letter in a position in which no earlier word has it.
        cdef vector[Context] contexts
        cdef vector[pair[double, int32_t]] proposals
        cdef vector[uint8_t] used
        cdef vector[int32_t] pending
        cdef int32_t node, position
        cdef size_t at, marked = 0
        if not self.outside(values, contexts, watch):
            return 0
        for node in range(self.free):
            if values[node] + contexts[node].value < threshold:
                proposals.push_back(pair[double, int32_t](values[node] + contexts[node].value, node))
        sort(proposals.begin(), proposals.end())
        used.resize(self.free)
        for at in range(proposals.size()):
            if marked < found.size():
                for position in range(self.length):
                    used[position * self.letters + words[marked * self.length + position]] = True
                marked += 1
            node = proposals[at].second
            if found.size() < count and not used[node]:
                pending.push_back(node)
                while node != self.root:
                    pending.push_back(contexts[node].sibling)
                    node = contexts[node].parent
                self.spell(pending, values, words)
                found.push_back(proposals[at].first)
        return 0

    def cheapest(self, const double[::1] costs, size_t count, double threshold, double seconds):
        """The values and letters of the words, and the least value (-inf if time ran out)."""
        cdef vector[double] values, found
        cdef vector[int32_t] words, pending
        cdef double bound = INFINITY
        cdef int32_t leaf
        cdef Watch watch = start_watch(seconds)
        if self.root >= 0:
            with nogil:
                values.reserve(self.root + 1)
                for leaf in range(self.free):
                    values.push_back(costs[leaf])
                bound = values.back() if self.inside(values, &watch) else -INFINITY
                if -INFINITY < bound < threshold:
                    pending.push_back(self.root)
                    self.spell(pending, values, words)
                    found.push_back(bound)
                    if count > 1:
                        self.add_alternatives(values, count, threshold, found, words, &watch)
        return float_array(found), index_array(words).reshape(found.size(), self.length), bound


include "builder.pxi"
