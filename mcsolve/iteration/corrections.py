"""The last digits of an iterate, from corrections in single precision that carry the check along.

A correction is good for a few digits. It is then applied, and the residual is found again in
doubles. The noise of the check obeys the same equations with no residual, so it is each state's
second float, and need not wait for the iterate. Since the noise should vanish, its size is its
error, which shows how far an error can exceed the increment.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mcsolve.iteration import _corrections
from mcsolve.iteration._corrections import BLOCK
from mcsolve.iteration.anderson import Anderson, least_squares
from mcsolve.iteration.check import Shake
from mcsolve.iteration.equations import Equations
from mcsolve.iteration.operator import Operator
from mcsolve.iteration.shares import Method
from mcsolve.iteration.step import Checked, Step, Stepper
from mcsolve.iteration.trend import Trend
from mcsolve.iteration.vectors import TRUSTED, distance
from mcsolve.linalg.norms import UNIT_ROUNDOFF
from mcsolve.runtime.arrays import Floats

_DEPTH = 7  # the steps that are mixed; tuned on the benchmark
_MOST_STEPS = 10  # for one correction; a new residual costs about as much as a step
_FLOAT_ROUNDOFF = 2.0**-24
_DIGITS = 1e-4  # an increment, over the correction, that is still well above a float's rounding
_HIDDEN = 1e5  # an error, over its increment, that floats can't reduce
_SLOW = 30  # the same, above which an iterate that is also far off needs a stronger method
_MOST_DRIFT = 8.0  # of x from the scale of the shares; the error is in doubt by that factor
_DOUBT = 4  # errors count from one state, which may halve them; and their ratio is a sample
_TAIL_RIGOUR = 1e3  # noise is not held up by the iterate's own error, so the floor excuses less
_NEAR = 0.3  # the relative change of a step, at any state, from which a first order holds
_RESIDUALS_A_STEP = 10  # about the most that a step changes
_ROUNDINGS = 1000  # in the least tolerance, for which the residual is precise enough
_MOST_STATES = 2**30 - BLOCK  # BLAS counts the floats of a vector in 32 bits


class Corrected:
    """A method in doubles until the iterate is roughly right, and then its `linear` form.

    Where that is None, or its steps cut the increments by a factor below `slow`, the `rough` method
    goes on to the end. Only that one can take a second iterate, such as the copy of a check.
    """

    def __init__(
        self,
        equations: Equations[Operator],
        rough: Stepper,
        mixer: Anderson,
        linear: Callable[[Floats], Method | None],
        slow: float = 0,
    ) -> None:
        self._equations, self.rough, self._mixer = equations, rough, mixer
        self._linear, self._slow = linear, slow
        possible = equations.states <= _MOST_STATES and _precise_enough(equations, 1)
        self._near, self._roughed = _NEAR * possible, False
        self._corrections: _Corrections | None = None

    @property
    def correcting(self) -> bool:
        """Whether the last step was a whole correction."""
        return not self._roughed

    def advance(self, x: Floats, trend: Trend, most: int) -> Step:
        if self._roughed and self._near and not trend.fresh and self._is_near(x, trend):
            method = self._linear(x)
            if method is not None and _precise_enough(self._equations, method.gain):
                self._mixer.forget()
                self._corrections = _Corrections(self._equations, method, x)
            else:
                self._near = 0
        self._roughed = self._corrections is None
        if self._corrections is None:
            return self.rough.advance(x, trend, most)
        step = self._corrections.advance(x, most)
        if not self._corrections.fit:
            self._corrections, self._near = None, self._near / 10
        elif self._corrections.pace < self._slow:
            self._corrections, self._near = None, 0
        return step

    def _is_near(self, x: Floats, trend: Trend) -> bool:
        """In every state, however improbable. One at the end of a double's range never is."""
        if trend.increment <= self._near:
            other, near = self._mixer.before, self._near
        elif trend.steps == 1:  # that increment was the first iterate's error
            other, near = self._equations.balance.balanced(x), self._near / _RESIDUALS_A_STEP
        else:
            return False
        return x.min() > TRUSTED and distance(other, x, 0, self._equations.run.workers) <= near


def _precise_enough(equations: Equations[Operator], gain: float) -> bool:
    return equations.run.accuracy.tol >= max(_ROUNDINGS, 10 * gain) * UNIT_ROUNDOFF


class _Sizes(NamedTuple):
    """The largest entries after a step. They count from the anchor: a constant is no error."""

    correction: float
    noise: float
    increment: float
    noise_increment: float

    @property
    def larger_increment(self) -> float:
        return max(self.increment, self.noise_increment)


