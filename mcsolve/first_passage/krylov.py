"""The first stage for a large system A h = b: BiCGStab, stopped by a bound on every entry's error.

The preconditioner is an incomplete factorisation that changes only the diagonal, and nearly keeps
the row sums. It is applied at no cost beyond that of A (Eisenstat, 1981).

The inverse of A has no negative entry. So if A y >= c > 0 and the residual is within s c, the error
is within s y, whatever the iteration did. The residual is kept in twice the precision of a double,
and solved for again while that bound is too wide. This fails, and soon, where a passage takes very
many jumps or the values span too many decades. Those are left to the restart chains.
"""

import math
from dataclasses import dataclass

import numpy as np

from mcsolve.first_passage import _krylov
from mcsolve.first_passage.scaling import jump_bits, scaled
from mcsolve.first_passage.solved import Solved
from mcsolve.graph.graph import Graph, positions
from mcsolve.linalg import gth
from mcsolve.linalg.extended_range import NO_EXPONENT, ExtendedRange
from mcsolve.linalg.norms import LEAST_FLOOR, UNIT_ROUNDOFF
from mcsolve.runtime.arrays import Flags, Floats, States
from mcsolve.runtime.outcome import Outcome
from mcsolve.runtime.run import Run

METHOD = "bicgstab"
_RELAXATION = 2.5, 1e-3, 0.04
"""The share of the dropped fill that is not taken from the diagonal: the first figure over the
squared depth, as for a lattice (Gustafsson, 1978), but within the other two. All are tuned."""
_MOST_JUMPS = 1e12  # beyond which a solve in doubles gains too few digits
_MOST_ITERATIONS = 1000  # for one side; they cost more than the hardest restart chains
_ROUNDS = 6  # the two precisions hold about 30 digits, and a useful round gains 5
_DEEPEST = 1e-14  # a reduction of the residual that rounding lets a single round make
_LEAST_GAIN = 1e-3  # a round that sought much more and gained less has stalled
_MARGIN = 4  # by which a round aims past its goal, so that one more is seldom needed
_ROUGH = 0.25  # the residual that a yardstick may keep, as a share of its right side


def memory_needed(graph: Graph, sides: int, threads: int) -> float:
    """The rates four times, the vectors of each thread, and those kept for each side."""
    vectors = 10 + (_krylov.VECTORS + 4) * min(sides + 1, threads) + 7 * (sides + 1)
    return 48 * graph.transitions + 8 * vectors * graph.states


@dataclass(eq=False)
class _Iterate:
    """x, whose exact residual is within `slack` of `residual`, but for `rounding` in x itself."""

    b: Floats
    least: float
    x: Floats
    residual: Floats
    rounding: Floats
    slack: float = LEAST_FLOOR  # for what underflows
    iterations: int = 0
    error: float = math.inf
    wanted: float = 1  # the reduction of the residual that the next round should make

    @classmethod
    def of(cls, b: Floats, least: float, wanted: float) -> "_Iterate":
        return cls(b, least, np.zeros(len(b)), b.copy(), np.zeros(len(b)), wanted=wanted)

    def share_of(self, side: Floats) -> tuple[float, float]:
        """The largest residual over a positive side, and the part of that which no round mends."""
        with np.errstate(over="ignore"):
            fixed = self.slack / float(side.min())
            return float((np.abs(self.residual) / side).max()) + fixed, fixed


