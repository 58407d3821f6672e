# All sequences at once, each with a probability proportional to exp(-value / temperature).

from growth cimport copy_into, refill
from libc.math cimport exp, log

# A choice that costs this many temperatures more than the best one is dropped.
cdef double REACH = 18
cdef double NEGLIGIBLE = 1e-11


cdef struct Choice:
    int32_t job
    double probability


@cython.final
cdef class Ensemble:
    """A Markov chain that runs back from a sequence's end to time 0. The empty sequence takes part."""

    cdef const int64_t[::1] times
    cdef int32_t horizon
    cdef vector[Choice] choices  # of the job that ends at each moment
    cdef vector[int64_t] first_choice
    cdef vector[double] endings  # the probability of ending at each moment
    cdef readonly double value  # the soft minimum

    def __init__(
        self,
        const int64_t[::1] times,
        const double[::1] weights,
        const double[::1] due_dates,
        const double[::1] prizes,
        int32_t horizon,
        double temperature,
    ):
        cdef vector[double] soft, values
        cdef int32_t moment, job, count = times.shape[0]
        cdef size_t at
        cdef double least, late, total, value
        self.times, self.horizon = times, horizon
        with nogil:
            refill(soft, horizon + 1, INFINITY)
            soft[0] = 0
            refill(values, count, INFINITY)
            refill(self.first_choice, 2, 0)
            for moment in range(1, horizon + 1):
                least, total = INFINITY, 0
                for job in range(count):
                    if times[job] <= moment:
                        late = moment - due_dates[job]
                        value = soft[moment - times[job]] + weights[job] * (late if late > 0 else 0) - prizes[job]
                        values[job], least = value, value if value < least else least
                if least < INFINITY:
                    for job in range(count):
                        if values[job] - least < REACH * temperature:
                            self.choices.push_back(Choice(job, exp((least - values[job]) / temperature)))
                            total += self.choices.back().probability
                    for at in range(<size_t>self.first_choice.back(), self.choices.size()):
                        self.choices[at].probability /= total
                    soft[moment] = least - temperature * log(total)
                self.first_choice.push_back(self.choices.size())
            least, total = 0, 0
            for value in soft:
                least = min(least, value)
            for value in soft:
                self.endings.push_back(exp((least - value) / temperature))
                total += self.endings.back()
            for moment in range(horizon + 1):
                self.endings[moment] /= total
            self.value = least - temperature * log(total)

    def moments(self):
        """The mean of how often each job runs, and the mean number of times that job j follows job k, by [j, k]."""
        cdef int32_t moment, job, count = self.times.shape[0]
        mean_counts, mean_pairs = np.zeros(count), np.zeros((count, count))
        cdef double[::1] counts = mean_counts
        cdef double[:, ::1] pairs = mean_pairs
        cdef double[:, ::1] earlier = np.zeros((self.horizon + 1, count))  # mean counts, given that a moment is passed
        cdef vector[double] passing
        cdef int64_t at
        cdef double flow, share
        cdef double* here
        cdef double* source
        cdef double* row
        cdef Choice choice
        copy_into(passing, self.endings)
        with nogil:
            for moment in range(self.horizon, 0, -1):
                for at in range(self.first_choice[moment], self.first_choice[moment + 1]):
                    choice = self.choices[at]
                    if passing[moment] * choice.probability > NEGLIGIBLE:
                        passing[moment - self.times[choice.job]] += passing[moment] * choice.probability
            for moment in range(1, self.horizon + 1):
                for at in range(self.first_choice[moment], self.first_choice[moment + 1]):
                    choice = self.choices[at]
                    share, flow = choice.probability, passing[moment] * choice.probability
                    if flow > NEGLIGIBLE:
                        here, source = &earlier[moment, 0], &earlier[moment - self.times[choice.job], 0]
                        row = &pairs[choice.job, 0]
                        for job in range(count):
                            here[job] += share * source[job]
                            row[job] += flow * source[job]
                        here[choice.job] += share
                        counts[choice.job] += flow
        return mean_counts, mean_pairs

    def sample(self, Py_ssize_t count):
        """The offsets and jobs of this many random sequences, less the empty ones. The draws are always the same."""
        cdef vector[int64_t] offsets
        cdef vector[int32_t] jobs
        cdef uint64_t state = 1
        cdef Py_ssize_t drawn
        cdef int32_t end = 0, moment
        cdef int64_t at
        cdef double below = self.endings[0], draw
        with nogil:
            offsets.push_back(0)
            for drawn in range(count):
                while below < (drawn + 0.5) / count and end < self.horizon:
                    end += 1
                    below += self.endings[end]
                moment = end
                while moment:
                    at, draw = self.first_choice[moment], random_word(&state) / 4294967296.0
                    while draw >= self.choices[at].probability and at + 1 < self.first_choice[moment + 1]:
                        draw -= self.choices[at].probability
                        at += 1
                    jobs.push_back(self.choices[at].job)
                    moment -= self.times[jobs.back()]
                if end:
                    reverse(jobs.begin() + offsets.back(), jobs.end())
                    offsets.push_back(jobs.size())
        return offset_array(offsets), index_array(jobs)
