# The flow into a state.

from libc.stdint cimport int32_t, int64_t

from mcsolve.runtime._prefetch cimport prefetch_onward
from mcsolve.runtime._runs cimport RUN


cdef inline double inflow(
    const int32_t* origins, const double* rates, const double* x, int64_t first, int64_t last
) noexcept nogil:
    cdef int64_t e
    cdef double total = 0
    if last - first > RUN:
        return long_inflow(origins, rates, x, first, last)
    prefetch_onward(origins + first, rates + first)
    for e in range(first, last):
        total += rates[e] * x[origins[e]]
    return total


cdef inline double long_inflow(
    const int32_t* origins, const double* rates, const double* x, int64_t first, int64_t last
) noexcept nogil:
    cdef int64_t e
    cdef double total = 0, part
    while first < last:
        part = 0
        for e in range(first, min(first + RUN, last)):
            part += rates[e] * x[origins[e]]
        total, first = total + part, first + RUN
    return total
