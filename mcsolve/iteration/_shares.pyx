"""The passes of `shares.py`. Each state has two floats, side by side."""

from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t

from mcsolve.iteration._inflow cimport inflow
from mcsolve.iteration._slice cimport FLOATS, ROWS, add_shares
from mcsolve.runtime._machine cimport flush_subnormals, restore_subnormals

SLICE = ROWS


def measure_slices(const int64_t[::1] starts, int64_t[::1] offsets):
    """Where each slice begins, if its lists are padded to the length of the longest."""
    cdef int64_t k, i, width
    with nogil:
        offsets[0] = 0
        for k in range(offsets.shape[0] - 1):
            width = 0
            for i in range(ROWS * k, min(ROWS * (k + 1), starts.shape[0] - 1)):
                width = max(width, starts[i + 1] - starts[i])
            offsets[k + 1] = offsets[k] + ROWS * width


def fill_slices(
    const int64_t[::1] starts, const int32_t[::1] origins, const double[::1] rates,
    const double[::1] holding, const double[::1] x, const int64_t[::1] offsets,
    int32_t[::1] new_origins, float[::1] shares, float[::1] sides, int64_t low, int64_t high,
):
    """Each flow of x as a share of its end's outflow, and by how much a state's shares exceed 1."""
    cdef int64_t k, i, e, place
    cdef double total, unit, stay
    cdef unsigned mode = flush_subnormals()
    with nogil:
        for k in range(low, high):
            for i in range(ROWS * k, ROWS * (k + 1)):
                place = offsets[k] + i % ROWS
                if i < x.shape[0]:
                    total = inflow(&origins[0], &rates[0], &x[0], starts[i], starts[i + 1])
                    stay, unit = holding[i], 1 / x[i]
                    sides[2 * i] = <float>((total * stay - x[i]) * unit)
                    for e in range(starts[i], starts[i + 1]):
                        new_origins[place] = origins[e]
                        shares[place] = <float>(rates[e] * x[origins[e]] * stay * unit)
                        place += ROWS
                while place < offsets[k + 1]:
                    new_origins[place], shares[place] = <int32_t>i, 0
                    place += ROWS
    restore_subnormals(mode)


def find_residuals(
    const int64_t[::1] starts, const int32_t[::1] origins, const double[::1] rates,
    const double[::1] holding, const double[::1] x, const double[::1] scale, double floor,
    float[::1] sides, int64_t low, int64_t high,
):
    """Relative to `scale`. Returns the largest relative to x or the floor, and x's furthest factor
    from the scale."""
    cdef int64_t i
    cdef double gap, unit, largest = 0, least_ratio = 1, most_ratio = 1
    with nogil:
        for i in range(low, high):
            gap = inflow(&origins[0], &rates[0], &x[0], starts[i], starts[i + 1])
            gap, unit = gap * holding[i] - x[i], 1 / scale[i]
            sides[2 * i] = <float>(gap * unit)
            if fabs(gap) > largest * max(x[i], floor):
                largest = fabs(gap) / max(x[i], floor)
            least_ratio, most_ratio = min(least_ratio, x[i] * unit), max(most_ratio, x[i] * unit)
    return largest, max(most_ratio, 1 / least_ratio)


def find_defects(
    const int64_t[::1] offsets, const int32_t[::1] origins, const float[::1] shares,
    const float[::1] sides, const float[::1] errors, float[::1] defects, int64_t low, int64_t high,
):
    """By how much the errors of the slices `low` up to `high` miss their equations."""
    cdef int64_t k
    cdef unsigned mode = flush_subnormals()
    with nogil:
        for k in range(low, high):
            add_shares(&origins[offsets[k]], &shares[offsets[k]], offsets[k + 1] - offsets[k],
                       &errors[0], &sides[FLOATS * k], 1, -1, &errors[FLOATS * k],
                       &defects[FLOATS * k])
    restore_subnormals(mode)


def restrict(
    const int32_t[::1] labels, const float[::1] weights, const float[::1] defects,
    float[::1] totals,
):
    cdef int64_t i, block
    cdef unsigned mode = flush_subnormals()
    with nogil:
        totals[:] = 0
        for i in range(labels.shape[0]):
            block = labels[i]
            totals[2 * block], totals[2 * block + 1] = (
                totals[2 * block] + weights[i] * defects[2 * i],
                totals[2 * block + 1] + weights[i] * defects[2 * i + 1],
            )
    restore_subnormals(mode)


def prolong(const int32_t[::1] labels, const float[::1] coarse, float factor, float[::1] errors):
    cdef int64_t i, block
    with nogil:
        for i in range(labels.shape[0]):
            block = labels[i]
            errors[2 * i], errors[2 * i + 1] = (
                errors[2 * i] + factor * coarse[2 * block],
                errors[2 * i + 1] + factor * coarse[2 * block + 1],
            )
