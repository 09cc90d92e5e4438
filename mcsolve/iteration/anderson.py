"""Anderson acceleration of a positive fixed-point map, in relative terms.

The next iterate combines the last few results so that the combined step is least. It mixes
ratios rather than differences, which keeps every entry positive and weighs small ones like large.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from mcsolve.iteration import _vectors
from mcsolve.iteration.equations import TAIL_ERROR, Equations
from mcsolve.iteration.operator import Operator
from mcsolve.iteration.vectors import LEAST, TRUSTED, blocks_of
from mcsolve.runtime.arrays import Floats

DEPTH = 8
"""The earlier steps that are mixed. Each more costs a vector, and a pass over it a step."""
VECTORS = DEPTH + 3
"""The memory that it takes, in vectors of doubles; the history is in single precision."""
_RIDGE = 1e-6  # just above the rounding of that precision


class Anderson:
    """Keeps the history between calls of `apply`."""

    def __init__(self, x: Floats, equations: Equations[Operator]) -> None:
        run, self._total = equations.run, equations.team.sums
        self._scale = equations.floor, TAIL_ERROR / run.accuracy.tol, TRUSTED
        self._blocks = blocks_of(x)
        self._split = partial(run.workers.split, length=self._blocks, cost=4 * len(x))
        self.before = np.empty_like(x)
        self.forget()

    def forget(self) -> None:
        """Give back the memory of the history, which takes none until it is written."""
        self._last_result = np.empty_like(self.before)
        self._last_step = np.zeros(len(self.before), np.float32)
        shape = (2, self._blocks, DEPTH, _vectors.BLOCK)
        self._step_changes, self._result_changes = np.empty(shape, np.float32)
        self._products = np.empty((self._blocks, 2, DEPTH), np.float32)
        self._gram = np.zeros((DEPTH, DEPTH))
        self._steps = 0

    def apply(self, improve: Callable[[Floats], None], x: Floats, afresh: bool) -> None:
        """Mix x, the last result, with the earlier ones, keep that in `before`, and `improve` it.

        Between calls, x and `before` must be normalised. If x is not the last result, or the map
        has changed, it must begin `afresh`.
        """
        self._steps *= not afresh
        if self._steps == 1:
            self._last_result[:] = x
        weights = self._weights(x) if self._steps else np.empty(0)
        if len(weights):
            history = (self._result_changes, weights.astype(np.float32))
            self._split(partial(_vectors.mix, x, self.before, *history, LEAST))
        else:
            self.before[:] = x
        self._steps += 1
        improve(x)

    def _weights(self, x: Floats) -> Floats:
        used, slot = min(self._steps - 1, DEPTH), max(self._steps - 2, 0) % DEPTH
        self._split(
            partial(
                _vectors.remember, self.before, x, *self._scale, self._last_result,
                self._last_step, self._step_changes, self._result_changes, slot, used,
                self._products,
            )
        )  # fmt: skip
        new_column, right_side = self._total(self._products[:, :, :used].sum(axis=0, dtype=float))
        self._gram[slot, :used] = self._gram[:used, slot] = new_column
        return least_squares(self._gram[:used, :used], right_side)


def least_squares(gram: Floats, right_side: Floats) -> Floats:
    """The solution of normal equations whose entries were summed in single precision."""
    scale = 1 / np.sqrt(np.maximum(gram.diagonal(), 1e-60))
    matrix = gram * np.outer(scale, scale) + _RIDGE * np.eye(len(gram))
    return np.asarray(scale * np.linalg.solve(matrix, scale * right_side))
