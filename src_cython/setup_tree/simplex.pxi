# The dual simplex method on the master of lot sizing: a row for each period's capacity, then one for each item.
#
# No column outside the basis is stored. The ratio test finds the entering plan by Newton's method on the step length,
# with Wagner and Whitin's recursion as its oracle. So the duals stay feasible for all plans and the bound only rises.
# Nothing here is trusted: the tree recomputes each bound from the prices, and each solution from its plans.

cdef double PRIMAL_TOLERANCE = 2e-12  # capacities are scaled to about 1, so a row of 1e11 that is one short is seen
cdef double DUAL_TOLERANCE = 1e-13  # as a share of the terms of a reduced cost
cdef double PIVOT_TOLERANCE = 1e-11  # as a share of the terms of a pivot
cdef double NOISE = 1e-13  # in a row of the inverse, as a share of its length
cdef int REFACTOR_PIVOTS = 100  # updates of the inverse before their errors are cleared
cdef int NEWTON_STEPS = 50  # it takes two or three, unless rounding makes it circle

cdef enum Outcome:
    SOLVED, CUT_OFF, UNFINISHED


cdef struct Basis:
    vector[uint8_t] decided  # items x periods
    vector[int] owners  # each basic plan's item, or -1 - period for a slack
    vector[uint8_t] marks  # rows x periods
    vector[uint8_t] banned  # plans that contradict a decision, whose values must fall to 0
    vector[double] inverse, values, norms  # the last holds the squared lengths of the inverse's rows
    vector[double] prices, levels  # the duals of the capacities, negated, and those of the items
    double objective
    int age


