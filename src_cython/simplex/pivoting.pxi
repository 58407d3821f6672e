# The primal and the dual simplex. Each may shift costs or bounds; `optimize` takes that back, computes the point
# afresh, and goes on until it is feasible on both sides.

cdef struct Candidate:
    int32_t variable
    double pivot  # positive
    double room  # the reduced cost, positive if it has the right sign


cdef class Point(Inverse):
    """The basic solution and its duals."""

    cdef double cost_unit, dual_tolerance
    cdef vector[double] duals  # by tight row
    cdef vector[double] reduced, pivot_row  # by variable
    cdef vector[int32_t] free_variables

    cdef void rest_on_bounds(self) noexcept nogil:
        cdef int variable
        cdef double lower, upper
        for variable in range(self.size):
            lower, upper = self.lower[variable], self.upper[variable]
            if self.position[variable] >= 0:
                self.move[variable] = 0
            elif lower > -INFINITY and (self.move[variable] >= 0 or upper == INFINITY):
                self.value[variable], self.move[variable] = lower, lower < upper
            elif upper < INFINITY:
                self.value[variable], self.move[variable] = upper, -<double>(lower < upper)
            else:
                self.value[variable], self.move[variable] = 0, 1

    cdef void orient_free_variables(self, const double* slopes, double sign) noexcept nogil:
        cdef int variable
        for variable in self.free_variables:
            if self.position[variable] < 0:
                self.move[variable] = copysign(1, sign * slopes[variable])

    cdef void step_basics(self, double step) noexcept nogil:
        cdef int at
        for at in range(self.row_count):
            self.value[self.basic[at]] -= step * self.column[at]

    cdef bint compute_values(self) noexcept nogil:
        """Correct the basic values by their residuals in the rows themselves. False if those stay large."""
        cdef int attempt, at
        cdef double error
        for attempt in range(REFINEMENTS + 1):
            for at in range(self.size):
                if fabs(self.value[at]) > NOISE:
                    self.add_column_to(self.by_slot.data(), at, self.value[at])
                else:
                    self.value[at] = 0
            error = largest_size(self.by_slot.data(), self.rows.size())
            if error <= ACCURATE * PRIMAL_TOLERANCE or attempt == REFINEMENTS:
                break
            self.solve_column(False)
            self.step_basics(1)
        clear(self.by_slot.data(), self.rows.size())
        return error <= PRIMAL_TOLERANCE

    cdef bint compute_duals(self) noexcept nogil:
        """The same for the duals, whose residuals are the basic reduced costs."""
        cdef int attempt, at
        cdef double error
        cdef double* reduced = self.reduced.data()
        cdef const double* cost = self.cost.data()
        clear(self.duals.data(), self.rank)
        for at in range(self.rank):
            self.packed[at] = cost[self.basic[at]]
        for attempt in range(REFINEMENTS + 1):
            self.times_inverse(self.other_packed.data(), self.packed.data())
            for at in range(self.rank):
                self.duals[at] += self.other_packed[at]
            self.combine_rows(reduced, self.tight.data(), self.duals.data(), self.rank)
            for at in range(self.size):
                reduced[at] = cost[at] - reduced[at]
            for at in range(self.rank):
                self.packed[at] = reduced[self.basic[at]]
            error = largest_size(self.packed.data(), self.rank)
            if error <= ACCURATE * self.dual_tolerance:
                break
        return error <= self.dual_tolerance

    cdef inline double violation(self, int variable) noexcept nogil:
        return max(self.lower[variable] - self.value[variable], self.value[variable] - self.upper[variable])

    cdef bint is_primal_feasible(self) noexcept nogil:
        cdef int at
        for at in range(self.row_count):
            if self.violation(self.basic[at]) > PRIMAL_TOLERANCE:
                return False
        return True

    cdef bint is_dual_feasible(self) noexcept nogil:
        cdef int variable
        self.orient_free_variables(self.reduced.data(), -1)
        for variable in range(self.size):
            if self.reduced[variable] * self.move[variable] < -self.dual_tolerance:
                return False
        return True

    cdef double total_cost(self) noexcept nogil:
        cdef int variable
        cdef double total = 0
        for variable in range(self.size):
            total += self.cost[variable] * self.value[variable]
        return total

    cdef void flip(self, int variable) noexcept nogil:
        """Move a variable to its other bound, and note the change of the rows in `by_slot`."""
        cdef double target = self.upper[variable] if self.move[variable] > 0 else self.lower[variable]
        self.add_column_to(self.by_slot.data(), variable, target - self.value[variable])
        self.value[variable], self.move[variable] = target, -self.move[variable]

    cdef void compute_pivot_row(self, int position) noexcept nogil:
        self.solve_row(position)
        self.combine_rows(self.pivot_row.data(), self.tight.data(), self.rho.data(), self.rho_size)

    cdef bint proves_infeasible(self, double sign) noexcept nogil:
        """Whether the pivot row, a sum of rows that must give zero, is positive for all values within the bounds."""
        cdef int at
        cdef double entry, bound, least = 0, margin = 0
        for at in range(self.rho_size):
            margin += INFEASIBLE_BY * fabs(self.rho[at])
        for at in range(self.size):
            entry = -sign * self.pivot_row[at]
            bound = self.lower[at] if entry > 0 else self.upper[at]
            if fabs(bound) < INFINITY:
                least += entry * bound
                margin += NOISE * fabs(entry * bound)
            elif fabs(entry) > ZERO_IN_PROOF:
                return False
        return least > margin


