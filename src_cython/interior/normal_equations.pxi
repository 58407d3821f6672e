# The normal equations A D A' of an LP whose last rows are convexity rows, with those eliminated by structure.

from growth cimport refill

cdef struct Matrix:
    # Column j has the ascending rows[starts[j]:starts[j + 1]], and a 1 in convexity row groups[j] unless that is -1.
    Py_ssize_t row_count
    Py_ssize_t group_count
    Py_ssize_t column_count
    const int64_t* starts
    const int32_t* rows
    const double* values
    const int32_t* groups


cdef inline double column_dot(const Matrix* a, Py_ssize_t column, const double* y) noexcept nogil:
    cdef int64_t entry
    cdef double total = y[a.row_count + a.groups[column]] if a.groups[column] >= 0 else 0
    for entry in range(a.starts[column], a.starts[column + 1]):
        total += a.values[entry] * y[a.rows[entry]]
    return total


cdef inline void add_column(const Matrix* a, Py_ssize_t column, double amount, double* totals) noexcept nogil:
    cdef int64_t entry
    for entry in range(a.starts[column], a.starts[column + 1]):
        totals[a.rows[entry]] += amount * a.values[entry]
    if a.groups[column] >= 0:
        totals[a.row_count + a.groups[column]] += amount


cdef inline Py_ssize_t difference(
    const Matrix* a, Py_ssize_t column, Py_ssize_t other, int32_t* rows, double* values
) noexcept nogil:
    # Writes the entries of column - other, and returns how many there are.
    cdef int64_t one = a.starts[column], two = a.starts[other]
    cdef int64_t one_end = a.starts[column + 1], two_end = a.starts[other + 1]
    cdef Py_ssize_t size = 0
    while one < one_end or two < two_end:
        if two == two_end or (one < one_end and a.rows[one] < a.rows[two]):
            rows[size], values[size] = a.rows[one], a.values[one]
            one += 1
        elif one == one_end or a.rows[two] < a.rows[one]:
            rows[size], values[size] = a.rows[two], -a.values[two]
            two += 1
        else:
            rows[size], values[size] = a.rows[one], a.values[one] - a.values[two]
            one += 1
            two += 1
        size += values[size] != 0
    return size


cdef inline void add_outer(
    double* square, Py_ssize_t order, const int32_t* rows, const double* values, Py_ssize_t size, double weight
) noexcept nogil:
    # The upper triangle only.
    cdef Py_ssize_t one, two
    cdef double* line
    cdef double scaled
    for one in range(size):
        line, scaled = square + rows[one] * order, weight * values[one]
        for two in range(one, size):
            line[rows[two]] += scaled * values[two]


cdef inline double dot(const double* one, const double* two, Py_ssize_t size) noexcept nogil:
    cdef double first = 0, second = 0, third = 0, fourth = 0
    cdef Py_ssize_t at = 0
    while at + 4 <= size:
        first += one[at] * two[at]
        second += one[at + 1] * two[at + 1]
        third += one[at + 2] * two[at + 2]
        fourth += one[at + 3] * two[at + 3]
        at += 4
    while at < size:
        first += one[at] * two[at]
        at += 1
    return (first + second) + (third + fourth)


