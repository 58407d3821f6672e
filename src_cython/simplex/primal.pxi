# The primal simplex. Edges are measured in the columns' values alone, so that slack rows play no part in pricing.

cdef class Primal(Pivoting):
    cdef double edge_weight(self, int variable) noexcept nogil:
        self.add_column_to(self.by_slot.data(), variable, 1)
        self.solve_tight_part()
        clear(self.by_slot.data(), self.rows.size())
        return self.weight_of_column(variable)

    cdef inline double weight_of_column(self, int variable) noexcept nogil:
        return squared_length(self.column.data(), self.rank) + (not self.is_logical(variable))

    cdef int choose_entering(self) noexcept nogil:
        """The steepest among the edges of known length, and a few of the most promising others."""
        cdef Candidate* unknown = self.candidates.data()
        cdef const double* reduced = self.reduced.data()
        cdef const double* move = self.move.data()
        cdef double* weights = self.edge_weights.data()
        cdef int variable, at, top, best = -1, count = 0
        cdef double room, score = 0, tolerance = self.dual_tolerance
        self.orient_free_variables(reduced, -1)
        for variable in range(self.size):
            room = reduced[variable] * move[variable]
            if room < -tolerance:
                if not weights[variable] > LEAST_WEIGHT:
                    unknown[count] = Candidate(variable, 0, room)
                    count += 1
                elif room * room > score * weights[variable]:
                    best, score = variable, room * room / weights[variable]
        for _ in range(min(count, EDGES_PER_PIVOT)):
            top = 0
            for at in range(1, count):
                if unknown[at].room < unknown[top].room:
                    top = at
            variable, room = unknown[top].variable, unknown[top].room
            unknown[top].room = 0
            weights[variable] = self.edge_weight(variable)
            if room * room > score * weights[variable]:
                best, score = variable, room * room / weights[variable]
        return best

    cdef inline double distance_to_bound(self, int variable, double fall) noexcept nogil:
        return self.value[variable] - self.lower[variable] if fall > 0 else self.upper[variable] - self.value[variable]

    cdef int primal_ratio_test(self, double direction, double* step) noexcept nogil:
        """Harris's test. `step` comes as the entering variable's range; -1 means that nothing blocks before that."""
        cdef int at, best = -1
        cdef double fall, room, largest = LEAST_PIVOT, limit = step[0]
        for at in range(self.row_count):
            fall = direction * self.column[at]
            if fabs(fall) > LEAST_PIVOT:
                room = max(self.distance_to_bound(self.basic[at], fall) + 0.5 * PRIMAL_TOLERANCE, 0)
                if room < limit * fabs(fall):
                    limit = room / fabs(fall)
        if limit == step[0]:
            return -1
        for at in range(self.row_count):
            fall = direction * self.column[at]
            if fabs(fall) > largest:
                room = self.distance_to_bound(self.basic[at], fall)
                if room / fabs(fall) <= limit:
                    best, largest, step[0] = at, fabs(fall), max(room, 0) / fabs(fall)
        return best

    cdef void widen(self, int variable) noexcept nogil:
        if self.lower[variable] < self.upper[variable]:
            self.lower[variable] -= BOUND_PERTURBATION * self.jitter()
            self.upper[variable] += BOUND_PERTURBATION * self.jitter()

    cdef int perturb_bounds(self) except -1 nogil:
        cdef int at
        copy_into(self.true_upper, self.upper)
        copy_into(self.true_lower, self.lower)
        for at in range(self.row_count):
            self.widen(self.basic[at])
        return 0

    cdef void restore_bounds(self) noexcept nogil:
        if not self.true_lower.empty():
            self.lower.swap(self.true_lower)
            self.upper.swap(self.true_upper)
            self.true_lower.clear()

    cdef void compute_row_and_overlaps(self, int position) noexcept nogil:
        """The pivot row, and the product of each edge with the entering one."""
        self.solve_row(position)
        self.times_inverse(self.packed.data(), self.column.data())
        self.combine_rows_twice(
            self.pivot_row.data(), self.overlaps.data(), self.tight.data(), self.rho.data(), self.packed.data(),
            self.rho_size,
        )

    cdef void update_edge_weights(self, int entering, int position) noexcept nogil:
        cdef double weight = self.weight_of_column(entering), pivot = self.column[position]
        update_edges(self.edge_weights.data(), self.pivot_row.data(), self.overlaps.data(), pivot, weight, self.size)
        self.edge_weights[self.basic[position]] = weight / (pivot * pivot)

    cdef int primal_simplex(self) except -1 nogil:
        cdef int entering, position, outcome, stalled = 0
        cdef double direction, step
        fill(self.row_weights.begin(), self.row_weights.end(), NAN)
        while True:
            entering = self.choose_entering()
            if entering < 0:
                return GO_ON
            outcome = self.interruption()
            if outcome != GO_ON:
                return outcome
            self.add_column_to(self.by_slot.data(), entering, 1)
            self.solve_column(False)
            direction, step = self.move[entering], self.upper[entering] - self.lower[entering]
            position = self.primal_ratio_test(direction, &step)
            if position < 0:
                if step == INFINITY:
                    return INACCURATE if self.updates else UNBOUNDED
                self.step_basics(direction * step)
                self.value[entering] += direction * step
                self.move[entering] = -direction
                self.pivots += 1
                continue
            self.compute_row_and_overlaps(position)
            if not self.pivots_agree(entering, position):
                return INACCURATE
            self.update_edge_weights(entering, position)
            self.pivot(entering, position, direction * step, direction * self.column[position] < 0)
            stalled = stalled + 1 if step <= PRIMAL_TOLERANCE else 0
            if not self.true_lower.empty():
                self.widen(entering)
            elif stalled > PATIENCE + self.rank // 2:
                self.perturb_bounds()

    cdef int optimize(self, double cutoff) except -1 nogil:
        cdef int outcome = GO_ON, setbacks = 0
        cdef int64_t before
        while setbacks < MAX_SETBACKS:
            before = self.pivots
            if outcome == INACCURATE:
                self.refactorize()
                self.forget_weights()
            self.rest_on_bounds()
            if not (self.compute_values() and self.compute_duals()):
                fill(self.value.begin(), self.value.end(), 0.0)
                outcome = INACCURATE
            elif not self.is_primal_feasible():
                outcome = self.dual_simplex(cutoff)
            elif not self.is_dual_feasible():
                outcome = self.primal_simplex()
                self.restore_bounds()
            else:
                return OPTIMAL
            if outcome != GO_ON and outcome != INACCURATE:
                return outcome
            setbacks += self.pivots == before
        return FAILED
