# The LP as `A x - r = 0` with bounds on x and r, stored by columns and by rows.
#
# A row lives in a slot, which a later row may take over. The slot owns its unit variables: the logical r (kind 0) and
# the artificial columns (kind 1, 2, ...). Their entry is 1 for an odd kind, and -1 for an even one.

cdef struct Entry:
    int32_t index
    double value


cdef struct Variable:
    int64_t key
    int32_t row  # a unit variable's slot; -1 for a column
    int32_t kind
    int32_t given  # a column's position in the last `set_columns`; -1 makes it dormant, that is, fixed at zero


cdef struct Row:
    int64_t key
    int32_t logical
    int32_t given  # its position in the last `set_rows`; -1 for a free slot
    bint fits_floats


cdef inline double unit_entry(int kind) noexcept nogil:
    return 1 if kind & 1 else -1


cdef inline void scatter(double* out, vector[Entry]& listed, double weight) noexcept nogil:
    # No index repeats, so four loads may come before their stores.
    cdef const Entry* entries = listed.data()
    cdef const Entry* end = entries + listed.size()
    cdef Entry a, b, c, d
    while end - entries >= 4:
        a, b, c, d = entries[0], entries[1], entries[2], entries[3]
        a.value, b.value = out[a.index] + weight * a.value, out[b.index] + weight * b.value
        c.value, d.value = out[c.index] + weight * c.value, out[d.index] + weight * d.value
        out[a.index], out[b.index], out[c.index], out[d.index] = a.value, b.value, c.value, d.value
        entries += 4
    while entries < end:
        out[entries.index] += weight * entries.value
        entries += 1


cdef int reorder(vector[double]& values, vector[int32_t]& order) except -1:
    cdef vector[double] moved
    moved.resize(order.size())
    cdef size_t at
    for at in range(order.size()):
        moved[at] = values[order[at]]
    values.swap(moved)
    return 0