@cython.final
cdef class PlanSimplex:
    cdef ItemPlans plans
    cdef const double[::1] capacities
    cdef int items, periods, rows
    cdef Basis basis
    cdef int64_t work
    cdef int entering_owner
    cdef vector[uint8_t] entering_marks, marks
    cdef vector[double] entering, column, quantities, direction, trial, image, matrix

    def __init__(self, ItemPlans plans, const double[::1] capacities, const uint8_t[::1] decided):
        self.plans, self.capacities = plans, capacities
        self.items, self.periods = plans.demands.shape[0], plans.periods
        self.rows = self.items + self.periods
        for at in range(decided.shape[0]):
            self.basis.decided.push_back(decided[at])
        self.basis.owners.resize(self.rows)
        self.basis.marks.resize(self.rows * self.periods)
        self.basis.values.resize(self.rows)
        self.basis.norms.resize(self.rows)
        self.basis.levels.resize(self.items)
        self.entering_marks.resize(self.periods)
        self.marks.resize(self.periods)
        self.quantities.resize(self.periods)
        self.trial.resize(self.periods)
        self.entering.resize(self.periods)
        self.column.resize(self.periods)
        self.direction.resize(self.rows)
        self.image.resize(self.rows)

    cdef inline uint8_t* decided(self, int item) noexcept nogil:
        return &self.basis.decided[item * self.periods]

    cdef inline uint8_t* marks_of(self, int row) noexcept nogil:
        return &self.basis.marks[row * self.periods]

    cdef int restart(self) except -1 nogil:
        """From the slacks and each item's best plan when machine time is free. 0 if an item has no plan."""
        cdef int item, period
        refill(self.basis.prices, self.periods, 0)
        refill(self.basis.banned, self.rows, 0)
        self.basis.objective = 0
        for period in range(self.periods):
            self.basis.owners[period] = -1 - period
        for item in range(self.items):
            self.basis.levels[item] = self.plans.least(item, self.basis.prices.data(), self.decided(item))
            self.basis.objective += self.basis.levels[item]
            self.basis.owners[self.periods + item] = item
            self.plans.trace(self.decided(item), self.marks_of(self.periods + item))
        return self.basis.objective < INFINITY and self.refactor()

    cdef void decide(self, int setup, uint8_t decision) noexcept nogil:
        cdef int row, item = setup // self.periods, period = setup % self.periods
        self.basis.decided[setup] = decision
        for row in range(self.rows):
            if self.basis.owners[row] == item and (self.marks_of(row)[period] != 0) != (decision == ON):
                self.basis.banned[row] = True

    cdef int refactor(self) except -1 nogil:
        """Invert the basis by Gauss-Jordan elimination. 0 if it is singular."""
        cdef int row, at, other, best, owner, rows = self.rows, width = 2 * self.rows
        cdef double* matrix
        cdef double* inverse
        cdef double factor
        refill(self.matrix, rows * width, 0)
        self.basis.inverse.resize(rows * rows)
        matrix = self.matrix.data()
        for at in range(rows):
            owner, matrix[at * width + rows + at] = self.basis.owners[at], 1
            if owner < 0:
                matrix[(-1 - owner) * width + at] = 1
                continue
            self.plans.describe(owner, self.marks_of(at), self.quantities.data(), self.column.data())
            matrix[(self.periods + owner) * width + at] = 1
            for row in range(self.periods):
                matrix[row * width + at] = self.column[row]
        self.work += <int64_t>rows * rows * rows // 4
        for at in range(rows):
            best = at
            for row in range(at + 1, rows):
                if fabs(matrix[row * width + at]) > fabs(matrix[best * width + at]):
                    best = row
            if matrix[best * width + at] == 0:
                return 0
            factor = 1 / matrix[best * width + at]
            for other in range(at, width):
                matrix[at * width + other], matrix[best * width + other] = (
                    matrix[best * width + other], matrix[at * width + other]
                )
                matrix[at * width + other] *= factor
            for row in range(rows):
                if row != at and matrix[row * width + at] != 0:
                    subtract(matrix + row * width + at, matrix + at * width + at, matrix[row * width + at], width - at)
        for row in range(rows):
            inverse = &self.basis.inverse[row * rows]
            memcpy(inverse, matrix + row * width + rows, rows * sizeof(double))
            self.basis.norms[row] = dot(inverse, inverse, rows)
            self.basis.values[row] = dot(inverse, &self.capacities[0], self.periods)
            for at in range(self.periods, rows):
                self.basis.values[row] += inverse[at]
        self.basis.age = 0
        return 1

    cdef int leaving_row(self) noexcept nogil:
        """By steepest edge; -1 if the basis is feasible."""
        cdef int row, chosen = -1
        cdef double value, best = 0
        for row in range(self.rows):
            value = self.basis.values[row]
            if value < -PRIMAL_TOLERANCE or (self.basis.banned[row] and value > PRIMAL_TOLERANCE):
                if value * value > best * self.basis.norms[row]:
                    chosen, best = row, value * value / self.basis.norms[row]
        return chosen

    cdef inline void move_prices(self, double step, double* moved) noexcept nogil:
        cdef int period
        for period in range(self.periods):
            moved[period] = max(0.0, self.basis.prices[period] + step * self.direction[period])

    cdef double shorten_for_item(self, int item, double step) noexcept nogil:
        """The longest step, up to this one, that leaves none of the item's plans with a negative reduced cost."""
        cdef double level, cost, slope, size, shorter, own = self.direction[self.periods + item]
        cdef int period
        for _ in range(NEWTON_STEPS):
            level = self.basis.levels[item] - step * own
            size = fabs(self.basis.levels[item]) + fabs(step * own)
            self.work += 12 * self.periods
            if self.plans.least(item, self.trial.data(), self.decided(item)) >= level - DUAL_TOLERANCE * size:
                break
            self.plans.trace(self.decided(item), self.marks.data())
            cost = self.plans.describe(item, self.marks.data(), self.quantities.data(), self.column.data())
            slope, size = own, fabs(own)
            for period in range(self.periods):
                cost += self.basis.prices[period] * self.column[period]
                slope += self.direction[period] * self.column[period]
                size += fabs(self.direction[period] * self.column[period])
            if slope >= -PIVOT_TOLERANCE * size:
                break
            shorter = max(0.0, cost - self.basis.levels[item]) / -slope
            if shorter >= step:
                break
            step, self.entering_owner = shorter, item
            self.entering.swap(self.column)
            self.entering_marks.swap(self.marks)
            self.move_prices(step, self.trial.data())
        return step

    cdef double ratio_test(self, int row, double step) noexcept nogil:
        """The longest feasible step up to this one. `entering_owner` is `items` if nothing blocks it."""
        cdef int at, first = max(0, self.basis.owners[row])
        cdef double sign = 1 if self.basis.values[row] < 0 else -1
        cdef double entry, length = sqrt(self.basis.norms[row]), least_pivot = PIVOT_TOLERANCE * length
        for at in range(self.rows):
            entry = self.basis.inverse[row * self.rows + at]
            self.direction[at] = sign * entry if fabs(entry) > NOISE * length else 0
        for at in range(self.rows):
            if self.basis.owners[at] < 0 and at != row:
                self.direction[-1 - self.basis.owners[at]] = 0  # it is, but for rounding
        self.entering_owner = self.items
        for at in range(self.periods):
            if self.direction[at] < -least_pivot and self.basis.prices[at] < -step * self.direction[at]:
                step, self.entering_owner = self.basis.prices[at] / -self.direction[at], -1 - at
        self.move_prices(step, self.trial.data())
        for at in range(self.items):
            step = self.shorten_for_item((first + at) % self.items, step)
        return step

    cdef void pivot(self, int leaving) noexcept nogil:
        cdef int row, owner = self.entering_owner, rows = self.rows
        cdef double* inverse = self.basis.inverse.data()
        cdef double* pivot_row = inverse + leaving * rows
        cdef double factor
        for row in range(rows):
            if owner < 0:
                self.image[row] = inverse[row * rows - 1 - owner]
            else:
                self.image[row] = inverse[row * rows + self.periods + owner]
                self.image[row] += dot(inverse + row * rows, self.entering.data(), self.periods)
        factor = 1 / self.image[leaving]
        for row in range(rows):
            pivot_row[row] *= factor
        self.basis.values[leaving] *= factor
        self.basis.norms[leaving] *= factor * factor
        for row in range(rows):
            if row != leaving and self.image[row] != 0:
                subtract(inverse + row * rows, pivot_row, self.image[row], rows)
                self.basis.values[row] -= self.image[row] * self.basis.values[leaving]
                self.basis.norms[row] = dot(inverse + row * rows, inverse + row * rows, rows)
        self.basis.owners[leaving], self.basis.banned[leaving] = owner, False
        memcpy(self.marks_of(leaving), self.entering_marks.data(), self.periods)
        self.basis.age += 1
        self.work += rows * rows

    cdef Outcome solve(self, double cutoff, int pivots) noexcept nogil:
        """After `CUT_OFF` only the prices are of use."""
        cdef int row, item
        cdef double step, violation
        for _ in range(pivots):
            if self.basis.objective >= cutoff:
                return CUT_OFF
            row = self.leaving_row()
            if row < 0:
                return SOLVED
            violation = fabs(self.basis.values[row])
            step = self.ratio_test(row, 2 * (cutoff - self.basis.objective) / violation)
            self.move_prices(step, self.basis.prices.data())
            for item in range(self.items):
                self.basis.levels[item] -= step * self.direction[self.periods + item]
            self.basis.objective += step * violation
            if self.entering_owner == self.items or self.basis.objective >= cutoff:
                return CUT_OFF
            self.pivot(row)
        return UNFINISHED


cdef inline double dot(const double* left, const double* right, int size) noexcept nogil:
    # Four sums, since a compiler may not reorder one.
    cdef double first = 0, second = 0, third = 0, fourth = 0
    cdef int at = 0
    while at + 4 <= size:
        first += left[at] * right[at]
        second += left[at + 1] * right[at + 1]
        third += left[at + 2] * right[at + 2]
        fourth += left[at + 3] * right[at + 3]
        at += 4
    while at < size:
        first += left[at] * right[at]
        at += 1
    return (first + third) + (second + fourth)


cdef inline void subtract(double* target, const double* source, double factor, int size) noexcept nogil:
    cdef int at
    for at in range(size):
        target[at] -= factor * source[at]
