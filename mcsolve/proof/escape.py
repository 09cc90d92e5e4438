"""How long a chain can stay away from a set of states, bounded from its rates alone."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from mcsolve.arrays import Flags, Sparse, States
from mcsolve.proof import _escape
from mcsolve.proof.wide import Wide

_MAX_SWEEPS = 256


def time_away(rates: Sparse, home: Flags, enough: Wide) -> Wide | None:
    """For each state, a bound on the mean time spent there before reaching `home`, from any start.

    k sweeps give p, the least probability of getting home by a path that visits no state more
    than k times, and the time in state i is then at most k / (p q_i). All terms are positive, so
    rounding changes p by far less than the factor of 2 that is allowed for it. The sweeps stop
    once the times add up to less than `enough`. Returns None if p is still 0 at the end.
    """
    away = _nearest_first(rates, home)
    with np.errstate(over="ignore"):
        exits = rates.sum(axis=1)[away]
    if not np.isfinite(exits).all():
        return None
    jumps = _merge_home(rates, away)
    jumps.data /= np.repeat(exits, np.diff(jumps.indptr)[1:])
    stay = Wide.of(2.0) / Wide.of(exits)
    wanted = (stay.totals(np.zeros_like(away)) / enough).floats()[0]
    chance = np.zeros(away.size + 1)
    chance[0] = 1
    for sweeps in range(1, _MAX_SWEEPS + 1):
        _escape.sweep(jumps.indptr, jumps.indices, jumps.data, chance, sweeps % 2 == 0)
        least = float(chance.min())
        if least / sweeps > wanted or least > 0.5:
            break
    return (stay * (sweeps / least)).scatter(away, home.size) if least > 0 else None


def _nearest_first(rates: Sparse, home: Flags) -> States:
    """The states outside `home`, in order of the fewest jumps that lead there."""
    away = np.flatnonzero(~home).astype(np.int32)
    order = breadth_first_order(_merge_home(rates, away).T, 0, return_predecessors=False)
    return np.asarray(away[order[1:] - 1])


def _merge_home(rates: Sparse, away: States) -> Sparse:
    """The rates out of the states `away`, numbered from 1. All others are an absorbing state 0."""
    rows = rates[away]
    number = np.zeros(rates.shape[0], dtype=rows.indices.dtype)
    number[away] = np.arange(1, away.size + 1)
    start = np.concatenate((rows.indptr[:1], rows.indptr))
    return csr_array((rows.data, number[rows.indices], start), shape=(away.size + 1,) * 2)
