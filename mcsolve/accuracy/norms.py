"""The error and the residual, both relative to each probability or to the floor."""

import numpy as np

from mcsolve.arrays import Floats, Sparse

UNIT_ROUNDOFF = 2.0**-53
LEAST_FLOOR = 1e-290
"""A lower floor counts as this one: below it, products with rates leave the range of a double."""


def distance(x: Floats, pi: Floats, floor: float) -> float:
    """max_i |x_i - pi_i| / max(pi_i, floor), the error that the tolerance limits."""
    return float(np.max(np.abs(x - pi) / np.maximum(pi, max(floor, LEAST_FLOOR))))


def residual(rates: Sparse, exits: Floats, pi: Floats, floor: float) -> float:
    """max_i |inflow_i - outflow_i| / (exit_i max(pi_i, floor)), over the states with an exit."""
    unit = np.ldexp(1.0, np.clip(500 - np.frexp(exits.max())[1], -1000, 1000))
    x = pi * unit
    scale = exits * np.maximum(x, unit * max(floor, LEAST_FLOOR))
    imbalance = np.abs(rates.T @ x - exits * x)
    return float(np.divide(imbalance, scale, out=np.zeros_like(x), where=scale > 0).max())
