# The LP "cover each row's demand with the cheapest columns", by the simplex method on an explicit dense inverse.
# It only proposes duals and a solution: whoever uses it proves bounds from the duals alone.
# Variable i < size is the surplus of row i. The others are columns, which list a row once for each piece.

cdef double PIVOT_TOLERANCE = 1e-7
cdef double SLACK_TOLERANCE = 1e-9  # for values and for reduced costs
cdef double NEGLIGIBLE = 1e-12  # dropping such entries keeps the inverse sparse
cdef double PERTURBATION = 1e-7  # of demands and reduced costs, since these LPs are very degenerate

cdef enum:
    ARTIFICIAL = -1  # stands in the basis until a true variable replaces it
    PIVOTS_FOR_EACH_ROW = 30  # after which a solve gives up
    PIVOTS_BETWEEN_INVERSIONS = 1500
    POLL_PIVOTS = 64


cdef inline void add_multiple(double* target, const double* source, double factor, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(size):
        target[at] += factor * source[at]


cdef inline double squared_norm(const double* values, Py_ssize_t size) noexcept nogil:
    # Four sums, so that the additions do not wait for each other.
    cdef double first = 0, second = 0, third = 0, fourth = 0
    cdef Py_ssize_t at
    for at in range(0, size - 3, 4):
        first += values[at] * values[at]
        second += values[at + 1] * values[at + 1]
        third += values[at + 2] * values[at + 2]
        fourth += values[at + 3] * values[at + 3]
    for at in range(size - size % 4, size):
        first += values[at] * values[at]
    return first + second + third + fourth


@cython.final
cdef class Covering:
    cdef Py_ssize_t size
    cdef vector[double] demands
    # For each variable.
    cdef vector[int32_t] starts, rows
    cdef vector[double] costs, reduced, pivot_row
    cdef vector[double] edges  # the squared length of its edge, or 0 if that is not known
    cdef vector[uint8_t] basic
    # For each position of the basis.
    cdef vector[int32_t] basis
    cdef vector[double] inverse, values, direction
    cdef vector[double] norms  # the squared length of its row of the inverse, or 0 if that is not known
    cdef vector[double] duals, projection
    cdef vector[int32_t] support
    cdef int64_t updates
    cdef uint64_t random
    cdef double work

    cdef int clear(self, const vector[int64_t]& demands) except -1 nogil:
        cdef int32_t row
        self.size = demands.size()
        self.demands.clear()
        refill(self.starts, 1, 0)
        self.rows.clear()
        self.costs.clear()
        self.basic.clear()
        self.reduced.clear()
        self.edges.clear()
        for row in range(self.size):
            self.demands.push_back(demands[row] + self._noise())
            self.rows.push_back(row)
            self.close_column(0, False)
        return 0

    cdef inline double _noise(self) noexcept nogil:
        return PERTURBATION * (1 + random_below(&self.random, 1 << 20) / <double>(1 << 20))

    cdef int close_column(self, double cost, bint basic) except -1 nogil:
        # Its rows were appended to `rows`. Only before `start` may it ask to be basic.
        self.starts.push_back(self.rows.size())
        self.costs.push_back(cost)
        self.basic.push_back(basic)
        self.reduced.push_back(0)
        self.edges.push_back(0)
        return 0

    cdef inline double _times(self, const double* by_row, Py_ssize_t variable) noexcept nogil:
        cdef double total = 0
        cdef int32_t at
        for at in range(self.starts[variable], self.starts[variable + 1]):
            total += by_row[self.rows[at]]
        return -total if variable < self.size else total

    cdef inline double* _line(self, Py_ssize_t position) noexcept nogil:
        return self.inverse.data() + position * self.size

    cdef void _find_direction(self, Py_ssize_t variable) noexcept nogil:
        cdef Py_ssize_t position
        cdef int32_t at
        cdef double sign = -1 if variable < self.size else 1
        cdef double* direction = self.direction.data()
        cdef const double* entries
        fill(direction, direction + self.size, 0.0)
        for at in range(self.starts[variable], self.starts[variable + 1]):
            entries = self.inverse.data() + self.rows[at]
            for position in range(self.size):
                direction[position] += sign * entries[position * self.size]
        self.work += 2 * self.size * (self.starts[variable + 1] - self.starts[variable])

    cdef void _find_pivot_row(self, Py_ssize_t position) noexcept nogil:
        cdef Py_ssize_t variable
        cdef const double* line = self._line(position)
        for variable in range(<Py_ssize_t>self.costs.size()):
            self.pivot_row[variable] = 0 if self.basic[variable] else self._times(line, variable)
        self.work += 4 * self.rows.size()

    cdef void _exchange(self, Py_ssize_t position, Py_ssize_t variable) noexcept nogil:
        # `direction` is the variable's.
        cdef Py_ssize_t other, at, count = 0
        cdef double factor = 1 / self.direction[position], step = self.values[position] * factor
        cdef double* line = self._line(position)
        cdef double* target
        cdef int32_t* support = self.support.data()
        for at in range(self.size):
            line[at] = line[at] * factor if fabs(line[at]) > NEGLIGIBLE else 0
            support[count] = at
            count += line[at] != 0
        for other in range(self.size):
            factor = self.direction[other]
            if other == position or fabs(factor) <= NEGLIGIBLE:
                continue
            target = self._line(other)
            if 4 * count < self.size:
                for at in range(count):
                    target[support[at]] -= factor * line[support[at]]
            else:
                add_multiple(target, line, -factor, self.size)
            self.work += min(count, self.size // 3)
            self.values[other] -= factor * step
            self.norms[other] = 0
        if self.basis[position] != ARTIFICIAL:
            self.basic[self.basis[position]] = False
        self.basis[position], self.basic[variable] = variable, True
        self.values[position], self.norms[position] = step, 0
        self.updates += 1

    cdef int _invert(self) except -1 nogil:
        # Takes as many of the variables that are marked basic as are independent.
        cdef Py_ssize_t variable, position, best
        cdef double largest
        refill(self.inverse, self.size * self.size, 0.0)
        refill(self.basis, self.size, ARTIFICIAL)
        refill(self.norms, self.size, 0.0)
        copy_into(self.values, self.demands)
        self.direction.resize(self.size)
        self.support.resize(self.size + 1)
        for position in range(self.size):
            self._line(position)[position] = 1
        for variable in range(<Py_ssize_t>self.costs.size()):
            if not self.basic[variable]:
                continue
            self.basic[variable] = False
            self._find_direction(variable)
            best, largest = -1, 100 * PIVOT_TOLERANCE
            for position in range(self.size):
                if self.basis[position] == ARTIFICIAL and fabs(self.direction[position]) > largest:
                    best, largest = position, fabs(self.direction[position])
            if best >= 0:
                self._exchange(best, variable)
        self.updates = 0
        return 0

    cdef void _price(self) noexcept nogil:
        cdef Py_ssize_t variable
        for variable in range(<Py_ssize_t>self.costs.size()):
            self.reduced[variable] = (
                0 if self.basic[variable] else self.costs[variable] - self._times(self.duals.data(), variable)
            )

    cdef int _find_duals(self) except -1 nogil:
        cdef Py_ssize_t position
        refill(self.duals, self.size, 0.0)
        for position in range(self.size):
            if self.basis[position] >= self.size:
                add_multiple(self.duals.data(), self._line(position), self.costs[self.basis[position]], self.size)
        self.work += self.size * self.size // 3
        return 0

    cdef int start(self, Watch* watch) except -1 nogil:
        # Solves from the variables that are marked basic, and from `duals`, which should nearly suit them.
        cdef Py_ssize_t variable
        self._invert()
        self._price()
        for variable in range(<Py_ssize_t>self.costs.size()):
            self.reduced[variable] = max(self.reduced[variable], 0.0) + self._noise()
        self._dual_simplex(watch)
        fill(self.edges.begin(), self.edges.end(), 0.0)
        return self._primal_simplex(watch)

    cdef int resume(self, Watch* watch) except -1 nogil:
        # Solves again after columns were added.
        return self.start(watch) if self.updates > PIVOTS_BETWEEN_INVERSIONS else self._primal_simplex(watch)

    cdef Py_ssize_t _most_infeasible(self) noexcept nogil:
        cdef Py_ssize_t position, best = -1
        cdef double score, highest = -1
        for position in range(self.size):
            if self.values[position] < -SLACK_TOLERANCE or self.basis[position] == ARTIFICIAL:
                if not self.norms[position]:
                    self.norms[position] = squared_norm(self._line(position), self.size)
                    self.work += self.size // 3
                score = self.values[position] * self.values[position] / self.norms[position]
                if score > highest:
                    best, highest = position, score
        return best

    cdef int _dual_simplex(self, Watch* watch) except -1 nogil:
        cdef Py_ssize_t position, variable, entering, pivot, count = self.costs.size()
        cdef double sign, step
        self.pivot_row.resize(count)
        for pivot in range(1, PIVOTS_FOR_EACH_ROW * self.size):
            position = self._most_infeasible()
            if position < 0 or (pivot % POLL_PIVOTS == 0 and expired(watch)):
                break
            self._find_pivot_row(position)
            sign = 1 if self.values[position] > 0 else -1
            entering = first_to_reach_zero(self.reduced.data(), self.pivot_row.data(), sign, count)
            if entering < 0 and self.basis[position] == ARTIFICIAL:
                entering = first_to_reach_zero(self.reduced.data(), self.pivot_row.data(), -sign, count)
            if entering < 0:
                break
            step = self.reduced[entering] / self.pivot_row[entering]
            for variable in range(count):
                self.reduced[variable] = max(0.0, self.reduced[variable] - step * self.pivot_row[variable])
            if self.basis[position] != ARTIFICIAL:
                self.reduced[self.basis[position]] = fabs(step)
            self._find_direction(entering)
            self._exchange(position, entering)
        return 0

    cdef Py_ssize_t _steepest_edge(self) noexcept nogil:
        cdef Py_ssize_t variable, best = -1
        cdef double reduced, highest = 0
        for variable in range(<Py_ssize_t>self.costs.size()):
            reduced = self.reduced[variable]
            if reduced < -SLACK_TOLERANCE:
                if not self.edges[variable]:
                    self._find_direction(variable)
                    self.edges[variable] = 1 + squared_norm(self.direction.data(), self.size)
                if reduced * reduced > highest * self.edges[variable]:
                    best, highest = variable, reduced * reduced / self.edges[variable]
        return best

    cdef int _primal_simplex(self, Watch* watch) except -1 nogil:
        cdef Py_ssize_t position, entering, pivot
        self.pivot_row.resize(self.costs.size())
        self._find_duals()
        self._price()
        for pivot in range(1, PIVOTS_FOR_EACH_ROW * self.size):
            entering = self._steepest_edge()
            if entering < 0 or (pivot % POLL_PIVOTS == 0 and expired(watch)):
                break
            self._find_direction(entering)
            position = first_to_reach_zero(self.values.data(), self.direction.data(), 1, self.size)
            if position < 0:
                break
            self.values[position] = max(self.values[position], 0.0)
            self._update_edges(position, entering)
            self._exchange(position, entering)
        self._find_duals()
        self._price()
        return 0

    cdef int _update_edges(self, Py_ssize_t position, Py_ssize_t entering) except -1 nogil:
        # And the reduced costs, by the recurrences of Goldfarb and Reid.
        cdef Py_ssize_t other, variable
        cdef double ratio, pivot = self.direction[position], reduced = self.reduced[entering]
        cdef double edge = 1 + squared_norm(self.direction.data(), self.size)
        refill(self.projection, self.size, 0.0)
        for other in range(self.size):
            if fabs(self.direction[other]) > NEGLIGIBLE:
                add_multiple(self.projection.data(), self._line(other), self.direction[other], self.size)
                self.work += self.size // 3
        self._find_pivot_row(position)
        for variable in range(<Py_ssize_t>self.costs.size()):
            if fabs(self.pivot_row[variable]) > NEGLIGIBLE:
                ratio = self.pivot_row[variable] / pivot
                self.reduced[variable] -= ratio * reduced
                if self.edges[variable]:
                    self.edges[variable] = max(
                        self.edges[variable]
                        + ratio * (ratio * edge - 2 * self._times(self.projection.data(), variable)),
                        1 + ratio * ratio,
                    )
        self.reduced[entering] = 0
        if self.basis[position] != ARTIFICIAL:
            self.reduced[self.basis[position]] = -reduced / pivot
            self.edges[self.basis[position]] = edge / (pivot * pivot)
        return 0

    cdef int trim(self, Py_ssize_t first, Py_ssize_t most) except -1 nogil:
        # Of the variables from `first` on that are not basic, keeps the `most` of least reduced cost.
        cdef vector[pair[double, int32_t]] ranked
        cdef vector[int32_t] places
        cdef Py_ssize_t variable, kept = first, count = self.costs.size()
        cdef int32_t at, start, end = self.starts[first], written = self.starts[first]
        for variable in range(first, count):
            if not self.basic[variable]:
                ranked.push_back(pair[double, int32_t](max(self.reduced[variable], SLACK_TOLERANCE), -variable))
        if <Py_ssize_t>ranked.size() <= most:
            return 0
        nth_element(ranked.begin(), ranked.begin() + most, ranked.end())
        refill(places, count, 0)
        for variable in range(most, <Py_ssize_t>ranked.size()):
            places[-ranked[variable].second] = -1
        for variable in range(first, count):
            start, end = end, self.starts[variable + 1]
            if places[variable] < 0:
                continue
            for at in range(start, end):
                self.rows[written] = self.rows[at]
                written += 1
            self.costs[kept], self.reduced[kept] = self.costs[variable], self.reduced[variable]
            self.edges[kept], self.basic[kept] = self.edges[variable], self.basic[variable]
            places[variable] = kept
            kept += 1
            self.starts[kept] = written
        for at in range(self.size):
            if self.basis[at] >= first:
                self.basis[at] = places[self.basis[at]]
        self.rows.resize(written)
        self.starts.resize(kept + 1)
        self.costs.resize(kept)
        self.reduced.resize(kept)
        self.edges.resize(kept)
        self.basic.resize(kept)
        return 0


cdef Py_ssize_t first_to_reach_zero(
    const double* amounts, const double* rates, double sign, Py_ssize_t count
) noexcept nogil:
    # Harris's ratio test, for amounts that fall at `sign * rates`: of those that nearly tie, the fastest. -1 for none.
    cdef Py_ssize_t at, best = -1
    cdef double rate, reach = INFINITY, fastest = PIVOT_TOLERANCE
    for at in range(count):
        rate = sign * rates[at]
        if rate > PIVOT_TOLERANCE and max(amounts[at], 0.0) + SLACK_TOLERANCE < reach * rate:
            reach = (max(amounts[at], 0.0) + SLACK_TOLERANCE) / rate
    for at in range(count):
        rate = sign * rates[at]
        if rate > fastest and amounts[at] <= reach * rate:
            best, fastest = at, rate
    return best
