"""The iteration of an incomplete LU factorisation.

With A = D - L - U and pivots P, M = (P - L) P^-1 (P - U) agrees with A on the diagonal. That is
ILU(0) wherever the graph has no triangles. The splitting is regular, so x - M^-1 A x is positive.
"""

import numpy as np

from mcsolve.arrays import Floats
from mcsolve.methods import _ilu
from mcsolve.methods.balance import Balance
from mcsolve.methods.vectors import LEAST

_LEAST_PIVOT = 1e-6  # of a state's total rate; where nothing is dropped, the last pivot is 0


class IncompleteLu:
    """Calling it does one iteration on x, in place."""

    work = 2.0

    def __init__(self, balance: Balance) -> None:
        self._system = (*balance.into, balance.holding)
        self._inverse_pivots = np.empty_like(balance.holding)
        self._change = np.empty_like(balance.holding)
        _ilu.find_pivots(*self._system, _LEAST_PIVOT, self._inverse_pivots)

    def __call__(self, x: Floats) -> None:
        _ilu.step(*self._system, self._inverse_pivots, x, self._change, LEAST)
