"""The stationary vector of a reversible chain, from detailed balance: pi_i q_ij = pi_j q_ji.

Those equations along a spanning tree give every probability as a product, and the other edges
test them (Kolmogorov's criterion). To first order, a mismatch acts as a voltage in the network
whose conductances are the flows, and the error between two states is the sum of the mismatches
along the paths of the current between them.

If the flows are of like size, any tree will do. By Cauchy and Schwarz, that sum is at most the root
of the resistance between the two states times the sum of flow * mismatch^2, and any path bounds
the resistance. Otherwise the tree is that of the largest flows, so no path through other edges
carries much of the current unless it is about as short as the tree's own.
"""

import math

import numpy as np

from mcsolve.graph.survey import Survey
from mcsolve.linalg import _reversible
from mcsolve.linalg.extended_range import ExtendedRange
from mcsolve.linalg.norms import LEAST_FLOOR, UNIT_ROUNDOFF

_STRETCH = 4  # up the tree and down again, and flows within a factor of 2 count as equal
_ROUNDINGS = 4  # of a step along the tree, and of the mismatch itself


def by_detailed_balance(survey: Survey, tol: float) -> tuple[ExtendedRange, float] | None:
    """The vector of an irreducible chain with its error, if that is within `tol`."""
    if not survey.symmetric:
        return None
    weights = np.zeros(survey.states)
    weights[0] = 1 / max(survey.exits[0], LEAST_FLOOR)  # so that the flows are near 1
    most_resistance = (tol / (_ROUNDINGS * UNIT_ROUNDOFF)) ** 2 / survey.states
    if sums := _reversible.weigh_in_order(*survey.out, tol, most_resistance, weights):
        resistance, flows, squares = sums
        if resistance == math.inf:
            return None
        mismatches = math.sqrt(squares) + 2 * UNIT_ROUNDOFF * math.sqrt(flows)
        if (error := math.expm1(min(math.sqrt(2 * resistance) * mismatches, 1))) <= tol:
            return ExtendedRange.of(weights).normalized(), error
    return _along_largest_flows(survey, tol)


def _along_largest_flows(survey: Survey, tol: float) -> tuple[ExtendedRange, float] | None:
    weights = ExtendedRange(np.empty(survey.states), np.empty(survey.states, np.int64))
    least_depth = len(survey.levels.bounds) - 2
    depth = _reversible.grow_tree(*survey.out, tol / (_STRETCH * least_depth), *weights)
    if depth < 0:
        return None
    mismatch = _reversible.worst_mismatch(*survey.out, *weights)
    error = math.expm1(min(_STRETCH * depth * (mismatch + _ROUNDINGS * UNIT_ROUNDOFF), 1))
    return (weights.normalized(), error) if error <= tol else None
