"""Plain Gauss-Seidel sweeps on the matrix as it is stored, for a chain that mixes at once.

There, sorting the transitions by their targets would cost as much as the solve. So each state in
turn passes on the flow that has arrived at it. A second flow beside the first begins with the noise
of the check, and the two must come to be in proportion.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from mcsolve.graph.survey import Survey
from mcsolve.iteration import _quick
from mcsolve.iteration.check import Noise
from mcsolve.linalg.norms import UNIT_ROUNDOFF, residual
from mcsolve.runtime.arrays import Floats
from mcsolve.runtime.run import Run

_SWEEPS = 3  # in a step, whose measures cost half of one
_WORTH_SORTING = 48  # sweeps still to go; the accelerated ones would then end sooner
_SLOWEST = 0.5  # the reduction by a step, up to which the increments to come sum to the last
_FAR = 1e3  # an increment that shows tails, which take many sweeps to drain
_DOUBT = 2  # of that sum; a quicker pace does not lower it, since that may not last
_SAMPLED = 1021  # one transition in so many; a prime, so as to miss no place in like lists


class Attempt(NamedTuple):
    """A distribution, if the weights stayed in range. Its error is infinite if it was given up."""

    pi: Floats | None
    iterations: int
    error: float


def sweep_quickly(survey: Survey, run: Run) -> Attempt:
    """From equal flows through all states, for as long as the end is near."""
    tol, noise = run.accuracy.tol, Noise.of(survey.states, run.accuracy.tol)
    rounding = UNIT_ROUNDOFF * _most_arrivals(survey)
    most = (run.budget.max_iter or math.inf) - _SWEEPS  # which leaves the next method a sweep
    if _DOUBT * rounding > tol or most <= 0:
        return Attempt(None, 0, math.inf)
    with np.errstate(over="ignore"):
        holding = 1 / survey.exits
    x, arrived = holding.copy(), np.zeros((survey.states, 2))
    _quick.start(*survey.out, x, noise.drawn(survey.states), arrived)
    iterations, last_increment, last_gap = 0, math.inf, noise.width
    while True:
        increment, gap = _quick.sweep(*survey.out, holding, arrived, x, _SWEEPS)
        iterations += _SWEEPS
        if not increment + gap < math.inf:
            return Attempt(None, iterations, math.inf)
        reduction = max(increment / (last_increment + rounding), gap / (last_gap + rounding))
        error = gap + rounding + _DOUBT * increment
        excess = max(error / tol, gap / noise.agreement)
        if excess <= 1 and reduction <= _SLOWEST and last_increment < math.inf:
            pi = x / x.sum()
            imbalance = residual(survey.rates, survey.exits, pi, run.accuracy.floor)
            record = partial(run.record, iterations, error_estimate=error, residual=imbalance)
            record("sweep", increment=increment)
            record("check")
            return Attempt(pi, iterations, error)
        slow = reduction > _SLOWEST or reduction ** (_WORTH_SORTING / _SWEEPS) * excess > 1
        if slow or increment > _FAR or iterations >= most or run.out_of_time:
            run.record(iterations, "sweep", increment=increment, error_estimate=math.inf)
            return Attempt(x / x.sum(), iterations, math.inf)
        last_increment, last_gap = increment, gap


def _most_arrivals(survey: Survey) -> int:
    """About the most transitions into a state. Their flows round alike as they are added up."""
    return _SAMPLED * int(np.unique(survey.out.others[::_SAMPLED], return_counts=True)[1].max())
