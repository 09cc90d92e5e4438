"""A square real matrix, as its diagonal and a private copy of the rest."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from mcsolve._entries import separate
from mcsolve.arrays import Floats, Sparse
from mcsolve.chain import MAX_STATES
from mcsolve.errors import InputError


@dataclass(frozen=True, eq=False)
class Entries:
    """The parts of a matrix that decide its meaning.

    Attributes:
        off: The nonzero entries off the diagonal, as canonical CSR.
        diagonal: The diagonal.
        row_sums: Of `off`. Not finite where an entry is not, or where the sum overflows.
        column_sums: Of `off`.
        negative: How many entries of `off` are below zero.
    """

    off: Sparse
    diagonal: Floats
    row_sums: Floats
    column_sums: Floats
    negative: int

    def transposed(self) -> "Entries":
        flipped = entries_of(self.off.T)
        return Entries(flipped.off, self.diagonal, flipped.row_sums, self.row_sums, self.negative)

    def negated(self) -> "Entries":
        negative = self.off.nnz - self.negative
        return Entries(-self.off, 0 - self.diagonal, -self.row_sums, -self.column_sums, negative)

    def position(self, entry: int) -> tuple[int, int]:
        """The row and column of `off.data[entry]`."""
        row = np.searchsorted(self.off.indptr, entry, side="right") - 1
        return int(row), int(self.off.indices[entry])


def entries_of(model: Any) -> Entries:
    """Take a SciPy sparse array, or whatever NumPy makes an array of, apart. Repeats add up."""
    matrix = model if sparse.issparse(model) else _as_array(model)
    states = check_square(matrix.shape)
    if matrix.dtype.kind == "c":
        raise InputError("The matrix has complex entries, and a Markov chain has real ones.")
    if sparse.issparse(matrix):
        rows = _canonical_rows(matrix)
        indptr, indices, data = rows.indptr, rows.indices, rows.data
    else:
        data, indices = np.ascontiguousarray(matrix, dtype=np.float64).ravel(), None
        indptr = np.arange(states + 1) * states
    width = np.int32 if data.size < 2**31 else np.int64
    kept_indptr, kept_indices = np.empty(states + 1, width), np.empty(data.size, width)
    kept_data = np.empty(data.size)
    diagonal, row_sums, column_sums = np.zeros(states), np.empty(states), np.zeros(states)
    negative = separate(
        np.ascontiguousarray(indptr, width),
        None if indices is None else np.ascontiguousarray(indices, width),
        np.ascontiguousarray(data),
        *(kept_indptr, kept_indices, kept_data, diagonal, row_sums, column_sums),
    )
    kept_indices.resize(kept_indptr[-1], refcheck=False)
    kept_data.resize(kept_indptr[-1], refcheck=False)
    off = sparse.csr_array((kept_data, kept_indices, kept_indptr), shape=(states, states))
    off.has_canonical_format = True
    return Entries(off, diagonal, row_sums, column_sums, negative)


def check_square(shape: tuple[int, ...]) -> int:
    """The number of states of a matrix of this shape, or an `InputError` if it has none."""
    if len(shape) != 2:
        raise InputError(f"The array has the shape {shape}, and a chain needs a square matrix.")
    rows, columns = shape
    if rows != columns:
        raise InputError(f"The matrix is {rows} by {columns}, which is not square.")
    if rows == 0:
        raise InputError("The matrix is empty, and a chain needs at least one state.")
    if rows > MAX_STATES:
        raise InputError(f"The matrix has {rows:,} states, and the limit is {MAX_STATES:,}.")
    return int(rows)


def _as_array(model: Any) -> Any:
    if isinstance(model, str | os.PathLike):
        raise InputError(f"A matrix is needed, not a path. Use mcsolve.read({str(model)!r}).")
    try:
        array = np.asarray(model)
        return array if array.dtype.kind in "biufc" else array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("The matrix must be rows of numbers, all of one length.") from None


def _canonical_rows(matrix: Sparse) -> Sparse:
    """Sorted, unrepeated float64 CSR, which may share its arrays with `matrix`."""
    if matrix.format == "coo":  # small integers would overflow as repeats add up
        data = matrix.data.astype(np.float64, copy=False)
        return sparse.coo_array((data, matrix.coords), shape=matrix.shape).tocsr()
    rows = sparse.csr_array(matrix)
    rows.data = rows.data.astype(np.float64, copy=False)
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return rows
