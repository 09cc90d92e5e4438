"""Closed classes and transient states."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from mcsolve.arrays import Places, Sparse, States
from mcsolve.structure import _graph
from mcsolve.structure.graph import Graph, Levels, breadth_first

_PASSES = 4  # over the transitions; a search for components costs as much as ten or more


class Classes(NamedTuple):
    """Each state's closed class, or -1 if it is transient. Classes go by their first states.

    `levels` are the distances from the first state, where finding the classes gave them.
    """

    labels: States
    count: int  # type: ignore[assignment]
    levels: Levels | None = None

    @property
    def irreducible(self) -> bool:
        return self.count == 1 and bool((self.labels == 0).all())


def find_classes(rates: Sparse) -> Classes:
    """The strongly connected components that no transition leaves."""
    out = Graph.of(rates)
    levels = breadth_first(out, 0)
    if len(levels.order) == out.states and _all_lead_to_first(out, levels):
        return Classes(np.zeros(out.states, np.int32), 1, levels)
    count, components = connected_components(rates, connection="strong")
    if count == 1:
        return Classes(np.zeros(rates.shape[0], np.int32), 1, levels)
    origins = np.repeat(components, np.diff(rates.indptr))
    closed = np.ones(count, bool)
    closed[origins[origins != components[rates.indices]]] = False
    _, first_states = np.unique(components, return_index=True)
    in_order = components[np.sort(first_states[closed])]
    numbers = np.full(count, -1, np.int32)
    numbers[in_order] = np.arange(len(in_order))
    return Classes(numbers[components], len(in_order))


def _all_lead_to_first(out: Graph, levels: Levels) -> bool:
    """True if a few passes show it, as they do for most irreducible chains."""
    waiting, leads = levels.order[1:].copy(), np.zeros(out.states, np.uint8)
    budget = _PASSES * out.transitions
    return _graph.all_lead_to_first(out.starts, out.others, waiting, leads, budget)


def restrict(rates: Sparse, states: Places) -> Sparse:
    """The rates within a closed class, given as its states in ascending order."""
    rows = rates[states]
    columns = np.searchsorted(states, rows.indices).astype(rows.indices.dtype)
    return type(rates)((rows.data, columns, rows.indptr), shape=(len(states), len(states)))
