# The best solutions in their true order, with conflicts if any: a depth-first search under the completion bounds.
# It looks only a little below the optimum at first, and deeper until it has enough.

from growth cimport copy_into, refill

cdef struct Conflicts:  # item i excludes others[starts[i]:starts[i + 1]]; NULL for none
    const int64_t* starts
    const int32_t* others

cdef struct Frame:  # a partial solution, and the copies of the choice that it adds now
    double profit
    int64_t room
    Py_ssize_t position
    int64_t copies


cdef inline bint earlier_choice(const Choice& a, const Choice& b) noexcept nogil:
    return a.rank < b.rank or (a.rank == b.rank and a.item < b.item)


@cython.final
cdef class Ranking:
    cdef Completions completions
    cdef const Problem* problem
    cdef Conflicts conflicts
    cdef vector[Choice] choices
    cdef vector[Entry] fixed  # copies that every solution above the floor of the completions holds
    cdef Frame root
    cdef vector[Frame] path
    cdef vector[int32_t] blocked
    cdef vector[Ranked] kept  # a heap with the worst on top; `first` is the slot
    cdef vector[vector[Entry]] slots
    cdef size_t count, stored
    cdef double threshold, slack, bound
    cdef bint finished

    def __cinit__(self):
        self.completions = Completions()

    cdef int solve(self, Core core, Conflicts conflicts, size_t count, Watch* watch) except -1 nogil:
        # `core` has solved the same problem without its conflicts.
        cdef const Problem* problem = core.problem
        cdef double depth = 1e-5 * core.bound, built = INFINITY, level
        self.problem, self.conflicts, self.count, self.slack = problem, conflicts, count, core.slack
        self.bound = core.bound
        self.kept.clear()
        self.finished = core.finished
        while self.finished and core.bound > problem.floor:
            level = max(problem.floor, core.bound - depth if 0 < depth <= 2 * core.bound else -INFINITY)
            if level < built:
                # A table costs the same at any floor, so one that is small is built only once.
                built = problem.floor if fits_table(4 * problem.size, problem.capacity) else level
                self._choose(core.order, built - self.slack)
                self.finished = self.completions.build(
                    self.choices, self.root.room, built - self.slack - self.root.profit, core.order.rate, watch
                )
            self.finished = self.finished and self._search(level, watch)
            if self.finished:
                self.bound = level
                for at in range(self.kept.size()):
                    self.bound = max(self.bound, self.kept[at].profit)
                self.bound = min(self.bound + self.slack, core.bound)
            if self.kept.size() == count or level == problem.floor:
                break
            depth *= 4
        return 0

    cdef inline bint _has_conflicts(self, Py_ssize_t item) noexcept nogil:
        return self.conflicts.starts and self.conflicts.starts[item] < self.conflicts.starts[item + 1]

    cdef int _choose(self, Order order, double floor) except -1 nogil:
        # Fixes the copies whose reduced profit decides them. Items in conflict come first: below them the bounds hold
        # with equality.
        cdef const Problem* problem = self.problem
        cdef Py_ssize_t item
        cdef Choice choice
        cdef int64_t forced
        cdef double reduced, gap = max(0.0, order.bound - floor)
        self.choices.clear()
        self.fixed.clear()
        self.root = Frame(0, problem.capacity, 0, 0)
        for item in range(problem.size):
            choice = Choice(problem.profits[item], problem.weights[item], problem.copies[item], item, 0)
            reduced = choice.profit - order.rate * choice.weight
            if fabs(reduced) * choice.copies > gap + self.slack:
                forced = choice.copies - <int64_t>((gap + self.slack) / fabs(reduced))
                if reduced < 0:
                    choice.copies -= forced
                elif not self._has_conflicts(item) and forced <= order.packed[item]:
                    choice.copies -= forced
                    self.fixed.push_back(Entry(item, forced))
                    self.root.profit += forced * choice.profit
                    self.root.room -= forced * choice.weight
            if self._has_conflicts(item):
                choice.rank = -1 - <double>choice.weight
            elif choice.profit > 0:
                choice.rank = choice.profit / choice.weight if choice.weight else INFINITY
            self.choices.push_back(choice)
        cdef Py_ssize_t size = 0
        for choice in self.choices:
            if choice.weight:
                choice.copies = min(choice.copies, self.root.room // choice.weight)
            if choice.copies:
                self.choices[size] = choice
                size += 1
        self.choices.resize(size)
        sort(self.choices.begin(), self.choices.end(), earlier_choice)
        return 0

    cdef inline void _block(self, Py_ssize_t item, int change) noexcept nogil:
        cdef int64_t at
        if self.conflicts.starts:
            for at in range(self.conflicts.starts[item], self.conflicts.starts[item + 1]):
                self.blocked[self.conflicts.others[at]] += change

    cdef int _search(self, double level, Watch* watch) except -1 nogil:
        # Keeps the best solutions above `level`. Returns 0 if it was cut short.
        cdef Frame frame = self.root
        cdef Choice* choice
        cdef Py_ssize_t size = self.choices.size()
        cdef int64_t steps = 0, room
        cdef double profit
        self.threshold = level
        self.kept.clear()
        self.path.clear()
        self.stored = 0
        refill(self.blocked, self.problem.size, 0)
        self._keep(frame.profit)
        while True:
            steps += 1
            if steps % POLL_WORK == 0 and (expired(watch) or self.stored * sizeof(Entry) > MAX_SCRATCH_BYTES):
                return 0
            if frame.position == size or not self._promising(frame.profit, frame.position, frame.room):
                if self.path.empty():
                    return 1
                frame = self.path.back()
                self.path.pop_back()
                self._block(self.choices[frame.position].item, -1)
                continue
            choice = &self.choices[frame.position]
            frame.copies += 1
            room = frame.room - frame.copies * choice.weight
            profit = frame.profit + frame.copies * choice.profit
            if room < 0 or frame.copies > choice.copies or self.blocked[choice.item]:
                frame.position += 1
                frame.copies = 0
            elif self._promising(profit, frame.position + 1, room):
                self.path.push_back(frame)
                self._block(choice.item, 1)
                frame = Frame(profit, room, frame.position + 1, 0)
                self._keep(profit)
            elif choice.profit <= 0:
                frame.copies = choice.copies

    cdef inline bint _promising(self, double profit, Py_ssize_t position, int64_t room) noexcept nogil:
        # Sums in another order differ by rounding, which must not hide a solution just above the floor.
        return profit + self.completions.at(position, room) > self.threshold - self.slack / 2

    cdef int _keep(self, double profit) except -1 nogil:
        cdef size_t slot = self.kept.size()
        cdef Frame frame
        if profit <= self.threshold:
            return 0
        if slot == self.count:
            pop_heap(self.kept.begin(), self.kept.end(), ranks_higher)
            slot = self.kept.back().first
            self.kept.pop_back()
            self.stored -= self.slots[slot].size()
        elif slot == self.slots.size():
            self.slots.resize(slot + 1)
        copy_into(self.slots[slot], self.fixed)
        for frame in self.path:
            self.slots[slot].push_back(Entry(self.choices[frame.position].item, frame.copies))
        self.stored += self.slots[slot].size()
        self.kept.push_back(Ranked(profit, slot, 0))
        push_heap(self.kept.begin(), self.kept.end(), ranks_higher)
        if self.kept.size() == self.count:
            self.threshold = self.kept[0].profit + self.slack
        return 0

    cdef int write(self, Solutions out) except -1 nogil:
        cdef Ranked solution
        cdef Entry entry
        cdef int32_t last
        sort_heap(self.kept.begin(), self.kept.end(), ranks_higher)
        for solution in self.kept:
            sort(self.slots[solution.first].begin(), self.slots[solution.first].end())
            last = -1
            for entry in self.slots[solution.first]:
                if entry.first == last:
                    out.counts[out.counts.size() - 1] += entry.second
                else:
                    out.put(entry.first, entry.second)
                last = entry.first
            out.close(solution.profit)
        if self.stored > 100_000:
            self.slots.clear()
        return 0
