"""The error that increments and residuals can't show: mass on the wrong side of a weak cut.

Once each side of a bottleneck has settled, an iteration may stand still however wrong their
masses are. An aggregation step over the cut would move them at once. So the test is to see how
far such steps would move x, over partitions that no bottleneck can hide from:

- Basins. Each state joins the one that sends it the most, then each basin does, and so on. A set
  that is seldom left draws its largest flows from within, so it is whole before it joins another.
- The distance from a root, which sees a slow drift along the length of the chain.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from mcsolve.arrays import Floats, States
from mcsolve.methods import _aggregation
from mcsolve.methods.aggregation import Aggregation, largest_inflows, renumbered
from mcsolve.methods.balance import Balance
from mcsolve.methods.vectors import RESOLVED, distance, scaled_floor
from mcsolve.methods.wells import may_hide_a_well
from mcsolve.run import Run

SETTLED = 0.01
"""Below the floor an entry may be this far from balance. One that is further off may yet be the
way to a well, or the beginning of one, so nothing is known until it has settled."""
TRUSTED = 1e10 * RESOLVED
_WORK_A_TRANSITION = 100  # what an exact solve of the blocks' chain may cost: about two sweeps
_LEAST_WORK = 2e7
_WELL_WORK = 100  # times as much, where it spares hundreds of sweeps


def hidden_error(balance: Balance, x: Floats, levels: States, run: Run) -> float:
    """How far x is from balancing its states, basins and levels; infinite if that can't be told."""
    error = _change(balance.balanced(x), x, run)
    if error == np.inf:
        return error
    lost = x < RESOLVED
    basins = _basins(balance, x)
    work = max(_LEAST_WORK, _WORK_A_TRANSITION * balance.into.transitions)
    if lost.any():
        if may_hide_a_well(balance, x, x <= TRUSTED, run, _WELL_WORK * work):
            return np.inf
        basins = renumbered(np.where(lost, 0, basins + 1))
        levels = renumbered(np.where(lost, 0, levels + 1))
    across_basins = _across(balance, x, basins, run, work, bool(lost.any()))
    return max(error, across_basins, _across(balance, x, levels, run, work, False))


def _across(
    balance: Balance, x: Floats, labels: States, run: Run, work: float, first_is_lost: bool
) -> float:
    """The change that balancing these blocks would make, and then their basins, and so on."""
    error = 0.0
    while labels.any():
        aggregation = Aggregation(balance, labels)
        balance, x = aggregation.coarse, aggregation.restrict(x)
        if first_is_lost and _falls_apart(balance, x):
            return np.inf
        first_is_lost = False
        if aggregation.can_eliminate(run, work):
            return error + _change(aggregation.solve(x, run), x, run)
        error += _change(balance.balanced(x), x, run)
        labels = _basins(balance, x)
    return error


def _basins(balance: Balance, x: Floats) -> States:
    labels = np.full(len(x), -1, np.int32)
    _aggregation.follow(largest_inflows(balance, x)[0], labels)
    return labels


def _change(new: Floats, x: Floats, run: Run) -> float:
    if not distance(new, x, TRUSTED / SETTLED, run.workers) <= SETTLED:
        return np.inf
    return distance(new, x, scaled_floor(run.settings.floor), run.workers)


def _falls_apart(balance: Balance, masses: Floats) -> bool:
    """Whether block 0, the states too improbable to hold, is the only way between two others."""
    _, components = connected_components(balance.into.matrix()[1:, 1:], connection="strong")
    return len(np.unique(components[masses[1:] > TRUSTED])) > 1
