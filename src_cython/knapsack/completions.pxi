# For each position in a sequence of items, a bound on the profit that the items from there on can make of any room.
# It is exact unless the lists had to be thinned, and may ignore whatever cannot take part in beating a floor.

from growth cimport copy_into, refill

cdef struct Choice:  # an item of which the search chooses the copies
    double profit
    int64_t weight
    int64_t copies
    int64_t item
    double rank  # the sequence is in rising rank

cdef struct Point:
    int64_t weight
    double profit


cdef inline bint point_heavier(const int64_t& weight, const Point& point) noexcept nogil:
    return weight < point.weight


cdef inline bint fits_table(Py_ssize_t items, int64_t capacity) noexcept nogil:
    return (items + 1.0) * (capacity + 9.0) <= TABLE_ENTRIES


@cython.final
cdef class Completions:
    cdef int64_t width  # of a row of the table; 0 when lists are used
    cdef vector[double] table, rates, rests
    cdef vector[uint8_t] taken
    cdef vector[Point] points, current, merged
    cdef vector[Span] lists

    cdef size_t footprint(self) noexcept nogil:
        return 8 * self.table.size() + sizeof(Point) * self.points.capacity()

    cdef inline double at(self, Py_ssize_t position, int64_t room) noexcept nogil:
        if self.width:
            return self.table[position * self.width + room]
        cdef Point* first = self.points.data() + self.lists[position].first
        cdef Point* found = upper_bound(first, self.points.data() + self.lists[position].second, room, point_heavier)
        return (found - 1).profit if found != first else -INFINITY

    cdef int build(
        self, const vector[Choice]& choices, int64_t capacity, double floor, double rate, Watch* watch
    ) except -1 nogil:
        # `rate` is any price of a unit of weight. Returns 0 if the time ran out.
        if fits_table(choices.size(), capacity):
            return self._build_table(choices, capacity)
        return self._build_lists(choices, capacity, floor, rate, watch)

    cdef int _build_table(self, const vector[Choice]& choices, int64_t capacity) except -1 nogil:
        cdef Py_ssize_t position, size = choices.size()
        cdef int64_t left, copies, weight
        cdef double* row
        self.width = capacity + 9
        if <int64_t>self.table.size() < (size + 1) * self.width:
            self.table.resize((size + 1) * self.width)
        self.taken.resize(self.width // 8)
        row = &self.table[size * self.width]
        fill(row, row + self.width, 0.0)
        for position in range(size - 1, -1, -1):
            row -= self.width
            memcpy(row, row + self.width, self.width * sizeof(double))
            left, copies = choices[position].copies if choices[position].profit > 0 else 0, 1
            while left:
                weight = copies * choices[position].weight
                relax(
                    row + weight, row + weight, row, copies * choices[position].profit, (capacity - weight) // 8 + 1,
                    self.taken.data(),
                )
                left -= copies
                copies = min(2 * copies, left)
        return 1

    cdef int _build_lists(
        self, const vector[Choice]& choices, int64_t capacity, double floor, double rate, Watch* watch
    ) except -1 nogil:
        cdef Py_ssize_t position, size = choices.size()
        cdef int64_t left, copies, longest = max(<int64_t>16, LIST_POINTS // (size + 1))
        cdef const Choice* choice
        cdef Point point
        cdef double room, steepest = 0, rest = 0
        self.width = 0
        # The items before a position make at most rates * room, and at most rate * room + rests.
        self.rates.resize(size)
        self.rests.resize(size)
        for position in range(size):
            choice = &choices[position]
            self.rates[position], self.rests[position] = steepest, rest
            if choice.profit > 0:
                steepest = max(steepest, choice.profit / choice.weight) if choice.weight else INFINITY
                rest += choice.copies * max(0.0, choice.profit - rate * choice.weight)
        self.lists.resize(size + 1)
        refill(self.points, 1, Point(0, 0))
        self.lists[size] = Span(0, 1)
        copy_into(self.current, self.points)
        for position in range(size - 1, -1, -1):
            choice = &choices[position]
            left, copies = choice.copies if choice.profit > 0 else 0, 1
            while left:
                self._merge(copies * choice.weight, copies * choice.profit, capacity)
                if <int64_t>self.current.size() > longest:
                    self._thin(capacity // longest + 1)
                left -= copies
                copies = min(2 * copies, left)
            self.merged.clear()
            for point in self.current:
                room = capacity - point.weight
                if not (
                    point.profit + room * self.rates[position] < floor
                    or point.profit + room * rate + self.rests[position] < floor
                ):
                    self.merged.push_back(point)
            self.current.swap(self.merged)
            self.lists[position] = Span(self.points.size(), self.points.size() + self.current.size())
            self.points.insert(self.points.end(), self.current.begin(), self.current.end())
            if self.current.size() > 1000 and expired(watch):
                return 0
        return 1

    cdef int _merge(self, int64_t weight, double profit, int64_t capacity) except -1 nogil:
        self.merged.resize(2 * self.current.size())
        self.current.push_back(Point(END_WEIGHT, 0))
        cdef Point* kept = self.current.data()
        cdef Point* moved = kept
        cdef Point* out = self.merged.data()
        cdef Point point
        cdef Py_ssize_t size = 0
        while True:
            if moved.weight + weight < kept.weight:
                point = Point(moved.weight + weight, moved.profit + profit)
                moved += 1
            else:
                point = kept[0]
                kept += 1
            if point.weight > capacity:
                break
            if size == 0 or point.profit > out[size - 1].profit:
                size += size == 0 or point.weight > out[size - 1].weight
                out[size - 1] = point
        self.merged.resize(size)
        self.current.swap(self.merged)
        return 0

    cdef int _thin(self, int64_t spacing) except -1 nogil:
        # Neighbours become one point with the least weight and the most profit, which keeps the bound valid.
        cdef Py_ssize_t at, last = 0
        for at in range(1, <Py_ssize_t>self.current.size()):
            if self.current[at].weight - self.current[last].weight >= spacing:
                last += 1
                self.current[last].weight = self.current[at].weight
            self.current[last].profit = self.current[at].profit
        self.current.resize(last + 1)
        return 0
