"""Cyclic reduction without subtraction, on the chain reblocked into a QBD.

Each step watches the chain on every other level, so its blocks stay nonnegative and each pivot is
a sum of rates, as in GTH. Every entry of G then has a small relative error, whatever the load and
the stiffness; the price is a step for each doubling of the distance that the chain wanders.
"""

import numpy as np

from mcsolve.arrays import Floats
from mcsolve.structured.drift import Drift
from mcsolve.structured.equation import jump_blocks, jump_scale, reblock
from mcsolve.structured.linear import EPS, Inverse, product
from mcsolve.structured.model import Model
from mcsolve.structured.options import Options
from mcsolve.structured.progress import Breakdown, Progress

_MAX_STEPS = 1100
"""Enough doublings to pass the largest double."""


def reblocking(
    model: Model, drift: Drift, options: Options, progress: Progress
) -> tuple[Floats, Floats]:
    """G, and each phase's probability of never falling below its level."""
    size, m = max(model.down, model.up), model.phases
    down, local, up = reblock(jump_blocks(model), model.down, size, options.limits.max_memory)
    killing = np.tile(model.killing / jump_scale(model), size)
    first_down, hat, hat_killing = down, local, killing
    for _ in range(_MAX_STEPS):
        stay = Inverse(local, down.sum(axis=1) + up.sum(axis=1) + killing)
        falling, rising, dying = stay.solve(down), stay.solve(up), stay.solve(killing)
        gain = product(up, falling)
        hat, hat_killing = hat + gain, hat_killing + up @ dying
        local, killing = local + gain + product(down, rising), killing + (up + down) @ dying
        down, up = product(down, falling), product(up, rising)
        increment = float((gain / np.maximum(hat, options.passage_floor)).max())
        progress.record("reduction", increment)
        # A rare but long excursion shows late, so a small increment alone proves little.
        away = up.sum(axis=1)
        pending = gain.max() if drift.transient else away.max() if drift.positive_recurrent else 0
        if increment <= EPS and pending <= EPS * options.passage_floor:
            lost = hat_killing + away if drift.transient else hat_killing
            stay = Inverse(hat, first_down.sum(axis=1) + lost)
            return stay.solve(first_down[:, (size - model.down) * m :])[:m], stay.solve(lost)[:m]
    raise Breakdown("did not converge")
