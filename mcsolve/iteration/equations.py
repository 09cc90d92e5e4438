"""A chain made ready for the loop: its first iterate, and the measures of any other."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from mcsolve.iteration import vectors
from mcsolve.iteration.operator import Operator
from mcsolve.iteration.step import Stepper, TooSlow
from mcsolve.runtime.arrays import Flags, Floats
from mcsolve.runtime.run import Run

Chain = TypeVar("Chain", bound=Operator, covariant=True)

RATE_BITS = 300
"""The largest total rate is scaled to about 2^300, so that flows don't underflow."""
TAIL_ERROR = 0.02
"""The relative error that a state far below the floor may keep. One that is further off may yet
be the way to more mass, or the beginning of it."""
_UNREST, _TAIL_UNREST = 1e-4, 10 * TAIL_ERROR
"""Far above what any accepted error leaves, above the floor and below it; and far below the
changes by which a step is no longer linear, so that it can have a second fixed point."""
_LARGEST_BITS = 1023  # of a double
_THREADED_STATES = 100_000  # a shorter vector is scaled before another thread has woken


def rate_bits(largest_exit: float) -> int:
    """The power of 2 by which the rates are scaled."""
    return RATE_BITS - math.frexp(largest_exit)[1]


def scale_rates(rates: Floats, exits: Floats, team: vectors.Team) -> None:
    """Scale both in place, in two steps where one factor would overflow."""
    bits = rate_bits(team.largest(exits.max(initial=0)))
    for step in (bits,) if bits <= _LARGEST_BITS else (bits // 2, bits - bits // 2):
        rates *= 2.0**step
        exits *= 2.0**step


class Equations(ABC, Generic[Chain]):
    """The loop decides nothing from an iterate itself, which may be one process's part of it.

    Attributes:
        depth: About how many transitions lie between the furthest states.
        floor: That of the tolerance, on the scale of the iterates.
    """

    def __init__(self, balance: Chain, depth: int, guess: Floats | None, run: Run) -> None:
        self.balance, self.depth, self.guess, self.run = balance, depth, guess, run
        self.states, self.team = balance.states, balance.team
        self.floor = vectors.scaled_floor(run.accuracy.floor)

    def first_iterate(self) -> Floats:
        if self.guess is None:
            x = np.ones_like(self.balance.exits)
        else:
            x = np.maximum(self.guess * vectors.MASS, vectors.LEAST)
        self.normalize(x)
        return x

    def normalize(self, *iterates: Floats) -> bool:
        """Scale each in place. False if one is not finite."""
        normalize = partial(vectors.normalize, team=self.team)
        if self.states < _THREADED_STATES:
            return all(map(normalize, iterates))
        return all(self.run.workers.short(normalize, iterates))

    def distance(self, x: Floats, y: Floats) -> float:
        """How far x is from y, in the sense of the tolerance."""
        return self.team.largest(vectors.distance(x, y, self.floor, self.run.workers))

    def tail_moves(self, x: Floats, y: Floats) -> bool:
        """Whether some state, however improbable, differs by more than a check would allow."""
        change = vectors.distance(x, y, vectors.TRUSTED / TAIL_ERROR, self.run.workers)
        return self.team.largest(change) > max(TAIL_ERROR, self.run.accuracy.tol)

    def unrest(self, changed: Floats, masses: Floats) -> float:
        """How far a part of a step has `changed` these, over the most that it may at the answer.

        The parts of a step can undo each other, at an iterate that is far from the answer.
        """
        slack = _TAIL_UNREST / _UNREST
        own = vectors.distance(changed, masses, self.floor, self.run.workers, slack)
        return self.team.largest(own) / _UNREST

    def residual(self, x: Floats) -> float:
        return self.distance(self.balance.balanced(x), x)

    def slower_than(self, work: float, trial: float) -> TooSlow:
        """A test for a method that, after a `trial` of so many sweeps, still needs over `work`."""
        goal = self.run.accuracy.tol / 10
        return lambda trend: trend.work >= trial and trend.work_left(goal) > work

    def referees(self) -> Iterator[tuple[Stepper, TooSlow]]:
        """Methods to run the check of a weaker one, the cheapest first."""
        return iter(())

    def hidden_error(self, x: Floats) -> float:
        """A quick look at the error that increments miss, for an iterate that gets no check."""
        return 0

    @abstractmethod
    def linked(self, x: Floats, kept: Flags) -> Flags:
        """The states that the most probable one leads to and back from, by `kept` states alone."""

    def distribution(self, x: Floats) -> Floats:
        return x / vectors.MASS
