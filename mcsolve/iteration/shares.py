"""The equations of an iterate's relative errors, in single precision, and methods for them.

The errors e obey e_i = r_i + sum_j s_ij e_j. There r is the relative residual, and s_ij the flow
from j as a share of the outflow of i. Floats suffice for a few digits of e, at any size of
probability. Each state has two such errors side by side, which cost hardly more than one.
"""

import math
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from mcsolve.iteration import _shares
from mcsolve.iteration._shares import SLICE
from mcsolve.iteration.aggregation import Aggregation
from mcsolve.iteration.balance import SMOOTHING, Balance
from mcsolve.iteration.hierarchy import Hierarchy
from mcsolve.runtime.arrays import Floats, Singles

_MOST_GAIN = 1e4
"""By which levels may magnify a defect. Its rounding must stay far below the error itself."""
_PRICE = 0.5  # of a step in floats, beside the same in doubles


class Shares:
    """Those equations under x. The lists of `SLICE` states are interleaved, and swept at once.

    Attributes:
        sides: The right sides. The first of each state is the residual of x, and the second 0.
    """

    def __init__(self, chain: Balance, x: Floats) -> None:
        self.chain, self._slices = chain, -(-len(x) // SLICE)
        offsets = np.empty(self._slices + 1, np.int64)
        _shares.measure_slices(chain.into.starts, offsets)
        self._lists = offsets, np.empty(offsets[-1], np.int32), np.empty(offsets[-1], np.float32)
        self.sides = np.zeros(2 * SLICE * self._slices, np.float32)
        job = partial(_shares.fill_slices, *chain.into, chain.holding, x, *self._lists, self.sides)
        chain.workers.split(job, self._slices, 2 * chain.transitions)

    def sweep(self, errors: Singles, omegas: Floats) -> None:
        self.chain.share_sweeps(self._lists, self.sides, errors, omegas)

    def find_defects(self, errors: Singles, defects: Singles) -> None:
        job = partial(_shares.find_defects, *self._lists, self.sides, errors, defects)
        self.chain.workers.split(job, self._slices, self.chain.transitions // 2)

    def renew(self, x: Floats, scale: Floats, floor: float) -> tuple[float, float]:
        """Take the residual of x, relative to the first iterate, which is now `scale`.

        Returns the residual in the sense of the tolerance, and the furthest factor between the two.
        """
        chain = self.chain
        job = partial(
            _shares.find_residuals, *chain.into, chain.holding, x, scale, floor, self.sides
        )
        residual, drift = np.max(chain.workers.split(job, len(x), chain.transitions), axis=0)
        return float(residual), float(drift)


class Method(Protocol):
    """A way to reduce the errors.

    Attributes:
        name: Of its steps, in the log.
        span: The iterations in a step.
        work: What an iteration costs, in sweeps.
        gain: The most by which it magnifies a residual, beyond what its increments show.
    """

    shares: Shares
    name: str
    span: int
    work: float
    gain: float

    def improve(self, errors: Singles, iterations: int) -> None: ...


class LinearSweeps:
    name, work, gain = "sweep", 1.0, 1.0

    def __init__(self, chain: Balance, x: Floats, span: int) -> None:
        self.shares, self.span = Shares(chain, x), span

    def improve(self, errors: Singles, iterations: int) -> None:
        self.shares.sweep(errors, np.ones(iterations))


class _Level(NamedTuple):
    """A chain with its aggregates. `weights` are the states' outflows over their aggregates'."""

    shares: Shares
    aggregation: Aggregation
    weights: Singles
    defects: Singles
    visits: int
    overcorrection: float


class LinearCycles:
    """The cycle of a hierarchy, to first order round x. Its coarse chains then stay as they are."""

    name, span = "cycle", 1

    def __init__(self, levels: list[_Level], bottom: Floats, gain: float, work: float) -> None:
        self._levels, self._bottom = levels, bottom.astype(np.float32)
        self.shares, self.gain, self.work = levels[0].shares, gain, work

    @classmethod
    def of(cls, hierarchy: Hierarchy, x: Floats) -> "LinearCycles | None":
        """None if floats can't do it. A bottleneck's flow is lost in the rounding of the others."""
        stages, masses, gain = hierarchy.aggregations(), [x], 1.0
        if not stages:
            return None
        flows = [x / stages[0][0].fine.holding]
        within = flows[0]  # of the finest states in each aggregate
        for aggregation, _, _ in stages:
            masses.append(aggregation.restrict(masses[-1]))
            flows.append(masses[-1] / aggregation.coarse.holding)
            within = aggregation.totals(within)
            gain = max(gain, float((within / flows[-1]).max()))
            if not gain <= _MOST_GAIN:
                return None
        bottom = _inverse(stages[-1][0].coarse, masses[-1])
        gain = max(gain, float((np.abs(bottom) @ (within / flows[-1])).max()))
        if not gain <= _MOST_GAIN:
            return None
        levels = []
        for k, (aggregation, visits, power) in enumerate(stages):
            shares = Shares(aggregation.fine, masses[k])
            weights = (flows[k] / flows[k + 1][aggregation.labels]).astype(np.float32)
            defects = np.empty_like(shares.sides)
            levels.append(_Level(shares, aggregation, weights, defects, visits, power))
        work = _PRICE * hierarchy.work / levels[0].shares.chain.transitions
        return cls(levels, bottom, gain, work)

    def improve(self, errors: Singles, iterations: int, depth: int = 0) -> None:
        shares, aggregation, weights, defects, visits, overcorrection = self._levels[depth]
        restrict = partial(_shares.restrict, aggregation.labels, weights, defects)
        for _ in range(iterations):
            shares.sweep(errors, SMOOTHING)
            shares.find_defects(errors, defects)
            if depth + 1 < len(self._levels):
                restrict(sides := self._levels[depth + 1].shares.sides)
                self.improve(coarse := np.zeros_like(sides), visits, depth + 1)
            else:
                restrict(sides := np.empty(2 * aggregation.blocks, np.float32))
                coarse = (self._bottom @ sides.reshape(-1, 2)).ravel()
            _shares.prolong(aggregation.labels, coarse, overcorrection, errors)
            shares.sweep(errors, SMOOTHING)


def _inverse(chain: Balance, x: Floats) -> Floats:
    """The solution for any right side, with no net flow. Infinite if there is none."""
    flows = x / chain.holding
    shares = chain.into.matrix().toarray() * x / flows[:, None]
    try:
        return np.asarray(np.linalg.inv(np.eye(len(x)) - shares + flows / flows.sum()))
    except np.linalg.LinAlgError:
        return np.full(shares.shape, math.inf)
