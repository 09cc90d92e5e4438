"""LU factorisation with no pivoting (Krieger 4.3), by SuperLU in the order that GTH would use.

It differs from GTH in one thing: each pivot is what subtraction has left of the diagonal.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from mcsolve import memory
from mcsolve.errors import MemoryLimitError
from mcsolve.methods import direct, gth
from mcsolve.methods.problem import memory_needed
from mcsolve.methods.spread import Spread
from mcsolve.run import Outcome, Run
from mcsolve.structure.survey import Survey

_BYTES_AN_ENTRY = 36  # of one factor: both factors, their indices, and room to grow
_MOST_ENTRIES = 2**30  # SuperLU counts in 32 bits
_REMEDY = "Raise --max-memory, or leave the method to --method auto."


def solve(survey: Survey, run: Run) -> Outcome:
    """The last equation is dropped, and its state, a probable one, is given the value 1."""
    job = f"The LU factorisation of {survey.states:,} states"
    plan = gth.affordable_plan(survey, run)
    if plan is None or plan.entries > _MOST_ENTRIES:
        raise MemoryLimitError(f"{job} needs more than the memory allowed. {_REMEDY}")
    size = _BYTES_AN_ENTRY * plan.entries + memory_needed(survey, vectors=40, copies=2)
    memory.require(size, run.settings.max_memory, job, _REMEDY)
    last, _ = survey.probable_state()
    others = plan.order[plan.order != last]
    jumps = direct.jump_chain(survey).matrix()
    matrix = (sp.eye_array(len(others), format="csr") - jumps[others][:, others]).T
    run.workers.poll()
    try:
        factors = splu(matrix, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # a pivot cancelled to 0
        return direct.judged("lu", survey, run, None)
    visits = np.ones(survey.states)
    visits[others] = factors.solve(jumps[[last]].toarray()[0, others])
    del factors, matrix, jumps  # the test needs their memory
    return direct.judged("lu", survey, run, Spread.of(visits))
