"""The steps of the power-type methods on a Kronecker model."""

from collections.abc import Callable

import numpy as np

from mcsolve.iteration.anderson import Anderson
from mcsolve.iteration.step import Step
from mcsolve.iteration.trend import Trend
from mcsolve.kronecker.problem import FactoredProblem
from mcsolve.runtime.arrays import Floats
from mcsolve.stationary.options import Options

_DAMPING = 0.95  # below 1, so that every state can stay, and there is no period
_AT_ONCE = 5  # iterations between two measurements
_SLOW = 0.9  # the reduction above which aggregation steps come between them
_STEPS_APART = 4  # runs of iterations between two such steps, so that a rate can show
_AGGREGATION_WORK = 0.5  # sweeps, for each set of components


class Cycle:
    """Aggregation onto the components in turn, and a sweep each way. Nothing here subtracts."""

    def __init__(self, problem: FactoredProblem, x: Floats, aggregate: bool = True) -> None:
        self._problem = problem
        self._aggregates = problem.aggregates(x) if aggregate else []
        self.work = 2 + _AGGREGATION_WORK * len(self._aggregates)
        self.unrest = 0.0

    def aggregate(self, x: Floats) -> None:
        self.unrest = max((self._problem.aggregate(x, on) for on in self._aggregates), default=0.0)

    def __call__(self, x: Floats) -> None:
        self.aggregate(x)
        self._problem.sweep(x)
        self._problem.sweep(x, reverse=True)


class Accelerated:
    """Cycles with Anderson mixing."""

    def __init__(self, problem: FactoredProblem, x: Floats, aggregate: bool) -> None:
        self._cycle, self._mixer = Cycle(problem, x, aggregate), Anderson(x, problem)

    def advance(self, x: Floats, trend: Trend, most: int) -> Step:
        self._mixer.apply(self._cycle, x, trend.fresh)
        return Step("cycle", 1, self._cycle.work, self._mixer.before, unrest=self._cycle.unrest)


class Plain:
    """The power method, Jacobi, JOR or Gauss-Seidel, with aggregation steps once they are slow."""

    def __init__(self, problem: FactoredProblem, x: Floats, method: str, options: Options) -> None:
        self._problem, self._before, self._waited = problem, np.empty_like(x), 0
        self._cycle = Cycle(problem, x) if options.aggregate else None
        self._omega = 1.0
        if method in ("power", "jor"):
            self._omega = _DAMPING if options.omega == "auto" else min(options.omega, 1)
        self._shares: Floats | float = self._omega
        if method == "power":
            self._shares = problem.balance.exits * (self._omega / problem.balance.exits.max())
        self._iterate: Callable[[Floats], None] = (
            problem.sweep if method == "gauss-seidel" else self._move_towards_balance
        )

    def advance(self, x: Floats, trend: Trend, most: int) -> Step:
        self._waited += 1
        if self._cycle and self._waited > _STEPS_APART and (trend.reduction or 0) > _SLOW:
            self._waited, self._before[:] = 0, x
            self._cycle.aggregate(x)
            return Step("aggregation", 0, self._cycle.work - 2, self._before)
        count = min(_AT_ONCE, most)
        for _ in range(count - 1):
            self._iterate(x)
        self._before[:] = x
        self._iterate(x)
        return Step("sweep", count, count, self._before, self._omega)

    def _move_towards_balance(self, x: Floats) -> None:
        inflow = self._problem.balance.balanced(x)
        inflow *= self._shares
        x *= 1 - self._shares
        x += inflow
