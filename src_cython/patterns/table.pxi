# A table that bounds what the sizes from each one down can make of any room. On long stock it counts in coarser cells,
# with sizes rounded down, so that it stays a bound; a search checks the true sizes.
# A small limit on the pieces gets a layer of the table for each count. A large one is relaxed by a toll on each piece.

cdef enum:
    MAX_LAYERS = 24  # more would leave too few cells for each
    MAX_COPIES_COUNTED = 1000
    PADDING = 8  # `relax` works in groups of this many cells

cdef int64_t NO_LIMIT = 1LL << 62


cdef class Table:
    # Items are the rows that a best pattern may need, in falling order of weight.
    cdef vector[int32_t] rows
    cdef vector[int64_t] weights, limits, pieces
    cdef vector[double] profits
    cdef int64_t capacity, max_pieces, max_waste
    cdef double toll, rate
    cdef vector[double] table
    cdef vector[int64_t] offsets, strides  # of the layers for the items from each one on
    cdef vector[uint8_t] taken
    cdef int shift  # a cell is 2**shift units
    cdef int64_t layers
    cdef bint layered

    @cython.final
    cdef int build(self, double entries, double rate) except -1 nogil:
        # With `rate` 0, a bound. Otherwise an estimate, in which a rounded length is paid for at that rate.
        cdef Py_ssize_t item, size = self.weights.size()
        cdef int64_t width, total
        cdef double area = 0
        self.layered = self.max_pieces <= MAX_LAYERS
        self.layers = self.max_pieces if self.layered else 1
        for item in range(size):
            if 2 * self.weights[item] <= self.capacity:
                area += self.capacity - self.weights[item]
        self.shift, self.rate = 0, rate
        while self.layers * max(area, 8.0 * self.capacity) > entries * (<int64_t>1 << self.shift):
            self.shift += 1
        cdef int64_t top = self.capacity >> self.shift
        refill(self.offsets, size + 1, 0)
        refill(self.strides, size + 1, 0)
        total = top + 1 + PADDING
        cdef size_t needed = total + self.layers * (<size_t>(area / (<int64_t>1 << self.shift)) + (PADDING + 2) * size)
        if self.table.size() < needed + PADDING:
            self.table.clear()
            self.table.resize(needed + PADDING)
        self.taken.resize(top // 8 + 2)
        fill(self.table.data(), self.table.data() + total, 0.0)
        if self.max_waste < top and self.shift == 0:
            fill(self.table.data() + self.max_waste + 1, self.table.data() + total, -INFINITY)
        for item in range(size - 1, -1, -1):
            self.offsets[item], self.strides[item] = self.offsets[item + 1], self.strides[item + 1]
            # Whoever asks holds an item at least as large as this one, so larger rooms are never needed.
            if 2 * self.weights[item] <= self.capacity:
                width = ((self.capacity - self.weights[item]) >> self.shift) + 1
                self.offsets[item], self.strides[item] = total, width + PADDING
                total += self.layers * (width + PADDING)
                self._add_item(item, width)
        return 0

    @cython.final
    cdef void _add_item(self, Py_ssize_t item, int64_t width) noexcept nogil:
        # Copies come in lots of 1, 2, 4, ...; the first lot also carries the smaller items' layers over.
        cdef int64_t layer, step, left = self.limits[item] - 1, copies = 1
        cdef int64_t drop = self.pieces[item] if self.layered else 0
        cdef double* line
        for layer in range(self.layers):
            line = self._line(item, layer)
            step = min(width, self._cells(self.weights[item])) if layer >= drop else width
            memcpy(line, self._line(item + 1, layer), step * sizeof(double))
            if step < width:
                relax(
                    line + step, self._line(item + 1, layer) + step, self._line(item + 1, layer - drop),
                    self._gain(item, 1), (width - step + 7) // 8, &self.taken[0],
                )
        while left:
            copies = min(2 * copies, left)
            left -= copies
            step = self._cells(copies * self.weights[item])
            if step < width:
                for layer in range(self.layers - 1, copies * drop - 1, -1):
                    line = self._line(item, layer) + step
                    relax(
                        line, line, self._line(item, layer - copies * drop),
                        self._gain(item, copies), (width - step + 7) // 8, &self.taken[0],
                    )

    @cython.final
    cdef inline double* _line(self, Py_ssize_t item, int64_t layer) noexcept nogil:
        return self.table.data() + self.offsets[item] + layer * self.strides[item]

    @cython.final
    cdef inline int64_t _cells(self, int64_t weight) noexcept nogil:
        return (weight + ((<int64_t>1 << self.shift) // 2 if self.rate else 0)) >> self.shift

    @cython.final
    cdef inline double _gain(self, Py_ssize_t item, int64_t copies) noexcept nogil:
        cdef int64_t weight = copies * self.weights[item]
        cdef double profit = self.profits[item] - (0 if self.layered else self.toll * self.pieces[item])
        return copies * profit + self.rate * ((self._cells(weight) << self.shift) - weight)

    @cython.final
    cdef inline double after(self, Py_ssize_t item, int64_t room, int64_t places) noexcept nogil:
        # What the items after this one can earn in this room, with at most `places` pieces.
        cdef int64_t cells = room >> self.shift
        cdef double rounding = self.rate * (room - (cells << self.shift))
        if self.layered:
            return self._line(item + 1, places)[cells] + rounding
        return self.table[self.offsets[item + 1] + cells] + rounding + self.toll * places

    @cython.final
    cdef inline int64_t most_copies(self, Py_ssize_t item, int64_t most, int64_t room, int64_t places) noexcept nogil:
        # Of an item that fits the room once.
        if most * self.weights[item] > room:
            most = 1 if 2 * self.weights[item] > room else room // self.weights[item]
        return most if most * self.pieces[item] <= places else places // self.pieces[item]

    @cython.final
    cdef double bound(self) noexcept nogil:
        # The best over each choice of the largest item and its copies.
        cdef Py_ssize_t item
        cdef int64_t copies, room, places
        cdef double best = 0
        for item in range(<Py_ssize_t>self.weights.size()):
            room, places = self.capacity, self.max_pieces
            for copies in range(1, self.limits[item] + 1):
                room -= self.weights[item]
                places -= self.pieces[item]
                if self.limits[item] > MAX_COPIES_COUNTED:
                    # The item's own line of the table allows one copy too many, which a bound may.
                    best = max(best, self.profits[item] + self.after(item - 1, room, places))
                    break
                best = max(best, copies * self.profits[item] + self.after(item, room, places))
        return best
