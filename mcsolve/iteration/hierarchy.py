"""Aggregates on many levels, found from the flows, and the cycle that corrects x through them."""

from dataclasses import dataclass

import numpy as np

from mcsolve.iteration.aggregation import Aggregation, ratios
from mcsolve.iteration.balance import BOTTOM_STATES, Balance
from mcsolve.iteration.operator import Blocks, Coarsenable, Transfer
from mcsolve.iteration.series import Series, in_series
from mcsolve.iteration.vectors import MASS
from mcsolve.runtime.arrays import Floats
from mcsolve.runtime.run import Run

_SWOLLEN = 1e20 * MASS  # by sweeps into slow states; moved to fast ones, its flows could overflow
_SHRINKING = 0.9  # less is a sign of flows out of range, which tie nothing together
_TOO_FEW = 20  # aggregates, below which a level is coarsened no further


@dataclass(frozen=True)
class Coarsening:
    """How a hierarchy is built and cycled. Both below were tuned on the gallery and the benchmark.

    Attributes:
        pairings: How often states are paired from one level to the next.
        strength: States pair only along a flow of this share of their largest, so that no
            aggregate straddles a bottleneck.
        symmetric: Whether sweeps go both ways, or twice forward.
        overcorrection: The power to which corrections are raised. Aggregates, being flat,
            undershoot a smooth error.
        room: A level is visited twice if all its visits in a cycle then sweep no more than so many
            times the chain's own transitions. Levels that keep many of those get one visit.
        runs_ahead: Whether an iterate that is far off is extrapolated between builds. That finds
            the mass of a well sooner, but can keep up a swing round a long one-way cycle.
    """

    pairings: int
    strength: float
    symmetric: bool
    overcorrection: float
    room: float
    runs_ahead: bool


AGGRESSIVE = Coarsening(
    pairings=3, strength=0.6, symmetric=False, overcorrection=1.6, room=0.8, runs_ahead=True
)
STANDARD = Coarsening(
    pairings=2, strength=0.6, symmetric=True, overcorrection=1, room=4, runs_ahead=False
)


class Hierarchy:
    """A chain, and the levels below it, which are fitted to the flows of x.

    Attributes:
        work: What a cycle costs, in transitions swept.
    """

    def __init__(
        self, chain: Coarsenable, x: Floats, coarsening: Coarsening, run: Run, room: float = 0
    ) -> None:
        """`room` is the transitions that one visit to a level below may sweep."""
        self._chain, self._coarsening, self._run = chain, coarsening, run
        self._below: Hierarchy | None = None
        self._corrected = np.empty(0), np.empty(0)
        self._visits, self.work = 0, 4.0 * chain.transitions
        run.workers.poll()
        self._transfer = _coarsened(chain, x, coarsening)
        if self._transfer is None:  # then sweeps have to suffice
            return
        coarse, masses = self._transfer.coarse, self._transfer.restrict(x)
        room, below = room or coarsening.room * chain.transitions, 0.0
        if coarse.states > BOTTOM_STATES or not isinstance(coarse, Balance):
            coarse.sweep(masses, 2)
            exact = isinstance(self._transfer, Series)
            self._visits = 1 if exact or 2 * coarse.transitions > room else 2
            self._below = Hierarchy(coarse, masses, coarsening, run, room / self._visits)
            below = self._visits * self._below.work
        self.work = 6.0 * chain.transitions + chain.team.largest(below)

    def cycle(self, x: Floats) -> None:
        """Sweep, correct by the coarser levels, and sweep again."""
        self._run.workers.poll()
        with np.errstate(all="ignore"):  # the loop deals with an iterate that has diverged
            self._chain.smooth(x, self._coarsening.symmetric)
            if self._transfer is not None:
                self._correct(x, self._transfer)
            self._chain.smooth(x, self._coarsening.symmetric)

    def corrections(self) -> list[tuple[Floats, Floats]]:
        """On each level, the masses that the last cycle gave the aggregates, and those they had."""
        return [self._corrected, *(self._below.corrections() if self._below else [])]

    def aggregations(self) -> list[tuple[Aggregation, int, float]]:
        """Each with the visits below it and its overcorrection. Empty unless every level is one."""
        if type(self._transfer) is not Aggregation:
            return []
        own = self._transfer, self._visits, self._power
        if self._below is None:
            return [own]
        below = self._below.aggregations()
        return [own, *below] if below else []

    @property
    def _power(self) -> float:
        """Of the corrections. Over single visits it would compound."""
        plain = self._visits == 1 or isinstance(self._transfer, Series)
        return 1 if plain else self._coarsening.overcorrection

    def _correct(self, x: Floats, transfer: Transfer) -> None:
        coarse, masses = transfer.coarse, transfer.restrict(x)
        if self._below is None:
            assert isinstance(coarse, Balance)
            solution = coarse.solve_small(masses, self._run)
        else:
            solution = masses.copy()
            for _ in range(self._visits):
                self._below.cycle(solution)
            before, after = coarse.team.sums(np.array([masses.sum(), solution.sum()]))
            solution *= before / after
        self._corrected, factors = (solution, masses), ratios(solution, masses)
        if self._power != 1:
            factors *= np.clip(factors, 0.5, 2) ** (self._power - 1)
        if (mass := coarse.team.total(masses.sum())) > _SWOLLEN:
            factors *= MASS / mass
        transfer.prolong(x, factors)


def _coarsened(chain: Coarsenable, x: Floats, coarsening: Coarsening) -> Transfer | None:
    if isinstance(chain, Balance) and (series := in_series(chain, x)):
        return series
    blocks = _aggregates(chain, x, coarsening)
    return chain.aggregated(blocks) if 0 < blocks.total - 1 <= _SHRINKING * chain.states else None


def _aggregates(chain: Coarsenable, x: Floats, coarsening: Coarsening) -> Blocks:
    """Pairs, pairs of those, and so on. A pair needs as strong a tie as its states together."""
    needed = coarsening.strength * chain.largest_inflows(x)[1]
    pairs = chain.pairs(x, needed)
    transfers: list[Transfer] = []
    while len(transfers) + 1 < coarsening.pairings and pairs.total > chain.few:
        transfer = chain.aggregated(pairs)
        chain, x, needed = transfer.coarse, transfer.restrict(x), transfer.totals(needed)
        larger = chain.pairs(x, needed)
        if larger.total <= _TOO_FEW:
            break
        pairs = larger
        transfers.append(transfer)
    while transfers:
        pairs = pairs._replace(labels=transfers.pop().of_states(pairs.labels))
    return pairs
