"""The sweeps of `quick.py`, over the transitions out of each state."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t

from mcsolve.runtime._prefetch cimport prefetch_onward

cdef double SMALLEST = 1e-280  # a flow or a weight that is well clear of underflow


cdef inline void pass_on(
    const int32_t* targets, const double* rates, int64_t first, int64_t last, double weight,
    double shaken, double* arrived,
) noexcept nogil:
    cdef int64_t e
    cdef double* flows
    cdef double rate
    prefetch_onward(targets + first, rates + first)
    for e in range(first, last):
        flows, rate = arrived + 2 * <int64_t>targets[e], rates[e]
        flows[0], flows[1] = flows[0] + rate * weight, flows[1] + rate * shaken


def start(
    const int64_t[::1] starts, const int32_t[::1] targets, const double[::1] rates,
    const double[::1] x, const float[::1] noise, double[:, ::1] arrived,
):
    """The flows that are waiting at each state after a sweep that has left x, and x with noise."""
    cdef int64_t i
    with nogil:
        for i in range(x.shape[0]):
            arrived[i, 0] = arrived[i, 1] = 0
            pass_on(&targets[0], &rates[0], starts[i], starts[i + 1], x[i], x[i] + x[i] * noise[i],
                    &arrived[0, 0])


def sweep(
    const int64_t[::1] starts, const int32_t[::1] targets, const double[::1] rates,
    const double[::1] holding, double[:, ::1] arrived, double[::1] x, int count,
):
    """So many sweeps, of which the last leaves its weights in x.

    Returns their largest relative change, and the spread of the shaken weights over them. Both are
    infinite if a number has left the range of a double.
    """
    cdef int64_t i
    cdef int k
    cdef double flow, weight, shaken, unit, change = 0, least = INFINITY, most = 0
    cdef bint in_range = True
    with nogil:
        for k in range(count):
            for i in range(x.shape[0]):
                flow = arrived[i, 0]
                weight, shaken = flow * holding[i], arrived[i, 1] * holding[i]
                arrived[i, 0] = arrived[i, 1] = 0
                pass_on(&targets[0], &rates[0], starts[i], starts[i + 1], weight, shaken,
                        &arrived[0, 0])
                if k == count - 1:
                    in_range &= (flow > SMALLEST) & (weight > SMALLEST) & (weight < 1 / SMALLEST)
                    unit = 1 / weight
                    change, x[i] = max(change, fabs(x[i] * unit - 1)), weight
                    least, most = min(least, shaken * unit), max(most, shaken * unit)
    if not in_range:
        return INFINITY, INFINITY
    return change, most / least - 1
