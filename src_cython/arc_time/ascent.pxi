# Maximizes the Lagrangian bound by Shor's r-algorithm: subgradient steps in a space that is contracted along the
# difference of successive subgradients. Unlike plain steps it converges linearly, and it needs no master LP.

cdef double CONTRACTION = 1.0 / 3
# The step grows while a line search goes on, and shrinks when its first step overshoots.
cdef double GROWTH = 1.2
cdef double DECAY = 0.95
# Arcs are fixed again once the gap has shrunk to this share, which pays for the pass.
cdef double REFIX = 0.85


@cython.final
cdef class Ascent:
    cdef Graph graph
    cdef int64_t limit
    cdef int size
    cdef double step, fixed_gap, shortfall
    cdef double bound
    cdef int64_t evaluations
    cdef vector[double] point, best, slope, previous, direction, scaled, space

    def __init__(self, Graph graph not None, const double[::1] prizes, int64_t limit, double step):
        cdef int job
        self.graph, self.limit, self.size, self.step = graph, limit, graph.job_count, step
        self.bound, self.fixed_gap = -INFINITY, INFINITY
        self.space.resize(self.size * self.size)
        for job in range(self.size):
            self.point.push_back(prizes[job])
            self.space[job * self.size + job] = 1
        copy_into(self.best, self.point)
        self.slope.resize(self.size)
        self.direction.resize(self.size)
        self.scaled.resize(self.size)

    def run(self, int64_t evaluations, double tolerance, double seconds):
        """The best prizes. Ends when the points tried fall short of the best by under `tolerance` of the gap."""
        cdef Watch watch = start_watch(seconds)
        with nogil:
            self.evaluate()
            while self.bound <= self.limit and self.evaluations < evaluations and not expired(&watch):
                if self.evaluations > 2 * self.size and self.shortfall < tolerance * (self.limit + 1 - self.bound):
                    break
                if not self.iterate(evaluations, &watch):
                    break
        return float_array(self.best)

    cdef int evaluate(self) except -1 nogil:
        cdef int job, arc, node = 0
        self.graph.set_prizes(self.point.data())
        cdef double bound = self.graph.label_backward(self.limit)
        self.evaluations += 1
        if bound > self.bound:
            self.bound = bound
            copy_into(self.best, self.point)
        if self.bound > self.limit:
            return 0
        self.shortfall += (self.bound - bound - self.shortfall) * min(1.0, 4.0 / self.size)
        for job in range(self.size):
            self.slope[job] = 1
        while not (self.graph.may_finish(node) and self.graph.after[node] == 0):
            arc = self.graph.first_arc[node]
            while self.graph.onward[self.graph.heads[arc]] != self.graph.after[node]:
                arc += 1
            node = self.graph.heads[arc]
            self.slope[self.graph.nodes[node].job] -= self.graph.machines
        if self.limit + 1 - bound < REFIX * self.fixed_gap:
            self.fixed_gap = self.limit + 1 - bound
            self.graph.fix(self.limit, NULL)
        return 0

    cdef bint transform(self, const double* slope) noexcept nogil:
        # Set `scaled` to the unit vector along this one in the contracted space, and `direction` to its image.
        cdef int row, column, size = self.size
        cdef double* scaled = self.scaled.data()
        cdef const double* entries
        cdef double total, length = 0
        for column in range(size):
            scaled[column] = 0
        for row in range(size):
            entries, total = &self.space[row * size], slope[row]
            for column in range(size):
                scaled[column] += entries[column] * total
        for column in range(size):
            length += scaled[column] * scaled[column]
        length = sqrt(length)
        if not length > 1e-100:
            return False
        for column in range(size):
            scaled[column] /= length
        for row in range(size):
            entries, total = &self.space[row * size], 0
            for column in range(size):
                total += entries[column] * scaled[column]
            self.direction[row] = total
        return True

    cdef int iterate(self, int64_t evaluations, Watch* watch) except -1 nogil:
        # One line search and one contraction. False if no direction is left.
        cdef int row, column, steps = 0, size = self.size
        cdef double rise = 1, factor
        if not self.transform(self.slope.data()):
            return False
        copy_into(self.previous, self.slope)
        while rise > 0:
            for row in range(size):
                self.point[row] += self.step * self.direction[row]
            self.evaluate()
            if self.bound > self.limit or self.evaluations >= evaluations or self.step > 1e100 or expired(watch):
                return False
            steps, rise = steps + 1, 0
            if steps >= 3:
                self.step *= GROWTH
            for row in range(size):
                rise += self.direction[row] * self.slope[row]
        if steps == 1:
            self.step *= DECAY
        for row in range(size):
            self.previous[row] -= self.slope[row]
        if not self.transform(self.previous.data()):
            return False
        for row in range(size):
            factor = (CONTRACTION - 1) * self.direction[row]
            for column in range(size):
                self.space[row * size + column] += factor * self.scaled[column]
        self.graph.work += 3 * size * size
        return True
