"""The tests of `methods.bottlenecks` and `methods.wells`, for a chain spread over the ranks.

Basins are joined across ranks until their chain is small. The first rank then judges that one.
"""

import math

import numpy as np

from mcsolve.arrays import Flags, Floats, States
from mcsolve.distributed import partitions, ranks
from mcsolve.distributed.aggregation import Blocks, SharedAggregation
from mcsolve.distributed.balance import SharedBalance, distance
from mcsolve.distributed.layout import Layout
from mcsolve.distributed.reach import distances
from mcsolve.methods import bottlenecks
from mcsolve.methods.bottlenecks import SETTLED, TRUSTED
from mcsolve.methods.vectors import LEAST, RESOLVED, scaled_floor
from mcsolve.run import Run

_MOST_SLABS = 50_000
_CERTAIN = 1e150  # a probability of 1, on a scale that leaves room for very small ones
_LEAST_SWEEPS, _MOST_SWEEPS = 50, 5000


def hidden_error(balance: SharedBalance, x: Floats, levels: States, depth: int, run: Run) -> float:
    """How far x is from balancing its states, basins and levels; infinite if that can't be told."""
    error = _change(balance, x, run)
    if error == math.inf:
        return error
    # Slabs of several levels see a drift along the chain as so many times smaller than it is.
    thickness = -(-depth // _MOST_SLABS)
    slabs = Blocks(levels // thickness, Layout.even((depth - 1) // thickness + 1))
    basins = partitions.basins(balance, x)
    lost = x < RESOLVED
    if ranks.anywhere(lost.any()):
        if _may_hide_a_well(balance, x, depth, run):
            return math.inf
        basins, slabs = _set_apart(lost, basins), _set_apart(lost, slabs)
        if _falls_apart(balance, x, basins):
            return math.inf
    across_slabs = thickness * _across(balance, x, slabs, run, gather=True)
    return max(error, _across(balance, x, basins, run), across_slabs)


def _across(
    balance: SharedBalance, x: Floats, blocks: Blocks, run: Run, gather: bool = False
) -> float:
    """The change that balancing these blocks would make, and then their basins, and so on."""
    if blocks.layout.states == 1:
        return 0
    aggregation = SharedAggregation(balance, blocks, gather)
    coarse, masses = aggregation.coarse, aggregation.restrict(x)
    if not aggregation.gathered:
        further = partitions.basins(coarse, masses)
        return _change(coarse, masses, run) + _across(coarse, masses, further, run)
    each = coarse.layout.numbers()
    return ranks.on_first(lambda: bottlenecks.hidden_error(coarse.whole(run), masses, each, run))


def _change(balance: SharedBalance, x: Floats, run: Run) -> float:
    new = balance.balanced(x)
    if distance(new, x, TRUSTED / SETTLED) > SETTLED:
        return math.inf
    return distance(new, x, scaled_floor(run.settings.floor))


def _set_apart(lost: Flags, blocks: Blocks) -> Blocks:
    """The blocks, with the `lost` states as block 0."""
    layout = Layout.of(blocks.layout.size + ranks.FIRST)
    return partitions.without_gaps(np.where(lost, 0, blocks.labels + 1), layout)


def _falls_apart(balance: SharedBalance, x: Floats, blocks: Blocks) -> bool:
    """Whether block 0, the states too improbable to hold, is the only way between two others."""
    aggregation = SharedAggregation(balance, blocks)
    kept = aggregation.coarse.layout.numbers() > 0
    masses, into = aggregation.restrict(x)[kept], aggregation.coarse.into.among(kept)
    root, _ = into.layout.peak(masses)
    round_trip = distances(into, root) + distances(into.transposed(), root)
    return ranks.anywhere(np.isinf(round_trip[masses > TRUSTED]).any())


def _may_hide_a_well(balance: SharedBalance, x: Floats, depth: int, run: Run) -> bool:
    """False if the deep states are surely left too soon to have a mass that matters.

    Each sweep over the transitions out counts the ways out of them that have n jumps more.
    """
    deep = x <= TRUSTED
    inflows = balance.balanced(np.where(deep, 0, x)) / balance.holding
    inflow = ranks.total(inflows[deep].sum()) + LEAST
    stay = ranks.largest(balance.holding[deep].max(initial=0))
    harmless = scaled_floor(run.settings.floor) * run.settings.tol
    allowed = (
        math.log(harmless) - math.log(inflow) - math.log(stay) - math.log(balance.layout.states)
    )
    backward = SharedBalance(balance.into.transposed(), balance.holding)
    escapes = np.full(len(x), LEAST)
    for sweeps in range(1, min(_LEAST_SWEEPS + 5 * depth, _MOST_SWEEPS)):
        escapes[~deep] = _CERTAIN
        backward.sweep(escapes, reverse=sweeps % 2 == 0)
        least = -ranks.largest(-escapes[deep].min(initial=_CERTAIN))
        if math.log(sweeps * _CERTAIN) - math.log(least) <= allowed:
            return False
    return True
