"""Solving one irreducible chain: choose a method, and run it."""

from typing import NamedTuple

from mcsolve import methods
from mcsolve.arrays import Sparse
from mcsolve.methods import escalation
from mcsolve.run import Outcome, Run
from mcsolve.selection import choose
from mcsolve.structure.survey import Survey


class Result(NamedTuple):
    """An outcome, with why its method ran and how long that took to decide."""

    outcome: Outcome
    reason: str
    analysis_seconds: float


def solve_irreducible(rates: Sparse | Survey, run: Run) -> Result:
    started = run.seconds
    run.observer.phase("analysing")
    survey = rates if isinstance(rates, Survey) else Survey(rates, workers=run.workers)
    choice = choose(survey, run)
    analysis_seconds = run.seconds - started
    run.observer.phase(choice.method)
    method = escalation.solve if choice.escalates else methods.load(choice.method)
    outcome = method(survey, run)
    return Result(outcome, " ".join((choice.reason, *outcome.history)), analysis_seconds)
