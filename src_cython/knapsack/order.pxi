# The break solution, and the other items in order of efficiency, sorted only as far as the search asks.

from growth cimport refill

cdef struct Part:  # some copies of one item; an item's parts hold 1, 2, 4, ... copies and the rest
    double efficiency
    double profit
    int64_t weight
    int64_t item

ctypedef pair[Py_ssize_t, Py_ssize_t] Span

cdef enum:
    SORTED_SPAN = 12


cdef inline Py_ssize_t split(Part* parts, Py_ssize_t low, Py_ssize_t high) noexcept nogil:
    # Hoare's partition of two or more parts: both sides are non-empty, and the first is the more efficient.
    cdef Py_ssize_t i = low - 1, j = high, middle = low + (high - low - 1) // 2
    if parts[low].efficiency < parts[middle].efficiency:
        parts[low], parts[middle] = parts[middle], parts[low]
    if parts[middle].efficiency < parts[high - 1].efficiency:
        parts[middle], parts[high - 1] = parts[high - 1], parts[middle]
        if parts[low].efficiency < parts[middle].efficiency:
            parts[low], parts[middle] = parts[middle], parts[low]
    cdef double pivot = parts[middle].efficiency
    while True:
        i += 1
        while parts[i].efficiency > pivot:
            i += 1
        j -= 1
        while parts[j].efficiency < pivot:
            j -= 1
        if i >= j:
            return j + 1
        parts[i], parts[j] = parts[j], parts[i]


cdef inline void sort_span(Part* parts, Py_ssize_t low, Py_ssize_t high) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef Part moved
    for i in range(low + 1, high):
        moved = parts[i]
        j = i
        while j > low and parts[j - 1].efficiency < moved.efficiency:
            parts[j] = parts[j - 1]
            j -= 1
        parts[j] = moved


