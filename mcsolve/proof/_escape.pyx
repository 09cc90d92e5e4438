"""Gauss-Seidel sweeps for the probability of reaching a set of states."""

from libc.stdint cimport int32_t, int64_t


def sweep(const int64_t[::1] start, const int32_t[::1] target, const double[::1] probability,
          double[::1] chance, bint backward):
    """Set each `chance` but the first to the mean of those one jump away.

    A result near underflow becomes 0, since rounding could have raised it by any fraction.
    """
    cdef Py_ssize_t step, row, k, rows = chance.shape[0]
    cdef double total
    with nogil:
        for step in range(1, rows):
            row = rows - step if backward else step
            total = 0
            for k in range(start[row], start[row + 1]):
                total += probability[k] * chance[target[k]]
            chance[row] = total if total > 1e-280 else 0
