"""Where a mean is positive, which the graph decides with no arithmetic."""

import numpy as np

from mcsolve.csl.enclosures import Estimate
from mcsolve.csl.jumps import Jumps
from mcsolve.csl.operators import Window
from mcsolve.graph.reach import reached
from mcsolve.runtime.arrays import Flags, Floats
from mcsolve.runtime.errors import NotConvergedError
from mcsolve.runtime.run import Run

MAX_WORK = 2e10
"""Transitions that are followed step by step, about a minute's worth, unless a budget is given."""
_STEP_WORK = 10_000  # transitions that take as long as the overhead of a step


class Support:
    """The `Means` whose values are 1 where the true ones are positive, and 0 elsewhere."""

    def __init__(self, jumps: Jumps, run: Run) -> None:
        self.jumps, self._run = jumps, run

    def step(self, values: Floats) -> Estimate:
        return _marked(self._before(values > 0))

    def sojourn(self, window: Window, inside: bool) -> Estimate:
        possible = window.first < window.last or not inside
        return Estimate(np.full(self.jumps.states, float(possible)))

    def later(
        self, values: Floats, time: float, wanted: Flags, absorbing: Flags | None = None
    ) -> Estimate:
        moving = np.ones_like(wanted) if absorbing is None else ~absorbing
        if self.jumps.discrete:
            return _marked(self._after_steps(values > 0, int(time), moving))
        return _marked(self._leading_to(values > 0, moving) if time else values > 0)

    def accrued(self, values: Floats, time: float, wanted: Flags) -> Estimate:
        if not time:
            return _marked(np.zeros_like(wanted))
        if self.jumps.discrete and time < self.jumps.states:
            return _marked(self._after_steps(values > 0, int(time) - 1, values == 0))
        return _marked(self._leading_to(values > 0))

    def entering(self, target: Flags, avoid: Flags, negated: bool, wanted: Flags) -> Estimate:
        possible = self._leading_to(target, ~avoid)
        return _marked(self._leading_to(~possible, ~target) if negated else possible)

    def collected(self, values: Floats, target: Flags, wanted: Flags) -> Estimate:
        endless = ~self._leading_to(target)
        return _marked(self._leading_to(((values > 0) | endless) & ~target, ~target))

    def long_run(self, values: Floats, wanted: Flags) -> Estimate:
        return _marked(self._leading_to((values > 0) & (self.jumps.classes.labels >= 0)))

    def _leading_to(self, states: Flags, through: Flags | None = None) -> Flags:
        return reached(self.jumps.survey.sources, states, through)

    def _before(self, states: Flags) -> Flags:
        staying = states & (self.jumps.loops > 0)
        return np.asarray(staying | (self.jumps.rates @ (1.0 * states) > 0))

    def _after_steps(self, states: Flags, steps: int, moving: Flags) -> Flags:
        """The sets repeat sooner or later, which Brent's method notices, and then it jumps."""
        budget = self._run.budget
        limit = MAX_WORK / (self.jumps.rates.nnz + self.jumps.states + _STEP_WORK)
        limit = budget.max_iter or (np.inf if budget.max_seconds else limit)
        marked, since, done = states, 0, 0
        while done < steps:
            if done > limit or self._run.out_of_time:
                raise NotConvergedError(
                    f"The search of the graph was given up after {done:,} of {steps:,} steps. "
                    "Raise --max-iter or --max-seconds."
                )
            earlier, states = states, np.where(moving, self._before(states), states)
            done += 1
            if np.array_equal(states, earlier):
                break
            if np.array_equal(states, marked):
                steps = done + (steps - done) % (done - since)
            elif done >= 2 * since:
                marked, since = states, done
        return states


def _marked(flags: Flags) -> Estimate:
    return Estimate(flags.astype(float))