@cython.final
cdef class Order:
    cdef vector[Part] parts
    cdef Py_ssize_t size
    cdef vector[int64_t] packed  # each item's copies in the break solution
    cdef int64_t weight, heaviest, heaviest_item, most_copies
    cdef vector[int64_t] movable
    cdef vector[Ranked] by_efficiency
    cdef double profit
    cdef double rate, bound  # the break part's efficiency (0 if all fit), and the LP bound
    # Side 0 is the packed parts, side 1 the others. `ready` is sorted, and the nearest waiting span is the last.
    cdef Span ready[2]
    cdef vector[Span] waiting[2]

    cdef int start(self, const Problem* problem) except -1 nogil:
        refill(self.packed, problem.size, 0)
        self.profit = 0
        cdef int64_t room = problem.capacity, total
        self._make_parts(problem, problem.copies)
        if self.most_copies > 4 * self.heaviest_item + 4:
            room -= self._narrow(problem)
            self._make_parts(problem, self.movable.data())
        cdef Part* parts = self.parts.data()
        cdef Py_ssize_t low = 0, high = self.size, middle, i
        self.waiting[0].clear()
        self.waiting[1].clear()
        while high - low > SORTED_SPAN:
            middle = split(parts, low, high)
            total = 0
            for i in range(low, middle):
                total += parts[i].weight
                if total > room:
                    break
            if total > room:
                self.waiting[1].push_back(Span(middle, high))
                high = middle
            else:
                self.waiting[0].push_back(Span(low, middle))
                room -= total
                low = middle
        sort_span(parts, low, high)
        middle = low
        while middle < high and parts[middle].weight <= room:
            room -= parts[middle].weight
            middle += 1
        self.ready[0], self.ready[1] = Span(low, middle), Span(middle, high)
        for i in range(middle):
            self.profit += parts[i].profit
            self.packed[parts[i].item] += copies_in(problem, &parts[i])
        self.weight = problem.capacity - room
        self.rate = parts[middle].efficiency if middle < high else 0
        self.bound = self.profit + room * self.rate
        return 0

    cdef int _make_parts(self, const Problem* problem, const int64_t* limits) except -1 nogil:
        cdef Py_ssize_t item, size = 0
        cdef int64_t left, copies, weight, heaviest = 0
        cdef double profit
        self.most_copies = 0
        if <Py_ssize_t>self.parts.size() < problem.size + 64:
            self.parts.resize(problem.size + 64)
        cdef Part* parts = self.parts.data()
        for item in range(problem.size):
            profit, weight, left = problem.profits[item], problem.weights[item], limits[item]
            if left == 1 and weight:  # no branch on the sign, which cannot be predicted
                parts[size] = Part(0, profit, weight, item)
                size += profit > 0
            elif profit > 0 and weight == 0:
                self.packed[item] += left
                self.profit += left * profit
            elif profit > 0:
                if <Py_ssize_t>self.parts.size() < size + problem.size + 64:
                    self.parts.resize(2 * size + problem.size + 64)
                    parts = self.parts.data()
                self.most_copies = max(self.most_copies, left)
                copies = 1
                while left:
                    parts[size] = Part(0, copies * profit, copies * weight, item)
                    size += 1
                    left -= copies
                    copies = min(2 * copies, left)
        for item in range(size):
            parts[item].efficiency = parts[item].profit / parts[item].weight
            heaviest = max(heaviest, parts[item].weight)
        self.size, self.heaviest = size, heaviest
        self.heaviest_item = 0
        for item in range(size if self.most_copies else 0):
            self.heaviest_item = max(self.heaviest_item, problem.weights[parts[item].item])
        return 0

    cdef int64_t _narrow(self, const Problem* problem) except -1 nogil:
        # Eisenbrand and Weismantel: some optimum differs from the LP's in at most 2 * heaviest weight + 1 copies.
        # Packs the copies that therefore stay, and returns their weight.
        cdef int64_t reach = 2 * self.heaviest_item + 2, room = problem.capacity, staying = 0, greedy, weight
        cdef Py_ssize_t item
        cdef Ranked next
        refill(self.movable, problem.size, 0)
        self.by_efficiency.clear()
        for item in range(problem.size):
            if problem.profits[item] > 0 and problem.weights[item] and problem.copies[item]:
                self.by_efficiency.push_back(Ranked(problem.profits[item] / problem.weights[item], item, 0))
        sort(self.by_efficiency.begin(), self.by_efficiency.end(), ranks_higher)
        for next in self.by_efficiency:
            item, weight = next.first, problem.weights[next.first]
            greedy = min(problem.copies[item], room // weight)
            room = room - greedy * weight if greedy == problem.copies[item] else 0
            self.packed[item] = max(0, greedy - reach)
            self.movable[item] = min(problem.copies[item], greedy + reach) - self.packed[item]
            self.profit += self.packed[item] * problem.profits[item]
            staying += self.packed[item] * weight
        return staying

    cdef inline bint _matters(self, const Part* part, double gap) noexcept nogil:
        # Dembo and Hammer: moving the part in or out lowers the LP bound by its reduced profit.
        return fabs(part.profit - self.rate * part.weight) < gap

    cdef int peek(self, int side, double gap, Part** found) except -1 nogil:
        # The nearest part on this side whose move could come within `gap` of the LP bound, or NULL.
        cdef Span* ready = &self.ready[side]
        while True:
            while ready.first < ready.second:
                found[0] = &self.parts[ready.first if side else ready.second - 1]
                if self._matters(found[0], gap):
                    return 0
                self.pop(side)
            if self.waiting[side].empty():
                found[0] = NULL
                return 0
            self._open(side, gap)

    cdef inline void pop(self, int side) noexcept nogil:
        if side:
            self.ready[1].first += 1
        else:
            self.ready[0].second -= 1

    cdef int _open(self, int side, double gap) except -1 nogil:
        cdef Part* parts = self.parts.data()
        cdef Span span = self.waiting[side].back()
        cdef Py_ssize_t low = span.first, high = low, i
        cdef Part part
        self.waiting[side].pop_back()
        for i in range(low, span.second):
            part = parts[i]
            parts[high] = part
            high += self._matters(&part, gap)
        while high - low > SORTED_SPAN:
            i = split(parts, low, high)
            if side:
                self.waiting[1].push_back(Span(i, high))
                high = i
            else:
                self.waiting[0].push_back(Span(low, i))
                low = i
        sort_span(parts, low, high)
        self.ready[side] = Span(low, high)
        return 0


cdef inline int64_t copies_in(const Problem* problem, const Part* part) noexcept nogil:
    # Negative for a part that leaves.
    cdef int64_t weight = problem.weights[part.item]
    return 1 if part.weight == weight else part.weight // weight
