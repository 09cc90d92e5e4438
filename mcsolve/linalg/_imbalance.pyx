"""Inflow minus outflow at each state, and means, in twice the precision of a double."""

from libc.math cimport fabs, fma
from libc.stdint cimport int32_t, int64_t


cdef inline void add(double* high, double* low, double value, double rest) noexcept nogil:
    """Knuth's sum, which keeps what rounding drops."""
    cdef double total = high[0] + value, part = total - high[0]
    low[0] += (high[0] - (total - part)) + (value - part) + rest
    high[0] = total


def add_flows(
    const int64_t[::1] starts, const int32_t[::1] targets, const double[::1] rates,
    const double[::1] x, double[::1] high, double[::1] low,
):
    """`high + low`, zero on entry, becomes the imbalance."""
    cdef int64_t i, e
    cdef double flow, rest
    with nogil:
        for i in range(x.shape[0]):
            for e in range(starts[i], starts[i + 1]):
                flow = x[i] * rates[e]
                rest = fma(x[i], rates[e], -flow)
                add(&high[targets[e]], &low[targets[e]], flow, rest)
                add(&high[i], &low[i], -flow, -rest)


def dot(const double[::1] x, const double[::1] y):
    """Two doubles whose sum is that of the products."""
    cdef int64_t i
    cdef double high = 0, low = 0, product
    with nogil:
        for i in range(x.shape[0]):
            product = x[i] * y[i]
            add(&high, &low, product, fma(x[i], y[i], -product))
    return high, low


def largest(const double[:] inflows, const double[:] exits, const double[:] x, double floor):
    """max |inflow - outflow| / (exit max(x, floor)) where that divisor is not 0; NaN at a NaN."""
    cdef int64_t i
    cdef double scale, share, worst = 0
    for i in range(x.shape[0]):
        scale = exits[i] * max(x[i], floor)
        share = fabs(inflows[i] - exits[i] * x[i]) / scale if scale > 0 else 0
        if share != share:
            return share
        worst = max(worst, share)
    return worst
