"""The first passage into a set, from every state at once.

A search of the graph finds where the answer is 0, 1 or infinite. The other states solve A h = b
with b >= 0, so small values are as accurate as large ones.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcsolve.first_passage.answer import from_start
from mcsolve.first_passage.solved import EXACT, Solved, judged, overflowed, together
from mcsolve.first_passage.system import System
from mcsolve.graph.classes import find_classes
from mcsolve.graph.reach import reached, subgraph
from mcsolve.graph.survey import Survey
from mcsolve.linalg.mmatrix import SMALLEST_DOUBLE
from mcsolve.linalg.norms import LEAST_FLOOR, UNIT_ROUNDOFF
from mcsolve.runtime.arrays import Flags, Floats, Sparse, States
from mcsolve.runtime.outcome import Outcome
from mcsolve.runtime.run import Run

_LEAST_TOL = 64 * UNIT_ROUNDOFF  # asked for less, iteration would try every method that it has
_CANCELLATION = (
    "Gains and losses cancel, which leaves too few digits of their difference. Give them as two "
    "rewards, or raise --floor."
)


class _Equations(NamedTuple):
    """The `values` that the graph decides, and the right side for the others."""

    values: Floats
    unknown: Flags
    b: Floats
    least: float
    most: float = np.inf

    def completed(self, solved: Solved, states: States) -> Outcome:
        """With the solution on these `states`, which may be more than the unknown ones."""
        found, outcome = solved.values.at(self.unknown[states]), solved.outcome
        self.values[self.unknown] = values = np.minimum(found.floats(), self.most)
        if np.isinf(values).any():
            outcome = overflowed(outcome, f"A value of about 1e{found.log10().max():.0f}")
        return replace(outcome, values=self.values)


class FirstPassage:
    """The chain with these `rates`, stopped when it enters `target` or `avoid`.

    A state in both sets counts as a target. Each answer is an `Outcome` with a value for every
    state, whose `shortfall` says if the run's tolerance was missed. Answers share their factors.
    `method` is "auto", "gth", or another of `solve`, which then runs on restart chains.
    """

    def __init__(
        self,
        rates: Sparse | Survey,
        target: Flags,
        avoid: Flags | None,
        run: Run,
        method: str = "auto",
    ) -> None:
        """Passages that are given one `Survey` share its lists."""
        chain = rates if isinstance(rates, Survey) else Survey(rates, workers=run.workers)
        self.rates, self.target, self.run = chain.rates, target, run
        self.moving = ~target if avoid is None else ~(target | avoid)
        self._chain, self._method = chain, method
        self._floor = max(run.accuracy.floor, LEAST_FLOOR)
        self._systems: list[System] = []

    @cached_property
    def possible(self) -> Flags:
        """Where the probability is above 0."""
        return self.leading_to(self.target)

    @cached_property
    def certain(self) -> Flags:
        """Where the probability is 1."""
        return ~self.leading_to(~self.possible)

    @cached_property
    def endless(self) -> Flags:
        """The closed classes that hold no state of either set: there the chain moves for ever."""
        stopping = self.leading_to(self.possible | ~self.moving)
        trapped = np.flatnonzero(self.moving & ~stopping).astype(np.int32)
        endless = np.zeros_like(self.moving)
        if len(trapped):
            endless[trapped] = (
                find_classes(subgraph(self._chain.out, trapped)[0].matrix()).labels >= 0
            )
        return endless

    def leading_to(self, states: Flags) -> Flags:
        """These states, and those from which the chain may enter them before it stops."""
        return reached(self._chain.sources, states, self.moving) if states.any() else states

    def led_to(self, states: Flags) -> Flags:
        """The moving states that the chain may visit from these."""
        return reached(self._chain.out, states & self.moving, self.moving)

    def probability(self) -> Outcome:
        """Of entering `target` before `avoid`."""
        return self._solved([self._chance_of(self.certain)])[0]

    def complement(self) -> Outcome:
        """Of entering `avoid` first, or neither set. It is solved for, not taken from 1."""
        return self._solved([self._chance_of(~self.possible)])[0]

    def mean_time(self) -> Outcome:
        """Until either set is entered; infinite where that may never happen."""
        return self.collected(np.ones(len(self.moving)))

    def collected(
        self, reward: Floats, tol: float | None = None, start: Floats | None = None
    ) -> Outcome:
        """The mean amount collected until either set is entered, at `reward` a unit of time.

        It is infinite where the chain may collect for ever, and NaN if both gains and losses are.
        The error also covers the mean over a `start`, in which values of both signs may cancel.
        """
        tol = tol or self.run.accuracy.tol
        if not self._has_losses(reward):
            return self._solved([self._gains(reward)], tol)[0]
        outcome, cancellation = self._net_gains(reward, tol / 2, start)
        if outcome.error_estimate > tol and not outcome.shortfall:
            outcome, _ = self._net_gains(reward, max(tol / (2 * cancellation), _LEAST_TOL), start)
            outcome = replace(outcome, shortfall=_CANCELLATION)
        return judged(outcome, outcome.error_estimate, tol)

    def at_once(
        self, rewards: Sequence[Floats], share: float, start: Floats | None
    ) -> list[Outcome]:
        """The `probability`, and what is `collected` of each reward, with threads sharing the work.

        They aim at this `share` of the tolerance.
        """
        tol = self.run.accuracy.tol
        plain = [self._gains(reward) for reward in rewards if not self._has_losses(reward)]
        found = self._solved([self._chance_of(self.certain), *plain], share * tol)
        solved = (judged(outcome, outcome.error_estimate, tol) for outcome in found)
        return [next(solved)] + [
            self.collected(reward, start=start) if self._has_losses(reward) else next(solved)
            for reward in rewards
        ]

    def visits(self, start: Floats) -> Outcome:
        """The mean time in each state until either set is entered, from this distribution."""
        visited = self.led_to(start > 0)
        known = np.where(visited & self.endless, np.inf, 0.0)
        equations = _Equations(known, visited & ~self.endless, start, self._floor)
        return self._solved([equations], left=True)[0]

    def system(self, unknown: Flags) -> System:
        """A system that has these states, which must be transient."""
        for system in self._systems:
            if system.members[unknown].all():
                return system
        self._systems.append(System(self._chain, unknown, self._method, self.run))
        return self._systems[-1]

    def _has_losses(self, reward: Floats) -> bool:
        return bool((self.moving & (reward < 0)).any())

    def _chance_of(self, ends: Flags) -> _Equations:
        unknown, known = self.possible & ~self.certain, ends.astype(float)
        b = self.rates @ known if unknown.any() else known
        return _Equations(known, unknown, b, self._floor, most=1)

    def _gains(self, reward: Floats) -> _Equations:
        earning = self.moving & (reward > 0)
        infinite = self.leading_to(earning & (self.endless | np.isinf(reward)))
        unknown = self.leading_to(earning) & ~infinite
        # The floor is for probabilities. A reward in small units must not fall below it whole.
        least = SMALLEST_DOUBLE
        if not earning[unknown].all():
            with np.errstate(over="ignore"):
                largest = (reward[unknown] / self._chain.exits[unknown]).max()
            least = max(self._floor * min(largest, 1), LEAST_FLOOR)
        return _Equations(np.where(infinite, np.inf, 0.0), unknown, reward, least)

    def _net_gains(self, reward: Floats, tol: float, start: Floats | None) -> tuple[Outcome, float]:
        """Gains less losses, and the largest factor by which that multiplies their errors."""
        parts = self._solved([self._gains(np.maximum(sign * reward, 0)) for sign in (1, -1)], tol)
        gains, losses = (
            part.values if start is None else np.append(part.values, from_start(part.values, start))
            for part in parts
        )
        with np.errstate(invalid="ignore", over="ignore"):
            net = gains - losses
            size = np.maximum(np.abs(net), self._floor)
            factors = gains / size + losses / size
        cancellation = float(factors.max(initial=1, where=np.isfinite(net)))
        outcome = together(net[: len(reward)], parts)
        error = outcome.error_estimate * cancellation if outcome.error_estimate else 0.0
        return replace(outcome, error_estimate=error), cancellation

    def _solved(
        self, sets: list[_Equations], tol: float | None = None, left: bool = False
    ) -> list[Outcome]:
        outcomes = [replace(EXACT, values=equations.values) for equations in sets]
        if places := [k for k, equations in enumerate(sets) if equations.unknown.any()]:
            system = self.system(np.logical_or.reduce([sets[k].unknown for k in places]))
            sides = np.array(
                [np.where(sets[k].unknown, sets[k].b, 0)[system.states] for k in places]
            )
            floors = np.array([sets[k].least for k in places])
            found = system.solve(sides, floors, tol or self.run.accuracy.tol, left)
            for k, solved in zip(places, found, strict=True):
                outcomes[k] = sets[k].completed(solved, system.states)
        return outcomes
