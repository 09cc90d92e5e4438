"""Point Gauss-Seidel and successive over-relaxation, in the chain's own order (Krieger 5.1)."""

from mcsolve.methods import splitting
from mcsolve.methods.problem import Problem
from mcsolve.methods.relaxation import Relaxation
from mcsolve.run import Outcome, Run
from mcsolve.structure.survey import Survey


def gauss_seidel(survey: Survey, run: Run) -> Outcome:
    problem = Problem(survey, run, reorder=False)
    return splitting.iterate("gauss-seidel", problem, problem.balance.sweep, Relaxation(1))


def solve(survey: Survey, run: Run) -> Outcome:
    problem = Problem(survey, run, reorder=False)
    return splitting.iterate("sor", problem, problem.balance.sweep, Relaxation(run.settings.omega))
