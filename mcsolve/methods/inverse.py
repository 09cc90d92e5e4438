"""Inverse iteration: x <- x s D (s D - Q)^-1, with D the states' total rates.

The factors come from elimination without subtraction, so the shift s can lie far below the unit
roundoff, and one iteration gains about as many digits as s has zeros.
"""

import numpy as np

from mcsolve.errors import MemoryLimitError
from mcsolve.methods import block_sor, splitting
from mcsolve.methods.problem import Problem
from mcsolve.methods.relaxation import Relaxation
from mcsolve.run import Outcome, Run
from mcsolve.structure.survey import Survey

_SHIFT = 1e-40


def solve(survey: Survey, run: Run) -> Outcome:
    problem = Problem(survey, run, reorder=False, size=block_sor.size(survey))
    one_block = np.zeros(survey.states, np.int32)
    sweep = block_sor.block_sweep(problem, one_block, shift=_SHIFT / problem.balance.holding)
    if sweep is None:
        raise MemoryLimitError(
            f"The factors of {survey.states:,} states need more than the memory allowed. "
            "Raise --max-memory, or leave the method to --method auto."
        )
    return splitting.drive("inverse", problem, splitting.Sweeps(sweep, Relaxation(1), count=1))
