# The step of a sweep over corrections: four states at once, each with two floats side by side.

from libc.stdint cimport int32_t, int64_t

from mcsolve.runtime._runs cimport RUN

cdef enum:
    ROWS = 4
    FLOATS = 8

cdef extern from * nogil:
    """
    #include <stdint.h>
    #include <string.h>
    static inline void mc_add_run(
        const int32_t* origins, const float* shares, int64_t size, const float* errors,
        const float* sides, float factor, float keep, const float* own, float* result
    ) {
    #ifdef __GNUC__
        typedef float four __attribute__((vector_size(16)));
        typedef double two __attribute__((vector_size(16)));
        four low, high, share, kept[2];
        double pairs[4];
        memcpy(&low, sides, 16);
        memcpy(&high, sides + 4, 16);
        for (int64_t e = 0; e < size; e += 4) {
            __builtin_prefetch(origins + e + 256);
            __builtin_prefetch(shares + e + 256);
            memcpy(&share, shares + e, 16);
            for (int k = 0; k < 4; k++) memcpy(pairs + k, errors + 2 * (int64_t)origins[e + k], 8);
            two first = {pairs[0], pairs[1]}, last = {pairs[2], pairs[3]};
            low += (four){share[0], share[0], share[1], share[1]} * (four)first;
            high += (four){share[2], share[2], share[3], share[3]} * (four)last;
        }
        memcpy(kept, own, 32);
        low = factor * low + keep * kept[0];
        high = factor * high + keep * kept[1];
        memcpy(result, &low, 16);
        memcpy(result + 4, &high, 16);
    #else
        float sums[8];
        memcpy(sums, sides, 32);
        for (int64_t e = 0; e < size; e += 4)
            for (int k = 0; k < 8; k++)
                sums[k] += shares[e + k / 2] * errors[2 * (int64_t)origins[e + k / 2] + k % 2];
        for (int k = 0; k < 8; k++) result[k] = factor * sums[k] + keep * own[k];
    #endif
    }
    """
    void add_run "mc_add_run"(
        const int32_t* origins, const float* shares, int64_t size, const float* errors,
        const float* sides, float factor, float keep, const float* own, float* result,
    )


cdef inline void add_shares(
    const int32_t* origins, const float* shares, int64_t size, const float* errors,
    const float* sides, float factor, float keep, const float* own, float* result,
) noexcept nogil:
    """result = factor (sides + shares errors) + keep own.

    The lists of the four states are interleaved, and have `size` entries in all.
    """
    cdef float[FLOATS] sums, none
    cdef int k
    if size > RUN:
        for k in range(FLOATS):
            sums[k], none[k] = sides[k], 0
        while size > RUN:
            add_run(origins, shares, RUN, errors, none, 1, 1, sums, sums)
            origins, shares, size = origins + RUN, shares + RUN, size - RUN
        add_run(origins, shares, size, errors, none, 1, 1, sums, sums)
        size, sides = 0, sums
    add_run(origins, shares, size, errors, sides, factor, keep, own, result)
