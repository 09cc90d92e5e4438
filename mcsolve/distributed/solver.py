"""From a chain on the ranks to a `Solution`, whose `pi` is each rank's own part."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcsolve.answer import transient_notes
from mcsolve.arrays import Flags, Floats
from mcsolve.distributed import ranks
from mcsolve.distributed.chain import SharedChain
from mcsolve.distributed.escalation import Escalation
from mcsolve.distributed.problem import SharedProblem
from mcsolve.distributed.reach import closed_class
from mcsolve.methods.vectors import MASS
from mcsolve.run import Outcome, Run
from mcsolve.settings import Settings
from mcsolve.solution import Observer, Solution
from mcsolve.threads import Workers, serial_blas

NOT_ANALYZED = ("period", "bandwidth", "fill_indicator", "ncd")
"""The keys of `analyze --json` that the engine does not look at."""


class Checkpoints:
    """Gives the iterate to `save` whenever so many seconds have passed since the last time."""

    def __init__(self, seconds: float, save: Callable[[Solution], None]) -> None:
        self._seconds, self._save = seconds, save
        self._last = time.perf_counter()

    def offer(self, iterate: Callable[[], Solution]) -> None:
        if ranks.anywhere(time.perf_counter() - self._last >= self._seconds):
            self._save(iterate())
            self._last = time.perf_counter()


def solve(
    chain: SharedChain, settings: Settings, observer: Observer, checkpoints: Checkpoints
) -> tuple[Solution, str]:
    """The solution and, if it misses the tolerance, why. `settings.guess` is the own part too."""
    with Workers(1) as workers, serial_blas():
        run = Run(settings, observer, workers, time.perf_counter())
        closed, problem = _closed_problem(chain, run)
        analyzing = run.seconds

        def watch(x: Floats) -> None:
            checkpoints.offer(lambda: _unfinished(_spread(x / MASS, closed), run))

        if problem is None:
            run.record(1, "direct", error_estimate=0, residual=0)
            outcome = Outcome(np.ones(closed.sum()), "direct", 1, 0, "", ("One state absorbs.",))
            residual = 0.0
        else:
            outcome = Escalation(problem, watch).solve()
            residual = problem.residual(outcome.pi * MASS)
    outcome = replace(outcome, pi=_spread(outcome.pi, closed))
    reason = f"--engine petsc was asked for, on {ranks.COUNT:,} rank{'s' * (ranks.COUNT > 1)}."
    return Solution(
        pi=outcome.pi,
        method=outcome.method,
        reason=" ".join((reason, *outcome.history)),
        converged=not outcome.shortfall,
        iterations=outcome.iterations,
        residual=residual,
        error_estimate=outcome.error_estimate,
        log=tuple(run.log),
        measures={name: ranks.total((outcome.pi * r).sum()) for name, r in chain.rewards.items()},
        log10_pi=outcome.logarithms() if settings.log10 else None,
        notes=_notes(ranks.count(np.count_nonzero(~closed)), settings),
        seconds={"analyze": analyzing, "solve": run.seconds - analyzing},
    ), outcome.shortfall


def _closed_problem(chain: SharedChain, run: Run) -> tuple[Flags, SharedProblem | None]:
    """The states of the closed class, and its equations unless it is a single state."""
    into = chain.transitions.pop()
    levels = closed_class(chain.transitions.pop(), into)
    closed = np.isfinite(levels)
    if ranks.count(closed.sum()) == 1:
        return closed, None
    if ranks.anywhere(not closed.all()):
        into = into.among(closed)
        if run.settings.guess is not None:
            run = run.with_settings(guess=run.settings.guess[closed])
    return closed, SharedProblem(into, chain.exits[closed], levels[closed], run)


def _spread(values: Floats, closed: Flags) -> Floats:
    pi = np.zeros(len(closed))
    pi[closed] = values
    return pi


def _unfinished(pi: Floats, run: Run) -> Solution:
    iterations = run.log[-1].iteration if run.log else 0
    method, reason = run.settings.method, "This is a checkpoint of an unfinished solve."
    return Solution(pi, method, reason, False, iterations, math.nan, math.inf, tuple(run.log))


def _notes(transient: int, settings: Settings) -> tuple[str, ...]:
    notes = transient_notes(transient)
    if settings.log10:
        notes.append(f"The logarithms are accurate only above the floor of {settings.floor:g}.")
    return tuple(notes)
