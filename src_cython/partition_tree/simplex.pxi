# The dual simplex method for set partitioning with a dense inverse. Every row sums to 1 and every entry is 1.
#
# A column is removed by an infinite reduced cost: it then never enters, and if it is basic, its value must fall to 0.
# The first basis consists of removed unit columns. Nothing here is trusted: the tree recomputes each bound from the
# duals, and checks each solution.

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GNUC__)
    #include <immintrin.h>
    #define CGCORE_HAS_AVX_ELIMINATION
    __attribute__((target("avx"))) static double cgcore_eliminate_avx(
            double* row, const double* pivot_row, double factor, int size) {
        const __m256d times = _mm256_set1_pd(factor);
        __m256d low = _mm256_setzero_pd(), high = low;
        for (int at = 0; at < size; at += 8) {
            __m256d a = _mm256_loadu_pd(row + at) - times * _mm256_loadu_pd(pivot_row + at);
            __m256d b = _mm256_loadu_pd(row + at + 4) - times * _mm256_loadu_pd(pivot_row + at + 4);
            _mm256_storeu_pd(row + at, a);
            _mm256_storeu_pd(row + at + 4, b);
            low += a * a;
            high += b * b;
        }
        low += high;
        return (low[0] + low[1]) + (low[2] + low[3]);
    }
    #endif
    static inline double cgcore_eliminate(double* row, const double* pivot_row, double factor, int size) {
    #ifdef CGCORE_HAS_AVX_ELIMINATION
        if (__builtin_cpu_supports("avx")) return cgcore_eliminate_avx(row, pivot_row, factor, size);
    #endif
        double sums[8] = {0};
        for (int at = 0; at < size; at += 8) {
            for (int lane = 0; lane < 8; ++lane) {
                row[at + lane] -= factor * pivot_row[at + lane];
                sums[lane] += row[at + lane] * row[at + lane];
            }
        }
        return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]));
    }
    """
    # row -= factor * pivot_row, over a multiple of 8 entries; returns the row's squared length.
    double eliminate "cgcore_eliminate"(double* row, const double* pivot_row, double factor, int size) noexcept nogil


cdef double PRIMAL_TOLERANCE = 1e-7, PIVOT_TOLERANCE = 1e-7, ZERO = 1e-12  # entries and values are near 1
cdef double DUAL_TOLERANCE = 1e-9  # as a share of the cutoff, which no cost exceeds

cdef enum:
    ARTIFICIAL = -1  # in place of a filling's number

cdef enum Outcome:
    SOLVED, CUT_OFF, UNFINISHED


cdef struct Tableau:
    int rows, stride  # the stride is a multiple of 8 above `rows`, and all entries from `rows` on are 0
    vector[int] fillings, starts
    vector[uint16_t] entries  # each column's rows, padded with `rows` to a multiple of 4
    vector[double] reduced
    vector[int] basic
    vector[double] inverse, values, norms, duals  # `norms` holds the squared lengths of the inverse's rows
    double objective
    int age  # pivots since the inverse was computed


cdef inline double column_sum(const Tableau* lp, int column, const double* by_row) noexcept nogil:
    cdef const uint16_t* entry = lp.entries.data() + lp.starts[column]
    cdef const uint16_t* end = lp.entries.data() + lp.starts[column + 1]
    cdef double total = 0
    while entry != end:
        total += (by_row[entry[0]] + by_row[entry[1]]) + (by_row[entry[2]] + by_row[entry[3]])
        entry += 4
    return total


cdef inline int close_column(Tableau* lp, int filling, double reduced) except -1 nogil:
    """The entries that were pushed last become a column."""
    while lp.entries.size() & 3:
        lp.entries.push_back(lp.rows)
    lp.starts.push_back(lp.entries.size())
    lp.fillings.push_back(filling)
    lp.reduced.push_back(reduced)
    return 0


@cython.final
cdef class PartitionSimplex:
    cdef Tableau lp
    cdef int64_t work
    cdef vector[double] slopes, image
    cdef vector[int] blocking, places, targets

    cdef int clear(self, int rows) except -1 nogil:
        cdef Tableau* lp = &self.lp
        lp.rows, lp.stride = rows, (rows + 8) & ~7
        lp.fillings.clear()
        lp.entries.clear()
        lp.reduced.clear()
        refill(lp.starts, 1, 0)
        return self.start_afresh()

    cdef int start_afresh(self) except -1 nogil:
        """With duals of 0 and an artificial basis. The reduced costs are left to the caller."""
        refill(self.lp.duals, self.lp.stride, 0)
        self.lp.objective = 0
        self.lp.basic.clear()
        return self.refactor()

    cdef int drop_columns(self, double least_dropped) except -1 nogil:
        """Those outside the basis whose reduced cost is at least this."""
        cdef Tableau* lp = &self.lp
        cdef int column, row, first, length, kept = 0, size = 0, count = lp.fillings.size()
        refill(self.places, count, -1)
        for row in range(lp.rows):
            self.places[lp.basic[row]] = row
        for column in range(count):
            if self.places[column] >= 0:
                lp.basic[self.places[column]] = kept
            elif lp.reduced[column] >= least_dropped:
                continue
            first, length = lp.starts[column], lp.starts[column + 1] - lp.starts[column]
            memmove(&lp.entries[size], &lp.entries[first], length * sizeof(uint16_t))
            lp.starts[kept], lp.fillings[kept], lp.reduced[kept] = size, lp.fillings[column], lp.reduced[column]
            kept, size = kept + 1, size + length
        lp.starts[kept] = size
        lp.starts.resize(kept + 1)
        lp.entries.resize(size)
        lp.fillings.resize(kept)
        lp.reduced.resize(kept)
        self.work += 12 * count
        return 0

    cdef int refactor(self) except -1 nogil:
        """Pivot the basic columns into the unit matrix. Where they are dependent, removed unit columns stay."""
        cdef Tableau* lp = &self.lp
        cdef int row, best, column
        copy_into(self.targets, lp.basic)
        refill(lp.inverse, lp.rows * lp.stride, 0)
        refill(lp.values, lp.rows, 1)
        refill(lp.norms, lp.rows, 1)
        refill(lp.basic, lp.rows, -1)
        for row in range(lp.rows):
            lp.inverse[row * lp.stride + row] = 1
        for column in self.targets:
            self.find_image(column)
            best = -1
            for row in range(lp.rows):
                if lp.basic[row] < 0 and (best < 0 or fabs(self.image[row]) > fabs(self.image[best])):
                    best = row
            if fabs(self.image[best]) > PIVOT_TOLERANCE:
                self.pivot(best, column)
        for row in range(lp.rows):
            if lp.basic[row] < 0:
                lp.basic[row] = lp.fillings.size()
                lp.entries.push_back(row)
                close_column(lp, ARTIFICIAL, INFINITY)
        lp.age = 0
        return 0

    cdef int find_image(self, int column) except -1 nogil:
        cdef int row
        self.image.resize(self.lp.rows)
        for row in range(self.lp.rows):
            self.image[row] = column_sum(&self.lp, column, &self.lp.inverse[row * self.lp.stride])
        self.work += 8 * self.lp.rows
        return 0

    cdef void pivot(self, int leaving, int column) noexcept nogil:
        """`image` is that of the entering column."""
        cdef Tableau* lp = &self.lp
        cdef double* pivot_row = &lp.inverse[leaving * lp.stride]
        cdef double factor = 1 / self.image[leaving]
        cdef int row
        for row in range(lp.rows):
            pivot_row[row] *= factor
        lp.values[leaving] *= factor
        lp.norms[leaving] *= factor * factor
        for row in range(lp.rows):
            if row != leaving and fabs(self.image[row]) > ZERO:
                lp.norms[row] = eliminate(&lp.inverse[row * lp.stride], pivot_row, self.image[row], lp.stride)
                lp.values[row] -= self.image[row] * lp.values[leaving]
                self.work += lp.stride // 2
        lp.basic[leaving] = column
        lp.age += 1

    cdef int leaving_row(self) noexcept nogil:
        """By steepest edge; -1 if the basis is feasible."""
        cdef Tableau* lp = &self.lp
        cdef int row, chosen = -1
        cdef double value, best = 0
        for row in range(lp.rows):
            value = lp.values[row]
            if value < -PRIMAL_TOLERANCE or (value > PRIMAL_TOLERANCE and lp.reduced[lp.basic[row]] == INFINITY):
                if value * value > best * lp.norms[row]:
                    chosen, best = row, value * value / lp.norms[row]
        return chosen

    cdef int entering_column(self, int row, double sign, double step, double tolerance) except -2 nogil:
        """By Harris's ratio test; -1 if nothing blocks this step."""
        cdef Tableau* lp = &self.lp
        cdef const double* direction = &lp.inverse[row * lp.stride]
        cdef const double* reduced = lp.reduced.data()
        cdef int column, chosen = -1, count = lp.fillings.size()
        cdef double slope, steepest = 0
        self.slopes.resize(count)
        self.blocking.clear()
        cdef double* slopes = self.slopes.data()
        for column in range(count):
            slope = slopes[column] = sign * column_sum(lp, column, direction)
            if reduced[column] + step * slope < 0 and slope < -PIVOT_TOLERANCE:
                self.blocking.push_back(column)
                step = min(step, (max(reduced[column], 0.0) + tolerance) / -slope)
        for column in self.blocking:
            if slopes[column] < steepest and reduced[column] + step * slopes[column] <= 0:
                chosen, steepest = column, slopes[column]
        self.work += 6 * count
        return chosen

    cdef int solve(self, double cutoff, int pivots) except -1 nogil:
        """An `Outcome`. After `CUT_OFF` only the duals are of use."""
        cdef Tableau* lp = &self.lp
        cdef int row, column, at
        cdef double sign, step
        cdef double* reduced = lp.reduced.data()
        for _ in range(pivots):
            if lp.objective >= cutoff:
                return CUT_OFF
            row = self.leaving_row()
            if row < 0:
                return SOLVED
            sign, step = 1 if lp.values[row] < 0 else -1, 2 * (cutoff - lp.objective) / fabs(lp.values[row])
            column = self.entering_column(row, sign, step, DUAL_TOLERANCE * cutoff)
            if column >= 0:
                step = max(reduced[column], 0.0) / -self.slopes[column]
            for at in range(lp.rows):
                lp.duals[at] -= sign * step * lp.inverse[row * lp.stride + at]
            lp.objective += step * fabs(lp.values[row])
            if column < 0 or lp.objective >= cutoff:
                return CUT_OFF
            add_multiple(reduced, self.slopes.data(), step, lp.fillings.size())
            reduced[column] = 0
            self.find_image(column)
            self.pivot(row, column)
        return UNFINISHED


cdef inline void add_multiple(double* target, const double* source, double factor, int size) noexcept nogil:
    cdef int at
    for at in range(size):
        target[at] += factor * source[at]
