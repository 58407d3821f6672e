# Many good patterns from one table: a pattern through each size, steered away from sizes that earlier patterns hold.
# An exact search over the same table finds the best one.

cdef struct Step:
    double score  # the bound on the finished pattern's profit, less the penalties
    Py_ssize_t item
    int64_t copies

cdef enum:
    MAX_DEPTH = 200
    MAX_COPIES_TRIED = 8
    DEAD_ENDS = 20  # before the search for a pattern through one size gives up
    PATIENT_WORK = 1 << 23
    POLL_STEPS = 1 << 14
    MANY_PIECES = 6
    CELLS_IN_GAP = 16  # how many cells of the table must fit between the floor and the bound
    FIRST_TABLE_ENTRIES = 1 << 19
    MAX_TABLE_ENTRIES = 1 << 23


@cython.final
cdef class Variety(Table):
    cdef vector[int64_t] row_weights, row_limits, row_pieces
    cdef vector[vector[int32_t]] rivals  # for each row, the other rows that it conflicts with
    cdef vector[int32_t] blocked  # for each row, how many entries of `pattern` conflict with it
    cdef vector[int64_t] held
    cdef vector[double] demands, penalties
    cdef vector[Step] steps
    cdef vector[Entry] pattern, written
    cdef unordered_set[uint64_t] seen
    cdef int64_t budget
    cdef double work  # how many more entries of the table the searches may look up
    cdef double floor, spread, highest

    cdef void clear(self, int64_t capacity, int64_t max_pieces, int64_t max_waste, double floor) noexcept nogil:
        self.capacity, self.max_pieces, self.max_waste = capacity, max_pieces, max_waste
        self.floor, self.highest, self.toll = floor, -INFINITY, 0
        self.row_weights.clear()
        self.row_limits.clear()
        self.row_pieces.clear()
        self.rivals.clear()
        self.blocked.clear()
        self.rows.clear()
        self.weights.clear()
        self.limits.clear()
        self.pieces.clear()
        self.held.clear()
        self.profits.clear()
        self.demands.clear()
        self.penalties.clear()
        self.pattern.clear()
        self.steps.clear()
        self.seen.clear()

    cdef int add_row(
        self, int64_t weight, int64_t limit, int64_t pieces, int64_t demand, double profit
    ) except -1 nogil:
        # Under a limit on the waste, a piece that earns nothing may be needed as a filler.
        if limit > 0 and (profit > 0 or self.max_waste < self.capacity):
            self.rows.push_back(self.row_weights.size())
            self.weights.push_back(weight)
            self.limits.push_back(limit)
            self.pieces.push_back(pieces)
            self.held.push_back(0)
            self.profits.push_back(profit)
            self.demands.push_back(demand)
            self.penalties.push_back(0)
        self.row_weights.push_back(weight)
        self.row_limits.push_back(limit if profit >= 0 else 0)
        self.row_pieces.push_back(pieces)
        self.blocked.push_back(0)
        self.rivals.resize(self.blocked.size())
        return 0

    cdef int add_conflict(self, int32_t one, int32_t other) except -1 nogil:
        self.rivals[one].push_back(other)
        self.rivals[other].push_back(one)
        return 0

    cdef inline void _block(self, int32_t row, int change) noexcept nogil:
        cdef size_t at
        for at in range(self.rivals[row].size()):
            self.blocked[self.rivals[row][at]] += change

    cdef inline int _push(self, Py_ssize_t item, int64_t copies) except -1 nogil:
        self.pattern.push_back(Entry(item, copies))
        self._block(self.rows[item], 1)
        return 0

    cdef inline void _pop(self) noexcept nogil:
        self._block(self.rows[self.pattern.back().first], -1)
        self.pattern.pop_back()

    cdef void _drop_pattern(self) noexcept nogil:
        while not self.pattern.empty():
            self._pop()

    cdef int complete(self, Py_ssize_t start, int64_t room, int64_t places, double profit, int depth) except -1 nogil:
        # Extends `pattern` by items from `start` on, most promising first, to a new one above the floor.
        cdef size_t base = self.steps.size(), at, best
        cdef Py_ssize_t item = first_fitting(self.weights, start, room), size = self.weights.size()
        cdef int64_t copies, most, rest
        cdef double bound, needed = self.floor - profit
        cdef bint enough = needed < 0 and room <= self.max_waste
        cdef Step step
        if item == size or not places or depth == MAX_DEPTH:
            return enough and self._is_new()
        self.budget -= 1
        while item < size:
            most = self.most_copies(item, self.limits[item] - self.held[item], room, places)
            if self.blocked[self.rows[item]]:
                most = 0
            self.work -= min(most, <int64_t>MAX_COPIES_TRIED)
            for copies in range(most, max(0, most - MAX_COPIES_TRIED), -1):
                rest = room - copies * self.weights[item]
                bound = copies * self.profits[item] + self.after(item, rest, places - copies * self.pieces[item])
                if bound > needed:
                    self.steps.push_back(Step(bound - copies * self.penalties[item], item, copies))
            item += 1
            if item % 8 == 0 and item < size and self.weights[item] <= self.capacity - room:
                if self.after(item - 1, room, places) <= needed:
                    break
        cdef bint found = self.steps.size() == base and enough and self._is_new()
        while not found and self.steps.size() > base:
            best = base
            for at in range(base + 1, self.steps.size()):
                if self.steps[at].score > self.steps[best].score:
                    best = at
            step = self.steps[best]
            self.steps[best] = self.steps.back()
            self.steps.pop_back()
            self._push(step.item, step.copies)
            found = self.complete(
                step.item + 1, room - step.copies * self.weights[step.item],
                places - step.copies * self.pieces[step.item],
                profit + step.copies * self.profits[step.item], depth + 1,
            )
            if not found:
                self._pop()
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
        cdef int64_t room = self.capacity, places = self.max_pieces, copies
        cdef Py_ssize_t row
        cdef double profit = 0
        self.written.clear()
        for entry in self.pattern:
            add_copies(self.written, self.rows[entry.first], entry.second)
            room -= entry.second * self.weights[entry.first]
            places -= entry.second * self.pieces[entry.first]
            self.penalties[entry.first] += self.spread * entry.second / self.demands[entry.first]
            profit += entry.second * self.profits[entry.first]
        self.highest = max(self.highest, profit)
        cdef size_t at, searched = self.written.size()
        row = first_fitting(self.row_weights, 0, room)
        while places and row < <Py_ssize_t>self.row_weights.size():
            copies = min(self.row_limits[row] - copies_of(self.written, row), room // self.row_weights[row])
            copies = min(copies, places // self.row_pieces[row])
            if copies > 0 and not self.blocked[row]:
                if not copies_of(self.written, row):
                    self._block(row, 1)
                add_copies(self.written, row, copies)
                room -= copies * self.row_weights[row]
                places -= copies * self.row_pieces[row]
            row = first_fitting(self.row_weights, row + 1, room)
        for at in range(searched, self.written.size()):
            self._block(self.written[at].first, -1)
        sort(self.written.begin(), self.written.end())
        return out.add(self.written)

    cdef int sweep(self, int64_t dead_ends, PatternList out, Watch* watch) except -1 nogil:
        # Adds a new pattern through each item that has one. Returns whether another sweep may be worth while.
        cdef size_t before = out.starts.size()
        cdef Py_ssize_t item
        for item in range(<Py_ssize_t>self.weights.size()):
            self._push(item, 1)
            self.held[item], self.budget = 1, dead_ends
            if self.complete(
                0, self.capacity - self.weights[item], self.max_pieces - self.pieces[item], self.profits[item], 0
            ):
                self.emit(out)
            self.held[item] = 0
            self._drop_pattern()
            if self.work < 0 or expired(watch):
                return 0
        return out.starts.size() > before

    cdef int maximize(self, double tolerance, PatternList out, Watch* watch) except -1 nogil:
        # Adds ever better patterns above the floor, which rises to `tolerance` above each. The table must be a bound.
        # Returns whether the search ended, so that no pattern beats the floor.
        cdef Py_ssize_t item = 0, size = self.weights.size()
        cdef int64_t room = self.capacity, places = self.max_pieces, copies = -1, rest, step = 0
        cdef double gain
        cdef vector[double] sums  # the profit of each prefix of `pattern`
        sums.push_back(0)
        while True:
            step += 1
            self.work -= 1
            if step % POLL_STEPS == 0 and (self.work < 0 or expired(watch)):
                self._drop_pattern()
                return False
            if copies < 0:  # the item is new
                if item < size and (
                    self.pattern.empty() or sums.back() + self.after(item - 1, room, places) > self.floor
                ):
                    copies = self.most_copies(item, self.limits[item], room, places)
                    if self.blocked[self.rows[item]]:
                        copies = 0
                elif self.pattern.empty():
                    return True
                else:
                    item, copies = self.pattern.back().first, self.pattern.back().second
                    room += copies * self.weights[item]
                    places += copies * self.pieces[item]
                    copies -= 1
                    self._pop()
                    sums.pop_back()
            if copies == 0:
                item, copies = item + 1, -1
                continue
            gain, rest = sums.back() + copies * self.profits[item], room - copies * self.weights[item]
            if gain + self.after(item, rest, places - copies * self.pieces[item]) <= self.floor:
                copies -= 1
                continue
            self._push(item, copies)
            sums.push_back(gain)
            room, places = rest, places - copies * self.pieces[item]
            if gain > self.floor and room <= self.max_waste:
                self.floor = gain * (1 + tolerance)
                if self._is_new():
                    self.emit(out)
            item, copies = first_fitting(self.weights, item + 1, room) if places else size, -1


# A call takes one for itself, so threads never share scratch memory.
cdef list idle_searches = []


def varied_patterns(
    const int64_t[::1] weights,
    const int64_t[::1] limits,
    const int64_t[::1] pieces,
    const int64_t[::1] demands,
    const int32_t[:, ::1] conflicts,
    int64_t capacity,
    int64_t max_pieces,
    const double[::1] profits,
    double toll,
    double floor,
    int sweeps,
    double spread,
    double work,
    double seconds,
    double resolution,
    double tolerance,
):
    """A bound on the profit, the most that was found, whether the table was coarse, and patterns that beat `floor`.

    See `cgcore.kernels.patterns.Patterns.find`. A negative `tolerance` skips the exact search.
    """
    cdef Variety search = idle_searches.pop() if idle_searches else Variety()
    cdef PatternList found = PatternList()
    cdef Watch watch = start_watch(seconds)
    cdef Py_ssize_t at
    cdef double entries = FIRST_TABLE_ENTRIES, best, cells
    cdef bint finest
    with nogil:
        search.clear(capacity, max_pieces, NO_LIMIT, floor)
        search.work, search.toll = work, toll
        for at in range(weights.shape[0]):
            search.add_row(weights[at], limits[at], pieces[at], demands[at], profits[at])
        for at in range(conflicts.shape[0]):
            search.add_conflict(conflicts[at, 0], conflicts[at, 1])
        while True:
            search.build(entries, 0)
            best, cells = search.bound(), capacity >> search.shift
            finest = search.shift == 0 or entries >= MAX_TABLE_ENTRIES
            if best <= floor or search.weights.empty():
                break
            if finest or (cells >= resolution and (best - floor) * cells >= CELLS_IN_GAP * best):
                # Over many pieces, rounding down adds up to more than the differences between patterns.
                if search.shift and max_pieces > MANY_PIECES:
                    if capacity > MANY_PIECES * search.weights[search.weights.size() // 2]:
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
        search.floor = max(floor, search.highest * (1 + tolerance))
        if tolerance >= 0 and best > search.floor:
            if not finest or search.rate:
                search.build(MAX_TABLE_ENTRIES, 0)
            if search.maximize(tolerance, found, &watch):
                best = min(best, max(0.0, search.floor))
    coarse, highest = search.shift > 0, search.highest
    idle_searches.append(search)
    return best, highest, coarse, *found.arrays()
