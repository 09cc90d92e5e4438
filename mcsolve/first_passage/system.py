"""The linear system of a set of transient states, and the choice of how to solve it.

Elimination comes first, if it is as cheap as `solve` demands. Then BiCGStab is tried, whose error
has a bound. What that leaves goes to the restart chains or, for many right sides, to a costlier
elimination.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from mcsolve.first_passage import krylov
from mcsolve.first_passage.elimination import Elimination
from mcsolve.first_passage.restarts import OutOfRangeError, Restarts
from mcsolve.first_passage.solved import Solved
from mcsolve.graph.graph import Graph
from mcsolve.graph.reach import search, subgraph
from mcsolve.graph.survey import Survey
from mcsolve.linalg import gth
from mcsolve.runtime import memory
from mcsolve.runtime.arrays import Flags, Floats, States
from mcsolve.runtime.errors import MemoryLimitError
from mcsolve.runtime.run import Run
from mcsolve.stationary import selection
from mcsolve.stationary.options import Options

_SIDES_A_SOLVE = 3  # the budget is that of a hard solve, and a restart chain's is seldom hard
_COSTLY = "Elimination would cost more than iteration, or than the memory allowed."
_UNBOUNDED = "BiCGStab could not bound the error of every value, so a stable method took over."


class System:
    """A = D - R over the `members` of a chain, each of which must be able to leave them.

    The factors, or what iteration can use again, are kept for further right sides.
    """

    def __init__(self, chain: Survey, members: Flags, method: str, run: Run) -> None:
        self.members = members
        self.states = np.flatnonzero(members).astype(np.int32)
        self._chain, self._method, self._run = chain, method, run
        self._solver: Elimination | Restarts | None = None
        self._reasons: tuple[str, ...] = ()

    def solve(self, sides: Floats, least: Floats, tol: float, left: bool = False) -> list[Solved]:
        """h with A h = b, or x with x A = b from the `left`, for each row b >= 0 of `sides`.

        The error of a value is relative to itself or to the row's `least`, whichever is larger.
        """
        started = self._run.seconds
        if not self._reasons:
            self._choose()
        seconds = self._run.seconds - started
        found: list[Solved | None] = [None] * len(sides)
        tried = not left and self._krylov_applies(len(sides))
        if tried:
            found = self._krylov.solve(sides, least, tol)
        if rest := [row for row, solved in enumerate(found) if solved is None]:
            if tried and _UNBOUNDED not in self._reasons:
                self._reasons += (_UNBOUNDED,)
            later = iter(self._stably(sides[rest], least[rest], tol, left))
            found = [solved or next(later) for solved in found]
        # What a restart chain says of its own course is about another chain, and is in the log.
        return [
            Solved(values, replace(outcome, reasons=self._reasons).after(seconds=seconds * (not k)))
            for k, (values, outcome) in enumerate(filter(None, found))
        ]

    def _choose(self) -> None:
        self._run.observer.phase("analysing")
        if self._method != "auto":
            self._reasons = ("It was asked for.",)
            self._solver = self._elimination() if self._method == "gth" else self._restarts()
        elif entries := self._affordable(solves=1):
            self._reasons = (
                f"Elimination is cheap: after ordering, each factor has {entries:,} entries.",
            )
            self._solver = self._elimination()
        else:
            self._reasons = (_COSTLY,)

    def _krylov_applies(self, sides: int) -> bool:
        if self._method != "auto" or isinstance(self._solver, Elimination):
            return False
        size = krylov.memory_needed(self._within[0].out, sides, self._run.workers.count)
        return size <= memory.allowed(self._run.budget.max_memory) and self._krylov.works

    def _stably(self, sides: Floats, least: Floats, tol: float, left: bool) -> list[Solved]:
        if self._solver is None:
            solves = len(sides) // _SIDES_A_SOLVE
            eliminates = solves > 1 and self._affordable(solves)
            self._solver = self._elimination() if eliminates else self._restarts()
        try:
            return self._solver.solve(sides, least, tol, left)
        except OutOfRangeError:
            reason = "The values span more than the range of an iteration"
            self._reasons += (f"{reason}, so it turned to elimination.",)
        try:
            self._solver = self._elimination()
        except MemoryLimitError:
            raise MemoryLimitError(
                f"{reason}, and eliminating {len(self.states):,} states needs more memory than is "
                "allowed. Raise --max-memory, or --floor if the values are small."
            ) from None
        return self._solver.solve(sides, least, tol, left)

    def _affordable(self, solves: int) -> int:
        """The entries of a factor, if elimination costs no more than so many stationary solves."""
        survey = self._within[0]
        work = solves * max(selection.FREE_WORK, selection.WORK_A_TRANSITION * survey.transitions)
        plan = gth.affordable_plan(survey, self._run, work, thorough=False, both_factors=True)
        return plan.entries if plan else 0

    def _elimination(self) -> Elimination:
        return Elimination(*self._within, self._run)

    def _restarts(self) -> Restarts:
        return Restarts(*self._within, Options(self._method), self._run)

    @cached_property
    def _within(self) -> tuple[Survey, Floats]:
        """The rates among the members, and the absorption."""
        graph, absorption = subgraph(self._chain.out, self.states)
        return _Part(graph, self._chain, self.states, self._run), absorption

    @cached_property
    def _krylov(self) -> krylov.Krylov:
        nearest, depth = search(self._chain.sources, ~self.members)
        survey, absorption = self._within
        order = (np.cumsum(self.members, dtype=np.int32) - 1)[nearest[-len(self.states) :]]
        return krylov.Krylov(survey.out, absorption, _ends_first(survey, order), depth, self._run)


def _ends_first(survey: Survey, order: States) -> States:
    """The `order` within each strong component, after those that it leads to.

    The preconditioner is then exact wherever there is no cycle. SciPy numbers the components as it
    completes them, and only the speed rests on that. Where most moves can be undone there are few.
    """
    backs = survey.sample()[2]
    if 2 * backs.sum() >= len(backs):
        return order
    components = connected_components(survey.rates, connection="strong")[1]
    return order[np.argsort(components[order], kind="stable")]


class _Part(Survey):
    """Some `states` of a chain, whose incoming transitions are quicker to select than to sort."""

    def __init__(self, out: Graph, whole: Survey, states: States, run: Run) -> None:
        super().__init__(out, workers=run.workers)
        self._whole, self._states = whole, states

    @cached_property
    def into(self) -> Graph:
        if self._whole.symmetric:  # then its searches have needed none
            return super().into
        return subgraph(self._whole.into, self._states)[0]
