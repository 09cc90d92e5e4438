"""The check that ends an iteration: shake the iterate, and see whether it comes back.

Increments show only the errors that a method reduces. Any other, such as mass on the wrong side
of a bottleneck, stays however small they are. But so would a disturbance of the same shape, and
noise has some of every shape: about 1 / sqrt(n) of its size, on n states. So a copy of the iterate
gets noise far above the tolerance, and is iterated until it has settled too. If the two then agree,
the method reduces errors of every shape, and the increments have told the truth.

That shows a fixed point of the method. It is the answer if no part of the step moves it either.
"""

import math
from typing import NamedTuple

import numpy as np

from mcsolve.iteration.deep_states import may_matter
from mcsolve.iteration.equations import TAIL_ERROR, Equations
from mcsolve.iteration.operator import Operator
from mcsolve.iteration.step import Stepper, TooSlow
from mcsolve.iteration.trend import NOISE, Trend
from mcsolve.iteration.vectors import distance
from mcsolve.runtime.arrays import Floats, Singles
from mcsolve.runtime.run import OutOfTimeError, Run

_NOISE_MARGIN = 4e5
"""The width of the noise, over the tolerance times sqrt(n). Its mean over n states is then within
1.5 tolerances once in 100,000 times."""
_TAIL_SHIFT = 10
"""From so many allowed errors to thrice that are added below the floor. It need be no more, since
it is all one way. Yet it varies, since the flow of the probable states may pass below the floor."""
_ATTEMPTS = 3  # of a check whose iterate still has to move below the floor
_FINEST_AGREEMENT = 1e-12  # two runs may differ by this from rounding alone
_DOUBT = 2  # of the error that increments show, the one part of an estimate that is not measured
GAP_DOUBT = 1.25
"""Of the distance between the two runs, since the copy keeps a little of the iterate's error."""
_SETTLED = 0.25  # of the tolerance: two runs that are so near to one limit can't fail to agree
_UNLIMITED = 10**9  # iterations, since those of a check are not counted


class Reference(NamedTuple):
    """A vector that has passed the check, and its error."""

    x: Floats
    error: float


class Noise(NamedTuple):
    """The relative width of the noise, and how near the two runs must come.

    That is the tolerance, unless it is so large that the noise would exceed the iterate, or so
    small that rounding shows.
    """

    width: float
    agreement: float

    @classmethod
    def of(cls, states: float, tol: float) -> "Noise":
        """For so many states that share in the mean."""
        margin = _NOISE_MARGIN * math.sqrt(states)
        agreement = min(max(tol, _FINEST_AGREEMENT), 1 / margin)
        return cls(margin * agreement, agreement)

    def drawn(self, count: int, seed: int = 0) -> Singles:
        """Independent from state to state, and the same in every solve."""
        noise = np.random.default_rng(seed).random(count, np.float32)
        noise -= 0.5
        noise *= self.width
        return noise


class Shake:
    """The noise for an iterate, and how well it must be undone.

    Attributes:
        tol: The lesser of the tolerance and the `agreement` of the noise.
        slack: The most by which the floor may excuse a relative error.
    """

    def __init__(self, equations: Equations[Operator], x: Floats) -> None:
        self._equations, tol = equations, equations.run.accuracy.tol
        states = max(self._spread(x), self._spread(x * equations.balance.exits))
        self._noise = Noise.of(states, tol)
        self.agreement = self._noise.agreement
        self.tol = min(tol, self.agreement)
        self.slack = TAIL_ERROR / self.tol

    def _spread(self, weights: Floats) -> float:
        """At most how many states share in a mean with these weights.

        Where a method leaves two sides of the chain apart, it is enough that the heavier moves.
        """
        roots, total = self._equations.team.sums(np.array([np.sqrt(weights).sum(), weights.sum()]))
        return float(roots**2 / total)

    def noise(self, x: Floats) -> Singles:
        """Relative to x."""
        equations = self._equations
        noise = self._noise.drawn(len(x), equations.team.RANK)
        tail = np.flatnonzero(x < equations.floor)
        allowed = np.minimum(self.agreement * equations.floor, TAIL_ERROR * x[tail])
        shifts = _TAIL_SHIFT * (2 + 2 * noise[tail] / self._noise.width)
        noise[tail] += shifts * allowed / x[tail]
        return noise

    def shaken(self, x: Floats) -> Floats:
        y = x * self.noise(x)
        y += x
        self._equations.normalize(y)
        return y

    def distance(self, x: Floats, y: Floats) -> float:
        """In the sense of the tolerance, but the floor excuses no more than `TAIL_ERROR`."""
        equations = self._equations
        own = distance(x, y, equations.floor, equations.run.workers, self.slack)
        return equations.team.largest(own)


class Check:
    """One method's attempt to undo the noise. `work` is what it has cost, in sweeps."""

    def __init__(
        self,
        equations: Equations[Operator],
        shake: Shake,
        stepper: Stepper,
        too_slow: TooSlow,
        run: Run,
    ) -> None:
        self._equations, self._stepper, self._too_slow = equations, stepper, too_slow
        self._shake, self._tol, self._run = shake, shake.tol, run
        self.work = self._unrest = 0.0

    def reference(self, x: Floats) -> Reference | None:
        """The shaken copy, if it comes back to x. x is iterated too, unless it is good enough."""
        for _ in range(_ATTEMPTS):
            shaken = self._shake.shaken(x)
            error, gap = self._settle(shaken, x, None)
            if error == math.inf or not self._is_at_rest(shaken):
                return None
            if error + gap > self._tol:
                # Below the floor the noise is so slight that x may meet the copy in passing.
                again = self._equations.tail_moves(x, shaken)
                other_error, gap = self._settle(x, shaken, error)
                if not gap <= self._shake.agreement + error + other_error < math.inf:
                    return None
                if again:
                    continue
            return None if may_matter(self._equations, shaken) else Reference(shaken, error)
        return None

    def _is_at_rest(self, x: Floats) -> bool:
        """Whether neither a sweep nor an aggregation of the last step would move it."""
        equations = self._equations
        return max(self._unrest, equations.unrest(equations.balance.balanced(x), x)) <= 1

    def _settle(self, x: Floats, other: Floats, known: float | None) -> tuple[float, float]:
        """Iterate x until it meets `other` or has settled; then its error, and their distance.

        Only if the error of `other` is `known` can x be taken to have arrived, and not be passing.
        """
        equations, trend, apart = self._equations, Trend(), self._shake.distance
        while not self._run.out_of_time:
            step = self._stepper.advance(x, trend, _UNLIMITED)
            self.work, self._unrest = self.work + step.work, step.unrest
            if not equations.normalize(x, step.before):
                return math.inf, math.inf
            trend.add(step, apart(step.before, x), x)
            error = trend.error_within(self._tol, x, apart)
            if trend.increment > NOISE:
                error *= _DOUBT
            if error < math.inf or known is not None:
                gap = GAP_DOUBT * apart(x, other)
                if known is not None and known + gap <= self._tol:
                    return known + gap, gap
                if min(error + gap, error / _SETTLED) <= self._tol or trend.increment <= NOISE:
                    return error, gap
            if step.iterations and self._too_slow(trend):
                return math.inf, math.inf
        raise OutOfTimeError("The time ran out.")
