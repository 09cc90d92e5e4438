"""Solving one irreducible chain: choose a method, and run it."""

from typing import NamedTuple

import numpy as np

from mcsolve import methods
from mcsolve.arrays import Places, Sparse
from mcsolve.methods import escalation
from mcsolve.methods.separable.stored import GaveUpError
from mcsolve.run import Outcome, Run
from mcsolve.selection import Choice, choose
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
    reasons = [choice.reason]
    try:
        outcome = _run(choice, survey, run)
    except GaveUpError as failure:
        run = after(failure.iterations, run)
        choice = choose(survey, run)
        reasons += [str(failure), *([] if choice.reason in reasons[0] else [choice.reason])]
        outcome = _run(choice, survey, run)
    return Result(outcome, " ".join((*reasons, *outcome.history)), analysis_seconds)


def on_region(members: Places, run: Run) -> Run:
    """The run for the closed class of a reducible chain, as a region of the chain's grid."""
    shape = run.settings.shape
    if shape is None:
        columns = [values[members] for values in run.settings.variables.values()]
    else:
        columns = list(np.unravel_index(members, shape))
    return run.with_settings(shape=None, variables={str(k): v for k, v in enumerate(columns)})


def after(iterations: int, run: Run) -> Run:
    """The run of a method that takes over from one that failed, with the iterations left."""
    budget = run.settings.max_iter
    left = None if budget is None else max(budget - iterations, 1)
    return run.with_settings(
        method="auto", preconditioner="auto", may_separate=False, max_iter=left
    )


def _run(choice: Choice, survey: Survey, run: Run) -> Outcome:
    run.observer.phase(choice.method)
    method = escalation.solve if choice.escalates else methods.load(choice.method)
    return method(survey, run)
