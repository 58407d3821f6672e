# How columns are kept, recognised and forgotten.

cdef enum:
    MAX_REPEATS = 4  # a larger entry would make a column's list of visits longer than it is worth


cdef struct Stored:
    # Entries start..start+length are rows, ascending and distinct; the next original_length are originals.
    int64_t start
    int32_t length
    int32_t original_length
    int32_t block
    int32_t next_alike  # the next column with the same digest, or -1
    int64_t first_visit
    int32_t visit_count  # a multiple of four; -1 if the column has no list of visits
    int64_t serial
    uint64_t digest
    double cost
    uint8_t ray
    uint8_t unit_originals  # all of them have the value 1
    uint8_t live


cdef inline uint64_t mix(uint64_t digest, uint64_t word) noexcept nogil:
    digest = (digest ^ word) * 0x9E3779B97F4A7C15ULL
    return digest ^ (digest >> 29)


cdef inline uint64_t bits(double value) noexcept nogil:
    cdef uint64_t word
    value += 0.0  # -0 and 0 must hash alike
    memcpy(&word, &value, 8)
    return word


cdef void check_sparse(
    const int64_t[::1] starts, const int32_t[::1] indices, const double[::1] values, Py_ssize_t count, int64_t size,
    str name,
) except *:
    cdef Py_ssize_t at
    if starts.shape[0] != count + 1 or starts[0] != 0 or not starts[count] == indices.shape[0] == values.shape[0]:
        raise ValueError(f"the arrays of {name}s do not fit together")
    for at in range(count):
        if starts[at + 1] < starts[at] or starts[at + 1] - starts[at] >= 2**30:
            raise ValueError(f"the starts of {name}s must not decrease")
    for at in range(indices.shape[0]):
        if indices[at] < 0 or indices[at] >= size:
            raise ValueError(f"a column uses {name} {indices[at]}, but the model has {size} {name}s")
        if not fabs(values[at]) < 1e15:
            raise ValueError(f"a column has the value {values[at]} in {name} {indices[at]}; the limit is 1e15")


