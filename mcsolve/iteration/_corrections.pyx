"""The passes of `corrections.py`. Each state has two floats, side by side.

Row k of `results` is what a step made of its start, and row k of `steps` the weighted difference.
Figures are kept by block, so that no digit depends on the threads.
"""

from libc.math cimport fabsf
from libc.stdint cimport int64_t
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport sgemv

from mcsolve.runtime._machine cimport flush_subnormals, restore_subnormals

cdef enum:
    SIZE = 2048  # entries, of which a dozen rows fit a second-level cache

BLOCK = SIZE


def weigh(const double[::1] x, double floor, double slack, double rigour, float[::1] weights):
    """What a relative error counts for: less below the floor, but 1 / `slack` at least.

    There the second floats count up to `rigour` times as much as the first.
    """
    cdef int64_t i
    cdef double weight
    with nogil:
        for i in range(x.shape[0]):
            weight = max(x[i] / floor, 1 / slack)
            weights[2 * i] = <float>min(weight, 1)
            weights[2 * i + 1] = <float>min(rigour * weight, 1)


cdef inline void two_largest(float* values, int64_t count, float* largest) noexcept nogil:
    """Of the even and of the odd entries. Folding in halves vectorises, and spoils them."""
    cdef int64_t i, half
    while count > 2:
        half = count // 4 * 2
        count -= half
        for i in range(half):
            values[i] = values[i] if values[i] > values[count + i] else values[count + i]
    largest[0], largest[1] = values[0], values[1]


def measure(
    float[:, ::1] results, float[:, ::1] steps, const float[::1] weights, int row, int used,
    float first, float second, float[:, ::1] figures, int64_t low, int64_t high,
):
    """Take `first` and `second` from the row's result, and put its step in place of its start.

    A block's figures are the two largest results, the two largest steps, and the step's products
    with all that are `used`.
    """
    cdef float[SIZE] sizes
    cdef float* result
    cdef float* step
    cdef const float* weight
    cdef int64_t block, i
    cdef int count, stride = steps.shape[1], one = 1
    cdef float unit = 1, zero = 0
    cdef unsigned mode = flush_subnormals()
    with nogil:
        for block in range(low, high):
            count = min(SIZE, stride - block * SIZE)
            result, step = &results[row, block * SIZE], &steps[row, block * SIZE]
            weight = &weights[block * SIZE]
            for i in range(count // 2):
                result[2 * i] -= first
                result[2 * i + 1] -= second
            for i in range(count):
                sizes[i] = fabsf(result[i] * weight[i])
            two_largest(sizes, count, &figures[block, 0])
            for i in range(count):
                step[i] = (result[i] - step[i]) * weight[i]
                sizes[i] = fabsf(step[i])
            two_largest(sizes, count, &figures[block, 2])
            sgemv("T", &count, &used, &unit, &steps[0, block * SIZE], &stride, step, &one, &zero,
                  &figures[block, 4], &one)
    restore_subnormals(mode)


def combine(
    float[:, ::1] results, float[:, ::1] steps, float[::1] factors, int row,
    int64_t low, int64_t high,
):
    """The next start, from the first results with these factors, in the row of both arrays."""
    cdef float[SIZE] start
    cdef int64_t block
    cdef int count, used = factors.shape[0], stride = results.shape[1], one = 1
    cdef float unit = 1, zero = 0
    cdef unsigned mode = flush_subnormals()
    with nogil:
        for block in range(low, high):
            count = min(SIZE, stride - block * SIZE)
            sgemv("N", &count, &used, &unit, &results[0, block * SIZE], &stride, &factors[0], &one,
                  &zero, start, &one)
            memcpy(&results[row, block * SIZE], start, count * sizeof(float))
            memcpy(&steps[row, block * SIZE], start, count * sizeof(float))
    restore_subnormals(mode)


def apply(
    float[:, ::1] results, int row, int used, const double[::1] scale, double least,
    double[::1] x, int64_t low, int64_t high,
):
    """Add the row's first floats to x / scale, down to `least`. Take them from all rows."""
    cdef float[SIZE] taken
    cdef float* result
    cdef int64_t block, i, first, count
    cdef int k
    with nogil:
        for block in range(low, high):
            first = block * (SIZE // 2)
            count = min(SIZE // 2, x.shape[0] - first)
            for i in range(count):
                taken[2 * i], taken[2 * i + 1] = results[row, 2 * (first + i)], 0
            for i in range(first, first + count):
                x[i] = max(x[i] + scale[i] * taken[2 * (i - first)], least * scale[i])
            for k in range(used):
                result = &results[k, 2 * first]
                for i in range(2 * count):
                    result[i] -= taken[i]
