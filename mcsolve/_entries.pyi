from typing import Any

from numpy.typing import NDArray

from mcsolve.arrays import Floats

def separate(
    indptr: NDArray[Any],
    indices: NDArray[Any] | None,
    data: Floats,
    kept_indptr: NDArray[Any],
    kept_indices: NDArray[Any],
    kept_data: Floats,
    diagonal: Floats,
    row_sums: Floats,
    column_sums: Floats,
) -> int:
    """Copy the nonzero off-diagonal entries to `kept_*`, and return how many are negative.

    The input is canonical CSR, or with `indices` None the rows of a dense matrix. `diagonal` and
    `column_sums` must start as zeros. Both sums leave the diagonal out.
    """