@cython.final
cdef class NormalEquations:
    """Each group's columns are measured from its heaviest one. That leaves the Schur complement unchanged, but
    avoids subtracting huge, nearly equal terms once a single column dominates its group."""

    cdef Matrix a
    cdef vector[int64_t] member_starts, mean_starts
    cdef vector[int32_t] members, mean_rows, scratch_rows, touched
    cdef vector[double] group_weights, mean_values, scratch_values, shift
    cdef vector[uint8_t] is_touched
    cdef object square
    cdef double[:, ::1] square_view
    cdef const double[:, ::1] factor
    cdef double regularization

    cdef int prepare(self, Matrix a) except -1:
        cdef Py_ssize_t column, group
        self.a = a
        self.square = np.empty((a.row_count, a.row_count))
        self.square_view = self.square
        self.regularization = 1e-14
        refill(self.member_starts, a.group_count + 2, 0)
        for column in range(a.column_count):
            if a.groups[column] >= 0:
                self.member_starts[a.groups[column] + 2] += 1
        for group in range(a.group_count):
            self.member_starts[group + 2] += self.member_starts[group + 1]
        self.members.resize(a.column_count)
        for column in range(a.column_count):
            if a.groups[column] >= 0:
                self.members[self.member_starts[a.groups[column] + 1]] = column
                self.member_starts[a.groups[column] + 1] += 1
        self.group_weights.resize(a.group_count)
        refill(self.mean_starts, a.group_count + 1, 0)
        self.scratch_rows.resize(a.row_count + 1)
        self.scratch_values.resize(a.row_count + 1)
        refill(self.shift, a.row_count, 0)
        refill(self.is_touched, a.row_count, 0)
        return 0

    cdef int form(self, const double* weights, double diagonal) except -1 nogil:
        cdef Py_ssize_t column, group, row, order = self.a.row_count
        cdef double* square = &self.square_view[0, 0] if order else NULL
        cdef int64_t first
        for row in range(order):
            memset(square + row * order + row, 0, (order - row) * sizeof(double))
            square[row * order + row] = diagonal
        for column in range(self.a.column_count):
            if self.a.groups[column] < 0:
                first = self.a.starts[column]
                add_outer(
                    square, order, self.a.rows + first, self.a.values + first, self.a.starts[column + 1] - first,
                    weights[column],
                )
        self.mean_rows.clear()
        self.mean_values.clear()
        for group in range(self.a.group_count):
            self.add_group(square, group, weights)
        return 0

    cdef int add_group(self, double* square, Py_ssize_t group, const double* weights) except -1 nogil:
        cdef int32_t* rows = self.scratch_rows.data()
        cdef double* values = self.scratch_values.data()
        cdef Py_ssize_t at, entry, size, column, key = self.members[self.member_starts[group]]
        cdef double total = 0
        for at in range(self.member_starts[group], self.member_starts[group + 1]):
            total += weights[self.members[at]]
            if weights[self.members[at]] > weights[key]:
                key = self.members[at]
        self.touched.clear()
        for at in range(self.member_starts[group], self.member_starts[group + 1]):
            column = self.members[at]
            size = difference(&self.a, column, key, rows, values)
            add_outer(square, self.a.row_count, rows, values, size, weights[column])
            for entry in range(size):
                self.shift[rows[entry]] += weights[column] * values[entry]
                if not self.is_touched[rows[entry]]:
                    self.is_touched[rows[entry]] = 1
                    self.touched.push_back(rows[entry])
        sort(self.touched.begin(), self.touched.end())
        size = self.touched.size()
        for at in range(size):
            values[at] = self.shift[self.touched[at]]
            self.shift[self.touched[at]], self.is_touched[self.touched[at]] = 0, 0
            self.mean_rows.push_back(self.touched[at])
            self.mean_values.push_back(values[at] / total)
        add_outer(square, self.a.row_count, self.touched.data(), values, size, -1 / total)
        # With the key's own entries, that is the group's weighted mean column.
        for entry in range(self.a.starts[key], self.a.starts[key + 1]):
            self.mean_rows.push_back(self.a.rows[entry])
            self.mean_values.push_back(self.a.values[entry])
        self.mean_starts[group + 1], self.group_weights[group] = self.mean_rows.size(), total
        return 0

    cdef int factorize(self) except -1:
        # LAPACK's Cholesky. Dependent rows make the matrix singular, so its diagonal grows until it is not.
        # Returns 0 if even that fails.
        diagonal = np.einsum("ii->i", self.square)
        if not np.isfinite(diagonal).all():
            return 0
        exact = np.maximum(diagonal, 1e-30)
        while self.regularization < 1e-2:
            np.multiply(exact, 1 + self.regularization, out=diagonal)
            try:
                self.factor = np.ascontiguousarray(np.linalg.cholesky(self.square.T))
                return 1
            except np.linalg.LinAlgError:
                self.regularization *= 100
        return 0

    cdef void solve(self, double* side) noexcept nogil:
        # In place, over the rows and then the groups.
        cdef Py_ssize_t group, row, at, order = self.a.row_count
        cdef double* of_groups = side + order
        cdef const double* line
        cdef double value
        for group in range(self.a.group_count):
            for at in range(self.mean_starts[group], self.mean_starts[group + 1]):
                side[self.mean_rows[at]] -= self.mean_values[at] * of_groups[group]
        for row in range(order):
            line = &self.factor[row, 0]
            side[row] = (side[row] - dot(line, side, row)) / line[row]
        for row in range(order - 1, -1, -1):
            line = &self.factor[row, 0]
            value = side[row] = side[row] / line[row]
            for at in range(row):
                side[at] -= value * line[at]
        for group in range(self.a.group_count):
            value = of_groups[group] / self.group_weights[group]
            for at in range(self.mean_starts[group], self.mean_starts[group + 1]):
                value -= self.mean_values[at] * side[self.mean_rows[at]]
            of_groups[group] = value
