"""The tuned policy for a chain too costly to eliminate: start cheaply, watch the rate, escalate.

Plain sweeps come first, if the chain may mix at once. Then come accelerated sweeps, and multilevel
cycles with large aggregates and with small ones. Each starts from the iterate of the last. If those
are slow too, the time that they would need makes more of elimination affordable.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

from mcsolve.graph.fronts import Plan
from mcsolve.graph.survey import Survey
from mcsolve.iteration.anderson import Anderson
from mcsolve.iteration.corrections import Corrected
from mcsolve.iteration.cycles import CYCLES_TRIAL, CYCLES_WORK
from mcsolve.iteration.hierarchy import AGGRESSIVE
from mcsolve.iteration.loop import End
from mcsolve.iteration.problem import Problem
from mcsolve.iteration.quick import sweep_quickly
from mcsolve.iteration.shares import LinearSweeps
from mcsolve.iteration.stages import (
    FIRST_SWEEPS,
    NOTHING_GAINED,
    Escalation,
    Stage,
    cycle_stages,
)
from mcsolve.iteration.sweeps import DEEP, SWEEPS_TRIAL, WORTH_LEVELS, Sweeps
from mcsolve.iteration.trend import NOISE, Trend
from mcsolve.linalg.gth import affordable_plan
from mcsolve.runtime import memory
from mcsolve.runtime.errors import MemoryLimitError
from mcsolve.runtime.outcome import Outcome
from mcsolve.runtime.run import OutOfTimeError, Run
from mcsolve.runtime.settings import DEFAULT_TOL
from mcsolve.stationary.methods import multilevel
from mcsolve.stationary.methods.direct.gth import solve as solve_by_gth
from mcsolve.stationary.options import Options

SWEEP_WORK = 80
"""What a sweep costs for each transition, in the units of `Plan.work`."""
_PEAKED_TRIAL = 48  # sweeps, since the tails take some to fill
_LAST_WORK = 10 * CYCLES_WORK  # sweeps, that slow cycles are likely to need
_FAR_BELOW = 1e-3  # of the tolerance; sweeps with a larger error for each increment are too slow
_NEARLY_NOISE = 100 * NOISE  # what rounding leaves of the increment of a cycle


def solve(survey: Survey, options: Options, run: Run) -> Outcome:
    guess, iterations = options.guess, 0
    if guess is None and not options.needs_levels and survey.shallow:
        guess, iterations, error = sweep_quickly(survey, run)
        if guess is not None and error <= run.accuracy.tol:
            history = ("Plain sweeps on the first level were enough.",)
            return Outcome(guess, "multilevel", iterations, error, "", history)
    problem = Problem(survey, guess, run, reorder=True, size=multilevel.size(survey))
    loop = _Tuned(problem, options)
    loop.iterations = iterations
    return loop.solve()


class _Tuned(Escalation):
    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, problem.run, "multilevel")
        self._problem, self._survey, self._options = problem, problem.survey, options
        self._mixer = Anderson(self.x, problem)
        self._eliminated: Outcome | None = None

    def solve(self) -> Outcome:
        self.climb(self._stages())
        if self.end is End.CONVERGED and self._swept and not self.history:
            self.history.append("Accelerated sweeps on the first level were enough.")
        advice = "So did every other method that fits in memory. Try a larger --tol or --floor."
        return self._eliminated or self.result("Raise --tol." if self._at_rounding else advice)

    @property
    def _swept(self) -> bool:
        promising = self._problem.depth <= DEEP or self._problem.peaked
        return promising and not self._options.needs_levels

    @property
    def _at_rounding(self) -> bool:
        """Whether cycles have come so near to rounding that no other iteration would do better."""
        return max(self.run.accuracy.tol, self.trend.least_increment) < _NEARLY_NOISE

    def _stages(self) -> Iterator[Stage]:
        yield from self._sweeps()
        cycles = cycle_stages(self._problem, AGGRESSIVE, self._mixer, "it built the levels")
        yield next(cycles)
        if self._at_rounding and self._ends_otherwise(WORTH_LEVELS):
            return
        small = next(cycles)
        yield small._replace(too_slow=self._problem.slower_than(CYCLES_WORK, CYCLES_TRIAL))
        if self.end is End.SLOW and not self._ends_otherwise(_LAST_WORK):
            yield small._replace(change="")
        if not (self._eliminated or self.end.final):
            self._ends_otherwise(math.inf)

    def _sweeps(self) -> Iterator[Stage]:
        problem, fresh = self._problem, self._problem.guess is None
        if self._swept:
            if problem.peaked and fresh:
                problem.grow_from_root(self.x)
            yield Stage(self._corrected_sweeps(), "accelerated sweeps", "", self._sweeps_too_slow)
            if not (problem.peaked and fresh and self.trend.least_increment > NOTHING_GAINED):
                return
            self.x = problem.first_iterate()  # slopes that are too steep mislead aggregation
        problem.balance.sweep(self.x, FIRST_SWEEPS * fresh)

    def _corrected_sweeps(self) -> Corrected:
        chain = self._problem.balance
        rough = Sweeps(chain, self._problem.depth, self._mixer)
        linear = partial(LinearSweeps, chain, span=rough.longest)
        return Corrected(self._problem, rough, self._mixer, linear)

    def _sweeps_too_slow(self, trend: Trend) -> bool:
        """Sweeps that go on far below the tolerance are slowly filling a well below the floor."""
        trial = _PEAKED_TRIAL if self._problem.peaked else SWEEPS_TRIAL
        slower = self._problem.slower_than(WORTH_LEVELS, trial)
        far_below = trend.increment < _FAR_BELOW * min(self.run.accuracy.tol, DEFAULT_TOL)
        return slower(trend) or (far_below and trend.work >= trial)

    @cached_property
    def _beside(self) -> Run:
        """The run, with the memory that the iteration leaves."""
        room = memory.allowed(self.run.budget.max_memory) - multilevel.size(self._survey) / 2
        return self.run.with_budget(max_memory=int(room))

    @cached_property
    def _plan(self) -> Plan | None:
        return affordable_plan(self._survey, self._beside)

    def _ends_otherwise(self, sweeps: float) -> bool:
        """By GTH, if it fits beside the iteration and costs at most `sweeps`, or by rounding."""
        work = (sweeps + self.work) * SWEEP_WORK * self._survey.transitions
        try:
            with suppress(MemoryLimitError):  # extended range takes twice the memory
                if self._plan and self._plan.total_work <= work:
                    found = solve_by_gth(self._survey, self._options, self._beside)
                    self.note("it turned to elimination", "iterations")
                    self._eliminated = replace(found, reasons=tuple(self.history))
                    return True
        except OutOfTimeError:
            self.end = End.SECONDS
            return True
        if self._at_rounding:
            self.end = End.ROUNDING
        return self._at_rounding
