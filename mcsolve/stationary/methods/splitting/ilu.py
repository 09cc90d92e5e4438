"""The iteration of an incomplete LU factorisation.

With A = D - L - U and pivots P, M = (P - L) P^-1 (P - U) agrees with A on the diagonal. That is
ILU(0) wherever the graph has no triangles. The splitting is regular, so x - M^-1 A x is positive.
"""

import numpy as np

from mcsolve.graph.survey import Survey
from mcsolve.iteration.balance import Balance
from mcsolve.iteration.problem import Problem
from mcsolve.iteration.vectors import LEAST
from mcsolve.runtime.arrays import Floats
from mcsolve.runtime.outcome import Outcome
from mcsolve.runtime.run import Run
from mcsolve.stationary.methods.splitting import _ilu, sweeping
from mcsolve.stationary.methods.splitting.relaxation import damping
from mcsolve.stationary.options import Options

_LEAST_PIVOT = 1e-6  # of a state's total rate; where nothing is dropped, the last pivot is 0


def solve(survey: Survey, options: Options, run: Run) -> Outcome:
    """The iteration by itself (Krieger 4.3)."""
    problem = Problem(survey, options.guess, run, reorder=False)
    sweep = sweeping.extrapolated(IncompleteLu(problem.balance))
    return sweeping.iterate("ilu", problem, options, sweep, damping(options.omega, 1))


class IncompleteLu:
    """Calling it does one iteration on x, in place."""

    work, unrest = 2.0, 0.0

    def __init__(self, balance: Balance) -> None:
        self._system = (*balance.into, balance.holding)
        self._inverse_pivots = np.empty_like(balance.holding)
        self._change = np.empty_like(balance.holding)
        _ilu.find_pivots(*self._system, _LEAST_PIVOT, self._inverse_pivots)

    def __call__(self, x: Floats) -> None:
        _ilu.step(*self._system, self._inverse_pivots, x, self._change, LEAST)
