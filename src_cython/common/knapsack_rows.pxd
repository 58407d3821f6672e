# One step of an array DP, with the widest vector instructions that the processor has.

from libc.stdint cimport int64_t, uint8_t


cdef extern from *:
    """
    #include <cstdint>
    #if defined(__x86_64__) && defined(__GNUC__)
    #include <immintrin.h>
    #define CGCORE_HAS_AVX_ROWS
    __attribute__((target("avx"))) static void cgcore_relax_avx(
            double* out, const double* keep, const double* take, double profit, int64_t groups, uint8_t* taken) {
        const __m256d gain = _mm256_set1_pd(profit);
        for (int64_t g = groups - 1; g >= 0; --g) {
            __m256d k0 = _mm256_loadu_pd(keep + 8 * g), t0 = _mm256_add_pd(_mm256_loadu_pd(take + 8 * g), gain);
            __m256d k1 = _mm256_loadu_pd(keep + 8 * g + 4), t1 = _mm256_add_pd(_mm256_loadu_pd(take + 8 * g + 4), gain);
            _mm256_storeu_pd(out + 8 * g, _mm256_max_pd(t0, k0));
            _mm256_storeu_pd(out + 8 * g + 4, _mm256_max_pd(t1, k1));
            taken[g] = _mm256_movemask_pd(_mm256_cmp_pd(t0, k0, _CMP_GT_OQ))
                | _mm256_movemask_pd(_mm256_cmp_pd(t1, k1, _CMP_GT_OQ)) << 4;
        }
    }
    #endif
    static inline void cgcore_relax(
            double* out, const double* keep, const double* take, double profit, int64_t groups, uint8_t* taken) {
    #ifdef CGCORE_HAS_AVX_ROWS
        if (__builtin_cpu_supports("avx")) return cgcore_relax_avx(out, keep, take, profit, groups, taken);
    #endif
        for (int64_t g = groups - 1; g >= 0; --g) {
            unsigned bits = 0;
            for (int64_t at = 8 * g + 7; at >= 8 * g; --at) {
                const double kept = keep[at], other = take[at] + profit;
                bits = bits << 1 | (other > kept);
                out[at] = other > kept ? other : kept;
            }
            taken[g] = bits;
        }
    }
    """
    # out[i] = max(keep[i], take[i] + profit) for i < 8 * groups; bit i of `taken` says that the second was larger.
    # It runs downwards, so `out` may be `keep` while `take` points lower into the same array.
    void relax "cgcore_relax"(
        double* out, const double* keep, const double* take, double profit, int64_t groups, uint8_t* taken
    ) noexcept nogil


cdef inline bint is_taken(const uint8_t* taken, int64_t at) noexcept nogil:
    return (taken[at >> 3] >> (at & 7)) & 1
