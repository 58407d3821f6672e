# The dense loops, compiled twice: for any processor, and for AVX2 with FMA, which is chosen at run time.
# A `width` is rounded up to four, so vectors end in zeros and the rows of a matrix in finite numbers.

cdef extern from * nogil:
    """
    namespace dense {
    #if defined(__GNUC__)
    typedef double Pack __attribute__((vector_size(32), aligned(8), may_alias));
    #define DENSE_TOTAL(pack) ((pack[0] + pack[2]) + (pack[1] + pack[3]))
    #else
    typedef double Pack;
    #define DENSE_TOTAL(pack) pack
    #endif
    const int LANES = sizeof(Pack) / sizeof(double);

    #if defined(__GNUC__) && defined(__x86_64__)
    template <class F> __attribute__((target("avx2,fma"), flatten)) static void run_wide(F loop) { loop(); }
    template <class F> static inline void run(F loop) {
        if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) run_wide(loop); else loop();
    }
    #else
    template <class F> static inline void run(F loop) { loop(); }
    #endif

    template <int ROWS, int VECTORS> static inline void multiply_rows(
        const double* matrix, size_t stride, int width, const double* const* vectors, double* const* out, int first
    ) {
        Pack sums[ROWS][VECTORS] = {};
        for (int at = 0; at < width; at += LANES)
            for (int row = 0; row < ROWS; row++)
                for (int v = 0; v < VECTORS; v++)
                    sums[row][v] += *(const Pack*)(matrix + (first + row) * stride + at)
                        * *(const Pack*)(vectors[v] + at);
        for (int row = 0; row < ROWS; row++)
            for (int v = 0; v < VECTORS; v++) out[v][first + row] = DENSE_TOTAL(sums[row][v]);
    }
    template <int VECTORS> static inline void multiply_all(
        const double* matrix, size_t stride, int rows, int width, const double* const* vectors, double* const* out
    ) {
        int row = 0;
        for (; row + 4 <= rows; row += 4) multiply_rows<4, VECTORS>(matrix, stride, width, vectors, out, row);
        for (; row < rows; row++) multiply_rows<1, VECTORS>(matrix, stride, width, vectors, out, row);
    }
    static void multiply(
        const double* matrix, size_t stride, int rows, int width, const double* one, double* one_out,
        const double* other, double* other_out
    ) {
        run([=] {
            const double* vectors[] = {one, other};
            double* out[] = {one_out, other_out};
            if (other) multiply_all<2>(matrix, stride, rows, width, vectors, out);
            else multiply_all<1>(matrix, stride, rows, width, vectors, out);
        });
    }

    template <int ROWS, class T> static inline void add_rows(
        double* __restrict out, const T* const* rows, const double* weights, int size
    ) {
        const T* row[ROWS];
        double weight[ROWS];
        for (int r = 0; r < ROWS; r++) row[r] = rows[r], weight[r] = weights[r];
        for (int at = 0; at < size; at++) {
            double sum = out[at];
            for (int r = 0; r < ROWS; r++) sum += weight[r] * row[r][at];
            out[at] = sum;
        }
    }
    template <class T> static void combine(double* out, T** rows, const double* weights, int count, int size) {
        run([=] {
            int row = 0;
            for (; row + 6 <= count; row += 6) add_rows<6, T>(out, rows + row, weights + row, size);
            for (; row < count; row++) add_rows<1, T>(out, rows + row, weights + row, size);
        });
    }

    static void subtract_outer(
        double* matrix, size_t stride, int rows, int width, const double* left, const double* right
    ) {
        run([=] {
            for (int row = 0; row < rows; row++) {
                double weight = left[row], *target = matrix + row * stride;
                const double* source = right;
                if (weight != 0)
                    for (int at = 0, end = width; at < end; at += LANES)
                        *(Pack*)(target + at) -= weight * *(const Pack*)(source + at);
            }
        });
    }

    static void update_edges(
        double* weights, const double* pivot_row, const double* overlaps, double pivot, double entering, int size
    ) {
        run([=] {
            double inverse = 1 / pivot, weight = entering;
            for (int at = 0; at < size; at++) {
                double ratio = pivot_row[at] * inverse;
                weights[at] += ratio * (ratio * weight - 2 * overlaps[at]);
            }
        });
    }
    }
    """
    # matrix @ one, and matrix @ other unless that is NULL.
    void multiply "dense::multiply"(
        const double* matrix, size_t stride, int rows, int width, const double* one, double* one_out,
        const double* other, double* other_out,
    ) noexcept
    # out += weights @ rows.
    void combine "dense::combine"(double* out, double** rows, const double* weights, int count, int size) noexcept
    void combine_floats "dense::combine"(double* out, float** rows, const double* weights, int count, int size) noexcept
    void subtract_outer "dense::subtract_outer"(
        double* matrix, size_t stride, int rows, int width, const double* left, const double* right
    ) noexcept
    # Goldfarb and Reid's recurrence for the squared lengths of the primal edges.
    void update_edges "dense::update_edges"(
        double* weights, const double* pivot_row, const double* overlaps, double pivot, double entering, int size
    ) noexcept


cdef enum:
    PADDING = 8  # numbers after the end of each vector that the loops above may touch


cdef inline void clear(double* values, int size) noexcept nogil:
    memset(values, 0, size * sizeof(double))


cdef inline void copy_padded(double* target, const double* source, int size) noexcept nogil:
    memcpy(target, source, size * sizeof(double))
    clear(target + size, 4)


cdef inline double squared_length(const double* values, int size) noexcept nogil:
    cdef double even = 0, odd = 0
    cdef int at
    for at in range(0, size - 1, 2):
        even += values[at] * values[at]
        odd += values[at + 1] * values[at + 1]
    return even + odd + (values[size - 1] * values[size - 1] if size & 1 else 0)


cdef inline void drop_noise(double* values, int size) noexcept nogil:
    # Exact zeros let the updates skip whole rows.
    cdef int at
    for at in range(size):
        values[at] = 0 if fabs(values[at]) < NOISE else values[at]
