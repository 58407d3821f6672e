# A good whole schedule on identical machines: a dispatching rule, then a random walk that may lose a little at first.

from growth cimport copy_into

# Most moves take a job this few places away, since distant ones rarely help.
cdef enum:
    NEARBY = 6


@cython.final
cdef class Scheduler:
    """No machine works beyond `horizon`, which must be at least ceil(total time / machines) + the longest time."""

    cdef const int64_t[::1] times
    cdef const double[::1] weights, due_dates
    cdef int64_t horizon
    cdef vector[vector[int32_t]] machines, best
    cdef vector[double] costs
    cdef double above_best
    cdef uint64_t state

    def __init__(
        self,
        const int64_t[::1] times,
        const double[::1] weights,
        const double[::1] due_dates,
        size_t machines,
        int64_t horizon,
        uint64_t seed,
    ):
        self.times, self.weights, self.due_dates, self.horizon = times, weights, due_dates, horizon
        self.machines.resize(machines)
        self.costs.resize(machines)
        self.state = 1 + seed

    cdef inline size_t below(self, size_t limit) noexcept nogil:
        return (random_word(&self.state) * limit) >> 32

    cdef double cost(self, vector[int32_t]& sequence) noexcept nogil:
        cdef double total = 0, late
        cdef int64_t end = 0
        cdef int32_t job
        for job in sequence:
            end += self.times[job]
            late = end - self.due_dates[job]
            total += self.weights[job] * (late if late > 0 else 0)
        return total if end <= self.horizon else INFINITY

    cdef int dispatch(self, const double[::1] ranks, bint ranked, Watch* watch) except -1 nogil:
        # The machine that is free first takes the job of least rank, or of least weighted modified due date.
        cdef vector[int64_t] ends
        cdef vector[int32_t] waiting
        cdef size_t machine, at, chosen
        cdef int32_t job
        cdef double urgency, greatest
        ends.resize(self.machines.size())
        for job in range(self.times.shape[0]):
            waiting.push_back(job)
        while not waiting.empty():
            expired(watch)
            machine, chosen, greatest = 0, 0, -INFINITY
            for at in range(ends.size()):
                if ends[at] < ends[machine]:
                    machine = at
            for at in range(waiting.size()):
                job = waiting[at]
                if ranked:
                    urgency = -ranks[job]
                else:
                    urgency = self.weights[job] / max(<double>self.times[job], self.due_dates[job] - ends[machine])
                if urgency > greatest:
                    chosen, greatest = at, urgency
            self.machines[machine].push_back(waiting[chosen])
            ends[machine] += self.times[waiting[chosen]]
            waiting.erase(waiting.begin() + chosen)
        for machine in range(self.machines.size()):
            self.costs[machine] = self.cost(self.machines[machine])
        return 0

    cdef int move(self, size_t source, size_t at, size_t target, size_t to, bint swap) except -1 nogil:
        cdef int32_t job = self.machines[source][at]
        if swap:
            self.machines[source][at] = self.machines[target][to]
            self.machines[target][to] = job
        else:
            self.machines[source].erase(self.machines[source].begin() + at)
            self.machines[target].insert(self.machines[target].begin() + to, job)
        return 0

    cdef int try_move(self, double allowance) except -1 nogil:
        cdef size_t source = self.below(self.machines.size()), target = self.below(self.machines.size())
        cdef bint swap = self.below(2)
        cdef Py_ssize_t places = self.machines[target].size() + (not swap and source != target)
        if self.machines[source].empty() or not places:
            return 0
        cdef Py_ssize_t at = self.below(self.machines[source].size()), to = self.below(places)
        if self.below(4):
            to = max(0, min(places - 1, at + <Py_ssize_t>self.below(2 * NEARBY + 1) - NEARBY))
        self.move(source, at, target, to, swap)
        cdef double source_cost = self.cost(self.machines[source])
        cdef double target_cost = source_cost if source == target else self.cost(self.machines[target])
        cdef double loss = source_cost - self.costs[source] + (source != target) * (target_cost - self.costs[target])
        if loss <= allowance:
            self.costs[source], self.costs[target] = source_cost, target_cost
            self.above_best += loss
            if self.above_best < 0:
                self.above_best = 0
                copy_into(self.best, self.machines)
        else:
            self.move(target, to, source, at, swap)
        return 0

    def schedule(self, int64_t moves, const double[::1] ranks, double heat, double seconds):
        """The jobs of each machine, in order. A move may lose up to `heat` at first, and nothing at the end."""
        cdef Watch watch = start_watch(seconds)
        cdef int64_t step
        cdef double left
        cdef bint ranked = ranks is not None
        with nogil:
            self.dispatch(ranks, ranked, &watch)
            copy_into(self.best, self.machines)
            for step in range(moves):
                if step % 256 == 0 and expired(&watch):
                    break
                left = 1 - step / <double>moves
                self.try_move(heat * left * left * self.below(1024) / 1024)
        return [index_array(self.best[machine]) for machine in range(self.best.size())]
