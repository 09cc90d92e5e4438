"""From the structure of a chain to a method, with the reason."""

from typing import NamedTuple

import numpy as np

from mcsolve import memory
from mcsolve.chain import Chain
from mcsolve.methods import gth, multilevel, partitions
from mcsolve.run import Run, start_run
from mcsolve.settings import Settings
from mcsolve.structure.band import fill_indicator
from mcsolve.structure.classes import find_classes, restrict
from mcsolve.structure.survey import Survey

SMALL_STATES = 500
FILL_BOUND = 10_000_000
WORK_A_TRANSITION = 4e4
"""What elimination may cost, in `Plan.work`: some 500 sweeps, as much as a hard iterative solve."""
FREE_WORK = 5e9
"""Elimination for less than this, about a tenth of a second, is always worth its certainty."""


class Choice(NamedTuple):
    """A method and the reason for it. With `escalates`, others follow if it is slow."""

    method: str
    reason: str
    escalates: bool = False


def select(chain: Chain, settings: Settings) -> Choice:
    """What `solve` would choose for this chain, or for the largest of its closed classes."""
    classes = find_classes(chain.rates)
    rates = chain.rates
    with start_run(settings) as run:
        if not classes.irreducible:
            largest = np.bincount(classes.labels[classes.labels >= 0]).argmax()
            states = np.flatnonzero(classes.labels == largest)
            rates, run = restrict(rates, states), run.within(states)
        return choose(Survey(rates), run)


def choose(survey: Survey, run: Run) -> Choice:
    """The method for an irreducible chain."""
    if survey.states == 1:
        return Choice("gth", "A single recurrent state has all the probability.")
    if run.settings.method != "auto":
        return Choice(run.settings.method, "It was asked for.")
    return _by_paper(survey, run) if run.settings.policy == "paper" else _tuned(survey, run)


def _by_paper(survey: Survey, run: Run) -> Choice:
    """Table 2 of Krieger, with section 4 of Krieger and Sczittnick."""
    if ncd := survey.ncd:
        return Choice(
            "iad",
            f"The chain is nearly completely decomposable: {ncd.blocks:,} blocks with a coupling "
            f"of {ncd.coupling:.3g}.",
        )
    if survey.states <= SMALL_STATES:
        return Choice("gth", f"{survey.states} states are no more than {SMALL_STATES}.")
    fill = fill_indicator(survey.rates)
    if fill <= FILL_BOUND:
        return Choice("gth", f"The fill-in indicator, {fill:,}, is within {FILL_BOUND:,}.")
    too_full = f"The fill-in indicator, {fill:,}, is above {FILL_BOUND:,}"
    if blocks := partitions.given(run.settings) or partitions.bands(survey):
        return Choice("block-sor", f"{too_full}, and the chain has {blocks}.")
    return Choice("sor", f"{too_full}, and the chain has no block structure.")


def _tuned(survey: Survey, run: Run) -> Choice:
    """The same questions, with fill measured after ordering, and aggregation on many levels."""
    budget = max(FREE_WORK, WORK_A_TRANSITION * survey.transitions)
    if run.settings.log10:  # only elimination reaches below the range of a double
        budget *= 10
    if plan := gth.affordable_plan(survey, run, budget, thorough=False):
        return Choice(
            "gth",
            f"Elimination is cheap: after ordering, its factor has {plan.entries:,} entries.",
        )
    too_costly = (
        f"Elimination would cost more than iteration, or than the memory allowed: it takes about "
        f"{survey.levels.width:,} states to cut the chain in two."
    )
    if multilevel.size(survey) <= memory.allowed(run.settings.max_memory):
        return Choice("multilevel", too_costly, escalates=True)
    return Choice("gauss-seidel", f"{too_costly} Multilevel aggregation would not fit either.")