cdef class Matrix:
    cdef int size  # of the arrays by variable
    cdef vector[Variable] variables
    cdef vector[vector[Entry]] columns
    cdef vector[double] cost, lower, upper, value
    cdef vector[double] move  # 1 if a nonbasic variable may rise, -1 if it may fall, else 0
    cdef vector[int32_t] position  # in the basis, or -1
    cdef unordered_map[int64_t, int32_t] column_of

    cdef vector[Row] rows
    # A row's columns with the entry 1, and its other entries. The unit variables are in neither.
    cdef vector[vector[int32_t]] row_ones
    cdef vector[vector[Entry]] row_entries
    cdef vector[vector[float]] dense_rows  # a second copy of a dense row, from `first_column` on; else empty
    cdef vector[vector[int32_t]] units  # by slot and kind; -1 where there is none
    cdef unordered_map[int64_t, int32_t] slot_of
    cdef int first_column  # only unit variables come before it
    cdef vector[float*] chosen_rows
    cdef vector[double] chosen_weights
    cdef vector[double] pairs  # two numbers for each variable

    cdef int new_variable(self, int64_t key, int row, int kind) except -1:
        self.variables.push_back(Variable(key, row, kind, -1))
        self.columns.resize(self.size + 1)
        if row >= 0:
            self.columns[self.size].push_back(Entry(row, unit_entry(kind)))
        self.cost.push_back(0)
        self.lower.push_back(0)
        self.upper.push_back(0)
        self.value.push_back(0)
        self.move.push_back(0)
        self.position.push_back(-1)
        self.size += 1
        return self.size - 1

    cdef int unit(self, int slot, int kind) except -1:
        while <int>self.units[slot].size() <= kind:
            self.units[slot].push_back(-1)
        cdef int variable = self.units[slot][kind]
        if variable < 0:
            variable = self.new_variable(0, slot, kind)
            self.units[slot][kind] = variable
        return variable

    cdef int new_slot(self) except -1:
        cdef int slot = self.rows.size()
        self.row_ones.resize(slot + 1)
        self.row_entries.resize(slot + 1)
        self.dense_rows.resize(slot + 1)
        self.units.resize(slot + 1)
        self.chosen_rows.resize(slot + 1)
        self.chosen_weights.resize(slot + 1)
        self.rows.push_back(Row(0, self.unit(slot, 0), -1, True))
        return slot

    cdef int find_column(self, int64_t key) noexcept:
        cdef unordered_map[int64_t, int32_t].iterator found = self.column_of.find(key)
        return -1 if found == self.column_of.end() else dereference(found).second

    cdef int find_slot(self, int64_t key) noexcept:
        cdef unordered_map[int64_t, int32_t].iterator found = self.slot_of.find(key)
        return -1 if found == self.slot_of.end() else dereference(found).second

    cdef bint is_logical(self, int variable) noexcept nogil:
        return self.variables[variable].row >= 0 and self.variables[variable].kind == 0

    cdef size_t row_length(self, int slot) noexcept:
        return self.row_ones[slot].size() + self.row_entries[slot].size()

    cdef inline int list_in_row(self, int slot, int variable, double value) except -1:
        if value == 1:
            self.row_ones[slot].push_back(variable)
        else:
            self.row_entries[slot].push_back(Entry(variable, value))
        return 0

    cdef int add_entry(self, int slot, int variable, double value) except -1:
        self.columns[variable].push_back(Entry(slot, value))
        self.list_in_row(slot, variable, value)
        if not self.dense_rows[slot].empty():
            self.add_to_dense_row(slot, variable, value)
        return 0

    cdef int add_to_dense_row(self, int slot, int variable, double value) except -1:
        cdef vector[float]* row = &self.dense_rows[slot]
        if <int>row.size() < self.size - self.first_column:
            row.resize(self.size - self.first_column + PADDING)
        row[0][variable - self.first_column] = <float>value
        if <float>value != value:
            self.rows[slot].fits_floats = False
            row.clear()
        return 0

    cdef int update_dense_rows(self) except -1:
        cdef int slot, variable, width = self.size - self.first_column
        cdef Entry entry
        for slot in range(<int>self.rows.size()):
            if not self.dense_rows[slot].empty():
                self.dense_rows[slot].resize(width + PADDING)
            elif self.rows[slot].fits_floats and self.row_length(slot) > DENSE_SHARE * width:
                for variable in self.row_ones[slot]:
                    self.add_to_dense_row(slot, variable, 1)
                for entry in self.row_entries[slot]:
                    if self.rows[slot].fits_floats:
                        self.add_to_dense_row(slot, entry.index, entry.value)
        return 0

    cdef void remove_from_column(self, int variable, int slot) noexcept:
        cdef vector[Entry]* column = &self.columns[variable]
        cdef int at = column.size() - 1  # the newest rows are the likeliest to go
        while column[0][at].index != slot:
            at -= 1
        column[0][at] = column.back()
        column.pop_back()

    cdef void empty_slot(self, int slot) noexcept:
        cdef Entry entry
        cdef int variable
        for variable in self.row_ones[slot]:
            self.remove_from_column(variable, slot)
        for entry in self.row_entries[slot]:
            self.remove_from_column(entry.index, slot)
        self.row_ones[slot].clear()
        self.row_entries[slot].clear()
        self.dense_rows[slot].clear()
        for variable in self.units[slot]:
            if variable >= 0:
                self.cost[variable] = self.lower[variable] = self.upper[variable] = 0
        self.slot_of.erase(self.rows[slot].key)
        self.rows[slot].given, self.rows[slot].fits_floats = -1, True

    cdef bint is_idle(self, int variable) noexcept:
        return self.variables[variable].row < 0 and self.variables[variable].given < 0 and self.position[variable] < 0

    cdef bint is_cluttered(self) noexcept:
        cdef int variable, wasted = 0
        for variable in range(self.first_column, self.size):
            wasted += self.variables[variable].row >= 0 or self.is_idle(variable)
        return wasted > CLUTTER * (self.size - self.first_column)

    cdef int compact(self) except -1:
        """Forget the idle columns, and move the unit variables to the front."""
        cdef vector[int32_t] order, position
        cdef vector[Variable] variables
        cdef vector[vector[Entry]] columns
        cdef int old, new, slot
        cdef Variable variable
        cdef Entry entry
        for old in range(self.size):
            if self.variables[old].row >= 0:
                order.push_back(old)
        self.first_column = order.size()
        for old in range(self.size):
            if self.is_idle(old):
                self.column_of.erase(self.variables[old].key)
            elif self.variables[old].row < 0:
                order.push_back(old)
        for slot in range(<int>self.rows.size()):
            self.row_ones[slot].clear()
            self.row_entries[slot].clear()
            self.dense_rows[slot].clear()
        self.size = order.size()
        columns.resize(self.size)
        for new in range(self.size):
            variable = self.variables[order[new]]
            variables.push_back(variable)
            position.push_back(self.position[order[new]])
            columns[new].swap(self.columns[order[new]])
            if variable.row >= 0:
                self.units[variable.row][variable.kind] = new
                self.rows[variable.row].logical = self.units[variable.row][0]
            else:
                entry_of(self.column_of, variable.key)[0] = new
                for entry in columns[new]:
                    self.list_in_row(entry.index, new, entry.value)
        self.variables.swap(variables)
        self.position.swap(position)
        self.columns.swap(columns)
        reorder(self.cost, order)
        reorder(self.lower, order)
        reorder(self.upper, order)
        reorder(self.value, order)
        reorder(self.move, order)
        return 0

    cdef void add_column_to(self, double* by_slot, int variable, double weight) noexcept nogil:
        scatter(by_slot, self.columns[variable], weight)

    cdef void combine_rows(self, double* out, const int32_t* slots, const double* weights, int count) noexcept nogil:
        """Set `out`, by variable, to a weighted sum of rows."""
        cdef int row
        clear(out, self.size)
        for row in range(count):
            if weights[row] != 0 and self.dense_rows[slots[row]].empty():
                add_at(out, self.row_ones[slots[row]], weights + row)
        self.add_all_but_sparse_ones(out, slots, weights, count)

    cdef void combine_rows_twice(
        self, double* out, double* other_out, const int32_t* slots, const double* weights, const double* other_weights,
        int count,
    ) noexcept nogil:
        cdef int at
        cdef double both[2]
        cdef double* pairs = self.pairs.data()
        clear(pairs, 2 * self.size)
        for at in range(count):
            both[0], both[1] = weights[at], other_weights[at]
            if (both[0] != 0 or both[1] != 0) and self.dense_rows[slots[at]].empty():
                add_pair_at(pairs, self.row_ones[slots[at]], both)
        for at in range(self.size):
            out[at], other_out[at] = pairs[2 * at], pairs[2 * at + 1]
        self.add_all_but_sparse_ones(out, slots, weights, count)
        self.add_all_but_sparse_ones(other_out, slots, other_weights, count)

    cdef void add_all_but_sparse_ones(
        self, double* out, const int32_t* slots, const double* weights, int count
    ) noexcept nogil:
        cdef int row, slot, kind, chosen = 0
        cdef double weight
        for row in range(count):
            slot, weight = slots[row], weights[row]
            if weight == 0:
                continue
            for kind in range(<int>self.units[slot].size()):
                if self.units[slot][kind] >= 0:
                    out[self.units[slot][kind]] = weight * unit_entry(kind)
            if self.dense_rows[slot].empty():
                scatter(out, self.row_entries[slot], weight)
            else:
                self.chosen_rows[chosen], self.chosen_weights[chosen] = self.dense_rows[slot].data(), weight
                chosen += 1
        combine_floats(
            out + self.first_column, self.chosen_rows.data(), self.chosen_weights.data(), chosen,
            self.size - self.first_column,
        )
