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
    """Lower bounds on `cost - step * profit` from the end of an arc to the depot; `least` bounds whole routes.

    Loads are counted in whole `unit`s, rounded down. An edge lighter than a unit is left out, and a rebate covers
    all that such edges could save, which needs `distances` to obey the triangle inequality.
    """

    cdef const double[:, ::1] distances
    cdef const int32_t[::1] tails
    cdef const int64_t[::1] demands
    cdef int64_t capacity, unit
    cdef Py_ssize_t depot, vertices, levels
    cdef vector[Cheapest] table, serving
    cdef vector[double] bounds  # by the units of load that still fit, then by the arc served last
    cdef double step, least
    cdef bint leaves_out

    def __init__(self, distances, tails, demands, int64_t capacity, int64_t unit, Py_ssize_t depot):
        self.distances, self.tails, self.demands = distances, tails, demands
        self.capacity, self.unit, self.depot = capacity, unit, depot
        self.vertices, self.levels = distances.shape[0], capacity // unit + 1
        self.table.resize(self.levels * self.vertices)
        self.serving.resize(self.vertices)
        self.bounds.resize(self.levels * tails.shape[0])
        self.leaves_out = (demands < unit).any()

    cdef inline double after(self, Py_ssize_t arc, int64_t load) noexcept nogil:
        return self.bounds[(self.capacity - load) // self.unit * self.tails.shape[0] + arc]

    cdef int fill(self, double step, const double* costs, const int64_t* profits, Watch* watch) except -1 nogil:
        # Returns 0 if the time ran out.
        cdef Py_ssize_t level, arc, arcs = self.tails.shape[0]
        cdef double rebate = self.rebate(step, costs, profits)
        cdef const Cheapest* ways
        for level in range(self.levels):
            if level % 8 == 0 and expired(watch):
                return 0
            self.serve_first(level, step, costs, profits)
            self.deadhead_first(level)
            ways = &self.table[level * self.vertices]
            for arc in range(arcs):
                self.bounds[level * arcs + arc] = avoiding(ways + self.tails[arc ^ 1], arc >> 1) - rebate
        self.step, self.least = step, self.table[(self.levels - 1) * self.vertices + self.depot].best - rebate
        return 1

    cdef void clear(self) noexcept nogil:
        # To replace the bounds at the same step: clear, add every way to go on, then spread.
        fill(self.bounds.begin(), self.bounds.end(), <double> INFINITY)

    cdef inline void add(self, Py_ssize_t arc, int64_t load, double value) noexcept nogil:
        cdef Py_ssize_t at = load // self.unit * self.tails.shape[0] + arc
        self.bounds[at] = min(self.bounds[at], value)

    cdef void spread(self) noexcept nogil:
        cdef size_t at, arcs = self.tails.shape[0]
        for at in range(arcs, self.bounds.size()):
            self.bounds[at] = min(self.bounds[at], self.bounds[at - arcs])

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

    cdef double rebate(self, double step, const double* costs, const int64_t* profits) noexcept nogil:
        cdef Py_ssize_t edge, one, other
        cdef double saving, total = 0
        for edge in range(self.demands.shape[0]):
            if self.demands[edge] < self.unit and self.demands[edge] <= self.capacity:
                one, other = self.tails[2 * edge], self.tails[2 * edge + 1]
                saving = max(0.0, self.distances[one, other] + step * profits[edge] - costs[edge])
                total += saving * (self.capacity // self.demands[edge] if self.demands[edge] else 1)
        return total
