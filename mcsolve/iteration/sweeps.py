"""Gauss-Seidel sweeps, accelerated as far as that pays: the first stage of a stored chain."""

from mcsolve.iteration.anderson import Anderson
from mcsolve.iteration.operator import Operator
from mcsolve.iteration.step import Step
from mcsolve.iteration.trend import Trend
from mcsolve.runtime.arrays import Floats

SWEEPS_TRIAL, WORTH_LEVELS = 32, 400
"""The sweeps that show a pace, and about as many as building levels and cycling through costs."""
DEEP = 200
"""Levels, across which sweeps alone are slow unless the chain is peaked."""
_FEWEST, _MOST = 4, 16  # sweeps between two mixings, each of which costs as much as two or three
_LEVELS_A_SWEEP = 20  # in a step of a check, whose noise must travel; no mixing hastens that
_QUICK = 0.62  # a reduction a sweep, which mixing would better by less than it costs


class Sweeps:
    """Plain while they are quick, and then mixed."""

    def __init__(self, chain: Operator, depth: int, mixer: Anderson) -> None:
        self._chain, self._mixer = chain, mixer
        self.longest = min(max(depth // _LEVELS_A_SWEEP, _FEWEST), _MOST)
        self._count, self._mixing = _FEWEST, False

    def advance(self, x: Floats, trend: Trend, most: int) -> Step:
        self._mixing = self._mixing or (trend.reduction or 0) > _QUICK
        if trend.fresh and self._mixing:  # a check begins
            self._count = self.longest
        count, afresh = min(self._count, most), trend.fresh or not self._mixing
        self._mixer.apply(lambda x: self._chain.sweep(x, count), x, afresh)
        return Step("sweep", count, count, self._mixer.before, span=count)
