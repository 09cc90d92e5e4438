"""From the structure of a chain to a method, with the reason."""

import math
from typing import NamedTuple

import numpy as np

from mcsolve.chain.chain import Chain
from mcsolve.graph.band import fill_indicator
from mcsolve.graph.classes import find_classes, restrict
from mcsolve.graph.survey import Survey
from mcsolve.linalg import gth
from mcsolve.linalg.extended_range import ExtendedRange
from mcsolve.linalg.reversible import by_detailed_balance
from mcsolve.runtime import memory
from mcsolve.runtime.run import Run, start_run
from mcsolve.runtime.settings import Accuracy, Budget
from mcsolve.stationary.methods import DETAILED_BALANCE, multilevel, partitions
from mcsolve.stationary.methods.separable import stored
from mcsolve.stationary.methods.separable.box import obstacle
from mcsolve.stationary.methods.separable.free import free_network
from mcsolve.stationary.methods.separable.grid import Grid, of_steps, worth_diagonalising
from mcsolve.stationary.options import Options

SMALL_STATES = 500
"""The paper's limit for elimination whatever the fill."""
FILL_BOUND = 10_000_000
"""The paper names no bound. A factor of this size takes 80 MB."""
WORK_A_TRANSITION = 4e4
"""What elimination may cost, in `Plan.work`: some 500 sweeps, as much as a hard iterative solve."""
FREE_WORK = 5e9
"""Elimination for less than this, about a tenth of a second, is always worth its certainty."""
SEPARABLE_STATES = 20_000
"""Below this, elimination or cycles are too quick for a search for a grid to pay."""
LEAST_AGREEMENT = 0.6
"""The share of the states that must move as in the free network."""
_WIDE = 500  # states in a level; elimination then takes ten times as long as detailed balance
_OVERLOADED = 7.0  # the logarithm of how much likelier a queue is full than at its least


class Choice(NamedTuple):
    """A method and the reason for it. With `escalates`, others follow if it is slow.

    `found` is the vector and its error, where the test that chose the method also gave those.
    """

    method: str
    reason: str
    escalates: bool = False
    found: tuple[ExtendedRange, float] | None = None


def select(chain: Chain, options: Options, budget: Budget) -> Choice:
    """What `solve` would choose for this chain, or for the largest of its closed classes."""
    classes = find_classes(chain.rates)
    rates = chain.rates
    with start_run(Accuracy(), budget) as run:
        if not classes.irreducible:
            largest = np.bincount(classes.labels[classes.labels >= 0]).argmax()
            states = np.flatnonzero(classes.labels == largest)
            rates, options = restrict(rates, states), options.within(states)
        return choose(Survey(rates), options, run)


def choose(survey: Survey, options: Options, run: Run, may_separate: bool = True) -> Choice:
    """The method for an irreducible chain. The separable one is not tried twice."""
    if survey.states == 1:
        return Choice("gth", "A single recurrent state has all the probability.")
    if options.asks_for_separable:
        return Choice("separable", "It was asked for.")
    if options.method != "auto":
        return Choice(options.method, "It was asked for.")
    if options.policy == "paper":
        return _by_paper(survey, options, run)
    return _tuned(survey, options, run, may_separate)


def _by_paper(survey: Survey, options: Options, run: Run) -> Choice:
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
    if blocks := partitions.given(options) or partitions.bands(survey):
        return Choice("block-sor", f"{too_full}, and the chain has {blocks}.")
    return Choice("sor", f"{too_full}, and the chain has no block structure.")


def _tuned(survey: Survey, options: Options, run: Run, may_separate: bool) -> Choice:
    """The same questions, with fill measured after ordering, and aggregation on many levels."""
    wide = not survey.dense and survey.levels.width >= _WIDE
    if wide and (choice := _reversible(survey, run)):
        return choice
    budget = max(FREE_WORK, WORK_A_TRANSITION * survey.transitions)
    if options.log10:  # only elimination reaches below the range of a double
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
    if may_separate and (queues := _independent_queues(survey, options, run)):
        return Choice("separable", f"{too_costly} {queues}")
    if not wide and (choice := _reversible(survey, run)):
        return choice._replace(reason=f"{too_costly} {choice.reason}")
    if multilevel.size(survey) <= memory.allowed(run.budget.max_memory):
        return Choice("multilevel", too_costly, escalates=True)
    return Choice("gauss-seidel", f"{too_costly} Multilevel aggregation would not fit either.")


def _reversible(survey: Survey, run: Run) -> Choice | None:
    found = None if run.out_of_time else by_detailed_balance(survey, run.accuracy.tol)
    reason = "The chain is reversible, so each probability is a product of rates."
    return found and Choice(DETAILED_BALANCE, reason, found=found)


def _independent_queues(survey: Survey, options: Options, run: Run) -> str:
    """The reason for the separable method, if there is one. Other chains fail on a few states."""
    if survey.states < SEPARABLE_STATES:
        return ""
    shape = options.shape
    grid = Grid(shape) if shape and math.prod(shape) == survey.states else of_steps(survey.out)
    if grid is None or not worth_diagonalising(grid) or not stored.fits(survey, grid, run):
        return ""
    free = free_network(grid, survey.rates.__getitem__, run)
    if free is None or free.agreement < LEAST_AGREEMENT or obstacle(free.components):
        return ""
    if any(q.spread > _OVERLOADED and q.log_weights[-1] == 0 for q in free.components):
        return ""  # a queue that is mostly full is far from free, and aggregation does better
    return f"The states form a {grid} grid of queues that are nearly independent."
