# A small seeded generator, so that a randomized search gives the same answer on every platform.

from libc.stdint cimport uint64_t


cdef inline uint64_t scramble(uint64_t value) noexcept nogil:
    # SplitMix64's output function.
    value += 0x9E3779B97F4A7C15ULL
    value = (value ^ (value >> 30)) * 0xBF58476D1CE4E5B9ULL
    value = (value ^ (value >> 27)) * 0x94D049BB133111EBULL
    return value ^ (value >> 31)


cdef inline int random_below(uint64_t* state, int limit) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    return <int>(((scramble(state[0]) >> 32) * <uint64_t>limit) >> 32)
