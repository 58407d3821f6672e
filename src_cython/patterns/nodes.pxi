# A node of the bin search: can these pieces be packed into this many bins? Pieces are known by their weight alone.
#
# A conflict is a fact, not a decision: the branch that glued the two pieces was refuted first, so no packing of the
# node has them together. Hence pieces of equal weight share conflicts, and dominance rules hold as if there were none.

ctypedef pair[int64_t, int64_t] Pair  # of weights, the larger first

cdef enum:
    END_OF_BIN = 0  # a packing lists the weights in each bin, then this


cdef cppclass Node:
    vector[int64_t] weights, demands  # in falling order of weight
    vector[Pair] conflicts  # sorted
    int64_t bins, waste  # what the pieces leave of the bins
    vector[int64_t] packed  # the bins that dominance has filled since the parent
    # The LP as it ended, with the variables of `Covering`.
    vector[int32_t] starts, rows
    vector[uint8_t] basic
    vector[double] duals
    Pair branch
    bint glued  # whether the child under way glues the branch's pieces, or keeps them apart
    int64_t number  # how many nodes came before


cdef inline Pair pair_of(int64_t one, int64_t other) noexcept nogil:
    return Pair(max(one, other), min(one, other))


cdef inline bint in_conflict(Node* node, int64_t one, int64_t other) noexcept nogil:
    return binary_search(node.conflicts.begin(), node.conflicts.end(), pair_of(one, other))


cdef inline Py_ssize_t row_of(Node* node, int64_t weight) noexcept nogil:
    # -1 if no such piece is left.
    cdef Py_ssize_t row = first_fitting(node.weights, 0, weight)
    return row if row < <Py_ssize_t>node.weights.size() and node.weights[row] == weight and node.demands[row] else -1


cdef int tidy(Node* node) except -1 nogil:
    # Drops the weights that are used up, and the conflicts that no two pieces stand for.
    cdef Py_ssize_t at, row, kept = 0
    cdef Pair conflict
    for at in range(<Py_ssize_t>node.weights.size()):
        if node.demands[at]:
            node.weights[kept], node.demands[kept] = node.weights[at], node.demands[at]
            kept += 1
    node.weights.resize(kept)
    node.demands.resize(kept)
    sort(node.conflicts.begin(), node.conflicts.end())
    kept = 0
    for at in range(<Py_ssize_t>node.conflicts.size()):
        conflict = node.conflicts[at]
        row = row_of(node, conflict.first)
        if row < 0 or row_of(node, conflict.second) < 0 or (kept and node.conflicts[kept - 1] == conflict):
            continue
        if conflict.first != conflict.second or node.demands[row] > 1:
            node.conflicts[kept] = conflict
            kept += 1
    node.conflicts.resize(kept)
    return 0


cdef int glue(Node* node, Pair parts) except -1 nogil:
    cdef int64_t weight = parts.first + parts.second, rival
    cdef vector[int64_t] rivals
    cdef Pair conflict
    for conflict in node.conflicts:
        if conflict.first == parts.first or conflict.first == parts.second:
            rivals.push_back(conflict.second)
        if conflict.second == parts.first or conflict.second == parts.second:
            rivals.push_back(conflict.first)
    node.demands[row_of(node, parts.first)] -= 1
    node.demands[row_of(node, parts.second)] -= 1
    tidy(node)
    for rival in rivals:
        if row_of(node, rival) >= 0:
            node.conflicts.push_back(pair_of(weight, rival))
    cdef Py_ssize_t row = first_fitting(node.weights, 0, weight)
    if row_of(node, weight) < 0:
        node.weights.insert(node.weights.begin() + row, weight)
        node.demands.insert(node.demands.begin() + row, 0)
    node.demands[row] += 1
    return tidy(node)


cdef int unglue(vector[int64_t]& packing, Pair parts) except -1 nogil:
    cdef size_t at = 0
    while packing.at(at) != parts.first + parts.second:
        at += 1
    packing[at] = parts.first
    packing.insert(packing.begin() + at, parts.second)
    return 0


