"""One pass over a square matrix that parts its diagonal from the rest and sums the rest."""

from libc.stdint cimport int32_t, int64_t

ctypedef fused index_t:
    int32_t
    int64_t


def separate(
    const index_t[::1] indptr,
    const index_t[::1] indices,
    const double[::1] data,
    index_t[::1] kept_indptr,
    index_t[::1] kept_indices,
    double[::1] kept_data,
    double[::1] diagonal,
    double[::1] row_sums,
    double[::1] column_sums,
):
    cdef Py_ssize_t i, j, k, kept = 0, negative = 0
    cdef bint dense = indices is None
    cdef double value, total, lost, grown, part
    with nogil:
        kept_indptr[0] = 0
        for i in range(diagonal.shape[0]):
            total = lost = 0
            for k in range(indptr[i], indptr[i + 1]):
                j = k - indptr[i] if dense else indices[k]
                value = data[k]
                if j == i:
                    diagonal[i] = value
                elif value != 0:
                    kept_indices[kept] = <index_t>j
                    kept_data[kept] = value
                    kept += 1
                    negative += value < 0
                    column_sums[j] += value
                    # Compensated, since a transition matrix's row is divided by this sum.
                    grown = total + value
                    part = grown - total
                    lost += (total - (grown - part)) + (value - part)
                    total = grown
            row_sums[i] = total + lost
            kept_indptr[i + 1] = <index_t>kept
    return negative