cdef class Pivoting(Point):
    cdef readonly int64_t pivots  # in all solves
    cdef int64_t last_pivot  # that this solve may make
    cdef int64_t last_probe_pivot  # an earlier one, which counts only while the value is a fair guide
    cdef Watch watch
    cdef uint64_t random_state
    # Squared lengths for steepest edge pricing. They are computed when first needed, and are NaN until then.
    cdef vector[double] row_weights, edge_weights
    cdef vector[double] overlaps
    cdef vector[Candidate] candidates
    cdef vector[double] true_lower, true_upper  # empty unless the bounds are perturbed

    cdef void forget_weights(self) noexcept nogil:
        fill(self.row_weights.begin(), self.row_weights.end(), NAN)
        fill(self.edge_weights.begin(), self.edge_weights.end(), NAN)

    cdef inline double jitter(self) noexcept nogil:
        return 1 + random_below(&self.random_state, 1 << 20) / <double>(1 << 20)

    cdef int interruption(self) except -1 nogil:
        if self.pivots >= min(self.last_pivot, self.last_probe_pivot):
            return PIVOT_LIMIT
        if self.pivots % PIVOTS_PER_POLL == 0 and expired(&self.watch):
            return TIME_LIMIT
        return INACCURATE if self.updates >= MAX_UPDATES else GO_ON

    cdef bint pivots_agree(self, int entering, int position) noexcept nogil:
        cdef double pivot = self.column[position]
        return fabs(pivot - self.pivot_row[entering]) <= (AGREEMENT if self.updates else 0.1) * fabs(pivot)

    cdef void pivot(self, int entering, int position, double step, bint to_upper) noexcept nogil:
        cdef int leaving = self.basic[position]
        cdef double dual_step = -self.reduced[entering] / self.pivot_row[entering]
        cdef double* pivot_row = self.pivot_row.data()
        self.step_basics(step)
        self.value[entering] += step
        if dual_step != 0:
            combine(self.reduced.data(), &pivot_row, &dual_step, 1, self.size)
        self.reduced[entering], self.reduced[leaving] = 0, dual_step
        self.move[entering] = 0
        self.move[leaving] = (self.lower[leaving] < self.upper[leaving]) * (1 - 2 * to_upper)
        self.exchange(entering, position)
        self.pivots += 1

    cdef double make_dual_feasible(self) noexcept nogil:
        """Flip or shift what has the wrong reduced cost, and perturb the rest. Returns the largest shift."""
        cdef int variable
        cdef double room, nudge, shift = 0
        cdef bint flipped = False
        self.orient_free_variables(self.reduced.data(), -1)
        for variable in range(self.size):
            if self.move[variable] == 0:
                continue
            room = self.reduced[variable] * self.move[variable]
            nudge = COST_PERTURBATION * self.cost_unit * self.jitter()
            if room < -self.dual_tolerance and self.upper[variable] - self.lower[variable] < INFINITY:
                self.flip(variable)
                room, flipped = -room, True
            shift = max(shift, -room)
            self.reduced[variable] = self.move[variable] * (max(room, 0) + nudge)
        for variable in self.free_variables:
            self.reduced[variable] = 0
        if flipped:
            self.solve_column(False)
            self.step_basics(1)
        return shift

    cdef int choose_leaving(self) noexcept nogil:
        cdef int at, variable, best = -1
        cdef double violation, score = 0
        for at in range(self.row_count):
            variable = self.basic[at]
            violation = self.violation(variable)
            if violation > PRIMAL_TOLERANCE:
                if not self.row_weights[variable] > LEAST_WEIGHT:
                    self.solve_row(at)
                    self.row_weights[variable] = squared_length(self.rho.data(), self.rho_size)
                if violation * violation > score * self.row_weights[variable]:
                    best, score = at, violation * violation / self.row_weights[variable]
        return best

    cdef int dual_ratio_test(self, double sign, double slope, int* flips) noexcept nogil:
        """Harris's test with bound flipping. The variables to flip become the first `flips` candidates."""
        cdef Candidate* candidates = self.candidates.data()
        cdef const double* pivot_row = self.pivot_row.data()
        cdef const double* move = self.move.data()
        cdef const double* reduced = self.reduced.data()
        cdef int at, variable, end, best, count = 0, passed = 0
        cdef double limit, pivot, largest, tolerance = 0.5 * self.dual_tolerance
        self.orient_free_variables(pivot_row, sign)
        for variable in range(self.size):
            pivot = sign * pivot_row[variable] * move[variable]
            candidates[count] = Candidate(variable, pivot, reduced[variable] * move[variable])
            count += pivot > LEAST_PIVOT
        while passed < count:
            limit = INFINITY
            for at in range(passed, count):
                if candidates[at].room + tolerance < limit * candidates[at].pivot:
                    limit = (candidates[at].room + tolerance) / candidates[at].pivot
            end, best, largest = passed, -1, 0
            for at in range(passed, count):
                if candidates[at].room <= limit * candidates[at].pivot:
                    variable, pivot = candidates[at].variable, candidates[at].pivot
                    slope -= pivot * (self.upper[variable] - self.lower[variable])
                    if pivot > largest:
                        best, largest = variable, pivot
                    candidates[at], candidates[end] = candidates[end], candidates[at]
                    end += 1
            if slope <= PRIMAL_TOLERANCE or best < 0:
                flips[0] = passed
                return best
            passed = end
        return -1

    cdef void update_row_weights(self, int entering, int position) noexcept nogil:
        cdef int at
        cdef double ratio, inverse = 1 / self.column[position], weight = squared_length(self.rho.data(), self.rho_size)
        for at in range(self.row_count):
            ratio = self.column[at] * inverse
            self.row_weights[self.basic[at]] += ratio * (ratio * weight - 2 * self.tau[at])
        self.row_weights[entering] = weight * inverse * inverse

    cdef int dual_simplex(self, double cutoff) except -1 nogil:
        cdef int at, position, leaving, entering, outcome, flips = 0
        cdef double bound, sign, step
        cdef double shift = self.make_dual_feasible() / self.cost_unit
        if shift > COST_PERTURBATION:
            cutoff = INFINITY  # the primal simplex may bring the value down again
        if shift > MISLEADING_SHIFT:
            self.last_probe_pivot = self.last_pivot
        cdef double reached = self.total_cost()
        fill(self.edge_weights.begin(), self.edge_weights.end(), NAN)
        while True:
            position = self.choose_leaving()
            if position < 0:
                return GO_ON
            if reached >= cutoff:
                reached = self.total_cost()
                if reached >= cutoff:
                    return CUTOFF
            outcome = self.interruption()
            if outcome != GO_ON:
                return outcome
            leaving = self.basic[position]
            sign = 1 if self.value[leaving] > self.upper[leaving] else -1
            bound = self.upper[leaving] if sign > 0 else self.lower[leaving]
            self.compute_pivot_row(position)
            entering = self.dual_ratio_test(sign, self.violation(leaving), &flips)
            if entering < 0:
                return INFEASIBLE if self.proves_infeasible(sign) else INACCURATE
            if flips:
                for at in range(flips):
                    step = self.upper[self.candidates[at].variable] - self.lower[self.candidates[at].variable]
                    reached += self.candidates[at].room * step
                    self.flip(self.candidates[at].variable)
                self.solve_column(False)
                self.step_basics(1)
            self.add_column_to(self.by_slot.data(), entering, 1)
            self.solve_column(True)
            if not self.pivots_agree(entering, position):
                return INACCURATE
            if self.reduced[entering] * self.move[entering] < 0:
                self.reduced[entering] = 0
            step = (self.value[leaving] - bound) / self.column[position]
            reached += step * self.reduced[entering]
            self.update_row_weights(entering, position)
            self.pivot(entering, position, step, sign > 0)
            self.value[leaving] = bound
