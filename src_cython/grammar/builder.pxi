# Unrolls a grammar into the hypergraph of its words of one length, without the nodes that no word uses.

from growth cimport refill

cdef enum:
    UNUSED = -1
    WANTED = -2


@cython.final
cdef class HypergraphBuilder:
    """`bodies[first_rule[s]:first_rule[s + 1]]` are symbol s's rules, as (left, right).

    Right is -1 in a unit rule, whose left must be a lower symbol than its head. `spans` has each symbol's least and
    greatest length.
    """

    cdef const int64_t[::1] first_rule
    cdef const int64_t[:, ::1] bodies, spans
    cdef int32_t letters, symbols, length
    cdef uint8_t[:, ::1] fits  # whether a symbol has a word of a length
    cdef vector[int32_t] nodes  # by symbol, length and start
    cdef vector[pair[int32_t, int32_t]] splits  # (rule, length of its left part)
    cdef Watch watch

    def __init__(
        self,
        int32_t letters,
        const int64_t[::1] first_rule,
        const int64_t[:, ::1] bodies,
        const int64_t[:, ::1] spans,
        int32_t length,
    ):
        self.letters, self.symbols, self.length = letters, spans.shape[0], length
        self.first_rule, self.bodies, self.spans = first_rule, bodies, spans
        self.fits = np.zeros((self.symbols, length + 1), np.uint8)
        self.fits[:letters, 1] = True
        refill(self.nodes, <int64_t>self.symbols * length * length, UNUSED)
        self.watch = start_watch(INFINITY)

    cdef inline int32_t* node(self, int64_t symbol, int32_t start, int32_t size) noexcept nogil:
        return &self.nodes[(symbol * self.length + size - 1) * self.length + start]

    cdef int find_splits(self, int32_t symbol, int32_t size) except -1 nogil:
        cdef int32_t rule, part
        expired(&self.watch)
        self.splits.clear()
        if not self.spans[symbol, 0] <= size <= self.spans[symbol, 1]:
            return 0
        for rule in range(self.first_rule[symbol], self.first_rule[symbol + 1]):
            if self.bodies[rule, 1] < 0:
                if self.fits[self.bodies[rule, 0], size]:
                    self.splits.push_back(pair[int32_t, int32_t](rule, size))
                continue
            for part in range(1, size):
                if self.fits[self.bodies[rule, 0], part] and self.fits[self.bodies[rule, 1], size - part]:
                    self.splits.push_back(pair[int32_t, int32_t](rule, part))
        return 0

    cdef int64_t mark_wanted(self, size_t max_arcs) except -1 nogil:
        # From the long stretches to the short ones. Counts the arcs, and stops once there are too many.
        cdef int32_t size, symbol, start, rule, part
        cdef size_t at, arcs = 0
        for size in range(self.length, 0, -1):
            for symbol in range(self.symbols - 1, self.letters - 1, -1):
                self.find_splits(symbol, size)
                for start in range(self.length - size + 1):
                    if self.node(symbol, start, size)[0] == UNUSED:
                        continue
                    arcs += self.splits.size()
                    if arcs > max_arcs:
                        return arcs
                    for at in range(self.splits.size()):
                        rule, part = self.splits[at].first, self.splits[at].second
                        self.node(self.bodies[rule, 0], start, part)[0] = WANTED
                        if part < size:
                            self.node(self.bodies[rule, 1], start + part, size - part)[0] = WANTED
        return arcs

    cdef int connect(self, Hypergraph graph) except -1 nogil:
        cdef int32_t size, symbol, start, rule, part
        cdef size_t at
        cdef Arc arc
        for symbol in range(self.letters):
            for start in range(self.length):
                self.node(symbol, start, 1)[0] = start * self.letters + symbol
        graph.first_arc.push_back(0)
        for size in range(1, self.length + 1):
            for symbol in range(self.letters, self.symbols):
                self.find_splits(symbol, size)
                for start in range(self.length - size + 1):
                    if self.node(symbol, start, size)[0] == UNUSED:
                        continue
                    self.node(symbol, start, size)[0] = graph.free + graph.first_arc.size()
                    for at in range(self.splits.size()):
                        rule, part = self.splits[at].first, self.splits[at].second
                        arc = Arc(self.node(self.bodies[rule, 0], start, part)[0], graph.free)
                        if part < size:
                            arc.right = self.node(self.bodies[rule, 1], start + part, size - part)[0]
                        graph.arcs.push_back(arc)
                    graph.first_arc.push_back(graph.arcs.size())
        return 0

    def build(self, int32_t start_symbol, size_t max_arcs):
        """The hypergraph, or None if it would have more arcs than this."""
        cdef Hypergraph graph = Hypergraph()
        cdef int32_t size, symbol
        cdef size_t arcs = 0
        graph.length, graph.letters, graph.free, graph.root = self.length, self.letters, self.length * self.letters, -1
        with nogil:
            for size in range(1, self.length + 1):
                for symbol in range(self.letters, self.symbols):
                    self.find_splits(symbol, size)
                    self.fits[symbol, size] = not self.splits.empty()
            if self.fits[start_symbol, self.length]:
                self.node(start_symbol, 0, self.length)[0] = WANTED
                arcs = self.mark_wanted(max_arcs)
                if arcs <= max_arcs:
                    graph.arcs.reserve(arcs)
                    self.connect(graph)
                    graph.root = self.node(start_symbol, 0, self.length)[0]
        return graph if arcs <= max_arcs else None
