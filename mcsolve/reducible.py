"""Chains with transient states or several closed classes, reduced to irreducible ones."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from mcsolve.accuracy.norms import LEAST_FLOOR
from mcsolve.arrays import Flags, Floats, Places, Sparse, States
from mcsolve.irreducible import Result, solve_irreducible
from mcsolve.methods import gth
from mcsolve.methods.spread import Spread
from mcsolve.run import Outcome, Run
from mcsolve.structure.classes import Classes, restrict
from mcsolve.structure.graph import Graph, breadth_first
from mcsolve.structure.survey import Survey

_SMALL_CLASS = 100  # of several classes, those up to this size are eliminated together


def solve_classes(rates: Sparse, classes: Classes, run: Run, wanted: Flags) -> Result:
    """The stationary vector of each `wanted` class on its own states, and 0 elsewhere."""
    members = np.flatnonzero((classes.labels >= 0) & wanted[classes.labels])
    members = members[np.argsort(classes.labels[members], kind="stable")]
    sizes = np.bincount(classes.labels[members], minlength=classes.count)
    starts = np.append(0, np.cumsum(sizes))
    small = wanted & (sizes <= (_SMALL_CLASS if np.count_nonzero(wanted) > 1 else 0))
    parts: list[tuple[Places, Result]] = []
    for label in np.flatnonzero(wanted & ~small):
        states = members[starts[label] : starts[label + 1]]
        parts.append((states, solve_irreducible(restrict(rates, states), run.within(states))))
    if small.any():
        states = np.sort(members[small[classes.labels[members]]])
        parts.append(
            (states, _solve_together(restrict(rates, states), classes.labels[states], run))
        )
    return _combined(parts, rates.shape[0], run.settings.log10)


def solve_from(rates: Sparse, classes: Classes, initial: Floats, run: Run) -> Result:
    """The long-run distribution from a start: each class's own, times the chance to end in it."""
    run = run.with_settings(tol=run.settings.tol / 3)
    weights, absorption = _class_weights(rates, classes, initial, run)
    result = solve_classes(rates, classes, run, weights.mantissa > 0)
    inside = result.outcome
    weights = weights.at(classes.labels)  # a transient state's is arbitrary, and multiplies 0
    outcome = replace(
        inside,
        pi=inside.pi * weights.floats(),
        log10_pi=None if inside.log10_pi is None else inside.log10_pi + weights.log10(),
        error_estimate=inside.error_estimate + 2 * absorption.error_estimate,
        shortfall=inside.shortfall or absorption.shortfall,
    )
    reason = f"{result.reason} The chances of ending in each class come from {absorption.method}."
    return Result(outcome, reason, result.analysis_seconds)


def _solve_together(rates: Sparse, labels: States, run: Run) -> Result:
    """Many classes in one elimination.

    Joining the first states of all classes into one makes an irreducible chain. Its trips from
    that state are those of the classes, so within each class the proportions stay the same.
    """
    _, firsts, groups = np.unique(labels, return_index=True, return_inverse=True)
    others = np.ones(len(labels), bool)
    others[firsts] = False
    nodes = np.where(others, np.cumsum(others), 0)
    entries = rates.tocoo()
    joined = _chain(entries.data, nodes[entries.row], nodes[entries.col], nodes.max() + 1)
    spread = gth.stationary(Survey(joined), run, whole_range=True).at(nodes).normalized(groups)
    estimate = gth.rounding_error(_SMALL_CLASS, _SMALL_CLASS)
    run.record(1, "direct", error_estimate=estimate)
    outcome = gth.outcome(spread, estimate, run)
    return Result(outcome, f"{len(firsts):,} small closed classes were eliminated together.", 0)


def _class_weights(
    rates: Sparse, classes: Classes, initial: Floats, run: Run
) -> tuple[Spread, Outcome]:
    """The chance of ending in each class, and the solve behind it.

    Make each class one state, which leads at rate 1 to a restart, which leads to the start. In
    that chain the classes' probabilities are in the proportions sought, with no subtraction.
    """
    transient = classes.labels < 0
    nodes = 1 + np.where(transient, classes.count + np.cumsum(transient) - 1, classes.labels)
    entries = rates.tocoo()
    leaving, starts = transient[entries.row], np.flatnonzero(initial)
    ends = np.arange(1, classes.count + 1)
    restarting = _chain(
        np.concatenate([entries.data[leaving], initial[starts], np.ones(classes.count)]),
        np.concatenate([nodes[entries.row[leaving]], np.zeros_like(starts), ends]),
        np.concatenate([nodes[entries.col[leaving]], nodes[starts], np.zeros_like(ends)]),
        nodes.max() + 1,
    )
    reached = np.sort(breadth_first(Graph.of(restarting), 0).order)
    restarting = restrict(restarting, reached)
    places = np.flatnonzero((reached >= 1) & (reached <= classes.count))
    method = "gth" if run.settings.method == "gth" else "auto"
    own = run.with_settings(
        method=method, policy="tuned", floor=LEAST_FLOOR, guess=None, partition=None
    )
    outcome = solve_irreducible(restarting, own).outcome
    found = Spread.of(outcome.pi[places])
    least = outcome.pi[places].sum() * max(run.settings.floor, LEAST_FLOOR)
    if outcome.pi[places].min() < LEAST_FLOOR and (run.settings.log10 or least < LEAST_FLOOR):
        survey = Survey(restarting)
        spread = gth.stationary(survey, own, whole_range=True)
        found = spread.at(places)
        estimate = gth.rounding_error(survey.states, len(survey.levels.bounds))
        outcome = gth.outcome(spread, estimate, own)
    weights = Spread.of(np.zeros(classes.count))
    labels = reached[places] - 1
    weights.mantissa[labels], weights.exponent[labels] = found.normalized()
    return weights, outcome


def _chain(rates: Floats, origins: Places, targets: Places, states: int) -> Sparse:
    return sp.csr_array((rates, (origins, targets)), shape=(states, states))


def _combined(parts: list[tuple[Places, Result]], states: int, log10: bool) -> Result:
    """One result for all states. It has the method and reason of the largest part."""
    pi = np.zeros(states)
    log10_pi = np.full(states, -np.inf) if log10 else None
    for members, result in parts:
        pi[members] = result.outcome.pi
        if log10_pi is not None:
            log10_pi[members] = result.outcome.logarithms()
    outcomes = [result.outcome for _, result in parts]
    _, largest = max(parts, key=lambda part: len(part[0]))
    outcome = replace(
        largest.outcome,
        pi=pi,
        log10_pi=log10_pi,
        iterations=max(outcome.iterations for outcome in outcomes),
        error_estimate=max(outcome.error_estimate for outcome in outcomes),
        shortfall=next((outcome.shortfall for outcome in outcomes if outcome.shortfall), ""),
    )
    return Result(outcome, largest.reason, sum(result.analysis_seconds for _, result in parts))
