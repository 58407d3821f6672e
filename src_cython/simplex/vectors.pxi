# The dense loops, compiled twice: for any processor, and for AVX2 with FMA, which is chosen at run time.
# A `width` is rounded up to four, so vectors end in zeros and the rows of a matrix in finite numbers.

cdef extern from * nogil:
    """
    #include <cstdint>
    #include <vector>
    namespace dense {
    #if defined(__GNUC__)
    typedef double Pack __attribute__((vector_size(32), aligned(8), may_alias));
    #define DENSE_TOTAL(pack) ((pack[0] + pack[2]) + (pack[1] + pack[3]))
    #define DENSE_LOAD(from) Pack{from[0], from[1], from[2], from[3]}
    #else
    typedef double Pack;
    #define DENSE_TOTAL(pack) pack
    #define DENSE_LOAD(from) from[0]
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

    static void multiply_sparse(
        const double* matrix, size_t stride, int rows, const int* places, const double* values, int count, double* out
    ) {
        int row = 0;
        for (; row + 4 <= rows; row += 4) {
            double sums[4] = {};
            for (int at = 0; at < count; at++)
                for (int r = 0; r < 4; r++) sums[r] += matrix[(row + r) * stride + places[at]] * values[at];
            for (int r = 0; r < 4; r++) out[row + r] = sums[r];
        }
        for (; row < rows; row++) {
            out[row] = 0;
            for (int at = 0; at < count; at++) out[row] += matrix[row * stride + places[at]] * values[at];
        }
    }

    template <int PACKS, class T> static inline void add_block(
        double* out, T** rows, const double* weights, int count, int at
    ) {
        Pack sums[PACKS];
        for (int pack = 0; pack < PACKS; pack++) sums[pack] = ((Pack*)(out + at))[pack];
        for (int row = 0; row < count; row++)
            for (int pack = 0; pack < PACKS; pack++) {
                const T* source = rows[row] + at + pack * LANES;
                sums[pack] += weights[row] * DENSE_LOAD(source);
            }
        for (int pack = 0; pack < PACKS; pack++) ((Pack*)(out + at))[pack] = sums[pack];
    }
    template <class T> static void combine(double* out, T** rows, const double* weights, int count, int width) {
        if (count) run([=] {
            int at = 0;
            for (; at + 8 * LANES <= width; at += 8 * LANES) add_block<8, T>(out, rows, weights, count, at);
            for (; at + 3 * LANES < width; at += 4 * LANES) add_block<4, T>(out, rows, weights, count, at);
            for (; at < width; at += LANES) add_block<1, T>(out, rows, weights, count, at);
        });
    }

    // All loads come before the stores, so that none waits to learn whether a store concerns it.
    template <int ROWS> static inline void subtract_rows(
        double* const* rows, const double* weights, const double* right, int width
    ) {
        double *row[ROWS], weight[ROWS];
        for (int r = 0; r < ROWS; r++) row[r] = rows[r], weight[r] = weights[r];
        for (int at = 0; at < width; at += LANES) {
            Pack source = *(const Pack*)(right + at), results[ROWS];
            for (int r = 0; r < ROWS; r++) results[r] = *(Pack*)(row[r] + at) - weight[r] * source;
            for (int r = 0; r < ROWS; r++) *(Pack*)(row[r] + at) = results[r];
        }
    }
    static void subtract_outer(
        double* matrix, size_t stride, int rows, int width, const double* left, const double* right
    ) {
        run([=] {
            double *waiting[4], weights[4];
            int count = 0;
            for (int row = 0; row < rows; row++) {
                waiting[count] = matrix + row * stride, weights[count] = left[row];
                count += left[row] != 0;
                if (count == 4) subtract_rows<4>(waiting, weights, right, width), count = 0;
            }
            for (int row = 0; row < count; row++) subtract_rows<1>(waiting + row, weights + row, right, width);
        });
    }

    // Adds WIDTH weights to as many neighbours at each of the distinct places.
    template <int WIDTH> static inline void add_at(double* out, const std::vector<int32_t>& places, const double* by) {
        const int32_t *place = places.data(), *end = place + places.size();
        double weights[WIDTH];
        for (int w = 0; w < WIDTH; w++) weights[w] = by[w];
        for (; end - place >= 4; place += 4) {
            double *targets[4], sums[4][WIDTH];
            for (int p = 0; p < 4; p++) targets[p] = out + WIDTH * (size_t)place[p];
            for (int p = 0; p < 4; p++)
                for (int w = 0; w < WIDTH; w++) sums[p][w] = targets[p][w] + weights[w];
            for (int p = 0; p < 4; p++)
                for (int w = 0; w < WIDTH; w++) targets[p][w] = sums[p][w];
        }
        for (; place < end; place++)
            for (int w = 0; w < WIDTH; w++) out[WIDTH * (size_t)*place + w] += weights[w];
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
    void multiply_sparse "dense::multiply_sparse"(
        const double* matrix, size_t stride, int rows, const int* places, const double* values, int count, double* out
    ) noexcept
    # out += weights @ rows.
    void combine "dense::combine"(double* out, double** rows, const double* weights, int count, int width) noexcept
    void combine_floats "dense::combine"(
        double* out, float** rows, const double* weights, int count, int width
    ) noexcept
    void subtract_outer "dense::subtract_outer"(
        double* matrix, size_t stride, int rows, int width, const double* left, const double* right
    ) noexcept
    void add_at "dense::add_at<1>"(double* out, vector[int32_t]& places, const double* weight) noexcept
    void add_pair_at "dense::add_at<2>"(double* pairs, vector[int32_t]& places, const double* weights) noexcept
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
