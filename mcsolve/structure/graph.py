"""Transitions in the layout that every kernel takes."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mcsolve.arrays import Floats, Offsets, Sparse, States
from mcsolve.structure import _graph


class Pattern(NamedTuple):
    """An undirected graph: the neighbours of i are `others[starts[i]:starts[i + 1]]`."""

    starts: Offsets
    others: States


class Graph(NamedTuple):
    """For each state, a list of other states with a rate: its transitions out, or those into it.

    Offsets have 64 bits and state numbers 32, so that a transition takes 12 bytes at any size.
    """

    starts: Offsets
    others: States
    rates: Floats

    @classmethod
    def of(cls, matrix: Sparse) -> "Graph":
        """The rows of a CSR array, sharing its memory where the types agree."""
        return cls(
            np.ascontiguousarray(matrix.indptr, np.int64),
            np.ascontiguousarray(matrix.indices, np.int32),
            np.ascontiguousarray(matrix.data, np.float64),
        )

    @property
    def states(self) -> int:
        return len(self.starts) - 1

    @property
    def transitions(self) -> int:
        return len(self.others)

    def matrix(self) -> Sparse:
        """The CSR array with these lists as its rows."""
        starts = self.starts.astype(np.int32) if self.transitions < 2**31 else self.starts
        return sp.csr_array((self.rates, self.others, starts), shape=(self.states, self.states))

    def owners(self) -> States:
        """For each transition, the state in whose list it stands."""
        return np.repeat(np.arange(self.states, dtype=np.int32), np.diff(self.starts))

    def totals(self) -> Floats:
        """The sum of each list's rates."""
        totals = np.empty(self.states)
        _graph.add_lists(self.starts, self.rates, totals)
        return totals

    def transposed(self, order: States | None = None) -> "Graph":
        """The same transitions listed by their other end, in sorted lists.

        With an `order`, the state `order[k]` is also renumbered k.
        """
        if order is None:
            order = np.arange(self.states, dtype=np.int32)
        result = Graph(
            np.zeros(self.states + 1, np.int64),
            np.empty_like(self.others),
            np.empty_like(self.rates),
        )
        _graph.transpose(*self, order, positions(order), *result)
        return result


def positions(order: States) -> States:
    """The inverse of a permutation: where each state stands in `order`."""
    inverse = np.empty_like(order)
    inverse[order] = np.arange(len(order), dtype=np.int32)
    return inverse


def undirected(out: Graph, into: Graph) -> Pattern:
    """The pairs of states with a transition either way."""
    starts = np.empty(out.states + 1, np.int64)
    others = np.empty(2 * out.transitions, np.int32)
    _graph.unite(out.starts, out.others, into.starts, into.others, starts, others)
    return Pattern(starts, others[: starts[-1]])


class Levels(NamedTuple):
    """States by their distance from a root: level k is `order[bounds[k]:bounds[k + 1]]`."""

    order: States
    bounds: States

    @property
    def width(self) -> int:
        """The size of the level that halves the states."""
        middle = np.searchsorted(self.bounds, len(self.order) // 2, side="right")
        return int(self.bounds[middle] - self.bounds[middle - 1])

    def labels(self) -> States:
        """Each state's level."""
        labels = np.empty_like(self.order)
        sizes = np.diff(self.bounds)
        labels[self.order] = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        return labels


def breadth_first(graph: Graph, root: int) -> Levels:
    """The states that `root` leads to, by their distance from it."""
    order = np.empty(graph.states + 1, np.int32)
    bounds = np.empty(graph.states + 1, np.int32)
    seen = np.zeros(graph.states, np.uint8)
    depth = _graph.breadth_first(graph.starts, graph.others, root, seen, order, bounds)
    return Levels(order[: bounds[depth]], bounds[: depth + 1].copy())
