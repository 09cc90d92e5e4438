"""The accuracy test for direct methods that subtract, and so may lose small probabilities."""

import math

import numpy as np

from mcsolve.arrays import Floats
from mcsolve.methods import gth, vectors
from mcsolve.methods.problem import Problem
from mcsolve.methods.sor import sweep_both_ways
from mcsolve.methods.spread import Spread
from mcsolve.run import Outcome, Run
from mcsolve.structure.graph import Graph
from mcsolve.structure.survey import Survey

_SAFETY = 10  # there are no increments to back the test up
_SETTLING = (1, 3, 12, 48, 192)  # sweeps between two tests
_LOST = (
    "Its subtractions lose digits on this chain, most of all in small probabilities. "
    "Use --method gth, which has none."
)


def jump_chain(survey: Survey) -> Graph:
    """The probabilities of each state's next state, which are on one scale whatever the rates."""
    out = survey.out
    return out._replace(rates=out.rates / np.repeat(survey.exits, np.diff(out.starts)))


def judged(method: str, survey: Survey, run: Run, visits: Spread | None, *history: str) -> Outcome:
    """The outcome of a solve that gave the jump chain's vector, or that broke down."""
    problem = Problem(survey, run, reorder=False)
    x, error = problem.first_iterate(), math.inf
    if visits is not None and np.isfinite(visits.mantissa).all() and visits.mantissa.max() > 0:
        exits = Spread.of(survey.exits)
        times = np.maximum(visits.mantissa, 0) / exits.mantissa
        pi = Spread.of(times, visits.exponent - exits.exponent).normalized()
        x = np.maximum(pi.times(vectors.MASS).floats(), vectors.LEAST)
        error = max(_error(problem, x), gth.rounding_error(survey.states, problem.depth))
    run.record(1, "direct", error_estimate=error, residual=problem.residual(x))
    shortfall = "" if error <= run.settings.tol else _LOST
    return Outcome(problem.distribution(x), method, 1, error, shortfall, history)


def _error(problem: Problem, x: Floats) -> float:
    """The test needs entries below the floor to be roughly right, so sweeps mend a copy."""
    hidden, moved, settled = problem.hidden_error(x), 0.0, x.copy()
    for count in _SETTLING:
        if hidden < math.inf or moved > problem.run.settings.tol:
            break
        problem.run.workers.poll()
        sweep_both_ways(problem.balance, settled, count)
        if not problem.normalize(settled):
            break
        moved, hidden = problem.distance(x, settled), problem.hidden_error(settled)
    if hidden == math.inf and moved > problem.run.settings.tol:
        return moved
    return moved + _SAFETY * hidden
