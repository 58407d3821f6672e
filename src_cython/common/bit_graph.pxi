# Vertex sets as arrays of words, and graphs as one such set a vertex. Bits past the last vertex are always clear.

cimport cython
from growth cimport refill
from libc.stdint cimport int32_t, uint64_t
from libcpp.vector cimport vector

ctypedef uint64_t Word

cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    static inline int cgcore_lowest(unsigned long long w) { unsigned long i; _BitScanForward64(&i, w); return i; }
    static inline int cgcore_highest(unsigned long long w) { unsigned long i; _BitScanReverse64(&i, w); return i; }
    #else
    static inline int cgcore_lowest(unsigned long long w) { return __builtin_ctzll(w); }
    static inline int cgcore_highest(unsigned long long w) { return 63 - __builtin_clzll(w); }
    #endif
    """
    int lowest_bit "cgcore_lowest"(Word word) noexcept nogil
    int highest_bit "cgcore_highest"(Word word) noexcept nogil

cdef enum:
    VERTEX_LIMIT = 20000


cdef inline bint has(const Word* vertices, int vertex) noexcept nogil:
    return (vertices[vertex >> 6] >> (vertex & 63)) & 1


cdef inline void put(Word* vertices, int vertex) noexcept nogil:
    vertices[vertex >> 6] |= (<Word>1) << (vertex & 63)


cdef inline void drop(Word* vertices, int vertex) noexcept nogil:
    vertices[vertex >> 6] &= ~((<Word>1) << (vertex & 63))


cdef inline int count_bits(Word word) noexcept nogil:
    word -= (word >> 1) & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL)
    return <int>((((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL) >> 56)


@cython.final
cdef class BitGraph:
    cdef int size
    cdef int words
    cdef Word flip  # all ones in a dense graph, where it is quicker to walk the non-neighbours
    cdef vector[Word] bits
    cdef vector[Word] everyone

    cdef inline Word* row(self, int vertex) noexcept nogil:
        return self.bits.data() + <size_t>vertex * self.words

    cdef int reset(self, int size, Word flip) except -1 nogil:
        # No edges. Three words are padded to four, a width that has code of its own.
        cdef int vertex
        self.size, self.flip = size, flip
        self.words = max(1, (size + 63) >> 6)
        self.words += self.words == 3
        refill(self.bits, <size_t>size * self.words, 0)
        refill(self.everyone, self.words, 0)
        for vertex in range(size):
            put(self.everyone.data(), vertex)
        return 0

    cdef int load(self, int size, const int32_t[:, ::1] edges) except -1:
        cdef Py_ssize_t edge
        if not 0 <= size <= VERTEX_LIMIT:
            raise ValueError("too many vertices")
        check_pairs(edges, size)
        self.reset(size, ~(<Word>0) if 4.0 * edges.shape[0] > <double>size * size else 0)
        for edge in range(edges.shape[0]):
            if edges[edge, 0] != edges[edge, 1]:
                self.join(edges[edge, 0], edges[edge, 1])
        return 0

    cdef inline void join(self, int first, int second) noexcept nogil:
        put(self.row(first), second)
        put(self.row(second), first)

    cdef void complement(self) noexcept nogil:
        cdef int vertex, k
        cdef Word* row
        for vertex in range(self.size):
            row = self.row(vertex)
            for k in range(self.words):
                row[k] = ~row[k] & self.everyone[k]
            drop(row, vertex)

    cdef inline int select(self, const Word* among, const Word* mask, Word flip, int* listed) noexcept nogil:
        # List the vertices of `among` that are in `mask` or, with `flip`, outside it. Returns their number.
        cdef int k, count = 0
        cdef Word word
        for k in range(self.words):
            word = among[k] & (mask[k] ^ flip)
            while word:
                listed[count] = 64 * k + lowest_bit(word)
                count += 1
                word &= word - 1
        return count

    cdef inline int members(self, const Word* vertices, int* listed) noexcept nogil:
        return self.select(vertices, vertices, 0, listed)

    cdef inline int common(self, const Word* first, const Word* second) noexcept nogil:
        cdef int k, count = 0
        for k in range(self.words):
            count += count_bits(first[k] & second[k])
        return count

    cdef double density(self) noexcept nogil:
        cdef double ends = 0
        cdef Word word
        for word in self.bits:
            ends += count_bits(word)
        return ends / max(1.0, <double>self.size * self.size)

    cdef inline bint meet(self, const Word* first, const Word* second) noexcept nogil:
        cdef int k
        for k in range(self.words):
            if first[k] & second[k]:
                return True
        return False

    cdef inline void subtract(self, Word* vertices, const Word* others) noexcept nogil:
        cdef int k
        for k in range(self.words):
            vertices[k] &= ~others[k]

    cdef int induce(self, BitGraph parent, const int* chosen, int size) except -1 nogil:
        # Become the subgraph of `parent` whose vertex i is `chosen[i]`.
        cdef vector[int] position, listed
        cdef vector[Word] among
        cdef int vertex, at
        cdef Word* row
        position.resize(parent.size)
        listed.resize(size)
        among.resize(parent.words)
        self.reset(size, parent.flip)
        for vertex in range(size):
            position[chosen[vertex]] = vertex
            put(among.data(), chosen[vertex])
        for vertex in range(size):
            row = self.row(vertex)
            for at in range(parent.select(among.data(), parent.row(chosen[vertex]), parent.flip, listed.data())):
                put(row, position[listed[at]])
        if parent.flip:
            self.complement()
        return 0


cdef int check_pairs(const int32_t[:, ::1] pairs, int size) except -1:
    cdef Py_ssize_t at
    if pairs.shape[1] != 2:
        raise ValueError("pairs of vertices are needed")
    for at in range(pairs.shape[0]):
        if not (0 <= pairs[at, 0] < size and 0 <= pairs[at, 1] < size):
            raise ValueError("a vertex is out of range")
    return 0
