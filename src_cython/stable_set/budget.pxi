# What the searches share: whole weights, and a limit on time and on work.

# Weights are scaled to whole numbers below 2**WEIGHT_BITS, so that splitting them among cliques loses nothing.
ctypedef int64_t Weight

cdef enum:
    WEIGHT_BITS = 46
    # A set must beat the incumbent by this share, 2**-38, or rounding noise would keep ties from being pruned.
    TIE_BITS = 38
    NOTHING = -1
    # Deeper searches give up rather than overflow a small thread's stack.
    DEPTH_LIMIT = 1000
    # Reductions may do this much work after the time is up, for the sake of the bound.
    LEAST_REDUCTION_WORK = 1000000


cdef inline Weight past_ties(Weight weight) noexcept nogil:
    return weight + (weight >> TIE_BITS)


cdef class Rival:
    # Another way to the same answer, which is tried now and then during a long search.
    cdef int attempt(self, int64_t work) except -1 nogil:
        return False


@cython.final
cdef class Budget:
    # A unit of work is about one visit to a vertex. Limits on work, unlike those on time, are reproducible.
    cdef Watch watch
    cdef Rival rival
    cdef int64_t work, work_limit, next_poll, next_attempt
    cdef bint stopped

    cdef void allow(self, int64_t work, int64_t first_attempt=INT64_MAX) noexcept nogil:
        self.work, self.work_limit, self.next_attempt = 0, work, first_attempt
        self.next_poll, self.stopped = 0, False

    cdef inline int spend(self, int64_t work) except -1 nogil:
        # 1 once the search must stop.
        self.work += work
        return self.poll() if self.work >= self.next_poll else self.stopped

    cdef int poll(self) except -1 nogil:
        self.next_poll = min(self.work + 50000, self.work_limit)
        if self.work >= self.work_limit or expired(&self.watch):
            self.stopped = True
        elif self.work >= self.next_attempt and not self.stopped:
            # All attempts together take a twelfth of the work at most.
            self.next_attempt = 4 * self.work
            self.stopped = self.rival.attempt(self.work // 16)
        return self.stopped
