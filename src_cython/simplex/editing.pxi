# Changes to the LP. The caller says what it should hold, by distinct keys, and learns what of that is new.

cdef int check_bounds(const double[::1] lower, const double[::1] upper, Py_ssize_t count) except -1:
    cdef Py_ssize_t at
    if lower.shape[0] != count or upper.shape[0] != count:
        raise ValueError("there must be a lower and an upper bound for each key")
    for at in range(count):
        if not (lower[at] < INFINITY and upper[at] > -INFINITY):
            raise ValueError(f"{lower[at]} and {upper[at]} are no bounds")
    return 0


cdef int check_finite(const double[::1] values, Py_ssize_t count, str name) except -1:
    if values.shape[0] != count or (count and largest_size(&values[0], count) == INFINITY):
        raise ValueError(f"{count} finite {name} are needed")
    return 0


cdef class Editing(Primal):
    cdef vector[int32_t] given_slots, given_columns
    cdef readonly double smallest_entry, largest_entry

    def set_rows(self, const int64_t[::1] keys, const double[::1] lower, const double[::1] upper):
        """Have just these rows. Returns the positions of the new ones, which are empty."""
        cdef int at, slot, vacant = 0, count = keys.shape[0]
        cdef vector[int64_t] new
        cdef vector[int32_t] wanted
        check_bounds(lower, upper, count)
        for at in range(count):
            if not -KEY_LIMIT < keys[at] < KEY_LIMIT:
                raise ValueError(f"the key {keys[at]} is too large for a row")
        wanted.resize(self.rows.size())
        self.given_slots.resize(count)
        for at in range(count):
            slot = self.find_slot(keys[at])
            if slot >= 0:
                wanted[slot] = 1
        for slot in range(<int>self.rows.size()):
            if self.rows[slot].given >= 0 and not wanted[slot]:
                if self.tight_place[slot] >= 0:
                    self.forget_weights()
                self.remove_row(slot)
        self.reserve_slots(count)
        for at in range(count):
            slot = self.find_slot(keys[at])
            if slot < 0:
                while vacant < <int>self.rows.size() and self.rows[vacant].given >= 0:
                    vacant += 1
                slot = vacant if vacant < <int>self.rows.size() else self.new_slot()
                self.rows[slot].key = keys[at]
                entry_of(self.slot_of, keys[at])[0] = slot
                self.add_slack_row(slot)
                self.forget_row_weights(slot)
                new.push_back(at)
            self.rows[slot].given, self.given_slots[at] = at, slot
            self.lower[self.rows[slot].logical], self.upper[self.rows[slot].logical] = lower[at], upper[at]
        return offset_array(new)

    cdef void forget_row_weights(self, int slot) noexcept:
        cdef int variable
        for variable in self.units[slot]:
            if 0 <= variable < <int>self.row_weights.size():
                self.row_weights[variable] = self.edge_weights[variable] = NAN

    def set_columns(
        self, const int64_t[::1] keys, const double[::1] costs, const double[::1] lower, const double[::1] upper
    ):
        """Have just these columns, and no artificial ones. Returns the positions of the new ones, which are empty."""
        cdef int at, variable, count = keys.shape[0]
        cdef vector[int64_t] new
        check_bounds(lower, upper, count)
        check_finite(costs, count, "costs")
        for at in range(count):
            if keys[at] < 0:
                raise ValueError("a column's key must not be negative")
        for variable in range(self.size):
            if not self.is_logical(variable):
                self.variables[variable].given, self.lower[variable], self.upper[variable] = -1, 0, 0
        self.given_columns.resize(count)
        for at in range(count):
            variable = self.given_columns[at]  # most often the list is the last one again
            if variable >= self.size or self.variables[variable].key != keys[at] or self.variables[variable].row >= 0:
                variable = self.find_column(keys[at])
            if variable < 0:
                variable = self.new_variable(keys[at], -1, 0)
                entry_of(self.column_of, keys[at])[0] = variable
                new.push_back(at)
            self.variables[variable].given, self.given_columns[at] = at, variable
            self.cost[variable], self.lower[variable], self.upper[variable] = costs[at], lower[at], upper[at]
        return offset_array(new)

    def set_artificials(self, int side, const int64_t[::1] sources, const double[::1] costs, const double[::1] limits):
        """Give the first rows a column with one entry: 1 on an even side, -1 on an odd one.

        `sources` has each row's place in the other arrays. A row whose limit is not positive gets none.
        """
        cdef int at, variable
        cdef int64_t source
        if not 0 <= side < MAX_KINDS - 1 or sources.shape[0] > <Py_ssize_t>self.given_slots.size():
            raise ValueError(f"a side below {MAX_KINDS - 1}, and at most a source for each row, are needed")
        for at in range(sources.shape[0]):
            source = sources[at]
            if not 0 <= source < min(costs.shape[0], limits.shape[0]):
                raise ValueError(f"there is no cost and limit {source}")
            if limits[source] > 0:
                if not fabs(costs[source]) < INFINITY:
                    raise ValueError("an artificial column needs a finite cost")
                variable = self.unit(self.given_slots[at], side + 1)
                self.variables[variable].given = at
                self.cost[variable], self.upper[variable] = costs[source], limits[source]

    @property
    def entry_count(self):
        cdef size_t slot, count = 0
        for slot in range(self.rows.size()):
            count += self.row_length(slot)
        return count

    def column_keys(self):
        """The columns that a new row needs entries for. Some that were left out are kept, in case they return."""
        cdef vector[int64_t] keys
        cdef int variable
        for variable in range(self.first_column, self.size):
            if self.variables[variable].row < 0:
                keys.push_back(self.variables[variable].key)
        return offset_array(keys)

    def add_entries(
        self, const int64_t[::1] keys, const int32_t[::1] starts, const int32_t[::1] rows, const double[::1] values
    ):
        """Fill new columns or new rows, column by column. `rows` are positions in the last `set_rows`."""
        cdef int at, entry, variable, slot, position, count = keys.shape[0]
        cdef vector[int32_t] seen_in
        seen_in.resize(self.given_slots.size(), -1)
        check_finite(values, rows.shape[0], "entries")
        if starts.shape[0] != count + 1 or starts[0] != 0 or starts[count] != rows.shape[0]:
            raise ValueError("the starts do not fit the keys and the entries")
        for at in range(count):
            if starts[at] == starts[at + 1]:
                continue
            variable = self.find_column(keys[at])
            if variable < 0 or not starts[at] < starts[at + 1] <= rows.shape[0]:
                raise ValueError(f"there is no column {keys[at]}, or its starts are out of order")
            position = self.position[variable]
            if self.columns[variable].empty():
                self.columns[variable].reserve(starts[at + 1] - starts[at] + PADDING)
            for entry in range(starts[at], starts[at + 1]):
                if not 0 <= rows[entry] < <int>self.given_slots.size() or seen_in[rows[entry]] == at:
                    raise ValueError(f"there is no row {rows[entry]}, or a column names it twice")
                seen_in[rows[entry]] = at
                if values[entry] == 0:
                    continue
                slot = self.given_slots[rows[entry]]
                if position >= 0:
                    if self.tight_place[slot] >= 0:
                        raise ValueError("an entry must be in a new row or a new column")
                    self.table_row(self.position[self.rows[slot].logical])[position] += values[entry]
                self.add_entry(slot, variable, values[entry])
                self.smallest_entry = min(self.smallest_entry, fabs(values[entry]))
                self.largest_entry = max(self.largest_entry, fabs(values[entry]))
