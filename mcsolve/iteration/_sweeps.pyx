"""Passes over the transitions into each state.

In double precision, a sweep balances a positive x, and `own` holds the holding times. In single
precision, it goes forward over the slices of `shares.py`, and `own` holds the right sides.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t

from mcsolve.iteration._inflow cimport inflow
from mcsolve.iteration._slice cimport FLOATS, ROWS, add_shares
from mcsolve.runtime._machine cimport (
    claim, flush_subnormals, give_way, observe, publish, restore_subnormals,
)

ctypedef fused real:
    double
    float


cdef inline void balance(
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


cdef inline void relax(
    const int64_t* starts, const int32_t* origins, const real* rates, const real* own,
    real* x, double omega, double least, int64_t i, int64_t end, int64_t step,
) noexcept nogil:
    cdef int64_t k
    cdef unsigned mode
    if real is double:
        balance(starts, origins, rates, own, x, omega, least, i, end, step)
    else:
        mode = flush_subnormals()
        for k in range(i // ROWS, end // ROWS):
            add_shares(origins + starts[k], rates + starts[k], starts[k + 1] - starts[k], x,
                       own + FLOATS * k, omega, 1 - omega, x + FLOATS * k, x + FLOATS * k)
        restore_subnormals(mode)


def sweep(
    const int64_t[::1] starts, const int32_t[::1] origins, const real[::1] rates,
    const real[::1] own, real[::1] x, const double[::1] omegas, double least,
    int64_t first, int64_t end,
):
    """A sweep of over-relaxation for each omega, from state `first` up or down to `end`."""
    cdef int k
    with nogil:
        for k in range(omegas.shape[0]):
            relax(&starts[0], &origins[0], &rates[0], &own[0], &x[0], omegas[k], least,
                  first, end, 1 if end >= first else -1)


def sweep_in_file(
    const int64_t[::1] starts, const int32_t[::1] origins, const real[::1] rates,
    const real[::1] own, real[::1] x, const double[::1] omegas, double least,
    int shift, const int32_t[::1] lead, int[:, ::1] progress,
):
    """Forward sweeps by several threads, one behind the other; see `Schedule`.

    Each caller takes the next sweep that nobody has. It starts on chunk c once the sweep before
    has done `lead[c]` chunks, which takes that sweep past every neighbour of c. Row k of
    `progress`, zero at first, counts the chunks of sweep k, and the last row the sweeps taken.
    """
    cdef int count = progress.shape[0] - 1, k
    cdef int64_t c, states = x.shape[0] if real is double else x.shape[0] // 2
    with nogil:
        k = claim(&progress[count, 0])
        while k < count:
            for c in range(lead.shape[0]):
                while k > 0 and observe(&progress[k - 1, 0]) < lead[c]:
                    give_way()
                relax(&starts[0], &origins[0], &rates[0], &own[0], &x[0], omegas[k], least,
                      c << shift, min((c + 1) << shift, states), 1)
                publish(&progress[k, 0], c + 1)
            k = claim(&progress[count, 0])


def sweep_abreast(
    const int64_t[::1] starts, const int32_t[::1] origins, const real[::1] rates,
    const real[::1] own, real[::1] x, const double[::1] omegas, double least,
    int shift, const int32_t[::1] earlier, int[::1] done,
):
    """Forward sweeps by several threads, side by side; see `Schedule`.

    Each caller takes the next chunk that nobody has. `done`, zero at first, has a flag for each
    chunk of each sweep, and then the count of those taken.
    """
    cdef int tasks = done.shape[0] - 1, finished = 0, task
    cdef int64_t c, states = x.shape[0] if real is double else x.shape[0] // 2
    with nogil:
        task = claim(&done[tasks])
        while task < tasks:
            c = task % earlier.shape[0]
            while finished < task - c + earlier[c]:
                if observe(&done[finished]):
                    finished += 1
                else:
                    give_way()
            relax(&starts[0], &origins[0], &rates[0], &own[0], &x[0],
                  omegas[task // earlier.shape[0]], least,
                  c << shift, min((c + 1) << shift, states), 1)
            publish(&done[task], 1)
            task = claim(&done[tasks])


def number_waves(const int64_t[::1] starts, const int32_t[::1] others, int32_t[::1] waves):
    """Put each state one wave after its last earlier neighbour. `waves` must be zero on entry."""
    cdef int64_t i, e
    cdef int32_t wave
    with nogil:
        for i in range(waves.shape[0]):
            wave = waves[i]
            for e in range(starts[i], starts[i + 1]):
                if others[e] < i:
                    wave = max(wave, waves[others[e]] + 1)
            waves[i] = wave
            for e in range(starts[i], starts[i + 1]):
                if others[e] > i:
                    waves[others[e]] = max(waves[others[e]], wave + 1)


def mark_chunks(
    const int64_t[::1] starts, const int32_t[::1] origins, int shift, uint8_t[:, ::1] touches
):
    """Set `touches[c, d]` where chunk c has a transition from chunk d."""
    cdef int64_t c, e, states = starts.shape[0] - 1
    with nogil:
        for c in range(touches.shape[0]):
            for e in range(starts[c << shift], starts[min((c + 1) << shift, states)]):
                touches[c, origins[e] >> shift] = 1


def balanced(
    const int64_t[::1] starts, const int32_t[::1] origins, const double[::1] rates,
    const double[::1] holding, const double[::1] x, double[::1] result, int64_t low, int64_t high,
):
    """The value at which each of the states `low` up to `high` would balance its inflow."""
    cdef int64_t i
    with nogil:
        for i in range(low, high):
            result[i] = inflow(&origins[0], &rates[0], &x[0], starts[i], starts[i + 1]) * holding[i]
