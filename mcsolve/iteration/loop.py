"""The one loop of all iterative methods: budgets, the log, and when to stop.

Small increments only propose the stop. The iterate must then pass the `Check`.
"""

import math
from collections.abc import Iterable
from enum import Enum
from itertools import chain

from mcsolve.iteration.check import GAP_DOUBT, Check, Reference, Shake
from mcsolve.iteration.corrections import Corrected
from mcsolve.iteration.equations import Equations
from mcsolve.iteration.operator import Operator
from mcsolve.iteration.step import Checked, Step, Stepper, TooSlow
from mcsolve.iteration.trend import NOISE, Trend
from mcsolve.runtime.outcome import Outcome
from mcsolve.runtime.run import OutOfTimeError, Run

DEFAULT_MAX_ITER = 100_000
"""Enough for plain sweeps to cross a lattice some hundred states wide."""
_FAILED_CHECKS = 4  # in a row, with no progress, make a method give up
_ROW_WORK = 20  # sweeps between the rows of a long solve, whose residual costs one more
_SMALL_STATES = 20_000  # up to here, every step gets its row


class End(Enum):
    """Why a method stopped, in the words for a user."""

    CONVERGED = ""
    ITERATIONS = "It used up its iterations. Raise --max-iter, or try another method."
    SECONDS = "It used up its time. Raise --max-seconds, or try another method."
    SLOW = "It converges too slowly on this chain, or not at all."
    BOTTLENECK = "It has settled on each side of a bottleneck, but not across it."
    ROUNDING = "Rounding allows it no less on this chain."
    DIVERGED = "It diverges on this chain."

    @property
    def final(self) -> bool:
        """Whether another method would have no more to do, or nothing left to do it with."""
        return self in (End.CONVERGED, End.ITERATIONS, End.SECONDS)


class Loop:
    """An iterate, and the methods that take their turns at it."""

    def __init__(self, equations: Equations[Operator], run: Run) -> None:
        self.equations, self.run = equations, run
        self.x = equations.first_iterate()
        self.iterations = 0
        self.work = 0.0
        self.trend = Trend()
        self.end = End.SLOW
        self._estimate: float | None = None

    def iterate(
        self, stepper: Stepper, too_slow: TooSlow | None = None, alone: bool = False
    ) -> End:
        """Run one method until it converges, fails its checks or is `too_slow`.

        A method that works `alone` runs its own check. Others leave that to the referees first.
        """
        self.trend, self._estimate = Trend(), None
        referees = () if alone else self.equations.referees()

        def slow_to_return(trend: Trend) -> bool:
            """Noise may take as long to cross the chain as the first error did."""
            return trend.work > self.trend.work and (too_slow or self._hopeless)(trend)

        own = stepper.rough if isinstance(stepper, Corrected) else stepper
        judge = _Judge(self, referees, (own, slow_to_return))
        try:
            self.end = self._iterate(stepper, too_slow or self._stalled, judge)
        except OutOfTimeError:
            self.end = End.SECONDS
        best = self.trend.best_iterate
        if self.end is End.DIVERGED:
            self.x = self.equations.first_iterate() if best is None else best
        return self.end

    def outcome(self, method: str, history: tuple[str, ...] = (), advice: str = "") -> Outcome:
        """The result so far. `advice` is for a method that failed by its own fault."""
        self.equations.normalize(self.x)
        estimate = math.inf if self._estimate is None else self._estimate
        if self._estimate is None and self.end is End.ITERATIONS:
            estimate = self.trend.error(self.x, self.equations.distance)
            if estimate < math.inf:
                estimate = max(estimate, 2 * self.equations.hidden_error(self.x))
        shortfall = self.end.value
        if not self.end.final:
            shortfall += " " + (advice or "Try --method auto.")
        pi = self.equations.distribution(self.x)
        return Outcome(pi, method, self.iterations, estimate, shortfall, history)

    def _iterate(self, stepper: Stepper, too_slow: TooSlow, judge: "_Judge") -> End:
        trend, budget = self.trend, self.run.budget.max_iter or DEFAULT_MAX_ITER
        unlogged, small = 0.0, self.equations.states <= _SMALL_STATES
        while self.iterations < budget:
            step = stepper.advance(self.x, trend, budget - self.iterations)
            if step.checked is not None:
                if end := self._after_checked(step, step.checked, too_slow):
                    return end
                continue
            if not self.equations.normalize(self.x, step.before):
                return End.DIVERGED
            increment = self.equations.distance(step.before, self.x)
            self._count(step, increment)
            unlogged += step.work
            due = step.iterations > 0 and judge.is_due()
            waiting = due and self.equations.tail_moves(step.before, self.x)
            due = due and not waiting
            if due or unlogged >= _ROW_WORK or small or not step.iterations:
                residual, unlogged = self.equations.residual(self.x), 0
                self._log(step, increment, residual)
            if due:
                self._estimate, end = judge.verdict()
                self._log_check(residual)
                if end is not None:
                    return end
            if self.run.out_of_time:
                return End.SECONDS
            if step.iterations and (waiting or trend.increment > NOISE) and too_slow(trend):
                return End.SLOW
        return End.ITERATIONS

    def _after_checked(self, step: Step, checked: Checked, too_slow: TooSlow) -> End | None:
        self.equations.normalize(self.x)
        self._count(step, checked.increment)
        self._log(step, checked.increment, checked.residual)
        if checked.bottleneck or checked.error <= self.run.accuracy.tol:
            self._estimate = checked.error
            self._log_check(checked.residual)
            return End.BOTTLENECK if checked.bottleneck else End.CONVERGED
        if self.run.out_of_time:
            return End.SECONDS
        return End.SLOW if too_slow(self.trend) else None

    def _count(self, step: Step, increment: float) -> None:
        self.iterations += step.iterations
        self.work += step.work
        self._estimate = None
        self.trend.add(step, increment, self.x)

    def _log_check(self, residual: float) -> None:
        self.run.record(self.iterations, "check", error_estimate=self._estimate, residual=residual)

    def _log(self, step: Step, increment: float, residual: float) -> None:
        estimate = self.trend.extrapolated_error
        self.run.record(
            self.iterations,
            step.name,
            increment=increment,
            reduction=self.trend.reduction,
            error_estimate=estimate if step.iterations else None,
            residual=residual,
            omega=step.omega,
        )

    def _stalled(self, trend: Trend) -> bool:
        """A user who names a number of iterations gets them."""
        return self.run.budget.max_iter is None and self._hopeless(trend)

    def _hopeless(self, trend: Trend) -> bool:
        """No end in sight, long after mass has had the time to cross the chain."""
        return (
            trend.work > 2000 + 10 * self.equations.depth
            and trend.work_left(self.run.accuracy.tol) > 10 * DEFAULT_MAX_ITER
        )


