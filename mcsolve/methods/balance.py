"""The balance equations of a chain, x_i = holding_i * sum_j x_j q_ji, and sweeps over them."""

from functools import cached_property, partial

import numpy as np

from mcsolve.arrays import Floats, Offsets, States
from mcsolve.methods import _sweeps
from mcsolve.methods.vectors import LEAST
from mcsolve.structure.graph import Graph
from mcsolve.threads import Workers

_SHARED_TRANSITIONS = 200_000  # with fewer, a sweep is over before another thread has woken
_CHUNKS = 128
_MOST_LAG = 0.75  # a sweep that must trail another by more of the states is not worth a thread


class Balance:
    """The transitions into each state, and each state's mean holding time."""

    def __init__(self, into: Graph, holding: Floats, workers: Workers) -> None:
        self.into = into
        self.holding = holding
        self.workers = workers

    def sweep(self, x: Floats, count: int = 1, omega: float = 1, reverse: bool = False) -> None:
        """Gauss-Seidel sweeps over x, relaxed by `omega`. They keep it positive."""
        threads = min(count, self.workers.count)
        if reverse or threads <= 1 or self._file is None:
            span = (len(x) - 1, -1) if reverse else (0, len(x))
            _sweeps.sweep(*self.into, self.holding, x, omega, LEAST, *span, count)
            return
        progress = np.zeros((count + 1, 32), np.int32)  # a cache line or two each
        job = partial(_sweeps.sweep_in_file, *self.into, self.holding, x, omega, LEAST, *self._file)
        self.workers.short(job, [progress] * threads)

    def spread_from_first(self, x: Floats) -> None:
        """A forward sweep that leaves the first state as it is."""
        _sweeps.sweep(*self.into, self.holding, x, 1, LEAST, 1, len(x), 1)

    def balanced(self, x: Floats) -> Floats:
        """The value at which each state would balance its inflow from x: a Jacobi step."""
        result = np.empty_like(x)
        job = partial(_sweeps.balanced, *self.into, self.holding, x, result)
        self.workers.split(job, len(x), self.into.transitions)
        return result

    @cached_property
    def _file(self) -> tuple[Offsets, States] | None:
        """Chunks of states, and how many a sweep must have done before the next starts on each."""
        if self.into.transitions < _SHARED_TRANSITIONS:
            return None
        marks = np.linspace(0, self.into.transitions, _CHUNKS + 1).astype(np.int64)
        chunks = np.unique(np.searchsorted(self.into.starts, marks))
        first, last = (
            np.searchsorted(
                chunks, bound.reduceat(self.into.others, self.into.starts[chunks[:-1]]), "right"
            )
            for bound in (np.minimum, np.maximum)
        )
        own = np.arange(1, len(chunks))
        lead = np.maximum(last, own)
        np.maximum.at(lead, first - 1, own)
        lead = np.maximum.accumulate(lead).astype(np.int32)
        return (chunks, lead) if (lead - own).max() <= _MOST_LAG * len(lead) else None