cdef class Storage:
    cdef vector[Stored] columns
    cdef vector[int32_t] indices
    cdef vector[double] values
    # Small positive integer entries once more, as a row for each unit, padded with the row after the last. A scan of
    # the pool is limited by memory, and this takes a sixth of it.
    cdef vector[uint16_t] visits
    cdef vector[int32_t] free_numbers
    cdef vector[pair[int32_t, double]] scratch
    cdef unordered_map[uint64_t, int32_t] first_alike
    cdef readonly int64_t added
    # The extreme sizes among 1 and all entries that were ever stored.
    cdef readonly double smallest_entry, largest_entry
    cdef readonly bint has_rays
    cdef int64_t row_count
    cdef int64_t original_count

    @property
    def slots(self):
        return self.columns.size()

    @property
    def entries(self):
        return self.indices.size()

    def add(
        self, const double[::1] costs, const int64_t[::1] starts, const int32_t[::1] rows, const double[::1] values,
        const int32_t[::1] blocks, int64_t first_block, int64_t end_block, const uint8_t[::1] rays,
        const int64_t[::1] original_starts, const int32_t[::1] originals, const double[::1] original_values,
        const uint8_t[::1] may_match,
    ):
        """Return each column's number, and the positions of the new ones.

        A column that equals a stored one, for which `may_match` is set, gets that one's number. With `may_match`
        None, all are new.
        """
        cdef Py_ssize_t at, count = costs.shape[0], new_count = 0
        if blocks.shape[0] != count or rays.shape[0] != count:
            raise ValueError("the arrays of a batch do not fit together")
        check_sparse(starts, rows, values, count, self.row_count, "row")
        check_sparse(original_starts, originals, original_values, count, self.original_count, "original")
        for at in range(count):
            if not fabs(costs[at]) < 1e100:
                raise ValueError(f"a column costs {costs[at]}; the limit is 1e100")
            if not first_block <= blocks[at] < end_block:
                raise ValueError(f"a column is for block {blocks[at]}, not one of {first_block} to {end_block - 1}")

        numbers_array, new_array = np.empty(count, np.int64), np.empty(count, np.int64)
        cdef int64_t[::1] numbers = numbers_array, new = new_array
        cdef Stored column
        cdef int64_t entry
        cdef int32_t twin
        cdef int64_t earlier = self.added
        for at in range(count):
            column.start = self.indices.size()
            column.cost, column.block, column.ray, column.live = costs[at], blocks[at], rays[at] != 0, 1
            column.length = self.append_rows(rows, values, starts[at], starts[at + 1])
            for entry in range(original_starts[at], original_starts[at + 1]):
                if original_values[entry] != 0:
                    self.indices.push_back(originals[entry])
                    self.values.push_back(original_values[entry])
            column.original_length = self.indices.size() - column.start - column.length
            self.describe(&column)
            twin = -1 if may_match is None else self.find(&column, may_match, earlier)
            if twin >= 0:
                self.indices.resize(column.start)
                self.values.resize(column.start)
                numbers[at] = twin
            else:
                numbers[at] = self.insert(column)
                new[new_count] = at
                new_count += 1
        return numbers_array, new_array[:new_count]

    cdef int32_t append_rows(
        self, const int32_t[::1] rows, const double[::1] values, int64_t first, int64_t end
    ) except -1:
        cdef size_t at = 0, before = self.indices.size()
        cdef int64_t entry
        cdef int32_t row
        cdef double total
        cdef bint ascending = True
        self.scratch.resize(end - first)
        for entry in range(first, end):
            self.scratch[entry - first].first = rows[entry]
            self.scratch[entry - first].second = values[entry]
            ascending = ascending and (entry == first or rows[entry - 1] <= rows[entry])
        if not ascending:
            sort(self.scratch.begin(), self.scratch.end())
        while at < self.scratch.size():
            row, total = self.scratch[at].first, 0
            while at < self.scratch.size() and self.scratch[at].first == row:
                total += self.scratch[at].second
                at += 1
            if total != 0:
                self.indices.push_back(row)
                self.values.push_back(total)
        return self.indices.size() - before

    cdef void describe(self, Stored* column) noexcept:
        cdef int64_t entry
        cdef uint64_t digest = mix(mix(bits(column.cost), <uint64_t>column.block), column.length)
        column.unit_originals = 1
        for entry in range(column.start, column.start + column.length + column.original_length):
            digest = mix(digest, bits(self.values[entry]) + <uint64_t>self.indices[entry])
            if entry >= column.start + column.length:
                column.unit_originals &= self.values[entry] == 1
            elif self.values[entry] != 1:
                self.smallest_entry = min(self.smallest_entry, fabs(self.values[entry]))
                self.largest_entry = max(self.largest_entry, fabs(self.values[entry]))
        self.has_rays = self.has_rays or column.ray
        column.digest = digest

    cdef int32_t find(self, const Stored* column, const uint8_t[::1] may_match, int64_t earlier) except -2:
        if not self.first_alike.count(column.digest):
            return -1
        cdef int32_t number = self.first_alike[column.digest]
        while number >= 0:
            # may_match knows nothing of the columns that were added in this very call.
            if self.columns[number].serial > earlier or may_match[number]:
                if self.equal(column, &self.columns[number]):
                    return number
            number = self.columns[number].next_alike
        return -1

    cdef bint equal(self, const Stored* one, const Stored* other) noexcept:
        cdef int32_t at
        if one.cost != other.cost or one.block != other.block or one.ray != other.ray:
            return False
        if one.length != other.length or one.original_length != other.original_length:
            return False
        for at in range(one.length + one.original_length):
            if self.indices[one.start + at] != self.indices[other.start + at]:
                return False
            if self.values[one.start + at] != self.values[other.start + at]:
                return False
        return True

    cdef int32_t insert(self, Stored column) except -1:
        cdef int32_t number
        self.added += 1
        column.serial = self.added
        self.list_visits(&column)
        if self.free_numbers.empty():
            number = self.columns.size()
            self.columns.push_back(column)
        else:
            number = self.free_numbers.back()
            self.free_numbers.pop_back()
            self.columns[number] = column
        self.link(number)
        return number

    cdef int list_visits(self, Stored* column) except -1:
        cdef int64_t entry
        column.first_visit, column.visit_count = self.visits.size(), -1
        if self.row_count > UINT16_MAX:
            return 0
        for entry in range(column.start, column.start + column.length):
            if not 0 < self.values[entry] <= MAX_REPEATS or self.values[entry] != <int>self.values[entry]:
                return 0
        for entry in range(column.start, column.start + column.length):
            for _ in range(<int>self.values[entry]):
                self.visits.push_back(self.indices[entry])
        self.visits.resize((self.visits.size() + 3) // 4 * 4, self.row_count)
        column.visit_count = self.visits.size() - column.first_visit
        return 0

    cdef int link(self, int32_t number) except -1:
        cdef uint64_t digest = self.columns[number].digest
        self.columns[number].next_alike = self.first_alike[digest] if self.first_alike.count(digest) else -1
        entry_of(self.first_alike, digest)[0] = number
        return 0

    def twins(self, int32_t number):
        """The numbers of all columns that equal this one, itself included."""
        cdef int32_t other = self.first_alike[self.columns[number].digest]
        found = []
        while other >= 0:
            if self.equal(&self.columns[number], &self.columns[other]):
                found.append(other)
            other = self.columns[other].next_alike
        return found

    def copy_out(
        self, const int64_t[::1] numbers, double[::1] costs, int32_t[::1] blocks, uint8_t[::1] rays,
        int64_t[::1] serials
    ):
        """Write what is known of these columns into arrays that are indexed by number."""
        cdef Py_ssize_t at
        cdef const Stored* column
        for at in range(numbers.shape[0]):
            column = &self.columns[numbers[at]]
            costs[numbers[at]], blocks[numbers[at]] = column.cost, column.block
            rays[numbers[at]], serials[numbers[at]] = column.ray, column.serial

    def discard(self, const int64_t[::1] numbers):
        """Forget these columns and close the holes that they leave."""
        cdef Py_ssize_t at
        for at in range(numbers.shape[0]):
            self.columns[numbers[at]].live = 0
            self.free_numbers.push_back(numbers[at])
        cdef vector[pair[int64_t, int32_t]] by_start
        for at in range(<Py_ssize_t>self.columns.size()):
            if self.columns[at].live:
                by_start.push_back(pair[int64_t, int32_t](self.columns[at].start, at))
        sort(by_start.begin(), by_start.end())
        self.first_alike.clear()
        self.visits.clear()
        cdef int64_t end = 0, length
        cdef Stored* column
        for at in range(<Py_ssize_t>by_start.size()):
            column = &self.columns[by_start[at].second]
            length = column.length + column.original_length
            if length:
                memmove(&self.indices[end], &self.indices[column.start], length * sizeof(int32_t))
                memmove(&self.values[end], &self.values[column.start], length * sizeof(double))
            column.start = end
            end += length
            self.list_visits(column)
            self.link(by_start[at].second)
        self.indices.resize(end)
        self.values.resize(end)
