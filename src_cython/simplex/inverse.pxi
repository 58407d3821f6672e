# The basis and its inverse.
#
# The first `rank` positions hold columns and artificial columns, the others the logicals of the slack rows. As many
# rows as that are tight, and only the square matrix K of those rows and columns is inverted. The table has a row for
# each position: one of K's inverse, by tight row, or else the slack row's entries in the basic columns, by position.

cdef class Inverse(Matrix):
    cdef int row_count
    cdef readonly int rank
    cdef vector[int32_t] basic  # the variable at each position
    cdef vector[int32_t] tight  # slots
    cdef vector[int32_t] tight_place  # by slot; -1 unless it is tight
    cdef vector[double] storage
    cdef double* table
    cdef size_t stride
    cdef int updates  # since the inverse was computed
    cdef readonly int64_t factorizations

    cdef vector[double] by_slot  # the right-hand side of `solve_column`; zero between calls
    cdef vector[double] column  # its solution, by position
    cdef vector[double] rho  # a row of the inverse, by tight row; a leaving logical's row comes after them
    cdef int rho_size
    cdef vector[double] tau  # the inverse times rho
    cdef vector[double] packed, other_packed
    cdef vector[int] places
    cdef vector[double*] table_rows

    cdef inline double* table_row(self, int position) noexcept nogil:
        return self.table + position * self.stride

    cdef int reserve_slots(self, int count) except -1:
        if <size_t>count + PADDING <= self.stride:
            return 0
        # An odd number of cache lines, so that the rows do not compete for the same cache sets.
        cdef size_t stride = 8 * ((count + count // 4 + 3 * PADDING) // 8 | 1)
        cdef vector[double] storage
        storage.resize(stride * stride + 8)
        cdef double* table = storage.data() + (-(<size_t>storage.data() // sizeof(double)) & 7)
        cdef int position
        for position in range(self.row_count):
            memcpy(table + position * stride, self.table_row(position), self.rank * sizeof(double))
        self.basic.resize(stride)
        self.tight.resize(stride)
        self.tight_place.resize(stride, -1)
        self.by_slot.resize(stride)
        self.column.resize(stride)
        self.rho.resize(stride)
        self.tau.resize(stride)
        self.packed.resize(stride)
        self.other_packed.resize(stride)
        self.places.resize(stride)
        self.table_rows.resize(stride)
        self.storage.swap(storage)
        self.table, self.stride = table, stride
        return 0

    cdef inline void place(self, int variable, int position) noexcept nogil:
        self.basic[position], self.position[variable] = variable, position

    cdef inline void move_position(self, int source, int target) noexcept nogil:
        if source != target:
            memcpy(self.table_row(target), self.table_row(source), self.rank * sizeof(double))
            self.place(self.basic[source], target)

    cdef void set_basis(self, const int32_t* variables, const int32_t* slots, int rank) noexcept nogil:
        """Make these variables basic and these rows tight. The caller fills in the inverse."""
        cdef int at, slot
        for at in range(self.row_count):
            self.position[self.basic[at]] = -1
        for at in range(self.rank):
            self.tight_place[self.tight[at]] = -1
        for at in range(rank):
            self.place(variables[at], at)
            self.tight[at], self.tight_place[slots[at]] = slots[at], at
        self.rank = self.row_count = rank
        for slot in range(<int>self.rows.size()):
            if self.rows[slot].given >= 0 and self.tight_place[slot] < 0:
                self.place(self.rows[slot].logical, self.row_count)
                clear(self.table_row(self.row_count), rank + 4)
                self.row_count += 1
        for at in range(rank):
            self.add_slack_entries(at)

    cdef void add_slack_entries(self, int position) noexcept nogil:
        cdef Entry entry
        for entry in self.columns[self.basic[position]]:
            if self.tight_place[entry.index] < 0:
                self.table_row(self.position[self.rows[entry.index].logical])[position] += entry.value

    cdef int factorize(self, vector[int32_t]& variables, vector[int32_t]& slots) except -1 nogil:
        """Take as basis a largest regular part of these variables and rows, by Gauss-Jordan elimination."""
        cdef int count = variables.size(), width = slots.size(), line, at, best, other
        cdef size_t stride = (width + PADDING) & ~3
        cdef vector[pair[int32_t, int32_t]] by_length
        cdef vector[double] work, left, is_open
        cdef vector[int32_t] place, lines, pivots, kept_variables, kept_slots
        cdef Entry entry
        cdef double largest, pivot
        cdef double* row
        work.resize(count * stride)
        left.resize(count)
        is_open.resize(width, 1)
        place.resize(self.rows.size(), -1)
        for at in range(width):
            place[slots[at]] = at
        # Short columns go first, which puts off the fill.
        for line in range(count):
            by_length.push_back(pair[int32_t, int32_t](self.columns[variables[line]].size(), variables[line]))
        sort(by_length.begin(), by_length.end())
        for line in range(count):
            for entry in self.columns[by_length[line].second]:
                if place[entry.index] >= 0:
                    work[line * stride + place[entry.index]] += entry.value
        for line in range(count):
            row, best, largest = &work[line * stride], -1, SINGULAR
            for at in range(width):
                if fabs(row[at]) * is_open[at] > largest:
                    best, largest = at, fabs(row[at])
            if best < 0:
                continue
            pivot, is_open[best] = row[best], 0
            row[best] = -1
            for at in range(width):
                row[at] *= -1 / pivot
            for other in range(count):
                left[other] = 0
                if other != line:
                    left[other], work[other * stride + best] = -work[other * stride + best], 0
            drop_noise(left.data(), count)
            subtract_outer(work.data(), stride, count, width, left.data(), row)
            lines.push_back(line)
            pivots.push_back(best)
            kept_variables.push_back(by_length[line].second)
            kept_slots.push_back(slots[best])
        self.set_basis(kept_variables.data(), kept_slots.data(), lines.size())
        for at in range(self.rank):
            row = self.table_row(at)
            for other in range(self.rank):
                row[other] = work[lines[other] * stride + pivots[at]]
            clear(row + self.rank, 4)
        self.updates = 0
        self.factorizations += 1
        return 0

    cdef int refactorize(self) except -1 nogil:
        cdef vector[int32_t] variables, slots
        cdef int at
        for at in range(self.rank):
            variables.push_back(self.basic[at])
            slots.push_back(self.tight[at])
        return self.factorize(variables, slots)

    cdef void solve_tight_part(self) noexcept nogil:
        """Set the first `rank` numbers of `column` to the inverse times `by_slot`."""
        cdef int at, count = 0, rank = self.rank
        cdef double* packed = self.packed.data()
        for at in range(rank):
            packed[at] = self.by_slot[self.tight[at]]
            self.places[count], self.other_packed[count] = at, packed[at]
            count += packed[at] != 0
        if count * SPARSE_COST < rank:
            multiply_sparse(
                self.table, self.stride, rank, self.places.data(), self.other_packed.data(), count, self.column.data()
            )
        else:
            clear(packed + rank, 4)
            multiply(self.table, self.stride, rank, rank, packed, self.column.data(), NULL, NULL)

    cdef void solve_column(self, bint with_tau) noexcept nogil:
        """Set `column` to the inverse times `by_slot`, and perhaps `tau` in the same pass."""
        cdef int at, rank = self.rank, slack_count = self.row_count - self.rank
        cdef size_t entries = 0
        cdef double* column = self.column.data()
        cdef double* tau = self.tau.data()
        cdef double* packed = self.packed.data()
        cdef double* other = self.other_packed.data() if with_tau else NULL
        if with_tau:
            for at in range(rank):
                packed[at] = self.by_slot[self.tight[at]]
            clear(packed + rank, 4)
            copy_padded(other, self.rho.data(), rank)
            multiply(self.table, self.stride, rank, rank, packed, column, other, tau)
        else:
            self.solve_tight_part()
        drop_noise(column, rank)
        for at in range(rank):
            entries += self.columns[self.basic[at]].size() * ((column[at] != 0) + with_tau)
        if entries * SPARSE_COST < <size_t>slack_count * rank:
            self.finish_by_columns(column)
            if with_tau:
                self.finish_by_columns(tau)
            return
        copy_padded(packed, column, rank)
        if with_tau:
            copy_padded(other, tau, rank)
        multiply(self.table_row(rank), self.stride, slack_count, rank, packed, column + rank, other, tau + rank)
        for at in range(rank, self.row_count):
            column[at] -= self.by_slot[self.variables[self.basic[at]].row]
        clear(self.by_slot.data(), self.rows.size())

    cdef void finish_by_columns(self, double* solution) noexcept nogil:
        """The slack rows' part of a solution, from the entries of the basic columns in place of the table."""
        cdef int at
        for at in range(self.rank):
            if solution[at] != 0:
                self.add_column_to(self.by_slot.data(), self.basic[at], -solution[at])
        for at in range(self.rank, self.row_count):
            solution[at] = -self.by_slot[self.variables[self.basic[at]].row]
        clear(self.by_slot.data(), self.rows.size())

    cdef void times_inverse(self, double* out, const double* by_position) noexcept nogil:
        """Set `out`, by tight row, to a weighted sum of the rows of K's inverse."""
        cdef int at, count = 0
        for at in range(self.rank):
            self.table_rows[count], self.chosen_weights[count] = self.table_row(at), by_position[at]
            count += by_position[at] != 0
        clear(out, self.rank + 4)
        combine(out, self.table_rows.data(), self.chosen_weights.data(), count, self.rank)
        clear(out + self.rank, PADDING)

    cdef void solve_row(self, int position) noexcept nogil:
        """Set `rho` to the inverse's row for this position."""
        self.rho_size = self.rank
        if position < self.rank:
            copy_padded(self.rho.data(), self.table_row(position), self.rank)
        else:
            self.times_inverse(self.rho.data(), self.table_row(position))
            self.rho[self.rank], self.tight[self.rank] = -1, self.variables[self.basic[position]].row
            self.rho_size += 1
        drop_noise(self.rho.data(), self.rank)

    cdef void exchange(self, int entering, int position) noexcept nogil:
        """Pivot. `column` and `rho` must be those of this variable and position; `rho` is used up."""
        cdef int at, rank = self.rank, size = self.rho_size
        cdef double* rho = self.rho.data()
        cdef double inverse = 1 / self.column[position]
        for at in range(size):
            rho[at] *= inverse
        if position >= rank:
            self.tight_place[self.tight[rank]] = rank
            for at in range(rank):
                self.table_row(at)[rank] = 0
        drop_noise(self.column.data(), rank)
        subtract_outer(self.table, self.stride, rank, size, self.column.data(), rho)
        self.position[self.basic[position]] = -1
        self.updates += 1
        if self.is_logical(entering):
            self.enter_logical(entering, position)
            return
        if position >= rank:
            self.move_position(rank, position)
            position, self.rank = rank, rank + 1
        memcpy(self.table_row(position), rho, size * sizeof(double))
        self.place(entering, position)
        for at in range(self.rank, self.row_count):
            self.table_row(at)[position] = 0
        self.add_slack_entries(position)

    cdef void enter_logical(self, int entering, int position) noexcept nogil:
        cdef int at, slot = self.variables[entering].row
        cdef int freed = self.tight_place[slot], last = self.rho_size - 1
        cdef Entry entry
        for at in range(self.rank):
            self.table_row(at)[freed] = self.table_row(at)[last]
        self.tight[freed] = self.tight[last]
        self.tight_place[self.tight[last]] = freed
        self.tight_place[slot] = -1
        if position < self.rank:
            self.move_position(last, position)
            for at in range(self.rank, self.row_count):
                self.table_row(at)[position] = self.table_row(at)[last]
            position = self.rank = last
        self.place(entering, position)
        cdef double* row = self.table_row(position)
        clear(row, self.rank + 4)
        # No artificial column of this row is basic, or the basis would be singular.
        for at in self.row_ones[slot]:
            if self.position[at] >= 0:
                row[self.position[at]] = 1
        for entry in self.row_entries[slot]:
            if self.position[entry.index] >= 0:
                row[self.position[entry.index]] = entry.value

    cdef void add_slack_row(self, int slot) noexcept:
        self.place(self.rows[slot].logical, self.row_count)
        clear(self.table_row(self.row_count), self.rank + 4)
        self.row_count += 1

    cdef void remove_row(self, int slot) noexcept:
        cdef int at, best = 0, logical = self.rows[slot].logical
        if self.tight_place[slot] >= 0:
            for at in range(self.rank):
                self.column[at] = -self.table_row(at)[self.tight_place[slot]]
                if fabs(self.column[at]) > fabs(self.column[best]):
                    best = at
            self.solve_row(best)
            self.exchange(logical, best)
        self.row_count -= 1
        self.move_position(self.row_count, self.position[logical])
        self.position[logical] = -1
        self.empty_slot(slot)