class Krylov:
    """Solves from the right, with the states in `order`: the nearest to absorption first.

    `depth` is the most transitions that any needs to get there.
    """

    def __init__(
        self, graph: Graph, absorption: Floats, order: States, depth: int, run: Run
    ) -> None:
        self._graph, self._order, self._places = graph, order, positions(order)
        self._bits = jump_bits(graph, absorption)
        self._matrix = *graph, absorption, np.ldexp(1.0, -self._bits)
        starts, diagonals = np.empty((2, len(order) + 1), np.int64), np.empty((3, len(order)))
        size = graph.transitions + 1  # never none, since the kernel takes their address
        room = starts, np.empty(size, np.int32), np.empty(size), diagonals
        relaxation = float(np.clip(_RELAXATION[0] / depth**2, *_RELAXATION[1:]))
        self._splitting = _krylov.Splitting(*self._matrix, order, self._places, relaxation, *room)
        self._terms = int(np.diff(graph.starts).max()) + 2
        self._yardstick: _Iterate | None = None
        self._run = run
        self._failed = np.zeros(1, np.uint8)

    @property
    def works(self) -> bool:
        """False once it has failed by the fault of the matrix."""
        return not self._failed[0]

    def solve(self, sides: Floats, least: Floats, tol: float) -> list[Solved | None]:
        """For each row of `sides`, its solution if that is certain to be within `tol`."""
        self._run.observer.phase(METHOD)
        units = ExtendedRange.of(sides, -self._bits).bits().max(axis=1, keepdims=True)
        units[units == NO_EXPONENT] = 0
        floors = ExtendedRange.of(least, -units[:, 0]).floats()
        inherent = gth.rounding_error(0, self._terms)  # of the sums in A and b
        iterates = [
            _Iterate.of(b, floor, tol / _MARGIN if b.all() else _DEEPEST)
            for b, floor in zip(scaled(sides, -self._bits - units), floors, strict=True)
        ]
        if tol > 2 * inherent:
            self._refine(iterates, tol - inherent)
        return [
            Solved(
                ExtendedRange.of(np.maximum(found.x, 0), unit),
                Outcome(np.empty(0), METHOD, found.iterations, found.error + inherent),
            )
            if found.error + inherent <= tol
            else None
            for found, unit in zip(iterates, units, strict=True)
        ]

    def _refine(self, iterates: list[_Iterate], tol: float) -> None:
        active = list(iterates)
        if self._yardstick is None:
            even = [iterate for iterate in iterates if iterate.b.min() > 1 / _MOST_JUMPS]
            rough = _Iterate.of(np.ones(self._graph.states), 0, _ROUGH / _MARGIN)
            self._yardstick = even[0] if even else rough
            active += [] if even else [rough]
        yardstick = self._yardstick
        for _ in range(_ROUNDS):
            self._run.workers.long(self._improve, active)
            if not self.works:
                return
            for iterate in active:
                self._judge(iterate, yardstick, tol if iterate in iterates else _ROUGH)
            errors = [iterate.error for iterate in active if iterate in iterates]
            done = sum(iterate.iterations for iterate in iterates)
            self._run.record(done, METHOD, error_estimate=max(errors, default=None))
            if not (active := [iterate for iterate in active if iterate.wanted < 1]):
                return

    def _improve(self, iterate: _Iterate) -> None:
        """One round. If it gains too little, the method has failed, on the other threads too."""
        before = float(np.abs(iterate.residual).max())
        if before == 0:
            return
        change, room = np.zeros(len(iterate.x)), np.empty((_krylov.VECTORS, len(iterate.x)))
        most = min(self._run.budget.max_iter or _MOST_ITERATIONS, _MOST_ITERATIONS)
        limits = max(iterate.wanted, _DEEPEST), _MOST_JUMPS, most - iterate.iterations
        side = np.take(iterate.residual, self._order) / before
        iterate.iterations += self._splitting.solve(
            side, change, room, *limits, self._run.workers.stop, self._failed
        )
        size, after = float(np.abs(change).max()), math.inf
        if size < _MOST_JUMPS:
            change = np.take(change, self._places) * before
            _krylov.subtract_product(*self._matrix, change, iterate.residual)
            after = float(np.abs(iterate.residual).max())
        if not after < before * max(math.sqrt(iterate.wanted), _LEAST_GAIN):
            self._failed[0] = 1
            return
        iterate.x += change
        iterate.rounding += UNIT_ROUNDOFF * np.abs(iterate.x)
        second_order = (2 * self._terms * UNIT_ROUNDOFF) ** 2 * before * (1 + size)
        iterate.slack += UNIT_ROUNDOFF * after + second_order

    def _judge(self, iterate: _Iterate, yardstick: _Iterate, tol: float) -> None:
        """Set the iterate's error, and what more is `wanted`: 1 if nothing, or if it is in vain."""
        if iterate is not yardstick and iterate.b.min() > 1 / _MOST_JUMPS:
            yardstick = iterate
        missing = yardstick.share_of(yardstick.b)[0]
        if not missing < 1:
            iterate.wanted = min(tol / (missing * _MARGIN), 1 / _MARGIN)
            return
        y = (yardstick.x + yardstick.rounding) / (1 - missing) * ~self._is_zero(iterate)
        share, fixed = iterate.share_of(yardstick.b)
        bound = share * y + iterate.rounding
        least = max(iterate.least, LEAST_FLOOR)
        with np.errstate(over="ignore"):
            iterate.error = float((bound / np.maximum(iterate.x - bound, least)).max())
            hopeless = (fixed * y > tol * np.maximum(iterate.x + bound, least)).any()
        if iterate.error <= tol or hopeless:
            iterate.wanted = 1
        else:
            iterate.wanted = tol / (iterate.error * _MARGIN)

    def _is_zero(self, iterate: _Iterate) -> Flags:
        """The states that are exactly 0, since they lead to no right side."""
        zero = (iterate.x == 0) & (iterate.b == 0)
        if zero.any() and (self._graph.matrix()[zero] @ ~zero).any():
            zero[:] = False
        return np.asarray(zero)
