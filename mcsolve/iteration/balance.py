"""The balance equations of a chain, x_i = holding_i * sum_j x_j q_ji, and sweeps over them."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcsolve.graph.fronts import Plan
from mcsolve.graph.graph import Graph, breadth_first
from mcsolve.graph.survey import Survey
from mcsolve.iteration import _aggregation, _sweeps
from mcsolve.iteration.aggregation import Aggregation
from mcsolve.iteration.operator import Blocks, Escape
from mcsolve.iteration.schedule import Schedule, schedule
from mcsolve.iteration.vectors import ALONE, LEAST
from mcsolve.linalg import _dense, gth
from mcsolve.runtime.arrays import Flags, Floats, States
from mcsolve.runtime.run import Run
from mcsolve.runtime.threads import Workers

BOTTOM_STATES = 200
"""Dense elimination solves a chain of so many states in less than a millisecond."""
SMOOTHING = np.array([0.8, 1])
"""The relaxation of its sweeps. Plain sweeps may pass an error round a one-way cycle for ever."""


class Balance:
    """The `Operator` of a stored chain: the transitions into each state, and its holding time."""

    team, few = ALONE, BOTTOM_STATES // 2

    def __init__(self, into: Graph, holding: Floats, workers: Workers) -> None:
        self.into = into
        self.holding = holding
        self.workers = workers
        self.states, self.transitions = into.states, into.transitions
        self._plan: Plan | None = None

    @property
    def exits(self) -> Floats:
        return 1 / self.holding

    def sweep(self, x: Floats, count: int = 1, omega: float = 1, reverse: bool = False) -> None:
        """Gauss-Seidel sweeps over x, relaxed by `omega`. They keep it positive."""
        self._relax(x, np.full(count, omega, float), reverse)

    def _relax(self, x: Floats, omegas: Floats, reverse: bool = False) -> None:
        if reverse:
            _sweeps.sweep(*self.into, self.holding, x, omegas, LEAST, len(x) - 1, -1)
        else:
            self.share_sweeps(self.into, self.holding, x, omegas)

    def share_sweeps(
        self, lists: Sequence[NDArray[Any]], own: NDArray[Any], x: NDArray[Any], omegas: Floats
    ) -> None:
        """Forward sweeps over these transitions in either layout, on the threads that pay."""
        count, sweeps = len(omegas), (*lists, own, x, omegas, LEAST)
        plan = None if self.workers.count == 1 else self._schedule
        if plan is None or not (plan.abreast or count > 1):
            _sweeps.sweep(*sweeps, 0, x.nbytes // 8)  # a double a state, or two floats
            return
        if plan.abreast:
            kernel, threads = _sweeps.sweep_abreast, self.workers.parts(2 * self.into.transitions)
            shared = np.zeros(count * len(plan.needs) + 1, np.int32)
        else:
            kernel, threads = _sweeps.sweep_in_file, min(count, self.workers.count)
            shared = np.zeros((count + 1, 32), np.int32)  # a cache line or two each
        self.workers.short(partial(kernel, *sweeps, plan.shift, plan.needs), [shared] * threads)

    def smooth(self, x: Floats, symmetric: bool) -> None:
        if symmetric:
            self.sweep(x, reverse=True)
        self._relax(x, SMOOTHING)

    def spread_from_first(self, x: Floats) -> None:
        """A forward sweep that leaves the first state as it is."""
        _sweeps.sweep(*self.into, self.holding, x, np.ones(1), LEAST, 1, len(x))

    def balanced(self, x: Floats) -> Floats:
        result = np.empty_like(x)
        job = partial(_sweeps.balanced, *self.into, self.holding, x, result)
        self.workers.split(job, len(x), self.into.transitions)
        return result

    def largest_inflows(self, x: Floats) -> tuple[States, Floats]:
        sources, flows = np.empty(len(x), np.int32), np.empty(len(x))
        job = partial(_aggregation.largest_inflows, *self.into, x, sources, flows)
        self.workers.split(job, len(x), self.transitions)
        return sources, flows

    def pairs(self, x: Floats, needed: Floats) -> Blocks:
        labels = np.full(len(x), -1, np.int32)
        count = _aggregation.pair(*self.into, x, needed, labels)
        return Blocks(labels, count, count)

    def aggregated(self, blocks: Blocks) -> Aggregation:
        return Aggregation(self, blocks.labels)

    def escape(self, x: Floats, inside: Flags, run: Run) -> Escape:
        """All other states become the first, and the rest go by their distance from that."""
        aggregation = Aggregation(self, np.cumsum(inside, dtype=np.int32) * inside)
        masses, chain = aggregation.restrict(x), aggregation.coarse
        order = breadth_first(chain.into, 0).order
        backward = Balance(chain.into.transposed(order), chain.holding[order], self.workers)

        def mass(work: float) -> float | None:
            survey = Survey(chain.into.transposed())
            if not gth.affordable_plan(survey, run, work, thorough=False):
                return None
            return float(chain.solve(masses, run, survey)[1:].sum())

        return Escape(order > 0, lambda chances, _: backward.spread_from_first(chances), mass)

    def solve(self, x: Floats, run: Run, survey: Survey | None = None) -> Floats:
        """The stationary vector by GTH, with the mass of x."""
        survey = survey or Survey(self.into.transposed(), self._plan)
        solution = gth.stationary(survey, run).times(float(x.sum()))
        self._plan = survey.known_plan
        return np.maximum(solution.floats(), LEAST)

    def solve_small(self, x: Floats, run: Run) -> Floats:
        """`solve` for a few states, in a tenth of the time. It may lose what is below 1e-300."""
        if not self.states:  # another process has them
            return x
        holding, visits = self.holding, np.empty(self.states)
        reference = int(np.argmax(np.log(x) - np.log(holding)))
        if _dense.visits(*self.into, holding, reference, np.zeros((self.states,) * 2), visits):
            with np.errstate(all="ignore"):
                times = visits * (holding / holding[reference])
                factor = x.sum() / times.sum()
            if 0 < factor < np.inf:
                return np.asarray(np.maximum(times * factor, LEAST))
        return self.solve(x, run)

    @cached_property
    def _schedule(self) -> Schedule | None:
        return schedule(self.into)
