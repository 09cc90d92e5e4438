"""Passes over the transitions into each state."""

from libc.stdint cimport int32_t, int64_t

from mcsolve._prefetch cimport prefetch_onward
from mcsolve.methods._machine cimport claim, give_way, observe, publish


cdef inline double inflow(
    const int32_t* origins, const double* rates, const double* x, int64_t first, int64_t last
) noexcept nogil:
    cdef int64_t e
    cdef double total = 0
    prefetch_onward(origins + first, rates + first)
    for e in range(first, last):
        total += rates[e] * x[origins[e]]
    return total


cdef inline void relax(
    const int64_t* starts, const int32_t* origins, const double* rates, const double* holding,
    double* x, double omega, double least, int64_t i, int64_t end, int64_t step,
) noexcept nogil:
    """Balance each state in turn. Over-relaxation stops short of making it negative."""
    cdef double value
    while i != end:
        value = inflow(origins, rates, x, starts[i], starts[i + 1]) * holding[i]
        if omega != 1:
            value = max(value + (omega - 1) * (value - x[i]), value / 16)
        if value > least:  # a branch keeps the comparison off the path to the next state
            x[i] = value
        else:
            x[i] = least
        i += step


def sweep(
    const int64_t[::1] starts, const int32_t[::1] origins, const double[::1] rates,
    const double[::1] holding, double[::1] x, double omega, double least,
    int64_t first, int64_t end, int count,
):
    """`count` sweeps of successive over-relaxation, from state `first` up or down to `end`."""
    with nogil:
        for _ in range(count):
            relax(&starts[0], &origins[0], &rates[0], &holding[0], &x[0], omega, least,
                  first, end, 1 if end >= first else -1)


def sweep_in_file(
    const int64_t[::1] starts, const int32_t[::1] origins, const double[::1] rates,
    const double[::1] holding, double[::1] x, double omega, double least,
    const int64_t[::1] chunks, const int32_t[::1] lead, int[:, ::1] progress,
):
    """Forward sweeps by several threads, one behind the other, with the digits of a single thread.

    Each caller takes the next sweep that nobody has. It starts on chunk c once the sweep before
    has done `lead[c]` chunks, which takes that sweep past every neighbour of c. Row k of
    `progress`, zero at first, counts the chunks of sweep k, and the last row the sweeps taken.
    """
    cdef int count = progress.shape[0] - 1, k, c
    with nogil:
        k = claim(&progress[count, 0])
        while k < count:
            for c in range(lead.shape[0]):
                while k > 0 and observe(&progress[k - 1, 0]) < lead[c]:
                    give_way()
                relax(&starts[0], &origins[0], &rates[0], &holding[0], &x[0], omega, least,
                      chunks[c], chunks[c + 1], 1)
                publish(&progress[k, 0], c + 1)
            k = claim(&progress[count, 0])


def balanced(
    const int64_t[::1] starts, const int32_t[::1] origins, const double[::1] rates,
    const double[::1] holding, const double[::1] x, double[::1] result, int64_t low, int64_t high,
):
    """The value at which each of the states `low` up to `high` would balance its inflow."""
    cdef int64_t i
    with nogil:
        for i in range(low, high):
            result[i] = inflow(&origins[0], &rates[0], &x[0], starts[i], starts[i + 1]) * holding[i]
