# Writes out the core's optimum, and good solutions that come almost free: its other candidates, and exchanges.

from growth cimport copy_into

cdef enum:
    EXCHANGE = -2  # `first` is EXCHANGE - 1 - (the item that leaves the optimum, or -1); `second` enters, or is -1


cdef inline bint lighter_first(const Ranked& a, const Ranked& b) noexcept nogil:
    return a.second < b.second


@cython.final
cdef class Extras:
    cdef vector[int64_t] optimum, counts
    cdef vector[Ranked] leaving
    cdef vector[int32_t] used
    cdef unordered_set[uint64_t] seen

    cdef int write(self, Core core, Py_ssize_t count, Solutions out) except -1 nogil:
        cdef const Problem* problem = core.problem
        cdef Ranked next
        if core.best.profit <= problem.floor:
            return 0
        self.optimum.resize(problem.size)
        self.used.resize(problem.size + 1)
        core.unfold(core.best, self.optimum.data())
        if count == 1:
            return self._write(problem, self.optimum.data(), core.best.profit, False, out)
        self.seen.clear()
        count -= self._write(problem, self.optimum.data(), core.best.profit, True, out)
        self._add_exchanges(core)
        self.counts.resize(problem.size)
        make_heap(core.candidates.begin(), core.candidates.end(), ranks_lower)
        while count and not core.candidates.empty() and core.candidates[0].profit > problem.floor:
            pop_heap(core.candidates.begin(), core.candidates.end(), ranks_lower)
            next = core.candidates.back()
            core.candidates.pop_back()
            if next.first > EXCHANGE:
                core.unfold(next, self.counts.data())
            else:
                copy_into(self.counts, self.optimum)
                if next.first < EXCHANGE:
                    self.counts[EXCHANGE - 1 - next.first] -= 1
                if next.second >= 0:
                    self.counts[next.second] += 1
            count -= self._write(problem, self.counts.data(), next.profit, True, out)
        return 0

    cdef int _add_exchanges(self, Core core) except -1 nogil:
        # Each packed item leaves; each other item of positive profit replaces the cheapest one that makes room.
        cdef const Problem* problem = core.problem
        cdef int64_t room = problem.capacity
        cdef Py_ssize_t item, at
        cdef double best = core.best.profit
        cdef Ranked wanted
        self.leaving.clear()
        for item in range(problem.size):
            if self.optimum[item]:
                room -= self.optimum[item] * problem.weights[item]
                self.leaving.push_back(Ranked(problem.profits[item], item, problem.weights[item]))
                core.candidates.push_back(Ranked(best - problem.profits[item], EXCHANGE - 1 - item, -1))
        self.leaving.push_back(Ranked(0, -1, 0))
        sort(self.leaving.begin(), self.leaving.end(), lighter_first)
        for at in range(<Py_ssize_t>self.leaving.size() - 2, -1, -1):
            if self.leaving[at + 1].profit < self.leaving[at].profit:
                self.leaving[at].profit = self.leaving[at + 1].profit
                self.leaving[at].first = self.leaving[at + 1].first
        cdef Ranked* first = self.leaving.data()
        cdef Ranked* end = first + self.leaving.size()
        cdef Ranked* found
        for item in range(problem.size):
            if problem.profits[item] > 0 and self.optimum[item] < problem.copies[item]:
                wanted.second = problem.weights[item] - room
                found = lower_bound(first, end, wanted, lighter_first)
                if found != end and found.first != item:
                    core.candidates.push_back(
                        Ranked(best + min(0, problem.profits[item] - found.profit), EXCHANGE - 1 - found.first, item)
                    )
        return 0

    cdef int _write(
        self, const Problem* problem, const int64_t* counts, double profit, bint if_new, Solutions out
    ) except -1 nogil:
        cdef int32_t* used = self.used.data()
        cdef Py_ssize_t item, size = 0
        cdef uint64_t key = 0
        for item in range(problem.size):
            used[size] = item
            size += counts[item] != 0
        for item in range(size):
            key = (key ^ (key >> 29)) * 0x9E3779B97F4A7C15ULL + used[item] + 1
            key = (key ^ (key >> 29)) * 0x9E3779B97F4A7C15ULL + counts[used[item]]
        if if_new and not self.seen.insert(key).second:
            return 0
        for item in range(size):
            out.put(used[item], counts[used[item]])
        out.close(profit)
        return 1
