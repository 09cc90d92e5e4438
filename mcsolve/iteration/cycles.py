"""Multilevel aggregation (Horton and Leutenegger, 1994), with Anderson acceleration."""

import math

import numpy as np

from mcsolve.iteration.anderson import Anderson
from mcsolve.iteration.equations import Equations
from mcsolve.iteration.hierarchy import Coarsening, Hierarchy
from mcsolve.iteration.operator import Coarsenable
from mcsolve.iteration.step import Step
from mcsolve.iteration.trend import Trend
from mcsolve.iteration.vectors import TRUSTED, distance, normalize
from mcsolve.runtime.arrays import Floats

CYCLES_TRIAL, CYCLES_WORK = 1000, 4000
"""In sweeps: what cycles need to show a pace, and what they may then need before they are slow."""
_BUILD_WORK = 12  # sweeps: each pairing passes over the transitions several times
_STALE = 3.0  # the factor by which any entry must have changed to outdate the aggregates
_PATIENT_BUILDS = 4  # the first, which get two cycles each: most chains find their flows by then
_FARTHEST_AHEAD = 1e8  # a larger factor is no steady advance, but a first guess put right
_PATIENCE = 6  # cycles in which the residual must halve, and one more for each build


class Cycle:
    """The multilevel cycle as a fixed-point map, whose levels are rebuilt as the flows change.

    Attributes:
        steady: For how many cycles the flows have stayed as they are.
    """

    def __init__(self, equations: Equations[Coarsenable], coarsening: Coarsening) -> None:
        self._chain, self._coarsening, self._run = equations.balance, coarsening, equations.run
        self.hierarchy: Hierarchy | None = None
        self._fitted, self._moved = np.empty(0), np.ones(1)
        self._builds = self._age = self.steady = 0
        self._residual, self._unrest = math.inf, equations.unrest

    def refresh(self, x: Floats, fresh: bool = False) -> bool:
        """Build the levels if they no longer fit x, and say whether it did.

        The residual of a `fresh` x, such as a shaken one, is not compared with the last.
        """
        self._age += 1
        self._residual = math.inf if fresh else self._residual
        stale = self.hierarchy is None or self._is_stale(x)
        self.steady = 0 if stale else self.steady + 1
        if not (stale or self._is_stuck(x)):
            return False
        self.hierarchy = None  # so that the old and the new are not held at once
        if stale and self._builds and self._coarsening.runs_ahead:
            self._run_ahead(x)
        self.hierarchy = Hierarchy(self._chain, x, self._coarsening, self._run)
        self._fitted, self._builds, self._age = x.copy(), self._builds + 1, 0
        self._residual = math.inf
        return True

    @property
    def work(self) -> float:
        return self.hierarchy.work / self._chain.transitions if self.hierarchy else 0

    @property
    def unrest(self) -> float:
        assert self.hierarchy is not None
        sides = zip(*self.hierarchy.corrections(), strict=True)
        return self._unrest(*map(np.concatenate, sides))

    def __call__(self, x: Floats) -> None:
        assert self.hierarchy is not None
        self.hierarchy.cycle(x)

    def _run_ahead(self, x: Floats) -> None:
        """Where x has twice moved far in one direction, go on by half the lesser factor.

        The flow into a well that lacks mass hides its outer slopes, so each set of aggregates
        finds only a few decades more of its depth.
        """
        with np.errstate(all="ignore"):  # the loop deals with an iterate that has diverged
            earlier, self._moved = self._moved, x / self._fitted
            x *= np.clip(np.minimum(earlier, self._moved) / 2, 1, _FARTHEST_AHEAD)
            x *= np.clip(np.maximum(earlier, self._moved) * 2, 1 / _FARTHEST_AHEAD, 1)
        self._chain.smooth(x, symmetric=False)
        normalize(x, self._chain.team)

    def _distance(self, x: Floats, y: Floats) -> float:
        return self._chain.team.largest(distance(x, y, TRUSTED, self._run.workers))

    def _is_stale(self, x: Floats) -> bool:
        """Far from the answer, a cycle gains little more than its aggregates have foreseen."""
        if self._age == 1 and self._builds < _PATIENT_BUILDS:
            return False
        return max(self._distance(x, self._fitted), self._distance(self._fitted, x)) > _STALE - 1

    def _is_stuck(self, x: Floats) -> bool:
        """A few aggregates astride a bottleneck can halt the cycle before x has changed much."""
        if self._age % (_PATIENCE + self._builds):
            return False
        earlier, self._residual = self._residual, self._distance(self._chain.balanced(x), x)
        return self._residual > earlier / 2


class Cycles:
    """Accelerated multilevel cycles."""

    def __init__(
        self, equations: Equations[Coarsenable], coarsening: Coarsening, mixer: Anderson
    ) -> None:
        self.cycle, self._mixer = Cycle(equations, coarsening), mixer

    def advance(self, x: Floats, trend: Trend, most: int) -> Step:
        built = self.cycle.refresh(x, trend.fresh)
        self._mixer.apply(self.cycle, x, built or trend.fresh)
        work = self.cycle.work + built * _BUILD_WORK
        return Step("cycle", 1, work, self._mixer.before, unrest=self.cycle.unrest)


def change_by_a_cycle(
    equations: Equations[Coarsenable], x: Floats, coarsening: Coarsening
) -> float:
    """How far one cycle would move x, which shows the smoothest errors too."""
    cycled = x.copy()
    Hierarchy(equations.balance, x, coarsening, equations.run).cycle(cycled)
    return equations.distance(cycled, x) if equations.normalize(cycled) else math.inf
