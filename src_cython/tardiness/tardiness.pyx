"""Job sequences of one machine without idle time: shortest paths over time, in O(jobs x horizon)."""

cimport cython
from growth cimport refill
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.algorithm cimport reverse, sort
from libcpp.utility cimport pair
from watch cimport Watch, expired, start_watch

include "vector_arrays.pxi"


cdef inline uint64_t random_word(uint64_t* state) noexcept nogil:
    # 32 bits from Knuth's linear congruential generator.
    state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
    return state[0] >> 32


include "ensemble.pxi"
include "heuristic.pxi"


cdef struct Label:
    # The best path at a moment, and the best one whose nearest job is another. Job -1 is the empty path.
    double best
    double second
    int32_t best_job
    int32_t second_job


cdef struct Job:
    int32_t time
    double weight
    double due
    double prize


cdef inline void offer(Label* label, double value, int32_t job) noexcept nogil:
    if value < label.best:
        label.second, label.second_job = label.best, label.best_job
        label.best, label.best_job = value, job
    elif value < label.second:
        label.second, label.second_job = value, job


@cython.final
cdef class Sequencing:
    """One pricing question; an object serves one thread. Arrays over starts are flat: `job * horizon + start`."""

    cdef vector[Job] jobs
    cdef int32_t horizon
    cdef bint repeats
    cdef const double[::1] start_costs
    cdef const uint8_t[::1] forbidden
    cdef bint has_costs, has_forbidden
    cdef vector[Label] before, after
    cdef Watch watch

    cdef vector[double] values
    cdef vector[int64_t] offsets
    cdef vector[int32_t] found_jobs, found_starts

    def __init__(
        self,
        const int64_t[::1] times,
        const double[::1] weights,
        const double[::1] due_dates,
        const double[::1] prizes,
        int32_t horizon,
        bint immediate_repeats,
        const double[::1] start_costs,
        const uint8_t[::1] forbidden,
        double seconds,
    ):
        cdef Py_ssize_t job
        for job in range(times.shape[0]):
            self.jobs.push_back(Job(<int32_t>times[job], weights[job], due_dates[job], prizes[job]))
        self.horizon, self.repeats = horizon, immediate_repeats
        self.start_costs, self.has_costs = start_costs, start_costs is not None
        self.forbidden, self.has_forbidden = forbidden, forbidden is not None
        self.watch = start_watch(seconds)
        self.offsets.push_back(0)

    cdef inline double arc(self, int32_t job, int32_t start) noexcept nogil:
        cdef Job* data = &self.jobs[job]
        cdef double late = (start + data.time) - data.due
        cdef double value = data.weight * (late if late > 0 else 0) - data.prize
        if self.has_costs:
            value += self.start_costs[<int64_t>job * self.horizon + start]
        if self.has_forbidden and self.forbidden[<int64_t>job * self.horizon + start]:
            return INFINITY
        return value

    cdef inline double beside(self, const Label* label, int32_t job) noexcept nogil:
        # The best path of the label that this job may adjoin.
        return label.best if self.repeats or label.best_job != job else label.second

    cdef inline int32_t neighbour(self, const Label* label, int32_t job) noexcept nogil:
        return label.best_job if self.repeats or label.best_job != job else label.second_job

    cdef inline double through(self, int32_t job, int32_t start) noexcept nogil:
        return (
            self.beside(&self.before[start], job)
            + self.arc(job, start)
            + self.beside(&self.after[start + self.jobs[job].time], job)
        )

    cdef int sweep(self, bint forward) except -1 nogil:
        # Labels the paths from time 0 to each moment, or those from each moment on. 0 if time ran out.
        cdef vector[Label]* labels = &self.before if forward else &self.after
        cdef int32_t step, moment, job, time, count = self.jobs.size(), stride = 1 + 50000 // count
        cdef Label label
        cdef double value
        refill(labels[0], self.horizon + 1, Label(0, INFINITY, -1, -1))
        for step in range(1, self.horizon + 1):
            if step % stride == 0 and expired(&self.watch):
                return 0
            moment = step if forward else self.horizon - step
            label = Label(INFINITY if forward else 0, INFINITY, -1, -1)
            for job in range(count):
                time = self.jobs[job].time
                if time > step:
                    continue
                if forward:
                    value = self.beside(&labels[0][moment - time], job) + self.arc(job, moment - time)
                else:
                    value = self.beside(&labels[0][moment + time], job) + self.arc(job, moment)
                if value < (label.best if self.repeats else label.second):
                    offer(&label, value, job)
            labels[0][moment] = label
        return 1

    cdef int emit(self, int32_t job, int32_t start, double value, bint extend) except -1 nogil:
        # The best sequence up to this job at this start and, with `extend`, on from there.
        cdef size_t first = self.found_jobs.size(), at
        cdef int32_t current = job, moment = start
        while True:
            self.found_jobs.push_back(current)
            if moment == 0:
                break
            current = self.neighbour(&self.before[moment], current)
            moment -= self.jobs[current].time
        reverse(self.found_jobs.begin() + first, self.found_jobs.end())
        current, moment = job, start
        while extend:
            moment += self.jobs[current].time
            current = self.neighbour(&self.after[moment], current)
            if current < 0:
                break
            self.found_jobs.push_back(current)
        moment = 0
        for at in range(first, self.found_jobs.size()):
            self.found_starts.push_back(moment)
            moment += self.jobs[self.found_jobs[at]].time
        self.values.push_back(value)
        self.offsets.push_back(self.found_jobs.size())
        return 0

    cdef int add_alternatives(self, size_t count, double threshold) except -1 nogil:
        # Each job proposes its best start that the best sequence does not use; used starts are passed over.
        cdef vector[pair[double, int64_t]] proposals
        cdef vector[int32_t] proposed
        cdef vector[uint8_t] taken
        cdef int32_t job, start, chosen
        cdef double value, least
        cdef size_t at, seen = 0, entry
        refill(proposed, self.jobs.size(), -1)
        for job in range(<int32_t>self.jobs.size()):
            if expired(&self.watch):
                return 0
            refill(taken, self.horizon, 0)
            for at in range(self.found_jobs.size()):
                if self.found_jobs[at] == job:
                    taken[self.found_starts[at]] = 1
            least = threshold
            for start in range(self.horizon - self.jobs[job].time + 1):
                value = self.through(job, start)
                if value < least and not taken[start]:
                    least, proposed[job] = value, start
            if proposed[job] >= 0:
                proposals.push_back(pair[double, int64_t](least, job))
        sort(proposals.begin(), proposals.end())
        for at in range(proposals.size()):
            chosen = <int32_t>proposals[at].second
            if self.values.size() < count and proposed[chosen] >= 0:
                self.emit(chosen, proposed[chosen], proposals[at].first, True)
                for entry in range(seen, self.found_jobs.size()):
                    if proposed[self.found_jobs[entry]] == self.found_starts[entry]:
                        proposed[self.found_jobs[entry]] = -1
                seen = self.found_jobs.size()
        return 0

    def best(self, size_t count, double threshold):
        """Values, offsets, jobs and start times of the sequences, and the least value (-inf if time ran out)."""
        cdef double bound = -INFINITY
        cdef int32_t end = 0, moment, last
        with nogil:
            if self.sweep(True):
                bound = INFINITY
                for moment in range(1, self.horizon + 1):
                    if self.before[moment].best < bound:
                        bound, end = self.before[moment].best, moment
                if bound < threshold:
                    last = self.before[end].best_job
                    self.emit(last, end - self.jobs[last].time, bound, False)
                    if count > 1 and self.sweep(False):
                        self.add_alternatives(count, threshold)
        return (
            float_array(self.values),
            offset_array(self.offsets),
            index_array(self.found_jobs),
            index_array(self.found_starts),
            bound,
        )

    def best_through(self):
        """For each job and start, the least value of a sequence that has it; all -inf if time ran out."""
        table = np.full((self.jobs.size(), self.horizon), np.inf)
        cdef double[:, ::1] values = table
        cdef int32_t job, start
        cdef bint complete
        with nogil:
            complete = self.sweep(True) and self.sweep(False)
            for job in range(<int32_t>self.jobs.size() if complete else 0):
                for start in range(self.horizon - self.jobs[job].time + 1):
                    values[job, start] = self.through(job, start)
        if not complete:
            table[:] = -np.inf
        return table
