"""Escalation: start cheaply, watch the rate, and let a stronger stage go on from the iterate."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from mcsolve.iteration.anderson import Anderson
from mcsolve.iteration.balance import Balance
from mcsolve.iteration.corrections import Corrected
from mcsolve.iteration.cycles import Cycle, Cycles
from mcsolve.iteration.equations import Equations
from mcsolve.iteration.hierarchy import STANDARD, Coarsening
from mcsolve.iteration.loop import End, Loop
from mcsolve.iteration.operator import Coarsenable, Operator
from mcsolve.iteration.shares import LinearCycles
from mcsolve.iteration.step import Stepper, TooSlow
from mcsolve.iteration.trend import Trend
from mcsolve.runtime.arrays import Floats
from mcsolve.runtime.outcome import Outcome
from mcsolve.runtime.run import Run

FIRST_SWEEPS = 4
"""Before any levels are fitted to the flows, so that those are not the first iterate's."""
NOTHING_GAINED = 0.01
"""An increment above which a stage leaves nothing to keep."""
_CYCLES_A_DIGIT = 8  # the most; small aggregates cost about three times as much a cycle
_WILD = 1e4  # an increment that steady progress towards the flows does not keep up
_UNSTEADY_CYCLES = 100  # the most in which to find the flows, which move by a few decades in each


class Stage(NamedTuple):
    """A method's turn at the iterate.

    Attributes:
        steps: What the reason calls its steps, if they fail.
        change: What the reason says that the solver did, if this stage follows one that failed.
        too_slow: The test by which it gives way. Without one, it runs while there is any hope.
    """

    stepper: Stepper
    steps: str
    change: str = ""
    too_slow: TooSlow | None = None


class Escalation(Loop):
    """A loop that goes through stages, and keeps the `history` of that as sentences."""

    def __init__(self, equations: Equations[Operator], run: Run, method: str) -> None:
        super().__init__(equations, run)
        self.method = method
        self.history: list[str] = []
        self._failed = ""

    def climb(self, stages: Iterable[Stage]) -> None:
        """Run each until one ends the solve. A stage is made only once it is needed."""
        for stage in stages:
            self.note(stage.change)
            if self.iterate(stage.stepper, stage.too_slow, alone=True).final:
                return
            self._failed = stage.steps
            del stage  # its memory is the next one's

    def note(self, change: str, steps: str = "") -> None:
        """Say what was done about the stage that has just failed, if one has."""
        if self._failed and change:
            fault = "met a bottleneck" if self.end is End.BOTTLENECK else "were too slow"
            steps = steps or self._failed
            self.history.append(f"At iteration {self.iterations:,} {steps} {fault}, so {change}.")

    def result(self, advice: str = "") -> Outcome:
        return self.outcome(self.method, tuple(self.history), advice)


def cycle_stages(
    equations: Equations[Coarsenable], first: Coarsening, mixer: Anderson, change: str = ""
) -> Iterator[Stage]:
    """Cycles with large aggregates while they do well, and then with small ones."""
    yield _first_stage(equations, first, mixer, change)
    yield Stage(Cycles(equations, STANDARD, mixer), "cycles", "it made the aggregates smaller")


def _first_stage(
    equations: Equations[Coarsenable], coarsening: Coarsening, mixer: Anderson, change: str
) -> Stage:
    cycles = Cycles(equations, coarsening, mixer)
    if not isinstance(equations.balance, Balance):
        return Stage(cycles, "cycles", change, partial(_need_smaller_aggregates, cycles.cycle))

    def linear(x: Floats) -> LinearCycles | None:
        levels = cycles.cycle.hierarchy
        return None if levels is None else LinearCycles.of(levels, x)

    def too_slow(trend: Trend) -> bool:
        return not stepper.correcting and _need_smaller_aggregates(cycles.cycle, trend)

    stepper = Corrected(equations, cycles, mixer, linear, slow=10 ** (1 / _CYCLES_A_DIGIT))
    return Stage(stepper, "cycles", change, too_slow)


def _need_smaller_aggregates(cycle: Cycle, trend: Trend) -> bool:
    if cycle.steady > _CYCLES_A_DIGIT:
        return trend.gain(_CYCLES_A_DIGIT) < 10
    swings = trend.least_of_last(_CYCLES_A_DIGIT) > _WILD > trend.gain(2 * _CYCLES_A_DIGIT)
    return swings or trend.steps > _UNSTEADY_CYCLES
