# Many good patterns from one DP: a pattern through each size, steered away from sizes that earlier patterns hold.
# A table bounds what the sizes from each one down can make of any room. On long stock it counts in coarser cells, with
# sizes rounded down, so that it stays a bound; the search checks the true sizes.

from growth cimport refill

cdef struct Step:
    double score  # the bound on the finished pattern's profit, less the penalties
    Py_ssize_t item
    int64_t copies

cdef enum:
    MAX_DEPTH = 200
    MAX_COPIES_TRIED = 8
    MAX_COPIES_COUNTED = 1000
    DEAD_ENDS = 20  # before the search for a pattern through one size gives up
    PATIENT_WORK = 1 << 23
    MANY_PIECES = 6
    CELLS_IN_GAP = 16  # how many cells of the table must fit between the floor and the bound
    FIRST_TABLE_ENTRIES = 1 << 19
    MAX_TABLE_ENTRIES = 1 << 23


@cython.final
cdef class Variety:
    cdef vector[int64_t] row_weights, row_limits
    # Items are the rows of positive profit.
    cdef vector[int32_t] rows
    cdef vector[int64_t] weights, limits, held
    cdef vector[double] profits, demands, penalties
    cdef vector[double] table
    cdef vector[int64_t] offsets  # where the line for the items from each one on starts
    cdef vector[uint8_t] taken
    cdef vector[Step] steps
    cdef vector[Entry] pattern, written
    cdef unordered_set[uint64_t] seen
    cdef int64_t capacity, budget
    cdef double work  # how many more entries of the table the searches may look up
    cdef int shift  # a cell is 2**shift units
    cdef double floor, spread, highest, rate

    cdef void clear(self, int64_t capacity, double floor) noexcept nogil:
        self.capacity, self.floor, self.highest = capacity, floor, -INFINITY
        self.row_weights.clear()
        self.row_limits.clear()
        self.rows.clear()
        self.weights.clear()
        self.limits.clear()
        self.held.clear()
        self.profits.clear()
        self.demands.clear()
        self.penalties.clear()
        self.seen.clear()

    cdef int add_row(self, int64_t weight, int64_t limit, int64_t demand, double profit) except -1 nogil:
        if profit > 0 and limit > 0:
            self.rows.push_back(self.row_weights.size())
            self.weights.push_back(weight)
            self.limits.push_back(limit)
            self.held.push_back(0)
            self.profits.push_back(profit)
            self.demands.push_back(demand)
            self.penalties.push_back(0)
        self.row_weights.push_back(weight)
        self.row_limits.push_back(limit if profit >= 0 else 0)
        return 0

    cdef int build(self, double entries, double rate) except -1 nogil:
        # With `rate` 0, a bound. Otherwise an estimate, in which a rounded length is paid for at that rate.
        cdef Py_ssize_t item, size = self.weights.size()
        cdef int64_t left, copies, step, width, total, groups
        cdef double area = 0
        for item in range(size):
            if 2 * self.weights[item] <= self.capacity:
                area += self.capacity - self.weights[item]
        self.shift, self.rate = 0, rate
        while max(area, 8.0 * self.capacity) > entries * (<int64_t>1 << self.shift):
            self.shift += 1
        cdef int64_t top = self.capacity >> self.shift
        refill(self.offsets, size + 1, 0)
        cdef size_t needed = <size_t>(area / (<int64_t>1 << self.shift)) + top + 10 * size + 16
        if self.table.size() < needed:
            self.table.clear()
            self.table.resize(needed)
        self.taken.resize(top // 8 + 2)
        cdef double* row = self.table.data()
        cdef double* previous
        fill(row, row + top + 9, 0.0)
        total = top + 9
        for item in range(size - 1, -1, -1):
            self.offsets[item] = self.offsets[item + 1]
            # Whoever asks holds an item at least as large as this one, so larger rooms are never needed.
            if 2 * self.weights[item] > self.capacity:
                continue
            width = ((self.capacity - self.weights[item]) >> self.shift) + 1
            previous, row = row, self.table.data() + total
            self.offsets[item] = total
            total += width + 8
            left, copies = self.limits[item], 1
            step = min(width, self._cells(self.weights[item]))
            memcpy(row, previous, step * sizeof(double))
            relax(row + step, previous + step, previous, self._gain(item, 1), (width - step + 7) // 8, &self.taken[0])
            left -= 1
            while left:
                copies = min(2 * copies, left)
                step = self._cells(copies * self.weights[item])
                if step < width:
                    groups = (width - step + 7) // 8
                    relax(row + step, row + step, row, self._gain(item, copies), groups, &self.taken[0])
                left -= copies
        return 0

    cdef inline int64_t _cells(self, int64_t weight) noexcept nogil:
        return (weight + ((<int64_t>1 << self.shift) // 2 if self.rate else 0)) >> self.shift

    cdef inline double _gain(self, Py_ssize_t item, int64_t copies) noexcept nogil:
        cdef int64_t weight = copies * self.weights[item]
        return copies * self.profits[item] + self.rate * ((self._cells(weight) << self.shift) - weight)

    cdef inline double after(self, Py_ssize_t item, int64_t room) noexcept nogil:
        cdef int64_t cells = room >> self.shift
        return self.table[self.offsets[item + 1] + cells] + self.rate * (room - (cells << self.shift))

    cdef double bound(self) noexcept nogil:
        # The best over each choice of the largest item and its copies.
        cdef Py_ssize_t item
        cdef int64_t copies, room
        cdef double best = 0
        for item in range(<Py_ssize_t>self.weights.size()):
            room = self.capacity - self.weights[item]
            if self.limits[item] > MAX_COPIES_COUNTED:
                # The item's own line of the table allows one copy too many, which a bound may.
                best = max(best, self.profits[item] + self.table[self.offsets[item] + (room >> self.shift)])
                continue
            for copies in range(1, self.limits[item] + 1):
                best = max(best, copies * self.profits[item] + self.after(item, room))
                room -= self.weights[item]
        return best

    cdef int complete(self, Py_ssize_t start, int64_t room, double profit, int depth) except -1 nogil:
        # Extends `pattern` by items from `start` on, most promising first, to a new one above the floor.
        cdef size_t base = self.steps.size(), at, best
        cdef Py_ssize_t item = first_fitting(self.weights, start, room), size = self.weights.size()
        cdef int64_t copies, most, rest
        cdef double bound, needed = self.floor - profit
        cdef Step step
        if item == size or depth == MAX_DEPTH:
            return needed < 0 and self._is_new()
        self.budget -= 1
        while item < size:
            most = self.limits[item] - self.held[item]
            if most * self.weights[item] > room:
                most = 1 if 2 * self.weights[item] > room else room // self.weights[item]
            self.work -= min(most, <int64_t>MAX_COPIES_TRIED)
            for copies in range(most, max(0, most - MAX_COPIES_TRIED), -1):
                rest = room - copies * self.weights[item]
                bound = copies * self.profits[item] + self.after(item, rest)
                if bound > needed:
                    self.steps.push_back(Step(bound - copies * self.penalties[item], item, copies))
            item += 1
            if item % 8 == 0 and item < size and self.weights[item] <= self.capacity - room:
                if self.after(item - 1, room) <= needed:
                    break
        cdef bint found = self.steps.size() == base and needed < 0 and self._is_new()
        while not found and self.steps.size() > base:
            best = base
            for at in range(base + 1, self.steps.size()):
                if self.steps[at].score > self.steps[best].score:
                    best = at
            step = self.steps[best]
            self.steps[best] = self.steps.back()
            self.steps.pop_back()
            self.pattern.push_back(Entry(step.item, step.copies))
            found = self.complete(
                step.item + 1, room - step.copies * self.weights[step.item],
                profit + step.copies * self.profits[step.item], depth + 1,
            )
            if not found:
                self.pattern.pop_back()
                self.budget -= 1
                if self.budget < 0:
                    break
        self.steps.resize(base)
        return found

    cdef int _is_new(self) except -1 nogil:
        cdef uint64_t key = 0, code
        cdef Entry entry
        for entry in self.pattern:
            code = (entry.first + <uint64_t>1) * 0x9E3779B97F4A7C15ULL
            code = (code ^ (code >> 31)) * 0xBF58476D1CE4E5B9ULL
            key += (code ^ (code >> 29)) * entry.second
        return self.seen.insert(key).second

    cdef int emit(self, PatternList out) except -1 nogil:
        # Writes `pattern` in rows, topped up with pieces that cost nothing, and makes its sizes less attractive.
        cdef Entry entry
        cdef int64_t room = self.capacity, copies
        cdef Py_ssize_t row
        cdef double profit = 0
        self.written.clear()
        for entry in self.pattern:
            add_copies(self.written, self.rows[entry.first], entry.second)
            room -= entry.second * self.weights[entry.first]
            self.penalties[entry.first] += self.spread * entry.second / self.demands[entry.first]
            profit += entry.second * self.profits[entry.first]
        self.highest = max(self.highest, profit)
        row = first_fitting(self.row_weights, 0, room)
        while row < <Py_ssize_t>self.row_weights.size():
            copies = min(self.row_limits[row] - copies_of(self.written, row), room // self.row_weights[row])
            if copies > 0:
                add_copies(self.written, row, copies)
                room -= copies * self.row_weights[row]
            row = first_fitting(self.row_weights, row + 1, room)
        sort(self.written.begin(), self.written.end())
        return out.add(self.written)

    cdef int sweep(self, int64_t dead_ends, PatternList out, Watch* watch) except -1 nogil:
        # Adds a new pattern through each item that has one. Returns whether another sweep may be worth while.
        cdef size_t before = out.starts.size()
        cdef Py_ssize_t item
        for item in range(<Py_ssize_t>self.weights.size()):
            refill(self.pattern, 1, Entry(item, 1))
            self.held[item], self.budget = 1, dead_ends
            if self.complete(0, self.capacity - self.weights[item], self.profits[item], 0):
                self.emit(out)
            self.held[item] = 0
            if self.work < 0 or expired(watch):
                return 0
        return out.starts.size() > before


# A call takes one for itself, so threads never share scratch memory.
cdef list idle_searches = []


def varied_patterns(
    const int64_t[::1] weights,
    const int64_t[::1] limits,
    const int64_t[::1] demands,
    int64_t capacity,
    const double[::1] profits,
    double floor,
    int sweeps,
    double spread,
    double work,
    double seconds,
    double resolution,
):
    """A bound on the profit, the most that was found, whether the table was coarse, and patterns that beat `floor`.

    Each of the `sweeps` looks for one more pattern through every size. Holding a size's whole demand costs it `spread`
    times the distance from the floor to the bound. The table is refined until it serves, from at least `resolution`
    cells; a coarse one may hide many patterns. The search ends early after about `work` steps.
    """
    cdef Variety search = idle_searches.pop() if idle_searches else Variety()
    cdef PatternList found = PatternList()
    cdef Watch watch = start_watch(seconds)
    cdef Py_ssize_t row, size = weights.shape[0]
    cdef double entries = FIRST_TABLE_ENTRIES, best, cells
    cdef bint finest
    if not limits.shape[0] == demands.shape[0] == profits.shape[0] == size or capacity < 0:
        raise ValueError("the arrays do not match")
    for row in range(size):
        if not 0 < weights[row] <= weights[max(row - 1, 0)] or not 0 <= limits[row] <= capacity // weights[row]:
            raise ValueError("the weights must be positive and falling, and the limits must fit")
    with nogil:
        search.clear(capacity, floor)
        search.work = work
        for row in range(size):
            search.add_row(weights[row], limits[row], demands[row], profits[row])
        while True:
            search.build(entries, 0)
            best, cells = search.bound(), capacity >> search.shift
            finest = search.shift == 0 or entries >= MAX_TABLE_ENTRIES
            if best <= floor or search.weights.empty():
                break
            if finest or (cells >= resolution and (best - floor) * cells >= CELLS_IN_GAP * best):
                # Over many pieces, rounding down adds up to more than the differences between patterns.
                if search.shift and capacity > MANY_PIECES * search.weights[search.weights.size() // 2]:
                    search.build(entries, (floor if floor > 0 else best) / capacity)
                search.spread = spread * (best - floor)
                fill(search.penalties.begin(), search.penalties.end(), 0.0)
                for _ in range(sweeps):
                    if not search.sweep(DEAD_ENDS, found, &watch):
                        break
                # Rounding gives tiny sizes away for nothing, so only the patterns show how good the bound was.
                if finest or search.highest - floor >= (best - floor) / 3 or search.work < 0 or expired(&watch):
                    break
            entries *= 4
        if finest and search.shift and best > floor and 2 * found.starts.size() < search.weights.size():
            # No finer table is to be had, so the search itself must tell the tight fits from those just too long.
            search.sweep(PATIENT_WORK // (search.weights.size() * search.weights.size()), found, &watch)
    coarse, highest = search.shift > 0, search.highest
    idle_searches.append(search)
    return best, highest, coarse, *found.arrays()
