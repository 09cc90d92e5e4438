"""What all splitting methods share: runs of sweeps, relaxation, and aggregation between them."""

from collections.abc import Callable

import numpy as np

from mcsolve.accuracy.loop import Loop, Step, Stepper
from mcsolve.accuracy.trend import Trend
from mcsolve.arrays import Floats
from mcsolve.methods import partitions
from mcsolve.methods.aggregation import Aggregation
from mcsolve.methods.problem import Problem
from mcsolve.methods.relaxation import Relaxation
from mcsolve.run import Outcome

Sweep = Callable[[Floats, int, float], None]
"""Does a number of sweeps over x, relaxed by omega."""

SWEEPS_A_TEST = 10
SLOW = 0.9
"""The reduction factor above which MACOM inserts aggregation steps."""
AGGREGATION_WORK = 3
_IDLE_TESTS = 12  # without a smaller increment, after which over-relaxation is to blame


def iterate(
    method: str, problem: Problem, sweep: Sweep, relaxation: Relaxation, *history: str
) -> Outcome:
    """Sweep to the tolerance, with aggregation steps when that is slow, unless they are off."""
    loop = Loop(problem, problem.run)
    sweeps = Sweeps(sweep, relaxation, loop.x)
    aggregating = Aggregating(sweeps, problem)
    loop.iterate(aggregating if problem.run.settings.aggregate else sweeps)
    return loop.outcome(method, (*history, *aggregating.history))


class Sweeps:
    """Ten sweeps between two tests of convergence, as in MACOM."""

    def __init__(self, sweep: Sweep, relaxation: Relaxation, x: Floats) -> None:
        self._sweep, self._relaxation = sweep, relaxation
        self._before = np.empty_like(x)
        self._least, self._idle = np.inf, 0

    def advance(self, x: Floats, trend: Trend, most: int) -> Step:
        if trend.increment == np.inf:
            self._relaxation.interrupt()
        self._idle = 0 if trend.least_increment < self._least else self._idle + 1
        self._least = trend.least_increment
        if self._idle >= _IDLE_TESTS and self._relaxation.back_off():
            self._idle = 0
        count, omega = min(SWEEPS_A_TEST, most), self._relaxation.omega
        self._sweep(x, count - 1, omega)
        self._before[:] = x
        self._sweep(x, 1, omega)
        with np.errstate(all="ignore"):  # the loop deals with an iterate that has diverged
            change = np.abs(x / x.sum() - self._before / self._before.sum()).sum()
        self._relaxation.observe(float(change), count)
        return Step("sweep", count, count, self._before, omega)


class Aggregating:
    """Inserts aggregation steps among another method's, more rarely if they don't help."""

    def __init__(self, inner: Stepper, problem: Problem) -> None:
        self._inner, self._problem = inner, problem
        self._aggregation: Aggregation | None = None
        self._blocks = ""
        self._interval, self._since = 2, 0
        self._changes: list[float] = []

    @property
    def history(self) -> tuple[str, ...]:
        if not self._changes:
            return ()
        steps = (
            "1 aggregation step"
            if len(self._changes) == 1
            else f"{len(self._changes)} aggregation steps"
        )
        return (f"It took {steps} over {self._blocks}.",)

    def advance(self, x: Floats, trend: Trend, most: int) -> Step:
        run = self._problem.run
        slow = (trend.reduction or 0) > SLOW or trend.increment <= run.settings.tol
        if self._since < self._interval or not slow:
            self._since += 1
            return self._inner.advance(x, trend, most)
        if self._aggregation is None:
            partition = partitions.for_aggregation(self._problem.survey, run.settings)
            self._aggregation = Aggregation(self._problem.balance, partition.labels)
            self._blocks = str(partition)
        before = x.copy()
        self._aggregation.correct(x, run)
        change = self._problem.distance(before, x)
        no_progress = len(self._changes) >= 6 and change >= max(self._changes[-6:-3]) / 2
        if change < trend.increment or no_progress:
            self._interval *= 2
        self._changes.append(change)
        self._since = 0
        return Step("aggregation", 0, AGGREGATION_WORK, before)
