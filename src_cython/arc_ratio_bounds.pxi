# Completion bounds for the ratio search: routes that may repeat any edge, except at once.

cdef struct Cheapest:
    # The best way to go on, the edge that it serves first (-1: none), and the best way that starts otherwise.
    double best
    double second
    int32_t edge


cdef inline void offer(Cheapest* ways, double value, int32_t edge) noexcept nogil:
    if value < ways.best:
        if edge != ways.edge:
            ways.second = ways.best
        ways.best = value
        ways.edge = edge
    elif value < ways.second and edge != ways.edge:
        ways.second = value


cdef inline double avoiding(const Cheapest* ways, int32_t edge) noexcept nogil:
    return ways.second if ways.edge == edge else ways.best


@cython.final
cdef class Completions:
    """Lower bounds on `cost - step * profit` from a vertex to the depot, by the load that still fits.

    Loads are counted in whole `unit`s, rounded down. An edge lighter than a unit is left out, and `rebate` holds
    all that such edges could save, which needs `distances` to obey the triangle inequality.
    """

    cdef const double[:, ::1] distances
    cdef const int32_t[::1] tails
    cdef const int64_t[::1] demands
    cdef int64_t capacity, unit
    cdef Py_ssize_t depot, vertices, levels
    cdef vector[Cheapest] table, serving
    cdef double step, rebate
    cdef bint leaves_out

    def __init__(self, distances, tails, demands, int64_t capacity, int64_t unit, Py_ssize_t depot):
        self.distances, self.tails, self.demands = distances, tails, demands
        self.capacity, self.unit, self.depot = capacity, unit, depot
        self.vertices, self.levels = distances.shape[0], capacity // unit + 1
        self.table.resize(self.levels * self.vertices)
        self.serving.resize(self.vertices)
        self.step = -1
        self.leaves_out = (demands < unit).any()

    cdef inline const Cheapest* at(self, int64_t load, Py_ssize_t vertex) noexcept nogil:
        return &self.table[(self.capacity - load) // self.unit * self.vertices + vertex]

    cdef int fill(self, double step, const double* costs, const int64_t* profits, Watch* watch) except -1 nogil:
        # Returns 0 if the time ran out.
        cdef Py_ssize_t level
        if step == self.step:
            return 1
        self.step = -1
        for level in range(self.levels):
            if level % 8 == 0 and expired(watch):
                return 0
            self.serve_first(level, step, costs, profits)
            self.deadhead_first(level)
        self.sum_rebate(step, costs, profits)
        self.step = step
        return 1

    cdef void serve_first(
        self, Py_ssize_t level, double step, const double* costs, const int64_t* profits
    ) noexcept nogil:
        cdef Py_ssize_t vertex, arc
        cdef int32_t edge
        cdef int64_t units
        cdef double value
        for vertex in range(self.vertices):
            self.serving[vertex].best = self.serving[vertex].second = INFINITY
            self.serving[vertex].edge = -1
        for arc in range(self.tails.shape[0]):
            edge = arc >> 1
            units = self.demands[edge] // self.unit
            if 0 < units <= level:
                value = avoiding(&self.table[(level - units) * self.vertices + self.tails[arc ^ 1]], edge)
                value += costs[edge] - step * profits[edge]
                # An edge that is left out may stand between two services of another, so those must be allowed.
                offer(&self.serving[self.tails[arc]], value, -1 if self.leaves_out else edge)

    cdef void deadhead_first(self, Py_ssize_t level) noexcept nogil:
        cdef Py_ssize_t vertex, start
        cdef const Cheapest* serving = self.serving.data()
        cdef const double* row
        cdef Cheapest ways
        for vertex in range(self.vertices):
            row = &self.distances[vertex, 0]
            ways.best, ways.second, ways.edge = row[self.depot], INFINITY, -1
            for start in range(self.vertices):
                if row[start] + serving[start].best < ways.second:
                    offer(&ways, row[start] + serving[start].best, serving[start].edge)
                    ways.second = min(ways.second, row[start] + serving[start].second)
            self.table[level * self.vertices + vertex] = ways

    cdef void sum_rebate(self, double step, const double* costs, const int64_t* profits) noexcept nogil:
        cdef Py_ssize_t edge, one, other
        cdef double saving
        self.rebate = 0
        for edge in range(self.demands.shape[0]):
            if self.demands[edge] < self.unit and self.demands[edge] <= self.capacity:
                one, other = self.tails[2 * edge], self.tails[2 * edge + 1]
                saving = max(self.distances[one, other], self.distances[other, one])
                saving = max(0.0, saving + step * profits[edge] - costs[edge])
                self.rebate += saving * (self.capacity // self.demands[edge] if self.demands[edge] else 1)
