"""The error and the residual, both relative to each probability or to the floor."""

import math
from typing import NamedTuple

import numpy as np

from mcsolve.graph.graph import Graph
from mcsolve.linalg import _imbalance
from mcsolve.runtime.arrays import Floats, Sparse
from mcsolve.runtime.settings import Accuracy

PRECISION_BITS = 53
UNIT_ROUNDOFF = 2.0**-PRECISION_BITS
LEAST_FLOOR = 1e-290
"""A lower floor counts as this one: below it, products with rates leave the range of a double."""
_FLOW_BITS = 500  # of the largest flow: half way up the exponents, so that sums have room
_MOST_BITS = 1000  # of the scale itself, which must be a double


def negligible(accuracy: Accuracy) -> float:
    """A probability for which 0 is within the tolerance."""
    return max(accuracy.tol * accuracy.floor, LEAST_FLOOR)


def distance(x: Floats, pi: Floats, floor: float) -> float:
    """max_i |x_i - pi_i| / max(pi_i, floor), the error that the tolerance limits."""
    return float(np.max(np.abs(x - pi) / np.maximum(pi, max(floor, LEAST_FLOOR))))


def residual(rates: Sparse, exits: Floats, pi: Floats, floor: float) -> float:
    """max_i |inflow_i - outflow_i| / (exit_i max(pi_i, floor)), over the states with an exit."""
    unit = 2.0 ** _flow_bits(exits)
    x = pi * unit
    return _imbalance.largest(rates.T @ x, exits, x, unit * max(floor, LEAST_FLOOR))


class Imbalance(NamedTuple):
    """Inflow minus outflow at each state, times 2 to the power of `bits`."""

    values: Floats
    bits: int


def exact_imbalance(out: Graph, exits: Floats, pi: Floats) -> Imbalance:
    """The imbalance with all its digits, although it may be a rounding of the flows."""
    bits = _flow_bits(exits)
    high, low = np.zeros((2, len(pi)))
    _imbalance.add_flows(*out, pi * 2.0**bits, high, low)
    return Imbalance(high + low, bits)


def _flow_bits(exits: Floats) -> int:
    """The power of 2 that scales a distribution so that its flows neither overflow nor vanish."""
    return min(_FLOW_BITS - math.frexp(exits.max())[1], _MOST_BITS)
