"""The balance equations of a Kronecker model, with no stored matrix."""

import math
from collections.abc import Iterator

import numpy as np

from mcsolve.graph.band import bandwidth
from mcsolve.graph.graph import Graph
from mcsolve.graph.survey import Survey
from mcsolve.iteration import vectors
from mcsolve.iteration.aggregation import ratios
from mcsolve.iteration.equations import Equations
from mcsolve.kronecker.assembly import rows_of
from mcsolve.kronecker.balance import FactoredBalance
from mcsolve.kronecker.marginals import MarginalChain
from mcsolve.kronecker.model import Kronecker
from mcsolve.linalg import gth
from mcsolve.runtime.arrays import Flags, Floats, Places, Sparse
from mcsolve.runtime.run import Run
from mcsolve.stationary.methods.separable.component import component
from mcsolve.stationary.methods.separable.grid import Grid

_SLOW_SHARE = 0.1  # a slow component moves less often than this share of the fastest
_SLOW_STATES, _JOINED_STATES = 1000, 32  # that slow, and that other, components have together
_AGGREGATION_WORK = 100  # of an elimination, for each transition: about a sweep
_LEAST_WORK = 2e8  # a few milliseconds
_LARGEST_LOG = 600.0  # of a ratio that a double holds with all its digits


class FactoredProblem(Equations[FactoredBalance]):
    """The `Equations` of the loop, and the `Gridded` chain of the separable method."""

    def __init__(self, model: Kronecker, guess: Floats | None, run: Run) -> None:
        depth = sum(model.sizes) - len(model.sizes) + 1
        super().__init__(FactoredBalance(model, run.workers), depth, guess, run)
        self.model, self.grid = model, Grid(model.sizes)
        self._chains: dict[tuple[int, ...], MarginalChain] = {}

    def linked(self, x: Floats, kept: Flags) -> Flags:
        ways = np.zeros(self.states, np.int8)
        for blocks in (self.balance.blocks, self.balance.reversed()):
            ways[blocks.search(int(x.argmax()), ~kept).order] += 1
        return np.asarray(ways == 2)

    def net_outflow(self, x: Floats, result: Floats) -> None:
        self.balance.blocks.product(self.balance.exits, x, result, self.run.workers)

    def inflows(self) -> Iterator[tuple[int, Graph]]:
        return self.balance.blocks.lists()

    def sweep(self, x: Floats, reverse: bool = False) -> None:
        self.balance.sweep(x, reverse=reverse)

    def rows(self, states: Places) -> Sparse:
        rows = rows_of(self.model, states)
        rows.data = np.ldexp(rows.data, self.balance.bits)
        return rows

    def marginal_chain(self, x: Floats, axes: tuple[int, ...]) -> tuple[Sparse, Floats]:
        if axes not in self._chains:
            self._chains[axes] = MarginalChain(self.model, axes, self.balance.bits)
        return self._chains[axes](x)

    def aggregates(self, x: Floats) -> list[tuple[int, ...]]:
        """The sets of components to aggregate onto: small neighbours, and the slow together."""
        sizes = self.model.sizes
        chains = {k: self.marginal_chain(x, (k,)) for k, size in enumerate(sizes) if size > 1}
        speeds = {k: (masses @ rates).sum() for k, (rates, masses) in chains.items()}
        slow: tuple[int, ...] = ()
        for axis in sorted(speeds, key=speeds.__getitem__):
            lags = speeds[axis] < _SLOW_SHARE * max(speeds.values())
            if lags and self._count((*slow, axis)) <= _SLOW_STATES:
                slow = tuple(sorted((*slow, axis)))
        groups: list[tuple[int, ...]] = []
        for axis in (axis for axis in speeds if axis not in slow):
            joins = groups and self._count((*groups[-1], axis)) <= _JOINED_STATES
            groups.append((*groups.pop(), axis) if joins else (axis,))
        return [*groups, slow] if slow else groups

    def _count(self, axes: tuple[int, ...]) -> int:
        return math.prod(self.model.sizes[axis] for axis in axes)

    def aggregate(self, x: Floats, axes: tuple[int, ...]) -> float:
        """Give these components the distribution of their own chain, and return the `unrest`."""
        rates, masses = self.marginal_chain(x, axes)
        if (target := self._balanced(rates, masses)) is None:
            return 0
        shape = [size if axis in axes else 1 for axis, size in enumerate(self.model.sizes)]
        array, factors = x.reshape(self.model.sizes), ratios(target, masses).reshape(shape)
        np.maximum(np.multiply(array, factors, out=array), vectors.LEAST, out=array)
        return self.unrest(target, masses)

    def _balanced(self, rates: Sparse, masses: Floats) -> Floats | None:
        """The masses that balance under these rates; None if that would cost too much."""
        work = max(_LEAST_WORK, _AGGREGATION_WORK * self.model.entries)
        if bandwidth(rates) > 1 and not gth.affordable_plan(Survey(rates), self.run, work, False):
            return None
        if (queue := component(rates, self.run)) is None:
            return None
        target = queue.distribution * masses.sum()
        far = queue.log_weights + math.log(target.max())
        # Logarithms have the range, and quotients the digits.
        target = np.where(queue.log_weights < -_LARGEST_LOG, np.exp(far), target)
        return np.maximum(target, vectors.LEAST * self.model.states / len(masses))