class _Judge:
    """Measures the iterates that the increments propose, against what one check has found."""

    def __init__(
        self, loop: Loop, referees: Iterable[tuple[Stepper, TooSlow]], own: tuple[Stepper, TooSlow]
    ) -> None:
        self._loop, self._referees, self._own = loop, referees, own
        self._tol, self._distance = loop.run.accuracy.tol, loop.equations.distance
        self._reference: Reference | None = None
        self._next_increment, self._next_work = math.inf, 0.0
        self._least_error, self._failed = math.inf, 0

    def is_due(self) -> bool:
        x, trend = self._loop.x, self._loop.trend
        if self._reference is None:
            return trend.error_within(self._tol, x, self._distance) < math.inf
        return trend.increment <= self._next_increment or trend.work >= self._next_work

    def verdict(self) -> tuple[float, End | None]:
        """The error of the iterate, and the end that the iteration has come to, if it has."""
        trend, reference = self._loop.trend, self._reference or self._check()
        if reference is None:
            return math.inf, End.BOTTLENECK
        self._reference = reference
        error = GAP_DOUBT * self._distance(self._loop.x, reference.x) + reference.error
        if error <= self._tol:
            return error, End.CONVERGED
        self._failed = 0 if error < self._least_error / 2 else self._failed + 1
        self._least_error = min(self._least_error, error)
        self._next_increment = trend.increment * max(self._tol / error / 2, 0.01)
        if not NOISE < self._next_increment < math.inf:
            self._next_increment = -1
        self._next_work = 1.25 * trend.work + 10
        if reference.error > self._tol:
            return error, End.ROUNDING
        if self._failed < _FAILED_CHECKS:
            return error, None
        rounding = error <= NOISE * (16 + self._loop.equations.depth) + 2 * reference.error
        return error, End.ROUNDING if rounding else End.BOTTLENECK

    def _check(self) -> Reference | None:
        """Only the method itself may move the iterate."""
        loop = self._loop
        loop.trend.drop_iterates()
        shake = Shake(loop.equations, loop.x)
        for method in chain(self._referees, [self._own]):
            check = Check(loop.equations, shake, *method, loop.run)
            reference = check.reference(loop.x if method is self._own else loop.x.copy())
            loop.work += check.work
            if method is self._own:
                loop.trend.interrupt(0)
            if reference is not None:
                return reference
        return None
