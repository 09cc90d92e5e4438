"""Gauss-Seidel sweeps for the probability of reaching a set of states."""

from libc.stdint cimport int32_t, int64_t


def sweep(const int64_t[::1] start, const int32_t[::1] target, const double[::1] probability,
          double[::1] chance):
    """Set each `chance` but the first to the mean of those one jump away.

    A result near underflow becomes 0, since rounding could have raised it by any fraction.
    """
    cdef int64_t row, k
    cdef double total
    with nogil:
        for row in range(1, chance.shape[0]):
            total = 0
            for k in range(start[row], start[row + 1]):
                total += probability[k] * chance[target[k]]
            chance[row] = total if total > 1e-280 else 0