@cython.final
cdef class Dominance:
    """Fills the bin of a piece over half the capacity when one or two pieces do so as well as any others.

    These are the reductions of Martello and Toth, where only the sets count that leave no more than the node's waste.
    """

    cdef int64_t capacity
    cdef vector[uint64_t] sums, other_sums  # bit s says that some pieces weigh s together
    cdef double work

    cdef int reduce(self, Node* node) except -1 nogil:
        # Returns False if the node has no packing.
        cdef Py_ssize_t row, first, second
        cdef int64_t room, best
        cdef size_t before
        while not node.weights.empty():
            before = node.packed.size()
            # As pieces leave, these stay a superset of the true sums.
            self._find_sums(node, self.sums, self.capacity // 2, self.capacity, -1, -1)
            for row in range(first_fitting(node.weights, 0, self.capacity // 2)):
                room = self.capacity - node.weights[row]
                best = highest_bit(self.sums, room)
                if best < room - node.waste:
                    return False
                while node.demands[row] and self._dominates(node, room, best, &first, &second):
                    if not self._pack(node, row, first, second):
                        return False
            if node.packed.size() == before:
                if partner_of_largest(node, self.capacity) >= 0:
                    break
                if not self._pack(node, 0, -1, -1):
                    return False
            tidy(node)
        return True

    cdef int _dominates(
        self, Node* node, int64_t room, int64_t best, Py_ssize_t* first, Py_ssize_t* second
    ) except -1 nogil:
        # Finds at most two rows that weigh `best`, such that any other filling of the room can be swapped for them.
        first[0], second[0] = row_of(node, best), -1
        if best == 0 or first[0] >= 0:
            return True
        cdef Py_ssize_t large = first_fitting(node.weights, 0, best), small = node.weights.size() - 1
        self.work += 2 * (small - large)
        while large <= small:
            if not node.demands[large] or node.weights[large] + node.weights[small] > best:
                large += 1
            elif not node.demands[small] or node.weights[large] + node.weights[small] < best:
                small -= 1
            else:
                if large < small or node.demands[large] > 1:
                    if first[0] >= 0:
                        return False
                    first[0], second[0] = large, small
                large += 1
        if first[0] < 0:
            return False
        # A filling with one of the two has a rest that weighs at most the other.
        cdef int64_t least = max(room - node.waste, node.weights[first[0]] + 1)
        return not self._find_sums(node, self.other_sums, room, least, first[0], second[0])

    cdef int _find_sums(
        self, Node* node, vector[uint64_t]& sums, int64_t most, int64_t enough, Py_ssize_t first, Py_ssize_t second
    ) except -1 nogil:
        # The sums up to `most`, without two rows. Stops with True once one reaches `enough`.
        cdef Py_ssize_t row
        cdef int64_t _
        refill(sums, most // 64 + 1, 0)
        sums[0] = 1
        for row in range(first_fitting(node.weights, 0, most), <Py_ssize_t>node.weights.size()):
            if row != first and row != second:
                for _ in range(min(node.demands[row], most // node.weights[row])):
                    add_shifted(sums, node.weights[row])
                    self.work += sums.size()
                if enough <= most and highest_bit(sums, most) >= enough:
                    return True
        return False

    cdef int _pack(self, Node* node, Py_ssize_t large, Py_ssize_t first, Py_ssize_t second) except -1 nogil:
        # If any packing exists, one has this bin. Returns False if that cannot be.
        cdef Py_ssize_t row
        cdef Py_ssize_t[3] rows = [large, first, second]
        cdef size_t at, start = node.packed.size()
        node.bins -= 1
        node.waste -= self.capacity
        for row in rows:
            if row >= 0:
                for at in range(start, node.packed.size()):
                    if in_conflict(node, node.packed[at], node.weights[row]):
                        return False
                node.packed.push_back(node.weights[row])
                node.demands[row] -= 1
                node.waste += node.weights[row]
        node.packed.push_back(END_OF_BIN)
        return node.waste >= 0


cdef Py_ssize_t partner_of_largest(Node* node, int64_t capacity) noexcept nogil:
    # The first row that can share a bin with the largest piece, or -1.
    cdef Py_ssize_t row
    for row in range(first_fitting(node.weights, 0, capacity - node.weights[0]), <Py_ssize_t>node.weights.size()):
        if node.demands[row] > (row == 0) and not in_conflict(node, node.weights[0], node.weights[row]):
            return row
    return -1


cdef inline void add_shifted(vector[uint64_t]& bits, int64_t shift) noexcept nogil:
    cdef Py_ssize_t word, words = shift >> 6
    cdef int rest = shift & 63
    for word in range(<Py_ssize_t>bits.size() - 1, words, -1):
        bits[word] |= (bits[word - words] << rest) | (bits[word - words - 1] >> 1 >> (63 - rest))
    bits[words] |= bits[0] << rest


cdef inline int64_t highest_bit(vector[uint64_t]& bits, int64_t most) noexcept nogil:
    # The highest one up to `most`. Bit 0 is set.
    while not (bits[most >> 6] >> (most & 63)) & 1:
        most -= 1 if bits[most >> 6] << (63 - (most & 63)) else (most & 63) + 1
    return most
