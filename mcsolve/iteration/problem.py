"""A chain made ready for iteration: its balance equations in some order, and a first iterate."""

from collections.abc import Iterator

import numpy as np

from mcsolve.graph.graph import breadth_first
from mcsolve.graph.survey import Survey
from mcsolve.iteration import anderson, cycles, sweeps, vectors
from mcsolve.iteration.balance import Balance
from mcsolve.iteration.equations import Equations, scale_rates
from mcsolve.iteration.hierarchy import STANDARD
from mcsolve.iteration.schedule import in_waves
from mcsolve.iteration.step import Stepper, TooSlow
from mcsolve.runtime import memory
from mcsolve.runtime.arrays import Flags, Floats
from mcsolve.runtime.run import Run

_BYTES_A_TRANSITION = 36  # the rates both ways, and a coarse chain
_BYTES_A_STATE = 160  # twenty vectors: the iterates, the orders, and those of a check


def memory_needed(survey: Survey, vectors: float = 0, copies: float = 0) -> float:
    """The bytes of an iteration with so many more vectors and copies of the transitions."""
    return (_BYTES_A_TRANSITION + 12 * copies) * survey.transitions + (
        _BYTES_A_STATE + 8 * vectors
    ) * survey.states


def levels_memory(survey: Survey) -> float:
    """The bytes that accelerated cycles need on top of that."""
    return memory_needed(survey, anderson.VECTORS + 3, copies=1.8) - memory_needed(survey)


class Problem(Equations[Balance]):
    """The `Equations` of a stored chain. State k here is state `order[k]` of the survey.

    With `reorder`, states go by their distance from a root, so that a sweep follows the flow and
    reads nearby memory. If one state seems to have a good share of the probability, it is the root,
    and the chain counts as `peaked`.
    """

    def __init__(
        self,
        survey: Survey,
        guess: Floats | None,
        run: Run,
        reorder: bool,
        size: float | None = None,
        waves: bool = False,
    ) -> None:
        """`size` is the method's `memory_needed`. `waves` is for point sweeps in the own order."""
        job = f"Iterating on {survey.states:,} states"
        self._size = size or memory_needed(survey)
        memory.require(self._size, run.budget.max_memory, job)
        self.survey = survey
        self.peaked = reorder and survey.peak is not None
        levels = survey.levels_from_peak if reorder else survey.levels
        if reorder:
            self.order = levels.order
        else:
            self.order = in_waves(survey.out) if waves else np.arange(survey.states, dtype=np.int32)
        into, exits = survey.renumbered_into(self.order), np.take(survey.exits, self.order)
        scale_rates(into.rates, exits, vectors.ALONE)
        guess = None if guess is None else np.take(guess, self.order)
        depth = len(levels.bounds) - 1
        super().__init__(Balance(into, 1 / exits, run.workers), depth, guess, run)

    def grow_from_root(self, x: Floats) -> None:
        """A first iterate for a peaked chain: tails fill in a few sweeps, but drain in hundreds."""
        x[:], x[0] = vectors.LEAST, vectors.MASS
        self.balance.spread_from_first(x)
        vectors.normalize(x)

    def referees(self) -> Iterator[tuple[Stepper, TooSlow]]:
        if self._size + levels_memory(self.survey) > memory.allowed(self.run.budget.max_memory):
            return
        mixer = anderson.Anderson(self.balance.holding, self)
        on_trial = self.slower_than(sweeps.WORTH_LEVELS, sweeps.SWEEPS_TRIAL)
        yield sweeps.Sweeps(self.balance, self.depth, mixer), on_trial
        on_trial = self.slower_than(cycles.CYCLES_WORK, cycles.CYCLES_TRIAL)
        yield cycles.Cycles(self, STANDARD, mixer), on_trial

    def hidden_error(self, x: Floats) -> float:
        return cycles.change_by_a_cycle(self, x, STANDARD)

    def linked(self, x: Floats, kept: Flags) -> Flags:
        root, ways = int(x.argmax()), np.zeros(self.states, np.int8)
        barred = np.empty_like(kept)
        barred[self.order] = ~kept
        ways[breadth_first(self.survey.out, int(self.order[root]), barred).order] = 1
        ways = ways[self.order]
        ways[breadth_first(self.balance.into, root, ~kept).order] += 1
        return np.asarray(ways == 2)

    def distribution(self, x: Floats) -> Floats:
        pi = np.empty_like(x)
        pi[self.order] = x / vectors.MASS
        return pi