class _Corrections:
    """A method's steps from one iterate on, mixed as Anderson does.

    Attributes:
        pace: The factor by which each step of the last correction has cut the increments.
    """

    def __init__(self, equations: Equations[Operator], method: Method, x: Floats) -> None:
        self._equations, self._method = equations, method
        self._scale, self._anchor = x.copy(), int(x.argmax())
        size = len(method.shares.sides)
        blocks = -(-size // BLOCK)
        self._split = partial(equations.run.workers.split, length=blocks, cost=2 * size)
        self._results, self._steps = np.empty((2, _DEPTH, size), np.float32)
        self._weights = np.zeros(size, np.float32)
        self._figures = np.zeros((blocks, len(_Sizes._fields) + _DEPTH), np.float32)
        self._gram, self._taken = np.zeros((_DEPTH, _DEPTH)), 0
        self._shake = shake = Shake(equations, x)
        self._results[0] = 0
        self._results[0, 1 : 2 * len(x) : 2] = shake.noise(x)
        self._steps[0] = self._results[0]
        _corrections.weigh(x, equations.floor, shake.slack, _TAIL_RIGOUR, self._weights)
        self._ratio = self._drift = 1.0  # of an error to its increment; see `_MOST_DRIFT`
        self._last = _Sizes(*[math.inf] * 4)
        self.pace = math.inf

    @property
    def fit(self) -> bool:
        """False once the iterate has moved too far from the first."""
        return self._drift <= _MOST_DRIFT

    def advance(self, x: Floats, most: int) -> Step:
        """Find a correction in at most so many iterations, and apply it."""
        method, last = self._method, self._last
        self._scale *= x[self._anchor] / self._scale[self._anchor]  # as x has been normalised
        count, sizes = self._find(min(most, method.span * _MOST_STEPS))
        step = Step(method.name, count, count * method.work, x, span=method.span)
        if not np.isfinite(self._gram).all():
            self._drift = math.inf
            return step._replace(checked=Checked(1, self._equations.residual(x), math.inf))
        self._ratio = max(self._ratio, sizes.correction / max(last.increment, UNIT_ROUNDOFF))
        increment = max(sizes.larger_increment, UNIT_ROUNDOFF)
        self.pace = (last.larger_increment / increment) ** (method.span / count)
        residual = self._apply(x)
        self._last = sizes._replace(increment=max(sizes.increment, residual))
        error = self._error(self._last)
        if residual > _DOUBT * sizes.increment:  # rounding has misled the steps, so mix none
            self._results[0] = self._steps[0] = self._results[(self._taken - 1) % _DEPTH]
            self._taken = 0
        hidden = self._is_hidden(sizes) if self.fit else self._ratio > _SLOW
        return step._replace(checked=Checked(increment, residual, error, hidden))

    def _find(self, most: int) -> tuple[int, _Sizes]:
        """The iterations until floats can do no more, or need not."""
        run, count = self._equations.run, 0
        while True:
            span = min(self._method.span, most - count)
            sizes, count = self._step(span), count + span
            ratio = sizes.noise / max(sizes.noise_increment, UNIT_ROUNDOFF)
            self._ratio = max(self._ratio, min(ratio, _HIDDEN))
            at_rounding = sizes.increment < max(_DIGITS, self._precision) * sizes.correction
            right = self._error(sizes._replace(noise=0)) <= run.accuracy.tol
            if (self._is_back(sizes) if right else at_rounding) or self._is_hidden(sizes):
                return count, sizes
            astray = sizes.correction > _MOST_DRIFT or not np.isfinite(self._gram).all()
            if astray or count == most or run.out_of_time:
                return count, sizes

    @property
    def _precision(self) -> float:
        """The increment, over the correction, that the rounding of floats can hide."""
        return _FLOAT_ROUNDOFF * self._method.gain * self._method.span

    def _is_back(self, sizes: _Sizes) -> bool:
        return 2 * self._drift * sizes.noise <= self._shake.agreement

    def _is_hidden(self, sizes: _Sizes) -> bool:
        return sizes.noise > _HIDDEN * sizes.noise_increment and not self._is_back(sizes)

    def _error(self, sizes: _Sizes) -> float:
        if not (self.fit and self._is_back(sizes)):
            return math.inf
        rounding = UNIT_ROUNDOFF * self._method.gain + self._precision * sizes.correction
        return _DOUBT * self._drift * self._ratio * (sizes.increment + rounding)

    def _step(self, iterations: int) -> _Sizes:
        history, row = (self._results, self._steps), self._taken % _DEPTH
        if used := min(self._taken, _DEPTH):
            factors = least_squares(self._gram[:used, :used], np.ones(used))
            factors = (factors / factors.sum()).astype(np.float32)
            self._split(partial(_corrections.combine, *history, factors, row))
        self._taken, used = self._taken + 1, min(used + 1, _DEPTH)
        self._method.improve(self._results[row], iterations)
        constants = self._results[row, 2 * self._anchor : 2 * self._anchor + 2].tolist()
        job = partial(_corrections.measure, *history, self._weights, row, used, *constants)
        self._split(partial(job, self._figures))
        sizes, products = np.split(self._figures, [len(_Sizes._fields)], axis=1)
        self._gram[row, :used] = self._gram[:used, row] = products[:, :used].sum(0, dtype=float)
        return _Sizes(*sizes.max(axis=0).tolist())

    def _apply(self, x: Floats) -> float:
        """Correct x by the last result, and return its residual."""
        row, used = (self._taken - 1) % _DEPTH, min(self._taken, _DEPTH)
        least = 1 / (2 * _MOST_DRIFT)
        self._split(partial(_corrections.apply, self._results, row, used, self._scale, least, x))
        residual, self._drift = self._method.shares.renew(x, self._scale, self._equations.floor)
        return residual
